"""The benchmark from arrivals: how far a simulation is from the recording whose people entered it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pedcast.analysis.density import DensityMeter
from pedcast.data.recording import Recording
from pedcast.evaluation.cases import Case
from pedcast.evaluation.metrics import Summary, path_distances
from pedcast.features.route_view import PACE_SPREAD, TYPICAL_PACE
from pedcast.geometry.plan import Plan
from pedcast.rollout.forecast import choose_exits, stuck_after
from pedcast.rollout.protocols import Model
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.sources.replay import RATE, WINDOW
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.support.arrays import Floats

MEASURES = ("ade", "time", "peak", "map")
_MAP_CELL = 0.5  # m
_PATIENCE = 120.0  # s beyond the forecast's limit, so that a slow model is scored as slow, not as stuck


class Simulated(NamedTuple):
    tracks: Recording
    left: pd.Series  # s by id; NaN or missing for someone who did not


def arrivals_of(case: Case, seed: int = 0) -> pd.DataFrame:
    """Each person's first recorded time and place, their exit, and a pace that is drawn."""
    recording, lengths = case.clipped.recording, np.diff(case.clipped.recording.offsets)
    tracks = recording.select(np.repeat(lengths >= WINDOW, lengths))
    exits = choose_exits(case.world, tracks, case.clipped.exit[lengths >= WINDOW])
    first = tracks.offsets[:-1]
    paces = np.random.default_rng(seed).normal(TYPICAL_PACE, PACE_SPREAD, len(first))
    x, y = tracks.positions[first].T
    names = np.array(case.world.plan.exit_names)[exits]
    return pd.DataFrame(
        {"id": tracks.people, "time": tracks.times[first], "x": x, "y": y, "exit": names, "pace": paces}
    )


def time_limit(case: Case) -> float:
    return stuck_after(case.clipped) + _PATIENCE


def simulate_case(model: Model, case: Case, *, seed: int = 0) -> Simulated:
    """Run the scene that a planner would write for this recording."""
    plan, people = case.world.plan, arrivals_of(case, seed)
    exits = dict(zip(plan.exit_names, plan.exits.reshape(-1, 2, 2).tolist(), strict=True))
    scene = Scene(name=case.name, area=plan.area, exits=exits, sources=[{"people": people}])
    scene.world = case.world  # the same plan, with its routes solved
    sink = TrackCollector(RATE)
    outcome = run_scene(scene, model, seed=seed, duration=time_limit(case) - people.time.min(), sink=sink)
    return Simulated(sink.recording(plan.area), pd.Series(outcome.left, outcome.ids))


def score_run(case: Case, simulated: Simulated) -> Summary:
    """ADE in metres; `time` and `peak` as simulated over recorded, less 1; `map` from 0 to 1.

    Time counts from the recorded entry, so waiting to enter counts. ADE and time are of those whose record
    reaches an exit. Someone who is stuck counts with the time at which the run was stopped.
    """
    recorded, tracks = case.clipped.recording, simulated.tracks
    lengths = np.diff(recorded.offsets)
    scored = np.flatnonzero((case.clipped.exit >= 0) & (lengths >= WINDOW))
    if not len(scored):
        return dict.fromkeys(MEASURES, np.nan) | {"stuck": 0, "people": 0}
    entered = recorded.times[recorded.offsets[scored]]
    left = simulated.left.reindex(recorded.people[scored]).to_numpy(float)
    travel = np.nan_to_num(left, nan=time_limit(case)) - entered
    own, made = dict(recorded.tracks()), dict(tracks.tracks())
    errors = [
        path_distances(tracks.positions[made[person]], recorded.positions[own[person]]).mean()
        for person in recorded.people[scored].tolist()
        if person in made
    ]
    recorded, plan = recorded.select(np.repeat(lengths >= WINDOW, lengths)), case.world.plan
    return {
        "ade": float(np.mean(errors)),
        # A record ends, on average, half a frame before its person crosses the exit.
        "time": float(travel.sum() / ((lengths[scored] - 0.5).sum() / recorded.fps) - 1),
        "peak": _peak(tracks, plan) / _peak(recorded, plan) - 1,
        "map": float(np.abs(_time_spent(tracks, plan) - _time_spent(recorded, plan)).sum() / 2),
        "stuck": int(np.isnan(left).sum()),
        "people": len(scored),
    }


def mean_errors(runs: Sequence[Summary]) -> Summary:
    """Of each measure, the mean over runs of its absolute value."""
    table = pd.DataFrame(runs)
    means = {name: float(table[name].abs().mean()) for name in MEASURES}
    return means | {name: int(table[name].sum()) for name in ("stuck", "people")}


def _peak(tracks: Recording, plan: Plan) -> float:
    meter, order = DensityMeter(plan, tracks.fps), np.argsort(tracks.frames, kind="stable")
    frames, starts = np.unique(tracks.frames[order], return_index=True)
    for frame, positions in zip(
        frames - frames[0], np.split(tracks.positions[order], starts[1:]), strict=True
    ):
        meter.add(int(frame), positions, np.zeros(len(positions)))
    meter.finish()
    return np.nan if meter.peak is None else meter.peak.density


def _time_spent(tracks: Recording, plan: Plan) -> Floats:
    x0, y0, x1, y1 = plan.area.bounds
    edges = [np.arange(low, high + _MAP_CELL, _MAP_CELL) for low, high in ((x0, x1), (y0, y1))]
    return np.histogramdd(tracks.positions, edges)[0] / len(tracks)

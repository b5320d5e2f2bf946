"""The composite scene of Liang, Chen, Lee and Xie (arXiv 2504.03758): its cases, their runs and measures."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely import box

from pedcast.analysis.fundamental_diagram import Diagram, fundamental_diagram
from pedcast.data.clipping import clip
from pedcast.data.datasets.catalogue import Run, load_run
from pedcast.data.recording import Recording
from pedcast.rollout.loop import run
from pedcast.rollout.protocols import Source
from pedcast.rollout.registry import load_model
from pedcast.rollout.simulation import sources_of
from pedcast.rollout.sources.replay import RATE, WINDOW, Replay, first_steps
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.scene.people import Pace

WIDTH = 3.0  # m, of every module after the bottleneck
# Where each module is measured, in the frame of its recordings.
MEASURED = {
    "bottleneck": box(-1, -2.5, 1, -0.5),
    "corner": box(0, -WIDTH, 2, 0),
    "tjunction": box(-WIDTH, 1, 0, 3),
    "corridor": box(0, -1, WIDTH, 1),
}
_GRACE = 90.0  # s after the last entry
# In place of recordings: persons/s for each metre of opening, for this many seconds.
_STAND_IN_RATE, _STAND_IN_TIME = 1.8, 50.0


class Case(NamedTuple):
    door: float  # m
    entrance: float  # m
    bottleneck_run: str
    tjunction_run: str


CASES = {
    "W120-E050": Case(1.2, 0.5, "l4", "ko-300-050-300"),
    "W160-E080": Case(1.6, 0.8, "b160", "ko-300-080-300"),
    "W160-E120": Case(1.6, 1.2, "b160", "ko-300-120-300"),
    "W220-E150": Case(2.2, 1.5, "b220", "ko-300-150-300"),
}


class Simulated(NamedTuple):
    people: int
    stuck: int
    diagrams: dict[str, Diagram]  # by module
    tracks: Recording  # at 4 Hz


def _at_own_pace(lead: Recording, rng: np.random.Generator) -> Source:
    """People enter as recorded, at ordinary paces: a speed in a queue says nothing of the way beyond."""
    count = len(lead.people)
    return Replay(lead, np.zeros(count, int), np.full(count, np.nan), paces=Pace().draw(rng, count))


def composite_scene(case: Case) -> Scene:
    """Its sources stand in for the recordings, where those are absent."""
    rates = {"bottleneck": _STAND_IN_RATE * case.door, "tjunction.right": _STAND_IN_RATE * case.entrance}
    return Scene(
        modules={
            name: {"shape": name, "width": case.door if name == "bottleneck" else WIDTH} for name in MEASURED
        },
        junctions=[("bottleneck", "corner"), ("corner", "tjunction.left"), ("tjunction", "corridor")],
        sources=[
            {"entrance": name, "rate": rate, "count": round(rate * _STAND_IN_TIME)}
            for name, rate in rates.items()
        ],
    )


def recorded_diagram(recorded: Run) -> Diagram:
    tracks = clip(load_run(recorded), recorded.plan, name=recorded.name).recording
    return fundamental_diagram(tracks, recorded.plan.area, MEASURED[recorded.geometry])


def simulate_case(model: str, case: Case, entering: list[Run], seed: int) -> Simulated:
    """People come in as in the runs `entering`, if there are any."""
    scene, sink = composite_scene(case), TrackCollector(4)
    for_people, for_model = np.random.default_rng(seed).spawn(2)
    sources: list[Source]
    if entering:
        lead = _entries(scene, entering)
        sources, last = [_at_own_pace(lead, for_people)], float(lead.times.max())
    else:
        sources, last = sources_of(scene, for_people), scene.last_arrival
    outcome = run(load_model(model), scene.world, sources, rng=for_model, until=last + _GRACE, sink=sink)
    tracks = sink.recording()
    diagrams = {
        name: fundamental_diagram(tracks, scene.plan.area, shapely.transform(MEASURED[name], module.place))
        for name, module in scene.modules.items()
    }
    people = len(outcome.ids) + outcome.never_entered
    return Simulated(people, len(outcome.inside) + outcome.never_entered, diagrams, tracks)


def _entries(scene: Scene, runs: list[Run]) -> Recording:
    """Everyone's first steps, moved into their module. Each run's clock starts with its first entry."""
    parts = []
    for recorded in runs:
        lead = first_steps(clip(load_run(recorded), recorded.plan, name=recorded.name).recording)
        if recorded.geometry == "tjunction":  # the corner feeds the left arm
            lead = lead.select(np.repeat(lead.positions[::WINDOW, 0] > -WIDTH / 2, WINDOW))
        parts.append(replace(lead, positions=scene.modules[recorded.geometry].place(lead.positions)))
    frames = np.concatenate([part.frames - part.frames.min() for part in parts])
    positions = np.concatenate([part.positions for part in parts])
    return Recording.from_rows(1 + np.arange(len(frames)) // WINDOW, frames, positions, fps=RATE)

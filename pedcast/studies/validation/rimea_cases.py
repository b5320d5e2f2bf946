"""The set-ups of five RiMEA cases, and what is measured in each."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import box

from pedcast.analysis.flow import crossing_times, steady_flow
from pedcast.analysis.wall_crossings import wall_crossings
from pedcast.data.recording import Recording
from pedcast.geometry.modules import corner
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.loop import Outcome
from pedcast.rollout.protocols import Model
from pedcast.rollout.registry import load_model
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.scene.spots import SPACING

TRANSIENT, MEASURED = 10.0, 60.0  # s, in case 4
JAM_RADIUS = 2.0  # m: of the half disc before a door, in case 12
_PERIOD = 16.0  # m
_TIME_LIMIT = 400.0  # s

Measures = dict[str, Any]


def _straight(length: float, width: float, source: dict[str, Any], behind: float = 0.0) -> Scene:
    return Scene(
        area=box(-behind, 0, length, width), exits={"end": [(length, 0), (length, width)]}, sources=[source]
    )


def _left_turn(width: float, before: float, after: float, start: float, count: int) -> Scene:
    """Lengths are along the inner wall. People stand in the first `start` metres."""
    plan = corner(width, before=before, after=after, turn="left").plan
    source = {"area": box(-before, -width, start - before, 0), "count": count}
    return Scene(area=plan.area, exits={"end": plan.exits.reshape(2, 2)}, sources=[source])


def _walk(scene: Scene, model: str, seed: int) -> tuple[Recording, Outcome, Measures]:
    loaded = load_model(model)
    sink = TrackCollector(1 / loaded.dt)
    outcome = run_scene(scene, loaded, seed=seed, duration=_TIME_LIMIT, sink=sink)
    tracks = sink.recording(scene.plan.area)
    measures = {
        "time": float(outcome.left.max()),  # NaN unless all have left
        "stuck": len(outcome.inside) + outcome.never_entered,
        "wall_crossings": len(wall_crossings(tracks, scene.plan.area)),
    }
    return tracks, outcome, measures


def one_walker(model: str, seed: int) -> Measures:
    """Case 1: from rest at x = 0 to the exit at x = 40 m."""
    source = {"area": shapely.Point(0, 1).buffer(0.01), "count": 1, "pace": 1.33}
    return _walk(_straight(40, 2, source, behind=1), model, seed)[2]


def endless_corridor(model: str | Model, seed: int, density: float) -> Measures:
    """Case 4: the mean speed along a periodic corridor of 2 m width."""
    source = {"area": box(0, 0, _PERIOD - SPACING, 2), "count": round(density * _PERIOD * 2)}
    scene = _straight(_PERIOD + 30, 2, source, behind=30)
    scene.world = replace(scene.world, period=_PERIOD)
    speeds = []

    def watch(crowd: Crowd) -> None:
        if crowd.time > TRANSIENT:
            speeds.append(crowd.velocity[:, 0].mean())

    run_scene(scene, model, seed=seed, duration=TRANSIENT + MEASURED, watch=watch)
    return {"speed": float(np.mean(speeds))}


def round_a_corner(model: str, seed: int) -> Measures:
    """Case 6."""
    return _walk(_left_turn(2, 10, 10, start=6, count=20), model, seed)[2]


def doors_in_series(model: str, seed: int, width: float) -> Measures:
    """Case 12: two rooms of 10 by 10 m, with a passage of 5 m between them that is as wide as both doors."""
    low, high = 5 - width / 2, 5 + width / 2
    area = shapely.union_all([box(0, 0, 10, 10), box(10, low, 15, high), box(15, 0, 25, 10)])
    source = {"area": box(0, 0, 5, 10), "count": 150}
    scene = Scene(area=area, exits={"door": [(25, low), (25, high)]}, sources=[source])
    tracks, outcome, measures = _walk(scene, model, seed)
    first = crossing_times(tracks, [(10, low), (10, high)])
    return measures | {
        "flow": steady_flow(outcome.left),
        "density_first": _density_before(tracks, 10, first),
        "density_second": _density_before(tracks, 25, outcome.left[np.isfinite(outcome.left)]),
    }


def _density_before(tracks: Recording, door_x: float, passing_times: np.ndarray) -> float:
    """Persons/m² in the half disc before a door, while the middle 80 % pass it."""
    if len(passing_times) < 2:
        return float("nan")
    begin, end = np.percentile(passing_times, [10, 90])
    x, y = (tracks.positions - (door_x, 5)).T
    rows = (x < 0) & (np.hypot(x, y) < JAM_RADIUS) & (tracks.times >= begin) & (tracks.times < end)
    return float(rows.sum() / ((end - begin) * tracks.fps) / (np.pi * JAM_RADIUS**2 / 2))


def wide_way(model: str, seed: int, way: str) -> Measures:
    """Case 15. It is 34 m to the inner corner, and the outer wall beyond is 30 m: 44 m on the inside."""
    if way == "corner":
        scene = _left_turn(20, 34, 10, start=10, count=500)
    else:
        scene = _straight({"short": 44, "long": 75.4}[way], 20, {"area": box(0, 0, 10, 20), "count": 500})
    return _walk(scene, model, seed)[2]

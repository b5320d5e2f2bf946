"""The set-ups of the RiMEA and IMO test cases, and what is measured in each.

Each function runs one model once. It returns numbers for the case's table, and arrays for its plot.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely import Point, box

from pedcast.analysis.flow import crossing_times, steady_flow
from pedcast.analysis.wall_crossings import wall_crossings
from pedcast.data.recording import Recording
from pedcast.evaluation.random_buildings import find_faults
from pedcast.geometry.modules import corner
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.loop import Outcome
from pedcast.rollout.protocols import Model
from pedcast.rollout.registry import load_model
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.scene.spots import SPACING
from pedcast.support.arrays import Floats

TRANSIENT, MEASURED = 10.0, 60.0  # s, in an endless corridor
RING = 26.85  # m
_PERIOD = 16.0  # m
_TIME_LIMIT = 2400.0  # s
_FPS = 8.0  # at which tracks are checked, unless the model's steps are longer
_RISE, _GOING = 0.18, 0.28  # m, of one step of a stair
_MOST_DRAWN = 60  # tracks

Measures = dict[str, Any]


class Walk(NamedTuple):
    tracks: Recording
    outcome: Outcome
    measures: Measures


def walk(scene: Scene, model: str, seed: int, watch: Callable[[Crowd], None] | None = None) -> Walk:
    """Run a scene, and take the measures that every case has."""
    loaded, world = load_model(model), scene.world
    sink = TrackCollector(min(1 / loaded.dt, _FPS))
    outcome = run_scene(scene, loaded, seed=seed, duration=_TIME_LIMIT, sink=sink, watch=watch)
    tracks = sink.recording()
    if "floor" in tracks.columns:
        crossings = find_faults(scene, tracks, outcome).through_walls
        plane = world.to_plane(tracks.positions, tracks.columns["floor"].astype(int))
    else:
        crossings, plane = len(wall_crossings(tracks, scene.plan.area)), tracks.positions
    drawn = (tracks.ids % math.ceil(len(outcome.ids) / _MOST_DRAWN) == 0) & (tracks.frames % 4 == 0)
    measures = {
        "time": float(outcome.left.max()),  # NaN unless all have left
        "stuck": len(outcome.inside) + outcome.never_entered,
        "wall_crossings": crossings,
        "left": np.sort(outcome.left),
        "walls": world.plan.walls,
        "tracks": np.column_stack([tracks.ids, plane])[drawn],
    }
    return Walk(tracks, outcome, measures)


def _straight(length: float, width: float, source: dict[str, Any], behind: float = 0.0) -> Scene:
    exits = {"end": [(length, 0), (length, width)]}
    return Scene(area=box(-behind, 0, length, width), exits=exits, sources=[source])


def _left_turn(width: float, before: float, after: float, start: float, source: dict[str, Any]) -> Scene:
    """Lengths are along the inner wall. People stand in the first `start` metres."""
    plan = corner(width, before=before, after=after, turn="left").plan
    source = {"area": box(-before, -width, start - before, 0), **source}
    return Scene(area=plan.area, exits={"end": plan.exits.reshape(2, 2)}, sources=[source])


def _end(floor: str, x: float, low: float, high: float) -> dict[str, Any]:
    return {"floor": floor, "line": [(x, low), (x, high)]}


def _stair_after(area: shapely.Polygon, going: float, up: bool, source: dict[str, Any]) -> Scene:
    """A stair between y = -1 and 1, from the east end of `area` to a landing with the exit."""
    x = area.bounds[2]
    far = {
        "area": box(x + going, -1, x + going + 3, 1),
        "elevation": going * _RISE / _GOING * (1 if up else -1),
    }
    return Scene(
        floors={"near": {"area": area}, "far": far},
        links={"stair": {"from": _end("near", x, -1, 1), "to": _end("far", x + going, -1, 1)}},
        exits={"end": _end("far", x + going + 3, -1, 1)},
        sources=[{"floor": "near", **source}],
    )


def one_walker(model: str, seed: int, pace: float) -> Measures:
    source = {"area": Point(0, 1).buffer(0.01), "count": 1, "pace": pace}
    return walk(_straight(40, 2, source, behind=1), model, seed).measures


def one_on_a_stair(model: str, seed: int, up: bool, speed: float) -> Measures:
    """`speed` is along the slope, which is 10 m long."""
    level = _GOING / math.hypot(_RISE, _GOING)
    paces = {"pace": 1.0, "pace_up": speed * level, "pace_down": speed * level}
    source = {"area": Point(1, 0).buffer(0.01), "count": 1, **paces}
    tracks, _, measures = walk(_stair_after(box(0, -1, 4, 1), 10 * level, up, source), model, seed)
    foot, head = (crossing_times(tracks, [(x, -1), (x, 1)]) for x in (4, 4 + 10 * level))
    heights = np.column_stack([tracks.times, tracks.columns["z"]])
    return measures | {"on_stair": float((head - foot).sum()), "heights": heights}


def _endless(model: str | Model, seed: int, period: float, width: float, source: dict[str, Any]) -> Measures:
    scene = _straight(period + 30, width, source, behind=30)
    scene.world = replace(scene.world, period=period)
    speeds = []

    def watch(crowd: Crowd) -> None:
        if crowd.time > TRANSIENT:
            speeds.append(crowd.velocity[:, 0].mean())

    run_scene(scene, model, seed=seed, duration=TRANSIENT + MEASURED, watch=watch)
    return {"speed": float(np.mean(speeds))}


def endless_corridor(
    model: str | Model, seed: int, density: float, width: float = 2, **people: Any
) -> Measures:
    """The mean speed along a corridor whose ends are joined."""
    source = {
        "area": box(0, 0, _PERIOD - SPACING, width),
        "count": round(density * _PERIOD * width),
        **people,
    }
    measures = _endless(model, seed, _PERIOD, width, source)
    return measures | {"specific_flow": density * measures["speed"]}


def single_file(model: str | Model, seed: int, density: float) -> Measures:
    """`density` is in persons/m. The ring is straightened out, and too narrow for overtaking."""
    x = np.linspace(0, RING, round(density * RING), endpoint=False)
    return _endless(model, seed, RING, 0.5, {"people": pd.DataFrame({"time": 0.0, "x": x, "y": 0.25})})


def _small_room(door_flow: str = "measured", **source: Any) -> Scene:
    room = box(0, 0, 8, 5)
    return Scene(
        area=room, exits={"door": [(8, 2), (8, 3)]}, sources=[{"area": room, **source}], door_flow=door_flow
    )


def through_one_door(model: str, seed: int, door_flow: str, **people: Any) -> Measures:
    _, outcome, measures = walk(_small_room(door_flow, count=100, **people), model, seed)
    return measures | {"flow": steady_flow(outcome.left)}


def setting_off(model: str, seed: int, **people: Any) -> Measures:
    """Someone has set off once they head for the door at a third of their pace."""
    due, began = np.zeros(10), np.full(10, np.nan)

    def watch(crowd: Crowd) -> None:
        due[crowd.id - 1] = crowd.moves_from
        walking = crowd.id[(crowd.velocity * crowd.heading).sum(axis=1) > crowd.pace / 3] - 1
        began[walking] = np.fmin(began[walking], crowd.time)

    measures = walk(
        _small_room(count=10, delay={"uniform": [10, 100]}, **people), model, seed, watch
    ).measures
    return measures | {
        "largest_error": float(np.abs(began - due).max()),
        "pairs": np.column_stack([due, began]),
    }


def round_a_corner(model: str, seed: int, **people: Any) -> Measures:
    return walk(_left_turn(2, 10, 10, 6, {"count": 20, **people}), model, seed).measures


def walked_speeds(model: str, seed: int, **people: Any) -> Measures:
    """50 people walk side by side, 3 m apart. Their speeds are set against 2,000 draws of the population."""
    from scipy.stats import ks_2samp

    paces, drawn = np.zeros(50), list[float]()

    def note_paces(crowd: Crowd) -> None:
        paces[crowd.id - 1] = crowd.pace

    abreast = pd.DataFrame({"time": 0.0, "x": 1.0, "y": 1.5 + 3 * np.arange(50), "id": 1 + np.arange(50)})
    tracks, outcome, measures = walk(
        _straight(20, 150, {"people": abreast, **people}), model, seed, note_paces
    )
    fifth = [np.interp(5, tracks.positions[rows, 0], tracks.times[rows]) for _, rows in tracks.tracks()]
    speeds = 15 / (outcome.left - fifth)
    many = _straight(40, 40, {"area": box(0, 0, 35, 40), "count": 2000, **people})
    run_scene(many, "entry_speed", seed=seed + 1, duration=0.01, watch=lambda crowd: drawn.extend(crowd.pace))
    return measures | {
        "mean_speed": float(speeds.mean()),
        "largest_error": float(np.abs(speeds / paces - 1).max()),
        "p_value": float(ks_2samp(speeds, drawn).pvalue),
        "pairs": np.column_stack([paces, speeds]),
    }


def _dog_leg(upper: str, lower: str, x: float, way: int, width: float) -> dict[str, Any]:
    """Two flights with a landing, about y = 0, that lead away from the wall at `x` and back."""
    half, turn = width + 0.05, x + way * 2.8
    landing = box(turn, -half, turn + way * width, half)
    return {"from": _end(upper, x, -half, -0.05), "via": landing, "to": _end(lower, x, 0.05, half)}


def three_storeys(model: str, seed: int, pace: float) -> Measures:
    """On each storey, 26 rooms of 4 people lie along a corridor, which has a stair at its end."""
    rooms = [box(3 * k + 0.1, side * 1.45, 3 * k + 2.9, side * 5) for k in range(13) for side in (1, -1)]
    doorways = [box(3 * k + 1, -1.5, 3 * k + 1.9, 1.5) for k in range(13)]
    storey, names = (
        shapely.union_all([box(0, -1.25, 43, 1.25), *rooms, *doorways]),
        ("ground", "first", "second"),
    )
    scene = Scene(
        floors={name: {"area": storey, "elevation": 3.0 * k} for k, name in enumerate(names)},
        links={f"stair {k}": _dog_leg(names[k], names[k - 1], 43, 1, 1.2) for k in (1, 2)},
        exits={"street": {"floor": "ground", "line": [(40, 1.25), (42, 1.25)]}},
        sources=[{"floor": name, "area": room, "count": 4, "pace": pace} for name in names for room in rooms],
    )
    return walk(scene, model, seed).measures


def counterflow(model: str, seed: int, against: int, **people: Any) -> Measures:
    """`crossed` is when the last of the 100 enters the far room."""
    area = shapely.union_all([box(0, 0, 10, 10), box(10, 4, 20, 6), box(20, 0, 30, 10)])
    sources = [{"area": box(0, 0, 3, 10), "count": 100, "exit": "east", **people}]
    if against:
        sources.append({"area": box(27, 0, 30, 10), "count": against, "exit": "west", **people})
    scene = Scene(area=area, exits={"east": [(30, 0), (30, 10)], "west": [(0, 0), (0, 10)]}, sources=sources)
    tracks, outcome, measures = walk(scene, model, seed)
    eastwards = tracks.select(np.isin(tracks.ids, outcome.ids[outcome.exits == 0]))
    times = crossing_times(eastwards, [(20, 4), (20, 6)])
    return measures | {"crossed": float(times[-1]) if len(times) == 100 else math.nan}


def large_room(model: str, seed: int, exits: int, **people: Any) -> Measures:
    doors = [[(x, y), (x + 1, y)] for y in (0, 20) for x in (4, 25)][:exits]
    source = {"area": box(2, 2, 28, 18), "count": 1000, **people}
    scene = Scene(
        area=box(0, 0, 30, 20), exits={f"exit {k}": door for k, door in enumerate(doors, 1)}, sources=[source]
    )
    return walk(scene, model, seed).measures


def cabins(model: str, seed: int, **people: Any) -> Measures:
    """The eight cabins in the west are given the main exit, though for two of them the other is nearer."""
    parts, sources = [box(0, 0, 19.2, 0.9), box(3, 0, 4.2, 6)], []
    for column, x in enumerate((0, 4.2, 7.2, 10.2, 13.2, 16.2)):
        for y in (1.0, -5.1):
            cabin, count = box(x + 0.05, y, x + 2.95, y + 5), 1 if (column, y) == (2, 1.0) else 2
            parts += [cabin, box(x + 1, -0.2, x + 1.9, 1.1)]
            sources.append(
                {"area": cabin, "count": count, "exit": "main" if column < 4 else "other", **people}
            )
    exits = {"main": [(3, 6), (4.2, 6)], "other": [(19.2, 0), (19.2, 0.9)]}
    tracks, outcome, measures = walk(
        Scene(area=shapely.union_all(parts), exits=exits, sources=sources), model, seed
    )
    from_the_west, by_main = tracks.positions[tracks.offsets[:-1], 0] < 13.2, outcome.last_positions[:, 1] > 5
    return measures | {
        "by_main_exit": int(by_main.sum()),
        "by_wrong_exit": int((from_the_west != by_main).sum()),
    }


def two_exits(model: str, seed: int, routing: str) -> Measures:
    exits = {"first": [(21, 20), (22, 20)], "second": [(26, 20), (27, 20)]}
    source = {"area": box(0, 0, 14, 20), "count": 1000}
    _, outcome, measures = walk(
        Scene(area=box(0, 0, 30, 20), exits=exits, sources=[source], routing=routing), model, seed
    )
    return measures | {"share_of_second": float(outcome.exits.mean())}


def doors_in_series(model: str, seed: int, width: float, length: float = 5.0) -> Measures:
    """Two rooms of 10 by 10 m, with a passage between them that is as wide as the exit."""
    low, high, end = 5 - width / 2, 5 + width / 2, 20 + length
    area = shapely.union_all(
        [box(0, 0, 10, 10), box(10, low, 10 + length, high), box(10 + length, 0, end, 10)]
    )
    source = {"area": box(0, 0, 5, 10), "count": 150}
    scene = Scene(area=area, exits={"door": [(end, low), (end, high)]}, sources=[source])
    tracks, outcome, measures = walk(scene, model, seed)
    first = crossing_times(tracks, [(10, low), (10, high)])
    return measures | {
        "flow": steady_flow(outcome.left),
        "density_first": _density_before(tracks, area, (10, 5), first),
        "density_second": _density_before(tracks, area, (end, 5), outcome.left[np.isfinite(outcome.left)]),
    }


def _density_before(
    tracks: Recording, area: shapely.Polygon, door: tuple[float, float], passing: Floats
) -> float:
    """Persons/m² on the floor within 2 m to the west of a door, while the middle 80 % pass it."""
    if len(passing) < 2:
        return math.nan
    (begin, end), (x, y) = np.percentile(passing, [10, 90]), door
    before = area & Point(door).buffer(2) & box(x - 2, y - 2, x, y + 2)
    during = tracks.positions[(tracks.times >= begin) & (tracks.times < end)]
    return float(shapely.contains_xy(before, *during.T).sum() / ((end - begin) * tracks.fps) / before.area)


def corridor_to_a_stair(model: str, seed: int, **people: Any) -> Measures:
    area = box(0, -4, 5, 4) | box(5, -1, 17, 1)
    scene = _stair_after(area, 3, True, {"area": box(0, -4, 5, 4), "count": 150, **people})
    tracks, _, measures = walk(scene, model, seed)
    for name, x in (("density_at_door", 5), ("density_at_stair", 17)):
        measures[name] = _density_before(tracks, area, (x, 0), crossing_times(tracks, [(x, -1), (x, 1)]))
    return measures


def crowd_on_a_stair(model: str, seed: int, up: bool) -> Measures:
    """Each second gives one point: the density on the stair, and the mean horizontal speed there."""
    scene = _stair_after(
        box(0, -5, 10, 5) | box(10, -1, 12, 1), 5, up, {"area": box(0, -5, 10, 5), "count": 100}
    )
    tracks, _, measures = walk(scene, model, seed)
    x, rate = tracks.positions[:, 0], tracks.fps
    rows = np.flatnonzero((np.diff(tracks.ids) == 0) & (x[:-1] > 12) & (x[:-1] < 17))
    seconds = pd.Series(np.diff(x)[rows] * rate).groupby(tracks.times[rows].astype(int))
    points = np.column_stack([seconds.size() / rate / 10, seconds.mean()])
    return measures | {"speed": float(np.diff(x)[rows].mean() * rate), "pairs": points}


def two_ways(model: str, seed: int, choice: str) -> Measures:
    """The way by the two stairs is 24 m long, and that on the level 34 m."""
    upper = box(0, 0, 24, 10) - box(4, 0, 20, 8)
    source: dict[str, Any] = {"floor": "upper", "area": box(0, 0, 2, 3), "count": 10}
    scene = Scene(
        floors={"upper": {"area": upper, "elevation": 3}, "lower": {"area": box(9, 0, 15, 2)}},
        links={
            "down": {"from": _end("upper", 4, 0, 2), "to": _end("lower", 9, 0, 2)},
            "up": {"from": _end("lower", 15, 0, 2), "to": _end("upper", 20, 0, 2)},
        },
        places={"gallery": {"kind": "waypoint", "floor": "upper", "at": (12, 9)}},
        exits={"goal": _end("upper", 24, 0, 2)},
        sources=[source | ({"journey": ["gallery"]} if choice == "waypoint" else {"routing": choice})],
    )
    tracks, _, measures = walk(scene, model, seed)
    return measures | {"by_the_stairs": len(np.unique(tracks.ids[tracks.columns["floor"] == 1]))}


def wide_way(model: str, seed: int, way: str) -> Measures:
    """It is 34 m to the inner corner, and the outer wall beyond is 30 m: 44 m on the inside."""
    if way == "corner":
        scene = _left_turn(20, 34, 10, 10, {"count": 500})
    else:
        scene = _straight({"short": 44, "long": 75.4}[way], 20, {"area": box(0, 0, 10, 20), "count": 500})
    return walk(scene, model, seed).measures


def tower(storeys: int, people: int) -> Scene:
    """`people` on each storey but the lowest. At each end, a door of 0.91 m leads to a stair of 1.12 m."""
    offices, names = box(0, -8, 36, 8), [f"level {k}" for k in range(storeys)]
    sides = {"west": (0, -1), "east": (36, 1)}
    doorways = [box(x, -0.455, x + way * 0.3, 0.455) for x, way in sides.values()]
    lobbies = [box(x + way * 0.2, -1.17, x + way * 2.2, 1.17) for x, way in sides.values()]
    storey = shapely.union_all([offices, *doorways, *lobbies])
    keys: dict[str, dict] = {"links": {}, "doors": {}, "exits": {}}
    for side, (x, way) in sides.items():
        keys["exits"][side] = {"floor": names[0], "line": [(x + way * 0.6, 1.17), (x + way * 1.51, 1.17)]}
        for k in range(1, storeys):
            keys["links"][f"{side} {k}"] = _dog_leg(names[k], names[k - 1], x + way * 2.2, way, 1.12)
            keys["doors"][f"{side} door {k}"] = _end(names[k], x + way * 0.1, -0.455, 0.455)
    return Scene(
        name="tower",
        floors={name: {"area": storey, "elevation": 3.66 * k} for k, name in enumerate(names)},
        sources=[{"floor": name, "area": offices, "count": people} for name in names[1:]],
        door_flow="design",
        **keys,
    )

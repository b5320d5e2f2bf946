"""Seeded random buildings that everyone can leave, and checks of a run that share no code with the loop."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.random import Generator
from shapely import LineString, Point, affinity, box
from shapely.geometry.base import BaseGeometry

from pedcast.data.recording import Recording
from pedcast.evaluation.random_plans import NARROWEST_DOOR
from pedcast.rollout.loop import Outcome
from pedcast.rollout.protocols import Model
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.support.arrays import Floats

TIME_LIMIT = 900.0  # s
_FASTEST = 5.0  # m/s, in plan or upwards; whoever is faster has jumped
_ROUNDING = 1e-6  # m
_ROOM = 4.0  # m from the west wall to the partition or the gates

Keys = dict[str, Any]


class Faults(NamedTuple):
    stuck: int  # people who never left, or never came in
    through_walls: int  # steps
    jumps: int  # steps that are too long, or that change floor elsewhere than at a link's end
    lost: int  # people with no track, or with a gap in it
    doubled: int  # rows that repeat a person in one frame
    miscounted: int  # links whose count differs from that of the tracks


class Trial(NamedTuple):
    scene: Scene
    tracks: Recording
    outcome: Outcome
    faults: Faults


def try_building(model: Model, seed: int) -> Trial:
    scene, sink = random_building(seed), TrackCollector(1 / model.dt)
    outcome = run_scene(scene, model, seed=seed, duration=TIME_LIMIT, sink=sink)
    tracks = sink.recording()
    return Trial(scene, tracks, outcome, find_faults(scene, tracks, outcome))


def find_faults(scene: Scene, tracks: Recording, outcome: Outcome) -> Faults:
    """Check the tracks of a scene with floors. Record them at the model's rate to see every step."""
    surfaces, floor = scene.world.surfaces, tracks.columns["floor"].astype(int)
    rows = np.flatnonzero(np.diff(tracks.ids) == 0)
    frames, before, after = np.diff(tracks.frames)[rows], floor[rows], floor[rows + 1]
    ends = np.stack([tracks.positions[rows], tracks.positions[rows + 1]], axis=1)
    steps, lengths = shapely.linestrings(ends), np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    climbs = np.abs(np.diff(tracks.columns["z"])[rows])
    jumps, through_walls = np.maximum(lengths, climbs) > _FASTEST / tracks.fps, 0
    at_an_end, miscounted = before == after, 0
    for index, surface in enumerate(surfaces):
        shapely.prepare(area := surface.plan.area.buffer(_ROUNDING))
        own = (before == index) & (after == index) & (lengths > 0)
        through_walls += int((~shapely.covers(area, steps[own])).sum())
        if surface.joins:
            link, entries = scene.keys.links[surface.name], ((after == index) & (before != index)).sum()
            for joined, end in zip(surface.joins, (link.start, link.to), strict=True):
                own = ((before == index) & (after == joined)) | ((before == joined) & (after == index))
                at_an_end[own] = shapely.dwithin(LineString(end.line), steps[own], 0.03)
            homes = np.array([passage.surface for passage in scene.world.passages])
            miscounted += int(entries != (homes[outcome.passed.passage] == index).sum())
    unseen = scene.people - outcome.never_entered - len(np.unique(tracks.ids))
    return Faults(
        stuck=len(outcome.inside) + outcome.never_entered,
        through_walls=through_walls,
        jumps=int((jumps | ~at_an_end).sum()),
        lost=abs(unseen) + len(np.unique(tracks.ids[rows[frames > 1]])),
        doubled=int((frames == 0).sum()),
        miscounted=miscounted,
    )


def random_building(seed: int) -> Scene:
    """Two to four storeys at any angle, with one or two links between each two, and 20 to 100 people.

    Each storey is a hall and a room behind doors or gates. In some buildings, visitors walk against the rest.
    """
    rng = np.random.default_rng(seed)
    storeys, size, rise = int(rng.integers(2, 5)), rng.uniform((14, 8), (17, 11)), rng.uniform(2.5, 3.2)
    street = int(rng.integers(2))  # 1 makes the lowest storey a basement
    keys: Keys = {key: {} for key in ("floors", "links", "doors", "places", "exits")} | {"sources": []}
    for level in range(storeys):
        name = f"level {level}"
        keys["floors"][name] = {
            "area": box(0, 0, *size),
            "obstacles": [],
            "elevation": (level - street) * rise,
        }
        keys["sources"].append({"floor": name, "area": box(0, 0, *size), "count": int(rng.integers(10, 23))})
        _divide(keys, name, size[1], rng, with_gates=level == street and rng.random() < 0.5)
        if level:
            _connect(keys, level, size, rise, rng)
    entrance = _add_exits(keys, f"level {street}", size, rng)
    if rng.random() < 0.4:
        _add_visitors(keys, entrance, f"level {rng.integers(storeys)}", size[1], rng)
    return Scene(
        name=f"building {seed}",
        routing=str(rng.choice(["nearest", "quickest"])),
        door_flow=str(rng.choice(["measured", "design"])),
        **_moved(keys, rng.uniform(0, 360), rng.uniform(-50, 50, 2)),
    )


def _divide(keys: Keys, floor: str, depth: float, rng: Generator, *, with_gates: bool) -> None:
    line = LineString([(_ROOM, 0), (_ROOM, depth)])
    if with_gates:
        gates = {"count": int(rng.integers(2, 6)), "service": rng.uniform(1, 2.5), "width": NARROWEST_DOOR}
        keys["places"]["gates"] = {"kind": "gates", "floor": floor, "line": line, **gates}
        return
    wall = line.buffer(rng.choice([0.01, 0.05, 0.15]))
    hours = [{"opens": rng.uniform(0, 20)}, {"closes": rng.uniform(0, 20)}]
    for k in range(rng.integers(1, 3)):
        start = k * depth / 2 + rng.uniform(0.3, 2)
        door = LineString([(_ROOM, start), (_ROOM, start + rng.uniform(NARROWEST_DOOR, 1.6))])
        wall = wall.difference(door.buffer(0.2, cap_style="flat"))
        options = [{}, hours[k], {"max_flow": rng.uniform(0.4, 1)}][rng.integers(3)]
        keys["doors"][f"{floor} door {k + 1}"] = {"floor": floor, "line": door, **options}
    keys["floors"][floor]["obstacles"].append(wall)


def _connect(keys: Keys, level: int, size: Floats, rise: float, rng: Generator) -> None:
    """One link works both ways and stays open. A second may be an escalator, or close."""
    floors, order = (f"level {level}", f"level {level - 1}"), rng.permutation(2)
    for rank, is_straight in enumerate(order[: rng.integers(1, 3)]):
        kind = str(
            rng.choice(["stair", "stair", "ramp"] if not is_straight else ["stair", "escalator"][: rank + 1])
        )
        run = rise / math.tan(math.radians(rng.uniform(12, 14) if kind == "ramp" else rng.uniform(30, 36)))
        width = rng.uniform(0.8, 1.1) if kind == "escalator" else rng.uniform(1.1, 1.8)
        link: Keys
        if is_straight:
            x, y = _ROOM + 2.2, 1.2 if level % 2 else size[1] - 1.2 - width
            lines, link = [LineString([(end, y), (end, y + width)]) for end in (x, x + run)], {}
            for floor in floors:
                keys["floors"][floor]["obstacles"].append(box(x, y, x + run, y + width))
        else:
            lines, link = _dog_leg(size[0], 0.3 if level % 2 else size[1] / 2, width, run / 2, rng)
        ends = [{"floor": floor, "line": line} for floor, line in zip(floors, lines, strict=True)]
        link |= dict(zip(("from", "to"), ends[:: rng.choice([1, -1])], strict=True))
        if rank and rng.random() < 0.3:
            link["closes"] = rng.uniform(5, 30)
        keys["links"][f"{kind} {level}{'ab'[rank]}"] = {"kind": kind, **link}


def _dog_leg(x: float, y: float, width: float, run: float, rng: Generator) -> tuple[list[LineString], Keys]:
    """Two flights outside the east wall, given by their landing or by their outline."""
    sides = y, y + width + 0.1
    landing = box(x + run, y, x + run + width, sides[1] + width)
    outline = shapely.union_all([landing, *(box(x, side, x + run, side + width) for side in sides)])
    lines = [LineString([(x, side), (x, side + width)]) for side in sides]
    return lines, {"via": [landing]} if rng.random() < 0.7 else {"outline": outline}


def _add_exits(keys: Keys, floor: str, size: Floats, rng: Generator) -> Keys:
    y, x = rng.uniform(0.5, size[1] - 2.5), rng.uniform(_ROOM + 1, size[0] - 2)
    keys["exits"]["main"] = {"floor": floor, "line": LineString([(0, y), (0, y + rng.uniform(1, 2))])}
    if rng.random() < 0.5:
        side = LineString([(x, 0), (x + NARROWEST_DOOR, 0)])
        keys["exits"]["side"] = {"floor": floor, "line": side, "closes": rng.uniform(10, 100)}
    return keys["exits"]["main"]


def _add_visitors(keys: Keys, entrance: Keys, floor: str, depth: float, rng: Generator) -> None:
    places = [
        {"kind": "waypoint", "at": Point(1.5, depth / 2)},
        {"kind": "wait", "area": box(0, 0, 2, depth), "duration": 10},
        {"kind": "counter", "at": Point(1.5, depth - 0.3), "service": 3, "servers": 2},
    ]
    keys["places"]["visit"] = {"floor": floor, **places[rng.integers(3)]}
    keys["sources"].append({**entrance, "rate": 0.5, "count": int(rng.integers(3, 13)), "journey": ["visit"]})


def _moved(value: Any, angle: float, shift: Floats) -> Any:
    if isinstance(value, dict):
        return {key: _moved(part, angle, shift) for key, part in value.items()}
    if isinstance(value, list):
        return [_moved(part, angle, shift) for part in value]
    if isinstance(value, BaseGeometry):
        return affinity.translate(affinity.rotate(value, angle, origin=(0, 0)), *shift)
    return value

"""Seeded random scenes that everyone can leave: every way through is at least 0.8 m wide."""

from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from numpy.random import Generator
from shapely import LineString, Point, Polygon, affinity, box

from pedcast.analysis.wall_crossings import wall_crossings
from pedcast.data.recording import Recording
from pedcast.rollout.loop import Outcome
from pedcast.rollout.protocols import Model
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.support.arrays import Floats

NARROWEST_DOOR = 0.8  # m
TIME_LIMIT = 240.0  # s; the longest way takes the slowest walker under half of that

# A floor, and stretches of its outline that may hold an exit.
_Floor = tuple[Polygon, list[LineString]]


class Trial(NamedTuple):
    scene: Scene
    tracks: Recording
    outcome: Outcome
    crossings: Floats  # (n, 2, 2): steps through a wall

    @property
    def stuck(self) -> int:
        return len(self.outcome.inside) + self.outcome.never_entered


def try_plan(model: Model, seed: int) -> Trial:
    scene, sink = random_scene(seed), TrackCollector(1 / model.dt)
    outcome = run_scene(scene, model, seed=seed, duration=TIME_LIMIT, sink=sink)
    tracks = sink.recording(scene.plan.area)
    return Trial(scene, tracks, outcome, wall_crossings(tracks, scene.plan.area))


def random_scene(seed: int) -> Scene:
    """Rooms, U-turns, a hall or a curved corridor, with pillars, at any angle, and 15 to 45 people."""
    rng = np.random.default_rng(seed)
    kind = (_rooms, _u_turns, _hall, _curve)[seed % 4]
    area, stretches = kind(rng)
    area = _with_pillars(area, int(rng.integers(25 if kind is _hall else 8)), rng)
    chosen = rng.permutation(len(stretches))[: rng.integers(1, 3)]
    angle, shift = rng.uniform(0, 360), rng.uniform(-50, 50, 2)

    def moved(shape: shapely.Geometry) -> shapely.Geometry:
        return affinity.translate(affinity.rotate(shape, angle, origin=(0, 0)), *shift)

    exits = {f"exit {k + 1}": moved(_door(stretches[index], rng)) for k, index in enumerate(chosen)}
    people = {"area": moved(area), "count": min(int(rng.integers(15, 46)), int(area.area))}
    return Scene(name=f"plan {seed}", area=moved(area), exits=exits, sources=[people])


def _door(stretch: LineString, rng: Generator) -> LineString:
    width = min(NARROWEST_DOOR + rng.choice([0, rng.uniform(0, 1.2)]), stretch.length)
    start = rng.uniform(0, stretch.length - width)
    return LineString([stretch.interpolate(start), stretch.interpolate(start + width)])


def _wall(line: shapely.Geometry, thickness: float) -> shapely.Geometry:
    return line.buffer(thickness / 2, cap_style="flat")


def _thickness(rng: Generator) -> float:
    return float(rng.choice([0.02, 0.05, 0.1, 0.3]))


def _rooms(rng: Generator) -> _Floor:
    """A grid of rooms, each with a door to the one on its left or below it, or to both."""
    xs, ys = (
        np.cumsum([0, *rng.uniform(2.5, 6, count)]) for count in (rng.integers(2, 4), rng.integers(1, 3))
    )
    half = _thickness(rng) / 2
    parts, stretches = [], []
    for i, j in product(range(len(xs) - 1), range(len(ys) - 1)):
        x0, y0, x1, y1 = xs[i] + half, ys[j] + half, xs[i + 1] - half, ys[j + 1] - half
        parts.append(box(x0, y0, x1, y1))
        sides = [LineString([(xs[i], y0), (xs[i], y1)])] * (i > 0)
        sides += [LineString([(x0, ys[j]), (x1, ys[j])])] * (j > 0)
        for index in rng.permutation(len(sides))[: 1 + (rng.random() < 0.3)]:
            parts.append(_wall(_door(sides[index], rng), 4 * half))
        if j == 0:
            stretches.append(LineString([(x0, y0), (x1, y0)]))
    return shapely.union_all(parts), stretches


def _u_turns(rng: Generator) -> _Floor:
    """Lanes that wind round the ends of thin walls."""
    lanes, length, thickness = int(rng.integers(2, 5)), rng.uniform(4, 9), _thickness(rng)
    pitch = rng.uniform(NARROWEST_DOOR, 3) + thickness
    area = box(0, 0, length, lanes * pitch)
    for lane in range(1, lanes):
        gap = rng.uniform(NARROWEST_DOOR, 2.5)
        start, end = (-1, length - gap) if lane % 2 else (gap, length + 1)
        area = area.difference(_wall(LineString([(start, lane * pitch), (end, lane * pitch)]), thickness))
    return area, [LineString([(0, 0), (0, pitch - thickness / 2)])]


def _hall(rng: Generator) -> _Floor:
    """Slanted walls round a hall, and often a pocket in it that traps whoever walks straight."""
    sides = int(rng.integers(4, 8))
    angles = (np.arange(sides) + rng.uniform(-0.2, 0.2, sides)) * 2 * np.pi / sides
    corners = rng.uniform(7, 11, (sides, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    area = Polygon(corners)
    pocket = affinity.rotate(LineString([(-2, 2), (-2, -1), (2, -1), (2, 2)]), rng.uniform(0, 360))
    if rng.random() < 0.6 and area.exterior.distance(pocket) > NARROWEST_DOOR + 0.2:
        area = area.difference(_wall(pocket, _thickness(rng)))
    return area, [LineString(corners[k : k + 2]) for k in range(sides - 1)]


def _curve(rng: Generator) -> _Floor:
    """A bent corridor whose walls have a corner every few centimetres."""
    radius, width = rng.uniform(0.5, 5), rng.uniform(1, 4)
    angles = np.linspace(0, rng.uniform(1.5, 5.5), 200)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    inner, outer = radius * rays, (radius + width) * rays
    return Polygon([*outer, *inner[::-1]]), [LineString([inner[0], outer[0]])]


def _with_pillars(area: Polygon, attempts: int, rng: Generator) -> Polygon:
    for _ in range(attempts):
        centre, size = Point(rng.uniform(area.bounds[:2], area.bounds[2:])), rng.uniform(0.1, 0.8)
        block = affinity.scale(centre.buffer(size, cap_style="square"), rng.uniform(0.05, 2), 1)
        pillar = centre.buffer(size) if rng.random() < 0.5 else affinity.rotate(block, rng.uniform(0, 180))
        if area.contains(pillar.buffer(NARROWEST_DOOR + 0.01)):
            area = area.difference(pillar)
    return area

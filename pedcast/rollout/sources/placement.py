"""Finding room for newcomers, and setting them off."""

import math

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.features.neighbours import find_neighbours, grid_people
from pedcast.geometry.walls import WallIndex, in_sight
from pedcast.rollout.sources.inflow import Columns, Due
from pedcast.routing.world import World
from pedcast.scene.sources import Group
from pedcast.scene.spots import SPACING
from pedcast.support.arrays import Floats, Ints

FREE_GAP = 1.0  # m: with this much room, people come in at their full pace
_SWEEPS = 20
_COMFORT = 0.6  # m: what people keep between them where there is room


def gaps(points: Floats, others: Floats, walls: WallIndex, most: float, own: Ints | None = None) -> Floats:
    """From each point to the nearest of `others` in sight, up to `most`. Its `own` row is left out."""
    nearest = np.full(len(points), most)
    if len(points) and len(others):
        rows = np.full(len(points), -1) if own is None else own
        seen = find_neighbours(grid_people(others), walls, points, rows, most)
        np.minimum.at(
            nearest, np.repeat(np.arange(len(points)), np.diff(seen.offsets)), np.hypot(*seen.delta.T)
        )
    return nearest


def setting_off(world: World, due: Due, positions: Floats, share_of_pace: Floats | float) -> Columns:
    """The columns of people who enter at `positions` and head for their exit, unless they have a delay."""
    exits, heading = due["exit"], np.zeros_like(positions)
    speed, undecided = share_of_pace * due["pace"] * (due["delay"] == 0), exits < 0
    for index in np.unique(exits[(speed > 0) & ~undecided]).tolist():
        heading[exits == index] = world.towards(index, positions[exits == index]).heading
    if undecided.any():
        way, exits[undecided] = world.nearest_exits(positions[undecided])
        heading[undecided] = way.heading
    return {"position": positions, "velocity": heading * speed[:, None], "exit": exits}


def around(points: Floats, others: Floats, reach: float) -> Floats:
    """Those of `others` that can be within `reach` of a point."""
    return others[((others > points.min(axis=0) - reach) & (others < points.max(axis=0) + reach)).all(axis=1)]


def place(groups: list[Group], present: Floats, walls: WallIndex, rng: Generator) -> list[Floats]:
    """Random positions for each group. Where groups overlap, some may get fewer than their count.

    Dropping people one by one jams near 4 persons/m². So they take random spots of a honeycomb, and then make
    random moves that bring nobody too close, as in a Monte Carlo simulation of hard discs.
    """
    placed: list[Floats] = [np.empty((0, 2))] * len(groups)
    for index in np.argsort([-group.count / len(group.spots) for group in groups], kind="stable"):
        spots, count = groups[index].spots, groups[index].count
        taken = around(spots, np.concatenate([present, *placed]), SPACING)
        free = spots[gaps(spots, taken, walls, SPACING) > SPACING - 1e-6]
        placed[index] = free[rng.choice(len(free), min(count, len(free)), replace=False)]
    for index, group in enumerate(groups):
        others = np.concatenate([present, *placed[:index], *placed[index + 1 :]])
        _shake(placed[index], group, around(group.spots, others, 3 * _COMFORT + 5), walls, rng)
    return placed


def _shake(positions: Floats, group: Group, others: Floats, walls: WallIndex, rng: Generator) -> None:
    assert group.region is not None
    shapely.prepare(group.region)
    room = math.sqrt(group.region.area / group.count)  # the side of one person's share of the floor
    comfort = min(max(0.8 * room, SPACING), _COMFORT)
    stride = min(max(room - 0.3, 0.1), _COMFORT)
    for _ in range(_SWEEPS):
        rows = np.flatnonzero(rng.random(len(positions)) < 0.5)
        moves = rng.uniform(-stride, stride, (len(rows), 2))
        tried = positions[rows] + moves
        allowed = shapely.contains_xy(group.region, *tried.T) & in_sight(walls, positions[rows], moves)
        rows, tried = rows[allowed], tried[allowed]
        everyone = np.concatenate([positions, others])
        wanted = gaps(positions[rows], everyone, walls, comfort, rows)
        better = gaps(tried, everyone, walls, comfort, rows) >= wanted
        rows, tried, wanted = rows[better], tried[better], wanted[better]
        apart = gaps(tried, tried, walls, comfort, np.arange(len(rows))) >= wanted
        positions[rows[apart]] = tried[apart]

"""People who enter at given times and spots, as a table of arrivals or a recording lists them."""

import numpy as np
from numpy.typing import ArrayLike

from pedcast.features.neighbours import find_neighbours, grid_people
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.sources.inflow import TICK, Columns, Due, Inflow
from pedcast.rollout.sources.placement import FREE_GAP, around, gaps, setting_off
from pedcast.routing.world import World
from pedcast.scene.people import Pace
from pedcast.scene.spots import clear_of
from pedcast.support.arrays import Floats, Ints

CONTACT = 0.3  # m between the centres of two bodies that touch
_AROUND = 1.5  # m: a newcomer takes up the speed of those who are this near


def arrivals(
    times: ArrayLike,
    positions: ArrayLike,
    *,
    ids: ArrayLike | None = None,
    exits: ArrayLike | None = None,
    paces: ArrayLike | None = None,
    **columns: ArrayLike,
) -> Inflow:
    """A source for one run, which lets each person in at their spot as soon as no body overlaps it.

    They set off towards their exit at the mean speed of the people around them, but no faster than their
    pace. Start the loop at the earliest of the times.

    Args:
        times: When each person is due, in seconds, in any order.
        positions: Their spots (n, 2), in metres.
        ids: By default they count up from 1, in the order of entry.
        exits: Indices into the plan's exits; -1, the default, is the nearest on foot.
        paces: Free walking speeds in m/s; 1.34 by default.
        columns: Further columns of the crowd. Like exits and paces, each may be one value for all.

    >>> arrivals([3600.0, 3601.5], [(1, 2), (1, 3)], ids=[7, 9], paces=1.5).waiting
    2
    """
    times = np.asarray(times, float)
    given = {"id": ids, "exit": -1 if exits is None else exits, "delay": 0.0, **columns}
    given["pace"] = Pace().mean if paces is None else paces
    who = {name: np.broadcast_to(value, times.shape) for name, value in given.items() if value is not None}
    who.setdefault("any_exit", who["exit"] < 0)
    who["position"] = np.asarray(positions, float).reshape(len(times), 2)
    return Inflow(who, times - TICK, at_own_spots)


def at_own_spots(crowd: Crowd, world: World, due: Due, *, at_rest: bool = False) -> tuple[Ints, Columns]:
    """Places everyone at their column `position`, if no body overlaps it."""
    spots = due["position"]
    rows = np.flatnonzero(clear_of(spots, around(spots, crowd.position, CONTACT), CONTACT - 1e-9))
    if not len(rows):
        return rows, {}
    spots, due = spots[rows], due.select(rows)
    if at_rest:
        return rows, setting_off(world, due, spots, 0.0)
    # With nobody to go by, those who appear together are as slow as their spacing demands.
    room = gaps(spots, spots, world.walls(), FREE_GAP, np.arange(len(spots)))
    share = np.minimum(_speeds_around(spots, crowd, world) / due["pace"], 1.0)
    return rows, setting_off(world, due, spots, np.where(np.isnan(share), room / FREE_GAP, share))


def _speeds_around(spots: Floats, crowd: Crowd, world: World) -> Floats:
    """The mean speed of the people near each spot and in sight of it; NaN where there are none."""
    if not len(crowd):
        return np.full(len(spots), np.nan)
    seen = find_neighbours(
        grid_people(crowd.position, world), world.walls(), spots, np.full(len(spots), -1), _AROUND
    )
    counts = np.diff(seen.offsets)
    speeds = np.hypot(*crowd.velocity[seen.person].T)
    sums = np.bincount(np.repeat(np.arange(len(spots)), counts), speeds, len(spots))
    return sums / np.where(counts, counts, np.nan)

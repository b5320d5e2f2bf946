"""The sources of a scene: in start areas and seats, at random spots, across a corridor, or from a table."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.rollout.crowd import Crowd
from pedcast.rollout.protocols import Source
from pedcast.rollout.sources.arrivals import arrivals, at_own_spots
from pedcast.rollout.sources.inflow import TICK, Columns, Due, Inflow
from pedcast.rollout.sources.placement import (
    FREE_GAP,
    around,
    gaps,
    place,
    setting_off,
)
from pedcast.routing.world import World
from pedcast.scene.sources import Group
from pedcast.scene.spots import clear_of
from pedcast.support.arrays import Floats, Ints

ENTRY_GAP = 0.5  # m to everyone else, for someone who walks in
CORRIDOR_GAP = 0.6  # m: likewise in a corridor with a profile
_TRIED = 200  # spots that are looked at in one step, and a few more for each who is due
_LOOKED_AT = 50  # of those who wait at a corridor, in one step


def make_sources(groups: Sequence[Group], rng: Generator) -> list[Source]:
    """Fresh sources for one run. The order in which they draw is part of what a seed means."""
    groups = [group for group in groups if group.count]
    inflows = {group: _inflow(group, rng) for group in sorted(groups, key=lambda g: g.profile is not None)}
    standing = [group for group in groups if group.stands]
    starts = sorted({group.start for group in standing})
    fills = [_Fill({g: inflows[g] for g in standing if g.start == start}, rng) for start in starts]
    seated = [
        inflows.pop(group) for group in groups if group.seated
    ]  # first, so that nobody takes their place
    return [*seated, *fills, *inflows.values()]


def _inflow(group: Group, rng: Generator) -> Inflow:
    if group.profile is not None:
        return across_corridor(group, rng)
    who = group.draw(rng)
    if group.times is not None:
        ids, exits, paces = who.pop("id"), who.pop("exit"), who.pop("pace")
        return arrivals(group.times, group.spots, ids=ids, exits=exits, paces=paces, **who)
    if group.seated:
        who["position"] = rng.permutation(group.spots)[: group.count]
        return Inflow(who, group.due() - TICK, partial(at_own_spots, at_rest=True))
    return Inflow(who, group.due() - TICK, partial(_at_random_spots, group, rng))


def _at_random_spots(
    group: Group, rng: Generator, crowd: Crowd, world: World, due: Due
) -> tuple[Ints, Columns]:
    tried = min(_TRIED + 4 * len(due), len(group.spots))
    spots = group.spots[rng.choice(len(group.spots), tried, replace=False)]
    room = gaps(spots, around(spots, crowd.position, FREE_GAP), world.walls(), FREE_GAP)
    spots, room = spots[room >= ENTRY_GAP], room[room >= ENTRY_GAP]
    chosen = np.flatnonzero(clear_of(spots, spots[:0], ENTRY_GAP))[: len(due)]
    return _at(spots[chosen], 0.0 if group.stands else room[chosen] / FREE_GAP, crowd, world, due)


def _at(spots: Floats, share: Floats | float, crowd: Crowd, world: World, due: Due) -> tuple[Ints, Columns]:
    """The first who are due take `spots`, at a `share` of their pace."""
    rows = np.arange(len(spots))
    return rows, setting_off(world, due.select(rows), spots, share)


class _Fill:
    """Fills the start areas that begin at one time. It does so for all at once, as they may overlap."""

    waiting = 0  # the inflows count them, and keep whoever does not fit

    def __init__(self, inflows: dict[Group, Inflow], rng: Generator) -> None:
        self._inflows, self._rng = inflows, rng

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        if self._inflows and next(iter(self._inflows.values())).outside(crowd.time):
            placed = place(list(self._inflows), crowd.position, world.walls(), self._rng)
            for inflow, spots in zip(self._inflows.values(), placed, strict=True):
                inflow.enter(crowd, world, partial(_at, spots, 0.0))
            self._inflows = {}


def across_corridor(group: Group, rng: Generator, *, gap: float = CORRIDOR_GAP) -> Inflow:
    """Random arrivals on a line from wall to wall, each at the place and pace that the group's profile draws.

    Intervals are exponential. Someone whose place is taken waits, and those behind may come in first. With
    `gap=0` nobody waits.
    """
    assert group.rate is not None and group.profile is not None
    when = group.start + np.cumsum(rng.exponential(1 / group.rate, group.count))
    from_right, paces = group.profile.draw(group.count, rng)
    who = group.draw(rng) | {"pace": paces}
    del who["delay"]

    def where(crowd: Crowd, world: World, due: Due) -> tuple[Ints, Columns]:
        if "position" not in who:
            who.update(_lanes(group, world, who, from_right))
        spots = who["position"][due.people[:_LOOKED_AT]]
        return np.flatnonzero(clear_of(spots, crowd.position, gap)) if gap else np.arange(len(spots)), {}

    return Inflow(who, when, where)


def _lanes(group: Group, world: World, who: Columns, from_right: Floats) -> Columns:
    """Everyone's exit, position and velocity. Which end of the line is on their right depends on the exit."""
    from scipy.spatial import KDTree  # slow to import, and every scene imports this module

    assert group.line is not None
    spots, (first, last) = group.spots, group.line
    across = (last - first) / np.linalg.norm(last - first)
    middle = spots[[np.argmin(np.hypot(*(spots - (first + last) / 2).T))]]
    exits = np.where(who["exit"] < 0, world.nearest_exits(middle)[1], who["exit"])
    positions, velocities = np.empty((2, group.count, 2))
    for index in np.unique(exits).tolist():
        own = exits == index
        ahead = world.towards(index, middle).heading[0]
        right, left = (first, last) if ahead[0] * across[1] > ahead[1] * across[0] else (last, first)
        wanted = right + from_right[own, None] * (left - right)
        # The spots keep clear of walls, and lie just inside where the line is a door.
        nearest = spots[KDTree(spots).query(wanted)[1]]
        exact = nearest + ((wanted - nearest) @ across)[:, None] * across
        clear = shapely.covers(world.plan.area, shapely.linestrings(np.stack([nearest, exact], axis=1)))
        positions[own] = np.where(clear[:, None], exact, nearest)
        velocities[own] = world.towards(index, positions[own]).heading * who["pace"][own, None]
    return {"exit": exits, "position": positions, "velocity": velocities}

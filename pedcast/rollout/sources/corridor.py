"""Random arrivals across a corridor, each at the place and pace that a `CorridorProfile` draws."""

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.rollout.crowd import Crowd
from pedcast.rollout.sources.placement import nearest_exits
from pedcast.routing.world import World
from pedcast.scene.sources import Group

BODY = 0.6  # m between two centres that touch
_LOOKED_AT = 50  # of those who wait, in one step


class CorridorInflow:
    """Gaps are exponential. Someone whose place is taken waits, and those behind may come in first.

    The group's line runs across the corridor from wall to wall. With `room=0` nobody waits.
    """

    def __init__(self, group: Group, rng: Generator, *, room: float = BODY) -> None:
        assert group.rate is not None and group.line is not None and group.profile is not None
        self._group, self._line, self._room = group, group.line, room
        self._due = group.start + np.cumsum(rng.exponential(1 / group.rate, group.count))
        self._shares, self._paces = group.profile.draw(group.count, rng)
        self._exits = group.draw(rng)["exit"]
        self._arrived, self._placed = 0, False
        self._held: list[int] = []

    @property
    def waiting(self) -> int:
        return self._group.count - self._arrived + len(self._held)

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        while self._arrived < self._group.count and self._due[self._arrived] <= crowd.time:
            self._held.append(self._arrived)
            self._arrived += 1
        if self._held and not self._placed:
            self._place(world)
        for person in self._held[:_LOOKED_AT]:
            one = slice(person, person + 1)
            if (
                not self._room
                or not (np.hypot(*(crowd.position - self._positions[one]).T) < self._room).any()
            ):
                self._held.remove(person)
                crowd.add(
                    self._positions[one],
                    velocity=self._velocities[one],
                    exit=self._exits[one],
                    pace=self._paces[one],
                )

    def _place(self, world: World) -> None:
        """Which end of the line is on a walker's right depends on the way to their exit."""
        from scipy.spatial import KDTree  # slow to import, and every scene imports this module

        spots, (first, last) = self._group.spots, self._line
        across = (last - first) / np.linalg.norm(last - first)
        middle = spots[[np.argmin(np.hypot(*(spots - (first + last) / 2).T))]]
        if self._group.shares is None:
            self._exits[:] = nearest_exits(world, middle)[0]
        self._positions, self._velocities = np.empty((2, self._group.count, 2))
        for index in np.unique(self._exits).tolist():
            own, route = self._exits == index, world.route(index)
            ahead = route.at(middle).heading[0]
            right, left = (first, last) if ahead[0] * across[1] > ahead[1] * across[0] else (last, first)
            wanted = right + self._shares[own, None] * (left - right)
            # The spots keep clear of walls, and lie just inside where the line is a door.
            nearest = spots[KDTree(spots).query(wanted)[1]]
            exact = nearest + ((wanted - nearest) @ across)[:, None] * across
            clear = shapely.covers(world.plan.area, shapely.linestrings(np.stack([nearest, exact], axis=1)))
            self._positions[own] = np.where(clear[:, None], exact, nearest)
            self._velocities[own] = route.at(self._positions[own]).heading * self._paces[own, None]
        self._placed = True

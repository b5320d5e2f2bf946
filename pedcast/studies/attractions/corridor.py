"""The straight corridors of the three experiments, and the crowd that circles in the endless ones."""

from functools import cache

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.geometry.plan import Plan
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.kwak import PACE
from pedcast.routing.routes import Directions, Route
from pedcast.routing.world import World
from pedcast.support.arrays import Floats

RIGHTWARD, LEFTWARD = 0, 1  # the exits
_OVERHANG = 10.0  # m by which an endless corridor's plan reaches past its ends


class _Straight(Route):
    """Exactly along x, as in the papers. A route field would bend away from the walls."""

    def __init__(self, sign: float, end: float) -> None:
        self._sign, self._end = sign, end

    def at(self, points: Floats) -> Directions:
        direction = np.zeros_like(points)
        direction[:, 0] = self._sign
        return Directions(direction, direction, np.abs(self._end - points[:, 0]))


class _Corridor(World):
    def route(self, exit_index: int) -> Route:
        return _Straight(1.0 if exit_index == RIGHTWARD else -1.0, self.plan.exits[exit_index, 0])


@cache
def corridor(length: float, width: float, *, endless: bool) -> World:
    """Walls at y = 0 and y = `width`, from x = 0 to x = `length`."""
    left, right = (-_OVERHANG, length + _OVERHANG) if endless else (0.0, length)
    exits = {"right": [(right, 0.0), (right, width)], "left": [(left, 0.0), (left, width)]}
    return _Corridor(Plan.of(shapely.box(left, 0, right, width), exits), period=length if endless else None)


class Counterflow:
    """A source that puts `count` people at rest into an endless corridor, half of them bound each way.

    Places are uniform and do not overlap, which leaves room for discs on up to about 40% of the floor.
    """

    def __init__(self, count: int, radius: float, rng: Generator) -> None:
        self.waiting, self._radius, self._rng = count, radius, rng

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        if not self.waiting:
            return
        length, width, radius = world.period or 0.0, world.plan.area.bounds[3], self._radius
        places, placed = np.empty((self.waiting, 2)), 0
        while placed < self.waiting:
            places[placed] = self._rng.uniform((0, radius), (length, width - radius))
            dx, dy = np.abs(places[:placed] - places[placed]).T
            placed += bool((np.hypot(np.minimum(dx, length - dx), dy) >= 2 * radius).all())
        crowd.add(places, pace=PACE, exit=np.arange(placed) % 2)
        self.waiting = 0

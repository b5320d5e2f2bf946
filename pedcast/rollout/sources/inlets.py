"""Arrivals through independent inlets at one end of a corridor along x (Kwak et al. 2017)."""

import math

import numpy as np
from numpy.random import Generator

from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError
from pedcast.support.jit import kernel

INLET = 0.5  # m wide, as nearly as the corridor allows
LEAST_HEADWAY = 0.4  # s


def inlet_count(width: float) -> int:
    return max(round(width / INLET), 1)


def most_influx(width: float) -> float:
    """Persons per second through one end, if every headway were the least."""
    return inlet_count(width) / LEAST_HEADWAY


class Inlets:
    """A source of `rate` persons per second in all, between y = 0 and `width`, until the time `until`.

    Each inlet's headways are 0.4 s plus an exponential time. Whoever would overlap somebody waits, and those
    behind keep their own times. People walk in at the signed `speed` along x.
    """

    def __init__(
        self,
        *,
        x: float,
        width: float,
        rate: float,
        until: float,
        speed: float,
        radius: float,
        exit: int,
        rng: Generator,
    ) -> None:
        if not 0 < rate <= most_influx(width):
            raise InputError(
                f"An entry {width:g} m wide takes up to {most_influx(width):g} persons/s, not {rate:g}."
            )
        count = inlet_count(width)
        self._x, self._speed, self._radius, self._exit, self._rng = float(x), speed, radius, exit, rng
        self._bounds = np.clip(np.linspace(0, width, count + 1), radius, width - radius)
        spare = max(count / rate - LEAST_HEADWAY, 0.0)
        headways = LEAST_HEADWAY + rng.exponential(spare, (count, math.ceil(until / LEAST_HEADWAY) + 1))
        self._times = headways.cumsum(axis=1)
        self._times[self._times > until] = np.inf
        self._entered = np.zeros(count, np.int64)
        self._due = self._times[:, 0].copy()
        self.waiting = int(np.isfinite(self._times).sum())

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        inlets = np.flatnonzero(self._due <= crowd.time)
        if not len(inlets):
            return
        chance = self._rng.random(len(inlets))
        inlets, places = _free_places(crowd.position, self._x, self._bounds, inlets, chance, 2 * self._radius)
        if len(inlets):
            crowd.add(places, velocity=(self._speed, 0.0), pace=abs(self._speed), exit=self._exit)
            self._entered[inlets] += 1
            self._due[inlets] = self._times[inlets, self._entered[inlets]]
            self.waiting -= len(inlets)


@kernel
def _free_places(
    position: Floats, x: float, bounds: Floats, inlets: np.ndarray, chance: Floats, contact: float
) -> tuple[np.ndarray, Floats]:
    """The inlets whose drawn place touches nobody, and these places."""
    places, is_free = np.full((len(inlets), 2), x), np.ones(len(inlets), np.bool_)
    for k, inlet in enumerate(inlets):
        y = places[k, 1] = bounds[inlet] + chance[k] * (bounds[inlet + 1] - bounds[inlet])
        for i in range(len(position)):
            is_free[k] &= (position[i, 0] - x) ** 2 + (position[i, 1] - y) ** 2 >= contact * contact
        for earlier in range(k):
            is_free[k] &= not is_free[earlier] or abs(places[earlier, 1] - y) >= contact
    return inlets[is_free], places[is_free]

"""The people of one source: where and when they start, and what is drawn for each."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from shapely.geometry.base import BaseGeometry

from pedcast.rollout.sources.corridor_profile import CorridorProfile
from pedcast.rollout.world import World
from pedcast.support.arrays import Array, Floats, Ints

SLOWEST, FASTEST = 0.3, 3.0  # m/s: no drawn pace lies beyond these, unless the mean does
_SPREADS = 2.5  # a drawn value lies within this many spreads of its mean


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    spots: Floats  # (spots, 2)
    region: BaseGeometry | None  # where centres may lie, if the source is an area
    count: int
    rate: float | None  # persons/s; None if all are due at once
    start: float  # s
    shares: Floats | None  # per exit; None for the nearest
    pace: tuple[float, float]  # mean and spread
    delay: tuple[float, float]
    line: Floats | None = None  # (2, 2), if the source is one
    profile: CorridorProfile | None = None  # draws places on that line, and paces

    def due(self, person: int) -> float:
        return self.start + (person / self.rate if self.rate else 0.0)

    def draw(self, rng: Generator) -> dict[str, Array]:
        """Each person's pace, delay and exit, which is -1 for the nearest."""
        return {
            "pace": draw_paces(rng, *self.pace, self.count),
            "delay": np.maximum(_normal(rng, *self.delay, self.count), 0),
            "exit": np.full(self.count, -1) if self.shares is None else _deal(rng, self.shares, self.count),
        }


def draw_paces(rng: Generator, mean: float, spread: float, count: int) -> Floats:
    return np.clip(_normal(rng, mean, spread, count), min(SLOWEST, mean), FASTEST)


def nearest_exits(world: World, positions: Floats) -> Ints:
    """The exit with the shortest walk from each position."""
    return np.argmin([world.route(k).at(positions).distance for k in range(len(world.plan.exits))], axis=0)


def _normal(rng: Generator, mean: float, spread: float, count: int) -> Floats:
    return mean + spread * np.clip(rng.standard_normal(count), -_SPREADS, _SPREADS)


def _deal(rng: Generator, shares: Floats, count: int) -> Ints:
    """Exits in random order, each as often as its share says, to within one person."""
    bounds = np.cumsum(shares) / np.sum(shares) * count
    return rng.permutation(np.searchsorted(bounds[:-1], np.arange(count) + rng.random(), side="right"))

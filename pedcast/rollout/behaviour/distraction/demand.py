"""Who is in the passage at the start, who arrives, and what an announcement does to them."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pedcast.rollout.behaviour.distraction.model import ATTENTIVE, DISTRACTED
from pedcast.rollout.behaviour.distraction.passage import CELL_LENGTH, Passage, cells_of, centres_of
from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats


class Start(NamedTuple):
    positions: Floats  # each in a cell of its own
    distracted: Bools
    speeds: Floats  # m/s; NaN for a walker's ceiling


class Intervention(NamedTuple):
    time: float  # s
    share: float  # distracted from then on


def random_start(passage: Passage, density: float, share: float, rng: Generator) -> Start:
    """Zone A filled to `density` (persons/m²), each walker distracted with probability `share`."""
    lanes = passage.shape[1]
    count = round(density * passage.width * passage.level_length)
    cells = np.column_stack(np.divmod(rng.choice(passage.level_cells * lanes, count, replace=False), lanes))
    return Start(centres_of(cells), rng.random(count) < share, np.full(count, np.nan))


class Demand:
    """Poisson arrivals at `rate` per second take a lane whose first two cells are empty, or wait outside."""

    def __init__(
        self,
        passage: Passage,
        start: Start,
        *,
        rate: float,
        share: float,
        duration: float,
        rng: Generator,
        intervention: Intervention | None = None,
    ) -> None:
        self._lanes, self._share, self._rng, self._intervention = passage.shape[1], share, rng, intervention
        self.start, self._started = start, False
        self._arrivals = np.sort(rng.uniform(0, duration, rng.poisson(rate * duration)))
        self.entered = 0

    @property
    def waiting(self) -> int:
        return len(self._arrivals) - self.entered

    def outside(self, time: float) -> int:
        """How many have arrived and found no room."""
        return int(np.searchsorted(self._arrivals, time, "right")) - self.entered

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        if not self._started:
            _add(crowd, self.start)
            self._started = True
        if self._intervention is not None and crowd.time >= self._intervention.time - dt / 2:
            self._announce(crowd, self._intervention.share)
            self._intervention = None
        if due := self.outside(crowd.time):
            cells = cells_of(crowd.position[crowd.position[:, 0] < 3 * CELL_LENGTH])
            free = np.flatnonzero(np.bincount(cells[cells[:, 0] < 2, 1], minlength=self._lanes) == 0)
            lanes = self._rng.permutation(free)[:due]
            positions = centres_of(np.column_stack([np.zeros_like(lanes), lanes]))
            distracted = self._rng.random(len(lanes)) < self._share
            _add(crowd, Start(positions, distracted, np.full(len(lanes), np.nan)))
            self.entered += len(lanes)

    def _announce(self, crowd: Crowd, share: float) -> None:
        if share < self._share:
            crowd["kind"][self._rng.random(len(crowd)) >= share / self._share] = ATTENTIVE
        self._share = share


def _add(crowd: Crowd, walkers: Start) -> None:
    kinds = np.where(walkers.distracted, DISTRACTED, ATTENTIVE)
    crowd.add(walkers.positions, kind=kinds, entry_speed=walkers.speeds)

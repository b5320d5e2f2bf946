"""Who is in the passage at the start, who arrives, and what an announcement does to them."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pedcast.rollout.behaviour.distraction.model import ATTENTIVE, DISTRACTED
from pedcast.rollout.behaviour.distraction.passage import CELL_LENGTH, Passage, cells_of, centres_of
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.sources.inflow import Columns, Due, Inflow
from pedcast.routing.world import World
from pedcast.support.arrays import Array, Bools, Floats, Ints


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


class Demand(Inflow):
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
        super().__init__({}, rng.uniform(0, duration, rng.poisson(rate * duration)), self._in_free_lanes)

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        if not self._started:
            crowd.add(self.start.positions, kind=_kinds(self.start.distracted), entry_speed=self.start.speeds)
            self._started = True
        if self._intervention is not None and crowd.time >= self._intervention.time - dt / 2:
            self._announce(crowd, self._intervention.share)
            self._intervention = None
        super().admit(crowd, world, dt)

    def _in_free_lanes(self, crowd: Crowd, world: World, due: Due) -> tuple[Ints, Columns]:
        cells = cells_of(crowd.position[crowd.position[:, 0] < 3 * CELL_LENGTH])
        free = np.flatnonzero(np.bincount(cells[cells[:, 0] < 2, 1], minlength=self._lanes) == 0)
        lanes = self._rng.permutation(free)[: len(due)]
        positions = centres_of(np.column_stack([np.zeros_like(lanes), lanes]))
        kinds = _kinds(self._rng.random(len(lanes)) < self._share)
        return np.arange(len(lanes)), {"position": positions, "kind": kinds}

    def _announce(self, crowd: Crowd, share: float) -> None:
        if share < self._share:
            crowd["kind"][self._rng.random(len(crowd)) >= share / self._share] = ATTENTIVE
        self._share = share


def _kinds(distracted: Bools) -> Array:
    return np.where(distracted, DISTRACTED, ATTENTIVE)

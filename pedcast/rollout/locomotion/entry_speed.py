"""The plainest baseline: keep the entry speed along the flow field, and ignore everyone."""

import numpy as np
from numpy.random import Generator

from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Floats

# m/s. Someone who enters a queue at a standstill would never arrive. Best of 0 to 0.3 on the training runs.
_SLOWEST = 0.2


class EntrySpeed:
    dt = 1 / 16

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        pass

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        direction = np.empty((len(crowd), 2))
        for exit_index in np.unique(crowd.target):
            rows = crowd.target == exit_index
            direction[rows] = world.route(exit_index).flow_at(crowd.position[rows])
        speed = np.where(crowd.entry_speed < _SLOWEST, _SLOWEST, crowd.desired_speed)
        return direction * speed[:, None]

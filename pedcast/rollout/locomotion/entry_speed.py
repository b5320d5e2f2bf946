"""The plainest baseline: keep the entry speed along the flow field unless steered, and ignore everyone."""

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
        slow = (crowd.age == 0) & (crowd.entry_speed < _SLOWEST)
        crowd.pace[slow] = crowd.desired_speed[slow] = _SLOWEST
        direction, unsteered = crowd.heading.copy(), ~crowd.steered
        for target in np.unique(crowd.target[unsteered]):
            rows = unsteered & (crowd.target == target)
            direction[rows] = world.route(target).flow_at(crowd.position[rows])
        return direction * crowd.desired_speed[:, None]

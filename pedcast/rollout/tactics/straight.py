"""The tactics of one open floor: everyone's target is their exit."""

import numpy as np

from pedcast.rollout.crowd import Crowd
from pedcast.rollout.tactics.log import Log, held_up
from pedcast.routing.world import World
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.support.parallel.threads import for_blocks


def set_course(crowd: Crowd, world: World) -> None:
    """Point everyone towards their exit, at their pace."""
    crowd.target = crowd.exit
    position, targets = crowd.position, crowd.target
    heading, shortest, distance = crowd.route_heading, crowd.route_shortest, crowd.distance
    routes = {index: world.route(index) for index in np.flatnonzero(np.bincount(targets)).tolist()}

    def look_up(block: slice) -> None:
        for index, route in routes.items():
            rows = block if len(routes) == 1 else block.start + np.flatnonzero(targets[block] == index)
            heading[rows], shortest[rows], distance[rows] = route.at(position[rows])

    for_blocks(len(crowd), look_up)
    crowd.heading = heading
    crowd.desired_speed = crowd.pace * (crowd.time >= crowd.moves_from)


class Straight:
    """What the loop asks of any tactics, in the order of one step."""

    def __init__(self, crowd: Crowd, world: World) -> None:
        self.world, self.log = world, Log(crowd, world)

    def welcome(self, crowd: Crowd) -> None:
        """Prepare those whom sources have just let in."""

    def set_course(self, crowd: Crowd) -> None:
        """Set everyone's target, route, heading and desired speed."""
        set_course(crowd, self.world)

    def let_through(self, crowd: Crowd, steps: Floats, leaves_at: Floats, dt: float) -> None:
        """Shorten `steps` at what may not be passed, and set `leaves_at`: a step's share up to an exit."""
        if self.log.is_due(crowd.time):
            self.log.look(crowd, crowd.target, held_up(crowd), dt)
        if len(rows := np.flatnonzero(leaves_at <= 1)):
            times = crowd.time + dt * leaves_at[rows]
            self.log.note(crowd, rows, crowd.target[rows], times)
            self.log.emptied[0] = times.max()

    def as_drawn(self, crowd: Crowd, rows: Ints, positions: Floats, share: float) -> dict[str, Array]:
        """Turn the `positions` of these rows, after a share of the step, into the drawing's coordinates.

        Returns further columns for the tracks.
        """
        if self.world.period is not None:
            positions[:, 0] %= self.world.period
        return {}

    def finish_step(self, crowd: Crowd) -> None:
        """Called once everyone has moved."""
        if self.world.period is not None:
            crowd.position[:, 0] %= self.world.period

    def surfaces(self, crowd: Crowd, rows: Ints) -> Ints:
        """Which surface these people are on."""
        return np.zeros(len(rows), np.int64)

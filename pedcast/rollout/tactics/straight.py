"""The tactics of one open floor: everyone's target is their exit."""

import numpy as np

from pedcast.geometry.walls import EVERY_OPENING
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.tactics.log import Log, held_up
from pedcast.routing.routes import Directions
from pedcast.routing.world import World
from pedcast.support.arrays import Array, Floats, Ints


def set_course(crowd: Crowd, world: World) -> None:
    """Point everyone towards their exit, at their pace.

    Where the floor shares one route, those who take any exit head for the one that is nearest now.
    """
    position, exits = crowd.position, crowd.exit
    way, ends = Directions(crowd.route_heading, crowd.route_shortest, crowd.distance), crowd.target
    own_route = None
    if world.shares_one_route and crowd.any_exit.any():
        world.route(EVERY_OPENING).fill(position, way, ends)
        exits[crowd.any_exit], own_route = ends[crowd.any_exit], ~crowd.any_exit
    counts = np.bincount(exits if own_route is None else exits[own_route])
    for index in counts.nonzero()[0].tolist():
        if counts[index] == len(crowd):
            world.route(index).fill(position, way, ends)
        else:
            rows = np.flatnonzero((exits == index) if own_route is None else (exits == index) & own_route)
            part = Directions.empty(len(rows))
            world.route(index).fill(position.take(rows, axis=0), part, np.empty_like(rows))
            way.heading[rows], way.shortest[rows], way.distance[rows] = part
    crowd.target, crowd.heading = exits, way.heading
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
        if len(rows := (leaves_at <= 1).nonzero()[0]):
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

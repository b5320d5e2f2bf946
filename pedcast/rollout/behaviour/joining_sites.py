"""Where joiners walk to, and when they begin to attend: in an open corridor, and on any plan."""

import math
from dataclasses import dataclass

import numpy as np

from pedcast.rollout.behaviour.joining import ATTENDING, Bearings
from pedcast.rollout.crowd import Crowd
from pedcast.routing.point_route import PointRoute
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel

STALLED = 0.05  # of the pace: less headway than this is none
NEAR = 3.0  # m from an attraction, within which stalling begins a stay
EDGE = 1.0  # m beyond an audience, likewise
_STANDING_ROOM = 0.5  # m² per attendee; an assumption, loose enough for leavers to get through
_CLOSING_TIME = 1.0  # s


@dataclass(frozen=True)
class OpenSite:
    """A point that everyone can walk straight to. Attending begins on stalling within 3 m of it."""

    x: float
    y: float

    def locate(self, crowd: Crowd, visit: Ints) -> Bearings:
        distance, direction = straight_to(crowd.position, self.x, self.y)
        arrived = stalled_within(NEAR, distance, direction, crowd.velocity, crowd.pace)
        return Bearings(distance, direction, arrived, crowd.pace)


@dataclass(frozen=True)
class PlanSite:
    """A point among walls. Distances are those on foot, so nobody notices it through a wall.

    Not every locomotion model stalls in a crowd. So a joiner also stops on reaching the audience, which
    begins `stand_off` metres from the point and takes up more floor as it grows. Attendees stand, and do not
    press on as in the papers; one who is left outside the audience closes up.
    """

    route: PointRoute
    stand_off: float

    def locate(self, crowd: Crowd, visit: Ints) -> Bearings:
        distance, direction = self.route.at(crowd.position)
        edge = self.route.enclosing(_STANDING_ROOM * np.count_nonzero(visit == ATTENDING), self.stand_off)
        stalled = stalled_within(max(NEAR, edge + EDGE), distance, direction, crowd.velocity, crowd.pace)
        urge = np.clip((distance - edge) / _CLOSING_TIME, 0, crowd.pace)
        return Bearings(distance, direction, stalled | (distance <= edge), urge)


@kernel
def straight_to(position: Floats, x: float, y: float) -> tuple[Floats, Floats]:
    """The distance and the straight direction from each position to a point."""
    distance, direction = np.empty(len(position)), np.empty_like(position)
    for i in range(len(position)):
        dx, dy = x - position[i, 0], y - position[i, 1]
        distance[i] = max(math.sqrt(dx * dx + dy * dy), 1e-9)
        direction[i, 0], direction[i, 1] = dx / distance[i], dy / distance[i]
    return distance, direction


@kernel
def stalled_within(near: float, distance: Floats, direction: Floats, velocity: Floats, pace: Floats) -> Bools:
    """Who is `near`, and makes next to no headway along `direction`."""
    headway = velocity[:, 0] * direction[:, 0] + velocity[:, 1] * direction[:, 1]
    return (distance <= near) & (headway < STALLED * pace)

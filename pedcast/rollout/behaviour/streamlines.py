"""Steering round a cluster at the wall of a corridor (Kwak, Jo, Luttinen and Kosonen 2017).

The cluster stands at (x, 0), on the wall y = 0. People follow the lines of ψ = v_0·y·(1 − r_c/D), where D is
their distance from that point; the half circle D = r_c is one of these lines.
"""

import math

import numpy as np
from numpy.random import Generator

from pedcast.rollout.behaviour.joining import EDGE, Approach, stalled_within, straight_to
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.protocols import Model
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import inline, kernel

STRIP = 0.4  # m


class Cluster:
    """The audience of an attraction at (x, 0), as a site for `Joining`. `Streamlines` keeps its radius."""

    def __init__(self, x: float, *, fixed_radius: float | None = None, body: float = 0.0) -> None:
        self.body = float(body)  # m: an attendee fills the strips within this of their centre
        self.x, self.is_fixed, self.radius = float(x), fixed_radius is not None, float(fixed_radius or 0)

    def locate(self, crowd: Crowd, visit: Ints) -> Approach:
        distance, direction = straight_to(crowd.position, self.x, 0.0)
        # Progress is taken along the streamline, which is everyone's heading until `Joining` changes it.
        arrived = stalled_within(self.radius + EDGE, distance, crowd.heading, crowd.velocity, crowd.pace)
        return Approach(distance, direction, arrived, crowd.pace)


class Streamlines:
    """Turns each heading along the corridor into the streamline that runs the same way."""

    def __init__(self, locomotion: Model, cluster: Cluster) -> None:
        self.locomotion, self.cluster = locomotion, cluster

    @property
    def dt(self) -> float:
        return self.locomotion.dt

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self.locomotion.start(crowd, world, rng)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        if not self.cluster.is_fixed:
            self.cluster.radius = cluster_radius(crowd.position, crowd["attending"], self.cluster.body)
        _steer(crowd.position, crowd.heading, self.cluster.x, self.cluster.radius)
        return self.locomotion.velocities(crowd, world)


@kernel
def cluster_radius(position: Floats, attending: Bools, body: float) -> float:
    """r_c: the width of the strips along the wall that hold an attendee, up to the first that holds none."""
    held = np.zeros(2 * len(position) + 2, np.bool_)
    for y in position[:, 1][attending]:
        held[max(int((y - body) / STRIP), 0) : int((y + body) / STRIP) + 1] = True
    strips = 0
    while strips < len(held) and held[strips]:
        strips += 1
    return STRIP * strips


@inline
def streamline(x: float, y: float, radius: float) -> tuple[float, float]:
    """e_0 ∝ (1 − r_c·X²/D³, −r_c·X·y/D³) at length one, towards +x. X = `x` counts from the cluster."""
    squared = x * x + y * y + 1e-18
    bend = radius * x / (squared * math.sqrt(squared))
    ex, ey = 1 - bend * x, -bend * y
    length = max(math.sqrt(ex * ex + ey * ey), 1e-12)
    return ex / length, ey / length


@kernel
def _steer(position: Floats, heading: Floats, centre: float, radius: float) -> None:
    for i in range(len(position)):
        ex, ey = streamline(position[i, 0] - centre, position[i, 1], radius)
        sign = math.copysign(1.0, heading[i, 0])
        heading[i, 0], heading[i, 1] = sign * ex, sign * ey

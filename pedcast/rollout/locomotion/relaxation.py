"""What the attention model's social forces share: dv/dt = (v0·e − v)/τ + forces, in short sub-steps."""

import math
from functools import partial
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import Field

from pedcast.features.neighbours import Neighbours, find_neighbours, grid_people
from pedcast.geometry.walls import DISTANCE, EXIT, NEAR_X, NEAR_Y, WallIndex, edges_near
from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats
from pedcast.support.jit import inline, kernel
from pedcast.support.parallel.threads import for_blocks
from pedcast.support.settings import Settings

SUB_STEPS = 5
SUB_STEP = 1 / 60  # s
REACH = 5.6  # m within which people and walls count
CONTACT = 5000 / 80  # 1/s²: κ over the mass, times the overlap

Positive = Annotated[float, Field(gt=0)]
Strength = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class Motion(NamedTuple):
    """Everyone, part of the way through a step."""

    start: Floats  # positions when the step began
    moved: Floats  # since then
    velocity: Floats
    heading: Floats


class Relaxation:
    """On its own, people walk through each other. A subclass adds the forces in `push`."""

    class Forces(Settings):
        relaxation_time: Annotated[float, Field(ge=SUB_STEP)] = 0.5  # τ, s
        top_speed: Positive = 2.0  # m/s
        radius: Positive = 0.3  # R, m
        wall_scale: Strength = 0.5

    dt = SUB_STEPS * SUB_STEP

    def __init__(self, forces: Any = None) -> None:
        self.forces: Any = forces or self.Forces()

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        # The loop keeps the mean velocity over a step. This is the velocity at its end minus that.
        crowd.declare("velocity_gain", shape=(2,))

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        count, led, gain = len(crowd), crowd.replayed, crowd["velocity_gain"]
        velocity = np.where(led[:, None], crowd.replay_velocity, crowd.velocity + gain)
        motion = Motion(crowd.position, np.zeros((count, 2)), velocity, crowd.heading)
        pushes, push = np.zeros((count, 2)), None
        if type(self).push is not Relaxation.push:
            walls, grid = world.walls(REACH), grid_people(motion.start, world)
            neighbours = find_neighbours(grid, walls, motion.start, slice(0, count), REACH)
            push = partial(self.push, motion, neighbours, walls, pushes)
        drive = crowd.desired_speed, self.forces.relaxation_time, self.forces.top_speed
        for _ in range(SUB_STEPS):
            if push is not None:
                for_blocks(count, push)
            _integrate(motion.moved, velocity, motion.heading, pushes, led, *drive)
        mean = motion.moved / self.dt
        gain[:] = velocity - mean
        return mean

    def push(
        self, motion: Motion, neighbours: Neighbours, walls: WallIndex, out: Floats, rows: slice
    ) -> None:
        """Write the accelerations that people and walls give to `rows`."""


@kernel
def _integrate(
    moved: Floats,
    velocity: Floats,
    heading: Floats,
    pushes: Floats,
    led: Bools,
    desired: Floats,
    tau: float,
    top_speed: float,
) -> None:
    for i in range(len(moved)):
        vx, vy = velocity[i, 0], velocity[i, 1]
        if not led[i]:
            vx += SUB_STEP * ((desired[i] * heading[i, 0] - vx) / tau + pushes[i, 0])
            vy += SUB_STEP * ((desired[i] * heading[i, 1] - vy) / tau + pushes[i, 1])
            scale = top_speed / max(math.sqrt(vx * vx + vy * vy), top_speed)
            vx, vy = vx * scale, vy * scale
        velocity[i, 0], velocity[i, 1] = vx, vy
        moved[i, 0] += SUB_STEP * vx
        moved[i, 1] += SUB_STEP * vy


@inline
def facing(motion: Motion, i: int) -> tuple[float, float, float]:
    """The direction of motion, or the heading of someone at rest, and the speed."""
    vx, vy = motion.velocity[i, 0], motion.velocity[i, 1]
    speed = math.sqrt(vx * vx + vy * vy)
    if speed < 1e-6:
        return motion.heading[i, 0], motion.heading[i, 1], speed
    return vx / speed, vy / speed, speed


@inline
def offset_to(motion: Motion, neighbours: Neighbours, i: int, entry: int) -> tuple[float, float, float]:
    """p = r_j − r_i as it is now, and its length."""
    j = neighbours.person[entry]
    px = neighbours.delta[entry, 0] + motion.moved[j, 0] - motion.moved[i, 0]
    py = neighbours.delta[entry, 1] + motion.moved[j, 1] - motion.moved[i, 1]
    if px == 0.0 and py == 0.0:  # two people on one spot part along x
        px = 1e-6 if j > i else -1e-6
    return px, py, math.sqrt(px * px + py * py)


@inline
def anisotropy(behind: float, cosine: float) -> float:
    """w = λ + (1 − λ)(1 + cos γ)/2."""
    return behind + (1 - behind) * (1 + cosine) / 2


@inline
def nearest_wall(walls: WallIndex, motion: Motion, i: int, near: Floats) -> tuple[float, float, float]:
    """The unit vector away from the nearest wall, and its distance; zero and `REACH` if there is none."""
    x, y = motion.start[i, 0] + motion.moved[i, 0], motion.start[i, 1] + motion.moved[i, 1]
    nx, ny, least = 0.0, 0.0, REACH
    for edge in range(edges_near(walls, x, y, REACH, near)):
        if near[edge, EXIT] < 0 and 0.0 < near[edge, DISTANCE] < least:
            least = near[edge, DISTANCE]
            nx, ny = -near[edge, NEAR_X] / least, -near[edge, NEAR_Y] / least
    return nx, ny, least

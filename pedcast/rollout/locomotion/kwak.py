"""The social force model of Kwak, Jo, Luttinen and Kosonen (2013, 2015, 2017), for a straight corridor.

    a_i = (v_d·e_i − v_i)/τ + Σ_j (ω·f_ij + g_ij) + Σ_walls f_B + Σ_points f_A

The corridor runs along x. The terms are in `kwak_forces` and `attractive_force`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from pedcast.geometry.sliding import MARGIN
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.attractive_force import (
    NO_ATTRACTION,
    AttractiveForce,
    PullTable,
    add_attraction,
)
from pedcast.rollout.locomotion.kwak_forces import Parameters, pair_forces, wall_force
from pedcast.routing.world import World
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError
from pedcast.support.jit import kernel

STEP = 0.05  # s
PACE = 1.2  # v_0, m/s

ATTRACTIVE_FORCE = Parameters()
JOINING = Parameters(radius=0.25, stiffness=62.5, friction=0.0)
JAMMING = Parameters(
    reach=0.3,
    stride=2.5,
    stiffness=0.0,
    friction=0.0,
    wall_strength=6.0,
    wall_reach=0.3,
    wall_offset=0.2,
    behind=0.5,
    attendee_behind=0.25,
    collision_horizon=0.5,
)

Integrator = Literal["new_velocity", "old_velocity"]  # the velocity that moves a person during a step


class Disc(NamedTuple):
    """An obstacle that repels like a wall."""

    x: float
    y: float
    radius: float


@dataclass(frozen=True, eq=False)
class Kwak:
    """The column `momentum` is the velocity at the end of the last step; `crowd.velocity` is its mean."""

    parameters: Parameters
    integrator: Integrator = "new_velocity"
    substeps: int = 1  # steps of 0.05 s over which the headings and desired speeds are held
    attraction: AttractiveForce = NO_ATTRACTION
    obstacle: Disc | None = None

    @property
    def dt(self) -> float:
        return STEP * self.substeps

    @cached_property
    def _pull(self) -> PullTable:
        return self.attraction.table(self.parameters.radius)

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        walls, area = world.plan.walls, world.plan.area
        if len(walls) != 2 or (walls[:, 1] != walls[:, 3]).any() or not area.equals(area.envelope):
            raise InputError(
                "Kwak's model needs a straight corridor along x. Use social_force on other plans."
            )
        crowd.declare("momentum", shape=(2,))
        crowd.declare("attending", dtype=bool)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        p, sides = self.parameters, world.plan.walls[:, 1].tolist()
        np.copyto(crowd["momentum"], crowd.velocity, where=crowd.age[:, None] == 0)
        return _advance(
            p,
            self._pull,
            self.obstacle or Disc(0.0, 0.0, 0.0),
            (min(sides), max(sides), float(world.period or math.inf)),
            crowd.position,
            crowd["momentum"],
            crowd.heading,
            crowd.desired_speed,
            np.where(crowd["attending"], p.attendee_behind, p.behind),
            self.substeps,
            self.integrator == "old_velocity",
        )


@kernel
def _advance(
    p: Parameters,
    pull: PullTable,
    obstacle: Disc,
    corridor: tuple[float, float, float],
    position: Floats,
    velocity: Floats,
    heading: Floats,
    desired_speed: Floats,
    behind: Floats,
    substeps: int,
    moves_with_old: bool,
) -> Floats:
    """Bring `velocity` up to date in place, and return the mean velocity over the steps."""
    low, high, period = corridor
    x, y, vx, vy = position[:, 0].copy(), position[:, 1].copy(), velocity[:, 0], velocity[:, 1]
    moved = np.zeros_like(position)
    order = np.argsort(x)
    for _ in range(substeps):
        _sort_again(order, x)
        along, across = x[order], y[order]
        force, attainable = pair_forces(p, along, across, vx[order], vy[order], behind[order], period)
        add_attraction(pull, along, across, period, force)
        for rank, i in enumerate(order):
            speed = min(desired_speed[i], attainable[rank])
            ax = force[rank, 0] + (speed * heading[i, 0] - vx[i]) / p.relaxation
            ay = force[rank, 1] + (speed * heading[i, 1] - vy[i]) / p.relaxation
            ay += wall_force(p, y[i] - low) - wall_force(p, high - y[i])
            if obstacle.radius > 0:
                dx, dy = x[i] - obstacle.x, y[i] - obstacle.y
                distance = math.sqrt(dx * dx + dy * dy)
                push = wall_force(p, distance - obstacle.radius) / distance
                ax, ay = ax + push * dx, ay + push * dy
            new_x, new_y = vx[i] + ax * STEP, vy[i] + ay * STEP
            scale = min(p.fastest / math.sqrt(new_x * new_x + new_y * new_y), 1.0)
            new_x, new_y = scale * new_x, scale * new_y
            dx, dy = (vx[i] * STEP, vy[i] * STEP) if moves_with_old else (new_x * STEP, new_y * STEP)
            if not low + MARGIN <= y[i] + dy <= high - MARGIN:
                dy, new_y = min(max(y[i] + dy, low + MARGIN), high - MARGIN) - y[i], 0.0
            x[i], y[i], vx[i], vy[i] = x[i] + dx, y[i] + dy, new_x, new_y
            if period < math.inf and not 0 <= x[i] < period:
                x[i] %= period
            moved[i, 0] += dx
            moved[i, 1] += dy
    return moved / (substeps * STEP)


@kernel
def _sort_again(order: np.ndarray, x: Floats) -> None:
    """An insertion sort, as few people change places in one step."""
    for rank in range(1, len(order)):
        person, at = order[rank], rank
        while at > 0 and x[order[at - 1]] > x[person]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = person

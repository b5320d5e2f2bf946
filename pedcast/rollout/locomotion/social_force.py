"""The social force model: dv/dt = (v⁰e − v)/τ + the forces of a law from `force_laws`.

e is `crowd.heading` and v⁰ is `crowd.desired_speed`.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.extending import overload_method
from numpy.random import Generator
from pydantic import create_model

from pedcast.features.neighbours import Neighbours, find_neighbours, grid_people
from pedcast.geometry.walls import (
    DISTANCE,
    EXIT,
    NEAR_X,
    NEAR_Y,
    WallIndex,
    edge_buffer,
    edges_near,
    is_hidden,
)
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.force_laws import (
    MOST_WALLS,
    VX,
    VY,
    ForceLaw,
    Helbing,
    Load,
    Stepping,
    Surroundings,
    X,
    Y,
)
from pedcast.routing.routes import unit
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel
from pedcast.support.parallel.threads import BLOCK, for_blocks
from pedcast.support.settings import Settings

Law = TypeVar("Law", bound=tuple)

_SAME_WALL = 0.25  # cosine of 75°: wall points in directions nearer than that are one wall
_SLOWEST = 0.1  # m/s: the least desired speed in a forecast

# The result of `pedcast study social_force_calibration`.
CALIBRATED: dict[str, float] = {
    "radius": 0.173,
    "strength": 70.2,
    "range": 0.296,
    "wall_strength": 106.0,
    "wall_range": 0.0839,
    "relaxation": 0.416,
    "rear_weight": 0.184,
    "shortcut": 0.429,
    "entry_gain": 0.56,
    "speed": 0.641,
    "speed_spread": 0.0,
}


def published(**overrides: Any) -> "HelbingForce":
    """The model `social_force_published`, with any of the parameters of `Helbing` changed."""
    return HelbingForce(with_values(Helbing(), overrides))


def calibrated(**overrides: Any) -> "HelbingForce":
    """The model `social_force`, likewise."""
    return published(**CALIBRATED | overrides)


def with_values(law: Law, values: Mapping[str, Any], prefix: str = "") -> Law:
    """`law` with a user's `values`, checked against the limits in its annotations."""
    kind: Any = type(law)
    fields: Any = {name: (kind.__annotations__[name], getattr(law, name)) for name in kind._fields}
    return kind(**dict(create_model(kind.__name__, __base__=Settings, **fields).parse(values, prefix)))


class SocialForce:
    """Steps a crowd under one force law."""

    def __init__(self, law: ForceLaw) -> None:
        self.law, self.stepping = law, law.stepping
        self.dt = self.stepping.dt

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        crowd.declare("radius", fill=self.law.radius)
        # The velocity at the end of a step minus its mean. As a difference, it survives a wall's correction.
        crowd.declare("velocity_surplus", shape=(2,))

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        return self._step(crowd, world, crowd.heading)

    def _step(self, crowd: Crowd, world: World, heading: Floats) -> Floats:
        stepping, count, positions, replayed = self.stepping, len(crowd), crowd.position, crowd.replayed
        walls = world.walls(max(stepping.reach, stepping.wall_reach))
        grid = grid_people(positions, world) if stepping.reach else None
        states = np.zeros((2, count, 4))  # sub-steps read one and write the other in turn
        velocity = crowd.velocity + crowd["velocity_surplus"]
        states[0, :, VX:] = np.where(replayed[:, None], crowd.replay_velocity, velocity)
        blocks: dict[int, Surroundings] = {}

        def look_around(rows: slice) -> None:
            if grid is None:
                near = Neighbours(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 2)))
            else:
                near = find_neighbours(grid, walls, positions[rows], rows, stepping.reach)
            felt = feel_walls(
                walls, positions[rows], crowd.target[rows], stepping.wall_reach, stepping.exits_push
            )
            blocks[rows.start] = Surroundings(rows.start, near, felt, states[0], heading, crowd["radius"])

        def advance(sub_steps: tuple[int, int], rows: slice) -> None:
            _advance(self.law, stepping, blocks[rows.start], states, crowd.desired_speed, replayed, sub_steps)

        for_blocks(count, look_around)
        together = stepping.sub_steps if count <= BLOCK else 1  # blocks must keep in step with each other
        for first in range(0, stepping.sub_steps, together):
            for_blocks(count, partial(advance, (first, first + together)))
        end = states[stepping.sub_steps % 2]
        mean = end[:, :VX] / self.dt
        crowd["velocity_surplus"][:] = end[:, VX:] - mean
        return mean


class HelbingForce(SocialForce):
    """Helbing's law also draws each body's size, and a pace for those who come from a recording."""

    law: Helbing

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        super().start(crowd, world, rng)
        self._rng = rng

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        law, heading = self.law, crowd.heading
        if len(new := np.flatnonzero(crowd.age == 0)):
            crowd["radius"][new] = law.radius * (1 + law.radius_spread * self._rng.uniform(-1, 1, len(new)))
            seen = new[np.isfinite(crowd.entry_speed[new])]
            pace = self._rng.normal(law.speed + law.entry_gain * crowd.entry_speed[seen], law.speed_spread)
            crowd.pace[seen] = np.maximum(pace, _SLOWEST)
        if law.shortcut:
            heading = unit(heading + law.shortcut * (crowd.shortest - heading))
        return self._step(crowd, world, heading)


@overload_method(types.BaseNamedTuple, "push", jit_options={"error_model": "numpy", "forceinline": True})
def _compile_push(self, around: Surroundings, row: int, load: Load) -> Any:  # type: ignore[no-untyped-def]
    """Lets a kernel call `law.push`, which numba does not know of a named tuple. Signatures must match."""
    return self.instance_class.push


@kernel
def _advance(
    law: ForceLaw,
    stepping: Stepping,
    block: Surroundings,
    states: Floats,
    desired_speed: Floats,
    replayed: Bools,
    sub_steps: tuple[int, int],
) -> None:
    """Take a block through a range of sub-steps, by semi-implicit Euler.

    Relaxation and friction are implicit in the person's own velocity, so they are stable at any strength.
    """
    h, tau, heading = stepping.dt / stepping.sub_steps, stepping.relaxation, block.heading
    for sub_step in range(*sub_steps):
        before, after = states[sub_step % 2], states[1 - sub_step % 2]
        around = Surroundings(block.first, block.neighbours, block.walls, before, heading, block.radius)
        for row in range(len(block.walls)):
            i = block.first + row
            vx, vy, desired = before[i, VX], before[i, VY], desired_speed[i]
            if not replayed[i]:
                drive = Load(
                    desired * heading[i, 0] / tau, desired * heading[i, 1] / tau, 1 / tau, 0.0, 1 / tau, 0.0
                )
                load = law.push(around, row, drive)
                # Someone put deep into others meets springs too stiff for the sub-step. More inertia keeps
                # the scheme stable there, and moves no equilibrium.
                inertia = max(1.0, h * h * load.spring)
                xx, xy, yy = inertia + h * load.drag_xx, h * load.drag_xy, inertia + h * load.drag_yy
                px, py = inertia * vx + h * load.x, inertia * vy + h * load.y
                determinant = xx * yy - xy * xy
                vx, vy = (yy * px - xy * py) / determinant, (xx * py - xy * px) / determinant
                speed = math.sqrt(vx * vx + vy * vy)
                limit = max(stepping.top_speed, desired * stepping.allows_desired)
                if speed > limit:
                    vx, vy = vx * limit / speed, vy * limit / speed
            after[i, X], after[i, Y] = before[i, X] + h * vx, before[i, Y] + h * vy
            after[i, VX], after[i, VY] = vx, vy


@kernel
def feel_walls(walls: WallIndex, positions: Floats, exits: Ints, reach: float, exits_push: bool) -> Floats:
    """The offset to the nearest point of each distinct wall within `reach`, (n, 4, 2), padded with NaN.

    A wall pushes once, however many edges it is drawn with. A person's own exit is never a wall.
    """
    near = edge_buffer(walls)
    felt = np.full((len(positions), MOST_WALLS, 2), np.nan)
    spent = np.empty(len(near), np.bool_)
    for i in range(len(positions)):
        count = edges_near(walls, positions[i, 0], positions[i, 1], reach, near)
        for edge in range(count):
            is_open = near[edge, EXIT] == exits[i] if exits_push else near[edge, EXIT] >= 0
            spent[edge] = is_open or near[edge, DISTANCE] == 0.0
        found = 0
        while found < MOST_WALLS:
            best = -1
            for edge in range(count):
                if not spent[edge] and (best < 0 or near[edge, DISTANCE] < near[best, DISTANCE]):
                    best = edge
            if best < 0:
                break
            spent[best] = True
            x, y = near[best, NEAR_X], near[best, NEAR_Y]
            if is_hidden(near, count, 0.999 * x, 0.999 * y):
                continue
            felt[i, found, 0], felt[i, found, 1] = x, y
            found += 1
            for edge in range(count):
                alignment = x * near[edge, NEAR_X] + y * near[edge, NEAR_Y]
                spent[edge] |= alignment > _SAME_WALL * near[best, DISTANCE] * near[edge, DISTANCE]
    return felt

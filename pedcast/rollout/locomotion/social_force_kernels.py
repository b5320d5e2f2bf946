"""The inner loops of the social force model. Forces are per kilogram throughout."""

import math
from typing import NamedTuple

import numpy as np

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
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel

_MOST_WALLS = 4  # no more directions fit round a person at the angle below
_SAME_WALL = 0.25  # cosine of 75°: wall points in directions nearer than that are one wall

# Columns of `state`, which changes with every sub-step, and of `traits`, which does not.
X, Y, VX, VY = range(4)  # X and Y count from the start of the step
RADIUS, HEADING_X, HEADING_Y, SPEED = range(4)


class Law(NamedTuple):
    step: float  # s, of one sub-step
    relaxation: float
    strength: float
    range: float
    wall_strength: float
    wall_range: float
    stiffness: float
    friction: float
    rear_weight: float
    max_speed: float


@kernel
def feel_walls(walls: WallIndex, positions: Floats, exits: Ints, reach: float) -> Floats:
    """The offset to the nearest point of each distinct wall within `reach`, (n, 4, 2), padded with NaN.

    A wall pushes once, however many edges it is drawn with.
    """
    near = edge_buffer(walls)
    felt = np.full((len(positions), _MOST_WALLS, 2), np.nan)
    spent = np.empty(len(near), np.bool_)
    for i in range(len(positions)):
        count = edges_near(walls, positions[i, 0], positions[i, 1], reach, near)
        for edge in range(count):
            spent[edge] = near[edge, EXIT] == exits[i] or near[edge, DISTANCE] == 0.0
        found = 0
        while found < _MOST_WALLS:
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


@kernel
def sub_step(
    before: Floats,
    after: Floats,
    traits: Floats,
    led: Bools,
    first: int,
    offsets: Ints,
    person: Ints,
    delta: Floats,
    felt: Floats,
    constants: Floats,
) -> None:
    """Advance the rows from `first` on, whose neighbours and walls are given, by semi-implicit Euler.

    Relaxation and friction are implicit in the person's own velocity, so they are stable at any strength.
    `constants` is a `Law` as an array, which is cheaper to pass.
    """
    h, relaxation, strength, extent, wall_strength, wall_range, k, kappa, rear, max_speed = constants
    for row in range(len(felt)):
        i = first + row
        vx, vy = before[i, VX], before[i, VY]
        if not led[i]:
            ex, ey = traits[i, HEADING_X], traits[i, HEADING_Y]
            fx, fy = traits[i, SPEED] * ex / relaxation, traits[i, SPEED] * ey / relaxation
            xx, xy, yy = 1 / relaxation, 0.0, 1 / relaxation  # drag on the own velocity
            spring = 0.0
            people = offsets[row + 1] - offsets[row]
            for other in range(people + _MOST_WALLS):
                if other < people:
                    entry = offsets[row] + other
                    j = person[entry]
                    nx = delta[entry, 0] + before[j, X] - before[i, X]
                    ny = delta[entry, 1] + before[j, Y] - before[i, Y]
                    distance = math.sqrt(nx * nx + ny * ny)
                    if distance == 0.0:  # two people on one spot part along x
                        nx, distance = (1e-9 if j > i else -1e-9), 1e-9
                    nx, ny = nx / distance, ny / distance
                    overlap = traits[i, RADIUS] + traits[j, RADIUS] - distance
                    weight = rear + (1 - rear) * (1 + nx * ex + ny * ey) / 2
                    push = weight * strength * math.exp(overlap / extent)
                    spring += push / extent
                    other_vx, other_vy = before[j, VX], before[j, VY]
                else:
                    nx, ny = felt[row, other - people, 0], felt[row, other - people, 1]
                    if math.isnan(nx):
                        break
                    distance = math.sqrt(nx * nx + ny * ny)
                    nx, ny = nx / distance, ny / distance
                    # For the length of a step, a wall is its tangent.
                    overlap = traits[i, RADIUS] - max(distance - nx * before[i, X] - ny * before[i, Y], 0.0)
                    push = wall_strength * math.exp(overlap / wall_range)
                    spring += push / wall_range
                    other_vx = other_vy = 0.0
                if overlap > 0:
                    push += k * overlap
                    spring += k
                    grip = kappa * overlap
                    drag = grip * (other_vy * nx - other_vx * ny)
                    fx, fy = fx - drag * ny, fy + drag * nx
                    xx, xy, yy = xx + grip * ny * ny, xy - grip * nx * ny, yy + grip * nx * nx
                fx, fy = fx - push * nx, fy - push * ny
            # Someone put deep into others meets springs too stiff for the sub-step. More inertia keeps the
            # scheme stable there, and moves no equilibrium.
            inertia = max(1.0, h * h * spring)
            xx, xy, yy = inertia + h * xx, h * xy, inertia + h * yy
            px, py = inertia * vx + h * fx, inertia * vy + h * fy
            determinant = xx * yy - xy * xy
            vx, vy = (yy * px - xy * py) / determinant, (xx * py - xy * px) / determinant
            speed, limit = math.sqrt(vx * vx + vy * vy), max(max_speed, traits[i, SPEED])
            if speed > limit:
                vx, vy = vx * limit / speed, vy * limit / speed
        after[i, X], after[i, Y] = before[i, X] + h * vx, before[i, Y] + h * vy
        after[i, VX], after[i, VY] = vx, vy

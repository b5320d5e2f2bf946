"""Steps that slide along walls and never cross them."""

import math

import numpy as np

from pedcast.geometry.walls import (
    AX,
    AY,
    BX,
    BY,
    EXIT,
    WallIndex,
    edge_buffer,
    edges_near,
    meeting,
    nearest_point,
)
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel

MARGIN = 0.03  # m between a centre and a wall; recorded heads come about this close
_ATTEMPTS = 4  # a corner takes two


@inline
def first_met(near: Floats, count: int, dx: float, dy: float) -> tuple[int, float]:
    """The row of `edges_near` that a step meets first, or -1, and the share of the step up to there."""
    first, share = -1, math.inf
    for edge in range(count):
        at = meeting(near, edge, dx, dy)
        if at <= 1.0 and at < share:
            first, share = edge, at
    return first, share


@kernel
def slide(walls: WallIndex, positions: Floats, steps: Floats, exits: Ints, margin: float) -> Floats:
    """Shorten `steps` in place where they would end within `margin` of a wall, or behind one.

    Every edge is a wall but those of the person's own exit. Returns the share of each step at which it
    passes that exit, or infinity.
    """
    near = edge_buffer(walls)
    leaves_at = np.empty(len(positions))
    for i in range(len(positions)):
        steps[i, 0], steps[i, 1], leaves_at[i] = slide_one(
            walls, positions[i, 0], positions[i, 1], steps[i, 0], steps[i, 1], exits[i], margin, near
        )
    return leaves_at


@inline
def slide_one(
    walls: WallIndex, x: float, y: float, dx: float, dy: float, own_exit: int, margin: float, near: Floats
) -> tuple[float, float, float]:
    """`slide` for one step: its two parts, and the share up to the exit."""
    radius = math.sqrt(dx * dx + dy * dy) + 3 * margin
    count = edges_near(walls, x, y, radius, near)
    if count == 0:
        return dx, dy, math.inf
    edge, share = first_met(near, count, dx, dy)
    for _ in range(_ATTEMPTS):
        if edge < 0:
            dx, dy, moved = _keep_margin(near, count, own_exit, dx, dy, margin)
            if not moved:
                break
        elif near[edge, EXIT] == own_exit:
            break
        else:
            dx, dy = _onto_wall(near, edge, dx, dy, margin)
        edge, share = first_met(near, count, dx, dy)
    if edge >= 0 and near[edge, EXIT] == own_exit:
        return dx, dy, share
    if edge >= 0 or dx * dx + dy * dy > radius * radius:
        return 0.0, 0.0, math.inf  # wedged in a sharp corner
    return dx, dy, math.inf


@inline
def _onto_wall(near: Floats, edge: int, dx: float, dy: float, margin: float) -> tuple[float, float]:
    along_x, along_y = near[edge, BX] - near[edge, AX], near[edge, BY] - near[edge, AY]
    length = math.sqrt(along_x * along_x + along_y * along_y)
    inward_x, inward_y = -along_y / length, along_x / length
    depth = margin - ((dx - near[edge, AX]) * inward_x + (dy - near[edge, AY]) * inward_y)
    return dx + depth * inward_x, dy + depth * inward_y


@inline
def _keep_margin(
    near: Floats, count: int, own_exit: int, dx: float, dy: float, margin: float
) -> tuple[float, float, bool]:
    least, wall_x, wall_y = margin * (1 - 1e-6), 0.0, 0.0
    for edge in range(count):
        if near[edge, EXIT] != own_exit:
            x, y = nearest_point(
                near[edge, AX] - dx, near[edge, AY] - dy, near[edge, BX] - dx, near[edge, BY] - dy
            )
            distance = math.sqrt(x * x + y * y)
            if 0.0 < distance < least:
                least, wall_x, wall_y = distance, x / distance, y / distance
    return dx - (margin - least) * wall_x, dy - (margin - least) * wall_y, wall_x != 0.0 or wall_y != 0.0

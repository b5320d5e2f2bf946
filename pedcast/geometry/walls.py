"""A grid over the outline, so that a query costs the same however large the plan is."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from pedcast.geometry.plan import Plan
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import allocating, inline, kernel

_MOST_CELLS = 200_000
NO_OPENING = -2  # in place of an exit's index: every edge is a wall
EVERY_OPENING = -3  # likewise: no exit is a wall

# Columns of a row that `edges_near` writes: both ends and the nearest point, all relative to the person.
AX, AY, BX, BY, NEAR_X, NEAR_Y, DISTANCE, EXIT = range(8)


class WallIndex(NamedTuple):
    """For each cell, the edges within `reach` of it, nearest first."""

    edges: Floats  # (edges, 5): both ends, and the exit or -1
    x0: float
    y0: float
    cell: float
    columns: int
    rows: int
    offsets: Ints  # cell k lists members[offsets[k]:offsets[k + 1]]
    members: Ints
    gaps: Floats  # per member: no point of the cell is nearer to that edge than this
    longest: int  # the length of the longest list


def index_walls(plan: Plan, reach: float) -> WallIndex:
    """An index for queries up to `reach` metres, which may be infinite."""
    x0, y0, x1, y1 = plan.area.bounds
    extent = math.hypot(x1 - x0, y1 - y0)
    reach = min(reach, extent)
    cell = max(1.0, reach / 5, math.sqrt((x1 - x0) * (y1 - y0) / _MOST_CELLS))
    columns, rows = int((x1 - x0) / cell) + 1, int((y1 - y0) / cell) + 1
    row, column = np.divmod(np.arange(rows * columns), columns)
    centres = shapely.points(x0 + (column + 0.5) * cell, y0 + (row + 0.5) * cell)
    lines = shapely.linestrings(plan.edges.reshape(-1, 2, 2))
    half_diagonal = cell / math.sqrt(2)
    cells, members = shapely.STRtree(lines).query(centres, "dwithin", reach + half_diagonal)
    gaps = shapely.distance(centres[cells], lines[members]) - half_diagonal
    order = np.lexsort((gaps, cells))
    counts = np.bincount(cells, minlength=rows * columns)
    offsets = np.concatenate([[0], np.cumsum(counts)])
    edges = np.column_stack([plan.edges, plan.edge_exit])
    return WallIndex(
        edges, x0, y0, cell, columns, rows, offsets, members[order], gaps[order], int(counts.max())
    )


@allocating
def edge_buffer(walls: WallIndex) -> Floats:
    """Room for any answer of `edges_near`."""
    return np.empty((walls.longest, 8))


@inline
def nearest_point(ax: float, ay: float, bx: float, by: float) -> tuple[float, float]:
    """The point of a segment that is nearest to the origin."""
    dx, dy = bx - ax, by - ay
    share = min(max(-(ax * dx + ay * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    return ax + share * dx, ay + share * dy


@inline
def edges_near(walls: WallIndex, x: float, y: float, radius: float, out: Floats) -> int:
    """Write the edges within `radius` that face the point into `out`, and return how many there are.

    An edge that faces away is always hidden behind one that does not.
    """
    column = min(max(int((x - walls.x0) / walls.cell), 0), walls.columns - 1)
    row = min(max(int((y - walls.y0) / walls.cell), 0), walls.rows - 1)
    cell = row * walls.columns + column
    count = 0
    for member in range(walls.offsets[cell], walls.offsets[cell + 1]):
        if walls.gaps[member] > radius:
            break
        edge = walls.members[member]
        ax, ay = walls.edges[edge, 0] - x, walls.edges[edge, 1] - y
        bx, by = walls.edges[edge, 2] - x, walls.edges[edge, 3] - y
        if ax * by - ay * bx < -1e-12:
            continue
        near_x, near_y = nearest_point(ax, ay, bx, by)
        distance = math.sqrt(near_x * near_x + near_y * near_y)
        if distance <= radius:
            out[count, AX], out[count, AY], out[count, BX], out[count, BY] = ax, ay, bx, by
            out[count, NEAR_X], out[count, NEAR_Y] = near_x, near_y
            out[count, DISTANCE], out[count, EXIT] = distance, walls.edges[edge, 4]
            count += 1
    return count


@inline
def meeting(near: Floats, edge: int, dx: float, dy: float) -> float:
    """The multiple of `(dx, dy)` at which a ray from the person meets a row of `edges_near`, or infinity."""
    ax, ay, bx, by = near[edge, AX], near[edge, AY], near[edge, BX], near[edge, BY]
    past_start, before_end = ax * dy - ay * dx, dx * by - dy * bx
    # The slack closes the joint between two edges to a ray that hits it exactly.
    if past_start < -1e-12 or before_end < -1e-12 or past_start + before_end <= 0.0:
        return math.inf
    return (ax * by - ay * bx) / (past_start + before_end)


@inline
def is_hidden(near: Floats, count: int, dx: float, dy: float) -> bool:
    """Whether one of the first `count` rows of `edges_near` lies between the person and this offset."""
    hidden = False
    for edge in range(count):
        hidden |= meeting(near, edge, dx, dy) < 1.0
    return hidden


@kernel
def clearance(walls: WallIndex, points: Floats, open_exit: int, most: float) -> Floats:
    """Each point's distance from the nearest edge that is not of `open_exit`, up to `most`."""
    near = edge_buffer(walls)
    distances = np.empty(len(points))
    for i in range(len(points)):
        distances[i] = most
        for edge in range(edges_near(walls, points[i, 0], points[i, 1], most, near)):
            if near[edge, EXIT] != open_exit and (open_exit != EVERY_OPENING or near[edge, EXIT] < 0):
                distances[i] = min(distances[i], near[edge, DISTANCE])
    return distances


@kernel
def in_sight(walls: WallIndex, points: Floats, offsets: Floats) -> np.ndarray:
    """Whether each point sees its `point + offset`, which must be within the reach of the index."""
    near = edge_buffer(walls)
    seen = np.empty(len(points), np.bool_)
    for i in range(len(points)):
        dx, dy = offsets[i, 0], offsets[i, 1]
        count = edges_near(walls, points[i, 0], points[i, 1], math.hypot(dx, dy), near)
        seen[i] = not is_hidden(near, count, dx, dy)
    return seen

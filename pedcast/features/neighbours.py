"""Who is near whom, with no wall between them."""

import math
from typing import NamedTuple

import numpy as np

from pedcast.geometry.walls import WallIndex, edge_buffer, edges_near, is_hidden
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel

_CELL = 0.8  # m
_USUAL = 8  # neighbours within 1 m for whom there is room at first


class PeopleGrid(NamedTuple):
    """People sorted by cell, row by row, so that a stretch of one row is one stretch of memory."""

    x0: float
    y0: float
    cell: float
    columns: int
    rows: int
    offsets: Ints
    person: Ints  # each entry's row in the crowd
    positions: Floats
    fullest: int  # the most people in one cell


class Neighbours(NamedTuple):
    """Observer k sees the entries `offsets[k]:offsets[k + 1]`."""

    offsets: Ints
    person: Ints  # the neighbour's row in the crowd
    delta: Floats  # (entries, 2): the neighbour's position minus the observer's


def grid_people(positions: Floats, world: World | None = None) -> PeopleGrid:
    """Sort people into cells. With their `world`, they are also seen across a link's end or a period."""
    person, positions = (np.arange(len(positions)), positions) if world is None else world.images(positions)
    return PeopleGrid(*_sort_into_cells(positions, person))


def find_neighbours(
    grid: PeopleGrid, walls: WallIndex, positions: Floats, rows: Ints | slice, radius: float
) -> Neighbours:
    """Everyone within `radius` and in sight of the observers at `positions`, except their own `rows`."""
    own = np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
    most = most_neighbours(grid, radius)
    offsets, size, done = (
        np.zeros(len(own) + 1, np.int64),
        min(most, math.ceil(_USUAL * radius**2)) * len(own) + most,
        0,
    )
    found = Neighbours(offsets, np.empty(size, np.int64), np.empty((size, 2)))
    while (done := _find(grid, walls, positions, own, radius, found, done, most)) < len(own):
        found = Neighbours(offsets, np.tile(found.person, 2), np.tile(found.delta, (2, 1)))
    return Neighbours(offsets, found.person[: offsets[-1]], found.delta[: offsets[-1]])


@inline
def most_neighbours(grid: PeopleGrid, radius: float) -> int:
    """Room for any answer of `list_neighbours`."""
    return min((int(2 * radius / grid.cell) + 2) ** 2 * grid.fullest, len(grid.person)) + 1


@kernel
def _sort_into_cells(
    positions: Floats, person: Ints
) -> tuple[float, float, float, int, int, Ints, Ints, Floats, int]:
    count = len(positions)
    x0, y0 = x1, y1 = (positions[0, 0], positions[0, 1]) if count else (0.0, 0.0)
    for i in range(count):
        x0, x1 = min(x0, positions[i, 0]), max(x1, positions[i, 0])
        y0, y1 = min(y0, positions[i, 1]), max(y1, positions[i, 1])
    width, height = x1 - x0, y1 - y0
    cell = max(_CELL, math.sqrt(width * height / (4 * count + 256)))  # a sparse crowd gets few, large cells
    columns, rows = int(width / cell) + 1, int(height / cell) + 1
    cells, offsets, fullest = np.empty(count, np.int64), np.empty(rows * columns + 2, np.int64), 0
    for k in range(len(offsets)):
        offsets[k] = 0
    for i in range(count):
        cells[i] = int((positions[i, 1] - y0) / cell) * columns + int((positions[i, 0] - x0) / cell)
        offsets[cells[i] + 2] += 1
    for k in range(2, len(offsets)):
        fullest = max(fullest, offsets[k])
        offsets[k] += offsets[k - 1]
    sorted_person, sorted_positions = np.empty(count, np.int64), np.empty((count, 2))
    for i in range(count):
        at = offsets[cells[i] + 1]  # it moves on to where the next cell begins
        offsets[cells[i] + 1] += 1
        sorted_person[at] = person[i]
        sorted_positions[at, 0], sorted_positions[at, 1] = positions[i, 0], positions[i, 1]
    return x0, y0, cell, columns, rows, offsets, sorted_person, sorted_positions, fullest


@kernel
def _find(
    grid: PeopleGrid,
    walls: WallIndex,
    positions: Floats,
    own: Ints,
    radius: float,
    found: Neighbours,
    first: int,
    most: int,
) -> int:
    """Goes on from observer `first`, and returns the one for whom there was no more room."""
    near = edge_buffer(walls)
    for k in range(first, len(own)):
        if found.offsets[k] + most > len(found.person):
            return k
        list_neighbours(grid, walls, positions[k, 0], positions[k, 1], own[k], radius, near, found, k)
    return len(own)


@inline
def list_neighbours(
    grid: PeopleGrid,
    walls: WallIndex,
    x: float,
    y: float,
    own: int,
    radius: float,
    near: Floats,
    found: Neighbours,
    k: int,
) -> None:
    """Add the entries of observer `k`, who stands at `(x, y)`."""
    person, delta, end = found.person, found.delta, np.uint64(found.offsets[k])
    left, right = _span(x - grid.x0, radius, grid.cell, grid.columns)
    bottom, top = _span(y - grid.y0, radius, grid.cell, grid.rows)
    for start in range(bottom * grid.columns, top * grid.columns + 1, grid.columns):
        for entry in range(np.uint64(grid.offsets[start + left]), np.uint64(grid.offsets[start + right + 1])):
            dx, dy, other = grid.positions[entry, 0] - x, grid.positions[entry, 1] - y, grid.person[entry]
            # Write first and count afterwards: a branch here would be mispredicted half of the time.
            person[end], delta[end, 0], delta[end, 1] = other, dx, dy
            end += np.uint64((dx * dx + dy * dy <= radius * radius) & (other != own))
    found.offsets[k + 1] = end
    edges = edges_near(walls, x, y, radius, near)
    if edges:
        seen = found.offsets[k]
        for other in range(found.offsets[k], found.offsets[k + 1]):
            dx, dy = delta[other, 0], delta[other, 1]
            person[seen], delta[seen, 0], delta[seen, 1] = person[other], dx, dy
            seen += not is_hidden(near, edges, dx, dy)
        found.offsets[k + 1] = seen


@inline
def _span(at: float, radius: float, cell: float, cells: int) -> tuple[int, int]:
    """The first and the last cell along one axis."""
    return min(max(int((at - radius) / cell), 0), cells - 1), min(
        max(int((at + radius) / cell), 0), cells - 1
    )

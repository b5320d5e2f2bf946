"""Who is near whom, with no wall between them."""

import math
from typing import NamedTuple

import numpy as np

from pedcast.geometry.walls import WallIndex, edge_buffer, edges_near, is_hidden
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import kernel

_CELL = 0.8  # m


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
    return Neighbours(*_find(grid, walls, positions, own, radius))


@kernel
def _sort_into_cells(
    positions: Floats, person: Ints
) -> tuple[float, float, float, int, int, Ints, Ints, Floats]:
    count = len(positions)
    x0 = y0 = width = height = 0.0
    if count:
        x0, y0 = positions[:, 0].min(), positions[:, 1].min()
        width, height = positions[:, 0].max() - x0, positions[:, 1].max() - y0
    cell = max(_CELL, math.sqrt(width * height / (4 * count + 256)))  # a sparse crowd gets few, large cells
    columns, rows = int(width / cell) + 1, int(height / cell) + 1
    cells = np.empty(count, np.int64)
    offsets = np.zeros(rows * columns + 1, np.int64)
    for i in range(count):
        cells[i] = int((positions[i, 1] - y0) / cell) * columns + int((positions[i, 0] - x0) / cell)
        offsets[cells[i] + 1] += 1
    offsets = np.cumsum(offsets)
    filled = offsets.copy()
    sorted_person, sorted_positions = np.empty(count, np.int64), np.empty((count, 2))
    for i in range(count):
        at = filled[cells[i]]
        filled[cells[i]] += 1
        sorted_person[at], sorted_positions[at, 0], sorted_positions[at, 1] = (
            person[i],
            positions[i, 0],
            positions[i, 1],
        )
    return x0, y0, cell, columns, rows, offsets, sorted_person, sorted_positions


@kernel
def _find(
    grid: PeopleGrid, walls: WallIndex, positions: Floats, own: Ints, radius: float
) -> tuple[Ints, Ints, Floats]:
    count = len(positions)
    spans = np.empty((count, 4), np.int64)  # first and last column, first and last row
    candidates = 0
    for i in range(count):
        x, y = positions[i, 0] - grid.x0, positions[i, 1] - grid.y0
        spans[i, 0] = min(max(int((x - radius) / grid.cell), 0), grid.columns - 1)
        spans[i, 1] = min(max(int((x + radius) / grid.cell), 0), grid.columns - 1)
        spans[i, 2] = min(max(int((y - radius) / grid.cell), 0), grid.rows - 1)
        spans[i, 3] = min(max(int((y + radius) / grid.cell), 0), grid.rows - 1)
        for row in range(spans[i, 2], spans[i, 3] + 1):
            start = row * grid.columns
            candidates += grid.offsets[start + spans[i, 1] + 1] - grid.offsets[start + spans[i, 0]]

    offsets = np.zeros(count + 1, np.int64)
    person, delta = np.empty(candidates + 1, np.int64), np.empty((candidates + 1, 2))
    near = edge_buffer(walls)
    found = 0
    for i in range(count):
        x, y = positions[i, 0], positions[i, 1]
        for row in range(spans[i, 2], spans[i, 3] + 1):
            start = row * grid.columns
            for entry in range(grid.offsets[start + spans[i, 0]], grid.offsets[start + spans[i, 1] + 1]):
                dx, dy = grid.positions[entry, 0] - x, grid.positions[entry, 1] - y
                # Write first and count afterwards: a branch here would be mispredicted half of the time.
                person[found], delta[found, 0], delta[found, 1] = grid.person[entry], dx, dy
                found += (dx * dx + dy * dy <= radius * radius) & (grid.person[entry] != own[i])
        edges = edges_near(walls, x, y, radius, near)
        if edges:
            in_range, found = found, offsets[i]
            for entry in range(offsets[i], in_range):
                dx, dy = delta[entry, 0], delta[entry, 1]
                person[found], delta[found, 0], delta[found, 1] = person[entry], dx, dy
                found += not is_hidden(near, edges, dx, dy)
        offsets[i + 1] = found
    return offsets, person[:found], delta[:found]

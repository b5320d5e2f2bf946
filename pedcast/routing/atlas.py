"""The route fields of all of a building's targets in a few arrays, so that one call serves a whole crowd."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pedcast.geometry.walls import WallIndex, edge_buffer
from pedcast.routing.lattice import Grid, blend
from pedcast.routing.routes import Directions, put_directions
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import inline, kernel


class Atlas(NamedTuple):
    """Targets in equal rooms share their nodes and values."""

    axes: Floats  # (targets, 5): the first five parts of a `Grid`, in the plane
    spans: Ints  # (targets, 4): first cell, rows, columns and first value; no rows if nobody goes there
    middles: Floats  # (targets, 2)
    node: Ints
    is_open: Bools
    values: Floats


def pack(fields: Sequence[tuple[Grid, Floats]], field_of: Ints, shifts: Floats, middles: Floats) -> Atlas:
    """Each target has one of the `fields`, or -1, moved by its row of `shifts`."""
    grids, values = zip(*fields, strict=True)
    cells = np.cumsum([0, *(grid.node.size for grid in grids)])
    rows = np.cumsum([0, *map(len, values)])
    spans = np.array([(cells[k], *grid.node.shape, rows[k]) for k, grid in enumerate(grids)])[field_of]
    axes = np.array([grid[:5] for grid in grids])[field_of]
    axes[:, :2] += shifts
    spans[field_of < 0] = 0
    node = np.concatenate([grid.node.ravel() for grid in grids])
    is_open = np.concatenate([grid.is_open.ravel() for grid in grids])
    return Atlas(axes, spans, middles, node, is_open, np.concatenate(values))


@kernel
def look_up(
    atlas: Atlas, walls: WallIndex, targets: Ints, points: Floats, way: Directions, first: int, stop: int
) -> None:
    """Fill in the `way` from each of these points to its own target, which lies in the same room."""
    near, row = edge_buffer(walls), np.empty(5)
    for i in range(first, stop):
        _look_up(atlas, walls, targets[i], points[i, 0], points[i, 1], near, row, way, i)


@inline
def _look_up(
    atlas: Atlas,
    walls: WallIndex,
    target: int,
    x: float,
    y: float,
    near: Floats,
    row: Floats,
    way: Directions,
    i: int,
) -> None:
    axes, spans = atlas.axes[target], atlas.spans[target]
    if spans[1]:
        cells, shape = slice(spans[0], spans[0] + spans[1] * spans[2]), (spans[1], spans[2])
        node, is_open = atlas.node[cells].reshape(shape), atlas.is_open[cells].reshape(shape)
        grid = Grid(axes[0], axes[1], axes[2], axes[3], axes[4], node, is_open)
        blend(grid, walls, atlas.values[spans[3] :], x, y, near, row)
    else:
        row[0], row[1], row[2], row[3], row[4] = 1.0, 0.0, 1.0, 0.0, math.inf
    put_directions(row, atlas.middles[target, 0] - x, atlas.middles[target, 1] - y, way, i)

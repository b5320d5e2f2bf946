"""The route fields of all of a building's targets in a few arrays, so that one call serves a whole crowd."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pedcast.geometry.walls import WallIndex
from pedcast.routing.lattice import Grid, interpolate
from pedcast.routing.routes import directions
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel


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
def look_up(atlas: Atlas, walls: WallIndex, targets: Ints, points: Floats) -> tuple[Floats, Floats, Floats]:
    """The parts of `Directions` from each point to its own target, which lies in the same room."""
    count = len(points)
    heading, shortest, distance = np.zeros((count, 2)), np.zeros((count, 2)), np.full(count, np.inf)
    heading[:, 0] = shortest[:, 0] = 1.0
    order, start = np.argsort(targets, kind="mergesort"), 0
    while start < count:
        target, stop = targets[order[start]], start + 1
        while stop < count and targets[order[stop]] == target:
            stop += 1
        cell, rows, columns, first = atlas.spans[target]
        if rows:
            x0, y0, ux, uy, spacing = atlas.axes[target]
            node = atlas.node[cell : cell + rows * columns].reshape(rows, columns)
            is_open = atlas.is_open[cell : cell + rows * columns].reshape(rows, columns)
            own = np.empty((stop - start, 2))
            for k in range(stop - start):
                own[k, 0], own[k, 1] = points[order[start + k], 0], points[order[start + k], 1]
            values = interpolate(
                Grid(x0, y0, ux, uy, spacing, node, is_open), walls, atlas.values[first:], own
            )
            along, direct, metres = directions(values, own, atlas.middles[target])
            for k in range(stop - start):
                i = order[start + k]
                heading[i, 0], heading[i, 1], distance[i] = along[k, 0], along[k, 1], metres[k]
                shortest[i, 0], shortest[i, 1] = direct[k, 0], direct[k, 1]
        start = stop
    return heading, shortest, distance

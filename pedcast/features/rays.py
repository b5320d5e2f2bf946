"""Visual rays: how far it is to the first wall in each direction. People do not block them."""

import math

import numpy as np

from pedcast.features.axes import into
from pedcast.geometry.walls import AX, AY, BX, BY, EXIT, WallIndex, edge_buffer, edges_near
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel


@kernel
def ray_lengths(
    walls: WallIndex,
    positions: Floats,
    axes: Floats,
    exits: Ints,
    directions: Floats,
    reach: float,
    open_length: float,
) -> Floats:
    """(people, rays). A ray that leaves by their exit, or meets nothing in `reach`, is `open_length`."""
    near = edge_buffer(walls)
    xs, ys = directions[:, 0].copy(), directions[:, 1].copy()
    scan, lengths = np.empty((2, len(xs))), np.empty((len(positions), len(xs)))
    for i in range(len(positions)):
        edges = edges_near(walls, positions[i, 0], positions[i, 1], reach, near)
        cast_rays(near, edges, exits[i], axes[i, 0], axes[i, 1], xs, ys, reach, open_length, scan)
        for ray in range(len(xs)):
            lengths[i, ray] = scan[0, ray]
    return lengths


@inline
def cast_rays(
    near: Floats,
    edges: int,
    own_exit: int,
    cos: float,
    sin: float,
    xs: Floats,
    ys: Floats,
    reach: float,
    open_length: float,
    scan: Floats,
) -> None:
    """One person's `ray_lengths`, into the first of two rows of `scan`."""
    for ray in range(len(xs)):
        scan[0, ray] = scan[1, ray] = math.inf if edges else open_length
    if edges:
        for edge in range(edges):
            shorten_rays(near, edge, cos, sin, xs, ys, scan[1 if near[edge, EXIT] == own_exit else 0])
        for ray in range(len(xs)):
            blocked = (scan[0, ray] < scan[1, ray]) & (scan[0, ray] <= reach)
            scan[0, ray] = scan[0, ray] if blocked else open_length


@inline
def shorten_rays(
    near: Floats, edge: int, cos: float, sin: float, xs: Floats, ys: Floats, lengths: Floats
) -> None:
    """Cut each ray `(xs, ys)` of the axes `(cos, sin)` where it meets one row of `edges_near`.

    This is `geometry.walls.meeting` without branches, so that the loop over rays is vectorised.
    """
    ax, ay = into(cos, sin, near[edge, AX], near[edge, AY])
    bx, by = into(cos, sin, near[edge, BX], near[edge, BY])
    area = ax * by - ay * bx
    for ray in range(len(xs)):
        past_start, before_end = ax * ys[ray] - ay * xs[ray], xs[ray] * by - ys[ray] * bx
        length = area / (past_start + before_end)
        meets = (past_start >= -1e-12) & (before_end >= -1e-12) & (past_start + before_end > 0.0)
        lengths[ray] = length if meets & (length < lengths[ray]) else lengths[ray]

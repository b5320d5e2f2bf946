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
    to_wall, to_exit = np.empty(len(xs)), np.empty(len(xs))
    lengths = np.empty((len(positions), len(xs)))
    for i in range(len(positions)):
        for ray in range(len(xs)):
            to_wall[ray] = to_exit[ray] = math.inf
        for edge in range(edges_near(walls, positions[i, 0], positions[i, 1], reach, near)):
            if near[edge, EXIT] == exits[i]:
                shorten_rays(near, edge, axes[i, 0], axes[i, 1], xs, ys, to_exit)
            else:
                shorten_rays(near, edge, axes[i, 0], axes[i, 1], xs, ys, to_wall)
        for ray in range(len(xs)):
            blocked = (to_wall[ray] < to_exit[ray]) & (to_wall[ray] <= reach)
            lengths[i, ray] = to_wall[ray] if blocked else open_length
    return lengths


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

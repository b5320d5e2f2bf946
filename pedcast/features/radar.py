"""Radar-NN: the nearest person or wall point in each sector of a disc (Liang et al., arXiv 2504.03758)."""

import math
from typing import NamedTuple

import numpy as np

from pedcast.features.axes import into
from pedcast.features.neighbours import Neighbours
from pedcast.features.rays import shorten_rays
from pedcast.geometry.walls import DISTANCE, EXIT, NEAR_X, NEAR_Y, WallIndex, edge_buffer, edges_near
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import allocating, inline, kernel


class Sectors(NamedTuple):
    radius: float
    border_x: Floats  # unit vectors along the border at which each sector begins
    border_y: Floats
    arc_x: Floats  # the middle of each arc
    arc_y: Floats


@allocating
def sectors_of(radius: float, count: int) -> Sectors:
    table = np.empty((4, count))
    for k in range(count):
        border = k * (2 * math.pi / count)
        middle = border + math.pi / count
        table[0, k], table[1, k] = math.cos(border), math.sin(border)
        table[2, k], table[3, k] = radius * math.cos(middle), radius * math.sin(middle)
    return Sectors(radius, table[0], table[1], table[2], table[3])


@kernel
def radar(
    walls: WallIndex,
    neighbours: Neighbours,
    crowd_velocities: Floats,
    positions: Floats,
    velocities: Floats,
    axes: Floats,
    exits: Ints,
    radius: float,
    sectors: int,
) -> Floats:
    """(people, sectors, 4): relative position and velocity. Sectors count anticlockwise from +x.

    An empty sector gives the midpoint of its arc. That point and walls are at rest.
    """
    disc, near, scan = sectors_of(radius, sectors), edge_buffer(walls), np.empty((4, sectors))
    seen = np.empty((len(positions), sectors, 4), np.float32)
    for i in range(len(positions)):
        cos, sin = axes[i, 0], axes[i, 1]
        own_x, own_y = into(cos, sin, velocities[i, 0], velocities[i, 1])
        edges = edges_near(walls, positions[i, 0], positions[i, 1], radius, near)
        scan_walls(near, edges, exits[i], cos, sin, disc, scan)
        for k in range(sectors):
            seen[i, k, 0], seen[i, k, 1], seen[i, k, 2], seen[i, k, 3] = (
                scan[0, k],
                scan[1, k],
                -own_x,
                -own_y,
            )
        for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
            x, y = neighbours.delta[entry, 0], neighbours.delta[entry, 1]
            squared = x * x + y * y
            if squared >= radius * radius:
                continue
            x, y = into(cos, sin, x, y)
            k = sector_of(x, y, disc)
            if squared < scan[2, k]:
                other = neighbours.person[entry]
                vx, vy = into(cos, sin, crowd_velocities[other, 0], crowd_velocities[other, 1])
                scan[2, k] = squared
                seen[i, k, 0], seen[i, k, 1], seen[i, k, 2], seen[i, k, 3] = x, y, vx - own_x, vy - own_y
    return seen


@inline
def scan_walls(
    near: Floats, edges: int, own_exit: int, cos: float, sin: float, sectors: Sectors, scan: Floats
) -> None:
    """Into the first three of four rows of `scan`: x, y and x² + y² of each sector's nearest wall point."""
    count, any_near = len(sectors.arc_x), False
    for k in range(count):
        scan[0, k], scan[1, k] = sectors.arc_x[k], sectors.arc_y[k]
        scan[2, k], scan[3, k] = sectors.radius * sectors.radius, math.inf
    # A wall's nearest point in a sector is its nearest point of all, or else lies on a border.
    for edge in range(edges):
        if near[edge, EXIT] != own_exit and near[edge, DISTANCE] <= sectors.radius:
            shorten_rays(near, edge, cos, sin, sectors.border_x, sectors.border_y, scan[3])
            x, y = into(cos, sin, near[edge, NEAR_X], near[edge, NEAR_Y])
            k, any_near = sector_of(x, y, sectors), True
            if x * x + y * y < scan[2, k]:
                scan[0, k], scan[1, k], scan[2, k] = x, y, x * x + y * y
    for border in range(count if any_near else 0):
        length = scan[3, border]
        for side in range(2):
            k = border - side if border >= side else count - 1
            if length * length < scan[2, k]:
                scan[0, k], scan[1, k] = length * sectors.border_x[border], length * sectors.border_y[border]
                scan[2, k] = length * length


@inline
def sector_of(x: float, y: float, sectors: Sectors) -> int:
    """Counts the borders passed within the upper half, which is cheaper than an arc tangent."""
    count, passed = len(sectors.border_x), 0
    for k in range(np.uint64(1), np.uint64((count + 1) // 2)):
        passed += sectors.border_x[k] * abs(y) >= sectors.border_y[k] * x
    return passed if y >= 0 else count - 1 - passed

"""Radar-NN: the nearest person or wall point in each sector of a disc (Liang et al., arXiv 2504.03758)."""

import math

import numpy as np

from pedcast.features.axes import into
from pedcast.features.neighbours import Neighbours
from pedcast.features.rays import shorten_rays
from pedcast.geometry.walls import EXIT, NEAR_X, NEAR_Y, WallIndex, edge_buffer, edges_near
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel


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
    borders = np.arange(sectors) * (2 * math.pi / sectors)
    border_x, border_y = np.cos(borders), np.sin(borders)
    arc_x, arc_y = radius * np.cos(borders + math.pi / sectors), radius * np.sin(borders + math.pi / sectors)
    near = edge_buffer(walls)
    nearest, on_border = np.empty(sectors), np.empty(sectors)  # the first is squared
    seen = np.empty((len(positions), sectors, 4), np.float32)
    for i in range(len(positions)):
        cos, sin = axes[i, 0], axes[i, 1]
        own_x, own_y = into(cos, sin, velocities[i, 0], velocities[i, 1])
        for k in range(sectors):
            nearest[k], on_border[k] = radius * radius, math.inf
            seen[i, k, 0], seen[i, k, 1], seen[i, k, 2], seen[i, k, 3] = arc_x[k], arc_y[k], -own_x, -own_y

        # A wall's nearest point in a sector is its nearest point of all, or else lies on a border.
        edges = edges_near(walls, positions[i, 0], positions[i, 1], radius, near)
        for edge in range(edges):
            if near[edge, EXIT] != exits[i]:
                shorten_rays(near, edge, cos, sin, border_x, border_y, on_border)
                x, y = into(cos, sin, near[edge, NEAR_X], near[edge, NEAR_Y])
                k = _sector(x, y, border_x, border_y)
                if x * x + y * y < nearest[k]:
                    nearest[k], seen[i, k, 0], seen[i, k, 1] = x * x + y * y, x, y
        for border in range(sectors if edges else 0):
            length = on_border[border]
            for k in (border, border - 1 if border else sectors - 1):
                if length * length < nearest[k]:
                    nearest[k] = length * length
                    seen[i, k, 0], seen[i, k, 1] = length * border_x[border], length * border_y[border]

        for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
            x, y = neighbours.delta[entry, 0], neighbours.delta[entry, 1]
            squared = x * x + y * y
            if squared >= radius * radius:
                continue
            x, y = into(cos, sin, x, y)
            k = _sector(x, y, border_x, border_y)
            if squared < nearest[k]:
                other = neighbours.person[entry]
                vx, vy = into(cos, sin, crowd_velocities[other, 0], crowd_velocities[other, 1])
                nearest[k] = squared
                seen[i, k, 0], seen[i, k, 1], seen[i, k, 2], seen[i, k, 3] = x, y, vx - own_x, vy - own_y
    return seen


@inline
def _sector(x: float, y: float, border_x: Floats, border_y: Floats) -> int:
    """Counts the borders passed within the upper half, which is cheaper than an arc tangent."""
    sectors = len(border_x)
    passed = 0
    for k in range(1, (sectors + 1) // 2):
        passed += border_x[k] * abs(y) >= border_y[k] * x
    return passed if y >= 0 else sectors - 1 - passed

"""Nodes over an area, linked where no wall lies between them. Route fields are solved on these."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from pedcast.geometry.plan import Plan
from pedcast.geometry.walls import (
    NO_OPENING,
    WallIndex,
    clearance,
    edge_buffer,
    edges_near,
    in_sight,
    is_hidden,
)
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel

FINEST, COARSEST = 0.1, 0.25  # m between nodes; the coarsest still finds a door of 0.6 m
_NODES = 150_000  # the spacing grows from the finest once an area needs more than this
MOST_CLEARANCE = 2.6  # m
SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1))  # a node's links, as steps in (column, row)


class Grid(NamedTuple):
    """Where the nodes are. Node (row, column) lies at `origin + spacing * (column * u + row * v)`."""

    x0: float
    y0: float
    ux: float  # v is u turned left
    uy: float
    spacing: float
    node: Ints  # (rows, columns): the node's number, or -1 outside the area
    is_open: Bools  # (rows, columns): no wall crosses the square from this node to the next row and column


@dataclass(frozen=True, eq=False)
class Lattice:
    grid: Grid
    points: Floats  # (nodes, 2)
    links: Ints  # (nodes, 4): the neighbour on each of SIDES, or -1
    clearance: Floats  # (nodes,)

    def to_world(self, vectors: Floats) -> Floats:
        ux, uy = self.grid.ux, self.grid.uy
        return vectors @ np.array([[ux, uy], [-uy, ux]])

    def before(self, opening: Floats) -> Ints:
        """The nodes half a spacing in front of the opening that the lattice is aligned with."""
        spacing, ends = self.grid.spacing, opening.reshape(2, 2)
        along, inward = ((self.points - ends.mean(axis=0)) @ self.to_world(np.eye(2)).T).T
        reach = max(float(np.linalg.norm(ends[1] - ends[0])), spacing) / 2 + 1e-6
        return np.flatnonzero((np.abs(inward - spacing / 2) < spacing / 4) & (np.abs(along) < reach))


def spacing_for(area: float) -> float:
    """Metres between the nodes on so many square metres."""
    return min(max(round(math.sqrt(area / _NODES), 2), FINEST), COARSEST)


def lay_lattice(plan: Plan, walls: WallIndex, axis: Floats, opening: int = NO_OPENING) -> Lattice:
    """A lattice that is centred on the segment `axis` and aligned with it. The exit `opening` is no wall.

    It therefore turns, moves and mirrors with the plan, and routes do not depend on the axes of a drawing.
    """
    ends = axis.reshape(2, 2)
    middle, width = ends.mean(axis=0), float(np.linalg.norm(ends[1] - ends[0]))
    u = (ends[1] - ends[0]) / width
    axes = np.array([u, [-u[1], u[0]]])  # v points into the area
    spacing = spacing_for(plan.area.area)
    outline = (plan.edges[:, :2] - middle) @ axes.T / spacing
    low, high = np.floor(outline.min(axis=0)) - 2.5, np.ceil(outline.max(axis=0)) + 3
    along, inward = np.arange(low[0], high[0]) * spacing, np.arange(low[1], high[1]) * spacing
    x, y = (middle[k] + along * axes[0, k] + inward[:, None] * axes[1, k] for k in range(2))

    rows, columns = np.nonzero(shapely.contains_xy(plan.area, x, y))
    points = np.column_stack([x[rows, columns], y[rows, columns]])
    room = clearance(walls, points, opening, MOST_CLEARANCE)
    keep = room > 1e-5  # rounding must not decide on which side a node on a wall falls
    rows, columns, points, room = rows[keep], columns[keep], points[keep], room[keep]
    node = np.full(x.shape, -1, np.int32)
    node[rows, columns] = np.arange(len(points))

    links = np.stack([node[rows + up, columns + across] for across, up in SIDES], axis=1)
    by_wall = np.flatnonzero(room <= spacing)
    for side, step in enumerate(SIDES):
        offsets = np.tile(spacing * (step @ axes), (len(by_wall), 1))
        links[by_wall[~in_sight(walls, points[by_wall], offsets)], side] = -1
    is_open = np.zeros(x.shape, bool)
    is_open[rows, columns] = (links[:, 0] >= 0) & (links[:, 2] >= 0)
    is_open[rows, columns] &= (links[links[:, 0], 2] >= 0) & (links[links[:, 2], 0] >= 0)

    grid = Grid(float(x[0, 0]), float(y[0, 0]), float(u[0]), float(u[1]), spacing, node, is_open)
    return Lattice(grid, points, links, room)


@kernel
def interpolate(grid: Grid, walls: WallIndex, values: Floats, points: Floats) -> Floats:
    """Blend rows of `values` from the nodes that each point can see; NaN if it sees none."""
    near = edge_buffer(walls)
    out = np.zeros((len(points), values.shape[1]))
    rows, columns = grid.node.shape
    for i in range(len(points)):
        x, y = points[i, 0] - grid.x0, points[i, 1] - grid.y0
        u, v = (x * grid.ux + y * grid.uy) / grid.spacing, (y * grid.ux - x * grid.uy) / grid.spacing
        column, row = min(max(int(u), 1), columns - 3), min(max(int(v), 1), rows - 3)
        is_open = grid.is_open[row, column]
        count = 0 if is_open else edges_near(walls, points[i, 0], points[i, 1], 3 * grid.spacing, near)
        ring = 0 if is_open else 1  # beside a wall the nearest visible node may be one further out
        total = 0.0
        for r in range(row - ring, row + 2 + ring):
            for c in range(column - ring, column + 2 + ring):
                node = grid.node[r, c]
                du, dv = (c - u) * grid.spacing, (r - v) * grid.spacing
                if node < 0 or is_hidden(
                    near, count, du * grid.ux - dv * grid.uy, du * grid.uy + dv * grid.ux
                ):
                    continue
                weight = max(1 - abs(c - u), 0.0) * max(1 - abs(r - v), 0.0) + 1e-9
                total += weight
                for k in range(values.shape[1]):
                    out[i, k] += weight * values[node, k]
        for k in range(values.shape[1]):
            out[i, k] /= total
    return out

"""Nodes over an area, linked where no wall lies between them. Route fields are solved on these."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from pedcast.geometry.plan import Plan, inward, length_of, middle_of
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
from pedcast.support.jit import inline, kernel
from pedcast.support.vectors import prefetch

FINEST, COARSEST = 0.1, 0.25  # m between nodes; the coarsest still finds a door of 0.6 m
_NODES = 150_000  # the spacing grows from the finest once an area needs more than this
MOST_CLEARANCE = 2.6  # m
_ON_A_WALL = 1e-5  # m; rounding must not decide on which side of a wall a node falls
_BLOCK = 16  # nodes along each side of a square that is tested as one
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
        """The first layer of nodes in front of an opening."""
        grid, axes = self.grid, self.to_world(np.eye(2))
        corners = (opening.reshape(2, 2) - (grid.x0, grid.y0)) @ axes.T / grid.spacing
        (left, bottom), (right, top) = np.maximum(corners.min(axis=0) - 2, 0), corners.max(axis=0) + 3
        nodes = grid.node[int(bottom) : int(top), int(left) : int(right)].ravel()
        nodes, normal = nodes[nodes >= 0].astype(np.int64), inward(opening)
        offsets, layer = self.points[nodes] - middle_of(opening), grid.spacing * np.abs(axes @ normal).max()
        reach = max(length_of(opening), grid.spacing) / 2 + 1e-6
        in_front = np.abs(offsets @ normal - layer / 2) < layer / 2 + _ON_A_WALL
        return nodes[in_front & (np.abs(offsets @ (normal[1], -normal[0])) < reach)]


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
    along, away = np.arange(low[0], high[0]) * spacing, np.arange(low[1], high[1]) * spacing
    x, y = (middle[k] + along * axes[0, k] + away[:, None] * axes[1, k] for k in range(2))
    origin, inside = (float(x[0, 0]), float(y[0, 0])), _inside(plan.area, x, y, spacing)
    points = np.column_stack([x[inside], y[inside]])
    del x, y
    room = clearance(walls, points, opening, MOST_CLEARANCE)
    if not (keep := room > _ON_A_WALL).all():
        inside[inside.copy()], points, room = keep, points.compress(keep, axis=0), room[keep]
    node = np.full(inside.shape, -1, np.int32)
    node[inside] = np.arange(len(points), dtype=np.int32)

    links, by_wall = np.empty((len(points), 4), np.int32), np.flatnonzero(room <= spacing)
    for side, (across, up) in enumerate(SIDES):
        links[:, side] = np.roll(node, (-up, -across), (0, 1))[inside]  # the rim holds no nodes
        offsets = np.tile(spacing * ((across, up) @ axes), (len(by_wall), 1))
        links[by_wall[~in_sight(walls, points[by_wall], offsets)], side] = -1
    right, above = np.zeros((2, *inside.shape), bool)
    right[inside], above[inside] = links[:, 0] >= 0, links[:, 2] >= 0
    is_open = right & above & np.roll(above, -1, 1) & np.roll(right, -1, 0)
    return Lattice(Grid(*origin, float(u[0]), float(u[1]), spacing, node, is_open), points, links, room)


def _inside(area: shapely.Polygon, x: Floats, y: Floats, spacing: float) -> Bools:
    """Which nodes lie in the area. Far from its outline, one node answers for a whole block."""
    if x.size < 4 * _NODES:
        return shapely.contains_xy(area, x, y)
    firsts, outline = (x[::_BLOCK, ::_BLOCK], y[::_BLOCK, ::_BLOCK]), area.boundary
    shapely.prepare(outline)
    is_near = shapely.dwithin(outline, shapely.points(*firsts), 1.5 * _BLOCK * spacing)
    inside, unsure = (
        blocks.repeat(_BLOCK, 0).repeat(_BLOCK, 1)[: len(x), : x.shape[1]].copy()
        for blocks in (shapely.contains_xy(area, *firsts), is_near)
    )
    inside[unsure] = shapely.contains_xy(area, x[unsure], y[unsure])
    return inside


@kernel
def interpolate(grid: Grid, walls: WallIndex, values: Floats, points: Floats) -> Floats:
    """Blend rows of `values` from the nodes that each point can see; NaN if it sees none."""
    near, out = edge_buffer(walls), np.empty((len(points), values.shape[1]))
    for i in range(len(points)):
        blend(grid, walls, values, points[i, 0], points[i, 1], near, out[i])
    return out


@inline
def blend(
    grid: Grid, walls: WallIndex, values: Floats, px: float, py: float, near: Floats, out: Floats
) -> int:
    """`interpolate` for one point, into `out`. Returns the node that counted most, or -1."""
    u, v, column, row = _locate(grid, px, py)
    if grid.is_open[row, column]:
        left, right, lower, upper = (
            _share(column, u),
            _share(column + 1, u),
            _share(row, v),
            _share(row + 1, v),
        )
        wa, wb, wc, wd = left * lower + 1e-9, right * lower + 1e-9, left * upper + 1e-9, right * upper + 1e-9
        a, b = np.uint64(grid.node[row, column]), np.uint64(grid.node[row, column + 1])
        c, d = np.uint64(grid.node[row + 1, column]), np.uint64(grid.node[row + 1, column + 1])
        for k in range(len(out)):
            out[k] = (wa * values[a, k] + wb * values[b, k] + wc * values[c, k] + wd * values[d, k]) / (
                wa + wb + wc + wd
            )
        return grid.node[row + (upper > lower), column + (right > left)]
    count, total, most, heaviest = edges_near(walls, px, py, 3 * grid.spacing, near), 0.0, 0.0, -1
    for k in range(len(out)):
        out[k] = 0.0
    for r in range(row - 1, row + 3):  # beside a wall the nearest visible node may be one further out
        for q in range(column - 1, column + 3):
            node, du, dv = grid.node[r, q], (q - u) * grid.spacing, (r - v) * grid.spacing
            if node < 0 or is_hidden(near, count, du * grid.ux - dv * grid.uy, du * grid.uy + dv * grid.ux):
                continue
            weight = _share(q, u) * _share(r, v) + 1e-9
            total += weight
            if weight > most:
                most, heaviest = weight, node
            for k in range(len(out)):
                out[k] += weight * values[node, k]
    for k in range(len(out)):
        out[k] /= total
    return heaviest


@inline
def _locate(grid: Grid, px: float, py: float) -> tuple[float, float, int, int]:
    """A point in lattice axes, and the square that it lies in."""
    (rows, columns), x, y = grid.node.shape, px - grid.x0, py - grid.y0
    u, v = (x * grid.ux + y * grid.uy) / grid.spacing, (y * grid.ux - x * grid.uy) / grid.spacing
    return u, v, min(max(int(u), 1), columns - 3), min(max(int(v), 1), rows - 3)


@inline
def look_ahead(grid: Grid, values: Floats, points: Floats, i: int) -> None:
    """While point `i` is blended, fetch what later ones will need. Waiting for memory is most of the cost."""
    columns, far, soon = grid.node.shape[1], min(i + 8, len(points) - 1), min(i + 4, len(points) - 1)
    _, _, column, row = _locate(grid, points[far, 0], points[far, 1])
    prefetch(grid.is_open, row * columns + column)
    prefetch(grid.node, row * columns + column)
    prefetch(grid.node, (row + 1) * columns + column)
    _, _, column, row = _locate(grid, points[soon, 0], points[soon, 1])
    for up in range(2):
        prefetch(values, values.shape[1] * grid.node[row + up, column])
        prefetch(values, values.shape[1] * (grid.node[row + up, column] + 2) - 1)


@inline
def _share(node: int, at: float) -> float:
    return max(1 - abs(node - at), 0.0)

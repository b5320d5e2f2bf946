"""Which way an exit lies, from anywhere in a plan."""

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.plan import Plan, inward, middle_of
from pedcast.geometry.walls import EVERY_OPENING, WallIndex, edge_buffer, in_sight
from pedcast.routing.lanes import Outlets, flow, lane_headings
from pedcast.routing.lattice import SIDES, Grid, Lattice, blend, interpolate, lay_lattice, look_ahead
from pedcast.routing.shortest_path import IMPASSABLE, Field, drain, normalise, slowness, solve_field
from pedcast.routing.shortest_path import unit as unit
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel
from pedcast.support.parallel.threads import in_parts

_MANY_NODES = 1_000_000  # beyond it, a route's values are kept as float32
_AT_A_TIME = 16_384  # nodes, which stay in the cache
_WELL_INSIDE = 0.25  # m: the way into a region leads this far past its edge


class Directions(NamedTuple):
    heading: Floats  # (n, 2): lanes in passages and round wide bends, else the shortest path
    shortest: Floats  # (n, 2)
    distance: Floats  # (n,): metres to walk; infinite where the exit cannot be reached

    @classmethod
    def empty(cls, count: int) -> "Directions":
        return cls(np.empty((count, 2)), np.empty((count, 2)), np.empty(count))


class Route:
    """The fields that lead to one exit, or with `EVERY_OPENING` to whichever is nearest."""

    def __init__(self, plan: Plan, walls: WallIndex, exit_index: int) -> None:
        self._plan, self._walls, self._exit = plan, walls, exit_index
        field, outlets = self._solve()
        lattice, shortest = field.lattice, field.descent()
        normalise(shortest)
        if len(outlets.exits) == 1:
            shortest[field.seeds] = (0, -1)
        else:
            outwards = -np.array([inward(opening) for opening in plan.exits])
            shortest[field.seeds] = outwards[outlets.exit_of[field.seeds]] @ lattice.to_world(np.eye(2)).T
        heading = lane_headings(plan, walls, outlets, field, shortest)
        self.grid = lattice.grid
        self._exit_of = outlets.exit_of if len(outlets.exits) > 1 else outlets.exit_of[:1].copy()
        self._exit_middle = middle_of(plan.exits[outlets.exits[0]])
        self.values = np.empty((len(heading), 5), np.float32 if len(heading) > _MANY_NODES else float)
        for start in range(0, len(heading), _AT_A_TIME):
            rows = slice(start, start + _AT_A_TIME)
            ways = lattice.to_world(heading[rows]), lattice.to_world(shortest[rows])
            self.values[rows] = np.column_stack([*ways, field.distance[rows]])

    def _solve(self) -> tuple[Field, Outlets]:
        plan, walls = self._plan, self._walls
        exits = np.arange(len(plan.exits)) if self._exit == EVERY_OPENING else np.array([self._exit])
        lattice = lay_lattice(plan, walls, plan.exits[exits[0]], self._exit)
        exit_of, sides = np.full(len(lattice.links), -1, np.int16), lattice.to_world(np.array(SIDES, float))
        for index in exits:
            exit_of[_seeds(lattice, walls, plan.exits[index])] = index
        seeds = np.flatnonzero(exit_of >= 0)
        field = solve_field(lattice, seeds, slowness(plan, lattice), lattice.grid.spacing / 2)
        side = np.array([np.argmin(sides @ inward(opening)) for opening in plan.exits])[exit_of[seeds]]
        if len(exits) == 1:
            exit_of[:] = exits[0]
        else:
            drain(lattice.links, field.distance, exit_of)
        return field, Outlets(exits, side, exit_of)

    def at(self, points: Floats) -> Directions:
        return self.with_exits(points)[0]

    def with_exits(self, points: Floats) -> tuple[Directions, Ints]:
        """The way from each point, and the exit where it ends."""
        way, exits = Directions.empty(len(points)), np.empty(len(points), np.int64)
        self.fill(np.ascontiguousarray(points, float), way, exits)
        return way, exits

    def fill(self, points: Floats, way: Directions, exits: Ints) -> None:
        """`with_exits`, into the caller's arrays."""
        route = self.grid, self._walls, self.values, self._exit_of, self._exit_middle
        in_parts(len(points), partial(_look_up, *route, points, way, exits))

    def flow_at(self, points: Floats) -> Floats:
        """The direction of the plain flow field, in halls too."""
        direction = unit(interpolate(self.grid, self._walls, self._flow, points))
        lost = ~direction.any(axis=1)
        if lost.any():
            direction[lost] = self.at(points[lost]).heading
        return direction

    @cached_property
    def _flow(self) -> Floats:
        """Few models ask for it, so the lattice is laid again and not kept."""
        field, outlets = self._solve()
        nodes, direction = np.flatnonzero(field.passable), np.zeros((len(field.distance), 2))
        direction[nodes] = flow(field, outlets, nodes)
        return field.lattice.to_world(unit(direction))


def _seeds(lattice: Lattice, walls: WallIndex, opening: Floats) -> Ints:
    """Where a thin wall meets the exit at a slant, a node in front of the exit may lie behind that wall."""
    seeds, normal = lattice.before(opening), inward(opening)
    depths = (lattice.points[seeds] - opening[:2]) @ normal
    is_seen = in_sight(walls, lattice.points[seeds], -0.99 * depths[:, None] * normal)
    return seeds[is_seen] if is_seen.any() else seeds


def area_field(plan: Plan, walls: WallIndex, region: BaseGeometry, start: float) -> tuple[Grid, Floats]:
    """The `grid` and `values` of a route into a region, where the distance is `start`."""
    lattice = lay_lattice(plan, walls, plan.edges[0])
    core = region.buffer(-_WELL_INSIDE)
    seeds = np.flatnonzero(shapely.contains_xy(core, *lattice.points.T))
    if not len(seeds):
        seeds = np.hypot(*(lattice.points - region.representative_point().coords[0]).T).argmin(keepdims=True)
    field = solve_field(lattice, seeds, slowness(plan, lattice), start)
    way = lattice.to_world(unit(field.descent()))
    return lattice.grid, np.column_stack([way, way, field.distance])


@kernel
def _look_up(
    grid: Grid,
    walls: WallIndex,
    values: Floats,
    exit_of: Ints,
    exit_middle: Floats,
    points: Floats,
    way: Directions,
    exits: Ints,
    first: int,
    stop: int,
) -> None:
    near, row = edge_buffer(walls), np.empty(5)
    for i in range(first, stop):
        look_ahead(grid, values, points, i)
        node = blend(grid, walls, values, points[i, 0], points[i, 1], near, row)
        exits[i] = exit_of[node if 0 <= node < len(exit_of) else 0]
        put_directions(row, exit_middle[0] - points[i, 0], exit_middle[1] - points[i, 1], way, i)


@inline
def put_directions(row: Floats, to_exit_x: float, to_exit_y: float, way: Directions, i: int) -> None:
    """Fill row `i` of `way` from a blended `row` of a route's values."""
    way.heading[i, 0], way.heading[i, 1] = _direction(row[0], row[1], to_exit_x, to_exit_y)
    way.shortest[i, 0], way.shortest[i, 1] = _direction(row[2], row[3], to_exit_x, to_exit_y)
    way.distance[i] = row[4] if row[4] < IMPASSABLE else math.inf


@inline
def _direction(x: float, y: float, to_exit_x: float, to_exit_y: float) -> tuple[float, float]:
    if not x * x + y * y > 1e-12:  # cut off, or exactly between two ways
        x, y = to_exit_x + 1e-9, to_exit_y
    length = math.sqrt(x * x + y * y)
    return x / length, y / length

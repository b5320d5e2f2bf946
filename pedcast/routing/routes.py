"""Which way an exit lies, from anywhere in a plan."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.plan import Plan, inward
from pedcast.geometry.walls import WallIndex, in_sight
from pedcast.routing.lanes import flow, lane_headings
from pedcast.routing.lattice import Grid, interpolate, lay_lattice
from pedcast.routing.shortest_path import IMPASSABLE, slowness, solve_field
from pedcast.routing.shortest_path import unit as unit
from pedcast.support.arrays import Floats
from pedcast.support.jit import kernel

_WELL_INSIDE = 0.25  # m: the way into a region leads this far past its edge


class Directions(NamedTuple):
    heading: Floats  # (n, 2): lanes in passages and round wide bends, else the shortest path
    shortest: Floats  # (n, 2)
    distance: Floats  # (n,): metres to walk; infinite where the exit cannot be reached


class Route:
    """The fields that lead to one exit."""

    def __init__(self, plan: Plan, walls: WallIndex, exit_index: int) -> None:
        opening = plan.exits[exit_index]
        lattice = lay_lattice(plan, walls, opening, exit_index)
        seeds, half = lattice.before(opening), lattice.grid.spacing / 2
        # Where a thin wall meets the exit at a slant, a node in front of the exit may lie behind that wall.
        is_seen = in_sight(
            walls, lattice.points[seeds], np.tile(-0.99 * half * inward(opening), (len(seeds), 1))
        )
        field = solve_field(
            lattice, seeds[is_seen] if is_seen.any() else seeds, slowness(plan, lattice), half
        )
        shortest = unit(field.descent())
        shortest[field.seeds] = (0, -1)
        heading = lane_headings(plan, walls, exit_index, field, shortest)
        self._walls, self._field, self._exit_middle = walls, field, opening.reshape(2, 2).mean(axis=0)
        self.grid = lattice.grid
        self.values = np.column_stack([lattice.to_world(heading), lattice.to_world(shortest), field.distance])

    def at(self, points: Floats) -> Directions:
        values = interpolate(self.grid, self._walls, self.values, points)
        return Directions(*directions(values, points, self._exit_middle))

    def flow_at(self, points: Floats) -> Floats:
        """The direction of the plain flow field, in halls too."""
        direction = unit(interpolate(self.grid, self._walls, self._flow, points))
        lost = ~direction.any(axis=1)
        if lost.any():
            direction[lost] = self.at(points[lost]).heading
        return direction

    @cached_property
    def _flow(self) -> Floats:
        return self._field.lattice.to_world(unit(flow(self._field, self._field.passable)))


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
def directions(values: Floats, points: Floats, exit_middle: Floats) -> tuple[Floats, Floats, Floats]:
    """The parts of `Directions`, from interpolated rows of a route's `values`."""
    units = np.empty((2, len(points), 2))
    distance = np.empty(len(points))
    for i in range(len(points)):
        distance[i] = values[i, 4] if values[i, 4] < IMPASSABLE else np.inf
        for field in range(2):
            x, y = values[i, 2 * field], values[i, 2 * field + 1]
            if not x * x + y * y > 1e-12:  # cut off, or exactly between two ways
                x, y = exit_middle[0] - points[i, 0] + 1e-9, exit_middle[1] - points[i, 1]
            length = np.sqrt(x * x + y * y)
            units[field, i, 0], units[field, i, 1] = x / length, y / length
    return units[0], units[1], distance

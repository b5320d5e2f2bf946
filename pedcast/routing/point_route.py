"""The way to one point of a plan, from nearby."""

import numpy as np
import shapely

from pedcast.geometry.plan import Plan
from pedcast.geometry.walls import in_sight, index_walls
from pedcast.routing.lattice import interpolate, lay_lattice
from pedcast.routing.shortest_path import IMPASSABLE, slowness, solve_field, unit
from pedcast.support.arrays import Floats

_SEED_RADIUS = 0.3  # m: the way is straight from here


class PointRoute:
    """Walking distances up to `reach` metres. Only the floor that near is solved, however large the plan.

    The point lies on the floor or its outline. Exits count as walls: no way to the point leads through one.
    """

    def __init__(self, plan: Plan, point: tuple[float, float] | Floats, reach: float) -> None:
        target = shapely.Point(shapely.shortest_line(plan.area, shapely.Point(point)).coords[0])
        parts = shapely.get_parts(plan.area.intersection(target.buffer(reach + 1)))
        floor = min(parts[shapely.area(parts) > 0], key=target.distance)
        local = Plan.of(floor, {})
        self._floor, self._reach, self._walls = local.area, reach, index_walls(local, 4.0)
        lattice = lay_lattice(
            local, self._walls, np.array([target.x - 0.5, target.y, target.x + 0.5, target.y])
        )
        offsets = (target.x, target.y) - lattice.points
        seeds = np.flatnonzero(np.hypot(*offsets.T) < _SEED_RADIUS)
        seeds = seeds[in_sight(self._walls, lattice.points[seeds], 0.999 * offsets[seeds])]
        field = solve_field(lattice, seeds, slowness(local, lattice), _SEED_RADIUS)
        distance = np.minimum(field.distance - lattice.grid.spacing / 2, IMPASSABLE)
        direction = lattice.to_world(unit(field._replace(distance=distance).descent()))
        direction[seeds] = unit(offsets[seeds])
        self._grid, self._values = lattice.grid, np.column_stack([distance, direction])
        self._ranked = np.sort(np.append(distance[distance <= reach], reach))

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """The metres to walk, which are infinite beyond the reach, and the direction to take."""
        distance, direction = np.full(len(points), np.inf), np.zeros((len(points), 2))
        rows = np.flatnonzero(shapely.contains_xy(self._floor, points[:, 0], points[:, 1]))
        values = interpolate(self._grid, self._walls, self._values, points[rows])
        found = (values[:, 0] <= self._reach) & values[:, 1:].any(axis=1)
        distance[rows[found]], direction[rows[found]] = values[found, 0], unit(values[found, 1:])
        return distance, direction

    def enclosing(self, area: float, beyond: float) -> float:
        """The distance up to which the floor further than `beyond` adds up to `area` square metres."""
        rank = int(np.searchsorted(self._ranked, beyond)) + round(area / self._grid.spacing**2)
        return float(self._ranked[min(rank, len(self._ranked) - 1)])

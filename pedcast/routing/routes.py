"""Which way an exit lies, from anywhere in a plan."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pedcast.geometry.plan import Plan
from pedcast.geometry.walls import WallIndex
from pedcast.routing.flow_field import flow
from pedcast.routing.lattice import interpolate, lay_lattice
from pedcast.routing.nooks import nooks
from pedcast.routing.shortest_path import IMPASSABLE, descent, distance_from, march, slowness
from pedcast.routing.wide_bends import smoothed_descent
from pedcast.support.arrays import Floats
from pedcast.support.jit import kernel

HALL_CLEARANCE = 2.5  # m: a hall is where a circle of this radius fits
_HALL_FADE = (3.5, 5.0)  # m from the centre of such a circle; the first reaches into a hall's corners
_AGREEMENT = (0.2, 0.5)  # cosines between flow and shortest path over which the flow comes to count


class Directions(NamedTuple):
    heading: Floats  # (n, 2): lanes in passages and round wide bends, else the shortest path
    shortest: Floats  # (n, 2)
    distance: Floats  # (n,): metres to walk; infinite where the exit cannot be reached


class Route:
    """The fields that lead to one exit."""

    def __init__(self, plan: Plan, walls: WallIndex, exit_index: int) -> None:
        self._walls = walls
        self._lattice = lattice = lay_lattice(plan, walls, exit_index)
        self._exit_middle = plan.exits[exit_index].reshape(2, 2).mean(axis=0)
        spacing = lattice.grid.spacing
        cost = spacing * slowness(plan, lattice)
        self._distance = march(lattice.links, cost, lattice.at_exit, np.inf) + spacing / 2
        self._passable = self._distance < IMPASSABLE
        shortest = unit(descent(lattice, self._distance))

        halls = np.flatnonzero(lattice.clearance > HALL_CLEARANCE + 1e-6)
        from_hall = distance_from(lattice, halls, _HALL_FADE[1])
        narrowness = np.interp(from_hall, _HALL_FADE, (0, 1)) * self._passable
        heading = shortest.copy()
        if len(halls):
            bends, weight = smoothed_descent(plan, exit_index, lattice, self._distance, self._passable)
            near = weight > 0
            heading[near] = _towards(unit(bends[near]), weight[near], shortest[near], shortest[near])
        heading = _towards(unit(flow(lattice, self._distance, narrowness > 0)), narrowness, heading, shortest)
        # Lanes follow every turn of a wall, while the shortest path keeps a berth.
        tight = nooks(lattice, walls, exit_index, lattice.to_world(heading))
        heading[tight] = shortest[tight]
        fields = [lattice.to_world(heading), lattice.to_world(shortest), self._distance]
        self._values = np.column_stack(fields)

    def at(self, points: Floats) -> Directions:
        values = interpolate(self._lattice.grid, self._walls, self._values, points)
        return Directions(*_directions(values, points, self._exit_middle))

    def flow_at(self, points: Floats) -> Floats:
        """The direction of the plain flow field, in halls too."""
        direction = unit(interpolate(self._lattice.grid, self._walls, self._flow, points))
        lost = ~direction.any(axis=1)
        if lost.any():
            direction[lost] = self.at(points[lost]).heading
        return direction

    @cached_property
    def _flow(self) -> Floats:
        return self._lattice.to_world(unit(flow(self._lattice, self._distance, self._passable)))


def _towards(lanes: Floats, weight: Floats, heading: Floats, shortest: Floats) -> Floats:
    """Turn `heading` towards `lanes`, except where they take another way round an obstacle than `shortest`.

    So every heading shortens the way, and nobody can circle.
    """
    share = (weight * np.interp((lanes * shortest).sum(axis=1), _AGREEMENT, (0, 1)))[:, None]
    return unit(share * lanes + (1 - share) * heading)


def unit(vectors: Floats) -> Floats:
    """Each row at length one; zero where it has no length."""
    lengths = np.hypot(vectors[:, :1], vectors[:, 1:])
    return np.divide(vectors, lengths, out=np.zeros_like(vectors), where=lengths > 0)


@kernel
def _directions(values: Floats, points: Floats, exit_middle: Floats) -> tuple[Floats, Floats, Floats]:
    directions = np.empty((2, len(points), 2))
    distance = np.empty(len(points))
    for i in range(len(points)):
        distance[i] = values[i, 4] if values[i, 4] < IMPASSABLE else np.inf
        for field in range(2):
            x, y = values[i, 2 * field], values[i, 2 * field + 1]
            if not x * x + y * y > 1e-12:  # cut off, or exactly between two ways
                x, y = exit_middle[0] - points[i, 0] + 1e-9, exit_middle[1] - points[i, 1]
            length = np.sqrt(x * x + y * y)
            directions[field, i, 0], directions[field, i, 1] = x / length, y / length
    return directions[0], directions[1], distance

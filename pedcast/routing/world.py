"""A plan made ready for walking: its walls, its routes, and what people pass on their way."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.plan import Plan
from pedcast.geometry.walls import EVERY_OPENING, WallIndex, index_walls
from pedcast.routing.lattice import spacing_for
from pedcast.routing.routes import Directions, Route
from pedcast.support.arrays import Floats, Ints

USUAL_REACH = 4.0  # m: one index serves steps, neighbours, routes and the default model's rays
_MOST_NODES = 1_500_000  # in the routes to all exits together
ONLY_FLOOR = "ground"  # the name of the floor in a scene without `floors`


@dataclass(frozen=True, eq=False)
class Surface:
    """A floor, or a link between two floors. Surfaces lie side by side in one plane, where people walk."""

    name: str
    plan: Plan  # in the drawing's coordinates
    kind: str = "floor"  # or stair, ramp, escalator
    shift: Floats = field(default_factory=lambda: np.zeros(2))  # from the drawing to the plane
    elevation: float = 0.0  # m; of a link, at its `from` end
    joins: tuple[int, ...] = ()  # of a link: the floors at its `from` and `to` ends

    def place(self, shape: BaseGeometry) -> BaseGeometry:
        """A shape of the drawing, in the plane."""
        return shapely.transform(shape, lambda points: points + self.shift) if self.shift.any() else shape

    @cached_property
    def area(self) -> BaseGeometry:
        """The walkable area, in the plane."""
        shapely.prepare(area := self.place(self.plan.area))
        return area


@dataclass(frozen=True, eq=False)
class Passage:
    """Something with a name that people pass or visit, and may have to queue for."""

    name: str
    kind: str  # exit, door, stair, ramp, escalator, gates, counter, wait or waypoint
    surface: int
    shape: BaseGeometry  # in the drawing's coordinates; of a link, its `from` end
    width: float = math.nan  # m
    max_flow: float = math.inf  # persons/s
    opens: float = -math.inf  # s
    closes: float = math.inf


@dataclass(frozen=True, eq=False)
class World:
    """One level floor, on which everyone's target is their exit.

    Indexes and routes are built on first use and kept, so share one world between runs.
    """

    plan: Plan
    # The parts of a modular scene, each with its own exit. Only the published model looks at them.
    modules: tuple[World, ...] = ()
    # Makes a corridor endless: x wraps into [0, period). The plan must reach well past both ends.
    period: float | None = None
    _indexes: dict[float, WallIndex] = field(default_factory=dict, init=False, repr=False)
    _routes: dict[int, Route] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def surfaces(self) -> tuple[Surface, ...]:
        return (Surface(ONLY_FLOOR, self.plan),)

    @cached_property
    def passages(self) -> tuple[Passage, ...]:
        """The exits come first."""
        lines = shapely.linestrings(self.plan.exits.reshape(-1, 2, 2))
        named = zip(self.plan.exit_names, lines, strict=True)
        return tuple(Passage(name, "exit", 0, line, line.length) for name, line in named)

    @property
    def openings(self) -> Floats:
        """(targets, 4): the segment that people with each target walk through. The exits come first."""
        return self.plan.exits

    def walls(self, reach: float = USUAL_REACH) -> WallIndex:
        """The walls, indexed for queries up to `reach` metres."""
        reach = max(reach, USUAL_REACH)
        if reach not in self._indexes:
            self._indexes[reach] = index_walls(self.plan, reach)
        return self._indexes[reach]

    def route(self, target: int, /) -> Route:
        if target not in self._routes:
            self._routes[target] = Route(self.plan, self.walls(), target)
        return self._routes[target]

    def towards(self, exit_index: int, points: Floats) -> Directions:
        """The way from each point to an exit, and its whole length."""
        return self.route(exit_index).at(points)

    @cached_property
    def shares_one_route(self) -> bool:
        """Whether those who take any exit follow one route to the nearest, as one for each costs too much."""
        area, exits = self.plan.area.area, len(self.plan.exits)
        return exits > 1 and exits * area / spacing_for(area) ** 2 > _MOST_NODES

    def nearest_exits(self, points: Floats) -> tuple[Directions, Ints]:
        """The shortest way out from each point, and its exit."""
        if self.shares_one_route:
            return self.route(EVERY_OPENING).with_exits(points)
        best, exits = self.towards(0, points), np.zeros(len(points), np.int64)
        for index in range(1, len(self.plan.exits)):
            way = self.towards(index, points)
            is_nearer = way.distance < best.distance
            exits[is_nearer] = index
            for kept, new in zip(best, way, strict=True):
                kept[is_nearer] = new[is_nearer]
        return best, exits

    def images(self, positions: Floats) -> tuple[Ints, Floats]:
        """Everyone's row and position, and the same for each further place where neighbours see them."""
        person = np.arange(len(positions))
        if self.period is None:
            return person, positions
        shifted = [positions + np.array([shift, 0.0]) for shift in (-self.period, 0, self.period)]
        return np.tile(person, 3), np.concatenate(shifted)

    def to_plane(self, positions: Floats, floors: Ints | None) -> Floats:
        """Positions of tracks, with their column `floor` if they have one, in the plane."""
        return positions if floors is None else positions + self.shifts[floors]

    @cached_property
    def shifts(self) -> Floats:
        return np.array([surface.shift for surface in self.surfaces])

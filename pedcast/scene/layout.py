"""From a scene's keys to the world that people walk in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import check_crossings, check_size, polygons
from pedcast.geometry.modules import Module, assemble
from pedcast.geometry.plan import ON_OUTLINE, Plan
from pedcast.geometry.rooms import nearest_part
from pedcast.routing.building import Building
from pedcast.routing.shortest_path import IMPASSABLE, NARROWEST
from pedcast.routing.world import ONLY_FLOOR, Surface, World
from pedcast.scene import limits
from pedcast.scene.building import Floor, build, check_width, floor_index, journey_of
from pedcast.scene.building_keys import ExitKeys, LineKeys
from pedcast.scene.fields import under
from pedcast.scene.schema import SceneKeys
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

_UNIT_REMEDY = "Coordinates are metres; name another unit as in area: {file: plan.dxf, unit: mm}."
_SAMPLES = 200  # of a source's spots, from which its journey is tried


@dataclass(frozen=True, eq=False)
class Layout:
    world: World
    modules: Mapping[str, Module] = field(default_factory=dict)
    cut_off: BaseGeometry = field(default_factory=Polygon)  # floor that is walled off from every exit
    routing: str = "nearest"  # of a source that does not say

    @property
    def plan(self) -> Plan:
        return self.world.plan

    def floor(self, name: str | None) -> Surface:
        """The floor of this name, which may be left out if there is only one."""
        floors = [surface for surface in self.world.surfaces if surface.kind == "floor"]
        return floors[floor_index([floor.name for floor in floors], name)]

    def room(self, floor: str | None, shape: BaseGeometry) -> tuple[Plan, Floats]:
        """The plan of that room of a floor which is nearest to a shape, and its shift into the plane."""
        surface = self.floor(floor)
        if not isinstance(self.world, Building):
            return self.plan, surface.shift
        plans = [room.plan for room in self.world.rooms if self.world.surfaces[room.surface] is surface]
        return min(plans, key=lambda plan: plan.area.distance(shape.centroid)), surface.shift

    def line(self, keys: LineKeys) -> Floats:
        """A measuring line's ends (2, 2), in the plane."""
        floor = self.floor(keys.floor)
        if not floor.plan.area.dwithin(LineString(keys.line), ON_OUTLINE):
            raise InputError("It lies outside the area. Draw it across a way that people walk.")
        return np.array(keys.line) + floor.shift

    def way_columns(
        self, *, journey: Sequence[str], routing: str | None, exits: Sequence[str] | None, points: Floats
    ) -> dict[str, Any]:
        """The crowd's columns that say how people who start at `points` find their way."""
        columns: dict[str, Any] = {
            "any_exit": exits is None,
            "quickest": (routing or self.routing) == "quickest",
        }
        with under("journey"):
            if stops := journey_of(self.world.passages, journey):
                assert isinstance(self.world, Building)
                _check_journey(self.world, stops, exits, points[:: len(points) // _SAMPLES + 1])
                columns["journey"] = self.world.journeys.index(stops)
        return columns


def _check_journey(
    world: Building, stops: Sequence[int], exits: Sequence[str] | None, points: Floats
) -> None:
    def walk(goal: int, name: str) -> Floats:
        way, last = world.way_to(goal, points)
        if not (way.distance < IMPASSABLE).all():
            raise InputError(
                f"There is no way from {here} to {name}. Open one, or change the journey. Escalators and "
                f"one-way doors lead one way only, and a gap below {NARROWEST} m is no way through."
            )
        return world.arrival_points(np.unique(last))

    here = "the start"
    for stop in stops:
        name = f"'{world.passages[stop].name}'"
        points, here = walk(stop, name), name
    for name in exits or ():
        walk(world.plan.exit_names.index(name), f"the exit '{name}'")
    walk(world.any_exit, "any exit")


def lay_out(keys: SceneKeys, more_obstacles: Sequence[BaseGeometry] = ()) -> Layout:
    modules: Mapping[str, Module] = {}
    if keys.modules:
        plan, modules = _from_modules(keys)
        floors = {ONLY_FLOOR: Floor([plan.area])}
        exits = {plan.exit_names[0]: ExitKeys.model_validate(plan.exits.reshape(2, 2))}
    else:
        floors, exits = _floors(keys, more_obstacles), keys.exits
    parts = tuple(World(module.plan) for module in modules.values())
    if not keys.is_one_room:
        building, cut_off = build(keys, floors, exits, parts)
        for room in building.rooms:
            _check_frame(room.plan)
        return Layout(building, modules, cut_off, keys.routing)
    if not keys.modules:
        plan, cut_off = _one_room(floors[ONLY_FLOOR].parts, exits)
    _check_routing_cost(plan, keys)
    return Layout(World(plan, parts), modules, Polygon() if keys.modules else cut_off)


def _from_modules(keys: SceneKeys) -> tuple[Plan, Mapping[str, Module]]:
    modules = {}
    for name, module in keys.modules.items():
        with under(f"modules.{name}"):
            modules[name] = module.build()
    with under("junctions"):
        plan, placed = assemble(modules, keys.junctions)
    with under("modules"):
        _check_extent(plan.area)
    return plan, placed


def _floors(keys: SceneKeys, more_obstacles: Sequence[BaseGeometry]) -> dict[str, Floor]:
    names = list(keys.floors) or [ONLY_FLOOR]
    added: list[list[BaseGeometry]] = [list(more_obstacles), *([] for _ in names[1:])]
    for index, source in enumerate(keys.sources):
        if source.solids:
            with under(f"sources[{index}]"):
                added[floor_index(names, source.floor)] += source.solids
    if not keys.floors:
        return {ONLY_FLOOR: Floor(_walkable("", keys.area, [*keys.obstacles, *added[0]]))}
    return {
        name: Floor(_walkable(f"floors.{name}.", floor.area, [*floor.obstacles, *more]), floor.elevation)
        for (name, floor), more in zip(keys.floors.items(), added, strict=True)
    }


def _walkable(prefix: str, area: BaseGeometry, obstacles: list[BaseGeometry]) -> list[Polygon]:
    with under(f"{prefix}area"):
        _check_extent(area)
    with under(f"{prefix}obstacles"):
        check_size(drawn := shapely.GeometryCollection([area, *obstacles]))
        check_crossings(polygons(drawn))
        if not (parts := polygons(area.difference(shapely.union_all(obstacles)))):
            raise InputError("They cover the whole area. Remove or shrink them.")
    return parts


def _one_room(parts: list[Polygon], exits: Mapping[str, ExitKeys]) -> tuple[Plan, BaseGeometry]:
    """The plan of the part that has the exits, and the other parts."""
    homes = {}
    for name, keys in exits.items():
        with under(f"exits.{name}"):
            floor_index([ONLY_FLOOR], keys.floor)
            check_width(LineString(keys.line).length)
        homes[name] = nearest_part(parts, np.ravel(keys.line))
    largest = min(homes, key=homes.__getitem__)
    for name, home in homes.items():
        if home != homes[largest]:
            raise InputError(
                f"exits.{name}: It is cut off from the floor that exit '{largest}' serves. Open a way "
                "between them, or make each part a scene of its own."
            )
    with under("exits"):
        plan = Plan.of(parts[homes[largest]], {name: keys.line for name, keys in exits.items()})
    return plan, shapely.MultiPolygon([part for k, part in enumerate(parts) if k != homes[largest]])


def _check_extent(area: BaseGeometry) -> None:
    x0, y0, x1, y1 = area.bounds
    size = f"It measures {x1 - x0:,.4g} by {y1 - y0:,.4g} m".replace("e+0", "e")
    if max(x1 - x0, y1 - y0) > limits.MAX_EXTENT:
        raise InputError(f"{size}, above the limit of {limits.MAX_EXTENT:,.0f} m. {_UNIT_REMEDY}")
    if area.area > limits.MAX_FLOOR:
        raise InputError(f"{size}, more floor than the limit of {limits.MAX_FLOOR:,.0f} m². {_UNIT_REMEDY}")
    if min(x1 - x0, y1 - y0) < NARROWEST:
        raise InputError(
            f"{size}, too small for a person. If these are longitude and latitude, add crs: EPSG:4326. "
            f"{_UNIT_REMEDY}"
        )


def _check_routing_cost(plan: Plan, keys: SceneKeys) -> None:
    """Each exit that a source names has a route over the whole floor."""
    named = {name for source in keys.sources for name in source.exit or ()}
    named |= {name for source in keys.sources if source.people is not None for name in source.people.exits}
    count = len(named.intersection(plan.exit_names))
    if plan.area.area * count > limits.MAX_FLOOR_TIMES_EXITS:
        raise InputError(
            f"exits: {count} named exits times {plan.area.area:,.0f} m² of floor is above the limit of "
            f"{limits.MAX_FLOOR_TIMES_EXITS:,.0f}. Let people take the nearest exit, or split the scene."
        )
    _check_frame(plan)


def _check_frame(plan: Plan) -> None:
    corners = shapely.get_coordinates(plan.area.convex_hull)
    for x, y in plan.exits[:, 2:] - plan.exits[:, :2]:
        if np.ptp(corners @ np.array([[x, -y], [y, x]]), axis=0).prod() / (x * x + y * y) > limits.MAX_FRAME:
            raise InputError("area: The rectangle round it is above the limit of 1.2 km². Split the scene.")

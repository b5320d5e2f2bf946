"""From a scene's keys to its floor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import check_crossings, check_size, polygons
from pedcast.geometry.modules import Module, assemble
from pedcast.geometry.plan import ON_OUTLINE, Plan
from pedcast.routing.shortest_path import NARROWEST
from pedcast.routing.world import Surface, World
from pedcast.scene import limits
from pedcast.scene.fields import Segment, under
from pedcast.scene.schema import SceneKeys
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

_UNIT_REMEDY = "Coordinates are metres; name another unit as in area: {file: plan.dxf, unit: mm}."


@dataclass(frozen=True, eq=False)
class Layout:
    plan: Plan
    modules: Mapping[str, Module] = field(default_factory=dict)
    cut_off: BaseGeometry = field(default_factory=Polygon)  # floor that is walled off from every exit

    @cached_property
    def world(self) -> World:
        return World(self.plan, tuple(World(module.plan) for module in self.modules.values()))

    def floor(self, name: str | None) -> Surface:
        """The floor of this name, which may be left out if there is only one."""
        floors = [surface for surface in self.world.surfaces if surface.kind == "floor"]
        return floors[floor_index([floor.name for floor in floors], name)]

    def way_columns(
        self, *, journey: Sequence[str], routing: str | None, exits: Sequence[str] | None, points: Floats
    ) -> dict[str, Any]:
        """The crowd's columns that say how people who start at `points` find their way."""
        if journey:
            raise InputError(f"journey: There is no place '{journey[0]}'. Add it under 'places'.")
        return {"any_exit": exits is None}


def floor_index(names: Sequence[str], name: str | None) -> int:
    if name is None and len(names) > 1:
        raise InputError(f"Say which 'floor' it is on. Choose from: {', '.join(names)}.")
    if name is not None and name not in names:
        raise InputError(f"There is no floor '{name}'. Choose from: {', '.join(names)}.")
    return 0 if name is None else names.index(name)


def lay_out(keys: SceneKeys, more_obstacles: Sequence[BaseGeometry] = ()) -> Layout:
    layout = _from_modules(keys) if keys.modules else _from_area(keys, more_obstacles)
    _check_routing_cost(layout.plan)
    for name, ends in keys.lines.items():
        if not layout.plan.area.dwithin(LineString(ends), ON_OUTLINE):
            raise InputError(
                f"lines.{name}: It lies outside the area. Draw it across a way that people walk."
            )
    return layout


def _from_modules(keys: SceneKeys) -> Layout:
    modules = {}
    for name, module in keys.modules.items():
        with under(f"modules.{name}"):
            modules[name] = module.build()
    with under("junctions"):
        plan, placed = assemble(modules, keys.junctions)
    with under("modules"):
        _check_extent(plan.area)
    return Layout(plan, placed)


def _from_area(keys: SceneKeys, more_obstacles: Sequence[BaseGeometry]) -> Layout:
    with under("area"):
        _check_extent(keys.area)
    obstacles = [
        *keys.obstacles,
        *more_obstacles,
        *(back for source in keys.sources for back in source.solids),
    ]
    with under("obstacles"):
        check_size(drawn := shapely.GeometryCollection([keys.area, *obstacles]))
        check_crossings(polygons(drawn))
        pieces = polygons(keys.area.difference(shapely.union_all(obstacles)))
        if not pieces:
            raise InputError("They cover the whole area. Remove or shrink them.")
    floor = _piece_with_exits(pieces, keys.exits)
    with under("exits"):
        plan = Plan.of(floor, keys.exits)
    return Layout(plan, cut_off=shapely.MultiPolygon([piece for piece in pieces if piece is not floor]))


def _piece_with_exits(pieces: list[Polygon], exits: Mapping[str, Segment]) -> Polygon:
    homes = {}
    for name, ends in exits.items():
        line = LineString(ends)
        if line.length < NARROWEST:
            raise InputError(
                f"exits.{name}: Nobody fits through {line.length:.2g} m. Make it {NARROWEST} m or more."
            )
        homes[name] = int(np.argmin(shapely.distance(pieces, line.centroid)))
    largest = min(homes, key=homes.__getitem__)
    for name, home in homes.items():
        if home != homes[largest]:
            raise InputError(
                f"exits.{name}: It is cut off from the floor that exit '{largest}' serves. Open a way "
                "between them, or make each part a scene of its own."
            )
    return pieces[homes[largest]]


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


def _check_routing_cost(plan: Plan) -> None:
    if plan.area.area * len(plan.exits) > limits.MAX_FLOOR_TIMES_EXITS:
        raise InputError(
            f"exits: {len(plan.exits)} exits times {plan.area.area:,.0f} m² of floor is above the limit of "
            f"{limits.MAX_FLOOR_TIMES_EXITS:,.0f}. Merge neighbouring exits, or split the scene."
        )
    corners = shapely.get_coordinates(plan.area.convex_hull)
    for x, y in plan.exits[:, 2:] - plan.exits[:, :2]:
        if np.ptp(corners @ np.array([[x, -y], [y, x]]), axis=0).prod() / (x * x + y * y) > limits.MAX_FRAME:
            raise InputError("area: The rectangle round it is above the limit of 1 km². Split the scene.")

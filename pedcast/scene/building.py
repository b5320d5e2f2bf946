"""From a scene's floors, links, doors and places to a building, with a refusal for whatever does not fit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry import rooms
from pedcast.geometry.areas import polygons
from pedcast.geometry.links import Landing, LinkShape, link_shape
from pedcast.geometry.plan import ON_OUTLINE, Plan, inward, length_of, middle_of
from pedcast.routing import handbook
from pedcast.routing.building import Building, Link, Place, Room, Side
from pedcast.routing.seams import APRON
from pedcast.routing.shortest_path import NARROWEST
from pedcast.routing.world import Passage, Surface, World
from pedcast.scene.building_keys import ExitKeys, LineKeys, LinkKeys, PlaceKeys
from pedcast.scene.fields import under
from pedcast.scene.places import place_on
from pedcast.scene.schema import SceneKeys
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError, warn

_SLOPES = {"stair": (5, 60), "ramp": (0, 15), "escalator": (0, 40)}  # degrees
_SAME_WIDTH = 0.05  # m
_BELT = 0.5  # m/s along the slope
_GATE, _NARROWEST_GATE, _BETWEEN_GATES = 0.6, 0.5, 0.1  # m


class Floor(NamedTuple):
    """A floor as drawn, less its obstacles."""

    parts: list[Polygon]
    elevation: float = 0.0


def floor_index(names: Sequence[str], name: str | None) -> int:
    """The index of a floor, whose name may be left out if there is only one."""
    if name is None and len(names) > 1:
        raise InputError(f"Say which 'floor' it is on. Choose from: {', '.join(names)}.")
    if name is not None and name not in names:
        raise InputError(f"There is no floor '{name}'. Choose from: {', '.join(names)}.")
    return 0 if name is None else names.index(name)


def check_width(width: float) -> None:
    if width < NARROWEST:
        raise InputError(f"Nobody fits through {width:.2g} m. Make it {NARROWEST} m or more.")


def build(
    keys: SceneKeys, floors: Mapping[str, Floor], exits: Mapping[str, ExitKeys], modules: tuple[World, ...]
) -> tuple[Building, BaseGeometry]:
    """The building, and the floor in the plane that is walled off from all exits and links."""
    site = _Site(floors, design=keys.door_flow == "design")
    for name, exit_keys in exits.items():
        with under(f"exits.{name}"):
            site.add_exit(name, exit_keys)
    for name, door in keys.doors.items():
        with under(f"doors.{name}"):
            site.add_door(name, door, door.one_way)
    for name, link in keys.links.items():
        with under(f"links.{name}"):
            site.add_link(name, link)
    for name, place in keys.places.items():
        if place.kind == "gates":
            with under(f"places.{name}"):
                site.add_gates(name, place)
    surfaces, parts, cut_rooms = site.cut()
    for name, place in keys.places.items():
        if place.kind != "gates":
            with under(f"places.{name}"):
                floor = floor_index(site.names, place.floor)
                site.passages.append(
                    place_on(floor, [r.plan for r in cut_rooms if r.surface == floor], name, place)
                )
    journeys: dict[tuple[int, ...], None] = {}
    for index, source in enumerate(keys.sources):
        with under(f"sources[{index}]: journey"):
            journeys[journey_of(site.passages, source.journey)] = None
    building = Building(
        surfaces,
        site.passages,
        site.sides,
        parts=parts,
        rooms=cut_rooms,
        journeys=list(journeys),
        modules=modules,
    )
    _check_ways_out(building)
    unused = [
        surface.place(part)
        for surface, floor in zip(surfaces, site.floors, strict=False)
        for part in floor.parts
        if not surface.plan.area.contains(part.representative_point())
    ]
    return building, shapely.MultiPolygon(unused)


def journey_of(passages: Sequence[Passage], names: Sequence[str]) -> tuple[int, ...]:
    """The indexes of the doors, links and places with these names."""
    known = [passage.name for passage in passages if passage.kind != "exit"]
    first = len(passages) - len(known)
    for name in names:
        if name not in known:
            remedy = f"Choose from: {', '.join(known)}." if known else "Add it under 'places'."
            if any(passage.name == name for passage in passages):
                remedy = "It is an exit; name it under 'exit'."
            raise InputError(f"There is no place, door or link '{name}'. {remedy}")
        if known.count(name) > 1:
            raise InputError(f"Several doors, links or places are called '{name}'. Rename one.")
    return tuple(first + known.index(name) for name in names)


def _check_ways_out(building: Building) -> None:
    leads_out = np.isfinite(building.onward(building.any_exit).metres)
    with_a_way = building.surface_of[building.targets.room[leads_out]]
    for index, surface in enumerate(building.surfaces):
        if surface.kind == "floor" and index not in with_a_way:
            raise _no_way_out(surface.name)


def _no_way_out(floor: str) -> InputError:
    return InputError(
        f"floors.{floor}: It has no way out. Give it an exit, or a link that leads from it to a floor with "
        "one. An escalator runs one way only, from 'from' to 'to'."
    )


class _Site:
    """Collects the openings of each floor under labels that read as the scene's keys."""

    def __init__(self, floors: Mapping[str, Floor], *, design: bool) -> None:
        self.names, self.floors = list(floors), list(floors.values())
        self.passages: list[Passage] = []
        self.sides: dict[str, Side] = {}
        self._design = design
        self._on_outline: list[dict[str, Floats]] = [{} for _ in floors]
        self._doors: list[dict[str, Floats]] = [{} for _ in floors]
        self._links: list[tuple[Plan, dict]] = []

    def add_exit(self, name: str, keys: ExitKeys) -> None:
        floor, segment = self._snap(keys)
        flow = self._door_flow(keys.max_flow, [length_of(segment)])
        self._on_outline[floor][name] = segment
        self.sides[name] = Side(len(self.passages), len(self.sides), len(self.sides), flow)
        self.passages.append(
            Passage(name, "exit", floor, _line(segment), length_of(segment), flow, **keys.hours)
        )

    def add_door(self, name: str, keys: ExitKeys, one_way: str | None) -> None:
        floor, stretches = self._across(keys.floor, np.ravel(keys.line))
        widths, meter = [length_of(stretch) for stretch in stretches], len(self.sides)
        flow = self._door_flow(keys.max_flow, widths)
        if one_way or not keys.is_plain:
            self._warn_of_gaps(f"doors.{name}", floor, stretches)
        for stretch in stretches:
            self._add_faces(
                f"doors.{name}", floor, stretch, Side(len(self.passages), 0, meter, flow), one_way
            )
        self.passages.append(
            Passage(name, "door", floor, LineString(keys.line), sum(widths), flow, **keys.hours)
        )

    def add_gates(self, name: str, keys: PlaceKeys) -> None:
        assert keys.line and keys.count and keys.service is not None
        floor, stretches = self._across(keys.floor, np.ravel(keys.line))
        if len(stretches) > 1:
            raise InputError("Its line crosses a wall or an obstacle. Make each stretch a row of its own.")
        self._warn_of_gaps(f"places.{name}", floor, stretches)
        widest = round(length_of(stretches[0]) / keys.count, 2) - _BETWEEN_GATES
        width = keys.width or max(min(_GATE, widest), _NARROWEST_GATE)
        if width > widest + 1e-6:
            raise InputError(
                f"{keys.count} gates need a line of {keys.count * (width + _BETWEEN_GATES):.1f} m, and it "
                f"has {length_of(stretches[0]):.1f} m. Lower 'count' or 'width', or make the line longer."
            )
        gates, barriers = rooms.gate_row(stretches[0], keys.count, width)
        parts = shapely.MultiPolygon(self.floors[floor].parts).difference(shapely.union_all(barriers))
        self.floors[floor] = self.floors[floor]._replace(parts=polygons(parts))
        flow = 1 / max(float(keys.service.draw(np.random.default_rng(0), 1000).mean()), 0.01)
        for gate in gates:
            side = Side(len(self.passages), 0, len(self.sides), flow)
            self._add_faces(f"places.{name}", floor, gate, side, keys.one_way)
        size = width * keys.count, flow * keys.count
        self.passages.append(
            Place(name, "gates", floor, LineString(keys.line), *size, service=keys.service, **keys.hours)
        )

    def add_link(self, name: str, keys: LinkKeys) -> None:
        with under("from"):
            upper, first = self._snap(keys.start)
        with under("to"):
            lower, last = self._snap(keys.to)
        if upper == lower:
            raise InputError(f"Both ends are on the floor '{self.names[upper]}'. Name the floor of each end.")
        width = min(length_of(first), length_of(last))
        if abs(length_of(first) - length_of(last)) > _SAME_WIDTH:
            raise InputError(
                f"Its ends are {length_of(first):.2f} and {length_of(last):.2f} m wide. Make them equal."
            )
        elevations = self.floors[upper].elevation, self.floors[lower].elevation
        shape, slopes = _link_shape(keys, first, last, elevations)
        label, slope, climb = (
            f"links.{name}",
            float(np.abs(slopes).mean()),
            int(np.sign(np.diff(elevations)[0])),
        )
        try:
            plan = Plan.of(shape.area, {f"{label}.from (on it)": first, f"{label}.to (on it)": last})
        except InputError as error:
            raise InputError("Its ends do not both lie on its outline. Move them, or the outline.") from error
        belt = (keys.speed or _BELT) / math.hypot(1, slope) if keys.kind == "escalator" else 0.0
        meter, flows = len(self.sides), []
        for end, other, floor, segment, up in (
            ("from", "to", upper, first, climb),
            ("to", "from", lower, last, -climb),
        ):
            flows.append(keys.max_flow or self._link_flow(keys, width, up))
            allowed = end == "from" or not (keys.one_way or belt)
            opening = meter + (end == "to")
            self._on_outline[floor][f"{label}.{end}"] = segment
            self.sides[f"{label}.{end}"] = Side(
                len(self.passages), opening, meter, flows[-1], allowed, climb=up
            )
            share = handbook.STAIR_PACE_UP if up > 0 else handbook.STAIR_PACE_DOWN
            slowness = {"stair": 1 / share, "ramp": 1.0}.get(keys.kind) or handbook.USUAL_PACE / belt
            self.sides[f"{label}.{other} (on it)"] = Side(
                len(self.passages), meter + (other == "to"), meter, math.inf, allowed, False, up, slowness
            )
        self.passages.append(
            Passage(
                name,
                keys.kind,
                len(self.floors) + len(self._links),
                _line(first),
                width,
                flows[0],
                **keys.hours,
            )
        )
        rest = {
            "elevation": elevations[0],
            "rise": elevations[1] - elevations[0],
            "slope": slope,
            "belt": belt,
        }
        self._links.append(
            (plan, {"name": name, "kind": keys.kind, "joins": (upper, lower), "shape": shape, **rest})
        )

    def cut(self) -> tuple[list[Surface], list[Room], list[Room]]:
        """The surfaces side by side, their parts, and the rooms between their doors."""
        surfaces: list[Surface] = []
        parts, cut_rooms = [], []

        def shift_for(plan: Plan) -> Floats:
            x = surfaces[-1].area.bounds[2] + 2 * APRON + 1 - plan.area.bounds[0] if surfaces else 0
            return np.array([math.ceil(x), 0.0])

        for index, (name, floor) in enumerate(zip(self.names, self.floors, strict=True)):
            if not self._on_outline[index]:
                raise _no_way_out(name)
            with under(f"floors.{name}" if len(self.names) > 1 else "exits"):
                plans = rooms.plans_of(floor.parts, self._on_outline[index])
            exits = [p.name for p in self.passages if p.kind == "exit" and p.surface == index]
            whole = Plan.joined([(plan, np.zeros(2)) for plan in plans], exits)
            surfaces.append(Surface(name, whole, shift=shift_for(whole), elevation=floor.elevation))
            parts += [Room(index, plan) for plan in plans]
            cut_rooms += [Room(index, plan) for plan in self._rooms(index, plans, whole.area)]
        for plan, link in self._links:
            parts.append(Room(len(surfaces), plan))
            cut_rooms.append(parts[-1])
            surfaces.append(Link(plan=Plan.joined([(plan, np.zeros(2))], ()), shift=shift_for(plan), **link))
        return surfaces, parts, cut_rooms

    def _rooms(self, floor: int, plans: list[Plan], area: BaseGeometry) -> list[Plan]:
        doors, openings = self._doors[floor], dict(self._on_outline[floor])
        if not doors:
            return plans
        lines = {label: _line(segment) for label, segment in (doors | openings).items()}
        for one, other in combinations(lines, 2):
            if one in doors and lines[one].intersects(
                rooms.in_front_of((doors | openings)[other], -0.01, 0.01, 0.03)
            ):
                raise InputError(f"{_key(one)}: It crosses '{_key(other)}'. Move one of them.")
        for label, door in doors.items():
            if not area.intersects(lines[label].centroid):
                raise InputError(
                    f"{_key(label)}: It is on floor that is walled off from every way out. Move it."
                )
            openings[f"{label} left"], openings[f"{label} right"] = rooms.faces(door)
        with under("doors"):
            return rooms.plans_of(rooms.cut_at([plan.area for plan in plans], list(doors.values())), openings)

    def _snap(self, keys: LineKeys) -> tuple[int, Floats]:
        """The floor, and the line laid exactly on its outline with the floor on the left."""
        floor, segment = floor_index(self.names, keys.floor), np.ravel(keys.line)
        check_width(length_of(segment))
        parts = self.floors[floor].parts
        try:
            return floor, Plan.of(parts[rooms.nearest_part(parts, segment)], {"": segment}).exits[0]
        except InputError as error:
            raise InputError(
                f"The line {np.array(keys.line).tolist()} does not lie on the outline of the floor "
                f"'{self.names[floor]}', or on the rim of a hole in it. Give two points of one straight "
                "wall; for a link in mid-floor, cut its well out as an obstacle."
            ) from error

    def _across(self, name: str | None, segment: Floats) -> tuple[int, Floats]:
        floor = floor_index(self.names, name)
        check_width(length_of(segment))
        stretches = rooms.across_floor(shapely.MultiPolygon(self.floors[floor].parts), segment, NARROWEST)
        if not len(stretches):
            raise InputError(
                f"No {NARROWEST} m of its line have floor on both sides. Draw it from wall to wall across a "
                "way. An exit or a link takes 'opens', 'closes' and 'max_flow' itself."
            )
        return floor, stretches

    def _warn_of_gaps(self, label: str, floor: int, stretches: Floats) -> None:
        walls = shapely.MultiPolygon(self.floors[floor].parts).boundary
        if shapely.distance(walls, shapely.points(stretches.reshape(-1, 2))).max() > NARROWEST:
            warn(f"{label} does not reach from wall to wall, so people can walk round it.")

    def _add_faces(self, key: str, floor: int, door: Floats, side: Side, one_way: str | None) -> None:
        label, side = f"{key} #{len(self.sides)}", side._replace(opening=len(self.sides))
        self._doors[floor][label] = door
        self.sides[f"{label} left"] = side._replace(allowed=one_way != "right_to_left")
        self.sides[f"{label} right"] = side._replace(allowed=one_way != "left_to_right")

    def _door_flow(self, limit: float | None, widths: list[float]) -> float:
        design = handbook.DESIGN_FLOW * sum(map(handbook.effective_width, widths))
        return min(limit or math.inf, design if self._design else math.inf)

    def _link_flow(self, keys: LinkKeys, width: float, climb: int) -> float:
        if keys.kind == "stair":
            return (
                handbook.STAIR_FLOW_UP if climb > 0 else handbook.STAIR_FLOW_DOWN
            ) * handbook.effective_width(width)
        if keys.kind == "escalator":
            return handbook.escalator_flow(width, keys.speed or _BELT)
        return self._door_flow(None, [width])


def _link_shape(
    keys: LinkKeys, first: Floats, last: Floats, elevations: tuple[float, float]
) -> tuple[LinkShape, Floats]:
    """The shape, and the slope of each flight."""
    areas = [landing.area for landing in keys.via] if keys.outline is None else [keys.outline]
    if any(len(polygons(area)) != 1 for area in areas):
        raise InputError("A landing or an outline is in several pieces. Give one polygon for each.")
    if keys.outline is None:
        via = [Landing(polygons(landing.area)[0], landing.elevation) for landing in keys.via]
        shape = link_shape(first, last, elevations, via)
        slopes = shape.slopes
    else:
        shape = LinkShape(polygons(keys.outline)[0], np.empty((0, 10)))
        slopes = np.diff(elevations) * length_of(first) / shape.area.area
        if not all(
            shape.area.contains(shapely.Point(middle_of(e) - 3 * ON_OUTLINE * inward(e)))
            for e in (first, last)
        ):
            raise InputError("Its 'outline' does not go on from both ends, away from their floors. Move it.")
    least, most = _SLOPES[keys.kind]
    for angle in np.degrees(np.arctan(np.abs(slopes))):
        if not least <= round(angle, 1) <= most:
            raise InputError(
                f"It has a slope of {angle:.0f}° between the elevations {elevations[0]:g} and "
                f"{elevations[1]:g} m, and the kind '{keys.kind}' takes {least}° to {most}°. Check each "
                "floor's 'elevation', move an end, or change 'kind'."
            )
    return shape, slopes


def _line(segment: Floats) -> LineString:
    return LineString(segment.reshape(2, 2))


def _key(label: str) -> str:
    return label.rsplit(" #", 1)[0]

"""The storeys, rooms, doors and stairs of an IFC building model. IfcOpenShell reads the file."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import grown, polygons
from pedcast.geometry.importing import meshes
from pedcast.geometry.importing.survey import (
    NARROWEST_DOOR,
    Doubt,
    Opening,
    Stair,
    Storey,
    Survey,
    closed,
    filled,
    free_name,
    is_room,
    left_of,
    resized,
    swept,
    tidy,
    width_of,
    without_slivers,
)
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError
from pedcast.support.extras import require
from pedcast.support.progress import progress
from pedcast.support.text import check_file

MAX_BYTES = 300 * 1024**2
MAX_ELEMENTS = 30_000  # of the kinds that are read
_READ = ("IfcSpace", "IfcWall", "IfcColumn", "IfcSlab", "IfcDoor", "IfcStair", "IfcStairFlight")
_NOT_MODELLED = {"IfcRamp": "ramp", "IfcTransportElement": "lift or escalator"}
_KNEE = 0.313  # m above a floor, at which walls are cut: below sills, and at no round height
_LINTEL = 2.313  # m, at which they are cut above their doors
_SAME_LEVEL = 0.6  # m
_REACH = 0.9  # m from a door or a stair to its room


def survey_ifc(path: Path) -> Survey:
    site = _Site(_open(path))
    site.find_storeys()
    site.find_doors()
    site.find_stairs()
    return site.finish()


def _open(path: Path) -> Any:
    check_file(path, max_bytes=MAX_BYTES)
    with path.open("rb") as file:
        start = file.read(4096)
        file.seek(max(path.stat().st_size - 4096, 0))
        if b"ISO-10303-21" not in start or b"END-ISO-10303-21" not in file.read():
            raise InputError("This is no whole IFC file in its text form. Unpack it, or export it again.")
    ifcopenshell = require("ifcopenshell", "ifc")
    try:
        model = ifcopenshell.open(str(path), format=".ifc")
    except Exception as error:  # IfcOpenShell raises many kinds on a damaged file
        raise InputError(f"This is no readable IFC file ({str(error)[:100]}). Export it again.") from error
    if (count := sum(len(model.by_type(kind)) for kind in _READ)) > MAX_ELEMENTS:
        raise InputError(
            f"It has {count:,} spaces, walls, columns, slabs, doors and stairs, above the limit of "
            f"{MAX_ELEMENTS:,}. Export a part of the building."
        )
    return model


def _title(element: Any) -> str:
    names = (element.Name, getattr(element, "LongName", None))
    return " ".join(dict.fromkeys(str(name) for name in names if name)) or element.is_a()[3:].lower()


def _short_name(element: Any, kind: str, taken: Collection[str]) -> str:
    """A long name is that of a product's type, and tells nothing of the place."""
    is_short = 0 < len(element.Name or "") <= 24
    return free_name(element.Name if is_short else f"{kind} {len(taken) + 1}", taken)


def _is_external(element: Any) -> bool | None:
    from ifcopenshell.util.element import get_psets

    if "EXTERNAL" in (getattr(element, key, None) for key in ("InteriorOrExteriorSpace", "PredefinedType")):
        return True
    return next(
        (bool(found["IsExternal"]) for found in get_psets(element).values() if "IsExternal" in found), None
    )


class _Site:
    def __init__(self, model: Any) -> None:
        from ifcopenshell import geom

        self._model, self._survey = model, Survey()
        self._settings = geom.settings()
        self._settings.set("use-world-coords", True)
        self._built: dict[str, BaseGeometry] = {}  # by storey: all within its outer walls
        self._shapeless: Counter[str] = Counter()

    def _mesh(self, element: Any) -> Floats:
        from ifcopenshell import geom

        try:
            shape: Any = geom.create_shape(self._settings, element)  # it owns the memory of its geometry
        except RuntimeError:
            return np.empty((0, 3, 3))
        corners = np.reshape(shape.geometry.verts, (-1, 3))
        return corners[np.array(shape.geometry.faces, int).reshape(-1, 3)]

    def _solids(self, kind: str) -> list[tuple[Any, Floats]]:
        """Each element of a kind with its mesh, or with those of its parts."""
        from ifcopenshell.util.element import get_parts

        found = []
        for element in progress(self._model.by_type(kind), f"Reading {kind}"):
            if not len(mesh := self._mesh(element)):
                parts = [p for p in get_parts(element) if not (p.is_a("IfcRailing") or p.is_a("IfcMember"))]
                mesh = np.concatenate([mesh, *map(self._mesh, parts)])
            if len(mesh):
                found.append((element, mesh))
            else:
                self._shapeless[kind] += 1
        return found

    def _storey_at(self, height: float) -> str | None:
        storeys = self._survey.storeys
        name = min(storeys, key=lambda name: abs(storeys[name].elevation - height))
        return name if abs(storeys[name].elevation - height) < _SAME_LEVEL else None

    def _doubt(self, text: str, mesh: Floats) -> None:
        storeys, low = self._survey.storeys, mesh[..., 2].min()
        name = min(storeys, key=lambda name: abs(storeys[name].elevation - low))
        self._survey.doubts.append(
            Doubt(text, name, shapely.multipoints(mesh.reshape(-1, 3)[:, :2]).convex_hull)
        )

    def find_storeys(self) -> None:
        """A storey's floor is its spaces where a slab carries them, or else its slabs within its walls."""
        from ifcopenshell.util.placement import get_storey_elevation
        from ifcopenshell.util.unit import calculate_unit_scale

        survey, scale = self._survey, calculate_unit_scale(self._model)
        levels = sorted(
            (
                (scale * get_storey_elevation(storey), storey)
                for storey in self._model.by_type("IfcBuildingStorey")
            ),
            key=lambda level: level[0],
        )
        if not levels:
            raise InputError("It has no storeys. Export the architectural model of a building.")
        spaces = self._spaces_by_storey(levels)
        walls, columns, slabs = ([mesh for _, mesh in self._solids(kind)] for kind in _READ[1:4])
        tops = np.concatenate(
            [np.empty((0, 3, 3)), *(meshes.level_faces(mesh, upwards=True) for mesh in slabs)]
        )
        for elevation, element in levels:
            if own := spaces[element.id()]:
                elevation = float(np.median([mesh[..., 2].min() for _, mesh in own]))
            elif any(spaces.values()):
                continue
            solid, pillars = (_cut(solids, elevation + _KNEE) for solids in (walls, columns))
            carried = closed(meshes.footprint(tops[np.abs(tops[:, 0, 2] - elevation) < _SAME_LEVEL]), 0.2)
            rooms: dict[str, BaseGeometry] = {}
            for space, mesh in own:
                rooms[free_name(_title(space), rooms)] = meshes.footprint(mesh)
            area = closed(shapely.union_all(list(rooms.values())), 0.03)
            if not own:
                area = carried.intersection(
                    filled(closed(_cut(walls, elevation + _LINTEL).union(solid), 0.1))
                )
                parts = polygons(area.difference(closed(solid, 0.1).union(_cut(walls, elevation + _LINTEL))))
                rooms = {f"room {k}": part for k, part in enumerate(filter(is_room, parts), 1)}
                area = shapely.union_all(list(rooms.values()))
            elif area.intersection(carried).area > area.area / 2:
                area = area.intersection(carried)
            if not (area := area.difference(solid)).is_empty:
                name = free_name(element.Name or _title(element), survey.storeys)
                survey.storeys[name] = Storey(round(elevation, 2), area, tidy(pillars), rooms, [solid])
                self._built[name] = filled(closed(shapely.union_all([*rooms.values(), solid]), 0.1))
        if not survey.storeys:
            raise InputError(
                "It has no spaces, and no slabs within walls. Export it with its rooms (IfcSpace)."
            )
        if not any(spaces.values()):
            survey.notes.append("The model has no spaces, so its rooms were found between its walls.")

    def _spaces_by_storey(self, levels: list[tuple[float, Any]]) -> dict[int, list[tuple[Any, Floats]]]:
        from ifcopenshell.util.element import get_aggregate, get_container

        spaces, outdoors = defaultdict(list), []
        for space, mesh in self._solids("IfcSpace"):
            home = get_aggregate(space) or get_container(space)
            if home is None or not home.is_a("IfcBuildingStorey"):
                home = min(levels, key=lambda level: abs(level[0] - mesh[..., 2].min()))[1]
            if _is_external(space):
                outdoors.append(_title(space))
            else:
                spaces[home.id()].append((space, mesh))
        if outdoors:
            self._survey.notes.append(
                f"These spaces are outdoors, and are left out: {', '.join(outdoors)[:300]}."
            )
        return spaces

    def find_doors(self) -> None:
        """A door joins two rooms. One that has open air on a side is an exit, if it is near the ground."""
        ways = []
        for door, mesh in self._solids("IfcDoor"):
            holes = [self._mesh(fills.RelatingOpeningElement) for fills in door.FillsVoids]
            ways.append((door, next((hole for hole in holes if len(hole)), mesh), mesh))
        for hole in self._model.by_type("IfcOpeningElement"):
            if not hole.HasFillings and any(
                v.RelatingBuildingElement.is_a("IfcWall") for v in hole.VoidsElements
            ):
                mesh = self._mesh(hole)
                if len(mesh) and np.ptp(mesh[..., 2]) > 1.7 and self._storey_at(mesh[..., 2].min()):
                    ways.append((hole, mesh, mesh))
        rooms, outer = {name: storey.area for name, storey in self._survey.storeys.items()}, []
        for door, hole, leaf in ways:
            storey, ends = self._storey_at(hole[..., 2].min()), _door_line(hole, leaf)
            if storey is None or ends is None:
                self._doubt(f"The door '{_title(door)}' is too narrow, or lies on no storey.", leaf)
                continue
            left, right = (_distance(rooms[storey], side) for side in (ends, ends[::-1]))
            if left is None:
                ends, left, right = ends[::-1], right, left
            beyond = shapely.Point(ends.mean(axis=0) - _REACH * left_of(ends))
            if left is not None and right is not None:
                self._pave(storey, swept(ends, -right - 0.05, left + 0.05))
            elif left is not None and (_is_external(door) or not self._built[storey].contains(beyond)):
                outer.append((door, leaf, Opening(storey, ends + min(left - 0.05, 0) * left_of(ends)), left))
            else:
                self._doubt(f"The door '{_title(door)}' leads to no space. It stays shut.", leaf)
        heights = {name: storey.elevation for name, storey in self._survey.storeys.items()}
        lowest = min((heights[opening.storey] for _, _, opening, _ in outer), default=0)
        ground = max(lowest, min(heights.values(), key=abs))
        for door, leaf, opening, depth in outer:
            if heights[opening.storey] > ground:
                self._doubt(f"The outer door '{_title(door)}' is above the ground, so it is no exit.", leaf)
                continue
            self._pave(opening.storey, swept(opening.ends, 0, depth + 0.1))
            self._survey.exits[_short_name(door, "exit", self._survey.exits)] = opening

    def _pave(self, storey: str, shape: BaseGeometry) -> None:
        self._survey.storeys[storey].area = self._survey.storeys[storey].area.union(shape)

    def find_stairs(self) -> None:
        from ifcopenshell.util.element import get_aggregate

        lone = [pair for pair in self._solids("IfcStairFlight") if get_aggregate(pair[0]) is None]
        flights = []
        for stair, mesh in self._solids("IfcStair") + lone:
            treads = meshes.treads_of(mesh)
            outline = meshes.outline_of(treads) if len(treads) > 1 else None
            foot, top = (self._storey_at(treads[k].height) if treads else None for k in (0, -1))
            if outline is not None and foot is not None and foot == top:
                self._pave(foot, grown(outline, 0.05))
                self._doubt(f"The few steps of '{_title(stair)}' are walked as level floor.", mesh)
            elif outline is None or foot is None or top is None:
                self._doubt(f"No steps of the stair '{_title(stair)}' were found to join two storeys.", mesh)
            else:
                flights.append((stair, mesh, treads, outline, foot, top))
                for storey in (self._survey.storeys[foot], self._survey.storeys[top]):
                    storey.area = storey.area.difference(grown(filled(closed(outline, 0.3)), 0.005))
        for storey in self._survey.storeys.values():
            storey.area = without_slivers(storey.area)
        for stair, mesh, treads, outline, foot, top in flights:
            ends = [
                self._landing(storey, meshes.free_edges(outline, last.shape, before.shape))
                for storey, last, before in ((top, treads[-1], treads[-2]), (foot, treads[0], treads[1]))
            ]
            if ends[0] is None or ends[1] is None:
                self._doubt(f"The stair '{_title(stair)}' has no floor at one of its ends.", mesh)
                continue
            edges = _clear_of_the_newel(ends[0][0], ends[1][0])
            width, openings = min(map(width_of, edges)) - 0.02, []
            for name, edge, distance in zip((top, foot), edges, (ends[0][1], ends[1][1]), strict=True):
                openings.append(Opening(name, line := resized(edge, width)))
                self._pave(name, swept(line, 0, -distance - 0.1))
            self._survey.stairs[_short_name(stair, "stair", self._survey.stairs)] = Stair(
                openings[0], openings[1], outline
            )

    def _landing(self, storey: str, edges: Iterable[Floats]) -> tuple[Floats, float] | None:
        """The first of a stair's edges that has floor beyond it, and how far."""
        distances = ((edge, _distance(self._survey.storeys[storey].area, edge[::-1])) for edge in edges)
        return next(((edge, distance) for edge, distance in distances if distance is not None), None)

    def finish(self) -> Survey:
        survey = self._survey
        for kind, name in _NOT_MODELLED.items():
            for element, mesh in self._solids(kind):
                self._doubt(f"The {name} '{_title(element)}' is left out.", mesh)
        survey.doubts += [
            Doubt(f"{count:,} × {kind} have no shape to read.") for kind, count in self._shapeless.items()
        ]
        for storey in survey.storeys.values():
            storey.area = tidy(storey.area)
        survey.notes.append(
            "Spaces, walls, columns, slabs, doors and stairs were read. Furniture and railings were not."
        )
        return survey


def _clear_of_the_newel(one: Floats, other: Floats) -> list[Floats]:
    """The ends of a spiral stair all but meet at its post, where the steps are too short to use."""
    edges = [one.copy(), other.copy()]
    for edge, opposite in zip(edges, (other, one), strict=True):
        gaps = shapely.distance(LineString(opposite), shapely.points(edge))
        if gaps.min() < 0.35 and abs(left_of(one) @ left_of(other)) < 0.95:
            edge[gaps.argmin()] = resized(edge, width_of(edge) - 0.24)[gaps.argmin()]
    return edges


def _cut(solids: list[Floats], height: float) -> BaseGeometry:
    return shapely.union_all([Polygon(), *(meshes.section(mesh, height) for mesh in solids)])


def _door_line(hole: Floats, leaf: Floats) -> Floats | None:
    """From jamb to jamb of the hole, in the plane of the leaf. The hole may be far deeper than its wall."""
    boxes = [
        shapely.oriented_envelope(shapely.multipoints(mesh.reshape(-1, 3)[:, :2])) for mesh in (hole, leaf)
    ]
    sides, leaf_sides = (np.diff(shapely.get_coordinates(box), axis=0) for box in boxes)
    if not len(sides) or not len(leaf_sides):
        return None
    sides /= np.hypot(*sides.T)[:, None]
    along = sides[
        np.abs(sides @ leaf_sides[np.hypot(*leaf_sides.T).argmax()]).argmax()
    ]  # a handle skews the leaf
    centre = np.array(boxes[1].centroid.coords[0])
    span = (hole.reshape(-1, 3)[:, :2] - centre) @ along
    return centre + np.outer([span.min(), span.max()], along) if np.ptp(span) >= NARROWEST_DOOR else None


def _distance(area: BaseGeometry, ends: Floats) -> float | None:
    """From the middle of a segment, to its left, to the floor."""
    start = ends.mean(axis=0)
    met = area.intersection(LineString(start + np.outer([0.01, _REACH], left_of(ends))))
    return None if met.is_empty else float(met.distance(shapely.Point(start)))

"""All the shapes of one scene, brought to the same metres, with notes on what was assumed or skipped."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from shapely import LineString
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import (
    ROUNDING,
    THIN_WALL,
    check_crossings,
    check_size,
    polygons,
    simple_parts,
    size_in_words,
    solid,
    without_slits,
)
from pedcast.geometry.coordinates import (
    LONGITUDE_LATITUDE,
    METRES_PER,
    Coordinates,
    could_be_degrees,
    crs_name,
    is_on_map,
    parse_crs,
    reproject,
)
from pedcast.geometry.drawings.dxf import Drawing, Figure, read_dxf
from pedcast.geometry.drawings.files import FORMATS, Shapes, format_of, opened, read_shapes
from pedcast.geometry.drawings.outlines import GAP, THICKEST_WALL, floor_within, is_thin, obstacles_of
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

NO_CRS = "none"
ON_WALL = 0.05  # m: an exit this near to an outline was meant to lie on it
_ROUNDED_DEGREES = 0.02  # m: GIS programs write seven decimals, which is a centimetre
_FAR = 1e5  # from the origin: coordinates beyond are those of a map
_WIDEST = 1e4  # m across a drawing


class PlanFile(NamedTuple):
    """A file as a scene names it."""

    path: Path
    unit: str | None = None
    layers: tuple[str, ...] = ()
    crs: str | None = None


def read_shape(path: Path, *, unit: str | None = None, layer: str | None = None) -> BaseGeometry:
    """The floor in one file, in metres. `unit` overrides its own; `layer` picks one layer of a DXF file."""
    file, reader = PlanFile(path, unit, (layer,) if layer else ()), ShapeReader()
    reader.locate(file)
    return reader.area(file)


class ShapeReader:
    """Reads the shapes of one scene. `locate` comes first, and fixes their coordinate system.

    `unit` and `crs` are the scene's own keys, which say what its coordinates are given in.
    """

    def __init__(self, unit: str | None = None, crs: str | None = None) -> None:
        self.coordinates = Coordinates.in_unit(unit or "m")
        self.exits: dict[PlanFile, list[LineString]] = {}  # in metres; they decide how a drawing is read
        self._unit, self._crs, self._is_on_map = unit, crs, False
        self._texts: dict[Path, Shapes] = {}
        self._drawings: dict[tuple[Path, float | None], Drawing] = {}
        self._floors: dict[PlanFile, BaseGeometry] = {}
        self._notes: dict[str, None] = {}
        self._used: dict[Path, set[int]] = defaultdict(set)  # figures, by their place in the drawing

    def locate(self, floor: PlanFile | Shapes) -> None:
        """Take the coordinate system from the scene's keys or, failing that, from its floor."""
        if self._unit or self._crs == NO_CRS:
            return
        if isinstance(floor, PlanFile) and format_of(floor.path) == ".dxf":
            if not (self._crs or floor.crs):
                return
            figures = [figure.shape for figure in self._chosen(floor).values()]
            given = Shapes(shapely.GeometryCollection(figures))
        else:
            given = self._text(floor) if isinstance(floor, PlanFile) else floor
        if given.shape.is_empty:
            return
        own = self._crs_of(floor, given, is_floor=True)
        if crs := self._crs or own:
            outline = shapely.transform(given.shape, lambda points: reproject(points, own or crs, crs))
            self.coordinates = Coordinates.on_map(crs, outline)
            self._is_on_map = is_on_map(crs, outline)

    def area(self, given: PlanFile | Shapes) -> BaseGeometry:
        """A floor, or a part of one."""
        if isinstance(given, PlanFile) and format_of(given.path) == ".dxf":
            if given not in self._floors:
                self._floors[given] = self._drawn_floor(given)
            return solid(self._floors[given])
        shape = self._in_metres(given)
        if shape.length and not shape.area and shapely.get_dimensions(shape) == 1:
            enclosed = floor_within(simple_parts(shape), shapely.Polygon(), THICKEST_WALL)
            shape = shape if enclosed.is_empty else enclosed
        return solid(shape, rounding=_ROUNDED_DEGREES if self.coordinates.are_degrees else ROUNDING)

    def obstacle(self, given: PlanFile | Shapes) -> BaseGeometry:
        """Something in the way. Its lines are thin walls."""
        if not (isinstance(given, PlanFile) and format_of(given.path) == ".dxf"):
            return solid(self._in_metres(given), lines_are_walls=True)
        figures = self._figures(given)
        self._used[given.path].update(figures)
        lines = [figure.shape for figure in figures.values() if not figure.shape.area]
        return solid(obstacles_of(lines, _united([f.shape for f in figures.values() if f.shape.area])))

    def metres_per_unit(self, file: PlanFile) -> float:
        """The scale that a file without a coordinate system is read at."""
        if unit := file.unit or self._unit:
            return METRES_PER[unit]
        return self._drawing(file).metres_per_unit if format_of(file.path) == ".dxf" else 1.0

    def corners_in(self, file: PlanFile) -> int:
        """How many corners a file holds, on the layers named."""
        if format_of(file.path) != ".dxf":
            return int(shapely.get_num_coordinates(self._text(file).shape))
        return int(
            shapely.get_num_coordinates([figure.shape for figure in self._chosen(file).values()]).sum()
        )

    def notes(self) -> list[str]:
        """What was assumed, and what no key of the scene has used."""
        notes = list(self._notes)
        for path, drawing in {path: drawing for (path, _), drawing in self._drawings.items()}.items():
            unused = (figure for k, figure in enumerate(drawing.figures) if k not in self._used[path])
            skipped = drawing.others + Counter((figure.layer, figure.kind) for figure in unused)
            if skipped:
                notes.append(
                    f"{path.name}: Skipped {_tally(skipped, drawing.hidden)}. If any is a wall, name "
                    f"its layer under 'obstacles', as in {{file: {path.name}, layer: NAME}}."
                )
        return notes

    def _note(self, text: str) -> None:
        self._notes[text] = None  # each is kept once

    # Coordinates

    def _crs_of(self, source: PlanFile | Shapes, given: Shapes, *, is_floor: bool = False) -> str | None:
        """The system that a shape is in, or None if it is in the scene's."""
        file = source if isinstance(source, PlanFile) else PlanFile(Path("The shape"))
        if file.crs:
            return None if file.crs == NO_CRS else file.crs
        if file.unit or self._unit or self._crs == NO_CRS or given.shape.is_empty:
            return None
        name, degrees = file.path.name, could_be_degrees(given.shape)
        on_map = is_floor or self._is_on_map  # elsewhere, a pillar is as small as degrees
        if given.crs and parse_crs(given.crs).is_geographic and not (degrees and on_map):
            self._note(
                f"{name} says that it is in longitude and latitude, which its coordinates cannot be. It is "
                "read like typed coordinates. Give the scene a 'crs' or a 'unit' to say what they are."
            )
            return None
        if given.crs or format_of(file.path) not in (".geojson", ".json"):
            return given.crs
        scene_crs = self._crs or self.coordinates.crs
        if degrees and on_map and not (scene_crs and parse_crs(scene_crs).is_geographic):
            self._note(
                f"{name} names no coordinate system, and is read as longitude and latitude "
                f"({LONGITUDE_LATITUDE}), which is GeoJSON's default. To name one, give 'crs'."
            )
            return LONGITUDE_LATITUDE
        if is_floor and not scene_crs and np.abs(given.shape.bounds).max() > _FAR:
            self._note(
                f"{name} has the coordinates of a map but names no system, so they are taken as true metres: "
                f"{size_in_words(given.shape)}. If they are web Mercator or feet, give the scene a 'crs', as "
                "in crs: EPSG:3857."
            )
        return None

    def _mover(self, source: PlanFile | Shapes, given: Shapes) -> Callable[[Floats], Floats]:
        """The function that takes a shape's coordinates to the scene's metres."""
        scene, own = self.coordinates, self._crs_of(source, given)
        if own and scene.crs:
            return lambda points: scene.to_metres(reproject(points, own, str(scene.crs)))
        if own and not Coordinates.on_map(own, given.shape).are_metres:
            raise InputError(
                f"It is in {crs_name(own)[:80]}, but the floor names no coordinate system. Give the scene "
                "the floor's 'crs', or this file crs: none."
            )
        if isinstance(source, Shapes):
            return scene.to_metres
        names_unit = format_of(source.path) == ".dxf" and self._drawing(source).unit
        if scene.crs and not source.unit and (self._crs or scene.are_degrees or not names_unit):
            return scene.to_metres
        scale = self.metres_per_unit(source)
        if scene.crs:  # the same grid, counted in another unit
            scale /= parse_crs(scene.crs).axis_info[0].unit_conversion_factor
            return lambda points: scene.to_metres(points * scale)
        return lambda points: points * scale

    # WKT and GeoJSON

    def _text(self, file: PlanFile) -> Shapes:
        if format_of(file.path) not in FORMATS:
            raise InputError(
                f"{file.path} is not a .wkt, .geojson or .dxf file. Save the plan as one of these; for an "
                "IFC file, run: pedcast import"
            )
        if file.layers:
            raise InputError(f"{file.path} has no layers. Remove 'layer'.")
        if file.path not in self._texts:
            self._texts[file.path] = self._without_labels(read_shapes(file.path), file.path.name)
        return self._texts[file.path]

    def _without_labels(self, given: Shapes, name: str) -> Shapes:
        parts = simple_parts(given.shape)
        kept = [part for part in parts if not isinstance(part, shapely.Point)] or parts
        counts = {"points": len(parts) - len(kept), "features without a geometry": given.empty}
        if skipped := ", ".join(f"{what}: {count:,}" for what, count in counts.items() if count):
            self._note(f"{name}: Skipped what covers no floor ({skipped}).")
        return given._replace(shape=shapely.GeometryCollection(kept))

    def _in_metres(self, source: PlanFile | Shapes) -> BaseGeometry:
        given = self._text(source) if isinstance(source, PlanFile) else source
        check_size(given.shape)
        return shapely.transform(given.shape, self._mover(source, given))

    # DXF

    def _drawing(self, file: PlanFile) -> Drawing:
        scale = METRES_PER.get(file.unit or self._unit or "")
        if not scale and (crs := file.crs or self._crs or NO_CRS) != NO_CRS:
            scale = 1e5 if parse_crs(crs).is_geographic else 1.0
        if (file.path, scale) not in self._drawings:
            with opened(file.path) as plain:
                self._drawings[file.path, scale] = read_dxf(plain, scale)
        return self._drawings[file.path, scale]

    def _chosen(self, file: PlanFile) -> dict[int, Figure]:
        """The figures on the layers named, or else on all that are shown."""
        drawing = self._drawing(file)
        names = {figure.layer.lower(): figure.layer for figure in drawing.figures}
        wanted = {layer.lower() for layer in file.layers} or names.keys() - drawing.hidden
        if not wanted or wanted - names.keys():
            where = f" on the layer '{min(wanted - names.keys())}'" if wanted else ""
            others = f" It holds {_tally(drawing.others, set())}." if drawing.others and not names else ""
            raise InputError(
                f"{file.path}: No lines to read{where}. Layers that hold some: "
                f"{', '.join(sorted(names.values())[:50]) or 'none'}.{others}"
            )
        return {k: figure for k, figure in enumerate(drawing.figures) if figure.layer.lower() in wanted}

    def _figures(self, file: PlanFile) -> dict[int, Figure]:
        """The chosen figures in metres. A width that a thin wall exceeds is only that of the pen."""
        chosen = self._chosen(file)
        whole = shapely.GeometryCollection([figure.shape for figure in chosen.values()])
        move = self._mover(file, Shapes(whole))
        shapes, centres = shapely.transform(
            [[f.shape for f in chosen.values()], [f.centre for f in chosen.values()]], move
        )
        whole = shapely.GeometryCollection(list(shapes))
        size = size_in_words(whole)
        if (
            np.ptp(np.reshape(whole.bounds, (2, 2)), axis=0).max() > _WIDEST
            and shapely.length(shapes).max() > _WIDEST
        ):
            raise InputError(
                f"{file.path}: It is over 10 km across: {size}. Give its unit, as in "
                f"{{file: {file.path.name}, unit: mm}}."
            )
        if not (self._drawing(file).unit or file.unit or self._unit or self.coordinates.crs):
            self._note(
                f"{file.path.name} names no unit, and is read in metres. To name one, write "
                f"{{file: {file.path.name}, unit: m}}."
            )
        figures = {}
        for (k, figure), shape, centre in zip(chosen.items(), shapes, centres, strict=True):
            is_pen = centre is not None and shape.area <= THIN_WALL * centre.length
            figures[k] = figure._replace(shape=centre if is_pen else shape, centre=None if is_pen else centre)
        return figures

    def _drawn_floor(self, file: PlanFile) -> BaseGeometry:
        figures = self._figures(file)
        fills = [k for k, figure in figures.items() if figure.shape.area and figure.centre is None]
        try:
            check_size(shapely.GeometryCollection([figure.shape for figure in figures.values()]))
            # A broad fill colours a room; a narrow one is a wall or a pillar.
            thin = is_thin([figures[k].shape for k in fills], THICKEST_WALL)
            walls = {k: figures.pop(k) for k in fills}
            walls = {
                k: fill
                for (k, fill), is_wall in zip(walls.items(), thin, strict=True)
                if is_wall or not figures
            }
            floor = _best_reading(
                list(figures.values()), [fill.shape for fill in walls.values()], self.exits.get(file, [])
            )
        except InputError as error:
            raise InputError(f"{file.path}: {error}") from error
        figures |= walls
        shapes = [figure.shape for figure in figures.values()]
        near = shapely.STRtree(polygons(_filled(floor)))
        on_floor = near.query(shapes, "dwithin", distance=2 * THICKEST_WALL)[0]
        self._used[file.path].update(np.array(list(figures))[on_floor].tolist())
        return floor


def _best_reading(figures: list[Figure], fills: list[BaseGeometry], exits: list[LineString]) -> BaseGeometry:
    """The first reading that has every exit on its outline, or else the first that gives a floor."""
    first = None
    for floor in _readings(figures, fills, exits):
        if not floor.is_empty:
            if on_outline(exits, floor):
                return floor
            first = first or floor
    if first is None:
        size = size_in_words(shapely.GeometryCollection([*(figure.shape for figure in figures), *fills]))
        raise InputError(
            f"Its lines, which span {size}, enclose no floor. Close the outline, or let 'pedcast import' "
            "find the floor between loose walls."
        )
    return first


def on_outline(exits: list[LineString], floor: BaseGeometry) -> bool:
    """Whether both ends of every exit lie on the edge of a floor."""
    return bool(
        shapely.dwithin(floor.boundary, shapely.points(shapely.get_coordinates(exits)), ON_WALL).all()
    )


def _readings(
    figures: list[Figure], fills: list[BaseGeometry], exits: list[LineString]
) -> Iterator[BaseGeometry]:
    """The floors that a drawing may mean, the likeliest first."""
    lines = [figure.shape for figure in figures if figure.centre is None]
    wide = [figure for figure in figures if figure.centre is not None]
    strips = _united([figure.shape for figure in wide])
    floor = floor_within(lines, strips, THICKEST_WALL)
    # Most fills only colour what lines have drawn already.
    fills = fills if floor.is_empty else _blocking(fills, floor)
    walls = _united([strips, *fills]) if fills else strips
    if exits and not floor.is_empty and not on_outline(exits, _filled(floor)) and on_outline(exits, floor):
        thick = floor_within(lines, walls, 2 * THICKEST_WALL)  # exits on the inner face of very thick walls
        if on_outline(exits, _filled(thick)):
            yield thick
    if not floor.is_empty:
        yield floor.difference(walls) if fills else floor
    elif fills:
        yield floor_within(lines, walls, THICKEST_WALL)
        yield walls  # a floor that is drawn as a fill alone
    if not exits:
        return
    yield floor_within(lines, walls, 0)  # a narrow ring of floor
    if wide:  # an outline drawn with a broad pen
        floor = floor_within([*lines, *(figure.centre for figure in wide)], shapely.Polygon(), 0)
        rim = _filled(floor).boundary.buffer(GAP) if floor.area else floor
        inner = [
            figure.shape
            for figure in wide
            if figure.centre is not None and rim.intersection(figure.centre).length < figure.centre.length / 2
        ]
        yield floor.difference(_united([*inner, *fills]))
    drawn = shapely.GeometryCollection([*lines, walls])
    if shapely.dwithin(drawn, shapely.points(shapely.get_coordinates(exits)), GAP).all():
        yield floor_within([*lines, *exits], walls, THICKEST_WALL)  # an outline that is open at the exits


def _filled(floor: BaseGeometry) -> BaseGeometry:
    return shapely.union_all([shapely.Polygon(part.exterior) for part in polygons(floor)])


def _blocking(fills: list[BaseGeometry], floor: BaseGeometry) -> list[BaseGeometry]:
    shapely.prepare(floor)
    cores = shapely.buffer(np.array(fills, object), -THIN_WALL / 2 - GAP, quad_segs=2)
    return [
        fill
        for fill, core in zip(fills, cores, strict=True)
        if floor.intersects(core or fill.point_on_surface())
    ]


def _united(shapes: list[BaseGeometry]) -> BaseGeometry:
    parts = polygons(shapely.GeometryCollection(shapes))
    check_size(shapely.GeometryCollection(parts))
    check_crossings(parts)
    return without_slits(shapely.union_all(parts), GAP)


def _tally(counts: Counter[tuple[str, str]], hidden: set[str]) -> str:
    """Such as `3 TEXT on the layer 'Notes'`."""
    most = counts.most_common(8)
    words = [
        f"{count:,} {kind} on the {'hidden ' * (layer.lower() in hidden)}layer '{layer[:60]}'"
        for (layer, kind), count in most
    ]
    rest = counts.total() - sum(count for _, count in most)
    return ", ".join(words) + (f" and {rest:,} more" if rest else "")

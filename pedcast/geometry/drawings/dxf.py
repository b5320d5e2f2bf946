"""A floor from a CAD drawing: the outermost lines bound it, and what is drawn inside is in the way."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import MAX_SEGMENTS, check_size, polygons, thin_wall
from pedcast.geometry.tangles import check_crossings
from pedcast.support.errors import InputError
from pedcast.support.extras import require

_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"}
_SAG = 0.005  # m between a curve and its chords
_SNAP = 0.001  # m: line ends are rounded to this, so that they meet
_MAX_ENTITIES = 200_000  # with blocks expanded
_MAX_CURVE = 1e4  # m across


def read_dxf(path: Path, scale: float | None, layer: str | None) -> BaseGeometry:
    """`scale` is metres per drawing unit; without it the drawing's own unit counts, or else metres."""
    recover, units = require("ezdxf.recover", "dxf"), require("ezdxf.units", "dxf")
    try:
        if require("ezdxf.lldxf.validator", "dxf").is_binary_dxf_file(str(path)):
            drawing = require("ezdxf", "dxf").readfile(path)
        else:
            drawing, _ = recover.readfile(path)
        scale = scale or (units.conversion_factor(drawing.units, units.M) if drawing.units else 1.0)
        lines = _lines(drawing, scale, layer)
        return _floor(lines)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except Exception as error:  # ezdxf raises many kinds on a damaged file
        raise InputError(f"{path} is no readable DXF file ({str(error)[:100]}). Export it again.") from error


def _lines(drawing: Any, scale: float, layer: str | None) -> list[LineString]:
    make_path = require("ezdxf.path", "dxf").make_path
    hidden = {entry.dxf.name.lower() for entry in drawing.layers if entry.is_off() or entry.is_frozen()}
    lines, layers, corners = [], set(), 0
    for count, (entity, name) in enumerate(_expanded(drawing.modelspace(), "0")):
        if count > _MAX_ENTITIES or corners > MAX_SEGMENTS:
            raise InputError(
                f"It exceeds the limit of {_MAX_ENTITIES:,} entities or {MAX_SEGMENTS:,} wall segments. "
                "Export the walls alone."
            )
        if entity.dxftype() not in _CURVES:
            continue
        layers.add(name)
        if name.lower() in hidden if layer is None else name.lower() != layer.lower():
            continue
        curve = make_path(entity)
        if len(curve) and not np.ptp(np.array(curve.control_vertices()), axis=0).max() * scale < _MAX_CURVE:
            raise InputError("It is over 10 km across. Give its unit, as in {file: plan.dxf, unit: mm}.")
        points = [(point.x * scale, point.y * scale) for point in curve.flattening(_SAG / scale, segments=2)]
        corners += len(points)
        if len(points) > 1:
            lines.append(LineString(points))
    if not lines:
        raise InputError(f"No lines to read. Layers that hold some: {', '.join(sorted(layers)) or 'none'}.")
    return lines


def _expanded(entities: Iterable[Any], block_layer: str) -> Iterator[tuple[Any, str]]:
    """Each entity and its layer. Within a block, layer 0 stands for the layer that the block is placed on."""
    for entity in entities:
        name = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        name = block_layer if name == "0" else name
        yield entity, name
        if entity.dxftype() == "INSERT":
            yield from _expanded(
                entity.multi_insert() if entity.mcount > 1 else entity.virtual_entities(), name
            )


def _floor(lines: list[LineString]) -> BaseGeometry:
    check_size(shapely.GeometryCollection(lines))
    check_crossings(lines)
    drawn = shapely.union_all(lines, grid_size=_SNAP)
    faces = polygons(shapely.polygonize([drawn]))
    if not faces:
        raise InputError("Its lines enclose no floor. Close the outline, across the exits too.")
    inside = shapely.union_all(faces)
    # A closed figure within a room is a pillar, not another room.
    pillars = shapely.union_all([Polygon(ring) for face in faces for ring in face.interiors])
    floor = inside.difference(pillars)
    partitions = shapely.line_merge(drawn.intersection(floor).difference(floor.boundary))
    return shapely.set_precision(floor, 0).difference(shapely.set_precision(thin_wall(partitions), 0))

"""The figures of a DXF drawing, as shapely objects with their layers. ezdxf reads the file."""

from __future__ import annotations

import io
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import polygons
from pedcast.geometry.coordinates import METRES_PER
from pedcast.support.errors import InputError
from pedcast.support.extras import require

MAX_ENTITIES = 200_000  # with blocks expanded
MAX_CORNERS = 1_000_000  # on all layers
_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"}
_FILLS = {"HATCH", "MPOLYGON", "SOLID", "TRACE"}
_SAG = 0.005  # m between a curve and its chords
_LEAST_SAG = 2e-5  # of a curve's size, which bounds the work on a drawing in the wrong unit
_UNITS = {  # the header's $INSUNITS: name, and metres
    **{code: (name, METRES_PER[name]) for code, name in {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m"}.items()},
    3: ("miles", 1609.344),
    7: ("km", 1e3),
    8: ("microinches", 2.54e-8),
    9: ("mils", 2.54e-5),
    10: ("yards", 0.9144),
    13: ("µm", 1e-6),
    14: ("dm", 0.1),
    15: ("dam", 10.0),
    16: ("hm", 100.0),
    21: ("us-ft", METRES_PER["us-ft"]),
    22: ("US survey inches", METRES_PER["us-ft"] / 12),
    23: ("US survey yards", METRES_PER["us-ft"] * 3),
    24: ("US survey miles", METRES_PER["us-ft"] * 5280),
}


class Figure(NamedTuple):
    """One entity. Its shape is a line, or a polygon if it is filled or has a width."""

    shape: BaseGeometry
    layer: str
    kind: str  # DXF's name for it, such as ARC
    blocks: tuple[str, ...] = ()  # the blocks that it lies in, outermost first
    centre: LineString | None = None  # of a wall that is drawn as one line with a width


@dataclass
class Drawing:
    """Model space with its blocks expanded, in the drawing's own unit."""

    unit: str | None  # what the header says
    metres_per_unit: float
    hidden: set[str]  # layers that are off or frozen, in lower case
    figures: list[Figure] = field(default_factory=list)
    others: Counter[tuple[str, str]] = field(default_factory=Counter)  # without a shape, by layer and kind


def read_dxf(path: Path, scale: float | None = None) -> Drawing:
    """Read a text or binary DXF file. `scale`, in metres per unit, says how finely to follow curves."""
    require("ezdxf", "dxf")
    try:
        document, damaged = _load(path)
        unit, metres = _UNITS.get(document.units, (None, 1.0))
        hidden = {layer.dxf.name.lower() for layer in document.layers if layer.is_off() or layer.is_frozen()}
        drawing = Drawing(unit, metres, hidden)
        drawing.others.update(("0", "damaged entity") for _ in range(damaged))
        with np.errstate(all="ignore"):
            _collect(document.modelspace(), drawing, _SAG / (scale or metres))
        return drawing
    except InputError:
        raise
    except Exception as error:  # ezdxf raises many kinds on a damaged file
        raise InputError(f"This is no readable DXF file ({str(error)[:100]}). Export it again.") from error


def _load(path: Path) -> tuple[Any, int]:
    """The document, and how many entities were too damaged to keep."""
    import ezdxf
    from ezdxf import recover
    from ezdxf.lldxf.validator import is_binary_dxf_file

    log = logging.getLogger("ezdxf")
    if not log.handlers:  # or its remarks on handles and the like reach the terminal
        log.addHandler(logging.NullHandler())
        log.propagate = False
    if is_binary_dxf_file(str(path)):
        return ezdxf.readfile(path), 0
    # With spaces at the ends of lines, or old Mac line ends, ezdxf would find nothing in it.
    lines = b"\n".join(line.rstrip() for line in path.read_bytes().splitlines())
    document, audit = recover.read(io.BytesIO(lines + b"\n"))
    removed = re.compile(rf"(Deleted|Removed).* ({'|'.join([*_CURVES, *_FILLS, 'MLINE', 'INSERT'])})\(#")
    return document, sum(bool(removed.match(fix.message)) for fix in audit.fixes)


def _collect(space: Iterable[Any], drawing: Drawing, sag: float) -> None:
    corners = 0
    for count, (entity, layer, blocks) in enumerate(_expanded(space, "0", ())):
        if count > MAX_ENTITIES or corners > MAX_CORNERS:
            raise InputError(
                f"It exceeds the limit of {MAX_ENTITIES:,} entities or {MAX_CORNERS:,} corners. "
                "Export the walls alone."
            )
        kind = entity.dxftype()
        if kind == "INSERT":
            if not len(entity.block() or ()):
                drawing.others[layer, "empty or external block"] += 1
            continue
        shape, centre = _shape_of(entity, sag)
        if shape is None or shape.is_empty:
            drawing.others[layer, kind] += 1
        else:
            corners += shapely.get_num_coordinates(shape)
            drawing.figures.append(Figure(shape, layer, kind, blocks, centre))


def _expanded(
    entities: Iterable[Any], block_layer: str, blocks: tuple[str, ...]
) -> Iterator[tuple[Any, str, tuple[str, ...]]]:
    """Each entity, its layer and its blocks. In a block, layer 0 stands for the block's own layer."""
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = block_layer if layer == "0" else layer
        yield entity, layer, blocks
        if entity.dxftype() != "INSERT" or entity.block() is None:
            continue
        if entity.dxf.name in blocks:
            raise InputError(f"The block '{entity.dxf.name[:80]}' holds itself. Mend it in your CAD program.")
        if entity.mcount > 1:
            yield from _expanded(entity.multi_insert(), layer, blocks)
        else:
            yield from _expanded(entity.virtual_entities(), layer, (*blocks, entity.dxf.name))


def _shape_of(entity: Any, sag: float) -> tuple[BaseGeometry | None, LineString | None]:
    """An entity's shape, if it has one on the plan, and its centre line, if it is a line with a width."""
    from ezdxf import path as paths

    kind = entity.dxftype()
    if kind == "LINE":  # by far the most common
        return LineString(_checked([entity.dxf.start.xyz, entity.dxf.end.xyz])), None
    if kind == "MLINE":
        return _multiline(entity)
    if kind in _FILLS:
        curves = paths.from_hatch(entity) if hasattr(entity, "paths") else [paths.make_path(entity)]
        return _fill([_flat(curve, sag) for curve in curves]), None
    if kind not in _CURVES or (kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)):
        return None, None
    points = _flat(paths.make_path(entity), sag)
    if len(points) < 2:
        return None, None
    line = LineString(points)
    if kind.endswith("POLYLINE") and entity.has_width:
        body = _with_width(entity, line)
        if body.area > 0:
            return body, line
    return line, None


def _checked(points: Any) -> np.ndarray:
    points = np.array(points, float).reshape(-1, 3)[:, :2]
    if not (np.abs(points) < 1e13).all():
        raise InputError("It has a coordinate that is not finite, or beyond 100,000 km. Correct that point.")
    return points


def _flat(curve: Any, sag: float) -> np.ndarray:
    if not len(curve):
        return np.empty((0, 2))
    controls = np.array([point.xyz for point in curve.control_vertices()])
    _checked(controls)
    sag = max(sag, _LEAST_SAG * np.ptp(controls, axis=0).max(), 1e-12 * np.abs(controls).max())
    return _checked([point.xyz for point in curve.flattening(sag, segments=2)])


def _valid(corners: np.ndarray) -> BaseGeometry:
    return shapely.make_valid(Polygon(corners), method="structure", keep_collapsed=False)


def _fill(rings: list[np.ndarray]) -> BaseGeometry:
    """A ring within a ring is a hole."""
    shapes = [_valid(ring) for ring in rings if len(ring) > 2]
    while len(shapes) > 1:  # in pairs, as one after another takes quadratic time
        odd = shapes[2 * (len(shapes) // 2) :]
        shapes = [*shapely.symmetric_difference(shapes[0:-1:2], shapes[1::2]), *odd]
    return shapes[0] if shapes else Polygon()


def _with_width(polyline: Any, centre: LineString) -> BaseGeometry:
    from ezdxf.render.trace import TraceBuilder

    if polyline.dxftype() == "LWPOLYLINE" and polyline.dxf.const_width:
        _checked([polyline.dxf.const_width] * 3)
        return centre.buffer(abs(polyline.dxf.const_width) / 2, cap_style="flat", join_style="mitre")
    faces = TraceBuilder.from_polyline(polyline, segments=32).faces_wcs(polyline.ocs(), 0)
    return shapely.union_all([_valid(_checked([corner.xyz for corner in face])) for face in faces])


def _multiline(entity: Any) -> tuple[BaseGeometry | None, LineString | None]:
    """The strip between the outermost of an MLINE's parallel lines."""
    vertices = [*entity.vertices, *(entity.vertices[:1] if entity.is_closed else ())]
    if len(vertices) < 2:
        return None, None
    centre = LineString(_checked([vertex.location.xyz for vertex in vertices]))
    across = [
        _checked([(vertex.location + vertex.miter_direction * line[0]).xyz for line in vertex.line_params])
        for vertex in vertices
    ]
    pieces = [shapely.multipoints(np.vstack(across[k : k + 2])) for k in range(len(across) - 1)]
    strip = shapely.union_all(polygons(shapely.GeometryCollection(list(shapely.convex_hull(pieces)))))
    return (strip, centre) if strip.area else (centre, None)

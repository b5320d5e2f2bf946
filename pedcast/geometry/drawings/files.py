"""Shapes from WKT, and from .wkt, .geojson and .dxf files."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape as from_geojson
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import check_size
from pedcast.support.errors import InputError
from pedcast.support.text import check_file, read_text

MAX_BYTES = 50 * 1024**2
METRES_PER = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
SUFFIXES = (".wkt", ".geojson", ".json", ".dxf")
_MAX_COLLECTIONS = 100  # GEOS parses nested ones by recursion
_WKT_START = re.compile(r"\b(?=(?:MULTI)?(?:POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION)", re.IGNORECASE)


def read_shape(path: Path, *, unit: str | None = None, layer: str | None = None) -> BaseGeometry:
    """Everything in a file, in metres. `unit` overrides a DXF file's own; `layer` picks one of its layers."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path} is not a .wkt, .geojson or .dxf file. Save the plan as one of these.")
    if suffix == ".dxf":
        from pedcast.geometry.drawings.dxf import read_dxf

        return read_dxf(check_file(path, max_bytes=MAX_BYTES), METRES_PER.get(unit or ""), layer)
    if layer is not None:
        raise InputError(f"{path} has no layers. Remove 'layer'.")
    text = read_text(path, max_bytes=MAX_BYTES)
    try:
        shape = parse_wkt(text) if suffix == ".wkt" else parse_geojson(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return shapely.transform(shape, lambda points: points * METRES_PER[unit or "m"])


def parse_wkt(text: str) -> BaseGeometry:
    """One shape, or several that follow each other. A ring that was left open is closed."""
    if text.upper().count("COLLECTION") > _MAX_COLLECTIONS:
        raise InputError(f"It holds more than {_MAX_COLLECTIONS} collections. Save it as one MULTIPOLYGON.")
    text = re.sub(r"(?im)^\s*#.*$|SRID=\d+;", "", text).replace("−", "-")
    text = " ".join(text.split()).strip('"')
    texts = [text] if "COLLECTION" in text.upper() else [part for part in _WKT_START.split(text) if part]
    example = "Write it like POLYGON ((0 0, 10 0, 10 8, 0 8, 0 0)), with points as decimal marks."
    try:
        with np.errstate(all="ignore"):
            shapes = shapely.from_wkt(np.array(texts, object), on_invalid="fix")
            if any(shape is None for shape in shapes):
                shapely.from_wkt(texts)  # raises with the cause
        shape = shapely.GeometryCollection(list(shapes))
    except (shapely.errors.ShapelyError, NotImplementedError, TypeError, ValueError) as error:
        raise InputError(f"This is not WKT ({str(error)[:100].strip()}). {example}") from error
    check_size(shape)
    return shape


def parse_geojson(text: str) -> BaseGeometry:
    try:
        with np.errstate(all="ignore"):
            shape = shapely.GeometryCollection(_geometries(json.loads(text)))
    except json.JSONDecodeError as error:
        raise InputError(f"Line {error.lineno} is not JSON ({error.msg}). Export the file again.") from error
    except (
        shapely.errors.ShapelyError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError("This is not GeoJSON. Give a Polygon, a Feature or a FeatureCollection.") from error
    check_size(shape)
    return shape


def _geometries(node: Any) -> list[BaseGeometry]:
    if node["type"] == "FeatureCollection":
        return [shape for feature in node["features"] for shape in _geometries(feature)]
    if node["type"] == "Feature":
        return [] if node["geometry"] is None else _geometries(node["geometry"])
    return [from_geojson(node)]

"""Opening plan files, and the two text formats: WKT and GeoJSON."""

import gzip
import json
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry import shape as from_geojson
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import check_size
from pedcast.support.errors import InputError
from pedcast.support.text import check_file, read_text

MAX_BYTES = 50 * 1024**2
FORMATS = (".wkt", ".geojson", ".json", ".dxf")
SUFFIXES = (*FORMATS, *(f"{suffix}.gz" for suffix in FORMATS))
_MAX_COLLECTIONS = 100  # GEOS parses nested ones by recursion
_WKT_START = re.compile(r"\b(?=(?:MULTI)?(?:POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION)", re.IGNORECASE)
_SRID = re.compile(r"SRID=(\d+)\s*;", re.IGNORECASE)


class Shapes(NamedTuple):
    """What a text holds, in its own coordinates."""

    shape: BaseGeometry
    crs: str | None = None  # the coordinate system that it names
    empty: int = 0  # features without a geometry


def format_of(path: Path) -> str:
    """A file's suffix in lower case, whether or not it is gzipped."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


@contextmanager
def opened(path: Path, max_bytes: int = MAX_BYTES) -> Iterator[Path]:
    """Yield the file, or an unpacked copy if it is gzipped. Any refusal within gets the file's name."""
    with check_file(path, max_bytes=max_bytes).open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    plain = path
    try:
        if is_packed:
            with tempfile.TemporaryDirectory() as folder:
                plain = Path(folder) / f"plan{format_of(path)}"
                plain.write_bytes(_unpack(path, max_bytes))
                yield plain
        else:
            yield path
    except InputError as error:
        message = str(error).replace(str(plain), str(path))
        raise InputError(message if message.startswith(str(path)) else f"{path}: {message}") from error


def _unpack(path: Path, max_bytes: int) -> bytes:
    try:
        with gzip.open(path) as file:
            content = file.read(max_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"This gzip file is damaged ({error}). Pack or download it again.") from error
    if len(content) > max_bytes:
        raise InputError(f"Unpacked, it is above the limit of {max_bytes / 1024**2:,.0f} MB. Reduce it.")
    return content


def read_shapes(path: Path) -> Shapes:
    """A WKT or GeoJSON file."""
    with opened(path) as plain:
        text = read_text(plain, max_bytes=MAX_BYTES)
        return Shapes(parse_wkt(text), wkt_crs(text)) if format_of(path) == ".wkt" else parse_geojson(text)


def parse_wkt(text: str) -> BaseGeometry:
    """One shape, or several that follow each other. A ring that was left open is closed."""
    if text.upper().count("COLLECTION") > _MAX_COLLECTIONS:
        raise InputError(f"It holds more than {_MAX_COLLECTIONS} collections. Save it as one MULTIPOLYGON.")
    text = _SRID.sub("", re.sub(r"(?m)^[ \t]*#.*$", "", text)).replace("−", "-")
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


def wkt_crs(text: str) -> str | None:
    """The system that PostGIS's prefix `SRID=…;` names."""
    codes = set(_SRID.findall(text)) - {"0"}
    if len(codes) > 1:
        raise InputError("Its shapes have different SRIDs. Save them in one coordinate system.")
    return f"EPSG:{codes.pop()}" if codes else None


def parse_geojson(text: str) -> Shapes:
    try:
        root = json.loads(text)
        nodes = list(_nodes(root, "It"))
        systems = {_named_crs(node["crs"]) for node, _ in nodes if node.get("crs")}
        with np.errstate(all="ignore"):
            shapes = [_geometry(node, place) for node, place in nodes if "coordinates" in node]
        empty = sum(node["type"] == "Feature" and node.get("geometry") is None for node, _ in nodes)
        shape = shapely.GeometryCollection(shapes)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"Line {error.lineno} is not JSON ({error.msg}). Export the file again.") from error
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError("This is not GeoJSON. Give a Polygon, a Feature or a FeatureCollection.") from error
    if len(systems) > 1:
        raise InputError("Its features name different coordinate systems. Save them in one.")
    check_size(shape)
    return Shapes(shape, systems.pop() if systems else None, empty)


def _nodes(node: Any, place: str) -> Iterator[tuple[dict[str, Any], str]]:
    """Every GeoJSON object, and what a message calls it."""
    yield node, place
    if node["type"] == "FeatureCollection":
        for number, feature in enumerate(node["features"], 1):
            yield from _nodes(feature, f"Feature {number}")
    elif node["type"] == "GeometryCollection":
        for geometry in node["geometries"]:
            yield from _nodes(geometry, place)
    elif node["type"] == "Feature":
        if node.get("geometry") is not None:
            yield from _nodes(node["geometry"], place)
    elif "coordinates" not in node:
        raise KeyError("coordinates")


def _named_crs(member: Any) -> str:
    if isinstance(member, str):
        return member
    properties = member.get("properties") or {}
    if name := properties.get("name"):
        return str(name)
    if code := properties.get("code"):
        return f"EPSG:{code}"
    return str(properties.get("href", member))  # a link is not followed; pyproj knows those of the OGC


def _geometry(node: dict[str, Any], place: str) -> BaseGeometry:
    if node["coordinates"] is None:
        raise InputError(f"{place} has null in place of its coordinates. Correct or remove it.")
    try:
        return from_geojson({"type": node["type"], "coordinates": _on_the_level(node["coordinates"], place)})
    except InputError:
        raise
    except (shapely.errors.ShapelyError, LookupError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{place} is no valid {str(node['type'])[:40]} ({str(error)[:100].strip()}). Check its brackets "
            "and points."
        ) from error


def _on_the_level(coordinates: Any, place: str) -> list[Any]:
    """Nested coordinates without their heights, which may be null."""
    if isinstance(coordinates, list):
        if not coordinates or any(isinstance(part, list) for part in coordinates):
            return [_on_the_level(part, place) for part in coordinates]
        if len(coordinates) > 1 and None not in coordinates[:2]:
            return [float(coordinates[0]), float(coordinates[1])]
    raise InputError(
        f"{place} has the point {json.dumps(coordinates)[:60]}, in which a coordinate is null or missing. "
        "Give it an x and a y, or remove it."
    )

"""The walkable area that HDF5 and sqlite files carry."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import shapely
from shapely import Polygon

from pedcast.data.limits import MAX_COORDINATE, MAX_WKT_CHARACTERS, check_count
from pedcast.data.recording import Recording
from pedcast.support.errors import warn

PLACEHOLDER = "geometry_is_placeholder"  # the key that tells pedcast not to take the box for real walls
_MARGIN = 1.0  # m
_MAX_COLLECTIONS = 100  # GEOS parses nested ones by recursion


def read_area(texts: Iterable[str], path: Path) -> Polygon | None:
    """The union of the shapes. The tracks are of use without it, so a bad one costs only a warning."""
    texts = list(texts)
    check_count(sum(map(len, texts)), MAX_WKT_CHARACTERS, "characters of geometry", path)
    if not any(texts):
        return None
    try:
        if all(text.upper().count("COLLECTION") <= _MAX_COLLECTIONS for text in texts):
            with np.errstate(all="ignore"):
                shapes = shapely.force_2d(shapely.from_wkt(texts))
            if np.all(np.abs(shapely.get_coordinates(shapes)) <= MAX_COORDINATE):
                valid = len(shapes) == 1 and isinstance(shapes[0], Polygon) and shapes[0].is_valid
                area = shapes[0] if valid else shapely.union_all(shapely.make_valid(shapes))
                polygons = [part for part in shapely.get_parts(area) if part.area > 0]
                if len(polygons) == 1 and isinstance(polygons[0], Polygon):
                    return polygons[0]
    except (shapely.errors.ShapelyError, NotImplementedError, ValueError):
        pass
    warn(f"{path}: its geometry is not one connected polygon in WKT, and is ignored.")
    return None


def area_text(recording: Recording, path: Path) -> str:
    """WKT of the area, or of a box round the tracks, as these formats must have a geometry."""
    area = recording.area
    if area is None:
        warn(f"{path}: the recording has no geometry, so a rectangle round the tracks stands in for it.")
        points = recording.positions if len(recording) else np.zeros((1, 2))
        area = shapely.box(*np.floor(points.min(axis=0) - _MARGIN), *np.ceil(points.max(axis=0) + _MARGIN))
    return str(shapely.to_wkt(area, rounding_precision=-1))

"""From shapes as people draw them to valid floors."""

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.tangles import check_crossings
from pedcast.support.errors import InputError

THIN_WALL = 0.04  # m: the thickness of a wall that is drawn as a line
MAX_SEGMENTS = 100_000
MAX_COORDINATE = 1e8  # m: room for any map projection
_SLIVER = 1e-6  # m²


def simple_parts(shape: BaseGeometry) -> list[BaseGeometry]:
    """The points, lines and polygons in a shape, however they are grouped."""
    parts = shapely.get_parts(shape)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    return [part for part in parts if not part.is_empty]


def polygons(shape: BaseGeometry) -> list[Polygon]:
    """The polygons in a shape, largest first."""
    return sorted((part for part in simple_parts(shape) if part.area > _SLIVER), key=lambda part: -part.area)


def check_size(shape: BaseGeometry) -> None:
    if shapely.get_num_coordinates(shape) > MAX_SEGMENTS:
        raise InputError(
            f"It has more wall segments than the limit of {MAX_SEGMENTS:,}. Simplify its curves."
        )
    if not (np.abs(shapely.get_coordinates(shape)) <= MAX_COORDINATE).all():
        raise InputError("It has a coordinate that is not finite, or beyond 100,000 km. Correct that point.")


def solid(shape: BaseGeometry, *, lines_are_walls: bool = False) -> BaseGeometry:
    """What a shape covers. Its polygons may overlap, and their holes may touch or cross their outlines."""
    check_size(shape)
    check_crossings(parts := simple_parts(shapely.force_2d(shape)))
    pieces = []
    for part in parts:
        if isinstance(part, Polygon):
            holes = shapely.union_all([_filled(ring) for ring in part.interiors])
            pieces.append(_filled(part.exterior).difference(holes))
        elif lines_are_walls and part.length > 0:
            pieces.append(thin_wall(part))
        else:
            raise InputError(f"It holds a {part.geom_type}, which covers no floor. Draw it as a polygon.")
    covered = shapely.union_all(pieces)
    if covered.area == 0:
        raise InputError("It covers no floor. Give a polygon with at least three corners.")
    return covered


def thin_wall(line: BaseGeometry) -> BaseGeometry:
    return line.buffer(THIN_WALL / 2, cap_style="square", join_style="mitre", mitre_limit=2)


def _filled(ring: shapely.LinearRing) -> BaseGeometry:
    polygon = Polygon(ring)
    if polygon.is_valid:
        return polygon
    # A ring that only touches itself keeps its area when mended. One that crosses itself is a mistake.
    mended = shapely.union_all(polygons(shapely.make_valid(polygon)))
    if mended.area == 0 or abs(mended.area - polygon.area) > _SLIVER:
        raise InputError(
            f"Its outline crosses itself or is flat ({shapely.is_valid_reason(polygon)}). "
            "List the corners in order round the outline."
        )
    return mended

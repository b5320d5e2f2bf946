"""From shapes as people draw them to valid floors."""

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.support.arrays import Floats, Ints
from pedcast.support.errors import InputError

THIN_WALL = 0.04  # m: the thickness of a wall that is drawn as a line
ROUNDING = 0.0015  # m: polygons this close are one; a millimetre along both x and y makes 1.4
MAX_SEGMENTS = 100_000
MAX_CROSSINGS = 100_000
MAX_COORDINATE = 1e8  # m: room for any map projection
_SLIVER = 1e-6  # m²
_OVERSHOOT = 2e-4  # m²: the loop that an outline makes when it ends a centimetre past its start
_BATCH = 50  # segments per query, so that counting stops soon after the limit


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


def segments_of(parts: list[BaseGeometry]) -> tuple[Floats, Ints]:
    """The straight pieces of single lines and polygons, as (pieces, 2, 2), and the line or ring of each."""
    is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    shapes = np.array(parts, object)
    lines = np.concatenate([shapes[~is_polygon], shapely.get_rings(shapes[is_polygon])])
    corners, line = shapely.get_coordinates(lines, return_index=True)
    joined = np.diff(line) == 0
    return np.stack([corners[:-1], corners[1:]], axis=1)[joined], line[:-1][joined]


def check_crossings(parts: list[BaseGeometry]) -> None:
    """Refuse lines and polygons that cross too often: a thousand across a thousand make a million corners."""
    ends, _ = segments_of(parts)
    if len(ends) ** 2 <= 2 * MAX_CROSSINGS:
        return
    segments = shapely.linestrings(ends)
    tree, pairs = shapely.STRtree(segments), 0
    for start in range(0, len(segments), _BATCH):
        pairs += tree.query(segments[start : start + _BATCH], "crosses").shape[1]
        if pairs > 2 * MAX_CROSSINGS:  # each is found from both sides
            raise InputError(
                f"Its lines cross more often than the limit of {MAX_CROSSINGS:,} times. Leave out grids and "
                "hatching, and list corners in order round an outline."
            )


def solid(shape: BaseGeometry, *, lines_are_walls: bool = False, rounding: float = ROUNDING) -> BaseGeometry:
    """What a shape covers.

    Its polygons may overlap or miss each other by `rounding` metres, and their holes may touch or cross their
    outlines.
    """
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
    return without_slits(covered, rounding) if len(pieces) > 1 else covered


def without_slits(shape: BaseGeometry, width: float) -> BaseGeometry:
    """Fill the gaps below `width` in and between polygons. A shape that has none stays exactly as it is."""
    if shape.is_empty or not len(patches := _patches(shape, width)):
        return shape
    # Where patches meet, a speck may be left open, and it would stand in the way.
    return shapely.union_all(
        [
            Polygon(part.exterior, [ring for ring in part.interiors if Polygon(ring).area > 4 * width**2])
            for part in polygons(shapely.union_all([*patches, *polygons(shape)]))
        ]
    )


def _patches(shape: BaseGeometry, width: float) -> np.ndarray:
    """A rectangle over each gap between edges that face each other. A buffer would take quadratic time."""
    ends, _ = segments_of(simple_parts(shapely.orient_polygons(shape)))
    ends = ends[(ends[:, 0] != ends[:, 1]).any(axis=1)]
    segments = shapely.linestrings(ends)
    first, second = near_pairs(segments, segments, width)
    start, step = ends[first, 0], ends[first, 1] - ends[first, 0]
    length = np.linalg.norm(step, axis=1)
    along = step / length[:, None]
    axes = np.stack([along, along @ [[0, -1], [1, 0]]], axis=1)  # along the first edge, and out of the shape
    (x1, y1), (x0, y0) = np.einsum("nij,nkj->kin", axes, ends[second] - start[:, None])
    span = np.stack([np.maximum(x0, 0), np.minimum(x1, length)])
    with np.errstate(all="ignore"):
        gaps = y0 + (span - x0) * (y1 - y0) / (x1 - x0)
    facing = (first < second) & (span[1] - span[0] > width) & ((gaps > -1e-7) & (gaps <= width)).all(axis=0)
    across = np.stack([np.full_like(gaps[0], -ROUNDING / 2), gaps.max(axis=0) + ROUNDING / 2])
    corners = np.stack([span[[0, 1, 1, 0]], across[[0, 0, 1, 1]]])[..., facing]
    return shapely.polygons(start[facing, None] + np.einsum("ikn,nij->nkj", corners, axes[facing]))


def near_pairs(shapes: np.ndarray, others: np.ndarray, distance: float) -> Ints:
    """The indices (2, pairs) of shapes and others that lie within `distance` of each other."""
    tree, pairs, count = shapely.STRtree(others), [np.empty((2, 0), int)], 0
    for start in range(0, len(shapes), _BATCH):
        pairs.append(
            tree.query(shapes[start : start + _BATCH], "dwithin", distance=distance)
            + np.array([[start], [0]])
        )
        if (count := count + pairs[-1].shape[1]) > 20 * MAX_SEGMENTS:
            raise InputError(
                "Too many of its lines lie on top of each other. Check its unit, and simplify it."
            )
    return np.concatenate(pairs, axis=1)


def grown(shape: BaseGeometry, by: float) -> BaseGeometry:
    """A shape with every edge moved outwards, and its corners kept sharp."""
    return shape.buffer(by, join_style="mitre")


def size_in_words(shape: BaseGeometry) -> str:
    """Such as `10 by 8 m`."""
    x0, y0, x1, y1 = shape.bounds
    width, height = (f"{side:,.0f}" if 1e3 <= side < 1e9 else f"{side:.4g}" for side in (x1 - x0, y1 - y0))
    return f"{width} by {height} m"


def thin_wall(line: BaseGeometry) -> BaseGeometry:
    return line.buffer(THIN_WALL / 2, cap_style="square", join_style="mitre", mitre_limit=2)


def _filled(ring: shapely.LinearRing) -> BaseGeometry:
    polygon = Polygon(ring)
    if polygon.is_valid:
        return polygon
    # A ring that only touches itself keeps its area when mended. One that crosses itself is a mistake.
    mended = shapely.union_all(polygons(shapely.make_valid(polygon)))
    if mended.area == 0 or abs(mended.area - polygon.area) > _OVERSHOOT:
        raise InputError(
            f"Its outline crosses itself or is flat ({shapely.is_valid_reason(polygon)}). "
            "List the corners in order round the outline."
        )
    return mended

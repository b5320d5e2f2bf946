"""From loose lines to floors and obstacles: the outermost bound a floor, and what is inside is in the way."""

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import (
    check_crossings,
    check_size,
    near_pairs,
    polygons,
    segments_of,
    simple_parts,
    thin_wall,
)

GAP = 0.01  # m: a line that ends this close to another was meant to meet it
THICKEST_WALL = 0.7  # m: two lines any further apart have floor between them
_SNAP = 0.001  # m: line ends are rounded to this


def joined(lines: list[BaseGeometry]) -> BaseGeometry:
    """The lines, cut where they cross, and with every gap up to `GAP` at a loose end bridged."""
    check_size(shapely.GeometryCollection(lines))
    check_crossings(lines)
    drawn = shapely.union_all(lines, grid_size=_SNAP)
    bridges = _bridges(drawn) if drawn.length else []
    return shapely.union_all([drawn, *bridges], grid_size=_SNAP) if bridges else drawn


def _bridges(drawn: BaseGeometry) -> list[LineString]:
    chains = simple_parts(shapely.line_merge(drawn))
    ends, chain = segments_of(chains)
    _, node, degree = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True, return_counts=True)
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    along = np.column_stack([np.cumsum(lengths) - lengths, np.cumsum(lengths)])
    # A short stub is a line that went past its corner, and needs no bridge.
    is_loose = (degree[node.ravel()].reshape(-1, 2) == 1) & (shapely.length(chains) > GAP)[chain, None]
    owners, sides = np.nonzero(is_loose)
    segments, points = shapely.linestrings(ends), shapely.points(ends[owners, sides])
    point, near = near_pairs(points, segments, GAP + _SNAP)
    apart = np.abs(along[near] - along[owners[point], sides[point], None]).min(axis=1)
    other = (chain[near] != chain[owners[point]]) | (apart > 3 * GAP)
    ways = shapely.shortest_line(points[point[other]], segments[near[other]])
    order = np.lexsort((shapely.length(ways), point[other]))
    return list(ways[order[np.unique(point[other][order], return_index=True)[1]]])


def faces_of(drawn: BaseGeometry) -> list[Polygon]:
    """The regions that `joined` lines enclose, largest first."""
    return polygons(shapely.polygonize([drawn]))


def is_thin(shapes: list[Polygon], width: float) -> np.ndarray:
    """Whether each polygon is nowhere wider than `width`."""
    areas, lengths = shapely.area(shapes), shapely.length(shapes)
    thin = areas < width * lengths  # spares the costly test on a hall
    thin[thin] = shapely.is_empty(
        shapely.buffer(np.array(shapes, object)[thin], -width / 2 - _SNAP, join_style="mitre")
    )
    return thin


def floor_within(lines: list[BaseGeometry], walls: BaseGeometry, thickest: float) -> BaseGeometry:
    """The floor that lines and solid `walls` enclose, which is empty if they enclose none.

    Where the outline is drawn twice, at most `thickest` metres apart, all such strips are walls.
    """
    drawn = joined([*lines, *shapely.get_rings(polygons(walls))])
    faces = faces_of(drawn)
    if not faces:
        return Polygon()
    inside, thin = shapely.union_all(faces), is_thin(faces, thickest)
    if thin.any() and not thin.all():
        rooms = [face for face, is_wall in zip(faces, thin, strict=True) if not is_wall]
        within = shapely.union_all(rooms)
        if within.boundary.intersection(inside.boundary).length < inside.length / 2:
            faces, inside = rooms, within
    # A closed figure within a room is a pillar, not another room.
    floor = inside.difference(shapely.union_all([Polygon(ring) for face in faces for ring in face.interiors]))
    if not walls.is_empty:
        floor = floor.difference(shapely.set_precision(walls, _SNAP))
    partitions = _walls_along(drawn.intersection(floor).difference(floor.boundary))
    return shapely.set_precision(floor, 0).difference(partitions)


def obstacles_of(lines: list[BaseGeometry], walls: BaseGeometry) -> BaseGeometry:
    """What lines and solid `walls` block: closed figures are solid, and every other line is a thin wall."""
    if not lines:
        return walls
    drawn = joined(lines)
    faces = faces_of(drawn)
    # A figure within a figure is a hole in it, such as the room within a wall of two lines.
    holes = shapely.STRtree([Polygon(ring) for face in faces for ring in face.interiors])
    within = holes.query(shapely.point_on_surface(np.array(faces, object)), "within")[0]
    depths = np.bincount(within, minlength=len(faces))
    closed = shapely.union_all([face for face, depth in zip(faces, depths, strict=True) if depth % 2 == 0])
    loose = _walls_along(drawn.difference(closed))
    return shapely.union_all([shapely.set_precision(closed, 0), loose, walls])


def _walls_along(lines: BaseGeometry) -> BaseGeometry:
    # What is shorter than a gap is left over from closing one.
    chains = [chain for chain in simple_parts(shapely.line_merge(lines)) if chain.length > GAP]
    return shapely.set_precision(thin_wall(shapely.MultiLineString(chains)), 0)

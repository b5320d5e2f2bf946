"""Plans from solids. A mesh is (triangles, 3, 3), in metres."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import grown, polygons, segments_of
from pedcast.geometry.importing.survey import NARROWEST_DOOR, closed, tidy, width_of
from pedcast.support.arrays import Floats

_GRID = 1e-4  # m
_SMALLEST_TREAD = 0.04  # m²
_OTHER_FLIGHT = 0.9  # m of height between two treads that touch in plan


class Tread(NamedTuple):
    height: float
    shape: Polygon


def footprint(mesh: Floats) -> BaseGeometry:
    triangles = shapely.polygons(mesh[:, :, :2])
    united = shapely.union_all(triangles[shapely.area(triangles) > 1e-7], grid_size=_GRID)
    return shapely.union_all(polygons(shapely.set_precision(united, 0)))


def level_faces(mesh: Floats, *, upwards: bool = False) -> Floats:
    normals = np.cross(mesh[:, 1] - mesh[:, 0], mesh[:, 2] - mesh[:, 0])
    rise = normals[:, 2] if upwards else np.abs(normals[:, 2])
    return mesh[rise > 0.995 * np.linalg.norm(normals, axis=1)]


def section(mesh: Floats, height: float) -> BaseGeometry:
    """What a level plane cuts out of a solid."""
    starts, stops = mesh, np.roll(mesh, -1, axis=1)
    crosses = (starts[..., 2] < height) != (stops[..., 2] < height)
    if not crosses.any():
        return Polygon()
    starts, steps = starts[crosses], (stops - starts)[crosses]
    points = starts[:, :2] + steps[:, :2] * ((height - starts[:, 2]) / steps[:, 2])[:, None]
    lines = shapely.union_all(shapely.linestrings(points.reshape(-1, 2, 2)), grid_size=_GRID)
    return shapely.union_all(polygons(shapely.set_precision(shapely.build_area(lines), 0)))


def treads_of(mesh: Floats) -> list[Tread]:
    """A stair's steps and landings, from the lowest up."""
    faces = level_faces(mesh, upwards=True)
    heights, treads = faces[:, :, 2].mean(axis=1).round(2), []
    for height in np.unique(heights):
        for part in polygons(footprint(faces[heights == height]))[:1]:
            if part.area > _SMALLEST_TREAD and not part.buffer(-0.05).is_empty:  # or it is a rail
                treads.append(Tread(float(height), part))
    return treads


def outline_of(treads: list[Tread]) -> Polygon | None:
    """The treads as one shape, with a wall between flights that lie side by side. None if they overlap."""
    outline = closed(shapely.union_all([tread.shape for tread in treads]), 0.1)
    for tread in treads:
        above = [other.shape for other in treads if other.height > tread.height + _OTHER_FLIGHT]
        outline = outline.difference(
            grown(shapely.union_all(above), 0.06).intersection(grown(tread.shape, 0.06))
        )
    parts = polygons(tidy(outline))
    is_whole = parts and all(parts[0].intersects(tread.shape.buffer(-0.04)) for tread in treads)
    return parts[0] if is_whole else None


def free_edges(outline: Polygon, last: Polygon, before: Polygon) -> list[Floats]:
    """The edges by which one may step off an end tread, likeliest first, with the stair on their left."""
    edges = segments_of([shapely.orient_polygons(outline)])[0]
    reach, found = grown(last, 0.015), []
    for edge in edges:
        kept = shapely.get_coordinates(shapely.LineString(edge).intersection(reach))
        if (
            len(kept) > 1
            and width_of(ends := kept[np.argsort(kept @ (edge[1] - edge[0]))[[0, -1]]]) > NARROWEST_DOOR
        ):
            found.append(ends)
    return sorted(found, key=lambda ends: -before.distance(shapely.Point(ends.mean(axis=0))))

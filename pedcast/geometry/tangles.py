"""The limit on how often lines cross. A thousand lines across another thousand make a million corners."""

import numpy as np
import shapely
from shapely import GeometryType
from shapely.geometry.base import BaseGeometry

from pedcast.support.errors import InputError

MAX_CROSSINGS = 100_000
_BATCH = 50  # segments per query, so that counting stops soon after the limit


def check_crossings(parts: list[BaseGeometry]) -> None:
    """`parts` are single lines and polygons."""
    is_polygon = shapely.get_type_id(parts) == GeometryType.POLYGON
    shapes = np.array(parts, object)
    lines = np.concatenate([shapes[~is_polygon], shapely.get_rings(shapes[is_polygon])])
    corners, line = shapely.get_coordinates(lines, return_index=True)
    if len(corners) ** 2 <= 2 * MAX_CROSSINGS:
        return
    segments = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)[np.diff(line) == 0])
    tree, pairs = shapely.STRtree(segments), 0
    for start in range(0, len(segments), _BATCH):
        pairs += tree.query(segments[start : start + _BATCH], "crosses").shape[1]
        if pairs > 2 * MAX_CROSSINGS:  # each is found from both sides
            raise InputError(
                f"Its lines cross more often than the limit of {MAX_CROSSINGS:,} times. Leave out grids and "
                "hatching, and list corners in order round an outline."
            )

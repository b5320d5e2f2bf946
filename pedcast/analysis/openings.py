"""The narrow places of a plan: doors in inner walls, gaps between pillars, thin passages."""

import numpy as np
import shapely

from pedcast.geometry.plan import Plan
from pedcast.support.arrays import Floats

_DETAIL = 0.002  # m; curves are coarsened by this much, as their corners are paired with each other
_CRACK = 0.05  # m; a smaller gap is a flaw of the drawing


def narrow_openings(plan: Plan, narrower_than: float) -> Floats:
    """Segments (n, 4) across the floor from a corner to a wall, with no other wall in their circle."""
    runs = shapely.line_merge(shapely.multilinestrings(plan.walls.reshape(-1, 2, 2)), directed=True)
    corners, run = shapely.get_coordinates(
        shapely.get_parts(shapely.simplify(runs, _DETAIL)), return_index=True
    )
    walls = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)[run[:-1] == run[1:]])
    points, tree = shapely.points(corners), shapely.STRtree(walls)
    point, wall = tree.query(points, "dwithin", distance=narrower_than)
    gaps = shapely.get_coordinates(shapely.shortest_line(points[point], walls[wall])).reshape(-1, 4)
    gaps = np.unique(gaps[(widths(gaps) > _CRACK) & (widths(gaps) < narrower_than)], axis=0)
    gaps = gaps[shapely.contains_xy(plan.area, *middles(gaps).T)]
    _, clearance = tree.query_nearest(shapely.points(middles(gaps)), return_distance=True, all_matches=False)
    return gaps[clearance > 0.49 * widths(gaps)]


def widths(segments: Floats) -> Floats:
    return np.hypot(*(segments[:, 2:] - segments[:, :2]).T)


def middles(segments: Floats) -> Floats:
    return (segments[:, :2] + segments[:, 2:]) / 2

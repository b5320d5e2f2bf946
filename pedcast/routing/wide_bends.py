"""Lanes round a corner with room beside it, and through a wide door.

Shortest paths all touch the corner, so a crowd that follows them queues there as if at a narrow door. Near
such corners the distance is therefore smoothed: −ℓ log v, where ℓ²∇²v = v and no flux crosses a wall
(Varadhan 1967). That leaves straight ways as they are.
"""

import numpy as np
import shapely

from pedcast.geometry.plan import Plan
from pedcast.routing.lattice import Lattice
from pedcast.routing.shortest_path import distance_from
from pedcast.routing.sparse_solve import solve
from pedcast.support.arrays import Bools, Floats

_SMOOTHING = 30.0  # ℓ, in metres
_FADE = (20.0, 25.0)  # m from a corner
_ROOM = 3.2  # m beside a corner; a crowd fills a narrower opening even on shortest paths
_SMALL_OBSTACLE = 6.0  # m of outline; a pillar turns too few people to matter
_SLACK = 0.15  # rad by which the room is looked for beyond the normals of a corner's two walls


def smoothed_descent(
    plan: Plan, exit_index: int, lattice: Lattice, distance: Floats, passable: Bools
) -> tuple[Floats, Floats]:
    """The way down the smoothed distance in lattice axes, and its weight from 0 to 1, at each node."""
    from scipy.spatial import KDTree

    corners, ends = _open_corners(plan.area), plan.exits[exit_index].reshape(2, 2)
    if np.linalg.norm(ends[1] - ends[0]) > _ROOM:
        corners = np.vstack([corners, ends])
    spacing = lattice.grid.spacing
    by_wall = np.flatnonzero(passable & (lattice.clearance < 2 * spacing))
    gaps, _ = KDTree(corners).query(lattice.points[by_wall], distance_upper_bound=3 * spacing)
    away = distance_from(lattice, by_wall[np.isfinite(gaps)], _FADE[1])
    weight = np.interp(away, _FADE, (1, 0)) * passable
    return _descent(lattice, distance, passable, weight > 0), weight


def _open_corners(area: shapely.Polygon) -> Floats:
    """The corners that jut into the floor and have room beyond them. Rings have the floor on their left."""
    found = [np.empty((0, 2))]
    for ring in (area.exterior, *(hole for hole in area.interiors if hole.length > _SMALL_OBSTACLE)):
        points = shapely.get_coordinates(ring)[:-1]
        x, y = (points - np.roll(points, 1, axis=0)).T
        normal = np.arctan2(x, -y)
        turn = (normal - np.roll(normal, -1) + np.pi) % (2 * np.pi) - np.pi
        points, normal, turn = points[turn > 0, None], normal[turn > 0, None], turn[turn > 0, None]
        angles = normal + _SLACK - (turn + 2 * _SLACK) * np.linspace(0, 1, 5)
        arcs = points + _ROOM * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        tips = points + 0.01 * (arcs[:, 2:3] - points)
        if len(points):
            found.append(points[shapely.contains(area, shapely.polygons(np.hstack([tips, arcs]))), 0])
    return np.vstack(found)


def _descent(lattice: Lattice, distance: Floats, passable: Bools, region: Bools) -> Floats:
    """Solves for w = v exp(distance / ℓ), as v itself would underflow in a large plan.

    At the exit and at the region's rim, the flux is what the shortest paths would carry.
    """
    direction = np.zeros((len(region), 2))
    nodes = np.flatnonzero(region)
    if not len(nodes):
        return direction
    number, links, step = np.cumsum(region) - 1, lattice.links[nodes], lattice.grid.spacing / _SMOOTHING
    linked = (links >= 0) & passable[links]
    inner = linked & region[links]
    ratio = np.exp(np.where(linked, distance[nodes, None] - distance[links], 0) / _SMOOTHING)
    ratio[np.isin(nodes, lattice.at_exit), 3] = np.exp(step)
    gain, loss = (np.where(inner, 0, np.maximum(sign * (ratio - 1), 0)) for sign in (1, -1))
    own = inner.sum(axis=1) + loss.sum(axis=1) + 2 * (np.cosh(step) - 1)
    w = solve(own, inner, number[links], ratio, gain.sum(axis=1))
    rise = np.where(inner, ratio * w[number[links]] - w[:, None], gain - loss * w[:, None])
    direction[nodes] = rise[:, 0::2] - rise[:, 1::2]
    return direction

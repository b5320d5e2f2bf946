"""Headings that keep a crowd in lanes, where shortest paths would squeeze everyone to an inner corner."""

import numpy as np
import shapely

from pedcast.geometry.plan import Plan
from pedcast.geometry.sliding import slide
from pedcast.geometry.walls import WallIndex
from pedcast.routing.lattice import Lattice, interpolate
from pedcast.routing.shortest_path import Field, distance_from, unit
from pedcast.support.arrays import Bools, Floats, Ints

HALL_CLEARANCE = 2.5  # m: a hall is where a circle of this radius fits
_HALL_FADE = (3.5, 5.0)  # m from the centre of such a circle; the first reaches into a hall's corners
_AGREEMENT = (0.2, 0.5)  # cosines between flow and shortest path over which the flow comes to count
_SMOOTHING = 30.0  # ℓ, in metres
_FADE = (20.0, 25.0)  # m from a corner
_ROOM = 3.2  # m beside a corner; a crowd fills a narrower opening even on shortest paths
_SMALL_OBSTACLE = 6.0  # m of outline; a pillar turns too few people to matter
_SLACK = 0.15  # rad by which the room is looked for beyond the normals of a corner's two walls
_SHOULDER = 0.2  # m
_STEP, _STEPS = 0.1, 4  # m, and how many a body tries from each node by a wall
_WEDGED = 0.25  # of a step
_REACH = 0.4  # m about a node from which a body gets wedged


def lane_headings(plan: Plan, walls: WallIndex, exit_index: int, field: Field, shortest: Floats) -> Floats:
    """The heading at each node, in lattice axes: the flow in passages, wide bends in halls."""
    lattice = field.lattice
    halls = np.flatnonzero(lattice.clearance > HALL_CLEARANCE + 1e-6)
    narrowness = np.interp(distance_from(lattice, halls, _HALL_FADE[1]), _HALL_FADE, (0, 1)) * field.passable
    heading = shortest.copy()
    if len(halls):
        weight = _near_open_corners(plan, exit_index, field)
        near = weight > 0
        bends = unit(_smoothed_descent(field, near)[near])
        heading[near] = _towards(bends, weight[near], shortest[near], shortest[near])
    heading = _towards(unit(flow(field, narrowness > 0)), narrowness, heading, shortest)
    # Lanes follow every turn of a wall, while the shortest path keeps a berth.
    tight = _wedging(lattice, walls, exit_index, lattice.to_world(heading))
    heading[tight] = shortest[tight]
    return heading


def _towards(lanes: Floats, weight: Floats, heading: Floats, shortest: Floats) -> Floats:
    """Turn `heading` towards `lanes`, except where they take another way round an obstacle than `shortest`.

    So every heading shortens the way, and nobody can circle.
    """
    share = (weight * np.interp((lanes * shortest).sum(axis=1), _AGREEMENT, (0, 1)))[:, None]
    return unit(share * lanes + (1 - share) * heading)


def flow(field: Field, region: Bools) -> Floats:
    """The flow −∇φ in lattice axes, where ∇²φ = −1 in `region`, φ = 0 on the exit and no flux crosses a wall.

    A link that leaves the region towards the exit drains it as the exit does.
    """
    lattice, seeds, distance = field
    direction = np.zeros((len(region), 2))
    nodes = np.flatnonzero(region)
    if not len(nodes):
        return direction
    number = np.cumsum(region) - 1
    links = lattice.links[nodes]
    inner = (links >= 0) & region[links]
    drain = ((links >= 0) & ~inner & (distance[links] < distance[nodes, None])).astype(float)
    drain[np.isin(nodes, seeds), 3] = 2  # the exit is half a link away
    own = inner.sum(axis=1) + drain.sum(axis=1)
    potential = _solve(own, inner, number[links], np.ones(inner.shape), np.ones(len(nodes)))
    outflow = np.where(inner, potential[:, None] - potential[number[links]], drain * potential[:, None])
    direction[nodes] = outflow[:, 0::2] - outflow[:, 1::2]
    return direction


def _near_open_corners(plan: Plan, exit_index: int, field: Field) -> Floats:
    """From 1 at the nodes near a corner with room beside it, or near a wide exit, to 0 far from any.

    Shortest paths all touch such a corner, so a crowd that followed them would queue as at a narrow door.
    """
    from scipy.spatial import KDTree

    lattice, passable = field.lattice, field.passable
    corners, ends = _open_corners(plan.area), plan.exits[exit_index].reshape(2, 2)
    if np.linalg.norm(ends[1] - ends[0]) > _ROOM:
        corners = np.vstack([corners, ends])
    spacing = lattice.grid.spacing
    by_wall = np.flatnonzero(passable & (lattice.clearance < 2 * spacing))
    gaps, _ = KDTree(corners).query(lattice.points[by_wall], distance_upper_bound=3 * spacing)
    away = distance_from(lattice, by_wall[np.isfinite(gaps)], _FADE[1])
    return np.interp(away, _FADE, (1, 0)) * passable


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


def _smoothed_descent(field: Field, region: Bools) -> Floats:
    """The way down −ℓ log v in lattice axes, where ℓ²∇²v = v and no flux crosses a wall (Varadhan 1967).

    That rounds corners and leaves straight ways as they are. It solves for w = v exp(distance / ℓ), as v
    would underflow in a large plan. At the exit and the region's rim, the flux is that of the shortest paths.
    """
    (lattice, seeds, distance), passable = field, field.passable
    direction = np.zeros((len(region), 2))
    nodes = np.flatnonzero(region)
    if not len(nodes):
        return direction
    number, links, step = np.cumsum(region) - 1, lattice.links[nodes], lattice.grid.spacing / _SMOOTHING
    linked = (links >= 0) & passable[links]
    inner = linked & region[links]
    ratio = np.exp(np.where(linked, distance[nodes, None] - distance[links], 0) / _SMOOTHING)
    ratio[np.isin(nodes, seeds), 3] = np.exp(step)
    gain, loss = (np.where(inner, 0, np.maximum(sign * (ratio - 1), 0)) for sign in (1, -1))
    own = inner.sum(axis=1) + loss.sum(axis=1) + 2 * (np.cosh(step) - 1)
    w = _solve(own, inner, number[links], ratio, gain.sum(axis=1))
    rise = np.where(inner, ratio * w[number[links]] - w[:, None], gain - loss * w[:, None])
    direction[nodes] = rise[:, 0::2] - rise[:, 1::2]
    return direction


def _solve(own: Floats, inner: Bools, others: Ints, coupling: Floats, source: Floats) -> Floats:
    """The x for which own · x − Σ coupling · x[others] = source, summed over each node's `inner` links."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    rows = np.nonzero(inner)[0]
    links = sparse.coo_array((coupling[inner], (rows, others[inner])), (len(own),) * 2)
    matrix = (sparse.diags_array(own) - links).tocsc()
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).solve(source)


def _wedging(lattice: Lattice, walls: WallIndex, exit_index: int, heading: Floats) -> Bools:
    """The nodes near those from which `heading`, in world axes, wedges a body, as behind a stub of wall."""
    spacing = lattice.grid.spacing
    nodes = np.flatnonzero((lattice.clearance > _SHOULDER / 2) & (lattice.clearance < _SHOULDER + spacing))
    points = lattice.points[nodes]
    for _ in range(_STEPS):
        steps = _STEP * np.nan_to_num(interpolate(lattice.grid, walls, heading, points))
        inside = slide(walls, points, steps, np.full(len(nodes), exit_index), _SHOULDER) > 1
        nodes, points, steps = nodes[inside], (points + steps)[inside], steps[inside]
    wedged = nodes[np.hypot(*steps.T) < _WEDGED * _STEP]
    return distance_from(lattice, wedged, _REACH) <= _REACH

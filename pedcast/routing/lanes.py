"""Headings that keep a crowd in lanes, where shortest paths would squeeze everyone to an inner corner."""

from typing import NamedTuple

import numpy as np
import shapely

from pedcast.geometry.plan import Plan, length_of
from pedcast.geometry.sliding import slide
from pedcast.geometry.walls import WallIndex
from pedcast.routing.lattice import Lattice, interpolate
from pedcast.routing.shortest_path import Field, distance_from, normalise, unit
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


class Outlets(NamedTuple):
    """How a field's seeds lead out of the plan."""

    exits: Ints  # all that the field leads to
    side: Ints  # by seed: which of its links would cross the exit
    exit_of: Ints  # by node: the exit that it leads to


def lane_headings(plan: Plan, walls: WallIndex, outlets: Outlets, field: Field, shortest: Floats) -> Floats:
    """The heading at each node, in lattice axes: the flow in passages, wide bends in halls."""
    lattice, heading = field.lattice, shortest.copy()
    halls = np.flatnonzero(lattice.clearance > HALL_CLEARANCE + 1e-6)
    if len(halls):
        near, weight = _near_open_corners(plan, outlets.exits, field)
        bends = unit(_smoothed_descent(field, outlets, near))
        heading[near] = _towards(bends, weight, shortest[near], shortest[near])
    from_halls = distance_from(lattice, halls, _HALL_FADE[1])
    narrow = np.flatnonzero((from_halls > _HALL_FADE[0]) & field.passable)
    narrowness = np.interp(from_halls[narrow], _HALL_FADE, (0, 1))
    in_lanes = _towards(unit(flow(field, outlets, narrow)), narrowness, heading[narrow], shortest[narrow])
    del from_halls, halls
    normalise(heading)
    heading[narrow] = in_lanes
    # Lanes follow every turn of a wall, while the shortest path keeps a berth.
    tight = _wedging(lattice, walls, outlets.exit_of, heading)
    heading[tight] = shortest[tight]
    return heading


def _towards(lanes: Floats, weight: Floats, heading: Floats, shortest: Floats) -> Floats:
    """Turn `heading` towards `lanes`, except where they take another way round an obstacle than `shortest`.

    So every heading shortens the way, and nobody can circle.
    """
    share = (weight * np.interp((lanes * shortest).sum(axis=1), _AGREEMENT, (0, 1)))[:, None]
    return unit(share * lanes + (1 - share) * heading)


def flow(field: Field, outlets: Outlets, nodes: Ints) -> Floats:
    """The flow −∇φ at `nodes`, in lattice axes: there ∇²φ = −1, φ = 0 on the exit and no flux crosses a wall.

    A link that leaves those nodes towards the exit drains them as the exit does.
    """
    if not len(nodes):
        return np.empty((0, 2))
    links, number, distance = field.lattice.links[nodes], _numbers(field, nodes), field.distance
    inner, at_exit = (links >= 0) & (number[links] >= 0), number[field.seeds] >= 0
    drain = ((links >= 0) & ~inner & (distance[links] < distance[nodes, None])).astype(float)
    drain[number[field.seeds[at_exit]], outlets.side[at_exit]] = 2  # the exit is half a link away
    own = inner.sum(axis=1) + drain.sum(axis=1)
    potential = _solve(own, inner, number[links], np.ones(inner.shape), np.ones(len(nodes)))
    outflow = np.where(inner, potential[:, None] - potential[number[links]], drain * potential[:, None])
    return outflow[:, 0::2] - outflow[:, 1::2]


def _numbers(field: Field, nodes: Ints) -> Ints:
    """Each node's place among `nodes`, or -1."""
    number = np.full(len(field.distance), -1, np.int32)
    number[nodes] = np.arange(len(nodes))
    return number


def _near_open_corners(plan: Plan, exits: Ints, field: Field) -> tuple[Ints, Floats]:
    """The nodes near a corner with room beside it, or near a wide exit, and a weight that fades from there.

    Shortest paths all touch such a corner, so a crowd that followed them would queue as at a narrow door.
    """
    from scipy.spatial import KDTree

    lattice, passable = field.lattice, field.passable
    wide = [ends.reshape(2, 2) for ends in plan.exits[exits] if length_of(ends) > _ROOM]
    corners, spacing = np.vstack([_open_corners(plan.area), *wide]), lattice.grid.spacing
    if not len(corners):
        return np.empty(0, np.int64), np.empty(0)
    by_wall = np.flatnonzero(passable & (lattice.clearance < 2 * spacing))
    gaps, _ = KDTree(corners).query(lattice.points[by_wall], distance_upper_bound=3 * spacing)
    away = distance_from(lattice, by_wall[np.isfinite(gaps)], _FADE[1])
    near = np.flatnonzero((away < _FADE[1]) & passable)
    return near, np.interp(away[near], _FADE, (1, 0))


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


def _smoothed_descent(field: Field, outlets: Outlets, nodes: Ints) -> Floats:
    """The way down −ℓ log v in lattice axes, where ℓ²∇²v = v and no flux crosses a wall (Varadhan 1967).

    That rounds corners and leaves straight ways as they are. It solves for w = v exp(distance / ℓ), as v
    would underflow in a large plan. At the exit and the nodes' rim, the flux is that of the shortest paths.
    """
    (lattice, seeds, distance), passable = field, field.passable
    if not len(nodes):
        return np.empty((0, 2))
    number, links, step = _numbers(field, nodes), lattice.links[nodes], lattice.grid.spacing / _SMOOTHING
    linked, at_exit = (links >= 0) & passable[links], number[seeds] >= 0
    inner = linked & (number[links] >= 0)
    ratio = np.exp(np.where(linked, distance[nodes, None] - distance[links], 0) / _SMOOTHING)
    ratio[number[seeds[at_exit]], outlets.side[at_exit]] = np.exp(step)
    gain, loss = (np.where(inner, 0, np.maximum(sign * (ratio - 1), 0)) for sign in (1, -1))
    own = inner.sum(axis=1) + loss.sum(axis=1) + 2 * (np.cosh(step) - 1)
    w = _solve(own, inner, number[links], ratio, gain.sum(axis=1))
    rise = np.where(inner, ratio * w[number[links]] - w[:, None], gain - loss * w[:, None])
    return rise[:, 0::2] - rise[:, 1::2]


def _solve(own: Floats, inner: Bools, others: Ints, coupling: Floats, source: Floats) -> Floats:
    """The x for which own · x − Σ coupling · x[others] = source, summed over each node's `inner` links."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    rows = np.nonzero(inner)[0]
    links = sparse.coo_array((coupling[inner], (rows, others[inner])), (len(own),) * 2)
    matrix = (sparse.diags_array(own) - links).tocsc()
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).solve(source)


def _wedging(lattice: Lattice, walls: WallIndex, exit_of: Ints, heading: Floats) -> Bools:
    """The nodes near those from which `heading` wedges a body, as behind a stub of wall."""
    spacing = lattice.grid.spacing
    nodes = np.flatnonzero((lattice.clearance > _SHOULDER / 2) & (lattice.clearance < _SHOULDER + spacing))
    points = lattice.points[nodes]
    for _ in range(_STEPS):
        steps = _STEP * lattice.to_world(np.nan_to_num(interpolate(lattice.grid, walls, heading, points)))
        inside = slide(walls, points, steps, exit_of[nodes].astype(np.int64), _SHOULDER) > 1
        nodes, points, steps = nodes[inside], (points + steps)[inside], steps[inside]
    wedged = nodes[np.hypot(*steps.T) < _WEDGED * _STEP]
    return distance_from(lattice, wedged, _REACH) <= _REACH if len(wedged) else np.zeros(len(heading), bool)

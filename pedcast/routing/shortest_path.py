"""Distance fields on a lattice, to any target at any cost, by fast marching (Sethian 1996): |∇d| = cost."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from pedcast.geometry.plan import Plan
from pedcast.routing.lattice import Lattice
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import inline, kernel
from pedcast.support.vectors import prefetch

BERTH = 0.3  # m: routes keep about this far from walls, or people come to rest against inner corners
NARROWEST = 0.35  # m: a gap below this is no way through
IMPASSABLE = 1e4  # m added, at the least, by squeezing through such a gap
_FAR, _SETTLED = -1, -2


class Field(NamedTuple):
    """How far each node is from a target."""

    lattice: Lattice
    seeds: Ints  # the nodes at the target
    distance: Floats  # (nodes,)

    @property
    def passable(self) -> Bools:
        return self.distance < IMPASSABLE

    def descent(self) -> Floats:
        """The way downhill at each node, in lattice axes. One-sided, so that a ridge parts two routes."""
        return _descent(self.lattice.links, self.distance)


def solve_field(lattice: Lattice, seeds: Ints, cost: Floats, start: float = 0.0) -> Field:
    """The field that is `start` at the `seeds` and grows by each node's `cost` per metre."""
    distance = march(lattice.links, lattice.grid.spacing * cost, seeds, np.inf)
    distance += start
    return Field(lattice, seeds, distance)


def slowness(plan: Plan, lattice: Lattice) -> Floats:
    """The cost of a metre at each node."""
    cost, by_wall = np.ones(len(lattice.links)), np.flatnonzero(lattice.clearance < BERTH)
    cost[by_wall] += 1.5 * (1 - lattice.clearance[by_wall] / BERTH) ** 2
    spacing = lattice.grid.spacing
    tight = np.flatnonzero(lattice.clearance < NARROWEST / 2 + spacing)
    in_gap, _ = shapely.STRtree(_gaps(plan)).query(
        shapely.points(lattice.points[tight]), "dwithin", 0.51 * spacing
    )
    cost[tight[in_gap]] = 2 * IMPASSABLE / spacing
    return cost


def _gaps(plan: Plan) -> np.ndarray:
    """Lines across the places where two walls face each other too closely."""
    lines = shapely.linestrings(plan.walls.reshape(-1, 2, 2))
    tree = shapely.STRtree(lines)
    first, second = tree.query(lines, "dwithin", NARROWEST)
    steps = plan.walls[:, 2:] - plan.walls[:, :2]
    facing = (first < second) & ((steps[first] * steps[second]).sum(axis=1) < 0)
    bridges = shapely.shortest_line(lines[first[facing]], lines[second[facing]])
    bridges = bridges[shapely.length(bridges) > 1e-6]
    middles = shapely.centroid(bridges)
    _, room = tree.query_nearest(middles, return_distance=True, all_matches=False)
    return bridges[shapely.contains(plan.area, middles) & (room > 0.45 * shapely.length(bridges))]


def march(links: Ints, cost: Floats, seeds: Ints, limit: float) -> Floats:
    """The distance of each node from the seeds, infinite beyond `limit`.

    The `cost` of one link is given for each node, or once for all.
    """
    distance, place = np.full(len(links), np.inf), np.full(len(links), _FAR, np.int32)
    distance[seeds] = 0.0
    _march(links, cost, seeds, limit, distance, _Front(np.empty(len(links)), np.empty_like(place), place))
    return distance


class _Front(NamedTuple):
    """A binary heap of nodes, the nearest first. Of two as near, that is the one with the lower number."""

    keys: Floats
    nodes: Ints
    place: Ints  # by node: where it is in the heap, or _FAR, or _SETTLED


@kernel
def _march(links: Ints, cost: Floats, seeds: Ints, limit: float, distance: Floats, front: _Front) -> None:
    size, place = 0, front.place
    for seed in seeds:
        is_rim = False
        for side in range(4):
            is_rim |= links[seed, side] >= 0 and distance[links[seed, side]] > 0
        if not is_rim:
            place[seed] = _SETTLED
        elif place[seed] == _FAR:
            _rise(front, size, 0.0, seed)
            size += 1
    while size and front.keys[0] <= limit:
        reached, node, size = front.keys[0], front.nodes[0], size - 1
        _rise(front, _sink_hole(front, size), front.keys[size], front.nodes[size])
        place[node] = _SETTLED
        for side in range(
            2, 4
        ):  # what the next node needs of other rows of the lattice lies far away in memory
            ahead = links[front.nodes[0], side]
            prefetch(links, 4 * ahead)
            prefetch(place, ahead)
            prefetch(distance, ahead)
            prefetch(cost, ahead)
            prefetch(place, 2 * ahead - front.nodes[0])
        for side in range(4):
            other = links[node, side]
            if other < 0 or place[other] == _SETTLED:
                continue
            a = min(_known(links[other, 0], place, distance), _known(links[other, 1], place, distance))
            b = min(_known(links[other, 2], place, distance), _known(links[other, 3], place, distance))
            step = cost[min(other, len(cost) - 1)]
            if abs(a - b) < step:
                new = (a + b + math.sqrt(2 * step * step - (a - b) * (a - b))) / 2
            else:
                new = min(reached, min(a, b)) + step
            if new < distance[other]:
                distance[other], at = new, place[other]
                _rise(front, size if at == _FAR else at, new, other)
                size += at == _FAR


@inline
def _known(node: int, place: Ints, distance: Floats) -> float:
    return distance[node] if node >= 0 and place[node] == _SETTLED else math.inf


@inline
def _precedes(key: float, node: int, other_key: float, other: int) -> bool:
    return (key < other_key) | ((key == other_key) & (node < other))


@inline
def _rise(front: _Front, at: int, key: float, node: int) -> None:
    """Put a node at this place of the heap, or as far above it as it belongs."""
    keys, nodes, place = front
    while at and _precedes(key, node, keys[(at - 1) >> 1], nodes[(at - 1) >> 1]):
        parent = (at - 1) >> 1
        keys[at], nodes[at], place[nodes[parent]] = keys[parent], nodes[parent], at
        at = parent
    keys[at], nodes[at], place[node] = key, node, at


@inline
def _sink_hole(front: _Front, size: int) -> int:
    """Move the hole at the top of the heap down to a leaf, and return that place."""
    keys, nodes, place = front
    at, child = np.uint64(0), np.uint64(1)
    while child < np.uint64(size):
        right = child + np.uint64(1)
        child += np.uint64(
            (right < np.uint64(size)) & _precedes(keys[right], nodes[right], keys[child], nodes[child])
        )
        keys[at], nodes[at], place[nodes[child]] = keys[child], nodes[child], at
        at, child = child, child + child + np.uint64(1)
    return np.int64(at)  # type: ignore[return-value]


@kernel
def _descent(links: Ints, distance: Floats) -> Floats:
    way = np.empty((len(links), 2))
    for node in range(len(links)):
        for axis in range(2):
            forward = _drop(distance, node, links[node, 2 * axis])
            backward = _drop(distance, node, links[node, 2 * axis + 1])
            way[node, axis] = forward if forward > backward else -backward
    return way


@inline
def _drop(distance: Floats, node: int, other: int) -> float:
    drop = distance[node] - distance[other] if other >= 0 else 0.0
    return drop if 0 < drop < math.inf else 0.0


@kernel
def drain(links: Ints, distance: Floats, labels: Ints) -> None:
    """Give each node whose label is -1 that of the seeds where the way down from it ends.

    The way runs between a node's two lower neighbours. Where their labels differ, each counts by its share
    of the way and by how sure it is. Taking the lowest alone would bend every border towards the axes.
    """
    path, sure = np.empty(len(links), np.int32), np.empty(len(links), np.float32)
    for node in range(len(links)):
        sure[node] = 1.0
    for start in range(len(links)):
        path[0], length = start, int(labels[start] < 0)
        while length:
            node = path[length - 1]
            a, drop_a = _lower(links, distance, node, 0)
            b, drop_b = _lower(links, distance, node, 2)
            if drop_a > 0 and labels[a] < 0:
                path[length], length = a, length + 1
            elif drop_b > 0 and labels[b] < 0:
                path[length], length = b, length + 1
            elif drop_a + drop_b > 0:
                vote_a, vote_b = drop_a * sure[a], drop_b * sure[b]
                votes = vote_a + vote_b if labels[a] == labels[b] else abs(vote_a - vote_b)
                labels[node] = labels[a] if drop_b == 0 or vote_a > vote_b else labels[b]
                sure[node], length = votes / (drop_a + drop_b), length - 1
            else:
                labels[node], length = 0, length - 1  # cut off from every seed


@inline
def _lower(links: Ints, distance: Floats, node: int, side: int) -> tuple[int, float]:
    """The lower of a node's neighbours on this side and the opposite one, and the drop to it."""
    forward, backward = _drop(distance, node, links[node, side]), _drop(distance, node, links[node, side + 1])
    return (links[node, side], forward) if forward > backward else (links[node, side + 1], backward)


def distance_from(lattice: Lattice, seeds: Ints, limit: float) -> Floats:
    """Plain metres over the floor, with no berth."""
    return march(lattice.links, np.array([lattice.grid.spacing]), seeds, limit)


def unit(vectors: Floats) -> Floats:
    """Each row at length one; zero where it has no length."""
    units = np.array(vectors, float, order="C")
    normalise(units)
    return units


@kernel
def normalise(vectors: Floats) -> None:
    """`unit`, in place."""
    for i in range(len(vectors)):
        x, y = vectors[i, 0], vectors[i, 1]
        length = math.hypot(x, y)
        vectors[i, 0], vectors[i, 1] = (x / length, y / length) if length > 0 else (0.0, 0.0)

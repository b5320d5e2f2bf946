"""Distance fields on a lattice, to any target at any cost, by fast marching (Sethian 1996): |∇d| = cost."""

import heapq
import math
from typing import NamedTuple

import numpy as np
import shapely

from pedcast.geometry.plan import Plan
from pedcast.routing.lattice import Lattice
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel

BERTH = 0.3  # m: routes keep about this far from walls, or people come to rest against inner corners
NARROWEST = 0.35  # m: a gap below this is no way through
IMPASSABLE = 1e4  # m added, at the least, by squeezing through such a gap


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
        links = self.lattice.links
        with np.errstate(invalid="ignore"):
            drops = np.where(links >= 0, self.distance[:, None] - self.distance[links], 0.0)
        drops = np.maximum(np.nan_to_num(drops, nan=0.0, posinf=0.0), 0)
        forward, backward = drops[:, 0::2], drops[:, 1::2]
        return np.where(forward > backward, forward, -backward)


def solve_field(lattice: Lattice, seeds: Ints, cost: Floats, start: float = 0.0) -> Field:
    """The field that is `start` at the `seeds` and grows by each node's `cost` per metre."""
    return Field(lattice, seeds, march(lattice.links, lattice.grid.spacing * cost, seeds, np.inf) + start)


def slowness(plan: Plan, lattice: Lattice) -> Floats:
    """The cost of a metre at each node."""
    cost = 1 + 1.5 * np.maximum(1 - lattice.clearance / BERTH, 0) ** 2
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


@kernel
def march(links: Ints, cost: Floats, seeds: Ints, limit: float) -> Floats:
    """The distance of each node from the seeds, given the `cost` of one link. Infinite beyond `limit`."""
    distance = np.full(len(links), np.inf)
    settled = np.zeros(len(links), np.bool_)
    distance[seeds] = 0.0
    front = [(0.0, np.int64(seed)) for seed in seeds]
    while front:
        reached, node = heapq.heappop(front)
        if reached > limit:
            break
        if settled[node]:
            continue
        settled[node] = True
        for other in links[node]:
            if other < 0 or settled[other]:
                continue
            a = b = math.inf  # the nearest settled neighbour along each axis
            for side in range(4):
                if links[other, side] >= 0 and settled[links[other, side]]:
                    if side < 2:
                        a = min(a, distance[links[other, side]])
                    else:
                        b = min(b, distance[links[other, side]])
            step = cost[other]
            if abs(a - b) < step:
                new = (a + b + math.sqrt(2 * step * step - (a - b) ** 2)) / 2
            else:
                new = min(reached, a, b) + step
            if new < distance[other]:
                distance[other] = new
                heapq.heappush(front, (new, np.int64(other)))
    return distance


def distance_from(lattice: Lattice, seeds: Ints, limit: float) -> Floats:
    """Plain metres over the floor, with no berth."""
    return march(lattice.links, np.full(len(lattice.links), lattice.grid.spacing), seeds, limit)


def unit(vectors: Floats) -> Floats:
    """Each row at length one; zero where it has no length."""
    lengths = np.hypot(vectors[:, :1], vectors[:, 1:])
    return np.divide(vectors, lengths, out=np.zeros_like(vectors), where=lengths > 0)

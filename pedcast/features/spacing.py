"""The default model's features in one pass over each person's walls and one over their neighbours.

`route_view.SpacingView` says where each part lies. `radar`, `rays` and `crowd_map` define them.
"""

import math
from typing import NamedTuple

import numpy as np

from pedcast.features.axes import into
from pedcast.features.crowd_map import COLUMNS, HERE, MIDDLE, NOBODY, REACH, ROWS, SPACING
from pedcast.features.entry_speed import entry_values
from pedcast.features.radar import Sectors, scan_walls, sector_of
from pedcast.features.rays import cast_rays
from pedcast.features.walkers import Surroundings
from pedcast.geometry.walls import edges_near
from pedcast.support.arrays import Floats
from pedcast.support.jit import allocating, inline
from pedcast.support.vectors import load, positive, repeat, store

_LANE_ASPECT = 2.0  # how much more a gap to the side counts in the headway that the network sees
_POINTS = 16  # those of the crowd map, filled up to a whole vector
_POINT_X, _POINT_Y = (np.divmod(np.arange(_POINTS), COLUMNS) - np.array([[HERE], [MIDDLE]])).astype(
    np.float32
)


class Sight(NamedTuple):
    """A view's settings, for kernels."""

    sectors: Sectors
    ray_x: Floats
    ray_y: Floats
    reach: float


class Scratch(NamedTuple):
    near: Floats  # for `edges_near`
    scan: Floats  # (4, sectors or rays)
    sums: Floats  # (3, _POINTS)


@allocating
def scratch_for(sight: Sight, edges: int) -> Scratch:
    longest = max(len(sight.ray_x), len(sight.sectors.arc_x))
    return Scratch(np.empty((edges, 8)), np.empty((4, longest)), np.empty((3, _POINTS), np.float32))


@inline
def spacing_features(
    around: Surroundings, k: int, i: int, cos: float, sin: float, sight: Sight, scratch: Scratch, out: Floats
) -> None:
    """Into `out`, what observer `k`, who is row `i` of the crowd, sees in the axes `(cos, sin)`."""
    everyone, near, scan, sectors = around.everyone, around.neighbours, scratch.scan, sight.sectors
    px, py, target = everyone.position[i, 0], everyone.position[i, 1], everyone.target[i]
    out[0] = into(cos, sin, everyone.velocity[i, 0], everyone.velocity[i, 1])[1]
    out[1], out[2] = into(cos, sin, everyone.shortest[i, 0], everyone.shortest[i, 1])
    radar = out[3:]
    rays = radar[2 * len(sectors.arc_x) :]
    ends = rays[len(sight.ray_x) :]
    crowding = ends[5:]
    rest = crowding[3 * ROWS * COLUMNS :]

    edges = edges_near(around.walls, px, py, max(sight.reach, sectors.radius), scratch.near)
    cast_rays(scratch.near, edges, target, cos, sin, sight.ray_x, sight.ray_y, sight.reach, sight.reach, scan)
    for ray in range(len(sight.ray_x)):
        rays[ray] = scan[0, ray]
    scan_walls(scratch.near, edges, target, cos, sin, sectors, scan)

    people = sideways = oncoming = repeat(0, _POINTS)
    least = REACH * REACH
    for entry in range(np.uint64(near.offsets[k]), np.uint64(near.offsets[k + 1])):
        j, (x, y) = np.uint64(near.person[entry]), into(cos, sin, near.delta[entry, 0], near.delta[entry, 1])
        least = min(least, x * x + (_LANE_ASPECT * y) ** 2 + REACH * REACH * (x <= 0))
        along, across = into(cos, sin, everyone.heading[j, 0], everyone.heading[j, 1])
        share = positive(1 - abs(x * (1 / SPACING) - load(_POINT_X, 0, _POINTS)))
        share = share * positive(1 - abs(y * (1 / SPACING) - load(_POINT_Y, 0, _POINTS)))
        people, sideways = people + share, sideways + across * share
        oncoming = oncoming + max(-along, 0.0) * share
        squared = x * x + y * y
        if squared < sectors.radius * sectors.radius:
            sector = sector_of(x, y, sectors)
            if squared < scan[2, sector]:
                scan[0, sector], scan[1, sector], scan[2, sector] = x, y, squared
    for sector in range(len(sectors.arc_x)):
        radar[2 * sector], radar[2 * sector + 1] = scan[0, sector], scan[1, sector]
    store(scratch.sums, 0, people * (1 / SPACING**2))
    store(scratch.sums, _POINTS, sideways / (people + NOBODY))
    store(scratch.sums, 2 * _POINTS, oncoming * (1 / SPACING**2))
    for point in range(ROWS * COLUMNS):
        for part in range(3):
            crowding[3 * point + part] = scratch.sums[part, point]

    # Fading by walking distance hides an exit that is near, but behind a wall.
    ends[4] = nearness = max(1 - everyone.distance[i] / sight.reach, 0.0)
    for end in range(0, 4, 2):
        x, y = into(cos, sin, around.openings[target, end] - px, around.openings[target, end + 1] - py)
        ends[end], ends[end + 1] = nearness * x, nearness * y
    rest[0], rest[1], rest[2], rest[3] = entry_values(
        near, k, everyone.entry_speed, everyone.entry_speed[i], everyone.heading[i, 0], everyone.heading[i, 1]
    )
    rest[4], rest[5] = math.sqrt(least), everyone.desired_speed[i]

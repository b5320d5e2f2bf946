"""Drifts to the side, for those who are held up."""

import math

from pedcast.features.axes import into
from pedcast.features.crowd_map import COLUMNS, DENSITY, HERE, ROWS
from pedcast.features.neighbours import Neighbours
from pedcast.geometry.sliding import first_met
from pedcast.geometry.walls import WallIndex, edge_buffer, edges_near
from pedcast.support.arrays import Floats
from pedcast.support.jit import kernel

_ELBOW_ROOM = 0.8  # m
_LOPSIDED = 2.0  # persons/m² between the two sides, from which people fan out at the full rate
_FAN_ROOM = 1.2  # m to a wall on that side, for the full rate; at half of it nobody fans out
_QUEUE = 1.0  # m of headway beyond which nobody is in the way; else two could hold each other at the posts


@kernel
def sidestep(
    velocities: Floats,
    neighbours: Neighbours,
    heading: Floats,
    desired_speed: Floats,
    entry_speed: Floats,
    rate: float,
) -> None:
    """Let those who are held up drift towards the emptier side, in place.

    Without it a dense crowd packs into files, and is much slower than the recorded ones.
    """
    for i in range(len(velocities)):
        speed = math.sqrt(velocities[i, 0] ** 2 + velocities[i, 1] ** 2)
        if speed >= desired_speed[i] or not math.isnan(entry_speed[i]):
            continue
        hx, hy, leftwards = heading[i, 0], heading[i, 1], 0.0
        for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
            x, y = into(hx, hy, neighbours.delta[entry, 0], neighbours.delta[entry, 1])
            leftwards -= max(1 - (x * x + y * y) / _ELBOW_ROOM**2, 0.0) * y / (_ELBOW_ROOM / 2)
        drift = rate * (1 - speed / desired_speed[i]) * min(max(leftwards, -1.0), 1.0)
        velocities[i, 0] -= drift * hy
        velocities[i, 1] += drift * hx


@kernel
def fan_out(
    velocities: Floats,
    walls: WallIndex,
    position: Floats,
    crowding: Floats,
    headway: Floats,
    heading: Floats,
    desired_speed: Floats,
    entry_speed: Floats,
    rate: float,
) -> None:
    """Let those who are held up go round the queue, to the side where the crowd map is thinner, in place.

    Without it a crowd that comes along a wall uses only the near half of a door in that wall.
    """
    near = edge_buffer(walls)
    for i in range(len(velocities)):
        speed = math.sqrt(velocities[i, 0] ** 2 + velocities[i, 1] ** 2)
        if speed >= desired_speed[i] or headway[i] > _QUEUE or not math.isnan(entry_speed[i]):
            continue
        hx, hy, excess = heading[i, 0], heading[i, 1], 0.0
        for row in range(HERE, ROWS):
            excess += crowding[i, row, 0, DENSITY] - crowding[i, row, COLUMNS - 1, DENSITY]
        leftwards = min(max(excess / (ROWS - HERE) / _LOPSIDED, -1.0), 1.0)
        # The map is empty behind a wall, too, and the queue would pack against it.
        count = edges_near(walls, position[i, 0], position[i, 1], _FAN_ROOM, near)
        reach = math.copysign(_FAN_ROOM, leftwards)
        room = max(2 * min(first_met(near, count, -reach * hy, reach * hx)[1], 1.0) - 1, 0.0)
        drift = rate * (1 - speed / desired_speed[i]) * leftwards * room
        velocities[i, 0] -= drift * hy
        velocities[i, 1] += drift * hx

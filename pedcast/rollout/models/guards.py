"""Rules between the default network and the step, for what recordings cannot teach.

No recording holds a person's free pace, a crowd deeper than a few metres, or two bodies in one place.
"""

import math

import numpy as np

from pedcast.features.crowd_map import COLUMNS, DENSITY, HERE, ROWS
from pedcast.features.frames import into
from pedcast.features.neighbours import Neighbours
from pedcast.geometry.sliding import first_met
from pedcast.geometry.walls import WallIndex, edge_buffer, edges_near
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel

RELAXATION = 0.5  # s to take up a desired speed
FASTEST = 3.0  # m/s, whatever the network says
CONTACTS = 6  # as many as fit round a body
_CONTACT_RANGE = 0.8  # m: a body, and what two people close in one step
_ELBOW_ROOM = 0.8  # m
_LOPSIDED = 2.0  # persons/m² between the two sides, from which people fan out at the full rate
_FAN_ROOM = 1.2  # m to a wall on that side, for the full rate; at half of it nobody fans out
_QUEUE = 1.0  # m of headway beyond which nobody is in the way; else two could hold each other at the posts
_SAME_WAY = 0.7  # cosine between two headings


@kernel
def headways(
    neighbours: Neighbours,
    first: int,
    heading: Floats,
    distance: Floats,
    exits: Ints,
    desired_speed: Floats,
    aspect: float,
) -> Floats:
    """For the rows from `first` on: √(x² + (aspect · y)²) to the nearest person who goes before them.

    Of two people with one exit, the one nearer to it goes first, so no ring of people waits for each other.
    Nobody queues behind someone who is standing by choice, or going elsewhere.
    """
    gaps = np.empty(len(neighbours.offsets) - 1)
    for k in range(len(gaps)):
        i, least = first + k, math.inf
        for entry in range(neighbours.offsets[k], neighbours.offsets[k + 1]):
            x, y = into(heading[i, 0], heading[i, 1], neighbours.delta[entry, 0], neighbours.delta[entry, 1])
            gap = x * x + (aspect * y) ** 2
            if (gap < least) & (x > 0):
                j = neighbours.person[entry]
                if exits[j] == exits[i]:
                    goes_first = distance[j] < distance[i]
                else:
                    goes_first = (
                        x > abs(y)
                        and heading[i, 0] * heading[j, 0] + heading[i, 1] * heading[j, 1] > _SAME_WAY
                    )
                if goes_first and desired_speed[j] > 0:
                    least = gap
        gaps[k] = math.sqrt(least)
    return gaps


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


@kernel
def temper(
    proposed: Floats,
    crowding: Floats,
    headway: Floats,
    velocity: Floats,
    heading: Floats,
    shortest: Floats,
    desired_speed: Floats,
    pace: Floats,
    entry_speed: Floats,
    rules: tuple[float, float, float, float, float],
    dt: float,
) -> None:
    """Adjust the network's `proposed` velocities in place."""
    free_density, queue_density, least_speed, time_gap, standing_gap = rules
    for i in range(len(proposed)):
        vx, vy, hx, hy = proposed[i, 0], proposed[i, 1], heading[i, 0], heading[i, 1]
        lack = max(least_speed - (vx * hx + vy * hy), 0.0)
        vx, vy = vx + lack * hx, vy + lack * hy

        observed = not math.isnan(entry_speed[i])
        speed = math.sqrt(velocity[i, 0] ** 2 + velocity[i, 1] ** 2)
        relaxed = speed + (desired_speed[i] - speed) * dt / RELAXATION
        limit = FASTEST
        if (
            not observed or desired_speed[i] < pace[i]
        ):  # a forecast is bound only if something slows the person
            limit = max(desired_speed[i], relaxed) if desired_speed[i] > 0 else 0.0
        if not observed and time_gap > 0:
            limit = min(limit, max(headway[i] - standing_gap, 0.0) / time_gap)
        density = 0.0
        for row in range(ROWS):
            for column in range(COLUMNS):
                density += crowding[i, row, column, DENSITY] / (ROWS * COLUMNS)
        if not observed and density < queue_density:
            hurry = (1 - density / queue_density) * max(relaxed - (vx * hx + vy * hy), 0.0)
            vx, vy = vx + hurry * hx, vy + hurry * hy
        if not observed and free_density > 0:
            room = max(1 - density / free_density, 0.0)
            # Lanes are for crowds. Someone with room takes the shortest way.
            vx, vy = vx + room * (relaxed * shortest[i, 0] - vx), vy + room * (relaxed * shortest[i, 1] - vy)
        scale = min(limit / (math.sqrt(vx * vx + vy * vy) + 1e-12), 1.0)
        proposed[i, 0], proposed[i, 1] = scale * vx, scale * vy


@kernel
def find_contacts(neighbours: Neighbours, people: Ints, offsets: Floats) -> None:
    """Write each person's nearest few into `people` (n, CONTACTS), ending at -1, and where they are."""
    gaps = np.empty(CONTACTS)
    for i in range(len(people)):
        count = 0
        for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
            dx, dy = neighbours.delta[entry, 0], neighbours.delta[entry, 1]
            gap = dx * dx + dy * dy
            if gap > _CONTACT_RANGE**2:
                continue
            slot = count if count < CONTACTS else np.argmax(gaps)
            if count < CONTACTS or gap < gaps[slot]:
                gaps[slot], people[i, slot] = gap, neighbours.person[entry]
                offsets[i, slot, 0], offsets[i, slot, 1] = dx, dy
                count = min(count + 1, CONTACTS)
        if count < CONTACTS:
            people[i, count] = -1


@kernel
def keep_apart(
    velocities: Floats,
    fixed: Bools,
    people: Ints,
    offsets: Floats,
    first: int,
    out: Floats,
    body: float,
    dt: float,
) -> None:
    """Into `out`, the velocities of the rows from `first` on, changed so that steps end `body` apart.

    Two people share the way out of an overlap, unless one of them is `fixed`. There is no friction, so no
    arch can hold at a door.
    """
    for k in range(len(out)):
        i = first + k
        push_x = push_y = 0.0
        for slot in range(0 if fixed[i] else CONTACTS):
            j = people[i, slot]
            if j < 0:
                break
            dx = offsets[i, slot, 0] + (velocities[j, 0] - velocities[i, 0]) * dt
            dy = offsets[i, slot, 1] + (velocities[j, 1] - velocities[i, 1]) * dt
            if dx * dx + dy * dy < body * body:
                if dx == 0 and dy == 0:
                    dx = 1e-6 * (j - i)
                gap = math.sqrt(dx * dx + dy * dy)
                share = (1.0 if fixed[j] else 0.5) * (body - gap) / gap
                push_x, push_y = push_x - share * dx, push_y - share * dy
        out[k, 0], out[k, 1] = velocities[i, 0] + push_x / dt, velocities[i, 1] + push_y / dt

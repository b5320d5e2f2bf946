"""How fast someone may walk: their pace, and their headway."""

import math

import numpy as np

from pedcast.features.axes import into
from pedcast.features.crowd_map import COLUMNS, DENSITY, ROWS
from pedcast.features.neighbours import Neighbours
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel

RELAXATION = 0.5  # s to take up a desired speed
FASTEST = 3.0  # m/s, whatever the network says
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


@inline
def _mean_density(crowding: Floats, i: int) -> float:
    density = 0.0
    for row in range(ROWS):
        for column in range(COLUMNS):
            density += crowding[i, row, column, DENSITY] / (ROWS * COLUMNS)
    return density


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
        density = math.inf if observed else _mean_density(crowding, i)  # a forecast knows no pace
        if density < queue_density:
            hurry = (1 - density / queue_density) * max(relaxed - (vx * hx + vy * hy), 0.0)
            vx, vy = vx + hurry * hx, vy + hurry * hy
        if density < free_density:
            room = 1 - density / free_density
            # Lanes are for crowds. Someone with room takes the shortest way.
            vx, vy = vx + room * (relaxed * shortest[i, 0] - vx), vy + room * (relaxed * shortest[i, 1] - vy)
        scale = min(limit / (math.sqrt(vx * vx + vy * vy) + 1e-12), 1.0)
        proposed[i, 0], proposed[i, 1] = scale * vx, scale * vy

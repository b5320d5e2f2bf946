"""How fast a person and those near them were seen to enter. It tells a forecast how jammed the place is."""

import math

import numpy as np

from pedcast.features.neighbours import Neighbours
from pedcast.support.arrays import Floats
from pedcast.support.jit import inline, kernel

ENTRY_VALUES = 4


@kernel
def entry_context(neighbours: Neighbours, crowd_speeds: Floats, speeds: Floats, headings: Floats) -> Floats:
    """(people, 4): 1, then the entry speed less 1 m/s of the person, of those ahead and of those behind.

    Both means count the person in, so they exist when nobody is near. All four are 0 for someone who was
    not observed, as in a cold start.
    """
    context = np.empty((len(speeds), ENTRY_VALUES), np.float32)
    for i in range(len(speeds)):
        context[i, 0], context[i, 1], context[i, 2], context[i, 3] = entry_values(
            neighbours, i, crowd_speeds, speeds[i], headings[i, 0], headings[i, 1]
        )
    return context


@inline
def entry_values(
    neighbours: Neighbours, k: int, crowd_speeds: Floats, own: float, heading_x: float, heading_y: float
) -> tuple[float, float, float, float]:
    """`entry_context` of observer `k`."""
    if math.isnan(own):
        return 0.0, 0.0, 0.0, 0.0
    sum_ahead = sum_behind = own
    ahead = behind = 1
    for entry in range(neighbours.offsets[k], neighbours.offsets[k + 1]):
        speed = crowd_speeds[neighbours.person[entry]]
        if math.isnan(speed):
            continue
        if neighbours.delta[entry, 0] * heading_x + neighbours.delta[entry, 1] * heading_y > 0:
            sum_ahead, ahead = sum_ahead + speed, ahead + 1
        else:
            sum_behind, behind = sum_behind + speed, behind + 1
    return 1.0, own - 1, sum_ahead / ahead - 1, sum_behind / behind - 1

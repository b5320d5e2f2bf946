"""How fast a person and those near them were seen to enter. It tells a forecast how jammed the place is."""

import math

import numpy as np

from pedcast.features.neighbours import Neighbours
from pedcast.support.arrays import Floats
from pedcast.support.jit import kernel

ENTRY_VALUES = 4


@kernel
def entry_context(neighbours: Neighbours, crowd_speeds: Floats, speeds: Floats, headings: Floats) -> Floats:
    """(people, 4): 1, then the entry speed less 1 m/s of the person, of those ahead and of those behind.

    Both means count the person in, so they exist when nobody is near. All four are 0 for someone who was
    not observed, as in a cold start.
    """
    context = np.zeros((len(speeds), ENTRY_VALUES), np.float32)
    for i in range(len(speeds)):
        if math.isnan(speeds[i]):
            continue
        sum_ahead = sum_behind = speeds[i]
        ahead = behind = 1
        for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
            speed = crowd_speeds[neighbours.person[entry]]
            if math.isnan(speed):
                continue
            if neighbours.delta[entry, 0] * headings[i, 0] + neighbours.delta[entry, 1] * headings[i, 1] > 0:
                sum_ahead, ahead = sum_ahead + speed, ahead + 1
            else:
                sum_behind, behind = sum_behind + speed, behind + 1
        context[i, 0], context[i, 1] = 1, speeds[i] - 1
        context[i, 2], context[i, 3] = sum_ahead / ahead - 1, sum_behind / behind - 1
    return context

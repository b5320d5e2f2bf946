"""Those who have just left walk on for a moment, so that the next in line keep their headway.

An exit that swallowed people at once would carry a quarter more than the same opening with floor behind it.
"""

import math

import numpy as np

from pedcast.features.axes import into
from pedcast.rollout.crowd import Crowd
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel

_LINGER = 1.0  # s
_NEAR_EXIT = 1.5  # m; a longer headway slows nobody


class Leavers:
    def __init__(self) -> None:
        self._position, self._velocity = np.empty((0, 2)), np.empty((0, 2))
        self._exit, self._left = np.empty(0, np.int64), np.empty(0)

    def add(self, crowd: Crowd, leaving: Bools, velocities: Floats) -> None:
        """Remember who leaves in the step that begins now, and forget those who are long gone."""
        if leaving.any():
            recent = self._left > crowd.time - _LINGER
            self._position = np.concatenate([self._position[recent], crowd.position[leaving]])
            self._velocity = np.concatenate([self._velocity[recent], velocities[leaving]])
            self._exit = np.concatenate([self._exit[recent], crowd.target[leaving]])
            self._left = np.concatenate([self._left[recent], np.full(leaving.sum(), crowd.time)])

    def shorten(self, headways: Floats, crowd: Crowd, rows: slice, aspect: float) -> None:
        """Lower the `headways` of these rows, in place, to the gap behind someone who left by their exit."""
        gone = self._position, self._velocity, self._exit, crowd.time - self._left
        inside = crowd.position[rows], crowd.heading[rows], crowd.distance[rows], crowd.target[rows]
        _shorten(headways, *inside, *gone, aspect)


@kernel
def _shorten(
    headways: Floats,
    position: Floats,
    heading: Floats,
    distance: Floats,
    exits: Ints,
    last_position: Floats,
    last_velocity: Floats,
    left_by: Ints,
    ago: Floats,
    aspect: float,
) -> None:
    for i in range(len(headways)):
        for j in range(len(ago) if distance[i] < _NEAR_EXIT else 0):
            dx = last_position[j, 0] + ago[j] * last_velocity[j, 0] - position[i, 0]
            dy = last_position[j, 1] + ago[j] * last_velocity[j, 1] - position[i, 1]
            x, y = into(heading[i, 0], heading[i, 1], dx, dy)
            if x > 0 and left_by[j] == exits[i] and ago[j] < _LINGER:
                headways[i] = min(headways[i], math.hypot(x, aspect * y))

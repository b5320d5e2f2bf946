"""A coarse map of the crowd about a person, which sees further and more smoothly than the radar."""

import numpy as np

from pedcast.features.axes import into
from pedcast.features.neighbours import Neighbours
from pedcast.support.arrays import Floats
from pedcast.support.jit import kernel

SPACING = 0.8  # m
ROWS, COLUMNS = 4, 3  # points from 0.8 m behind to 1.6 m ahead, and from 0.8 m right to 0.8 m left
HERE, AHEAD, MIDDLE = 1, 2, 1  # two rows and a column
REACH = 3 * SPACING
DENSITY, SPEED, ONCOMING = range(3)
_NOBODY = 0.1  # persons: lets the mean speed fade to zero where the map is nearly empty


@kernel
def crowd_map(
    neighbours: Neighbours,
    crowd_velocities: Floats,
    crowd_headings: Floats,
    velocities: Floats,
    headings: Floats,
    frames: Floats,
) -> Floats:
    """(people, ROWS, COLUMNS, 3). Each neighbour is shared among the four nearest points, bilinearly.

    Per point: density in 1/m²; mean speed along +x, less the person's own; density of those heading the
    opposite way.
    """
    maps = np.empty((len(frames), ROWS, COLUMNS, 3), np.float32)
    sums = np.empty((ROWS + 2, COLUMNS + 2, 3))  # with a rim that takes what falls outside
    for i in range(len(frames)):
        cos, sin = frames[i, 0], frames[i, 1]
        sums[:] = 0.0
        for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
            x, y = into(cos, sin, neighbours.delta[entry, 0], neighbours.delta[entry, 1])
            x, y = x * (1 / SPACING) + HERE + 1, y * (1 / SPACING) + MIDDLE + 1
            if (x <= 0) | (x >= ROWS + 1) | (y <= 0) | (y >= COLUMNS + 1):
                continue
            other = neighbours.person[entry]
            speed = cos * (crowd_velocities[other, 0] - velocities[i, 0]) + sin * (
                crowd_velocities[other, 1] - velocities[i, 1]
            )
            against = -(headings[i, 0] * crowd_headings[other, 0] + headings[i, 1] * crowd_headings[other, 1])
            row, column = np.uint64(x), np.uint64(y)
            for up in range(np.uint64(2)):
                for across in range(np.uint64(2)):
                    weight = (x - row if up else row + 1 - x) * (y - column if across else column + 1 - y)
                    sums[row + up, column + across, DENSITY] += weight
                    sums[row + up, column + across, SPEED] += weight * speed
                    sums[row + up, column + across, ONCOMING] += weight * max(against, 0.0)
        for r in range(ROWS):
            for c in range(COLUMNS):
                people = sums[r + 1, c + 1, DENSITY]
                maps[i, r, c, DENSITY] = people * (1 / SPACING**2)
                maps[i, r, c, SPEED] = sums[r + 1, c + 1, SPEED] / (people + _NOBODY)
                maps[i, r, c, ONCOMING] = sums[r + 1, c + 1, ONCOMING] * (1 / SPACING**2)
    return maps

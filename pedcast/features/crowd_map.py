"""A coarse map of the crowd about a person, which sees further and more smoothly than the radar."""

import numpy as np

from pedcast.features.axes import into
from pedcast.features.neighbours import Neighbours
from pedcast.support.arrays import Floats
from pedcast.support.jit import inline, kernel

SPACING = 0.8  # m
ROWS, COLUMNS = 4, 3  # points from 0.8 m behind to 1.6 m ahead, and from 0.8 m right to 0.8 m left
HERE, AHEAD, MIDDLE = 1, 2, 1  # two rows and a column
REACH = 3 * SPACING
DENSITY, SPEED, ONCOMING = range(3)
NOBODY = 0.1  # persons: lets the mean speed fade to zero where the map is nearly empty


@kernel
def crowd_map(
    neighbours: Neighbours,
    crowd_velocities: Floats,
    crowd_headings: Floats,
    velocities: Floats,
    headings: Floats,
    axes: Floats,
) -> Floats:
    """(people, ROWS, COLUMNS, 3). Each neighbour is shared among the four nearest points, bilinearly.

    Per point: density in 1/m²; mean speed along +x, less the person's own; density of those heading the
    opposite way.
    """
    maps = np.empty((len(axes), ROWS, COLUMNS, 3), np.float32)
    sums = np.empty((ROWS + 2, COLUMNS + 2, 3))  # with a rim that takes what falls outside
    for i in range(len(axes)):
        cos, sin = axes[i, 0], axes[i, 1]
        sums[:] = 0.0
        for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
            x, y = _on_map(cos, sin, neighbours.delta[entry, 0], neighbours.delta[entry, 1])
            if (x > 0) & (x < ROWS + 1) & (y > 0) & (y < COLUMNS + 1):
                j = neighbours.person[entry]
                vx, vy = crowd_velocities[j, 0] - velocities[i, 0], crowd_velocities[j, 1] - velocities[i, 1]
                along = headings[i, 0] * crowd_headings[j, 0] + headings[i, 1] * crowd_headings[j, 1]
                _share(sums, x, y, cos * vx + sin * vy, max(-along, 0.0))
        _finish(sums, maps, i)
    return maps


@inline
def _on_map(cos: float, sin: float, dx: float, dy: float) -> tuple[float, float]:
    x, y = into(cos, sin, dx, dy)
    return x * (1 / SPACING) + HERE + 1, y * (1 / SPACING) + MIDDLE + 1


@inline
def _share(sums: Floats, x: float, y: float, motion: float, against: float) -> None:
    row, column = np.uint64(x), np.uint64(y)
    for up in range(np.uint64(2)):
        for across in range(np.uint64(2)):
            weight = (x - row if up else row + 1 - x) * (y - column if across else column + 1 - y)
            sums[row + up, column + across, DENSITY] += weight
            sums[row + up, column + across, SPEED] += weight * motion
            sums[row + up, column + across, ONCOMING] += weight * against


@inline
def _finish(sums: Floats, maps: Floats, i: int) -> None:
    for r in range(ROWS):
        for c in range(COLUMNS):
            people = sums[r + 1, c + 1, DENSITY]
            maps[i, r, c, DENSITY] = people * (1 / SPACING**2)
            maps[i, r, c, SPEED] = sums[r + 1, c + 1, SPEED] / (people + NOBODY)
            maps[i, r, c, ONCOMING] = sums[r + 1, c + 1, ONCOMING] * (1 / SPACING**2)

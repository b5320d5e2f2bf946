"""Points that draw people from afar and repel them up close (Kwak, Jo, Luttinen and Kosonen 2013)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pedcast.support.arrays import Floats
from pedcast.support.jit import kernel

_CUT_OFF = 10.0  # ranges; a point's force is under 0.0005 m/s² beyond
_SAMPLES = 100  # per repulsion range, which keeps a table's error near 0.001%


class PullTable(NamedTuple):
    """The force by distance. Looking it up is several times quicker than two exponentials."""

    points: Floats
    spacing: float  # m
    sizes: Floats  # m/s², away from the point; the last two are zero


@dataclass(frozen=True, eq=False)
class AttractiveForce:
    """f_A = C_r·[exp((r − d)/l_r) − C·exp((r − d)/l_a)]·n in m/s², from each point.

    d and n are the distance and the direction from the point to the walker, whose radius is r.
    """

    points: Floats  # (points, 2)
    strength: float | Floats  # C, relative to the repulsion
    repulsion: float = 10.0  # C_r, m/s²
    repulsion_range: float = 0.2  # l_r, m
    attraction_range: float = 1.0  # l_a, m

    def size(self, gap: Floats) -> Floats:
        """The force away from a point, at each gap d − r."""
        push, pull = np.exp(-gap / self.repulsion_range), np.exp(-gap / self.attraction_range)
        return self.repulsion * (push - self.strength * pull)

    def table(self, radius: float) -> PullTable:
        spacing = self.repulsion_range / _SAMPLES
        furthest = radius + _CUT_OFF * max(self.attraction_range, self.repulsion_range)
        sizes = self.size(np.arange(0, furthest, spacing) - radius)
        return PullTable(np.asarray(self.points, float), spacing, np.append(sizes, (0, 0)))


NO_ATTRACTION = AttractiveForce(np.empty((0, 2)), 0.0)


@kernel
def add_attraction(table: PullTable, x: Floats, y: Floats, period: float, force: Floats) -> None:
    """Add the nearest image of each point to `force`. `period` is infinite in an open corridor."""
    sizes, per_metre = table.sizes, 1 / table.spacing
    place, nx, ny = np.empty_like(x), np.empty_like(x), np.empty_like(x)
    for point in range(len(table.points)):
        point_x, point_y = table.points[point, 0], table.points[point, 1]
        for i in range(len(x)):
            dx, dy = x[i] - point_x, y[i] - point_y
            dx -= math.copysign(period, dx) if abs(dx) > period / 2 else 0.0
            distance = max(math.sqrt(dx * dx + dy * dy), 1e-4)
            place[i], nx[i], ny[i] = min(distance * per_metre, len(sizes) - 2.0), dx / distance, dy / distance
        for i in range(len(x)):
            below = np.uint32(place[i])
            size = sizes[below] + (place[i] - below) * (sizes[below + np.uint32(1)] - sizes[below])
            force[i, 0] += size * nx[i]
            force[i, 1] += size * ny[i]

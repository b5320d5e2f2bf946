"""The elliptical social force (Johansson, Helbing and Shukla 2007), for dense crowds."""

import math

from pedcast.features.neighbours import Neighbours
from pedcast.geometry.walls import WallIndex, edge_buffer
from pedcast.rollout.locomotion.elliptical import elliptical_force
from pedcast.rollout.locomotion.relaxation import (
    CONTACT,
    Motion,
    Positive,
    Relaxation,
    Share,
    Strength,
    anisotropy,
    facing,
    nearest_wall,
    offset_to,
)
from pedcast.support.arrays import Floats
from pedcast.support.jit import kernel

_LEAST_WIDTH = 0.001  # m, of the ellipse


class Johansson(Relaxation):
    """The values are the set "elliptical II"."""

    class Forces(Relaxation.Forces):
        strength: Strength = 0.04  # A, m/s²
        reach: Positive = 3.22  # B, m
        behind: Share = 0.06  # λ
        horizon: Strength = 0.5  # Δt, s
        wall_strength: Strength = 25.0  # m/s²
        wall_reach: Positive = 0.08  # m

    def push(
        self, motion: Motion, neighbours: Neighbours, walls: WallIndex, out: Floats, rows: slice
    ) -> None:
        f = self.forces
        rules = (
            f.radius,
            f.strength,
            f.reach,
            f.behind,
            f.horizon,
            f.wall_strength * f.wall_scale,
            f.wall_reach,
        )
        _push(motion, neighbours, walls, out, rows.start, rows.stop, rules)


@kernel
def _push(
    motion: Motion,
    neighbours: Neighbours,
    walls: WallIndex,
    out: Floats,
    first: int,
    stop: int,
    rules: tuple[float, ...],
) -> None:
    radius, strength, reach, behind, horizon, wall_strength, wall_reach = rules
    near, velocity = edge_buffer(walls), motion.velocity
    for i in range(first, stop):
        nx, ny, distance = nearest_wall(walls, motion, i, near)
        gap = distance - radius
        size = wall_strength * math.exp(-gap / wall_reach) + CONTACT * max(-gap, 0.0)
        fx, fy = size * nx, size * ny
        ex, ey, _ = facing(motion, i)
        for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
            j = neighbours.person[entry]
            px, py, distance = offset_to(motion, neighbours, i, entry)
            zx, zy = (velocity[j, 0] - velocity[i, 0]) * horizon, (velocity[j, 1] - velocity[i, 1]) * horizon
            weighted = strength * anisotropy(behind, (ex * px + ey * py) / distance)
            ax, ay = elliptical_force(-px, -py, zx, zy, weighted, reach, _LEAST_WIDTH)
            contact = CONTACT * max(2 * radius - distance, 0.0) / distance
            fx, fy = fx + ax - contact * px, fy + ay - contact * py
        out[i, 0], out[i, 1] = fx, fy

"""Collision prediction with a walking norm (Zanlungo, Ikeda and Kanda 2012), for sparse crowds."""

import math

from pedcast.features.neighbours import Neighbours
from pedcast.geometry.walls import WallIndex, edge_buffer
from pedcast.rollout.locomotion.relaxation import (
    CONTACT,
    SUB_STEP,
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
from pedcast.support.jit import inline, kernel

_ON_COURSE = math.cos(math.pi / 4)


class Zanlungo(Relaxation):
    """The values are those that Li et al. (2024) retuned."""

    class Forces(Relaxation.Forces):
        strength: Strength = 1.13  # A
        reach: Positive = 1.0  # B, m
        behind: Share = 0.95  # λ
        horizon: Positive = 6.1  # t_max, s
        keep_right: float = 0.16  # θv, rad; negative keeps left
        wall_strength: Strength = 0.9  # Aw
        wall_reach: Positive = 1.0  # Bw, m

    def push(
        self, motion: Motion, neighbours: Neighbours, walls: WallIndex, out: Floats, rows: slice
    ) -> None:
        f = self.forces
        people = f.strength, f.reach, f.behind, f.keep_right
        wall = f.wall_strength * f.wall_scale, f.wall_reach
        _push(motion, neighbours, walls, out, rows.start, rows.stop, f.radius, f.horizon, people, wall)


@inline
def _relative_velocity(velocity: Floats, i: int, j: int, turn: float) -> tuple[float, float]:
    """u = v_j′ − v_i, where v_j′ is v_j turned clockwise."""
    cos, sin = math.cos(turn), math.sin(turn)
    vx, vy = velocity[j, 0], velocity[j, 1]
    return cos * vx + sin * vy - velocity[i, 0], cos * vy - sin * vx - velocity[i, 1]


@kernel
def _push(
    motion: Motion,
    neighbours: Neighbours,
    walls: WallIndex,
    out: Floats,
    first: int,
    stop: int,
    radius: float,
    horizon: float,
    people: tuple[float, float, float, float],
    wall: tuple[float, float],
) -> None:
    strength, reach, behind, keep_right = people
    near = edge_buffer(walls)
    for i in range(first, stop):
        ex, ey, speed = facing(motion, i)
        fx, fy, soonest = 0.0, 0.0, math.inf
        for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
            px, py, distance = offset_to(motion, neighbours, i, entry)
            turn = keep_right * (ex * px + ey * py) / distance
            ux, uy = _relative_velocity(motion.velocity, i, neighbours.person[entry], turn)
            closing, approach = math.sqrt(ux * ux + uy * uy), -(px * ux + py * uy)
            if approach > _ON_COURSE * distance * closing:
                soonest = min(soonest, (approach / closing - 2 * radius) / closing)
            contact = CONTACT * max(2 * radius - distance, 0.0) / distance
            fx, fy = fx - contact * px, fy - contact * py
        if soonest < math.inf:
            time = min(max(soonest, SUB_STEP), horizon)
            for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
                px, py, distance = offset_to(motion, neighbours, i, entry)
                cosine = (ex * px + ey * py) / distance
                ux, uy = _relative_velocity(motion.velocity, i, neighbours.person[entry], keep_right * cosine)
                qx, qy = px + ux * time, py + uy * time
                size = anisotropy(behind, cosine) * strength * speed / time
                size *= math.exp((2 * radius - distance) / reach) / max(math.sqrt(qx * qx + qy * qy), 1e-9)
                fx, fy = fx - size * qx, fy - size * qy

        nx, ny, distance = nearest_wall(walls, motion, i, near)
        gap, across = distance - radius, max(speed * abs(ex * nx + ey * ny), 1e-9)
        time = min(max(gap / across, SUB_STEP), horizon)
        size = wall[0] * speed / time * math.exp(-gap / wall[1]) + CONTACT * max(-gap, 0.0)
        out[i, 0], out[i, 1] = fx + size * nx, fy + size * ny

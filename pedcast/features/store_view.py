"""How a store appears to a walker (Li et al. 2024, section "Variables" of docs/models/attention.md)."""

import math
from typing import NamedTuple

import numpy as np

from pedcast.support.arrays import Floats
from pedcast.support.jit import inline, kernel

# A store is one row: its entrance from A to B, with the walkable area on the left, and its display's middle.
AX, AY, BX, BY, DISPLAY_X, DISPLAY_Y = range(6)

_RAYS, _RAY_LENGTH, _HALF_FAN = 40, 10.0, math.radians(70)


class StoreView(NamedTuple):
    separation: Floats  # S, rad: between the rays to the entrance's two ends
    observation: Floats  # O, rad: between the velocity and the ray to the entrance's middle
    angular_speed: Floats  # ω, rad/s: of the display
    distance: Floats  # ρ, m: to the entrance's middle


def store_row(entrance: Floats, depth: float) -> Floats:
    """The row of a store whose display stands `depth` metres behind the middle of its entrance."""
    ax, ay, bx, by = np.ravel(entrance)
    scale = depth / math.hypot(bx - ax, by - ay)
    return np.array([ax, ay, bx, by, (ax + bx) / 2 + scale * (by - ay), (ay + by) / 2 - scale * (bx - ax)])


@inline
def _angle(ax: float, ay: float, bx: float, by: float) -> float:
    return math.atan2(abs(ax * by - ay * bx), ax * bx + ay * by)


@inline
def separation(store: Floats, x: float, y: float) -> float:
    return _angle(store[AX] - x, store[AY] - y, store[BX] - x, store[BY] - y)


@inline
def to_entrance(store: Floats, x: float, y: float) -> tuple[float, float]:
    return (store[AX] + store[BX]) / 2 - x, (store[AY] + store[BY]) / 2 - y


@inline
def observation(store: Floats, x: float, y: float, vx: float, vy: float) -> float:
    dx, dy = to_entrance(store, x, y)
    return _angle(vx, vy, dx, dy)


@inline
def angular_speed(store: Floats, x: float, y: float, vx: float, vy: float) -> float:
    """ω = |v × k| / |k|², with k the way to the display."""
    kx, ky = store[DISPLAY_X] - x, store[DISPLAY_Y] - y
    return abs(vx * ky - vy * kx) / max(kx * kx + ky * ky, 1e-12)


def view_store(store: Floats, positions: Floats, velocities: Floats) -> StoreView:
    return StoreView(*_view(store, positions, velocities))


@kernel
def _view(store: Floats, positions: Floats, velocities: Floats) -> Floats:
    values = np.empty((4, len(positions)))
    for i in range(len(positions)):
        x, y, vx, vy = positions[i, 0], positions[i, 1], velocities[i, 0], velocities[i, 1]
        dx, dy = to_entrance(store, x, y)
        values[0, i], values[1, i] = separation(store, x, y), observation(store, x, y, vx, vy)
        values[2, i], values[3, i] = angular_speed(store, x, y, vx, vy), math.hypot(dx, dy)
    return values


@kernel
def entrance_hits(store: Floats, positions: Floats, velocities: Floats) -> tuple[Floats, Floats]:
    """Wang et al. (2014): of 40 rays of 10 m over ±70° of the heading, the share ψ that hit the entrance,
    and the shortest hit as a share of 10 m (1 if there is none)."""
    share, shortest = np.zeros(len(positions)), np.ones(len(positions))
    turns = np.linspace(-_HALF_FAN, _HALF_FAN, _RAYS)
    ex, ey = store[BX] - store[AX], store[BY] - store[AY]
    for i in range(len(positions)):
        ax, ay = store[AX] - positions[i, 0], store[AY] - positions[i, 1]
        heading = math.atan2(velocities[i, 1], velocities[i, 0])
        for turn in turns:
            dx, dy = math.cos(heading + turn), math.sin(heading + turn)
            across = dx * ey - dy * ex
            length, along = (ax * ey - ay * ex) / across, (ax * dy - ay * dx) / across
            if 0.0 <= length <= _RAY_LENGTH and 0.0 <= along <= 1.0:
                share[i] += 1 / _RAYS
                shortest[i] = min(shortest[i], length / _RAY_LENGTH)
    return share, shortest

"""The social force model of Kwak, Jo, Luttinen and Kosonen (2013, 2015, 2017), for a straight corridor.

    a_i = (v_d·e_i − v_i)/τ + Σ_j (ω·f_ij + g_ij) + Σ_walls f_B + Σ_points f_A

The corridor runs along x.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from pedcast.geometry.sliding import MARGIN
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.attractive_force import (
    NO_ATTRACTION,
    AttractiveForce,
    PullTable,
    add_attraction,
)
from pedcast.rollout.locomotion.force_laws import elliptical_force
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints
from pedcast.support.errors import InputError
from pedcast.support.jit import inline, kernel

CUT_OFF = 8.0  # ranges l_p of the half-width b; a pair's force is about 0.001 m/s² there
_FLOOR = 1e-4  # m
_BATCH = 256  # pairs that are worked on together
# The rows of a batch: d, u = v_i − v_j, f_ij, |d| and d/|d|.
_DX, _DY, _UX, _UY, _FX, _FY, _DISTANCE, _NX, _NY = range(9)


class Parameters(NamedTuple):
    """The defaults are those of the 2013 paper."""

    radius: float = 0.2  # r, m
    strength: float = 3.0  # C_p, m/s²
    reach: float = 0.2  # l_p, m
    stride: float = 0.5  # t_s, s
    stiffness: float = 25.0  # k_n, 1/s²
    friction: float = 12.5  # k_t, 1/(m·s)
    wall_strength: float = 10.0  # C_b, m/s²
    wall_reach: float = 0.2  # l_b, m
    wall_offset: float = 0.0  # r_B, m
    behind: float = 1.0  # λ: the weight of someone straight behind
    attendee_behind: float = 1.0  # λ if that person attends
    collision_horizon: float = 0.0  # s; only a collision sooner than this lowers the desired speed
    weighs_by_own_state: bool = False  # another reading: attending selects one's own λ, not that of others
    stops_on_touch: bool = False  # another reading: closing in on someone already touched is a collision now
    relaxation: float = 0.5  # τ, s
    fastest: float = 2.0  # v_max, m/s


@inline
def time_to_collision(dx: float, dy: float, ux: float, uy: float, contact: float) -> float:
    """T_c = (β − √(β² − αγ))/α in seconds, or infinity if that is not real and positive.

    d and u are the own position and velocity minus the other's; α = |u|², β = −d·u, γ = |d|² − `contact`².
    """
    alpha, beta, gamma = ux * ux + uy * uy, -(dx * ux + dy * uy), dx * dx + dy * dy - contact * contact
    discriminant = beta * beta - alpha * gamma
    if (discriminant < 0) | (beta <= 0) | (gamma <= 0):
        return math.inf
    return (beta - math.sqrt(discriminant)) / alpha


@kernel
def pair_forces(
    p: Parameters, x: Floats, y: Floats, vx: Floats, vy: Floats, behind: Floats, period: float
) -> tuple[Floats, Floats]:
    """Each person's Σ_j (ω·f_ij + g_ij), and attainable speed |d|/T_c. `x` ascends, within one `period`.

    `behind` is the λ that others apply to each person. Since f_ji = −f_ij, a pair is visited once.
    """
    count, contact = len(x), 2 * p.radius
    force, attainable = np.zeros((count, 2)), np.full(count, np.inf)
    soonest = np.full(count, p.collision_horizon)
    per_speed = 1 / np.sqrt(vx * vx + vy * vy)
    is_isotropic, slowest = behind.min() == 1, vx.min()
    pairs, terms = np.empty((2, count + _BATCH), np.uint32), np.empty((9, count + _BATCH))
    first = 0
    while first < count:
        first, found = _find_pairs(p, x, y, vx, vy, period, slowest, first, pairs, terms[_DX])
        for k in range(found):
            i, j = pairs[0, k], pairs[1, k]
            terms[_DY, k], terms[_UX, k], terms[_UY, k] = y[i] - y[j], vx[i] - vx[j], vy[i] - vy[j]
        _repel(p, terms, found)
        for k in range(found):
            i, j = pairs[0, k], pairs[1, k]
            distance, nx, ny = terms[_DISTANCE, k], terms[_NX, k], terms[_NY, k]
            i_closes, j_closes = -(vx[i] * nx + vy[i] * ny), vx[j] * nx + vy[j] * ny
            own = theirs = 1.0
            if not is_isotropic:
                own = _weight(behind[i if p.weighs_by_own_state else j], i_closes, per_speed[i])
                theirs = _weight(behind[j if p.weighs_by_own_state else i], j_closes, per_speed[j])
            overlap = max(contact - distance, 0.0)
            push, rub = (
                overlap * p.stiffness,
                overlap * p.friction * (terms[_UX, k] * ny - terms[_UY, k] * nx),
            )
            gx, gy = push * nx - rub * ny, push * ny + rub * nx
            force[i, 0] += own * terms[_FX, k] + gx
            force[i, 1] += own * terms[_FY, k] + gy
            force[j, 0] -= theirs * terms[_FX, k] + gx
            force[j, 1] -= theirs * terms[_FY, k] + gy
            if p.collision_horizon > 0 and distance - contact < (i_closes + j_closes) * p.collision_horizon:
                time = time_to_collision(terms[_DX, k], terms[_DY, k], terms[_UX, k], terms[_UY, k], contact)
                speed = distance / time
                if p.stops_on_touch and overlap > 0 and i_closes + j_closes > 0:
                    time = speed = 0.0
                if i_closes > 0 and time < soonest[i]:
                    soonest[i], attainable[i] = time, speed
                if j_closes > 0 and time < soonest[j]:
                    soonest[j], attainable[j] = time, speed
    return force, attainable


@kernel
def _find_pairs(
    p: Parameters,
    x: Floats,
    y: Floats,
    vx: Floats,
    vy: Floats,
    period: float,
    slowest: float,
    first: int,
    pairs: Ints,
    gaps: Floats,
) -> tuple[int, int]:
    """Write a batch of the pairs within the cut-off, and x_i − x_j. Returns the next person and the count."""
    count, cut = len(x), max(CUT_OFF * p.reach, 2 * p.radius)
    keeps_all = p.collision_horizon > p.stride  # a collision can then lie beyond the ellipse
    found = 0
    while first < count and found < _BATCH:
        xi, yi, vxi, vyi = x[first], y[first], vx[first], vy[first]
        # The ellipse b = cut lies within `cut` of the stride between its foci.
        window = min(cut + max(p.stride, p.collision_horizon) * (vxi - slowest + 1e-9), period / 2)
        for start, stop, shifted in ((first + 1, count, xi), (0, first, xi - period)):
            for j in range(np.uint64(start), np.uint64(stop)):  # unsigned: no test for a negative index
                dx, dy = shifted - x[j], yi - y[j]
                if -dx >= window:
                    break
                qx, qy = dx + (vxi - vx[j]) * p.stride, dy + (vyi - vy[j]) * p.stride
                # b² = (|d|·|q| + d·q)/2, so b ≤ cut can be told without a root.
                room = 2 * cut * cut - dx * qx - dy * qy
                at = np.uint64(found)
                pairs[0, at], pairs[1, at], gaps[at] = first, j, dx
                found += keeps_all | ((dx * dx + dy * dy) * (qx * qx + qy * qy) <= room * abs(room))
        first += 1
    return first, found


@kernel
def _repel(p: Parameters, terms: Floats, found: int) -> None:
    """The roots and divisions of a batch, in loops without branches, which a processor can overlap."""
    dx, dy, ux, uy, fx, fy = terms[_DX], terms[_DY], terms[_UX], terms[_UY], terms[_FX], terms[_FY]
    for k in range(found):
        zx, zy = -ux[k] * p.stride, -uy[k] * p.stride
        fx[k], fy[k] = elliptical_force(dx[k], dy[k], zx, zy, p.strength, p.reach, _FLOOR)
    distance, nx, ny = terms[_DISTANCE], terms[_NX], terms[_NY]
    for k in range(found):
        length = max(math.sqrt(dx[k] * dx[k] + dy[k] * dy[k]), _FLOOR)
        distance[k], nx[k], ny[k] = length, dx[k] / length, dy[k] / length


@inline
def _weight(behind: float, closing: float, per_speed: float) -> float:
    """ω = λ + (1 − λ)·(1 + cos φ)/2, and 1 at rest."""
    return 1.0 if per_speed == math.inf else behind + (1 - behind) * (1 + closing * per_speed) / 2


@inline
def wall_force(p: Parameters, distance: float) -> float:
    """f_B = C_b·exp((r_B − d_B)/l_b), away from the wall."""
    return p.wall_strength * math.exp((p.wall_offset - distance) / p.wall_reach)


STEP = 0.05  # s
PACE = 1.2  # v_0, m/s

ATTRACTIVE_FORCE = Parameters()
JOINING = Parameters(radius=0.25, stiffness=62.5, friction=0.0)
JAMMING = Parameters(
    reach=0.3,
    stride=2.5,
    stiffness=0.0,
    friction=0.0,
    wall_strength=6.0,
    wall_reach=0.3,
    wall_offset=0.2,
    behind=0.5,
    attendee_behind=0.25,
    collision_horizon=0.5,
)

Integrator = Literal["new_velocity", "old_velocity"]  # the velocity that moves a person during a step


class Disc(NamedTuple):
    """An obstacle that repels like a wall."""

    x: float
    y: float
    radius: float


@dataclass(frozen=True, eq=False)
class Kwak:
    """The column `momentum` is the velocity at the end of the last step; `crowd.velocity` is its mean."""

    parameters: Parameters
    integrator: Integrator = "new_velocity"
    substeps: int = 1  # steps of 0.05 s over which the headings and desired speeds are held
    attraction: AttractiveForce = NO_ATTRACTION
    obstacle: Disc | None = None

    @property
    def dt(self) -> float:
        return STEP * self.substeps

    @cached_property
    def _pull(self) -> PullTable:
        return self.attraction.table(self.parameters.radius)

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        walls, area = world.plan.walls, world.plan.area
        if len(walls) != 2 or (walls[:, 1] != walls[:, 3]).any() or not area.equals(area.envelope):
            raise InputError(
                "Kwak's model needs a straight corridor along x. Use social_force on other plans."
            )
        crowd.declare("momentum", shape=(2,))
        crowd.declare("attending", dtype=bool)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        p, sides = self.parameters, world.plan.walls[:, 1].tolist()
        np.copyto(crowd["momentum"], crowd.velocity, where=crowd.age[:, None] == 0)
        return _advance(
            p,
            self._pull,
            self.obstacle or Disc(0.0, 0.0, 0.0),
            (min(sides), max(sides), float(world.period or math.inf)),
            crowd.position,
            crowd["momentum"],
            crowd.heading,
            crowd.desired_speed,
            np.where(crowd["attending"], p.attendee_behind, p.behind),
            self.substeps,
            self.integrator == "old_velocity",
        )


@kernel
def _advance(
    p: Parameters,
    pull: PullTable,
    obstacle: Disc,
    corridor: tuple[float, float, float],
    position: Floats,
    velocity: Floats,
    heading: Floats,
    desired_speed: Floats,
    behind: Floats,
    substeps: int,
    moves_with_old: bool,
) -> Floats:
    """Bring `velocity` up to date in place, and return the mean velocity over the steps."""
    low, high, period = corridor
    x, y, vx, vy = position[:, 0].copy(), position[:, 1].copy(), velocity[:, 0], velocity[:, 1]
    moved = np.zeros_like(position)
    order = np.argsort(x)
    for _ in range(substeps):
        _sort_again(order, x)
        along, across = x[order], y[order]
        force, attainable = pair_forces(p, along, across, vx[order], vy[order], behind[order], period)
        add_attraction(pull, along, across, period, force)
        for rank, i in enumerate(order):
            speed = min(desired_speed[i], attainable[rank])
            ax = force[rank, 0] + (speed * heading[i, 0] - vx[i]) / p.relaxation
            ay = force[rank, 1] + (speed * heading[i, 1] - vy[i]) / p.relaxation
            ay += wall_force(p, y[i] - low) - wall_force(p, high - y[i])
            if obstacle.radius > 0:
                dx, dy = x[i] - obstacle.x, y[i] - obstacle.y
                distance = math.sqrt(dx * dx + dy * dy)
                push = wall_force(p, distance - obstacle.radius) / distance
                ax, ay = ax + push * dx, ay + push * dy
            new_x, new_y = vx[i] + ax * STEP, vy[i] + ay * STEP
            scale = min(p.fastest / math.sqrt(new_x * new_x + new_y * new_y), 1.0)
            new_x, new_y = scale * new_x, scale * new_y
            dx, dy = (vx[i] * STEP, vy[i] * STEP) if moves_with_old else (new_x * STEP, new_y * STEP)
            if not low + MARGIN <= y[i] + dy <= high - MARGIN:
                dy, new_y = min(max(y[i] + dy, low + MARGIN), high - MARGIN) - y[i], 0.0
            x[i], y[i], vx[i], vy[i] = x[i] + dx, y[i] + dy, new_x, new_y
            if period < math.inf and not 0 <= x[i] < period:
                x[i] %= period
            moved[i, 0] += dx
            moved[i, 1] += dy
    return moved / (substeps * STEP)


@kernel
def _sort_again(order: np.ndarray, x: Floats) -> None:
    """An insertion sort, as few people change places in one step."""
    for rank in range(1, len(order)):
        person, at = order[rank], rank
        while at > 0 and x[order[at - 1]] > x[person]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = person

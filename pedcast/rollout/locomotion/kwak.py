"""The walking model of Kwak, Jo, Luttinen and Kosonen (2013, 2015, 2017). Forces are per unit mass.

    a_i = (v_d·e_i − v_i)/τ + Σ_j (ω·f_ij + g_ij) + Σ_walls f_B + Σ_points f_A

It has an integrator of its own, as the papers' phases depend on their explicit update, and their solid bodies
and attainable speed are no forces. People are sorted along x, which is quickest in a corridor that way.
"""

import math
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import Field

from pedcast.geometry.sliding import MARGIN
from pedcast.geometry.walls import WallIndex, edge_buffer, edges_near, is_hidden
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.attractive_force import (
    NO_ATTRACTION,
    AttractiveForce,
    PullTable,
    add_attraction,
)
from pedcast.rollout.locomotion.force_laws import MOST_WALLS, Share, anisotropy, elliptical_force
from pedcast.rollout.locomotion.social_force import feel_walls, with_values
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints
from pedcast.support.errors import InputError
from pedcast.support.jit import inline, kernel

STEP = 0.05  # s
PACE = 1.2  # v_0, m/s
CUT_OFF = 8.0  # ranges l_p of the half-width b; a pair's force is about 0.001 m/s² there
_WALL_REACH = 4.0  # m
_FLOOR = 1e-4  # m
_SWEEPS = 40  # at most, over the pairs of solid bodies that are about to touch
_BATCH = 256  # pairs that are worked on together
# The rows of a batch: d, u = v_i − v_j, f_ij, |d| and d/|d|.
_DX, _DY, _UX, _UY, _FX, _FY, _DISTANCE, _NX, _NY = range(9)

_Length = Annotated[float, Field(ge=0.02, le=2)]
_Strength = Annotated[float, Field(ge=0, le=200)]


class Parameters(NamedTuple):
    """The defaults are those of the 2013 paper, with the sign of the stride that the thesis gives."""

    radius: _Length = 0.2  # r, m
    strength: _Strength = 3.0  # C_p, m/s²
    reach: _Length = 0.2  # l_p, m
    stride: Annotated[float, Field(ge=-5, le=5)] = 0.5  # t_s, s; negative is the sign printed in 2013
    stiffness: _Strength = 25.0  # k_n, 1/s²
    friction: _Strength = 12.5  # k_t, 1/(m·s)
    wall_strength: _Strength = 10.0  # C_b, m/s²
    wall_reach: _Length = 0.2  # l_b, m
    wall_offset: Annotated[float, Field(ge=0, le=1)] = 0.0  # r_B, m
    behind: Share = 1.0  # λ: the weight of someone straight behind
    attendee_behind: Share = 1.0  # λ if that person attends
    collision_horizon: Annotated[float, Field(ge=0)] = 0.0  # s; only a collision this soon lowers v_d
    solid: bool = False  # bodies never overlap
    weighs_by_own_state: bool = False  # another reading: attending selects one's own λ, not that of others
    stops_on_touch: bool = False  # another reading: closing in on someone already touched is a collision now
    relaxation: Annotated[float, Field(ge=STEP)] = 0.5  # τ, s
    top_speed: Annotated[float, Field(gt=0, le=12)] = 2.0  # v_max, m/s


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
    solid=True,
)


class Disc(NamedTuple):
    """An obstacle that repels like a wall. It is absent if its radius is 0."""

    x: float = 0.0
    y: float = 0.0
    radius: float = 0.0


class Place(NamedTuple):
    walls: WallIndex
    hides: bool  # walls may stand between two people
    period: float  # m along x; infinite unless the corridor is endless


class Bodies(NamedTuple):
    """Everyone, by ascending x."""

    x: Floats
    y: Floats
    vx: Floats
    vy: Floats
    behind: Floats  # the λ that others apply to each


class _People(NamedTuple):
    position: Floats
    velocity: Floats
    heading: Floats
    desired_speed: Floats
    behind: Floats
    walls: Floats  # from `feel_walls`


def build(paper: Literal[2013, 2015, 2017] = 2013, **parameters: Any) -> "Kwak":
    """The model `kwak`: the values of one `paper`, with any of `Parameters` changed."""
    papers = {2013: ATTRACTIVE_FORCE, 2015: JOINING, 2017: JAMMING}
    if paper not in papers:
        raise InputError(f"parameters.paper={paper!r}: Give the year 2013, 2015 or 2017.")
    return Kwak(with_values(papers[paper], parameters, "parameters"))


class Kwak:
    """Holds headings and desired speeds over `substeps` steps of 0.05 s.

    The column `end_velocity` is the velocity after the last of them; `crowd.velocity` is their mean.
    """

    def __init__(
        self,
        parameters: Parameters,
        substeps: int = 1,
        attraction: AttractiveForce = NO_ATTRACTION,
        obstacle: Disc | None = None,
    ) -> None:
        self.parameters, self.substeps, self.dt = parameters, substeps, STEP * substeps
        self._pull, self._obstacle = attraction.table(parameters.radius), obstacle or Disc()

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        area = world.plan.area
        self._place = Place(
            world.walls(_WALL_REACH), not area.equals(area.convex_hull), float(world.period or math.inf)
        )
        crowd.declare("end_velocity", shape=(2,))
        crowd.declare("attending", dtype=bool)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        p, velocity = self.parameters, crowd["end_velocity"]
        np.copyto(velocity, crowd.velocity, where=((crowd.age == 0) | crowd.replayed)[:, None])
        behind = np.where(crowd["attending"], p.attendee_behind, p.behind)
        walls = feel_walls(self._place.walls, crowd.position, crowd.target, _WALL_REACH, False)
        people = _People(crowd.position, velocity, crowd.heading, crowd.desired_speed, behind, walls)
        return _advance(p, self._place, self._pull, self._obstacle, people, self.substeps) / self.dt


@kernel
def _advance(
    p: Parameters, place: Place, pull: PullTable, obstacle: Disc, people: _People, substeps: int
) -> Floats:
    """Bring the velocities up to date in place, and return the ways moved."""
    x, y = people.position[:, 0].copy(), people.position[:, 1].copy()
    vx, vy, heading = people.velocity[:, 0], people.velocity[:, 1], people.heading
    moved, order = np.zeros_like(people.position), np.argsort(x)
    # For the length of a step, a wall is its tangent.
    gaps = np.sqrt(people.walls[:, :, 0] ** 2 + people.walls[:, :, 1] ** 2)
    wall_x, wall_y = people.walls[:, :, 0] / gaps, people.walls[:, :, 1] / gaps
    for _ in range(substeps):
        _sort_again(order, x)
        now = Bodies(x[order], y[order], vx[order], vy[order], people.behind[order])
        force, attainable, close = pair_forces(p, place, now)
        add_attraction(pull, now.x, now.y, place.period, force)
        for rank, i in enumerate(order):
            speed = min(people.desired_speed[i], attainable[rank])
            ax = force[rank, 0] + (speed * heading[i, 0] - vx[i]) / p.relaxation
            ay = force[rank, 1] + (speed * heading[i, 1] - vy[i]) / p.relaxation
            for wall in range(MOST_WALLS):
                if not math.isnan(gaps[i, wall]):
                    push = wall_force(p, gaps[i, wall])
                    ax, ay = ax - push * wall_x[i, wall], ay - push * wall_y[i, wall]
            if obstacle.radius > 0:
                dx, dy = x[i] - obstacle.x, y[i] - obstacle.y
                distance = math.sqrt(dx * dx + dy * dy)
                push = wall_force(p, distance - obstacle.radius) / distance
                ax, ay = ax + push * dx, ay + push * dy
            new_x, new_y = vx[i] + ax * STEP, vy[i] + ay * STEP
            scale = min(p.top_speed / math.sqrt(new_x * new_x + new_y * new_y), 1.0)
            now.vx[rank], now.vy[rank] = scale * new_x, scale * new_y
        stop_at_contact(close, now.vx, now.vy)
        for rank, i in enumerate(order):
            vx[i], vy[i] = now.vx[rank], now.vy[rank]
            for wall in range(MOST_WALLS):
                nx, ny = wall_x[i, wall], wall_y[i, wall]
                excess = vx[i] * nx + vy[i] * ny - max(gaps[i, wall] - MARGIN, 0.0) / STEP
                if excess > 0:
                    vx[i], vy[i] = vx[i] - excess * nx, vy[i] - excess * ny
            dx, dy = vx[i] * STEP, vy[i] * STEP
            for wall in range(MOST_WALLS):
                gaps[i, wall] -= dx * wall_x[i, wall] + dy * wall_y[i, wall]
            x[i], y[i], moved[i, 0], moved[i, 1] = x[i] + dx, y[i] + dy, moved[i, 0] + dx, moved[i, 1] + dy
            if place.period < math.inf and not 0 <= x[i] < place.period:
                x[i] %= place.period
    return moved


@kernel
def stop_at_contact(close: list[tuple[int, int, float, float, float]], vx: Floats, vy: Floats) -> None:
    """Take from each pair the speed with which they would overlap after a step, from whoever closes in.

    An entry is (i, j, the unit vector from i to j, the gap between the bodies). The paper says only that
    walkers are non-elastic solid discs, so this rule is a reading.
    """
    for _ in range(_SWEEPS):
        worst = 0.0
        for i, j, nx, ny, gap in close:
            i_closes, j_closes = vx[i] * nx + vy[i] * ny, -(vx[j] * nx + vy[j] * ny)
            excess = i_closes + j_closes - gap / STEP
            if excess > 0:
                own = excess * max(i_closes, 0.0) / (max(i_closes, 0.0) + max(j_closes, 0.0))
                vx[i], vy[i] = vx[i] - own * nx, vy[i] - own * ny
                vx[j], vy[j] = vx[j] + (excess - own) * nx, vy[j] + (excess - own) * ny
                worst = max(worst, excess)
        if worst < 0.002:  # m/s
            break


@kernel
def pair_forces(p: Parameters, place: Place, bodies: Bodies) -> tuple[Floats, Floats, list[Any]]:
    """Each person's Σ_j (ω·f_ij + g_ij) and attainable speed |d|/T_c, and the pairs for `stop_at_contact`.

    Since f_ji = −f_ij, a pair is visited once.
    """
    (_, y, vx, vy, behind), count, contact = bodies, len(bodies.x), 2 * p.radius
    force, attainable, close = np.zeros((count, 2)), np.full(count, np.inf), []
    soonest = np.full(count, p.collision_horizon)
    per_speed = 1 / np.sqrt(vx * vx + vy * vy)
    is_isotropic, speeds = behind.min() == 1, (vx.min(), vx.max())
    pairs, terms = np.empty((2, count + _BATCH), np.uint32), np.empty((9, count + _BATCH))
    first = 0
    while first < count:
        first, found = _find_pairs(p, place, bodies, speeds, first, pairs, terms[_DX])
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
            if p.solid and distance - contact < 2 * p.top_speed * STEP:
                close.append((i, j, -nx, -ny, max(distance - contact, 0.0)))
            if p.collision_horizon > 0 and distance - contact < (i_closes + j_closes) * p.collision_horizon:
                time = time_to_collision(terms[_DX, k], terms[_DY, k], terms[_UX, k], terms[_UY, k], contact)
                speed = distance / time
                if p.stops_on_touch and overlap > 0 and i_closes + j_closes > 0:
                    time = speed = 0.0
                if i_closes > 0 and time < soonest[i]:
                    soonest[i], attainable[i] = time, speed
                if j_closes > 0 and time < soonest[j]:
                    soonest[j], attainable[j] = time, speed
    return force, attainable, close


@kernel
def _find_pairs(
    p: Parameters,
    place: Place,
    bodies: Bodies,
    speeds: tuple[float, float],
    first: int,
    pairs: Ints,
    gaps: Floats,
) -> tuple[int, int]:
    """Write a batch of the pairs within the cut-off, and x_i − x_j. Returns the next person and the count."""
    (x, y, vx, vy, _), count, cut = bodies, len(bodies.x), max(CUT_OFF * p.reach, 2 * p.radius)
    keeps_all = p.collision_horizon > max(p.stride, 0.0)  # a collision can then lie beyond the ellipse
    near, found = edge_buffer(place.walls), 0
    while first < count and found < _BATCH:
        xi, yi, vxi, vyi, before = x[first], y[first], vx[first], vy[first], found
        # The ellipse b = cut lies within `cut` of the stride between its foci.
        ahead = max(p.stride, p.collision_horizon) * (vxi - speeds[0] + 1e-9)
        window = min(cut + max(ahead, p.stride * (vxi - speeds[1])), place.period / 2)
        for start, stop, shifted in ((first + 1, count, xi), (0, first, xi - place.period)):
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
        if place.hides:
            edges = edges_near(place.walls, xi, yi, _WALL_REACH, near)
            in_range, found = found, before
            for k in range(before, in_range):
                pairs[1, found], gaps[found] = pairs[1, k], gaps[k]
                found += not is_hidden(near, edges, -gaps[k], y[pairs[1, k]] - yi)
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
def time_to_collision(dx: float, dy: float, ux: float, uy: float, contact: float) -> float:
    """T_c = (β − √(β² − αγ))/α in seconds, or infinity if that is not real and positive.

    d and u are the own position and velocity minus the other's; α = |u|², β = −d·u, γ = |d|² − `contact`².
    """
    alpha, beta, gamma = ux * ux + uy * uy, -(dx * ux + dy * uy), dx * dx + dy * dy - contact * contact
    discriminant = beta * beta - alpha * gamma
    if (discriminant < 0) | (beta <= 0) | (gamma <= 0):
        return math.inf
    return (beta - math.sqrt(discriminant)) / alpha


@inline
def _weight(behind: float, closing: float, per_speed: float) -> float:
    """ω, which is 1 at rest."""
    return 1.0 if per_speed == math.inf else anisotropy(behind, closing * per_speed)


@inline
def wall_force(p: Parameters, distance: float) -> float:
    """f_B = C_b·exp((r_B − d_B)/l_b), away from the wall."""
    return p.wall_strength * math.exp((p.wall_offset - distance) / p.wall_reach)


@kernel
def _sort_again(order: Ints, x: Floats) -> None:
    """An insertion sort, as few people change places in one step."""
    for rank in range(1, len(order)):
        person, at = order[rank], rank
        while at > 0 and x[order[at - 1]] > x[person]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = person

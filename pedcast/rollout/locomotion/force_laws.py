"""The laws by which people and walls push a walker. `social_force.SocialForce` steps any of them.

A law is a named tuple of its parameters with two members: `stepping` says how to integrate it, and `push`
adds the forces on one person to a `Load`. `push` is compiled with the kernel that calls it.
"""

import math
from typing import Annotated, NamedTuple

from pydantic import Field

from pedcast.features.neighbours import Neighbours
from pedcast.support.arrays import Floats
from pedcast.support.jit import inline

MOST_WALLS = 4  # that push one person at a time
X, Y, VX, VY = range(4)  # the columns of `Surroundings.state`
_SHORT_STEP = 1 / 60  # s: the sub-step of Li et al. (2024)
_CONTACT = 5000 / 80  # 1/s²: their κ over the mass
_ON_COURSE = math.cos(math.pi / 4)

Positive = Annotated[float, Field(gt=0)]
Strength = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
RelaxationTime = Annotated[float, Field(ge=_SHORT_STEP)]


class Stepping(NamedTuple):
    dt: float  # s
    sub_steps: int
    relaxation: float  # τ, s
    top_speed: float  # m/s
    reach: float  # m within which people push
    wall_reach: float
    exits_push: bool  # exits other than one's own count as walls
    allows_desired: bool  # a desired speed above `top_speed` lifts that cap


class Surroundings(NamedTuple):
    """A block of people, part of the way through a step. Its row k is row `first` + k of the crowd."""

    first: int
    neighbours: Neighbours  # of the block, when the step began
    walls: Floats  # of the block, likewise: offsets to the nearest walls, nearest first and padded with NaN
    state: Floats  # of the crowd: the way moved since the step began, and the velocity
    heading: Floats
    radius: Floats


class Load(NamedTuple):
    """What acts on one person, per kilogram: a = force − drag·v."""

    x: float
    y: float
    drag_xx: float
    drag_xy: float
    drag_yy: float
    spring: float  # how fast the force grows with overlap; it tells whether the sub-step is short enough


class Helbing(NamedTuple):
    """Helbing, Farkas and Vicsek (2000), Nature 407, 487. The defaults are the published values.

        f = (w A exp((r − d) / B) + k g(r − d)) n + κ g(r − d) Δvₜ t,    g(x) = max(x, 0)

    d is the distance to a person or wall, and r the sum of the radii. The weight w falls from 1 straight
    ahead to λ straight behind, and is 1 in the paper.
    """

    mass: Annotated[float, Field(ge=10)] = 80.0  # m, kg
    relaxation: Positive = 0.5  # τ, s
    strength: Annotated[float, Field(ge=0, le=1e5)] = 2000.0  # A, N
    range: Annotated[float, Field(ge=0.02, le=2)] = 0.08  # B, m
    wall_strength: Annotated[float, Field(ge=0, le=1e5)] = 2000.0
    wall_range: Annotated[float, Field(ge=0.02, le=2)] = 0.08
    stiffness: Annotated[float, Field(ge=0, le=1e7)] = 1.2e5  # k, kg/s²
    friction: Annotated[float, Field(ge=0, le=1e7)] = 2.4e5  # κ, kg/(m s)
    radius: Annotated[float, Field(gt=0, le=1)] = 0.3  # m
    radius_spread: Annotated[float, Field(ge=0, lt=1)] = 1 / 6  # radii are uniform within this share
    rear_weight: Share = 1.0  # λ
    max_speed: Annotated[float, Field(gt=0, le=12)] = 3.0  # m/s; the paper has no overlap at entry to tame
    shortcut: Share = 0.0  # turns e from the route's heading to the shortest path
    # In a forecast, v⁰ ~ N(speed + entry_gain × entry speed, speed_spread). Elsewhere it is the pace.
    speed: Annotated[float, Field(ge=0, le=10)] = 1.4
    entry_gain: Annotated[float, Field(ge=0, le=5)] = 0.0
    speed_spread: Annotated[float, Field(ge=0, le=2)] = 0.2

    @property
    def stepping(self) -> Stepping:
        def fading(strength: float, extent: float) -> float:
            """The gap at which the push is 0.02 m/s², and 0.1 m for the approach within a step."""
            return extent * math.log(max(strength / self.mass / 0.02, 1.0)) + 0.1

        spring = 6 * (self.stiffness + self.strength / self.range) / self.mass  # six discs touch at most
        largest = self.radius * (1 + self.radius_spread)
        return Stepping(
            dt=1 / 16,
            sub_steps=max(2, math.ceil(math.sqrt(spring) / 16)),
            relaxation=self.relaxation,
            top_speed=self.max_speed,
            reach=2 * largest + fading(self.strength, self.range),
            wall_reach=largest + fading(self.wall_strength, self.wall_range),
            exits_push=True,
            allows_desired=True,
        )

    def push(self, around: Surroundings, row: int, load: Load) -> Load:
        i, state = around.first + row, around.state
        strength, wall_strength = self.strength / self.mass, self.wall_strength / self.mass
        for entry in range(around.neighbours.offsets[row], around.neighbours.offsets[row + 1]):
            j, px, py, distance = _neighbour(around, i, entry)
            nx, ny = px / distance, py / distance
            overlap = around.radius[i] + around.radius[j] - distance
            cosine = 1 + nx * around.heading[i, 0] + ny * around.heading[i, 1]
            weight = self.rear_weight + (1 - self.rear_weight) * cosine / 2
            size = weight * strength * math.exp(overlap / self.range)
            sliding = state[j, VY] * nx - state[j, VX] * ny
            load = _press(self, load, (nx, ny), size, self.range, overlap, sliding)
        for wall in range(MOST_WALLS):
            nx, ny, distance = _wall(around, row, wall)
            if math.isnan(nx):
                break
            overlap = around.radius[i] - distance
            size = wall_strength * math.exp(overlap / self.wall_range)
            load = _press(self, load, (nx, ny), size, self.wall_range, overlap, 0.0)
        return load


class Free(NamedTuple):
    """No forces: people walk through each other."""

    relaxation_time: RelaxationTime = 0.5  # τ, s
    top_speed: Positive = 2.0  # m/s
    radius: Positive = 0.3  # R, m
    wall_scale: Strength = 0.5  # of the wall's force

    @property
    def stepping(self) -> Stepping:
        return _short_steps(self, reach=0.0)

    def push(self, around: Surroundings, row: int, load: Load) -> Load:
        return load


class Zanlungo(NamedTuple):
    """Collision prediction with a walking norm (Zanlungo, Ikeda and Kanda 2012), for sparse crowds.

    The values are those that Li et al. (2024) retuned. docs/models/attention.md gives the formulas.
    """

    relaxation_time: RelaxationTime = 0.5
    top_speed: Positive = 2.0
    radius: Positive = 0.3
    wall_scale: Strength = 0.5
    strength: Strength = 1.13  # A
    reach: Positive = 1.0  # B, m
    behind: Share = 0.95  # λ
    horizon: Positive = 6.1  # t_max, s
    keep_right: float = 0.16  # θv, rad; negative keeps left
    wall_strength: Strength = 0.9  # Aw
    wall_reach: Positive = 1.0  # Bw, m

    @property
    def stepping(self) -> Stepping:
        return _short_steps(self, reach=5.6)

    def push(self, around: Surroundings, row: int, load: Load) -> Load:
        i, first, stop = (
            around.first + row,
            around.neighbours.offsets[row],
            around.neighbours.offsets[row + 1],
        )
        ex, ey, speed = _facing(around, i)
        soonest = math.inf
        for entry in range(first, stop):
            j, px, py, distance = _neighbour(around, i, entry)
            ux, uy = _relative_velocity(around.state, i, j, self.keep_right * (ex * px + ey * py) / distance)
            closing, approach = math.sqrt(ux * ux + uy * uy), -(px * ux + py * uy)
            if approach > _ON_COURSE * distance * closing:
                soonest = min(soonest, (approach / closing - 2 * self.radius) / closing)
            load = _add(load, -_CONTACT * max(2 * self.radius - distance, 0.0) / distance, px, py)
        time = min(max(soonest, _SHORT_STEP), self.horizon)
        for entry in range(first, stop if soonest < math.inf else first):
            j, px, py, distance = _neighbour(around, i, entry)
            cosine = (ex * px + ey * py) / distance
            ux, uy = _relative_velocity(around.state, i, j, self.keep_right * cosine)
            qx, qy = px + ux * time, py + uy * time
            size = anisotropy(self.behind, cosine) * self.strength * speed / time
            size *= math.exp((2 * self.radius - distance) / self.reach)
            load = _add(load, -size / max(math.sqrt(qx * qx + qy * qy), 1e-9), qx, qy)
        nx, ny, distance = _wall(around, row, 0)
        if math.isnan(nx):
            return load
        gap, across = distance - self.radius, max(speed * abs(ex * nx + ey * ny), 1e-9)
        time = min(max(gap / across, _SHORT_STEP), self.horizon)
        size = self.wall_strength * self.wall_scale * speed / time * math.exp(-gap / self.wall_reach)
        return _add(load, -size - _CONTACT * max(-gap, 0.0), nx, ny)


class Johansson(NamedTuple):
    """The elliptical force (Johansson, Helbing and Shukla 2007) for dense crowds: set "elliptical II"."""

    relaxation_time: RelaxationTime = 0.5
    top_speed: Positive = 2.0
    radius: Positive = 0.3
    wall_scale: Strength = 0.5
    strength: Strength = 0.04  # A, m/s²
    reach: Positive = 3.22  # B, m
    behind: Share = 0.06  # λ
    horizon: Strength = 0.5  # Δt, s
    wall_strength: Strength = 25.0  # m/s²
    wall_reach: Positive = 0.08  # m

    @property
    def stepping(self) -> Stepping:
        return _short_steps(self, reach=5.6)

    def push(self, around: Surroundings, row: int, load: Load) -> Load:
        i, state = around.first + row, around.state
        ex, ey, _ = _facing(around, i)
        for entry in range(around.neighbours.offsets[row], around.neighbours.offsets[row + 1]):
            j, px, py, distance = _neighbour(around, i, entry)
            zx, zy = (
                (state[j, VX] - state[i, VX]) * self.horizon,
                (state[j, VY] - state[i, VY]) * self.horizon,
            )
            fx, fy = elliptical_force(-px, -py, zx, zy, self.strength, self.reach, 0.001)
            load = _add(load, anisotropy(self.behind, (ex * px + ey * py) / distance), fx, fy)
            load = _add(load, -_CONTACT * max(2 * self.radius - distance, 0.0) / distance, px, py)
        nx, ny, distance = _wall(around, row, 0)
        if math.isnan(nx):
            return load
        gap = distance - self.radius
        size = self.wall_strength * self.wall_scale * math.exp(-gap / self.wall_reach)
        return _add(load, -size - _CONTACT * max(-gap, 0.0), nx, ny)


ForceLaw = Helbing | Free | Zanlungo | Johansson


@inline
def elliptical_force(
    dx: float, dy: float, zx: float, zy: float, strength: float, reach: float, floor: float
) -> tuple[float, float]:
    """f = A·exp(−b/B)·(|d| + |d′|)/(4b)·(d/|d| + d′/|d′|), in the unit of A = `strength`.

    d is the own position minus the other's, z = (v_other − v_own)·horizon and d′ = d − z. The ellipse's
    half-width b = ½·√((|d| + |d′|)² − |z|²) is at least `floor`, and B = `reach`; all in metres.
    """
    ex, ey = dx - zx, dy - zy
    now, later = max(math.sqrt(dx * dx + dy * dy), 1e-9), max(math.sqrt(ex * ex + ey * ey), 1e-9)
    both = now + later
    b = max(0.5 * math.sqrt(max(both * both - zx * zx - zy * zy, 0.0)), floor)
    size = strength * math.exp(-b / reach) * both / (4 * b)
    return size * (dx / now + ex / later), size * (dy / now + ey / later)


@inline
def anisotropy(behind: float, cosine: float) -> float:
    """w = λ + (1 − λ)(1 + cos γ)/2: the weight of someone at the angle γ from straight ahead."""
    return behind + (1 - behind) * (1 + cosine) / 2


def _short_steps(law: Free | Zanlungo | Johansson, reach: float) -> Stepping:
    return Stepping(5 * _SHORT_STEP, 5, law.relaxation_time, law.top_speed, reach, reach, False, False)


@inline
def _add(load: Load, size: float, x: float, y: float) -> Load:
    return Load(load.x + size * x, load.y + size * y, load.drag_xx, load.drag_xy, load.drag_yy, load.spring)


@inline
def _press(
    law: Helbing,
    load: Load,
    normal: tuple[float, float],
    size: float,
    extent: float,
    overlap: float,
    sliding: float,
) -> Load:
    """Add a push of `size` from the direction `normal`, and the body force and friction of an overlap."""
    (nx, ny), (x, y, xx, xy, yy, spring) = normal, load
    spring += size / extent
    if overlap > 0:
        stiffness, grip = law.stiffness / law.mass, law.friction / law.mass * overlap
        size, spring = size + stiffness * overlap, spring + stiffness
        x, y = x - grip * sliding * ny, y + grip * sliding * nx
        xx, xy, yy = xx + grip * ny * ny, xy - grip * nx * ny, yy + grip * nx * nx
    return Load(x - size * nx, y - size * ny, xx, xy, yy, spring)


@inline
def _neighbour(around: Surroundings, i: int, entry: int) -> tuple[int, float, float, float]:
    """The row j of a neighbour, p = r_j − r_i as it is now, and its length."""
    j, state = around.neighbours.person[entry], around.state
    px = around.neighbours.delta[entry, 0] + state[j, X] - state[i, X]
    py = around.neighbours.delta[entry, 1] + state[j, Y] - state[i, Y]
    if px == 0.0 and py == 0.0:  # two people on one spot part along x
        px = 1e-9 if j > i else -1e-9
    return j, px, py, math.sqrt(px * px + py * py)


@inline
def _wall(around: Surroundings, row: int, wall: int) -> tuple[float, float, float]:
    """The direction to a wall, and its distance now. For the length of a step, a wall is its tangent."""
    i, x, y = around.first + row, around.walls[row, wall, 0], around.walls[row, wall, 1]
    distance = math.sqrt(x * x + y * y)
    x, y = x / distance, y / distance
    return x, y, max(distance - x * around.state[i, X] - y * around.state[i, Y], 0.0)


@inline
def _facing(around: Surroundings, i: int) -> tuple[float, float, float]:
    """The direction of motion, or the heading of someone at rest, and the speed."""
    vx, vy = around.state[i, VX], around.state[i, VY]
    speed = math.sqrt(vx * vx + vy * vy)
    if speed < 1e-6:
        return around.heading[i, 0], around.heading[i, 1], speed
    return vx / speed, vy / speed, speed


@inline
def _relative_velocity(state: Floats, i: int, j: int, turn: float) -> tuple[float, float]:
    """u = v_j′ − v_i, where v_j′ is v_j turned clockwise."""
    cos, sin, vx, vy = math.cos(turn), math.sin(turn), state[j, VX], state[j, VY]
    return cos * vx + sin * vy - state[i, VX], cos * vy - sin * vx - state[i, VY]

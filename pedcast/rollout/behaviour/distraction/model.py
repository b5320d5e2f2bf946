"""The kinetic model, solved with one Monte Carlo particle per person. Speeds are fractions of v_L.

A step takes every walker, downstream first, through heading, speed, ceiling and move.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import Field

from pedcast.rollout.behaviour.distraction.passage import CELL_LENGTH, CELL_WIDTH, SLACK, TOP_SPEED, Passage
from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel
from pedcast.support.settings import Settings

DT = 0.1  # s
EMPTY = -1
_HEADING_STEP = math.radians(15)
_HEADING_STEPS = 3  # to either side: ±45°
_EQUAL = 0.01  # speeds this close count as equal


class Rules(NamedTuple):
    """The passage and the parameters, as the kernel reads them. `Parameters` explains the latter."""

    rows: int
    lanes: int
    level_length: float
    coefficient: float
    stair_exponent: float
    visibility: float
    sector_radius: float
    sector_cosine: float
    wall_range: float
    recovery: float
    free_gap: float
    cells_ahead: int
    lane_test: bool


class Walkers(NamedTuple):
    positions: Floats
    speeds: Floats
    distracted: Bools
    gamma: Floats
    alpha: Floats


@kernel
def advance(rules: Rules, walkers: Walkers, chances: Floats) -> None:
    """Update positions and speeds in place. `chances` holds two uniform draws per walker."""
    positions, speeds = walkers.positions, walkers.speeds
    grid = np.full((rules.rows, rules.lanes), EMPTY)
    for i in range(len(positions)):
        grid[_row(positions[i, 0]), _lane(positions[i, 1])] = i
    for i in np.argsort(-positions[:, 0], kind="mergesort"):
        x, y, speed = positions[i, 0], positions[i, 1], speeds[i]
        sloped = x >= rules.level_length
        epsilon = rules.coefficient if sloped else 1.0
        angle = 0.0 if walkers.distracted[i] else heading(grid, x, y, rules.wall_range)
        mean = mean_speed_ahead(grid, positions, speeds, i, rules.sector_radius, rules.sector_cosine)
        mismatch = math.hypot(speed * math.cos(angle) - mean, speed * math.sin(angle))
        if chances[i, 0] < rules.visibility * mismatch:  # never in an empty sector, whose mean is NaN
            readiness = 1 - walkers.gamma[i] if walkers.distracted[i] else 1.0
            speed = adapted_speed(speed, mean, walkers.alpha[i] * epsilon, readiness, chances[i, 1])
        ceiling = epsilon
        if walkers.distracted[i]:
            ceiling *= walkers.gamma[i] ** rules.stair_exponent if sloped else walkers.gamma[i]
        speeds[i] = speed = min(ceiling, speed + rules.recovery * (ceiling - speed))
        positions[i, 0], positions[i, 1] = _move(rules, grid, x, y, speed, angle, ceiling if sloped else 1.0)


@kernel
def _row(x: float) -> int:
    return int(x / CELL_LENGTH + SLACK)


@kernel
def _lane(y: float) -> int:
    return int(y / CELL_WIDTH + SLACK)


@kernel
def _occupancy(grid: Ints, row: int, lane: int) -> float:
    """ρ: the taken share of the 5 × 3 cells around one, as far as they lie inside."""
    rows, lanes = grid.shape
    row, lane = min(max(row, 0), rows - 1), min(max(lane, 0), lanes - 1)
    taken = cells = 0
    for near_row in range(max(row - 2, 0), min(row + 3, rows)):
        for near_lane in range(max(lane - 1, 0), min(lane + 2, lanes)):
            cells += 1
            taken += grid[near_row, near_lane] != EMPTY
    return taken / cells


@kernel
def heading(grid: Ints, x: float, y: float, wall_range: float) -> float:
    """An attentive walker's θ: unit((1 − ρ)·V_t − ρ·∇ρ/|∇ρ|), turned back to V_t near a wall ahead."""
    row, lane = _row(x), _lane(y)
    share = _occupancy(grid, row, lane)
    rise_x = (_occupancy(grid, row + 1, lane) - _occupancy(grid, row - 1, lane)) / CELL_LENGTH
    rise_y = (_occupancy(grid, row, lane + 1) - _occupancy(grid, row, lane - 1)) / CELL_WIDTH
    if rise_y == 0:
        return 0.0
    rise = math.hypot(rise_x, rise_y)
    along, across = 1 - share - share * rise_x / rise, -share * rise_y / rise
    length = math.hypot(along, across)
    nearness = max(0.0, 1 - (grid.shape[1] * CELL_WIDTH - y if across > 0 else y) / wall_range)
    angle = math.atan2((1 - nearness) * across / length, (1 - nearness) * along / length + nearness)
    return _HEADING_STEP * min(max(round(angle / _HEADING_STEP), -_HEADING_STEPS), _HEADING_STEPS)


@kernel
def mean_speed_ahead(
    grid: Ints, positions: Floats, speeds: Floats, i: int, radius: float, cosine: float
) -> float:
    """v̄ of the others in walker i's sector, or NaN."""
    x, y = positions[i, 0], positions[i, 1]
    aside = radius * math.sqrt(1 - cosine * cosine)
    total, count = 0.0, 0
    for row in range(_row(x), min(_row(x + radius) + 1, grid.shape[0])):
        for lane in range(max(_lane(y - aside), 0), min(_lane(y + aside) + 1, grid.shape[1])):
            other = grid[row, lane]
            if other != EMPTY and other != i:
                dx, dy = positions[other, 0] - x, positions[other, 1] - y
                squared = dx * dx + dy * dy
                if squared <= radius * radius and dx > 0 and dx * dx >= cosine * cosine * squared:
                    total += speeds[other]
                    count += 1
    return total / count if count else math.nan


@kernel
def adapted_speed(speed: float, mean: float, change: float, readiness: float, chance: float) -> float:
    """The published table. `change` is αε; `readiness` is 1, or 1 − γ for a distracted walker."""
    keeps_up = chance < change * mean * readiness
    if abs(speed - mean) <= _EQUAL:
        return speed if keeps_up else change * speed
    return speed + change * (mean - speed) if keeps_up or speed > mean else speed


@kernel
def _gap(grid: Ints, row: int, lane: int, most: int) -> float:
    """Metres of empty cells ahead. Beyond the exit all are empty."""
    for ahead in range(min(most, grid.shape[0] - row - 1)):
        if grid[row + 1 + ahead, lane] != EMPTY:
            return ahead * CELL_LENGTH
    return most * CELL_LENGTH


@kernel
def _move(
    rules: Rules, grid: Ints, x: float, y: float, speed: float, angle: float, eagerness: float
) -> tuple[float, float]:
    row, lane = _row(x), _lane(y)
    walker, grid[row, lane] = grid[row, lane], EMPTY
    gap = _gap(grid, row, lane, rules.cells_ahead)
    new_x = x + min(speed, eagerness * gap / rules.free_gap) * TOP_SPEED * math.cos(angle) * DT
    new_y = y + speed * TOP_SPEED * math.sin(angle) * DT
    new_y = min(max(new_y, CELL_WIDTH / 2), (rules.lanes - 0.5) * CELL_WIDTH)
    new_row, new_lane = _row(new_x), _lane(new_y)
    if new_row >= rules.rows:
        return new_x + 1e-6, new_y  # clear of the exit, so that the loop agrees that it was passed
    no_gain = rules.lane_test and _gap(grid, row, new_lane, rules.cells_ahead) <= gap
    if grid[new_row, new_lane] != EMPTY or (new_lane != lane and no_gain):
        new_y, new_lane = y, lane
    if grid[new_row, new_lane] != EMPTY:
        new_x, new_row = x, row
    grid[new_row, new_lane] = walker
    return new_x, new_y


ATTENTIVE, DISTRACTED = KINDS = ("attentive", "distracted")


class Parameters(Settings):
    # Published.
    speed_ratio: float = Field(default=0.63, ge=0.3, le=1)  # mean γ: distracted over attentive speed
    speed_ratio_sd: float = Field(default=0.07, ge=0, le=1)
    speed_change: float = Field(default=0.24, ge=0.02, le=1)  # mean α
    speed_change_sd: float = Field(default=0.13, ge=0, le=1)
    visibility: float = Field(default=1.0, ge=0, le=1)  # τ
    # Chosen where the paper is silent.
    sector_radius: float = Field(default=2.0, gt=0, le=20)  # m
    sector_angle: float = Field(default=45.0, gt=0, le=90)  # degrees to either side
    wall_range: float = Field(default=1.0, gt=0, le=20)  # m within which a wall turns a walker
    # Calibrated, so that distraction lengthens the queue.
    recovery: float = Field(default=0.2, gt=0, le=1)  # share of the way to the ceiling, per step
    stair_exponent: float = Field(default=2.0, ge=1, le=5)  # distracted ceiling on stairs: ε·γ^this
    free_gap: float = Field(default=0.5, gt=0, le=5)  # m ahead that allow the top speed
    cells_ahead: int = Field(default=4, ge=1, le=40)  # counted towards the gap
    lane_test: bool = True  # change lane only for a larger gap

    def draw(self, rng: Generator, count: int) -> tuple[Floats, Floats]:
        """γ and α of `count` walkers."""
        gamma = rng.normal(self.speed_ratio, self.speed_ratio_sd, count)
        alpha = rng.normal(self.speed_change, self.speed_change_sd, count)
        return gamma.clip(0.3, 1), alpha.clip(0.02, 1)


class AttentionShift:
    """Runs in `passage.world`. Sources give each walker a cell of their own and a `kind`."""

    dt = DT

    def __init__(self, passage: Passage, parameters: Parameters) -> None:
        self._parameters = parameters
        self._rules = Rules(
            *passage.shape,
            level_length=passage.level_length,
            coefficient=passage.coefficient,
            stair_exponent=parameters.stair_exponent if passage.slope == "stairs" else 1.0,
            sector_cosine=math.cos(math.radians(parameters.sector_angle)),
            **parameters.model_dump(include=set(Rules._fields) - {"stair_exponent"}),
        )

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self._rng = rng
        crowd.declare("kind", dtype=np.asarray(KINDS).dtype, record=True)
        for name in ("gamma", "alpha", "speed"):
            crowd.declare(name)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        distracted = crowd["kind"] == DISTRACTED
        if len(new := np.flatnonzero(crowd.age == 0)):
            crowd["gamma"][new], crowd["alpha"][new] = self._parameters.draw(self._rng, len(new))
            observed = crowd.entry_speed[new] / TOP_SPEED
            ceiling = np.where(distracted[new], crowd["gamma"][new], 1)
            crowd["speed"][new] = np.where(np.isnan(observed), ceiling, observed)
        walkers = Walkers(crowd.position.copy(), crowd["speed"], distracted, crowd["gamma"], crowd["alpha"])
        advance(self._rules, walkers, self._rng.random((len(crowd), 2)))
        return (walkers.positions - crowd.position) / DT

"""The rules of the distracted walkers, against the published numbers and plain versions of the kernels."""

import math

import numpy as np
import pytest

from pedcast.rollout.behaviour.distraction.model import (
    EMPTY,
    AttentionShift,
    Parameters,
    Walkers,
    adapted_speed,
    advance,
    heading,
    mean_speed_ahead,
)
from pedcast.rollout.behaviour.distraction.passage import Passage, cells_of, centres_of
from pedcast.rollout.behaviour.distraction.warning import critical_share, should_warn
from pedcast.studies.distraction.demand import random_start
from pedcast.support.errors import InputError

PASSAGE = Passage()


def grid_of(positions):
    grid = np.full(PASSAGE.shape, EMPTY)
    grid[tuple(cells_of(positions).T)] = np.arange(len(positions))
    return grid


def crowd(density):
    rng = np.random.default_rng(0)
    centres = random_start(PASSAGE, density, 0, rng).positions
    return centres + rng.uniform(-1, 1, centres.shape) * (0.12, 0.24)


def step(positions, speeds, *, distracted=False, passage=PASSAGE, **parameters):
    """One step with γ = 0.6, in which nobody adapts their speed."""
    count = len(positions)
    traits = (np.full(count, value) for value in (distracted, 0.6, 0.24))
    walkers = Walkers(np.array(positions, float), np.array(speeds, float), *traits)
    advance(AttentionShift(passage, Parameters(**parameters))._rules, walkers, np.full((count, 2), np.inf))
    return walkers


def test_the_drawn_coefficients_are_the_published_ones():
    gamma, alpha = Parameters().draw(np.random.default_rng(0), 10_000)
    assert [gamma.mean(), gamma.std(), alpha.mean()] == pytest.approx([0.63, 0.07, 0.24], abs=0.01)
    assert alpha.min() == 0.02


def test_the_warning_follows_the_published_curve():
    shares = [critical_share(density) for density in (1, 2, 3, 4)]
    assert shares == pytest.approx([0.668, 0.368, 0.203, 0.112], abs=5e-4)
    assert should_warn(2, 0.4) and not should_warn(2, 0.3)


@pytest.mark.parametrize(("density", "share"), [(2, 40), (-1, 0.4), (9, 0.4), (math.nan, 0.4), (2, math.nan)])
def test_an_impossible_crowd_is_refused(density, share):
    with pytest.raises(InputError, match="give"):
        should_warn(density, share)


@pytest.mark.parametrize(
    ("slope", "angle", "speed"),
    [("ramp_up", 0, 1.75), ("ramp_up", 7, 1.464), ("ramp_up", 11, 1.326), ("ramp_down", 35, 0.71)],
)
def test_a_ramp_has_the_measured_speed(slope, angle, speed):
    assert 1.75 * Passage(slope=slope, ramp_angle=angle).coefficient == pytest.approx(speed)


@pytest.mark.parametrize(
    ("speed", "readiness", "chance", "expected"),
    [
        (0.3, 1.0, 0.09, 0.34),  # p = 0.2 × 0.5
        (0.3, 1.0, 0.11, 0.3),
        (0.3, 0.4, 0.05, 0.3),  # p = 0.04 for the distracted
        (0.5, 1.0, 0.09, 0.5),
        (0.5, 1.0, 0.11, 0.1),
        (0.9, 1.0, 0.99, 0.82),
    ],
)
def test_speeds_adapt_by_the_published_table(speed, readiness, chance, expected):
    assert adapted_speed(speed, 0.5, 0.2, readiness, chance) == pytest.approx(expected)


def test_the_mean_speed_ahead_agrees_with_a_search_of_everyone():
    positions = crowd(1.5)
    speeds, grid = np.random.default_rng(1).random(len(positions)), grid_of(positions)
    for i, offsets in enumerate((positions - positions[:, None]) @ [1, 1j]):
        seen = speeds[(offsets != 0) & (abs(offsets) <= 2) & (abs(np.angle(offsets)) <= math.pi / 4)]
        found = mean_speed_ahead(grid, positions, speeds, i, 2.0, math.sqrt(0.5))
        assert found == pytest.approx(seen.mean() if len(seen) else math.nan, nan_ok=True)


def test_the_heading_agrees_with_the_formula_in_vectors():
    positions = crowd(3)
    grid, forward, turns = grid_of(positions), np.array([1.0, 0.0]), set()

    def share(row, lane):
        row, lane = np.clip((row, lane), 0, np.subtract(grid.shape, 1))
        return (grid[max(row - 2, 0) : row + 3, max(lane - 1, 0) : lane + 2] != EMPTY).mean()

    for (x, y), (row, lane) in zip(positions, cells_of(positions), strict=True):
        rise = [share(row + 1, lane) - share(row - 1, lane), share(row, lane + 1) - share(row, lane - 1)]
        rise = np.divide(rise, (0.5, 1))
        if rise[1] == 0:
            assert heading(grid, x, y, 1.0) == 0
            continue
        way = (1 - share(row, lane)) * forward - share(row, lane) * rise / np.linalg.norm(rise)
        nearness = max(0, 1 - (6 - y if way[1] > 0 else y))
        way = (1 - nearness) * way / np.linalg.norm(way) + nearness * forward
        turns.add(turn := 15 * round(np.clip(math.degrees(math.atan2(*way[::-1])), -45, 45) / 15))
        assert math.degrees(heading(grid, x, y, 1.0)) == pytest.approx(turn)
    assert turns == {-45, -30, -15, 0, 15, 30, 45}


@pytest.mark.parametrize(
    ("x", "slope", "distracted", "ceiling"),
    [
        (5, "stairs", False, 1),
        (5, "stairs", True, 0.6),
        (18.5, "stairs", False, 0.7),
        (18.5, "stairs", True, 0.7 * 0.6**2),
        (18.5, "ramp_up", True, 1.464 / 1.75 * 0.6),
    ],
)
def test_a_lone_walker_moves_at_their_ceiling(x, slope, distracted, ceiling):
    after = step([[x, 3.2]], [1], distracted=distracted, passage=Passage(slope=slope))
    assert after.positions[0] == pytest.approx([x + 0.175 * ceiling, 3.2])


def test_a_slow_walker_recovers_a_fifth_of_the_way():
    assert step([[5, 3.2]], [0.5]).speeds[0] == pytest.approx(0.6)


@pytest.mark.parametrize(("ahead", "moved"), [(5.26, 0), (5.51, 0.0875), (5.76, 0.105)])
def test_the_gap_ahead_limits_the_move(ahead, moved):
    after = step([[5.01, 3.2], [ahead, 3.2]], [0.6, 0], distracted=True)
    assert after.positions[0, 0] - 5.01 == pytest.approx(moved)


def test_a_dense_crowd_never_shares_a_cell_and_changes_lane_less_with_the_lane_test():
    changes = {}
    for lane_test in (True, False):
        positions, changes[lane_test] = crowd(5), 0
        for _ in range(10):
            after = step(positions, np.ones(len(positions)), lane_test=lane_test).positions
            assert PASSAGE.head_counts(after).max() == 1
            changes[lane_test] += (cells_of(after) != cells_of(positions))[:, 1].sum()
            positions = after
    assert 0 < changes[True] < changes[False]


def test_the_queue_reaches_back_as_far_as_its_mean_density_allows():
    def queue(rows):
        return PASSAGE.queue_length(centres_of(np.array([(r, k) for r in rows for k in range(12)])), 3.5)

    assert queue(range(65, 72)) == 4  # 84 people over 4 × 6 m
    assert queue(range(72, 80)) == 0 and queue(range(7)) == 0  # on the stairs, and far upstream

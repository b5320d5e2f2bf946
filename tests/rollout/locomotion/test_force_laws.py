"""The attention model's two social forces, against their formulas written out plainly."""

import numpy as np
import pytest
import shapely
from numpy.linalg import norm

from pedcast.features.neighbours import find_neighbours, grid_people
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.force_laws import Free, Johansson, Load, Surroundings, Zanlungo
from pedcast.rollout.locomotion.social_force import SocialForce, feel_walls
from pedcast.rollout.loop import set_course
from pedcast.rollout.registry import load_model
from pedcast.scene import Scene

WORLD = Scene(area=shapely.box(-2.7, -30, 2.7, 30), exits={"north": [(-2.7, 30), (2.7, 30)]}).world
RADIUS, CONTACT = 0.3, 5000 / 80


def pushes(law, positions, velocities):
    positions, velocities = np.array(positions, float), np.array(velocities, float)
    walls, count = WORLD.walls(5.6), len(positions)
    neighbours = find_neighbours(grid_people(positions), walls, positions, slice(0, count), 5.6)
    felt = feel_walls(walls, positions, np.zeros(count, int), 5.6, False)
    around = Surroundings(0, neighbours, felt, np.c_[0 * positions, velocities], velocities, np.zeros(count))
    return np.array([law.push(around, row, Load(*[0.0] * 6))[:2] for row in range(count)])


def cosine(a, b):
    return a @ b / norm(a) / norm(b)


def plain_zanlungo(v, others, gap):
    """The force of the others, each (p, their velocity), and the size of the wall's."""
    seen, times, force = [], [], np.zeros(2)
    for p, theirs in others:
        turned = complex(*theirs) * np.exp(-0.16j * cosine(v, p))
        seen.append((p, u := np.array([turned.real, turned.imag]) - v))
        if np.arccos(cosine(p, -u)) < np.pi / 4:
            times.append((-p @ u / norm(u) - 2 * RADIUS) / norm(u))
    for p, u in seen if times else ():
        t, weight = np.clip(min(times), 1 / 60, 6.1), 0.95 + 0.05 * (1 + cosine(v, p)) / 2
        force -= weight * 1.13 * norm(v) / t * np.exp(2 * RADIUS - norm(p)) * (p + u * t) / norm(p + u * t)
    return force, 0.9 * norm(v) / np.clip(gap / abs(v[0]), 1 / 60, 6.1) * np.exp(-gap)


def plain_johansson(v, others, gap):
    """The force is minus the gradient of the potential A·B·exp(−b/B), taken numerically."""

    def potential(d, z):
        return 0.04 * 3.22 * np.exp(-np.sqrt((norm(d) + norm(d - z)) ** 2 - z @ z) / 2 / 3.22)

    force = np.zeros(2)
    for p, theirs in others:
        z, weight = (theirs - v) * 0.5, 0.06 + 0.94 * (1 + cosine(v, p)) / 2
        force -= [weight * (potential(h - p, z) - potential(-h - p, z)) / 2e-6 for h in 1e-6 * np.eye(2)]
    return force, 25 * np.exp(-gap / 0.08)


@pytest.mark.parametrize(("model", "plain"), [(Zanlungo(), plain_zanlungo), (Johansson(), plain_johansson)])
def test_the_kernel_gives_the_forces_of_the_formulas(model, plain):
    rng = np.random.default_rng(1)
    positions, velocities = rng.uniform((-2.6, -10), (2.6, 10), (40, 2)), rng.normal(0, 0.8, (40, 2))
    for r, v, found in zip(positions, velocities, pushes(model, positions, velocities), strict=True):
        others = [(s - r, w) for s, w in zip(positions, velocities, strict=True) if 0 < norm(s - r) <= 5.6]
        gap = 2.7 - abs(r[0]) - RADIUS
        force, wall = plain(v, others, gap)
        force -= sum(CONTACT * max(2 * RADIUS - norm(p), 0) * p / norm(p) for p, _ in others)
        force[0] -= np.sign(r[0]) * (0.5 * wall + CONTACT * max(-gap, 0))
        np.testing.assert_allclose(found, force, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("side", [1, -1])
def test_two_who_meet_head_on_give_way_to_the_side_of_the_norm(side):
    model = Zanlungo(keep_right=0.16 * side, wall_scale=0)
    northbound, southbound = pushes(model, [(0, -2), (0, 2)], [(0, 1.3), (0, -1.3)])
    assert side * northbound[0] > 0 > side * southbound[0]


@pytest.mark.parametrize(("desired", "expected"), [(1.3, 1.3 * (0.5 + 0.5 * np.exp(-2))), (1000, 2)])
def test_speed_relaxes_in_half_a_second_up_to_the_cap(desired, expected):
    crowd, model = Crowd(), SocialForce(Free())
    model.start(crowd, WORLD, np.random.default_rng(0))
    crowd.add([(0, 0)], heading=(0, 1), desired_speed=desired)
    for _ in range(round(1 / model.dt)):
        crowd.velocity = model.velocities(crowd, WORLD)
        crowd.position += crowd.velocity * model.dt
    assert crowd.position[0, 1] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    "model",
    [*map(SocialForce, (Free(), Zanlungo(), Johansson())), *map(load_model, ("social_force", "entry_speed"))],
)
@pytest.mark.parametrize("entry_speed", [np.nan, 0.05])
def test_every_law_follows_a_steered_heading_at_the_desired_speed(model, entry_speed):
    crowd = Crowd()
    model.start(crowd, WORLD, np.random.default_rng(0))
    crowd.add([(0, 0)], entry_speed=entry_speed)
    for _ in range(60):
        set_course(crowd, WORLD)
        crowd.heading, crowd.desired_speed = (0, -1), 0.1
        crowd.velocity = model.velocities(crowd, WORLD)
        crowd.age += 1
    assert crowd.velocity[0] == pytest.approx([0, -0.1], abs=0.005)

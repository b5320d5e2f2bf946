"""The kernels that bound a network, against plain versions."""

import numpy as np
import pytest
from shapely import box

from pedcast.features.neighbours import find_neighbours, grid_people
from pedcast.features.walkers import Surroundings
from pedcast.geometry.plan import Plan
from pedcast.networks.config import Bounds
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion import bounds
from pedcast.rollout.locomotion.bounds import CONTACTS, Contacts, Leavers, find_contacts, headway, keep_apart
from pedcast.routing.routes import unit
from pedcast.routing.world import World

LIMITS = bounds.Limits(**Bounds(reaction=0.125, time_gap=0.5, standing_gap=0.4).model_dump())


def test_the_headway_is_the_least_elliptical_gap_to_someone_who_goes_first(packed, walkers):
    rng, positions, neighbours = packed
    heading, distance, moving = unit(rng.normal(size=(40, 2))), rng.random(40), rng.random(40) < 0.8
    everyone = walkers(positions, heading=heading, distance=distance, desired_speed=moving * 1.0)
    found = [headway(neighbours, i, everyone, i, 1.5) for i in range(40)]
    for i, (cos, sin) in enumerate(heading):
        x, y = np.array([[cos, sin], [-sin, cos]]) @ (positions - positions[i]).T
        before = (x > 0) & (distance < distance[i]) & moving
        assert found[i] == pytest.approx(np.hypot(x, 1.5 * y)[before].min(initial=np.inf))


def test_overlaps_with_the_nearest_few_are_shared_unless_one_is_fixed(packed):
    rng, positions, neighbours = packed
    velocities, fixed = rng.normal(0, 0.3, (40, 2)), rng.random(40) < 0.2
    contacts, found = Contacts.empty(40), np.empty((40, 2))
    for i in range(40):
        find_contacts(neighbours, i, i, contacts)
    keep_apart(velocities, fixed, contacts, 0.3, found, 0, 40)
    ends = positions + 0.125 * velocities
    for i in range(40):
        nearest = np.argsort(np.hypot(*(positions - positions[i]).T))[1 : 1 + CONTACTS]
        away = ends[i] - ends[nearest]
        overlap = np.maximum(0.3 - np.hypot(*away.T), 0) * np.where(fixed[nearest], 1, 0.5) * ~fixed[i]
        assert found[i] == pytest.approx(velocities[i] + overlap @ unit(away) / 0.125)
    assert not np.allclose(found, velocities)


def test_whoever_left_counts_for_a_second_towards_the_headway_at_their_own_exit(walkers):
    crowd, leavers = Crowd(), Leavers()
    crowd.add([(0, 0)])
    leavers.add(crowd, np.array([True]), np.array([[0.8, 0.0]]))
    behind = walkers([(-0.3, 0.2)] * 2, target=np.arange(2))
    for time, expected in ((0.5, np.hypot(0.3 + 0.4, 1.5 * 0.2)), (1.0, np.inf)):
        gaps = [bounds.headway_outside(leavers.gone, time, behind, i, 1.5) for i in range(2)]
        assert gaps == pytest.approx([expected, np.inf])


def bounded(everyone, proposed):
    """The velocity of the first person, if they are told `proposed`."""
    world = World(Plan.of(box(-9, -9, 9, 9), {"end": [(9, -1), (9, 1)]}))
    count, position = len(everyone.position), everyone.position
    near = find_neighbours(grid_people(position), world.walls(), position, slice(0, count), 2.4)
    around, gap = (
        Surroundings(world.walls(), world.openings, near, everyone),
        headway(near, 0, everyone, 0, LIMITS.aspect),
    )
    return bounds.bound(around, 0, 0, *proposed, gap, LIMITS, np.empty((9, 8)))[:2]


def test_speed_is_bounded_by_the_desired_one_and_by_the_spacing_ahead_and_beside(walkers):
    first = {"distance": np.array([2.0, 1.0])}
    assert bounded(walkers([(0, 0)]), (3, 4)) == pytest.approx([0.6, 0.8])
    assert bounded(walkers([(0, 0), (0.6, 0)], **first), (1, 0)) == pytest.approx([0.4, 0])
    assert bounded(walkers([(0, 0), (-0.01, 0.45)]), (0.7, 0.5)) == pytest.approx([0.7, 0.1], abs=0.001)
    assert bounded(walkers([(0, 0), (-0.01, 0.45)]), (0.7, -0.5)) == pytest.approx([0.7, -0.5])


def test_people_step_to_their_right_for_someone_who_comes_straight_at_them(walkers):
    opposed = {"heading": np.array([[1.0, 0], [-1, 0]]), "target": np.arange(2)}
    assert bounded(walkers([(0, 0), (0.5, 0)], **opposed), (1, 0)) == pytest.approx([0.3, -LIMITS.give_way])

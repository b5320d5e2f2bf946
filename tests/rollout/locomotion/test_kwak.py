"""Kwak's locomotion against a plain sum over all pairs, and against numbers worked out by hand."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from shapely import box

from pedcast.geometry.shapes import corner
from pedcast.rollout import loop
from pedcast.rollout.behaviour.streamlines import cluster_radius, streamline
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion import kwak
from pedcast.rollout.locomotion.attractive_force import AttractiveForce, add_attraction
from pedcast.rollout.locomotion.kwak import pair_forces, time_to_collision
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.sources import inlets as kwak_inlets
from pedcast.scene import Scene
from pedcast.studies.attractions.corridor import Counterflow, corridor, force_points
from pedcast.support.errors import InputError

norm = np.linalg.norm


def plain_pairs(p, position, velocity, behind, period):
    force, attainable = np.zeros_like(position), np.full(len(position), np.inf)
    for i in range(len(position)):
        others = np.arange(len(position)) != i
        d, dv = position[i] - position[others], velocity[others] - velocity[i]
        if period < math.inf:
            d[:, 0] -= period * np.round(d[:, 0] / period)
        q = d - dv * p.stride
        nd, nq = norm(d, axis=1, keepdims=True), norm(q, axis=1, keepdims=True)
        b = 0.5 * np.sqrt((nd + nq) ** 2 - norm(dv * p.stride, axis=1, keepdims=True) ** 2)
        f = p.strength * np.exp(-b / p.reach) * (nd + nq) / (4 * b) * (d / nd + q / nq)
        n = d / nd
        t = n @ [[0, 1], [-1, 0]]
        g = np.maximum(2 * p.radius - nd, 0) * (p.stiffness * n + p.friction * (dv * t).sum(1)[:, None] * t)
        least = behind[i] if p.weighs_by_own_state else behind[others]
        weight = least + (1 - least) * (1 - n @ velocity[i] / norm(velocity[i])) / 2
        force[i] = (weight[:, None] * f + g).sum(axis=0)

        alpha, beta, gamma = (dv**2).sum(1), (d * dv).sum(1), nd[:, 0] ** 2 - (2 * p.radius) ** 2
        with np.errstate(invalid="ignore"):
            times = (beta - np.sqrt(beta**2 - alpha * gamma)) / alpha
        ahead = d @ velocity[i] < 0
        hits = ahead & (times > 0) & (times < p.collision_horizon)
        if p.stops_on_touch and (ahead & (gamma < 0) & (beta > 0)).any():
            attainable[i] = 0
        elif hits.any():
            attainable[i] = (nd[hits, 0] / times[hits])[times[hits].argmin()]
    return force, attainable


def forces(p, x, y, vx, vy, behind, period):
    place = kwak.Place(corridor(25.0, 4.0, endless=True).walls(), False, period)
    return pair_forces(p, place, kwak.Bodies(x, y, vx, vy, behind))[:2]


def random_crowd(seed, count=120):
    rng = np.random.default_rng(seed)
    position = rng.uniform((0, 0.1), (25, 3.9), (count, 2))
    velocity = rng.normal(0, 0.2, (count, 2)) + rng.choice([-1.2, 0, 1.2], (count, 1)) * [1, 0]
    return position[position[:, 0].argsort()], velocity, rng.random(count) < 0.3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("p", "period"),
    [
        (kwak.ATTRACTIVE_FORCE, 25.0),
        (kwak.ATTRACTIVE_FORCE._replace(stride=-0.5), 25.0),
        (kwak.JOINING, 25.0),
        (kwak.JAMMING, math.inf),
        (kwak.JAMMING._replace(collision_horizon=1e6), math.inf),
        (kwak.JAMMING._replace(weighs_by_own_state=True, stops_on_touch=True), math.inf),
    ],
)
def test_the_cut_off_changes_no_force_by_more_than_a_hundredth(p, period, seed):
    position, velocity, attending = random_crowd(seed)
    behind = np.where(attending, p.attendee_behind, p.behind)
    force, attainable = forces(p, *position.T.copy(), *velocity.T.copy(), behind, period)
    expected_force, expected_attainable = plain_pairs(p, position, velocity, behind, period)
    assert np.abs(force - expected_force).max() < 0.01  # m/s², against a drive of 2.4
    np.testing.assert_allclose(attainable, expected_attainable)


def test_walking_up_to_someone_a_metre_away_gives_the_worked_force():
    x, y, vx = np.array([0.0, 1.0]), np.zeros(2), np.array([0.0, 1.0])
    force, _ = forces(kwak.ATTRACTIVE_FORCE, x, y, vx, y, np.ones(2), math.inf)
    # Here d = (1, 0) and v_i = (1, 0), so i walks away: q = 1.5 and b = √1.5.
    assert force[1, 0] == pytest.approx(3 * math.exp(-math.sqrt(1.5) / 0.2) * 2.5 / (2 * math.sqrt(1.5)))
    force, _ = forces(kwak.ATTRACTIVE_FORCE, x, y, vx[::-1].copy(), y, np.ones(2), math.inf)
    assert force[0] == pytest.approx([-0.0927, 0], rel=1e-3)  # b = 0.7071


def test_a_point_a_metre_away_pulls_with_the_worked_force():
    force, table = np.zeros((1, 2)), AttractiveForce(np.zeros((1, 2)), 0.45).table(0.2)
    add_attraction(table, np.array([0.6]), np.array([0.8]), math.inf, force)
    assert force[0] == pytest.approx(-1.839 * np.array([0.6, 0.8]), rel=1e-3)


def test_the_table_of_pulls_agrees_with_the_formula_over_all_points():
    position, points, force = random_crowd(0)[0], force_points(), np.zeros((120, 2))
    add_attraction(AttractiveForce(points, 1.0).table(0.2), *position.T.copy(), 25.0, force)
    d = position[:, None] - points
    d[..., 0] -= 25 * np.round(d[..., 0] / 25)
    distance = norm(d, axis=2, keepdims=True)
    size = 10 * (np.exp((0.2 - distance) / 0.2) - np.exp(0.2 - distance))
    np.testing.assert_allclose(force, (size * d / distance).sum(axis=1), atol=0.002)


def test_walkers_two_metres_apart_collide_in_the_worked_time_unless_they_part():
    assert time_to_collision(-2.0, 0.0, 2.0, 0.0, 0.4) == pytest.approx(0.8)
    assert time_to_collision(-2.0, 0.0, -2.0, 0.0, 0.4) == math.inf
    assert time_to_collision(-2.0, 0.5, 2.0, 0.0, 0.4) == math.inf


def test_streamlines_have_the_worked_direction_and_follow_the_clusters_edge():
    assert streamline(-2.0, 1.0, 1.0) == pytest.approx((0.9633, 0.2683), rel=1e-3)
    for angle in np.linspace(0.1, 3, 7):
        x, y = 2 * math.cos(angle), 2 * math.sin(angle)
        assert np.dot(streamline(x, y, 2.0), (x, y)) == pytest.approx(0, abs=1e-9)


def test_a_cluster_ends_at_the_first_strip_without_an_attendee():
    position = np.column_stack([np.zeros(5), [0.1, 0.5, 0.7, 1.0, 1.3]])
    assert cluster_radius(position, np.array([True, True, True, False, True]), 0.0) == pytest.approx(0.8)
    assert cluster_radius(position, np.array([False, True, True, True, True]), 0.0) == 0


def test_holding_a_second_in_one_step_changes_nothing_while_headings_are_fixed():
    def last_positions(substeps):
        rng = np.random.default_rng(1)
        model = kwak.Kwak(kwak.ATTRACTIVE_FORCE, substeps, AttractiveForce(force_points(), 0.3))
        world = corridor(25.0, 4.0, endless=True)
        return loop.run(model, world, [Counterflow(60, 0.2, rng)], rng=rng, until=3).last_positions

    np.testing.assert_allclose(last_positions(20), last_positions(1), atol=1e-6)


def test_a_person_moves_with_their_new_velocity():
    crowd, world, model = Crowd(), corridor(25.0, 4.0, endless=True), kwak.Kwak(kwak.JOINING)
    model.start(crowd, world, np.random.default_rng(0))
    crowd.add([[5, 2]], heading=(1, 0), desired_speed=1.2)
    assert model.velocities(crowd, world)[0] == pytest.approx([1.2 / 0.5 * 0.05, 0])


@pytest.mark.parametrize("solid", [True, False])
def test_bodies_overlap_in_a_crush_unless_they_are_solid(solid):
    gaps, model = [], kwak.build(2017, solid=solid, strength=0.5)
    run_scene(
        "room", model, duration=15, watch=lambda crowd: gaps.append(pdist(crowd.position).min(initial=1))
    )
    assert (min(gaps) > 0.35) == solid


def test_the_model_has_a_name_and_walks_round_a_corner():
    plan = corner(2.0)
    source = {"area": box(1, -2, 3, 0), "count": 5}
    scene = Scene(area=plan.area, exits={"end": plan.exits.reshape(2, 2)}, sources=[source])
    assert run_scene(scene, "kwak").left.max() < 15


def inlets(rate, until):
    rng = np.random.default_rng(0)
    return kwak_inlets.inlets(
        x=0.2, width=4.0, rate=rate, until=until, speed=1.2, radius=0.2, exit=0, rng=rng
    )


def test_inlets_deliver_their_rate_with_the_least_headway_and_clear_of_the_walls():
    source, crowd, world = inlets(5.0, 400), Crowd(), corridor(60.0, 4.0, endless=False)
    for crowd.time in np.arange(0, 402, 0.1):
        source.admit(crowd, world, 0.1)
        crowd.position[:, 0] = 10
    assert source.waiting == 0
    assert len(crowd) == pytest.approx(2000, rel=0.05)
    y = crowd.position[:, 1]
    assert y.min() >= 0.2 and y.max() <= 3.8
    for inlet in range(8):
        assert np.quantile(np.diff(crowd.entered[y // 0.5 == inlet]), 0.01) > 0.4 - 1e-6


def test_a_blocked_entry_waits_and_overlaps_nobody():
    source, crowd, world = inlets(20.0, 10), Crowd(), corridor(60.0, 4.0, endless=False)
    due = source.waiting
    for crowd.time in np.arange(0, 10, 0.1):
        source.admit(crowd, world, 0.1)
    assert np.diff(np.sort(crowd.position[:, 1])).min() >= 0.4
    assert source.waiting == due - len(crowd) > 100


def test_an_influx_beyond_the_inlets_is_refused():
    with pytest.raises(InputError, match="up to 20 persons/s"):
        inlets(21.0, 10)

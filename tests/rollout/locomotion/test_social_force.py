import numpy as np
import pytest
import shapely
from scipy.integrate import solve_ivp
from scipy.spatial.distance import pdist

from pedcast.geometry.plan import Plan
from pedcast.geometry.shapes import bottleneck
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.social_force import calibrated, published
from pedcast.rollout.loop import set_course
from pedcast.rollout.simulation import run_scene
from pedcast.routing.world import World
from pedcast.scene import Scene
from pedcast.support.errors import InputError
from pedcast.support.parallel.threads import use_threads

HALL = World(bottleneck(2, room_width=16, depth=16))


def place(model, world, positions, **values):
    crowd = Crowd()
    model.start(crowd, world, np.random.default_rng(0))
    crowd.add(np.array(positions, float), **values)
    set_course(crowd, world)
    return crowd


def walk(model, world, crowd, steps):
    """With headings and desired speeds as they stand."""
    for _ in range(steps):
        crowd.velocity = model.velocities(crowd, world)
        crowd.position += crowd.velocity * model.dt
        crowd.age += 1
    return crowd.position.copy()


def first_velocities(world, positions, **values):
    model = published(radius_spread=0)
    return model.velocities(place(model, world, positions, pace=0, **values), world)


def test_a_collision_at_a_wall_follows_the_papers_equation():
    starts = np.array([[-1.0, -15.6], [1.0, -15.5], [0.0, -14.6]])
    wishes = np.array([[1.5, 0.0], [-1.5, 0.0], [0.0, -1.0]])

    def push(offset, contact, relative):
        distance = np.linalg.norm(offset)
        normal, overlap = offset / distance, contact - distance
        tangent = np.array([-normal[1], normal[0]])
        touch = max(overlap, 0) * (1.2e5 * normal + 2.4e5 * (relative @ tangent) * tangent)
        return 2000 * np.exp(overlap / 0.08) * normal + touch

    def slope(time, state):
        x, v = state.reshape(2, 3, 2)
        forces = [
            push(np.array([0, x[i, 1] + 16]), 0.3, -v[i])
            + sum(push(x[i] - x[j], 0.6, v[j] - v[i]) for j in range(3) if j != i)
            for i in range(3)
        ]
        return np.ravel([v, (wishes - v) / 0.5 + np.array(forces) / 80])

    exact = solve_ivp(slope, (0, 1.5), np.ravel([starts, 0 * starts]), rtol=1e-6).y[:6, -1]
    model = published(radius_spread=0)
    crowd = place(model, HALL, starts)
    crowd.desired_speed = np.hypot(*wishes.T)
    crowd.heading = wishes / crowd.desired_speed[:, None]
    assert walk(model, HALL, crowd, 24).ravel() == pytest.approx(exact, abs=0.03)


def test_a_finely_drawn_wall_pushes_no_harder_than_a_plain_one():
    xs = np.linspace(-3, 3, 601)
    rippled = np.column_stack([xs, -6 + 0.002 * (np.arange(601) % 2) + xs**2 / 40])
    world = World(Plan.of(shapely.Polygon([*rippled, (3, 0), (-3, 0)]), {"exit": [(-1, 0), (1, 0)]}))
    plain = first_velocities(HALL, [(0, -15.65)])[0, 1]
    assert plain > 0.1
    assert np.hypot(*first_velocities(world, [(0, -5.65)])[0]) == pytest.approx(plain, rel=0.05)


def test_both_walls_of_a_corner_push_and_the_own_exit_does_not():
    corner, door = first_velocities(HALL, [(-7.65, -15.65), (0, -0.1)])
    assert corner[0] == pytest.approx(corner[1]) and corner[0] > 0.1
    assert not door.any()


def test_nobody_is_felt_through_a_wall():
    area = shapely.box(-4, -4, 4, 0) - shapely.box(-0.01, -3, 0.01, -1)
    world = World(Plan.of(area, {"exit": [(-1, 0), (1, 0)]}))
    alone, pair = (first_velocities(world, people) for people in ([(-0.3, -2)], [(-0.3, -2), (0.3, -2)]))
    assert np.array_equal(alone[0], pair[0])


def test_people_push_each_other_across_the_seam_of_an_endless_corridor():
    world = World(HALL.plan, period=4.0)
    across = first_velocities(world, [(3.8, -8), (0.3, -8)])
    assert across == pytest.approx(first_velocities(HALL, [(1.8, -8), (2.3, -8)])) and across[1, 0] > 0


def test_someone_who_is_led_pushes_but_is_not_pushed():
    led, free = first_velocities(HALL, [(0, -8), (0.5, -8)], replayed=[True, False], replay_velocity=(0, 1))
    assert led == pytest.approx([0, 1]) and free[0] > 0.1


def test_a_heap_of_people_comes_apart_and_to_rest():
    model = published()
    heap = np.random.default_rng(0).uniform(-0.3, 0.3, (12, 2)).round(1) + np.array([0, -8])
    crowd = place(model, HALL, heap, pace=0)
    assert pdist(walk(model, HALL, crowd, 80)).min() > 0.6
    assert np.abs(crowd.velocity).max() < 0.1


def test_a_steered_heading_is_followed_at_the_desired_speed():
    model = calibrated(shortcut=1)
    crowd = place(model, HALL, [(-6, -8)])
    crowd.heading, crowd.desired_speed = (1, 0), 0.7
    walk(model, HALL, crowd, 130)
    assert crowd.velocity[0] == pytest.approx([0.7, 0], abs=0.01)


def test_the_published_model_draws_a_pace_in_a_forecast_only():
    spots = np.random.default_rng(0).uniform(-7, -1, (600, 2))
    model = published()
    crowd = place(model, HALL, spots, pace=0.9, entry_speed=[0.3] * 500 + [np.nan] * 100)
    model.velocities(crowd, HALL)
    assert (crowd.pace[:500].mean(), crowd.pace[:500].std()) == pytest.approx((1.4, 0.2), abs=0.03)
    assert (crowd.pace[500:] == 0.9).all()
    assert (crowd["radius"].min(), crowd["radius"].max()) == pytest.approx((0.25, 0.35), abs=0.005)


def test_threads_change_nothing():
    spots = np.random.default_rng(1).uniform((-7, -15), (7, -1), (600, 2))
    ends = []
    for threads in (1, 3):
        model = calibrated()
        with use_threads(threads):
            ends.append(walk(model, HALL, place(model, HALL, spots), 3))
    assert np.array_equal(*ends)


@pytest.mark.parametrize("seed", range(2))
def test_the_calibrated_model_empties_a_room_through_a_narrow_door(seed):
    room = shapely.box(-3, -6, 3, 0)
    scene = Scene(area=room, exits={"door": [[-0.4, 0], [0.4, 0]]}, sources=[{"area": room, "count": 60}])
    outcome = run_scene(scene, "social_force", seed=seed, duration=90)
    assert len(outcome.ids) == 60 and not len(outcome.inside)


def test_a_bad_parameter_is_refused_by_name():
    with pytest.raises(InputError, match="radius=-1"):
        calibrated(radius=-1)

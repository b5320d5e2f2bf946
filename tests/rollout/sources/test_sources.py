import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree
from shapely import box

from pedcast.evaluation.random_plans import random_scene
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.simulation import run_scene, sources_of
from pedcast.scene import Scene

HALL = box(0, 0, 20, 10)
EXITS = {"west": [(0, 4), (0, 6)], "east": [(20, 4), (20, 6)]}


def hall(*sources, **keys):
    return Scene(area=HALL, exits=EXITS, sources=sources, **keys)


def at_start(scene, seed=0):
    crowd = Crowd()
    for source in sources_of(scene, np.random.default_rng(seed)):
        source.admit(crowd, scene.world, 0.1)
    return crowd


def nearest(positions):
    return KDTree(positions).query(positions, 2)[0][:, 1]


@pytest.mark.parametrize("angle", [0, 33])
@pytest.mark.parametrize("size", [(10, 2), (5, 5)])
@pytest.mark.parametrize("density", [0.5, 3, 6])
def test_a_start_area_holds_its_people_at_rest_and_apart(density, size, angle):
    area = shapely.affinity.rotate(box(0, 0, *size), angle)
    count = round(density * area.area)
    crowd = at_start(
        Scene(area=area, exits={"end": area.exterior.coords[:2]}, sources={"area": area, "count": count})
    )
    assert len(crowd) == count
    assert not crowd.velocity.any()
    assert nearest(crowd.position).min() > 0.379
    assert shapely.contains_xy(area.buffer(-0.199), *crowd.position.T).all()


@pytest.mark.parametrize("seed", range(4))
def test_people_keep_clear_of_walls_in_any_plan(seed):
    scene = random_scene(seed)
    crowd = at_start(scene)
    assert len(crowd) == scene.people
    assert shapely.contains_xy(scene.plan.area.buffer(-0.195), *crowd.position.T).all()


def test_places_are_random_even_and_set_by_the_seed():
    scene = hall({"area": HALL, "count": 600})
    first, again, other = (at_start(scene, seed).position for seed in (0, 0, 1))
    assert (first == again).all()
    assert KDTree(first).query(other)[0].mean() > 0.2
    assert np.histogram2d(*first.T, bins=2)[0] == pytest.approx(150, abs=30)
    bonds = first[KDTree(first).query(first, 2)[1][:, 1]] - first
    assert abs(np.exp(6j * np.arctan2(*bonds.T)).mean()) < 0.15  # nothing is left of the honeycomb


def test_two_groups_can_share_one_start_area():
    crowd = at_start(hall(*({"area": box(0, 0, 5, 5), "count": 70, "pace": pace} for pace in (1, 1.5))))
    assert crowd.pace.tolist() == [1] * 70 + [1.5] * 70
    assert nearest(crowd.position).min() > 0.379


def test_pace_and_delay_have_the_mean_and_spread_that_were_asked_for():
    crowd = at_start(hall({"area": HALL, "count": 1000, "delay": {"mean": 20, "spread": 4}}))
    assert (crowd.pace.mean(), crowd.pace.std()) == pytest.approx((1.34, 0.26), abs=0.025)
    assert (crowd.moves_from.mean(), crowd.moves_from.std()) == pytest.approx((20, 4), abs=0.4)
    wild = at_start(hall({"area": HALL, "count": 200, "pace": {"mean": 0.8, "spread": 1}}))
    assert wild.pace.min() == 0.3


def test_shares_are_met_to_the_person():
    crowd = at_start(hall({"area": HALL, "count": 100, "exit": {"east": 70, "west": 30}}))
    assert np.bincount(crowd.exit).tolist() == [30, 70]


def test_the_nearest_exit_is_nearest_on_foot():
    group = {"area": box(7, 0, 9, 2), "count": 5}
    assert set(at_start(hall(group)).exit) == {0}
    assert set(at_start(hall(group, obstacles=["LINESTRING (6 0, 6 9)"])).exit) == {1}


@pytest.mark.parametrize(
    "place", [{"line": EXITS["west"]}, {"line": [(5, -9), (5, 19)]}, {"area": box(1, 1, 5, 9)}]
)
def test_arrivals_keep_their_rate_from_their_start(place):
    outcome = run_scene(hall(place | {"rate": 2, "count": 10, "start": 3, "exit": "east"}), "entry_speed")
    assert outcome.entered == pytest.approx(3 + np.arange(10) / 2)
    assert np.isfinite(outcome.left).all()


def test_arrivals_on_one_face_of_a_thin_wall_come_in_on_that_side():
    crowd = at_start(hall({"line": [(6, 0), (6, 8)], "count": 8}, obstacles=[box(5.95, -1, 6, 9)]))
    assert len(crowd) == 8
    assert (crowd.position[:, 0] > 6).all()


def test_a_delay_holds_people_back_by_that_long():
    prompt, late = (
        run_scene(hall({"area": HALL, "count": 5, "delay": delay}), "entry_speed") for delay in (0, 4)
    )
    assert late.left - prompt.left == pytest.approx(4)

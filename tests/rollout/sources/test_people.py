import math

import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.spatial.distance import pdist
from shapely import box

from pedcast import InputError, Scene
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.simulation import run_scene, sources_of

HALL = box(0, 0, 12, 9)
DOOR = {"door": [(5, 9), (7, 9)]}
STALLS = {"area": box(2, 1, 10, 5.5), "facing": 90}


def hall(*sources, **keys):
    return Scene(area=HALL, exits=DOOR, sources=sources, **keys)


def drawn(**keys):
    (group,) = hall({"line": [(1, 1), (1, 8)], "count": 10_000, **keys}).groups
    return group.draw(np.random.default_rng(0))


def at_start(scene):
    crowd = Crowd()
    for source in sources_of(scene, np.random.default_rng(0)):
        source.admit(crowd, scene.world, 0.1)
    return crowd


def test_a_group_of_the_imo_is_uniform_on_the_level_and_along_the_slope_of_stairs():
    who, longer = drawn(population="imo_men_30_50"), math.hypot(18, 28) / 28
    ranges = {"pace": (0.97, 1.62, 1), "pace_down": (0.64, 1.07, longer), "pace_up": (0.47, 0.79, longer)}
    for name, (low, high, factor) in ranges.items():
        assert stats.kstest(who[name] * factor, "uniform", (low, high - low)).pvalue > 0.01


def test_the_passengers_of_the_imo_mix_its_ten_groups():
    paces = drawn(population="imo_passengers")["pace"]
    middles = [1.24, 0.95, 0.75, 0.57, 0.49, 1.48, 1.295, 1.12, 0.85, 0.73]
    assert paces.mean() == pytest.approx(np.average(middles, weights=[7, 7, 16, 10, 10] * 2), abs=0.005)
    assert (paces.min(), paces.max()) == pytest.approx((0.37, 1.85), abs=0.005)


def test_the_adults_of_rimea_slow_with_age():
    who, ages = drawn(population="rimea_adults"), stats.truncnorm(-2, 1.75, 50, 20)
    young, old = who["pace_down"] == 0.76, who["pace_up"] == 0.42
    assert (young.mean(), old.mean()) == pytest.approx((ages.cdf(30), ages.sf(50)), abs=0.001)
    assert who["pace"][young].mean() == pytest.approx(1.6, abs=0.01)
    assert who["pace"].max() == pytest.approx(1.62 * 2.22 / 2.11)
    assert who["pace"][old].max() < 1.41 * 1.06


@pytest.mark.parametrize(
    "mixture",
    [
        {"staff": {"share": 3, "pace": 2, "pace_up": 0.9}, "rimea_impaired": 1},
        [{"share": 0.75, "pace": 2, "pace_up": 0.9}, {"name": "rimea_impaired", "share": 0.25}],
    ],
)
def test_a_mixture_meets_its_shares_to_the_person(mixture):
    who = drawn(population=mixture)
    staff = who["pace"] == 2
    assert staff.sum() == 7500
    assert np.isnan(who["pace_down"][staff]).all()
    assert (set(who["pace_up"][staff]), set(who["pace_up"][~staff])) == ({0.9}, {0.32})


def test_speeds_on_stairs_reach_the_crowd():
    crowd = at_start(hall({"area": HALL, "count": 3, "pace_down": 0.7}))
    assert crowd.pace_down.tolist() == [0.7] * 3
    assert np.isnan(crowd.pace_up).all()


@pytest.mark.parametrize(
    ("delay", "whole", "cut"),
    [
        ({"uniform": [10, 100]}, stats.uniform(10, 90), 100),
        ({"lognormal": [3, 0.5]}, stats.lognorm(0.5, 0, math.exp(3)), math.inf),
        ({"lognormal": {"mu": 3, "sigma": 1, "cut": 30}}, stats.lognorm(1, 0, math.exp(3)), 30),
        ("imo_day", stats.lognorm(0.94, 0, math.exp(3.44)), 300),
        ("imo_night", stats.lognorm(0.84, 400, math.exp(3.95)), 700),
    ],
)
def test_delays_follow_their_distribution_up_to_its_cut(delay, whole, cut):
    delays = drawn(delay=delay)["delay"]
    assert delays.max() < cut
    assert stats.kstest(delays, lambda time: whole.cdf(time) / whole.cdf(cut)).pvalue > 0.01


def test_a_share_is_distracted_in_an_otherwise_equal_crowd():
    plain, some = (at_start(hall({"area": HALL, "count": 50, "distracted": share})) for share in (0, 0.3))
    assert (plain.distracted.sum(), some.distracted.sum()) == (0, 15)
    assert (plain.position == some.position).all()


@pytest.mark.parametrize("angle", [0, 90, 33])
def test_seats_fill_their_area_in_rows_with_a_back_behind_each(angle):
    def turned(shape, by=angle):
        return shapely.affinity.rotate(shape, by, origin=(0, 0))

    seats = {"area": turned(STALLS["area"]), "facing": 90 + angle}
    scene = Scene(
        area=turned(HALL), exits={"door": turned(shapely.LineString(DOOR["door"]))}, sources={"seats": seats}
    )
    crowd = at_start(scene)
    x, y = shapely.get_coordinates(turned(shapely.MultiPoint(crowd.position), -angle)).round(6).T
    assert len(crowd) == scene.people == 5 * 16
    assert np.unique(x) == pytest.approx(2.25 + 0.5 * np.arange(16))
    assert np.unique(y) == pytest.approx(1.65 + 0.9 * np.arange(5))
    assert not crowd.velocity.any()
    assert scene.plan.area.area == pytest.approx(HALL.area - 5 * 8 * 0.4)


def test_aisles_part_the_rows_and_a_pillar_takes_its_seat():
    blocks = shapely.MultiPolygon([box(0, 1, 5, 2.8), box(7, 1, 12, 2.8)])
    assert hall({"seats": {"area": blocks, "facing": 90}}).people == 2 * 2 * 10
    assert hall({"seats": STALLS}, obstacles=[box(4.1, 1.3, 4.4, 2)]).people == 79


def test_a_start_area_over_drawn_rows_holds_one_person_per_seat():
    rows = [box(2, 1 + 0.9 * row, 10, 1.4 + 0.9 * row) for row in range(6)]
    crowd = at_start(hall({"area": STALLS["area"], "count": 80}, obstacles=rows))
    assert len(crowd) == 80
    assert pdist(crowd.position).min() > 0.379


@pytest.mark.parametrize("model", ["default", "social_force"])
def test_an_audience_leaves_along_its_rows(model):
    scene = hall({"seats": STALLS | {"area": box(3.5, 3, 8.5, 5.7)}})
    outcome = run_scene(scene, model, duration=40)
    assert np.isfinite(outcome.left).sum() == 30


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"population": "imo_passenger"}, "population: .* Did you mean 'imo_passengers'"),
        ({"population": {"staff": 3}}, "no population 'staff'.* give this part a 'pace'"),
        ({"population": {"staff": {"pace": 9}}}, "population: staff: pace.mean"),
        ({"population": {"rimea_adults": 0}}, "add up to zero"),
        ({"population": 7}, "Give a name"),
        ({"population": "rimea_adults", "pace": 1}, "Remove 'pace'"),
        ({"pace_up": {"spread": 0.1}}, "gives no speed"),
        ({"delay": "imo"}, "no delay 'imo'"),
        ({"delay": {"uniform": [9, 1]}}, "backwards"),
        ({"delay": {"uniform": [1, 9], "mean": 3}}, "mixes"),
        ({"delay": {"lognormal": [60, 20]}}, "of the logarithm"),
        ({"delay": {"cut": 60}}, "belong to 'lognormal'"),
        ({"distracted": 30}, "distracted"),
        ({"floor": "attic"}, "no floor 'attic'"),
        ({"area": None, "seats": STALLS, "count": 81}, "80 seats, not 81"),
        ({"area": None, "seats": STALLS | {"area": box(0, 1, 12, 5)}}, "Leave an aisle"),
        ({"area": None, "seats": STALLS | {"area": box(0, 0, 9, 0.5)}}, "too small for one seat"),
        ({"area": None, "seats": STALLS | {"area": box(20, 0, 29, 5)}}, "outside the area"),
    ],
)
def test_faulty_keys_are_refused_with_a_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        hall({"area": HALL, "count": 5} | keys)

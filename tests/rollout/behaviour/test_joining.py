"""The joining behaviour, alone and as the scene key `attractions`."""

import numpy as np
import pytest
import shapely

from pedcast.geometry.plan import Plan
from pedcast.rollout.behaviour.joining import (
    APPROACHING,
    ATTENDING,
    DECLINED,
    UNDECIDED,
    VISITED,
    Attraction,
    Joining,
    OpenSite,
)
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.simulation import run_scene, with_behaviours
from pedcast.routing.point_route import PointRoute
from pedcast.scene import Scene
from pedcast.studies.attractions.corridor import corridor
from pedcast.support.errors import InputError

# Two lanes, joined at x = 18..20 only. The wall between them is 5 cm thick.
HAIRPIN = shapely.box(0, 0, 20, 8).difference(shapely.box(-1, 4, 18, 4.05))
ALWAYS = 1e6  # an influence that nobody resists


class Still:
    dt = 1.0

    def start(self, crowd, world, rng):
        pass

    def velocities(self, crowd, world):
        return np.zeros((len(crowd), 2))


def gathered(count, position, **options):
    """People at one place of the endless corridor, and a function that lets them decide at a given time."""
    crowd, world = Crowd(), corridor(30.0, 6.0, endless=True)
    model = Joining(Still(), [Attraction(site=OpenSite(15.0, 0.0), **({"stay": 30} | options))])
    model.start(crowd, world, np.random.default_rng(0))
    crowd.add(np.tile(position, (count, 1)), desired_speed=1.2)

    def decide(time=0.0):
        crowd.time = time
        model.velocities(crowd, world)
        return crowd["visit"][:, 0]

    return crowd, decide


def test_people_join_with_the_published_probability_and_draw_only_once():
    crowd, decide = gathered(8000, (10.0, 3.0), influence=1.5)
    crowd["visit"][:2000], crowd["visit_ends"][:2000] = ATTENDING, 1e9
    first = decide().copy()
    assert (first[2000:] == APPROACHING).mean() == pytest.approx(1.5 * 2001 / (6001 + 1.5 * 2001), abs=0.02)
    assert (decide() == first).all()
    assert np.allclose(crowd.heading[first == APPROACHING], np.array([5, -3]) / np.hypot(5, 3))


@pytest.mark.parametrize(("leavers_pass", "share"), [(False, 1 / 2), (True, 1 / 4)])
def test_leavers_discourage_joining_only_if_they_count_as_passers_by(leavers_pass, share):
    crowd, decide = gathered(9000, (10.0, 3.0), influence=3000, leavers_pass=leavers_pass)
    crowd["visit"][3000:] = VISITED
    assert (decide()[:3000] == APPROACHING).mean() == pytest.approx(share, abs=0.03)


def test_stays_are_exponential_with_the_given_mean():
    _, decide = gathered(4000, (15.0, 2.0), influence=ALWAYS * 1e6)
    decide()
    assert (decide() == ATTENDING).all()
    for time in (15, 30, 60):
        assert (decide(time) == VISITED).mean() == pytest.approx(1 - np.exp(-time / 30), abs=0.03)


def test_only_crossing_the_periodic_end_lets_people_decide_again():
    crowd, decide = gathered(2, (29.9, 3.0), influence=1)
    crowd["visit"][:, 0] = DECLINED, VISITED
    assert decide().tolist() == [DECLINED, VISITED]
    crowd.position[:, 0] = 0.1
    assert decide().tolist() == [UNDECIDED, UNDECIDED]


def test_a_joiner_who_cannot_get_there_gives_up():
    _, decide = gathered(1, (8.0, 3.0), influence=ALWAYS, patience=40)
    assert [decide(time)[0] for time in (0, 39, 40)] == [APPROACHING, APPROACHING, VISITED]


def test_the_way_to_a_point_leads_round_a_thin_wall():
    route = PointRoute(Plan.of(HAIRPIN, {}), (14, 4.05), 12)
    distance, direction = route.at(np.array([[10, 7.05], [14, 3.9], [4, 3.9]]))
    assert distance[0] == pytest.approx(5, abs=0.3)
    assert direction[0] == pytest.approx([0.8, -0.6], abs=0.1)
    assert 8 < distance[1] < 10 and direction[1, 0] > 0
    assert distance[2] == np.inf


@pytest.mark.parametrize("seed", range(4))
def test_walking_distances_match_straight_ones_in_a_turned_hall(seed):
    rng = np.random.default_rng(seed)
    hall = shapely.affinity.rotate(shapely.box(-15, -15, 15, 15), rng.uniform(0, 90))
    point, offsets = rng.uniform(-3, 3, 2), rng.uniform(-5, 5, (100, 2))
    distance, _ = PointRoute(Plan.of(hall, {}), tuple(point), 8).at(point + offsets)
    np.testing.assert_allclose(distance, np.hypot(*offsets.T), atol=0.3)


def lane(*attractions, area=HAIRPIN, count=20):
    """People walk along the lower lane, to an exit at its far end."""
    sources = [{"line": [[0, 0], [0, 4]], "rate": 2, "count": count}]
    return Scene(
        area=area, exits={"out": [[20, 0.5], [20, 3.5]]}, sources=sources, attractions=list(attractions)
    )


def visits(scene, model):
    """The outcome, and where each person began to attend each attraction."""
    places = {}

    def watch(crowd):
        attending = crowd["visit"] == ATTENDING
        assert ((crowd["visit"] == APPROACHING) | attending).sum(axis=1).max(initial=0) <= 1
        for row, index in zip(*np.nonzero(attending), strict=True):
            places.setdefault((crowd.id[row], index), crowd.position[row].copy())

    return run_scene(scene, model, watch=watch), places


def test_nobody_is_drawn_through_a_wall():
    outcome, places = visits(lane({"position": [6, 4.05], "influence": ALWAYS}), "social_force")
    assert not places and not len(outcome.inside)


def test_nobody_is_drawn_through_a_gap_too_narrow_to_pass():
    area = HAIRPIN.union(shapely.box(5.9, 3.5, 6.1, 4.5))
    assert not visits(lane({"position": [6, 6], "influence": ALWAYS}, area=area), "social_force")[1]


@pytest.mark.parametrize("model", ["social_force", "default"])
def test_joiners_walk_round_a_corner_attend_and_leave(model):
    outcome, places = visits(lane({"position": [14, 8], "influence": ALWAYS, "stay": 4}), model)
    assert len(places) == 20 and not len(outcome.inside)
    assert all(shapely.Point(place).distance(shapely.Point(14, 8)) < 4 for place in places.values())


@pytest.mark.parametrize("model", ["social_force", "default"])
def test_audiences_that_fill_the_way_to_the_exit_clear_in_the_end(model):
    shows = [{"position": [x, 2], "influence": ALWAYS, "stay": 8, "stand_off": 0.5} for x in (16, 20)]
    outcome, places = visits(lane(*shows, area=shapely.box(0, 0, 20, 4), count=40), model)
    assert len(places) > 60 and not len(outcome.inside)


def test_a_long_stay_is_not_taken_for_a_stalled_run():
    scene = lane({"position": [5, 0], "influence": ALWAYS, "stay": 3600}, count=1)
    model = with_behaviours(scene, Still())
    crowd = Crowd()
    model.start(crowd, scene.world, np.random.default_rng(0))
    crowd.add([[5, 1]], desired_speed=1.2)
    for _ in range(2):
        model.velocities(crowd, scene.world)
    assert crowd["attending"][0] and crowd.desired_speed[0] == 0
    assert crowd.moves_from[0] == crowd["visit_ends"][0] > 0


def test_the_ready_scene_gathers_an_audience():
    audience = []
    run_scene(
        "busker", "social_force", duration=40, watch=lambda crowd: audience.append(crowd["attending"].sum())
    )
    assert max(audience) >= 1


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"position": [25, 2], "name": "stall"}, r"'stall'.*outside the area.*\[20.00, 2.00\]"),
        ({"position": [5, -2.9]}, "too narrow"),
        ({"position": [5, 2], "reach": 1}, "beyond the reach"),
        ({"position": [5, 2], "stay": 0}, r"attractions\[0\].stay"),
        ({"position": [5, 2], "influense": 1}, "Did you mean 'influence'"),
        ({"name": "stall"}, "position: This is missing"),
    ],
)
def test_a_faulty_attraction_is_refused_with_its_remedy(entry, message):
    with pytest.raises(InputError, match=message):
        lane(entry, area=HAIRPIN.union(shapely.box(4.9, -3, 5.1, 1)))

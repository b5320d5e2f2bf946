"""The window shoppers' rules, on small streets, and the scene key `street`."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial import KDTree

from pedcast.rollout.behaviour.street.keys import shoppers
from pedcast.rollout.behaviour.street.walkers import (
    KINDS,
    MOTIVATED,
    NO_GOAL,
    PROACTIVE,
    Surroundings,
    Walkers,
    decide,
    distance_to,
    is_valid,
    seek,
    wander,
    weigh_by_sight,
)
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.support.errors import InputError

ENDS = {"south": [[0, 0], [8, 0]], "north": [[0, 20], [8, 20]]}
SHOP = {"at": [0, 10], "attraction": "M"}


def street(**keys):
    return Scene(
        area=shapely.box(0, 0, 8, 20), exits=ENDS, street={"walkers": {"proactive": {"count": 5}}} | keys
    )


def walk(scene, duration, seed=0):
    sink = TrackCollector(1.0)
    run_scene(scene, seed=seed, duration=duration, sink=sink)
    tracks = sink.recording()
    x, y = tracks.positions.T
    table = pd.DataFrame({"id": tracks.ids, "time": tracks.frames, "x": x, "y": y, **tracks.columns})
    return table.assign(step=np.hypot(*table.groupby("id")[["x", "y"]].diff().to_numpy().T))


def amid(*others):
    return Surroundings(np.empty((0, 8)), np.array(others, float).reshape(-1, 2), 0, 0.3, 0.9)


@pytest.fixture(scope="module")
def cluttered():
    posts = [[x, y] for x in (2, 4, 6) for y in range(3, 19, 3)]
    objects = {f"post {k}": {"at": at, "radius": 0.7, "attraction": "M"} for k, at in enumerate(posts)}
    scene = street(
        walkers={kind: {"count": 20, "pace": 60} for kind in KINDS}, objects=objects, habits={"reach": 0.3}
    )
    return walk(scene, 500), posts


def test_every_step_is_30_cm_even_when_grazing_an_object(cluttered):
    steps = cluttered[0]["step"]
    assert (steps > 0).sum() > 10_000
    assert steps[steps > 0].to_numpy() == pytest.approx(0.3)


def test_nobody_enters_a_solid_object(cluttered):
    rows, posts = cluttered
    assert 0.7 < np.linalg.norm(rows[["x", "y"]].to_numpy()[:, None] - posts, axis=2).min() < 0.8


def test_nobody_comes_within_the_comfort_radius(cluttered):
    points = cluttered[0][["x", "y", "time"]].to_numpy()  # a second apart counts as a metre apart
    assert 0.9 <= KDTree(points).query(points, [2])[0].min() < 0.91


def test_leavers_are_replaced_by_their_own_kind(cluttered):
    rows = cluttered[0]
    counts = rows.value_counts(["time", "kind"])
    assert rows["id"].nunique() > 100 and counts.max() == 20 and counts.mean() > 19.9


def test_the_reactive_never_visit_and_the_motivated_once(cluttered):
    rows = cluttered[0]
    most = rows[rows["visiting"] > 0].groupby(["kind", "id"])["visiting"].nunique().groupby("kind").max()
    assert list(most.index) == [PROACTIVE, MOTIVATED] and most[MOTIVATED] == 1 and most[PROACTIVE] > 1


def test_the_seed_fixes_the_run():
    scene = street()
    assert walk(scene, 20).equals(walk(scene, 20)) and not walk(scene, 20).equals(walk(scene, 20, seed=1))


def test_a_stay_lasts_6_seconds_per_unit_of_attraction_and_is_not_repeated():
    rows = walk(street(shops={"m": SHOP, "h": {"at": [8, 10], "attraction": "H"}}), 400)
    stops = rows[rows["visiting"] > 0]
    stays = stops.groupby(["visiting", "id"])["time"].agg(["size", "max"]).query("max < 399")["size"]
    assert set(stays[1]) == {30} and set(stays[2]) == {60}
    assert np.hypot(stops["x"] - 8 * (stops["visiting"] - 1), stops["y"] - 10).between(1.2, 2).mean() > 0.9


def test_an_event_draws_people_only_while_it_lasts_and_can_be_walked_over():
    busker = {"at": [4, 10], "radius": 1, "solid": False, "attraction": "H", "start": 50, "end": 120}
    rows = walk(street(walkers={"proactive": {"count": 20}}, objects={"busker": busker}), 200)
    times = rows.loc[rows["visiting"] > 0, "time"]
    assert 50 <= times.min() < 70 and 110 < times.max() < 120
    assert np.hypot(rows["x"] - 4, rows["y"] - 10).min() < 0.5


def test_entrance_levels_divide_the_arrivals():
    scene = street(walkers={"reactive": {"count": 20}}, entrances={"south": 2, "north": 8})
    newcomers = walk(scene, 1000).groupby("id").first().query("time > 0")
    assert len(newcomers) > 150 and (newcomers["y"] > 19).mean() == pytest.approx(0.8, abs=0.08)


@pytest.mark.parametrize(("pace", "speed"), [(30, 0.25), (120, 1.0)])
def test_pace_and_step_set_the_speed(pace, speed):
    walker = {"count": 1, "pace": pace, "step": 0.5}
    rows = walk(street(walkers={"motivated": walker}, shops={"shop": SHOP}), 300)
    assert rows.loc[rows["visiting"] == 0, "step"].mean() == pytest.approx(speed, rel=0.15)


def test_a_goal_behind_a_wall_is_abandoned():
    wall = {"at": [4, 10], "size": [7.9, 0.5], "attraction": "L"}
    keys = {"walkers": {"motivated": {"count": 6}}, "habits": {"patience_per_metre": 2}}
    scene = street(**keys, shops={"shop": {"at": [0, 18], "attraction": "H"}}, objects={"wall": wall})
    people = walk(scene, 300).groupby("id").agg({"y": "max", "visiting": "max", "time": ["min", "max"]})
    south = people[(people["y", "max"] < 10) & (people["time", "min"] < 100)]
    assert len(south) and not south["visiting", "max"].any() and south["time", "max"].max() < 299


def test_a_step_towards_a_close_neighbour_is_invalid_and_one_away_is_valid():
    assert not is_valid(amid([1.1, 0]), 0.0) and is_valid(amid([1.3, 0]), 0.0)
    assert not is_valid(amid([0.4, 0]), 0.0) and is_valid(amid([0.4, 0]), math.pi)


def test_wandering_keeps_to_the_fan_unless_one_of_its_edges_is_blocked():
    rng = np.random.default_rng(0)
    free, blocked = (
        np.abs([wander(around, 0.0, math.pi / 4, 10, rng) for _ in range(200)])
        for around in (amid(), amid([0.7, 0.7]))
    )
    assert 0.7 < free.max() <= math.pi / 4 and blocked.max() > 3


def test_seeking_goes_straight_then_strays_and_rests_when_hemmed_in():
    def angle(around):
        return seek(around, 0.0, math.radians(20), 10, np.random.default_rng(0))

    assert angle(amid()) == 0 and abs(angle(amid([1, 0]))) > 0.5
    assert math.isnan(angle(amid([0.5, 0], [-0.5, 0], [0, 0.5], [0, -0.5])))


def test_the_fan_of_sight_agrees_with_plain_angles():
    centres, weights = np.random.default_rng(0).uniform(-15, 15, (500, 2)), np.ones(500)
    weigh_by_sight(weights, centres, 1.0, 2.0, 3.0, 10.0, 1.0)
    seen = (centres @ [1, 1j] - (1 + 2j)) * np.exp(-3j)
    assert weights.tolist() == ((abs(seen) <= 10) & (abs(np.angle(seen)) <= 1)).tolist()


def test_the_distance_to_each_shape_agrees_with_shapely():
    objects = {
        "disc": {"at": [2, 3], "radius": 1},
        "box": {"at": [5, 8], "size": [2, 1]},
        "ring": {"area": "POLYGON ((1 12, 7 12, 7 18, 1 18, 1 12), (3 14, 5 14, 5 16, 3 16, 3 14))"},
    }
    objects = {name: shape | {"attraction": 5, "solid": False} for name, shape in objects.items()}
    scene = street(shops={"shop": SHOP}, objects=objects)
    places = shoppers(scene.keys.street, scene.plan)._places
    points = np.random.default_rng(0).uniform(0, (8, 20), (100, 2))
    for index, place in enumerate(scene.keys.street.places.values()):
        expected = shapely.distance(place.shape, shapely.points(points))
        assert [distance_to(places, index, *point) for point in points] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("stopped", "odds"), [(0, 25 / 100), (5, 37.5 / 100), (50, 50 / 100)])
def test_a_place_is_drawn_by_attraction_squared_and_by_the_people_there(stopped, odds):
    levels = {"m": ([0, 15], "M"), "h": ([8, 15], "H"), "l": ([0, 18], "L"), "behind": ([8, 1], "H")}
    scene = street(shops={name: {"at": at, "attraction": level} for name, (at, level) in levels.items()})
    model, count, rng = shoppers(scene.keys.street, scene.plan), 3000, np.random.default_rng(0)
    walkers = Walkers(
        position=np.tile([4.0, 5.0], (count, 1)),
        target=np.zeros(count, int),
        shortest=np.zeros((count, 2)),
        kind=np.full(count, PROACTIVE),
        facing=np.full(count, math.pi / 2),
        goal=np.full(count, NO_GOAL),
        until=np.zeros(count),
        visiting=np.zeros(count, int),
        done=np.zeros((count, 4), bool),
        steps_due=np.zeros(count),
        seen=np.zeros((count, 4), bool),
        weighed=np.zeros(count),
    )
    for i in range(count):
        decide(walkers, i, model._gaits, model._places, model._rules, np.array([stopped, 0, 0, 0]), 0.0, rng)
    medium, high = np.bincount(walkers.goal)
    assert medium / high == pytest.approx(odds, rel=0.12)


@pytest.mark.parametrize(("scores", "level"), [((0, 5, 0, 0), 0), ((10, 5, 0, 0), 5), ((10, 10, 5, 5), 10)])
def test_a_rating_is_rounded_to_a_level(scores, level):
    rating = dict(zip(("gathering", "placement", "performances", "sign"), scores, strict=True))
    assert street(shops={"new": SHOP | {"attraction": rating}}).keys.street.shops["new"].attraction == level


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"walkers": {}}, "walkers: There are none"),
        ({"walkers": {"proactive": {"count": 500}}}, "cannot keep their distance"),
        ({"walkers": {"proactiv": {"count": 5}}}, "Did you mean 'proactive'"),
        ({"shops": {"far": SHOP | {"at": [-9, 10]}}}, "shops.far: It is out of reach"),
        ({"shops": {"odd": SHOP | {"attraction": "XL"}}}, "'XL' is no level"),
        ({"shops": {"odd": SHOP | {"attraction": 11}}}, "shops.odd.attraction"),
        ({"shops": {"odd": SHOP | {"attraction": {"sign": 5}}}}, "gathering: This is missing"),
        ({"shops": {"odd": SHOP | {"start": 9, "end": 3}}}, "not after its 'start'"),
        ({"objects": {"odd": SHOP}}, "Give its shape"),
        ({"shops": {"twin": SHOP}, "objects": {"twin": SHOP | {"radius": 1}}}, "A shop has this name too"),
        ({"entrances": {"east": "H"}}, "Choose from: south, north"),
        ({"entrances": {"south": "L"}}, "None has a level above zero"),
    ],
)
def test_a_faulty_street_is_refused_with_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        street(**keys)

"""The attention layer: its chain, its slowing, the scene key `stores`, and the corridor inflow."""

import json

import numpy as np
import pytest
import shapely
from scipy import stats
from shapely.affinity import rotate

import pedcast
from pedcast.rollout.behaviour import stores
from pedcast.rollout.behaviour.attention import Attention, Chain, Gaze, Transition, build
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.registry import load_model
from pedcast.rollout.simulation import sources_of, with_behaviours
from pedcast.scene import Scene
from pedcast.scene.corridor_profile import CorridorProfile
from pedcast.support.errors import InputError

EAST = {"entrance": [(2.7, -2.1), (2.7, 2.1)]}
WEST = {"entrance": [(-2.7, -2.1), (-2.7, 2.1)]}
NORTH, SOUTH = [(-2.7, 8), (2.7, 8)], [(-2.7, -8), (2.7, -8)]
ALWAYS = Chain(start=Transition(intercept=50), keep=Transition(intercept=50))


def corridor(*shops, count=20, **keys):
    source = {"line": SOUTH, "rate": 1, "count": count, "exit": "north", "profile": {}}
    plain = {"area": shapely.box(-2.7, -8, 2.7, 8), "exits": {"north": NORTH, "south": SOUTH}}
    return Scene(**(plain | {"sources": [source], "stores": list(shops)} | keys))


class Still:
    def __init__(self, dt):
        self.dt = dt

    def start(self, crowd, world, rng):
        pass

    def velocities(self, crowd, world):
        return np.zeros((len(crowd), 2))


def held(scene, position, *, velocity=(0, 1.3), store=0, gaze=None, dt=1 / 6, steps=1, count=20_000):
    """Many copies of one walker, after some steps in which they keep their place and velocity."""
    crowd, model = Crowd(), with_behaviours(scene, Attention(Still(dt), gaze=gaze))
    model.start(crowd, scene.world, np.random.default_rng(0))
    crowd.add(np.tile(position, (count, 1)), velocity=velocity, store=store)
    for step in range(steps):
        crowd.time, crowd.desired_speed = step * dt, 1.3
        model.velocities(crowd, scene.world)
    return crowd


@pytest.mark.parametrize(
    ("y", "store", "chance"), [(-2, 0, 0.484), (-2, 1, 0.942), (2, 0, 0.003), (2, 1, 0.547)]
)
def test_looks_start_and_go_on_with_the_reference_chances(y, store, chance):
    share = held(corridor(EAST), (1.5, y), store=store)["looking"].mean()
    assert share == pytest.approx(chance, abs=0.0005 + 3 * np.sqrt(chance * (1 - chance) / 20_000))


@pytest.mark.parametrize("dt", [1 / 60, 1 / 8, 1 / 2])
def test_the_chain_ticks_six_times_a_second_whatever_the_step(dt):
    one_in_ten = Chain(start=Transition(intercept=np.log(1 / 9)), keep=Transition(intercept=50))
    crowd = held(corridor(EAST), (1.5, -2), gaze=Gaze(chain=one_in_ten), dt=dt, steps=round(1 / dt))
    assert crowd["looking"].mean() == pytest.approx(1 - 0.9**6, abs=0.012)


@pytest.mark.parametrize(("comfort", "speed"), [(0.1, 1.3 * 0.1 / 0.203), (0.3, 1.3)])
def test_a_looker_slows_only_if_the_display_turns_too_fast(comfort, speed):
    gaze = Gaze(chain=ALWAYS, comfort_mean=comfort, comfort_sd=0)
    crowd = held(corridor(EAST), (1.5, -2), gaze=gaze, count=1)
    assert crowd.desired_speed[0] == pytest.approx(speed, abs=0.003)


def test_those_who_do_not_look_keep_their_speed():
    crowd = held(corridor(EAST), (1.5, -2))
    assert (crowd.desired_speed[~crowd["looking"]] == 1.3).all()
    assert crowd.desired_speed[crowd["looking"]].mean() < 1.2


def test_nobody_looks_at_an_entrance_that_is_small_hidden_or_seen_from_behind():
    def looks(scene, position):
        return held(scene, position, store=1, gaze=Gaze(chain=ALWAYS), count=1)["looking"][0]

    assert looks(corridor(EAST), (-1, 0))
    assert not looks(corridor(EAST), (2, -7))  # it spans 0.07 rad
    kiosk = [shapely.box(0, -1, 0.5, 1)]
    assert not looks(corridor(EAST, obstacles=kiosk), (-1, 0))
    on_kiosk = corridor({"entrance": [(0, -1), (0, 1)]}, obstacles=kiosk)
    assert looks(on_kiosk, (-1, 0)) and not looks(on_kiosk, (1.5, 0))


@pytest.mark.parametrize(("degrees", "order"), [(0, -1), (90, 1), (37, -1), (200, 1)])
def test_a_store_acts_alike_in_any_orientation(degrees, order):
    def turned(points):
        return shapely.get_coordinates(rotate(shapely.MultiPoint(points), degrees, origin=(0, 0))).tolist()

    scene = Scene(
        area=rotate(shapely.box(-2.7, -8, 2.7, 8), degrees, origin=(0, 0)),
        exits={"north": turned(NORTH)},
        stores=[{"entrance": turned(EAST["entrance"])[::order]}],
    )
    position, velocity = turned([(1.5, -2), (0, 1.3)])
    found, expected = held(scene, position, velocity=velocity), held(corridor(EAST), (1.5, -2))
    np.testing.assert_allclose(found.desired_speed, expected.desired_speed, atol=1e-3)


def test_between_two_stores_a_walker_chooses_in_proportion_to_their_chances():
    east, west = (held(corridor(shop), (1.5, -2))["looking"].mean() for shop in (EAST, WEST))
    chosen = held(corridor(EAST, WEST), (1.5, -2))["store"]
    assert (chosen > 0).mean() == pytest.approx(1 - (1 - east) * (1 - west), abs=0.015)
    assert (chosen[chosen > 0] == 2).mean() == pytest.approx(west / (east + west), abs=0.015)


def test_a_looker_does_not_jump_to_another_store():
    assert set(held(corridor(EAST, WEST), (1.5, -2), store=2)["store"]) == {0, 2}


@pytest.mark.parametrize(
    ("entrance", "message"),
    [
        ([(1, -2), (1, 2)], "on no wall"),
        ([(2.7, 6), (2.7, 10)], "on no wall"),
        (NORTH, "on the exit 'north'"),
    ],
)
def test_a_store_that_is_on_no_wall_is_refused(entrance, message):
    with pytest.raises(InputError, match=f"store 'bakery'.* is {message}"):
        corridor(EAST, {"name": "bakery", "entrance": entrance})


@pytest.mark.parametrize("locomotion", ["default", "social_force", "attention"])
def test_a_store_slows_the_walkers_of_any_locomotion_model(locomotion):
    shop = EAST | {"display_depth": 0.5}
    plain, tempted = (pedcast.simulate(corridor(*shops), model=locomotion) for shops in ([], [shop]))
    assert "looking" not in plain.tracks.columns
    assert list(tempted.tracks.columns) == ["looking"] and tempted.tracks.columns["looking"].any()
    assert tempted.summary["people"]["left"] == 20
    assert tempted.summary["travel_time"]["mean"] > plain.summary["travel_time"]["mean"] + 0.2


def test_without_a_store_the_model_is_its_locomotion_model():
    model = load_model("attention")
    layered, bare = (pedcast.simulate(corridor(count=6), model=m).tracks for m in (model, model.locomotion))
    np.testing.assert_array_equal(layered.positions, bare.positions)
    assert "no store" in model.table_note and not with_behaviours(corridor(EAST), model).table_note


def test_the_output_says_who_looks_at_which_store(tmp_path):
    pedcast.simulate(corridor(EAST, WEST), model="attention", out=tmp_path, report=False)
    columns = pedcast.load(tmp_path / "trajectories.txt").columns
    assert set(columns["store"]) == {0, 1, 2}
    np.testing.assert_array_equal(columns["looking"], columns["store"] > 0)


def test_a_scene_gives_its_stores_to_the_chain_of_a_model_file(tmp_path):
    parameters = {"locomotion": "johansson", "forces": {"radius": 0.2}, "chain": ALWAYS.model_dump()}
    path = tmp_path / "model.json"
    path.write_text(json.dumps({"format_version": 1, "model": "attention", "parameters": parameters}))
    scene = corridor(EAST)
    model = with_behaviours(scene, load_model(path))
    assert model.gaze.chain == ALWAYS and model.locomotion.law.radius == 0.2
    np.testing.assert_array_equal(model.stores, stores.locate(scene.keys.stores, scene.layout))


@pytest.mark.parametrize(
    ("parameters", "key"),
    [
        ({"locomotion": "helbing"}, "parameters.locomotion"),
        ({"forces": {"radius": -1}}, "parameters.forces.radius"),
        ({"chain": {"start": {"intercept": float("nan")}}}, "parameters.chain.start.intercept"),
    ],
)
def test_bad_parameters_are_refused_by_their_key(parameters, key):
    with pytest.raises(InputError, match=key):
        build(**parameters)


def test_drawn_places_and_paces_have_the_reference_statistics():
    shares, paces = CorridorProfile().draw(100_000, np.random.default_rng(0))
    assert 5.4 * shares.mean() == pytest.approx(1.58, abs=0.02)
    assert (shares > 0.5).mean() == pytest.approx(0.072, abs=0.005)
    assert paces.mean() == pytest.approx((1.39 - 0.013 * (5.4 * shares - 2.7) ** 2).mean(), abs=0.005)
    assert paces.std() == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize(
    ("line", "to", "right"), [(SOUTH, "north", 1), (SOUTH[::-1], "north", 1), (NORTH, "south", -1)]
)
def test_arrivals_are_random_and_keep_right(line, to, right):
    scene = corridor(sources=[{"line": line, "rate": 0.2, "count": 400, "exit": to, "profile": {}}])
    (source,), crowd, arrivals = sources_of(scene, np.random.default_rng(0)), Crowd(), []
    while source.waiting:
        crowd.time += 0.1
        source.admit(crowd, scene.world, 0.1)
        arrivals += [(crowd.time, x) for x in crowd.position[:, 0]]
        crowd.remove(np.ones(len(crowd), bool))
    times, x = np.array(arrivals).T
    assert stats.kstest(np.diff(times), "expon", (0, 5)).pvalue > 0.01
    assert (2.7 - right * x).mean() == pytest.approx(1.58, abs=0.12)

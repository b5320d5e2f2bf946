"""Floors, links, doors, places and the choice of route, against times worked out by hand."""

import math
from copy import deepcopy

import numpy as np
import pytest
import shapely
from shapely import Point, box

import pedcast
from pedcast.analysis.density import DensityMeter
from pedcast.analysis.flow import steady_flow
from pedcast.evaluation.random_buildings import find_faults, try_building
from pedcast.rollout.loop import run
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.studies.validation.set_ups import tower

pytestmark = pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")

TWO_FLOORS = {
    "floors": {"ground": {"area": box(15, 0, 25, 8)}, "first": {"area": box(0, 0, 10, 8), "elevation": 3}},
    "links": {
        "east": {
            "from": {"floor": "first", "line": [(10, 3), (10, 4.5)]},
            "to": {"floor": "ground", "line": [(15, 3), (15, 4.5)]},
        }
    },
    "exits": {"main": {"floor": "ground", "line": [(25, 3), (25, 5)]}},
    "sources": [{"floor": "first", "area": box(0, 0, 8, 8), "count": 100}],
}
ALONE = {"floor": "first", "area": Point(5, 3.75).buffer(0.01), "count": 1, "pace": 1.0, "pace_down": 0.5}


def building(**changes):
    """`links__east__kind="ramp"` sets a key within."""
    keys = deepcopy(TWO_FLOORS)
    for path, value in changes.items():
        *parents, last = path.split("__")
        place = keys
        for parent in parents:
            place = place[parent]
        place[last] = value
    return Scene(**keys)


def hall(count=150, source=None, **keys):
    keys.setdefault("exits", {"near": [(12, 4), (12, 5)], "far": [(12, 9), (12, 10)]})
    return Scene(
        area=box(0, 0, 12, 10), sources=[{"area": box(0, 0, 8, 6), "count": count, **(source or {})}], **keys
    )


@pytest.mark.parametrize("model", ["default", "first_release", "social_force", "entry_speed", "ivid"])
def test_every_model_walks_down_a_stair_and_nobody_is_lost(model):
    scene, loaded = building(sources=[{**TWO_FLOORS["sources"][0], "count": 20}]), pedcast.load_model(model)
    sink = TrackCollector(1 / loaded.dt)
    outcome = run_scene(scene, loaded, sink=sink, duration=200)
    assert not any(find_faults(scene, sink.recording(), outcome))


@pytest.mark.parametrize(
    ("link", "seconds"), [({}, 5 / 0.5), ({"kind": "escalator", "speed": 0.65}, math.hypot(5, 3) / 0.65)]
)
def test_one_person_takes_the_time_of_the_level_and_of_the_link(link, seconds):
    scene = building(sources=[ALONE], **{f"links__east__{key}": value for key, value in link.items()})
    tracks = (result := pedcast.simulate(scene)).tracks
    assert result.summary["clearance_time"] == pytest.approx(15 + seconds, abs=1.2)
    assert tracks.columns["z"] == pytest.approx(np.interp(tracks.positions[:, 0], (10, 15), (3, 0)), abs=0.02)


def test_a_stair_carries_the_handbooks_flow_and_the_result_names_every_floor(tmp_path):
    summary = pedcast.simulate(building(), out=tmp_path).summary
    assert summary["links"]["east"]["flow"] == pytest.approx(1.01 * (1.5 - 0.3), rel=0.1)
    assert summary["floors"]["first"]["emptied"] < summary["floors"]["ground"]["emptied"]
    assert summary["jams"][0]["near"] == "east" and summary["jams"][0]["floor"] == "first"
    assert set(pedcast.load(tmp_path / "trajectories.txt").columns) == {"z", "floor"}
    assert "come from handbooks" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "links.csv").read_text().splitlines()[1].startswith("east,stair,first,ground,1.5,100")


def test_a_full_stair_holds_back_the_floor_above():
    scene = building(
        floors__ground={"area": box(15, 3, 16, 4.5)},
        exits__main={"floor": "ground", "line": [(16, 3), (16, 4.5)], "opens": 100},
    )
    inside = run_scene(scene, duration=90).last_floors
    assert 20 < (inside != 1).sum() < 7 * (5 + 1) * 1.5


def test_with_quickest_a_second_exit_is_used_and_with_nearest_the_report_says_that_it_was_idle():
    nearest, quickest = (pedcast.simulate(hall(routing=routing)) for routing in ("nearest", "quickest"))
    assert nearest.summary["idle_exit"]["idle"] == "far" and "stands idle" in str(nearest)
    assert 50 < quickest.summary["exits"]["far"]["count"] < 80
    assert quickest.summary["clearance_time"] < 0.65 * nearest.summary["clearance_time"]


@pytest.mark.parametrize("seed", range(4))
def test_nobody_swings_between_two_exits(seed):
    """An exit that was given up is taken again only by someone who passes within 2 m, and then kept."""
    last, choices = np.full(151, -1), np.zeros(151, int)
    scene = hall(routing="quickest")

    def watch(crowd):
        has_changed = crowd.target != last[crowd.id]
        choices[crowd.id] += has_changed
        last[crowd.id] = crowd.target
        for row in np.flatnonzero(has_changed & (choices[crowd.id] == 3)):
            line = shapely.LineString(scene.plan.exits[crowd.target[row]].reshape(2, 2))
            assert line.distance(shapely.Point(crowd.position[row])) < 2.2  # a step has been taken since

    run_scene(scene, watch=watch, seed=seed)
    assert choices.max() <= 3 and (choices == 3).sum() <= 1


def test_people_go_elsewhere_when_an_exit_closes_and_wait_for_one_that_opens():
    exits = {
        "near": {"line": [(12, 4), (12, 5)], "closes": 15},
        "far": {"line": [(12, 9), (12, 10)], "opens": 40},
    }
    near, far = pedcast.simulate(hall(60, exits=exits)).summary["exits"].values()
    assert near["last"] <= 15.2 and far["first"] >= 40 and near["count"] + far["count"] == 60


@pytest.mark.parametrize(
    ("keys", "flow"),
    [
        ({"door_flow": "design", "exits": {"door": [(12, 4), (12, 5.2)]}}, 1.3 * 0.9),
        ({"exits": {"door": {"line": [(12, 4), (12, 5.2)], "max_flow": 0.7}}}, 0.7),
        ({"doors": {"inner": {"line": [(9, 0), (9, 10)], "max_flow": 0.7}}}, 0.7),
        ({"places": {"gates": {"kind": "gates", "line": [(9, 0), (9, 10)], "count": 3, "service": 3}}}, 1.0),
    ],
    ids=["design", "exit", "door", "gates"],
)
def test_a_limit_on_flow_is_kept_and_reached(keys, flow):
    assert 0.88 * flow < steady_flow(run_scene(hall(80, **keys)).left) < 1.04 * flow


def test_a_one_way_door_sends_people_round():
    def takes(way):
        doors = {"short": {"line": [(9, 0), (9, 3)], "one_way": way}, "long": [(9, 8), (9, 10)]}
        scene = hall(10, {"area": box(0, 0, 8, 2)}, obstacles=[box(8.9, 3, 9.1, 8)], doors=doors)
        return pedcast.simulate(scene).summary["doors"]["short"]["count"]

    assert (takes("left_to_right"), takes("right_to_left")) == (10, 0)


def test_a_counter_serves_in_turn_and_a_waiting_area_holds_until_its_time():
    places = {
        "desk": {"kind": "counter", "at": (6, 10), "servers": 2, "service": 6},
        "bench": {"kind": "wait", "area": box(9, 0, 12, 3), "until": 70},
    }
    summary = pedcast.simulate(hall(12, {"journey": ["desk", "bench"]}, places=places)).summary
    desk, bench = summary["places"].values()
    assert desk["count"] == 12 and desk["last"] - desk["first"] == pytest.approx(30, abs=4)
    assert desk["longest_queue"] >= 6
    assert bench["first"] == bench["last"] == pytest.approx(70, abs=0.2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"links__east__to": {"floor": "ground", "line": [(17, 3), (17, 4.5)]}},
            "links.east.*does not lie on",
        ),
        (
            {"links__east__to": {"floor": "cellar", "line": [(15, 3), (15, 4.5)]}},
            "links.east.*no floor 'cellar'",
        ),
        ({"links__east__to": {"floor": "ground", "line": [(15, 3), (15, 5)]}}, "links.east.*Make them equal"),
        ({"floors__first__elevation": 30}, "links.east.*slope of 81°"),
        ({"links": {}}, "floors.first.*no way out"),
        ({"sources": [ALONE | {"journey": ["desk"]}]}, r"sources\[0\].*no place, door or link 'desk'"),
        (
            {
                "links__east__one_way": True,
                "places": {"desk": {"kind": "waypoint", "floor": "first", "at": (2, 2)}},
                "sources": [{"floor": "ground", "area": box(16, 0, 20, 8), "count": 5, "journey": ["desk"]}],
            },
            r"sources\[0\].*desk",
        ),
    ],
)
def test_what_cannot_be_walked_is_refused_at_load_by_name(changes, message):
    with pytest.raises(pedcast.InputError, match=message):
        building(**changes)


@pytest.mark.parametrize("seed", range(6))
def test_in_a_random_building_nobody_is_stuck_lost_doubled_or_through_a_wall(seed):
    assert not any(try_building(pedcast.load_model(), seed).faults)


def test_those_checks_find_a_jump_and_a_lost_person():
    scene, tracks, outcome, _ = try_building(pedcast.load_model("entry_speed"), 0)
    tracks.positions[5] += 40
    faults = find_faults(scene, tracks.select(tracks.ids != tracks.ids[-1]), outcome)
    assert faults.jumps and faults.through_walls and faults.lost


@pytest.mark.parametrize("name", ["office_tower", "metro_station", "lecture_hall"])
def test_the_ready_buildings_clear(name):
    outcome = run_scene(name)
    assert len(outcome.inside) + outcome.never_entered == 0


def test_threads_change_nothing_in_a_building():
    scene = building(
        floors__first__area=box(-20, 0, 10, 8),
        sources=[{"floor": "first", "area": box(-20, 0, 8, 8), "count": 600}],
    )
    one, two = (run_scene(scene, duration=10, threads=threads).last_positions for threads in (1, 2))
    np.testing.assert_array_equal(one, two)


def test_someone_pressed_against_the_wrong_flight_gets_round_its_handrail():
    spots = np.array([(-2.196, 0.21), (-2.06, 0.47), (-2.1, 1.02), (-1.9, 0.73), (-1.76, 1), (-2.196, 0.74)])

    class Pressed:
        waiting = 1

        def admit(self, crowd, world, dt):
            if self.waiting:
                crowd.add(spots + world.surfaces[7].shift, exit=0, pace=1.47)
            self.waiting = 0

    world, rng = tower(9, 1).world, np.random.default_rng(0)
    assert (
        run(pedcast.load_model("default"), world, [Pressed()], rng=rng, until=0.75).last_positions[0, 1] < 0
    )


def test_the_floor_under_each_density_square_is_that_of_shapely_on_floors_and_stairs_alike():
    meter = DensityMeter((plan := building().world.plan), 8)
    x, y = meter.centres(np.arange(len(meter._cells.floor))).T
    inside = shapely.contains_xy(plan.area, x, y)
    squares = shapely.box(x - 1, y - 1, x + 1, y + 1)[inside]
    assert meter._cells.floor[inside] == pytest.approx(
        shapely.area(shapely.intersection(plan.area, squares)), abs=0.06
    )

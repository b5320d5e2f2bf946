"""Faults that users of other simulators report. That of a forecast's inputs is in tests/cli."""

import re

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree
from shapely import box

from pedcast.analysis.wall_crossings import wall_crossings
from pedcast.data.clipping import clip
from pedcast.data.recording import Recording
from pedcast.evaluation.random_plans import try_plan
from pedcast.rollout.locomotion.entry_speed import EntrySpeed
from pedcast.rollout.registry import load_model
from pedcast.rollout.simulation import PATIENCE, run_scene
from pedcast.rollout.sources.replay import entry_velocities
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.support.errors import InputError, PedcastWarning

ROOM = box(0, 0, 10, 8)
DOOR = {"door": [(10, 3.4), (10, 4.6)]}


@pytest.fixture(scope="module", params=["default", "social_force"])
def model(request):
    return load_model(request.param)


def room(*sources, exits=DOOR, **keys):
    return Scene(area=ROOM, exits=exits, sources=sources, **keys)


def tracks_of(scene, model, **options):
    sink = TrackCollector(1 / model.dt)
    outcome = run_scene(scene, model, sink=sink, **options)
    return sink.recording(), outcome


def test_a_velocity_never_takes_a_row_of_another_person():
    ids, frames = np.array([1, 1, 1, 2, 3, 3]), np.arange(6)
    positions = np.column_stack([100 * ids + frames / 16, np.zeros(6)])
    velocities = entry_velocities(Recording.from_rows(ids, frames, positions, fps=16))
    assert velocities[:, 0] == pytest.approx([1, 0, 1])


def test_speed_is_continuous_across_a_junction(model):
    scene = Scene(
        modules={
            "a": {"shape": "corridor", "width": 2},
            "b": {"shape": "corner", "width": 2},
            "c": {"shape": "corridor", "width": 2},
        },
        junctions=[("a", "b"), ("b", "c")],
        sources=[{"entrance": "a", "count": 1, "pace": 1.3}],
    )
    tracks, _ = tracks_of(scene, model)
    speeds = np.hypot(*np.diff(tracks.positions, axis=0).T) * tracks.fps
    for module in scene.world.modules[:2]:
        seam = shapely.LineString(module.plan.exits.reshape(2, 2))
        near = speeds[shapely.dwithin(seam, shapely.points(tracks.positions[1:]), 1)]
        assert near == pytest.approx(1.3, abs=0.1)
        assert np.abs(np.diff(near)).max() < 0.05


def test_all_get_round_a_corner_and_a_tiny_shift_of_the_exit_changes_little(model):
    def clearance(shift):
        exits = {"door": [(10, 0.5 + shift), (10, 1.7 + shift)]}
        scene = room({"area": box(1, 0, 4, 4), "count": 20}, exits=exits, obstacles=["LINESTRING (5 0, 5 6)"])
        return run_scene(scene, model, duration=90).left.max()

    assert clearance(1e-4) == pytest.approx(clearance(0), rel=0.1)


def test_a_time_limit_ends_a_run_and_tells_who_is_left_and_where(model):
    tracks, outcome = tracks_of(room({"area": box(0, 0, 3, 8), "count": 10}), model, duration=2)
    assert (outcome.end_time, outcome.inside.tolist()) == (2, list(range(1, 11)))
    assert outcome.last_positions == pytest.approx(tracks.positions[tracks.offsets[1:] - 1])


def test_a_run_with_no_time_limit_ends_once_nobody_gets_further():
    class Frozen(EntrySpeed):
        dt = 2.0

        def velocities(self, crowd, world):
            return np.zeros((len(crowd), 2))

    outcome = run_scene(room({"area": ROOM, "count": 3}), Frozen())
    assert len(outcome.inside) == 3
    assert outcome.end_time <= 2 * PATIENCE


def test_a_long_delay_is_not_taken_for_being_stuck():
    model = EntrySpeed()
    model.dt = 1.0
    assert run_scene(room({"area": ROOM, "count": 1, "delay": 3 * PATIENCE}), model).left[0] > 3 * PATIENCE


def test_a_dense_jam_pushes_nobody_through_a_wall(model):
    obstacles = [box(8, -1, 8.02, 3.6), box(8, 4.4, 8.02, 9), shapely.Point(7, 4).buffer(0.1)]
    scene = room({"area": box(4, 0, 8, 8), "count": 180, "pace": 2.5}, obstacles=obstacles)
    tracks, _ = tracks_of(scene, model, duration=8)
    assert len(wall_crossings(tracks, scene.plan.area)) == 0
    assert len(wall_crossings(tracks, scene.plan.area.difference(box(8, 0, 8.001, 8)))) > 0


def test_people_do_not_sense_each_other_through_a_thin_wall(model):
    def walk(*others):
        walker = {"line": [(1, 4.24), (1, 4.25)], "count": 1, "pace": 1.2}
        scene = room(walker, *others, exits={"end": [(10, 0), (10, 8)]}, obstacles=[box(-1, 3.98, 9.5, 4)])
        tracks, _ = tracks_of(scene, model, duration=3)
        return tracks.positions[tracks.ids == 1]

    def bystanders(y):
        return {"line": [(2, y), (5, y)], "count": 4, "delay": 99, "start": 0.2}

    assert walk(bystanders(3.75)) == pytest.approx(walk(), abs=1e-4)
    assert walk(bystanders(4.7)) != pytest.approx(walk(), abs=1e-2)


def test_entry_waits_for_room(model):
    crowded = {"area": box(4, 3, 6, 5), "count": 20}
    one_spot = {"line": [(1, 4), (1, 4.01)], "count": 3, "rate": 100}
    tracks, outcome = tracks_of(room(crowded, crowded, one_spot, one_spot), model, duration=90)
    assert np.isfinite(outcome.left).sum() == 46
    assert (outcome.entered > 0.2).sum() > 5
    for first in tracks.offsets[:-1]:
        present = tracks.positions[tracks.frames == tracks.frames[first]]
        assert KDTree(present).query(tracks.positions[first], 2)[0][1] > 0.379


def test_a_start_area_that_is_too_small_is_refused_with_the_count_that_fits():
    with pytest.raises(InputError, match=r"sources\[0\]: .*room for \d+ people, not 100") as refusal:
        room({"area": box(0, 0, 3, 3), "count": 100})
    fits = int(re.search(r"room for (\d+)", str(refusal.value))[1])
    assert (
        len(run_scene(room({"area": box(0, 0, 3, 3), "count": fits}), "entry_speed", duration=0).ids) == fits
    )
    with pytest.raises(InputError, match="room for"):
        room({"area": box(0, 0, 3, 3), "count": fits + 1})


@pytest.mark.parametrize(
    ("obstacle", "covered"),
    [
        (box(2, 0, 3, 2), 2),
        (box(2, -1, 3, 2), 2),
        (box(-1, -1, 1, 1), 1),
        (shapely.Polygon([(5, 0), (6, 2), (4, 2)]), 2),
    ],
)
def test_an_obstacle_that_touches_or_crosses_the_outline_is_cut_out(obstacle, covered):
    as_hole = shapely.Polygon(ROOM.exterior, [obstacle.exterior]).wkt
    for scene in (room(obstacles=[obstacle]), Scene(area=as_hole, exits=DOOR)):
        assert scene.plan.area.is_valid
        assert scene.plan.area.area == pytest.approx(80 - covered)


WALL, NEARLY_A_WALL = box(5, -1, 5.1, 9), box(5, -1, 5.1, 7.8)
WEST = {"name": "west wing", "area": box(0, 0, 4, 8), "count": 5}
EAST = {"area": box(6, 0, 9, 8), "count": 5}
BOTH_ENDS = DOOR | {"back": [(0, 1), (0, 2)]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sources": [WEST | {"area": box(20, 0, 24, 4)}]}, "'west wing'.*outside the area"),
        ({"sources": [{"line": [(-1, 0), (-1, 4)], "count": 1}]}, r"sources\[0\].*outside the area"),
        ({"exits": {"gate": [(12, 3), (12, 4)]}}, "'gate'.*does not lie on the outline"),
        ({"obstacles": [box(9, 3, 11, 5)]}, "'door'.*does not lie on the outline"),
        *(
            (keys | {"obstacles": [wall]}, message)
            for wall in (WALL, NEARLY_A_WALL)
            for keys, message in [
                ({"sources": [WEST]}, "'west wing'.*cut off"),
                ({"sources": [WEST | {"area": ROOM}]}, "'west wing'.*cut off"),
                ({"sources": [{"line": [(0, 1), (0, 3)], "count": 1}]}, r"sources\[0\].*cut off"),
                ({"sources": [EAST], "exits": BOTH_ENDS}, "exits.*cut off"),
            ]
        ),
    ],
)
def test_a_source_or_exit_that_is_outside_or_cut_off_is_refused_at_load(keys, message):
    with pytest.raises(InputError, match=message):
        Scene(**{"area": ROOM, "exits": DOOR} | keys)


def test_recorded_points_just_outside_the_walls_are_moved_inside_and_counted():
    positions = np.column_stack([np.linspace(1, 3, 20), np.full(20, 0.05)])
    positions[5:8, 1] = -0.04
    with pytest.warns(PedcastWarning, match=r"\b3\b"):
        clipped = clip(Recording.from_rows(np.ones(20), np.arange(20), positions, fps=16), room().plan)
    assert shapely.contains_xy(ROOM, *clipped.recording.positions.T).sum() == 20


def test_the_seed_sets_the_result_and_threads_do_not(model):
    area = box(0, 0, 20, 20)
    scene = Scene(area=area, exits={"door": [(20, 8), (20, 12)]}, sources=[{"area": area, "count": 800}])
    one, three, other = (
        run_scene(scene, model, seed=seed, threads=threads, duration=1.5).last_positions
        for seed, threads in [(0, 1), (0, 3), (1, 1)]
    )
    assert (one == three).all()
    assert not (one == other).any()


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 432])  # the last has a stub of wall that can wedge a body
def test_in_a_random_plan_nobody_is_stuck_and_nobody_crosses_a_wall(model, seed):
    trial = try_plan(model, seed)
    assert (trial.stuck, len(trial.crossings)) == (0, 0)

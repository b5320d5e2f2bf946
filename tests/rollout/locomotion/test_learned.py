"""The shipped default model and its guards."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from shapely import Point, box

from pedcast.analysis.flow import steady_flow
from pedcast.analysis.lanes import lane_order
from pedcast.data.datasets.catalogue import find_runs
from pedcast.data.recording import Recording
from pedcast.evaluation.capacity import MEASURED_FLOWS, cold_start_flow
from pedcast.evaluation.cases import case_of, score_model
from pedcast.evaluation.orientation import transformed
from pedcast.features.neighbours import find_neighbours, grid_people
from pedcast.geometry import shapes
from pedcast.geometry.plan import Plan
from pedcast.networks.model_file import read_model
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.guards.bodies import CONTACTS, find_contacts, keep_apart
from pedcast.rollout.locomotion.guards.pace import headways
from pedcast.rollout.locomotion.guards.sidesteps import fan_out, sidestep
from pedcast.rollout.locomotion.leavers import Leavers
from pedcast.rollout.locomotion.trained import as_model
from pedcast.rollout.loop import run
from pedcast.rollout.registry import WEIGHTS, load_model, model_path
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.tracks import TrackCollector
from pedcast.routing.routes import unit
from pedcast.routing.world import World
from pedcast.scene import Scene
from pedcast.studies.validation.set_ups import endless_corridor, wide_way
from pedcast.training.capacity import with_walking


@pytest.fixture(scope="module")
def model():
    return load_model("default")


@pytest.fixture(params=range(3))
def packed(request):
    rng = np.random.default_rng(request.param)
    positions = rng.uniform((-1.5, -3), (1.5, -1), (40, 2))
    walls = World(shapes.bottleneck(1.0)).walls()
    return rng, positions, find_neighbours(grid_people(positions), walls, positions, slice(0, 40), 4.0)


def test_the_headway_is_the_least_elliptical_gap_to_someone_who_goes_first(packed):
    rng, positions, neighbours = packed
    heading, distance, moving = unit(rng.normal(size=(40, 2))), rng.random(40), rng.random(40) < 0.8
    found = headways(neighbours, 0, heading, distance, np.zeros(40, int), moving * 1.0, 1.5)
    for i, (cos, sin) in enumerate(heading):
        x, y = np.array([[cos, sin], [-sin, cos]]) @ (positions - positions[i]).T
        before = (x > 0) & (distance < distance[i]) & moving
        assert found[i] == pytest.approx(np.hypot(x, 1.5 * y)[before].min(initial=np.inf))


def test_overlaps_with_the_nearest_few_are_shared_unless_one_is_fixed(packed):
    rng, positions, neighbours = packed
    velocities, fixed = rng.normal(0, 0.3, (40, 2)), rng.random(40) < 0.2
    contacts, found = (np.empty((40, CONTACTS), int), np.empty((40, CONTACTS, 2))), np.empty((40, 2))
    find_contacts(neighbours, *contacts)
    keep_apart(velocities, fixed, *contacts, 0, found, 0.3, 0.125)
    ends = positions + 0.125 * velocities
    for i in range(40):
        nearest = np.argsort(np.hypot(*(positions - positions[i]).T))[1 : 1 + CONTACTS]
        away = ends[i] - ends[nearest]
        overlap = np.maximum(0.3 - np.hypot(*away.T), 0) * np.where(fixed[nearest], 1, 0.5) * ~fixed[i]
        assert found[i] == pytest.approx(velocities[i] + overlap @ unit(away) / 0.125)
    assert not np.allclose(found, velocities)


def test_only_those_who_are_held_up_in_a_cold_start_drift_to_the_emptier_side(packed):
    rng, positions, neighbours = packed
    heading, speeds = unit(rng.normal(size=(40, 2))), rng.uniform(0, 1.5, 40)
    entry_speeds, found = np.where(rng.random(40) < 0.2, 1, np.nan), speeds[:, None] * heading
    sidestep(found, neighbours, heading, np.ones(40), entry_speeds, 0.3)
    for i, (cos, sin) in enumerate(heading):
        offsets, left = positions - positions[i], np.array([-sin, cos])
        push = -np.maximum(1 - (offsets**2).sum(axis=1) / 0.64, 0) @ (offsets @ left) / 0.4
        drift = 0.3 * max(1 - speeds[i], 0) * np.clip(push, -1, 1) * np.isnan(entry_speeds[i])
        assert found[i] == pytest.approx(speeds[i] * heading[i] + drift * left)


def test_those_who_are_held_up_in_a_cold_start_fan_out_to_the_thinner_side_unless_a_wall_is_there():
    walls = World(Plan.of(box(-5, -5, 5, 5), {"end": [(5, -1), (5, 1)]})).walls()
    positions = np.column_stack([np.zeros(6), [0, 0, 0, 0, 4.1, 4.5]])
    crowding = np.zeros((6, 4, 3, 3), np.float32)
    crowding[:, 1:, 0, 0] = [[1], [5], [1], [1], [1], [1]]  # persons/m² on the right
    crowding[:, 0, 2, 0] = 9  # behind, where it does not count
    found, entry_speeds = np.tile([0.5, 0], (6, 1)), np.full(6, np.nan)
    found[2, 0] = entry_speeds[3] = 1
    state = np.tile([1.0, 0], (6, 1)), np.ones(6), entry_speeds, 0.4
    fan_out(found, walls, positions, crowding, np.full(6, np.inf), *state)
    assert not found[:, 1].any()
    fan_out(found, walls, positions, crowding, np.full(6, 0.5), *state)
    assert found[:, 1] == pytest.approx([0.1, 0.2, 0, 0, 0.05, 0])


@pytest.mark.parametrize(
    ("width", "start", "least"), [(6, box(-12, -12, 12, -1), 1.7), (2.5, box(-25, -12, -5, 0), 1.4)]
)
def test_a_crowd_uses_the_whole_of_a_wide_door_and_most_of_one_beside_it(model, width, start, least):
    exits = {"door": [(-width / 2, 0), (width / 2, 0)]}
    scene = Scene(area=box(-25, -20, 25, 0), exits=exits, sources=[{"area": start, "count": 400}])
    assert least < steady_flow(run_scene(scene, model).left) / width < 2.2


def test_a_wide_corner_is_no_bottleneck(model):
    short, corner, long = (wide_way(model, 0, way)["time"] for way in ("short", "corner", "long"))
    assert short < corner < long


def test_the_shipped_weights_are_small_and_real():
    assert sum(path.stat().st_size for path in WEIGHTS.glob("*.pt")) < 2_000_000
    assert load_model("default").limits["narrowest_opening"] == 0.7


@pytest.mark.parametrize("pace", [0.6, 1.34, 2.0])
@pytest.mark.parametrize("width", [1.0, 3.0, 30.0])
def test_alone_a_person_walks_at_their_pace(model, pace, width):
    source = {"area": Point(0, 0).buffer(0.01), "count": 1, "pace": pace}
    end = [(40, -width / 2), (40, width / 2)]
    scene = Scene(area=box(-1, -width / 2, 40, width / 2), exits={"end": end}, sources=[source])
    assert run_scene(scene, model).left[0] == pytest.approx(40 / pace, abs=0.6)


def test_alone_a_person_takes_the_shortest_way_round_a_wide_corner(model):
    source = {"area": Point(-15, -15).buffer(0.01), "count": 1, "pace": 1.0}
    area = box(-20, -20, 20, 0) | box(0, 0, 20, 10)
    scene = Scene(area=area, exits={"end": [(0, 10), (20, 10)]}, sources=[source])
    assert run_scene(scene, model).left[0] == pytest.approx(np.hypot(15, 15) + 10, rel=0.04)


def test_flow_from_a_cold_start_is_the_measured_one(model):
    errors = [abs(cold_start_flow(model, width).flow / flow - 1) for width, flow in MEASURED_FLOWS.items()]
    assert np.mean(errors) < 0.1
    assert max(errors) < 0.15


def test_the_sidestep_keeps_a_dense_corridor_as_fast_as_the_recorded_ones(model):
    without = as_model(with_walking(read_model(model_path("default")), sidestep=0.0))
    slow, usual = (endless_corridor(variant, 0, 3.0)["speed"] for variant in (without, model))
    assert slow < 0.34 < usual < 0.69  # the middle 95 % of the recorded speeds


@pytest.mark.parametrize("passage", [0, 4])
def test_a_narrow_door_carries_less_in_proportion_and_does_not_clog(model, passage):
    start = cold_start_flow(model, 0.7, passage=passage)
    assert start.stuck == 0
    assert start.flow / 0.7 == pytest.approx(2.0 / 1.1, rel=0.25)


def test_the_last_two_at_the_posts_of_a_narrow_door_do_not_hold_each_other_up(model):
    assert [cold_start_flow(model, 0.7, passage=0, seed=seed).stuck for seed in range(1, 7)] == [0] * 6


@pytest.mark.parametrize("width", [1.1, 1.6])
def test_a_plain_exit_carries_the_measured_flow_although_people_vanish_behind_it(model, width):
    assert cold_start_flow(model, width, passage=0).flow == pytest.approx(MEASURED_FLOWS[width], rel=0.15)


def test_whoever_left_counts_for_a_second_towards_the_headway_at_their_own_exit():
    crowd, leavers = Crowd(), Leavers()
    crowd.add([(0, 0), (-0.3, 0.2), (-0.3, 0.2)], heading=(1, 0), distance=0.3, exit=[0, 0, 1])
    leavers.add(crowd, np.array([True, False, False]), np.tile([0.8, 0.0], (3, 1)))
    for crowd.time, expected in ((0.5, np.hypot(0.3 + 0.4, 1.5 * 0.2)), (1.0, np.inf)):
        gaps = np.full(2, np.inf)
        leavers.shorten(gaps, crowd, slice(1, 3), 1.5)
        assert gaps == pytest.approx([expected, np.inf])


def test_bodies_keep_apart_in_a_jam(model):
    gaps = []
    run_scene("room", model, watch=lambda crowd: gaps.append(pdist(crowd.position).min(initial=1)))
    assert np.mean(np.array(gaps) < 0.25) < 0.02
    assert 0.22 < min(gaps) < 0.4


def test_opposing_streams_form_lanes_and_pass(model):
    gains = []
    for seed in range(5):  # lanes in so thin a crowd are loose, and vary from run to run
        sink = TrackCollector(2)
        outcome = run_scene("two_way_corridor", model, seed=seed, duration=150, sink=sink)
        assert len(outcome.inside) + outcome.never_entered == 0
        tracks = sink.recording()
        gains.append(lane_order(tracks, 0) / lane_order(tracks, 0, shuffle_seed=0))
    assert np.mean(gains) > 1.15


def test_two_people_exactly_head_on_get_past_each_other(model):
    class Pair:
        waiting = 2

        def admit(self, crowd, world, dt):
            if self.waiting:
                crowd.add([(-3, 0), (3, 0)], exit=[0, 1])
            self.waiting = 0

    plan = Plan.of(box(-5, -1, 5, 1), {"east": [(5, -1), (5, 1)], "west": [(-5, -1), (-5, 1)]})
    outcome = run(model, World(plan), [Pair()], rng=np.random.default_rng(0), until=30)
    assert outcome.left.max() < 10


def test_lane_order_is_one_for_lanes_and_lower_for_a_mixture():
    def order(ways):
        starts = np.column_stack([np.zeros(12), np.repeat([0.2, 0.6, 1.0, 1.4], 3)])
        positions = np.stack([starts, starts + np.outer(ways, [1, 0])], axis=1)
        return lane_order(
            Recording.from_rows(np.repeat(np.arange(12), 2), np.tile([0, 1], 12), positions, fps=1), 0
        )

    assert order([1] * 6 + [-1] * 6) == 1
    assert order([1, 1, -1, -1, -1, 1] * 2) == pytest.approx(1 / 3)


@pytest.mark.parametrize("axes", [{"turn": 37}, {"shift": (500.3, -81.7)}, {"mirror": True}])
def test_scores_do_not_depend_on_the_axes(model, juelich, axes):
    cases = [case_of(run) for run in find_runs(juelich) if run.name in ("b250", "eo-240-100-240")]
    plain, moved = (
        score_model(model, cases),
        score_model(model, [transformed(case, **axes) for case in cases]),
    )
    for geometry, scores in plain.items():
        for name in ("ade", "fde", "tte"):
            assert moved[geometry][name] == pytest.approx(scores[name], rel=0.03)

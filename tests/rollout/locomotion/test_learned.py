"""The shipped default model."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from shapely import Point, box

import pedcast
from pedcast.analysis.flow import steady_flow
from pedcast.analysis.lanes import lane_order
from pedcast.data.datasets.catalogue import find_runs
from pedcast.data.recording import Recording
from pedcast.evaluation.capacity import TRAINING_FLOWS, cold_start_flow
from pedcast.evaluation.cases import case_of, score_model
from pedcast.evaluation.orientation import transformed
from pedcast.geometry.plan import Plan
from pedcast.rollout.loop import run
from pedcast.rollout.registry import load_model
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.tracks import TrackCollector
from pedcast.routing.world import World
from pedcast.scene import Scene
from pedcast.studies.validation.set_ups import endless_corridor, wide_way
from pedcast.weights import SHIPPED


@pytest.fixture(scope="module")
def model():
    return load_model("default")


@pytest.mark.parametrize(
    ("width", "start", "least"), [(6, box(-12, -12, 12, -1), 1.7), (2.5, box(-25, -12, -5, 0), 1.4)]
)
def test_a_crowd_uses_the_whole_of_a_wide_door_and_most_of_one_beside_it(model, width, start, least):
    exits = {"door": [(-width / 2, 0), (width / 2, 0)]}
    scene = Scene(area=box(-25, -20, 25, 0), exits=exits, sources=[{"area": start, "count": 400}])
    assert least < steady_flow(run_scene(scene, model).left) / width < 1.15 * 2.68 / 1.2  # the run l0


def test_a_wide_corner_is_no_bottleneck(model):
    short, corner, long = (wide_way(model, 0, way)["time"] for way in ("short", "corner", "long"))
    assert short < corner < long


def test_the_shipped_weights_are_small_and_real():
    assert sum(path.stat().st_size for path in SHIPPED.values()) < 2_000_000
    assert load_model("default").limits["narrowest_opening"] == 0.5


@pytest.mark.parametrize("pace", [0.4, 1.34, 2.0])
@pytest.mark.parametrize(("width", "y"), [(1.0, 0), (2.0, 0), (2.4, 0.8), (3.0, 0), (6.0, -2), (30.0, 0)])
def test_alone_a_person_walks_at_their_pace(model, pace, width, y):
    source = {"area": Point(0, y).buffer(0.01), "count": 1, "pace": pace}
    end = [(40, -width / 2), (40, width / 2)]
    scene = Scene(area=box(-1, -width / 2, 40, width / 2), exits={"end": end}, sources=[source])
    assert run_scene(scene, model).left[0] == pytest.approx(40 / pace, abs=0.6)


def test_alone_a_person_takes_the_shortest_way_round_a_wide_corner(model):
    source = {"area": Point(-15, -15).buffer(0.01), "count": 1, "pace": 1.0}
    area = box(-20, -20, 20, 0) | box(0, 0, 20, 10)
    scene = Scene(area=area, exits={"end": [(0, 10), (20, 10)]}, sources=[source])
    assert run_scene(scene, model).left[0] == pytest.approx(np.hypot(15, 15) + 10, rel=0.04)


def test_flow_from_a_cold_start_is_the_measured_one(model):
    errors = [abs(cold_start_flow(model, width).flow / flow - 1) for width, flow in TRAINING_FLOWS.items()]
    assert np.mean(errors) < 0.08
    assert max(errors) < 0.15


def test_a_dense_corridor_is_as_fast_as_the_recorded_ones_and_a_packed_one_still_moves(model):
    assert 0.34 < endless_corridor(model, 0, 3.0)["speed"] < 0.69  # the middle 95 % of the recorded speeds
    assert endless_corridor(model, 0, 5.0)["speed"] > 0.05


def test_a_fast_walker_overtakes_a_slow_one(model):
    people = pd.DataFrame({"time": [0, 6], "x": 0.5, "y": 1.0, "pace": [0.6, 1.6]})
    scene = Scene(area=box(0, 0, 30, 2), exits={"end": [(30, 0), (30, 2)]}, sources=[{"people": people}])
    assert run_scene(scene, model).left == pytest.approx([29.5 / 0.6, 6 + 29.5 / 1.6], abs=1.5)


@pytest.mark.parametrize("passage", [0, 4])
def test_a_narrow_door_carries_less_in_proportion_and_does_not_clog(model, passage):
    start = cold_start_flow(model, 0.7, passage=passage)
    assert start.stuck == 0
    assert start.flow / 0.7 == pytest.approx(2.0 / 1.1, rel=0.25)


def test_the_last_two_at_the_posts_of_a_narrow_door_do_not_hold_each_other_up(model):
    assert [cold_start_flow(model, 0.7, passage=0, seed=seed).stuck for seed in range(1, 7)] == [0] * 6


@pytest.mark.parametrize("width", [1.1, 1.8])
def test_a_plain_exit_carries_the_measured_flow_although_people_vanish_behind_it(model, width):
    recorded = 2.68 / 1.2 * width  # the run l0, the one plain door among the bottlenecks
    assert cold_start_flow(model, width, passage=0).flow == pytest.approx(recorded, rel=0.15)


def test_a_plain_door_carries_no_more_over_a_passage_than_was_recorded(model):
    door, passage = (
        np.mean([cold_start_flow(model, 1.2, seed=k, passage=p).flow for k in range(2)]) for p in (0, 4)
    )
    assert 0.95 < door / passage < 1.43 / 1.15  # recorded at 0.8 m; at 1.2 m it is 2.68 / 2.25


def test_bodies_keep_apart_in_a_jam(model):
    gaps = []
    run_scene("room", model, watch=lambda crowd: gaps.append(pdist(crowd.position).min(initial=1)))
    assert 0.25 < min(gaps) < 0.4


def test_opposing_streams_form_lanes_and_pass(model):
    gains = []
    for seed in range(5):  # lanes in so thin a crowd are loose, and vary from run to run
        sink = TrackCollector(2)
        outcome = run_scene("two_way_corridor", model, seed=seed, duration=150, sink=sink)
        assert len(outcome.inside) + outcome.never_entered == 0
        tracks = sink.recording()
        gains.append(lane_order(tracks, 0) / lane_order(tracks, 0, shuffle_seed=0))
    assert np.mean(gains) > 1.25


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


def two_crowds(area, starts, count, **exits):
    sources = [
        {"area": start, "count": count, "exit": name} for start, name in zip(starts, exits, strict=True)
    ]
    return Scene(area=area, exits=exits, sources=sources)


@pytest.mark.parametrize(("width", "count"), [(0.8, 20), (0.8, 40), (1.2, 40), (2.0, 60)])
def test_two_crowds_get_past_each_other_in_a_passage(model, width, count):
    rooms = box(0, 0, 6, 6), box(11, 0, 17, 6)
    area = rooms[0] | box(6, 3 - width / 2, 11, 3 + width / 2) | rooms[1]
    scene = two_crowds(area, rooms, count, east=[(17, 0), (17, 6)], west=[(0, 0), (0, 6)])
    assert [len(run_scene(scene, model, seed=seed, duration=300).inside) for seed in range(3)] == [0] * 3


def test_two_who_meet_in_half_a_metre_do_not_pass_through_each_other(model):
    starts, gaps = [Point(x, 0.25).buffer(0.01) for x in (1, 9)], []
    scene = two_crowds(box(0, 0, 10, 0.5), starts, 1, east=[(10, 0), (10, 0.5)], west=[(0, 0), (0, 0.5)])
    outcome = run_scene(
        scene, model, duration=60, watch=lambda crowd: gaps.append(pdist(crowd.position).min(initial=1))
    )
    assert min(gaps) > 0.27 and not len(outcome.inside)


def test_crowds_from_both_sides_stand_in_front_of_a_door(model):
    sources = [{"area": box(x, -3, x + 10, 0), "count": 60} for x in (-14, 4)]
    scene, shapes = (
        Scene(area=box(-15, -8, 15, 0), exits={"door": [(-0.5, 0), (0.5, 0)]}, sources=sources),
        [],
    )
    for seed in range(4):
        outcome = run_scene(scene, model, seed=seed, duration=25)
        aside, deep = np.percentile(np.abs(outcome.last_positions[np.isnan(outcome.left)]), 90, axis=0)
        shapes.append(deep / aside)
    assert np.mean(shapes) > 0.7  # 1 for a half disc


@pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")
def test_a_calm_queue_is_no_denser_than_any_that_was_recorded(model):
    source = {"area": box(-7, -11, 7, -1), "count": 200}
    scene = Scene(area=box(-8, -12, 8, 0), exits={"door": [(-0.5, 0), (0.5, 0)]}, sources=[source])
    assert 4.1 < pedcast.simulate(scene, model=model).summary["peak_density"]["value"] < 6.5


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

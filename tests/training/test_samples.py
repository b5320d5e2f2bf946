from dataclasses import replace

import numpy as np
import pytest
import torch
from shapely import box

from pedcast.data.datasets.catalogue import find_runs
from pedcast.data.recording import Recording
from pedcast.evaluation.cases import case_of
from pedcast.geometry.plan import Plan
from pedcast.networks.module import VelocityModule
from pedcast.rollout.loop import run
from pedcast.rollout.registry import load_model
from pedcast.rollout.sources.replay import Replay
from pedcast.routing.world import World
from pedcast.support.errors import InputError
from pedcast.training.collecting import _Collector, recorded_samples, visited_samples
from pedcast.training.dataset import from_runs
from pedcast.training.episodes import Episode
from pedcast.training.job import job_from
from pedcast.training.samples import Samples
from pedcast.training.settings import Targets
from pedcast.training.targets import (
    Paths,
    States,
    crowding,
    next_velocities,
    quickest_velocities,
    tracking_velocities,
)

HEADINGS = np.repeat([[1.0, 0.0], [0.0, 1.0]], [32, 98], axis=0)  # of `two_tracks`


@pytest.fixture(scope="module")
def episode(sample):
    return Episode.of(case_of(next(run for run in find_runs(sample) if run.name == "eo-240-060-240")))


@pytest.fixture
def two_tracks():
    """One walks along x at 1 m/s and turns left after 2 s; the other stands far away."""
    t = np.arange(65) / 16
    bend = np.column_stack([np.minimum(t, 2), np.maximum(t - 2, 0)])
    frames = np.tile(np.arange(100, 165), 2)
    return Recording.from_rows(np.repeat([1, 2], 65), frames, np.vstack([bend, np.full((65, 2), 50)]), fps=16)


def states(people, rows, positions, crowded=1.0):
    count = len(people)
    return States(
        np.array(people),
        np.array(rows),
        np.array(positions),
        np.full(count, crowded),
        np.zeros(count),
        np.full(count, np.nan),
    )


def tracked(tracks, at, **targets):
    paths = Paths(tracks.positions, tracks.offsets, HEADINGS, np.ones(len(tracks)), tracks.fps)
    return tracking_velocities(paths, at, Targets(horizon=0.5, catch_up=2, steer_back=2, **targets))


def test_a_target_never_takes_a_row_of_the_next_person(two_tracks):
    at = states([0, 0, 1], [63, 64, 65], two_tracks.positions[63:66])
    np.testing.assert_equal(next_velocities(two_tracks, at), [[0, 1], [np.nan, np.nan], [0, 0]])
    np.testing.assert_equal(tracked(two_tracks, at), [[0, 1], [0, 1], [0, 0]])


def test_a_late_walker_hurries_along_the_path_and_does_not_cut_the_corner(two_tracks):
    at = states([0], [40], [[1.5, -0.2]])  # 1 s late, and 0.2 m to the right
    assert tracked(two_tracks, at)[0] == pytest.approx([1 + (0.5 + 0.7) / 2**0.5 / 2, 0.1])


def test_in_a_denser_crowd_than_the_recorded_one_the_label_is_slower(two_tracks):
    same, denser = (
        tracked(two_tracks, states([0], [16], [[1.0, 0]], r), spacing_power=2)[0, 0] for r in (1.0, 2.0)
    )
    assert (same, denser) == pytest.approx([1, 1 / (1 / 1.55 + (1 - 1 / 1.55) * 4)])


def test_crowding_is_a_bell_ahead_of_each_person_within_their_own_frame():
    rng = np.random.default_rng(0)
    frames, positions, angles = rng.integers(3, size=60), rng.uniform(0, 3, (60, 2)), rng.uniform(0, 7, 60)
    headings = np.column_stack([np.cos(angles), np.sin(angles)])
    squares = ((positions - (positions + 0.3 * headings)[:, None]) ** 2).sum(axis=2)
    bells = np.maximum(1 - squares / 1.2**2, 0) ** 2 * (frames == frames[:, None]) * ~np.eye(60, dtype=bool)
    assert crowding(frames, positions, headings) == pytest.approx(0.8 + bells.sum(axis=1))


def test_the_quickest_way_leads_round_a_queue():
    world = World(Plan.of(box(-8, -6, 8, 0), {"door": [(-2, 0), (2, 0)]}))
    queue = np.mgrid[-4:-1:0.42, -2:0:0.42].reshape(2, -1).T
    alone, behind = (
        quickest_velocities(
            world, np.zeros(len(others) + 1), np.vstack([(-5, -1.5), others]), np.ones((len(others) + 1, 2))
        )[0][0]
        for others in (queue[:0], queue)
    )
    assert alone[1] > 0 > behind[1]


def test_thinning_bounds_the_rows_and_keeps_each_windows_history():
    age = np.tile(np.arange(500), 40)
    samples = Samples(np.arange(len(age))[:, None], np.zeros((len(age), 2)), age, np.ones(len(age)))
    thin = samples.thinned(2000, np.random.default_rng(0))
    rows = np.flatnonzero(thin.weights)
    kept, cut = torch.empty(2, len(rows), 4, 1)
    thin.windows(rows, cut)
    samples.windows(thin.features[rows, 0], kept)
    assert 1000 < len(thin.age) < 3000 and cut.equal(kept)


def test_a_window_repeats_the_first_row_of_its_own_track():
    features = np.arange(6, dtype=np.float32)[:, None]
    samples = Samples(features, np.zeros((6, 2)), np.array([0, 1, 2, 3, 0, 1]), np.ones(6))
    out = torch.empty(2, 4, 1)
    samples.windows(np.array([3, 5]), out)
    assert out[..., 0].tolist() == [[0, 1, 2, 3], [4, 4, 4, 5]]


def test_training_sees_the_features_that_a_rollout_sees(episode):
    job, rng = job_from(["training.withhold_entry_speed=0"]), np.random.default_rng(0)
    trained_on = recorded_samples(episode, job.model, job.training, rng)
    model, collector = load_model("default"), _Collector(job.model)
    model.tap = collector.note
    source = Replay(episode.tracks, episode.exits)
    run(
        model, episode.world, [source], rng=rng, until=1000, watch=lambda crowd: crowd.remove(~crowd.replayed)
    )
    np.testing.assert_equal(collector.table()["features"], trained_on.features)


@pytest.mark.parametrize("stride", [1, 4])
def test_the_published_target_is_the_velocity_feature_of_the_next_step(episode, stride):
    job = job_from(["experiment=ivid", f"model.stride={stride}"])
    samples = recorded_samples(episode, job.model, job.training, np.random.default_rng(0))
    rows = np.flatnonzero(samples.weights)
    if stride == 1:
        assert len(rows) == len(episode.tracks) - 8 * len(episode.exits)
    else:  # a track's last step may be shorter
        rows = np.intersect1d(rows, rows - 2)
        assert len(rows) > 500
    assert samples.targets[rows] == pytest.approx(samples.features[rows + 1, :2], abs=1e-5)


def test_a_rollout_without_entry_speed_shows_the_network_none(episode):
    model, rng = load_model("default"), np.random.default_rng(0)
    seen = {}
    for share in (0, 1):
        job = job_from([f"training.withhold_entry_speed={share}"])
        samples = visited_samples(model, job.model, episode, job.training, rng)
        seen[share] = samples.features[:, model.view.columns["entry_speed"]].any()
    assert seen == {0: True, 1: False}


def test_no_test_transfer_or_held_out_run_is_read_for_training(juelich, monkeypatch):
    runs, read = find_runs(juelich), []
    from pedcast.training import dataset as dataset

    load_run = dataset.load_run
    monkeypatch.setattr(dataset, "load_run", lambda run: read.append(run) or load_run(run))
    found = from_runs(runs, job_from(["data.holdout=b140"]).data)
    assert {run.split for run in read} == {"train", "extra"}
    assert [case.name for case in found.watched] == ["b140"]
    assert found.flows == pytest.approx({1.1: 2.0, 1.2: 2.28, 1.8: 3.59, 2.0: 3.59, 2.5: 5.32}, rel=0.015)


def test_a_test_run_cannot_be_held_out_for_choosing(sample):
    with pytest.raises(InputError, match="b160, which is no training run"):
        from_runs(find_runs(sample), job_from(["data.holdout=[b160]"]).data)


def test_a_lesson_leaves_out_people_with_less_than_a_window(sample):
    case = case_of(find_runs(sample)[0])
    recording = case.clipped.recording
    short = recording.select((recording.ids != recording.ids[0]) | (np.arange(len(recording)) < 7))
    episode = Episode.of(replace(case, clipped=replace(case.clipped, recording=short)))
    assert episode.tracks.people.tolist() == recording.people[1:].tolist()


def test_a_widened_bend_keeps_the_speeds_and_teaches_only_steering(sample):
    job = job_from(
        ["model=route", "data.widen=[1.5]", "data.holdout=[eo-240-150-240]", "data.extra_views=false"]
    )
    episodes = from_runs(find_runs(sample), job.data).episodes
    (plain,), (wide,) = ([one for one in episodes if one.kind == kind] for kind in ("corner", "wider corner"))
    assert wide.world.plan.area.bounds == pytest.approx((-3.6, -3.6, 3.5, 3.5))
    samples = [
        recorded_samples(one, job.model, job.training, np.random.default_rng(0)) for one in (plain, wide)
    ]
    speeds = [np.hypot(*part.features[:, :2].T).mean() for part in samples]
    assert speeds[1] == pytest.approx(speeds[0], rel=0.05)
    assert np.isnan(samples[1].targets).all(axis=0).tolist() == [True, False]
    assert np.isfinite(samples[0].targets).all()


def test_the_loss_leaves_out_what_a_target_does_not_say():
    module = VelocityModule(job_from([]).model.model_dump(mode="json"), 0.1)
    windows = torch.randn(2, module.network.window, module.config.features.size)
    targets = module.network(windows).detach() + torch.tensor([[3, 4], [torch.nan, 1]])
    loss = module.loss((windows, targets))
    loss.backward()
    assert loss.item() == pytest.approx((5 + 1) / 2)
    assert all(weight.grad.isfinite().all() for weight in module.parameters())

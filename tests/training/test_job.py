import json
import os
import subprocess
import sys

import numpy as np
import pytest
import torch
from shapely import box
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import pedcast
from pedcast.data.formats.text import write_text_tracks
from pedcast.data.loading import load
from pedcast.networks.model_file import read_model
from pedcast.networks.module import VelocityModule
from pedcast.support.config import CONF
from pedcast.training.dataset import from_own_recordings
from pedcast.training.job import _gather, _shortened_for_the_sample, job_from

GEOMETRIES = {"bottleneck", "corridor", "corner", "tjunction"}
CORRIDOR = "area: POLYGON ((0 -4, 2.4 -4, 2.4 4, 0 4, 0 -4))\nexits: {end: [[0, -4], [2.4, -4]]}\n"


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setenv("PEDCAST_WORKERS", "1")


def events_in(folder):
    return EventAccumulator(str(folder / "tensorboard")).Reload()


@pytest.mark.parametrize("experiment", sorted(path.stem for path in (CONF / "experiment").glob("*.yaml")))
def test_every_experiment_builds_a_network_that_runs(experiment):
    config = job_from([f"experiment={experiment}"]).model
    network = config.build()
    assert network(torch.zeros(3, network.window, config.features.size)).shape == (3, 2)


def test_with_no_data_the_whole_job_runs_on_a_sample_that_it_calls_synthetic(cli, tiny, tmp_path):
    result = cli("train", *tiny[1:], f"out={tmp_path}")
    assert result.status == 0, result.stderr
    assert "SYNTHETIC" in result.stdout and "pedcast fetch" in result.stdout
    assert "SYNTHETIC" in (tmp_path / "report.html").read_text(encoding="utf-8")
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert list(metrics) == ["default", "social_force", "social_force_published", "entry_speed"]
    assert set(metrics["default"]) == GEOMETRIES
    assert set(metrics["default"]["corner"]) >= {"ade", "ade_t", "fde", "tte", "close", "stuck", "people"}
    assert read_model(tmp_path / "model.pt").synthetic
    assert torch.load(tmp_path / "checkpoints/last.ckpt", weights_only=True)["global_step"] == 40
    tags = events_in(tmp_path).Tags()
    assert {"loss/train", "loss/validation", "round", "rollout_tte/corner"} <= set(tags["scalars"])
    assert any(tag.startswith("cold_start_flow") for tag in tags["scalars"])
    assert tags["images"] == ["tracks"]
    assert "learning_rate" in (tmp_path / "tensorboard/hparams.yaml").read_text()
    assert "already holds a result" in cli("train", *tiny, f"out={tmp_path}").stderr


def interrupt_at(step, monkeypatch):
    training_step = VelocityModule.training_step

    def interrupted(self, batch, batch_idx):
        if self.global_step == step:
            raise OSError(28, "No space left on device")
        return training_step(self, batch, batch_idx)

    monkeypatch.setattr(VelocityModule, "training_step", interrupted)


def test_an_interrupted_run_resumes_to_the_same_weights_and_spares_the_earlier_result(
    cli, sample, tmp_path, monkeypatch
):
    settings = [
        f"data.root={sample}",
        "experiment=ivid",
        "data.holdout=[uo-060-180-180]",  # so that only this run is forecast after each round
        "training.rounds=2",
        "training.steps=30",
        "evaluate=false",
    ]
    settings += ["training.batch_size=32", "model.features.ray_step=45", f"out={tmp_path}"]
    assert cli("train", *settings).status == 0
    earlier, whole = (tmp_path / "model.pt").read_bytes(), read_model(tmp_path / "model.pt")
    losses = [event.value for event in events_in(tmp_path).Scalars("loss/validation")]
    assert losses[1] < losses[0]

    with monkeypatch.context() as patch:
        interrupt_at(40, patch)
        assert cli("train", *settings, "overwrite=true").status == 2
    assert (tmp_path / "model.pt").read_bytes() == earlier
    (tmp_path / "model.pt").unlink()
    assert "unfinished run with other settings" in cli("train", *settings, "seed=1").stderr

    interrupt_at(0, monkeypatch)  # so it cannot have started again
    assert "Resuming" in cli("train", *settings).stdout
    np.testing.assert_equal(read_model(tmp_path / "model.pt").weights, whole.weights)
    assert not (tmp_path / "unfinished").exists()


def test_a_resumed_closed_loop_equals_an_unbroken_one(cli, tiny, tmp_path, monkeypatch):
    settings = [*tiny, "training.rounds=3", "training.queues=null", "evaluate=false"]
    settings.remove("training.queues.rollouts=1")
    monkeypatch.setenv("SLURM_NTASKS", "4")  # which Lightning would take for a cluster
    assert cli("train", *settings, f"out={tmp_path / 'whole'}").status == 0
    with monkeypatch.context() as patch:
        interrupt_at(45, patch)
        assert cli("train", *settings, f"out={tmp_path / 'broken'}").status == 2
    assert "Resuming" in cli("train", *settings, f"out={tmp_path / 'broken'}").stdout
    whole, resumed = (read_model(tmp_path / name / "model.safetensors") for name in ("whole", "broken"))
    assert resumed.fingerprint == whole.fingerprint


def test_a_key_of_the_first_release_brings_its_whole_recipe():
    job = job_from(["model.walking.time_gap=0.4"])
    assert (job.model.kind, job.training.targets.spacing_power, job.data.more) == ("route", 0, None)
    assert job_from([]).model.kind == "spacing"


def test_two_ddp_processes_leave_one_set_of_outputs(tiny, tmp_path):
    command = [sys.executable, "-m", "pedcast", "train", *tiny, "trainer.devices=2", f"out={tmp_path}"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=600, env=loopback_only())
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("Wrote") == 1
    assert [len(list(tmp_path.rglob(name))) for name in ("*.pt", "*.ckpt", "events.*", "metrics.json")] == [
        1
    ] * 4
    assert [event.value for event in events_in(tmp_path).Scalars("round")] == [1, 2]


def loopback_only():
    interface = "lo0" if sys.platform == "darwin" else "lo"
    return os.environ | {"MASTER_ADDR": "127.0.0.1", "GLOO_SOCKET_IFNAME": interface, "OMP_NUM_THREADS": "1"}


def test_trained_weights_stay_mirror_symmetric_and_the_same_seed_repeats_them(cli, tiny, tmp_path):
    for name in "ab":
        assert cli("train", *tiny, "evaluate=false", f"out={tmp_path / name}").status == 0
    first, second = (read_model(tmp_path / name / "model.pt") for name in "ab")
    np.testing.assert_equal(first.weights, second.weights)
    order, sign = first.config.features.mirror
    weight = first.weights["present.weight"]
    np.testing.assert_equal(weight[::-1, order] * sign, weight)


@pytest.fixture
def own(tmp_path):
    """Two synthetic recordings that the catalogue does not know, and their scene."""
    longer = pedcast.Scene(
        area=box(0, -5, 2.4, 5),
        exits={"end": [[0, -5], [2.4, -5]]},
        sources=[{"line": [[0, 5], [2.4, 5]], "rate": 3, "count": 60}],
    )
    for seed, day in enumerate(["monday", "tuesday"]):
        tracks = pedcast.simulate(longer, model="social_force", seed=seed).tracks
        write_text_tracks(tracks, tmp_path / f"{day}.txt")
    (tmp_path / "hall.yaml").write_text(CORRIDOR)
    return [f"data.scene={tmp_path / 'hall.yaml'}", f"data.recordings={tmp_path}/*day.txt"]


def test_fine_tuning_on_own_recordings_shows_before_and_after_on_a_held_out_one(cli, own, tmp_path):
    short = [
        "training.rounds=2",
        "training.steps=100",
        "training.closed_loop.rollouts=6",
        "training.batch_size=128",
    ]
    result = cli("train", "experiment=finetune", *own, *short, f"out={tmp_path / 'out'}")
    assert result.status == 0, result.stderr
    assert "tuesday.txt" in result.stdout
    metrics = json.loads((tmp_path / "out/metrics.json").read_text())
    assert metrics["after"]["hall"]["ade"] < metrics["before"]["hall"]["ade"]


def test_a_manifest_adds_runs_to_the_benchmarks_and_its_splits_hold(own, sample, tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "runs:\n- {files: monday.txt, scene: hall.yaml, kind: hall}\n"
        "- {files: tuesday.txt, scene: hall.yaml, kind: hall, split: validation}\n"
    )
    data = job_from([f"data.root={sample}", f"data.manifests={tmp_path / 'mine.yaml'}", "data.widen=[]"]).data
    dataset = _gather(data).dataset
    kinds = [episode.kind for episode in dataset.episodes]
    assert kinds.count("hall") == 1 and set(kinds) >= GEOMETRIES
    assert [case.name for case in dataset.watched] == ["tuesday"] and len(dataset.validation) == 1


def test_a_single_recording_is_split_so_that_no_scored_person_is_learnt_from(own, tmp_path):
    dataset, _ = from_own_recordings(job_from([own[0], f"data.recordings={tmp_path}/monday.txt"]).data)
    (held_out,), (episode,) = dataset.watched, dataset.episodes
    scored = held_out.clipped.recording.people[held_out.clipped.exit >= 0]
    assert len(scored) == pytest.approx(15, abs=1)
    assert not set(scored) & set(episode.tracks.people)


def refused(cli, tmp_path, *settings):
    result = cli("train", *settings, f"out={tmp_path / 'out'}")
    assert result.status == 2
    assert result.stderr.count("Error:") == 1
    assert not (tmp_path / "out").exists()
    return result.stderr


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["data.root=nowhere"], "does not exist"),
        (["training.round=3"], "Did you mean training.rounds"),
        (["training.steps=0"], "training.steps=0"),
        (["model.network.window=5"], "model.network.window=5"),
        (["experiment=best"], "ivid"),
        (["init=nothing.pt"], "There is no model"),
        (["model=paper"], "training=one_step"),
        (["data.recordings=a.txt"], "data.scene"),
        (["experiment=finetune", "data.scene=room"], "data.recordings"),
    ],
)
def test_bad_settings_get_one_message_and_leave_nothing(cli, tmp_path, settings, cause):
    assert cause in refused(cli, tmp_path, *settings)


def test_a_loss_that_is_not_finite_and_an_unknown_device_stop_the_run(cli, tiny, tmp_path):
    assert "loss is not finite" in refused(cli, tmp_path, *tiny, "training.learning_rate=1e30")
    assert "trainer.accelerator=cpu" in refused(cli, tmp_path, *tiny, "trainer.accelerator=abacus")
    assert "trainer.accelerator=cpu" in refused(cli, tmp_path, *tiny, "trainer.accelerator=tpu")


def test_bad_data_gets_one_message_and_leaves_nothing(cli, sample, tmp_path):
    data = tmp_path / "data"
    data.mkdir()
    assert "holds no known recording" in refused(cli, tmp_path, f"data.root={data}")
    for path in sample.iterdir():
        recording = load(path)
        write_text_tracks(
            recording.select((recording.offsets[:-1, None] + np.arange(6)).ravel()), data / path.name
        )
    assert "8 steps" in refused(cli, tmp_path, f"data.root={data}")
    with (data / "b120.txt").open("a") as file:
        file.write("61 7 left 0.5 0\n")
    assert "b120.txt, line" in refused(cli, tmp_path, f"data.root={data}")
    for path in data.glob("eo-*"):
        path.unlink()
    assert "no corner training run" in refused(cli, tmp_path, f"data.root={data}")


@pytest.mark.parametrize(
    ("overrides", "rounds"),
    [(["data.root=null"], 5), (["data.root=null", "training.rounds=9"], 9), (["data.root=somewhere"], 24)],
)
def test_the_synthetic_sample_gets_fewer_rounds_unless_they_are_asked_for(overrides, rounds):
    assert _shortened_for_the_sample(job_from(overrides), overrides).training.rounds == rounds

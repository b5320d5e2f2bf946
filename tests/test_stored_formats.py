"""What users stored in any format version opens whole. If one of these fails, add a migration."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

import pedcast
from pedcast.networks.model_file import read_model
from pedcast.networks.module import VelocityModule

STORED = Path(__file__).with_name("format_1")
STORED_2 = STORED.with_name("format_2")
OWN_DATA = ["data.scene=hall.yaml", "data.recordings=[tracks.txt]", "evaluate=false", "training.steps=5"]
ROUTE = [
    *OWN_DATA,
    "model.network.channels=2",
    "model.network.head=[4]",
    "training.rounds=2",
    "training.batch_size=16",
    "training.closed_loop.rollouts=2",
]

pytestmark = pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")


def stored_json(name, folder=STORED):
    return json.loads((folder / name).read_text(encoding="utf-8"))


def answer(path):
    trained = read_model(path)
    network = trained.config.build().eval()
    network.load_state_dict({name: torch.tensor(values) for name, values in trained.weights.items()})
    size = trained.config.features.size
    return network(torch.arange(network.window * size).sin().reshape(1, -1, size))[0].tolist()


def layout(value, prefix=""):
    if not isinstance(value, dict) or not value:
        return {prefix}
    return {key for name, part in value.items() for key in layout(part, f"{prefix}/{name}")}


@pytest.mark.parametrize("name", ["route.pt", "paper.pt"])
def test_a_network_answers_as_it_did(name):
    assert answer(STORED / name) == pytest.approx(stored_json("outputs.json")[name], abs=1e-4)


@pytest.mark.parametrize("name", ["route.pt", "paper.pt", "model.json"])
def test_a_model_file_walks_a_crowd(name):
    tracks = pedcast.simulate("room", model=STORED / name, duration=1).tracks
    assert np.abs(tracks.positions[tracks.offsets[1:] - 1] - tracks.positions[tracks.offsets[:-1]]).max() > 0


def test_the_scene_means_what_it_did_and_its_summary_has_lost_no_key():
    stored = stored_json("result/summary.json")
    summary = pedcast.simulate(STORED / "scene.yaml", model="social_force").summary
    assert layout(stored) <= layout(summary)
    assert summary["people"] == stored["people"]
    assert summary["settings"]["scene"] == "Kiosk hall"
    assert {name: door["width"] for name, door in summary["exits"].items()} == {"east": 2, "north": 1.2}


def test_the_trajectories_load_with_every_row_and_column():
    path = STORED / "result/trajectories.txt"
    tracks, rows = pedcast.load(path), np.loadtxt(path)
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    assert tracks.fps == 8
    assert {"looking", "attending"} <= set(tracks.columns)
    np.testing.assert_allclose(np.column_stack([tracks.ids, tracks.frames, tracks.positions]), rows[:, :4])


@pytest.mark.parametrize("name", ["spacing.safetensors", "spacing.pt", "paper.safetensors"])
def test_a_network_of_version_2_answers_as_it_did_and_keeps_its_fingerprint(name):
    stored = stored_json("outputs.json", STORED_2)[name]
    assert answer(STORED_2 / name) == pytest.approx(stored["answer"], rel=1e-4, abs=1e-4)
    summary = pedcast.simulate("room", model=STORED_2 / name, duration=1).summary
    assert summary["settings"]["model_fingerprint"] == stored["fingerprint"]


def test_the_building_means_what_it_did_and_its_result_can_be_compared(tmp_path):
    stored = stored_json("result/summary.json", STORED_2)
    result = pedcast.simulate(STORED_2 / "scene.yaml", model="social_force")
    assert layout(stored) <= layout(result.summary) and result.summary["people"] == stored["people"]
    pedcast.compare(STORED_2 / "result", result, out=tmp_path)
    assert "has no map" not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("folder", "recipe"), [(STORED, []), (STORED_2, ["training.alone.plans=1", "training.queues=null"])]
)
def test_a_training_resumes_from_the_checkpoint(cli, tmp_path, monkeypatch, folder, recipe):
    shutil.copytree(folder / "unfinished", tmp_path / "out/unfinished")
    shutil.copy(STORED / "result/trajectories.txt", tmp_path / "tracks.txt")
    shutil.copy(STORED / "scene.yaml", tmp_path / "hall.yaml")
    monkeypatch.chdir(tmp_path)
    steps, training_step = [], VelocityModule.training_step

    def counted(self, batch, batch_idx):
        steps.append(self.global_step)
        return training_step(self, batch, batch_idx)

    monkeypatch.setattr(VelocityModule, "training_step", counted)
    result = cli("train", *ROUTE, *recipe, "out=out")
    assert result.status == 0, result.stderr
    assert steps == [5, 6, 7, 8, 9]

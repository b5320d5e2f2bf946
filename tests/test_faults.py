"""Real signals and failing writes, on the commands. A file-size limit stands in for a full disk."""

import json
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest

import pedcast
from pedcast.rollout.locomotion.entry_speed import EntrySpeed
from pedcast.support.parallel.cache import ResultCache
from pedcast.training.job import job_from
from pedcast.training.workspace import checkpoint_in, open_workspace

ROOM = "area: POLYGON ((0 0, 6 0, 6 4, 0 4, 0 0))\nexits: {door: [[6, 0], [6, 4]]}\n"
QUICK = ["--model", "social_force", "--no-report"]
STUDY = ["capacity", "models=[social_force]", "widths=[2.5]", "workers=1", "overwrite=true"]


@pytest.fixture
def room(tmp_path):
    """Writes a scene in which `count` people arrive, one a second."""

    def write(count):
        path = tmp_path / f"room{count}.yaml"
        path.write_text(f"{ROOM}sources: [{{line: [[0, 1], [0, 3]], rate: 1, count: {count}}}]")
        return path

    return write


@pytest.fixture
def out(tmp_path):
    """A folder with an earlier result."""
    (folder := tmp_path / "out").mkdir()
    for name in ("summary.json", "trajectories.txt", "report.html", "model.pt"):
        (folder / name).write_text(f"the earlier {name}")
    return folder


@pytest.fixture
def training(room, tmp_path, out, monkeypatch):
    """The command for a moment's training on twelve people who walk straight to the door."""
    monkeypatch.setenv("PEDCAST_WORKERS", "1")
    rows = [f"{k} {16 * k + step} {0.1 + step / 12} {1 + k % 3}\n" for k in range(12) for step in range(75)]
    (tmp_path / "walk.txt").write_text("# framerate: 16\n# id frame x/m y/m\n" + "".join(rows))
    data = [f"data.recordings={tmp_path / 'walk.txt'}", f"data.scene={room(0)}"]
    size = ["training.rounds=2", "training.steps=3", "training.batch_size=8", "model.features.ray_step=45"]
    return ["train", "experiment=ivid", *data, *size, "evaluate=false", f"out={out}", "overwrite=true"]


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def hidden(folder):
    return [path.name for path in folder.glob(".*")]


def stop_when(folder, pattern, how, *arguments):
    """Run a command, and send it the signal `how` once it has written such a file."""
    with subprocess.Popen(
        [sys.executable, "-m", "pedcast", *map(str, arguments)],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job would ignore it
    ) as process:
        try:
            while not any(path.stat().st_size for path in folder.glob(pattern)):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.005)
            process.send_signal(how)
            assert "Traceback" not in process.communicate()[1]
        finally:
            process.kill()
    return process.returncode


@contextmanager
def no_file_beyond(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("how", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_stopped_simulation_spares_the_earlier_result_and_no_litter_lasts(cli, room, out, how, status):
    earlier, options = files(out), [*QUICK, "--out", out, "--overwrite"]
    assert stop_when(out, ".partial-*/*.txt", how, "simulate", room(80_000), *options) == status
    assert files(out) == earlier
    assert bool(hidden(out)) == (how == signal.SIGKILL)
    assert cli("simulate", room(2), *options).status == 0
    assert not hidden(out)


@pytest.mark.parametrize("command", ["simulate", "study"])
def test_killed_runs_resume_without_repeating_a_finished_one(command, cli, room, out, monkeypatch):
    arguments = {
        "simulate": [room(60), *QUICK, "--runs", 5, "--workers", 1, "--out", out, "--overwrite"],
        "study": [*STUDY, "runs=4", f"out={out}"],
    }[command]
    earlier, finished = files(out), ".*/[0-9a-f]*.npz"
    assert stop_when(out, finished, signal.SIGKILL, command, *arguments) == -9
    assert files(out) == earlier

    kept, computed, save = len(list(out.glob(finished))), [], ResultCache.save
    monkeypatch.setattr(ResultCache, "save", lambda *values: computed.append(save(*values)))
    assert cli(command, *arguments).status == 0
    assert kept + len(computed) == 4
    assert json.loads((out / "summary.json").read_text())["format_version"] == 1
    assert not hidden(out)


@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_stopped_training_says_so_by_its_status_and_resumes(cli, training, out, how, status, monkeypatch):
    from pedcast.training.monitor import Progress

    earlier, handler = files(out), signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(
            Progress,
            "on_train_batch_end",
            lambda _, trainer, *rest: trainer.current_epoch and signal.raise_signal(how),
        )
        assert cli(*training).status == status
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    assert files(out) == earlier
    resumed = cli(*training)
    assert resumed.status == 0 and "Resuming" in resumed.stdout


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
@pytest.mark.parametrize("command", ["simulate", "study", "train"])
def test_a_full_disk_gets_one_message_and_spares_the_earlier_result(command, cli, room, training, out):
    arguments = {
        "simulate": ["simulate", room(60), *QUICK, "--out", out, "--overwrite"],
        "study": ["study", *STUDY, "runs=1", f"out={out}"],
        "train": training,
    }[command]
    earlier = files(out)
    with no_file_beyond(10_000):
        result = cli(*arguments)
    assert result.status == 2
    assert result.stderr.count("Error:") == 1 and "free" in result.stderr
    assert files(out) == earlier


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_position_that_is_not_finite_stops_the_run_with_its_cause(room, out, value):
    class Broken(EntrySpeed):
        def velocities(self, crowd, world):
            return np.full((len(crowd), 2), value if crowd.time > 1 else 0.5)

    earlier = files(out)
    with pytest.raises(pedcast.InputError, match=r"At 1\.\d+ s the speed of person \d+ is not finite"):
        pedcast.simulate(room(3), model=Broken(), out=out, overwrite=True)
    assert files(out) == earlier


def test_a_crafted_scene_runs_no_code(cli, tmp_path):
    (tmp_path / "scene.yaml").write_text(f"{ROOM}name: !!python/object/apply:os.mkdir [{tmp_path / 'ran'}]")
    result = cli("simulate", tmp_path / "scene.yaml", "--out", tmp_path / "result")
    assert result.status == 2 and "no tags" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["scene.yaml"]


def test_a_crafted_or_newer_checkpoint_is_refused_and_runs_no_code(cli, training, out):
    import torch

    class Trap:
        def __reduce__(self):
            return open, (str(out / "ran"), "w")

    checkpoint = checkpoint_in(open_workspace(job_from(training[1:]), out))
    checkpoint.parent.mkdir()
    for content, cause in [({"state_dict": Trap()}, "damaged"), ({"format_version": 3}, "format version 3")]:
        torch.save(content, checkpoint)
        result = cli(*training)
        assert result.status == 2 and cause in result.stderr and "last.ckpt" in result.stderr
    assert not (out / "ran").exists()


@pytest.mark.parametrize("name", ["scene.yaml", "model.json"])
def test_a_file_of_a_newer_format_is_refused_by_name(name, cli, room, tmp_path):
    (path := tmp_path / name).write_text('{"format_version": 2, "new_key": true}')
    scene, model = (path, "default") if name == "scene.yaml" else (room(2), path)
    result = cli("simulate", scene, "--model", model, "--out", tmp_path / "result")
    assert result.status == 2 and f"{name} has format version 2" in result.stderr

import errno
import json
from pathlib import Path

import numpy as np
import pytest

from pedcast.support.errors import InputError
from pedcast.support.outputs import atomic_path, claim_output, staged, write_json


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_text() for path in folder.rglob("*")}


def test_a_full_disk_keeps_the_old_file_and_names_the_cause(tmp_path):
    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(InputError, match=r"a\.txt: No space"), atomic_path(tmp_path / "a.txt") as temporary:
        temporary.write_text("half")
        raise OSError(errno.ENOSPC, "full")
    assert contents(tmp_path) == {"a.txt": "old"}


def test_json_takes_numpy_values_and_has_null_for_what_is_not_finite(tmp_path):
    write_json(tmp_path / "a.json", {np.int64(1): (np.float32("nan"), np.array([np.inf, 2]), np.True_)})
    assert json.loads((tmp_path / "a.json").read_text()) == {"1": [None, [None, 2], True]}


@pytest.mark.parametrize("name", ["model.pt", "summary.json", "metrics.json"])
def test_a_finished_result_is_refused_without_overwrite_and_kept_with_it(name, tmp_path):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match="--overwrite"):
        claim_output(tmp_path, marker="model.pt", overwrite=False)
    assert claim_output(tmp_path, marker="model.pt", overwrite=True) == tmp_path
    assert contents(tmp_path) == {name: "old"}


@pytest.mark.parametrize("folder", ["file", "file/below"])
def test_a_file_is_no_output_folder(folder, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file"):
        claim_output(tmp_path / folder, marker="summary.json", overwrite=True)


@pytest.mark.parametrize("folder", ["", "new/deep"])
def test_an_interrupted_stage_leaves_everything_as_it_was(folder, tmp_path):
    (tmp_path / "summary.json").write_text("old")
    with pytest.raises(KeyboardInterrupt), staged(tmp_path / folder) as scratch:
        (scratch / "summary.json").write_text("new")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"summary.json": "old"}


def test_a_finished_stage_replaces_its_own_files_only(tmp_path):
    for name in ("summary.json", "notes.txt"):
        (tmp_path / name).write_text("old")
    with staged(tmp_path) as scratch:
        (scratch / "plots").mkdir()
        for name in ("summary.json", "plots/a.svg"):
            (scratch / name).write_text("new")
    assert contents(tmp_path) == {
        "summary.json": "new",
        "notes.txt": "old",
        "plots": False,
        "plots/a.svg": "new",
    }


def test_a_new_stage_removes_what_a_killed_one_left_but_not_a_running_one(tmp_path):
    (tmp_path / ".partial-0123abcd").mkdir()
    (tmp_path / ".partial-0123abcd/tracks.txt").write_text("half")
    with staged(tmp_path) as running:
        (running / "a.txt").write_text("first")
        with staged(tmp_path) as scratch:
            (scratch / "b.txt").write_text("second")
    assert contents(tmp_path) == {"a.txt": "first", "b.txt": "second"}


@pytest.mark.parametrize("killed", [False, True], ids=["Ctrl-C", "kill"])
def test_a_stop_between_two_moves_never_passes_old_and_new_files_for_a_result(killed, tmp_path, monkeypatch):
    names, replace, stops = ("a.txt", "b.txt", "summary.json"), Path.replace, []

    def stop_at_b(source, target):
        if source.name == "b.txt" and (killed or not stops):  # a killed process does nothing more
            stops.append(source)
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt), staged(tmp_path) as scratch:
        patch.setattr(Path, "replace", stop_at_b)
        for name in names:
            (tmp_path / name).write_text("old")
            (scratch / name).write_text("new")
    assert (tmp_path / "summary.json").exists() != killed
    with pytest.raises(InputError, match="already holds a result"):
        claim_output(tmp_path, marker="summary.json", overwrite=False)
    assert contents(tmp_path) == dict.fromkeys(names, "new")

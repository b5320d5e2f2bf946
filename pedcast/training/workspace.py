"""Where a run keeps its checkpoint and events until it has finished, apart from any earlier result."""

import json
import shutil
from contextlib import suppress
from pathlib import Path

from pedcast.support.errors import InputError
from pedcast.support.outputs import write_json
from pedcast.training.settings import Job

CHECKPOINTS, EVENTS = "checkpoints", "tensorboard"
_UNFINISHED, _SETTINGS = "unfinished", "settings.json"
_MAY_CHANGE = {"out", "overwrite", "evaluate", "trainer"}


def checkpoint_in(workspace: Path) -> Path:
    return workspace / CHECKPOINTS / "last.ckpt"


def holds(out: Path, job: Job) -> bool:
    """Whether the unfinished run in `out` is of this job. Keys that it lacks count with their defaults."""
    try:
        stored = json.loads((out / _UNFINISHED / _SETTINGS).read_text(encoding="utf-8"))
        return Job.parse(job.model_dump(include=_MAY_CHANGE) | stored) == job
    except (OSError, ValueError, TypeError, InputError):
        return False


def open_workspace(job: Job, out: Path) -> Path:
    """Keep an interrupted run of the same job, to resume. One of another job goes only with `overwrite`."""
    workspace = out / _UNFINISHED
    if holds(out, job):
        return workspace
    if checkpoint_in(workspace).exists() and not job.overwrite:
        raise InputError(
            f"{out} holds an unfinished run with other settings ({workspace / _SETTINGS}). Repeat that run's "
            "command to resume it, choose another folder, or discard it with overwrite=true."
        )
    for name in (CHECKPOINTS, EVENTS):
        shutil.rmtree(workspace / name, ignore_errors=True)
    write_json(workspace / _SETTINGS, job.model_dump(mode="json", exclude=_MAY_CHANGE))
    return workspace


def discard_if_empty(workspace: Path) -> None:
    """After a failure: a run that never reached a checkpoint leaves nothing behind."""
    if not checkpoint_in(workspace).exists():
        shutil.rmtree(workspace, ignore_errors=True)
        with suppress(OSError):  # it holds something else
            workspace.parent.rmdir()


def close_workspace(workspace: Path) -> None:
    for name in (CHECKPOINTS, EVENTS):
        shutil.rmtree(workspace.parent / name, ignore_errors=True)
    for part in workspace.iterdir():
        part.replace(workspace.parent / part.name)
    workspace.rmdir()

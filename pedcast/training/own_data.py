"""A user's own recordings in one scene, split into what is learnt from and what is held out."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pedcast.data.clipping import Clipped, clip
from pedcast.data.loading import load
from pedcast.data.resample import resample
from pedcast.evaluation.cases import Case
from pedcast.rollout.forecast import check_forecastable
from pedcast.rollout.sources.replay import RATE
from pedcast.scene import Scene
from pedcast.support.errors import InputError
from pedcast.support.progress import progress
from pedcast.training.dataset import TrainingSet, episodes_of
from pedcast.training.settings import DataSettings

_HELD_OUT = 0.25


def from_own_recordings(data: DataSettings) -> tuple[TrainingSet, str]:
    """The dataset, whose watched cases are the held-out ones, and a sentence that says which they are."""
    if data.scene is None:
        raise InputError(
            "data.recordings needs the floor plan that they were recorded in. Add data.scene=FILE."
        )
    scene = Scene.load(data.scene)
    cases = []
    for path in progress(_expand(data.recordings), "Reading recordings"):
        recording = resample(load(path, **data.keywords()), RATE)
        clipped = clip(recording, scene.plan, name=str(path))
        check_forecastable(clipped, str(path))
        cases.append(Case(str(path), scene.name, scene.world, clipped))

    if len(cases) == 1 and not data.holdout:
        taught, held_out = _split_in_time(cases[0])
        note = "Scored on the first quarter of the people to leave. Training saw only what followed."
        return TrainingSet(episodes_of([taught]), [held_out]), note
    held = _named(cases, data.holdout) or cases[-max(round(_HELD_OUT * len(cases)), 1) :]
    if len(held) == len(cases):
        raise InputError("data.holdout names every recording. Leave at least one to learn from.")
    note = f"Scored on what was held out of training: {', '.join(Path(case.name).name for case in held)}."
    return TrainingSet(episodes_of([case for case in cases if case not in held]), held), note


def _expand(patterns: tuple[str, ...]) -> list[Path]:
    """A path that does not exist is tried as a pattern. If nothing matches, `load` will say so."""
    paths: list[Path] = []
    for path in (Path(pattern).expanduser() for pattern in patterns):
        matches = [] if path.exists() else sorted(Path(path.anchor).glob(str(path.relative_to(path.anchor))))
        paths += matches or [path]
    return list(dict.fromkeys(paths))


def _named(cases: list[Case], names: tuple[str, ...]) -> list[Case]:
    spellings = {case: {case.name, Path(case.name).name, Path(case.name).stem} for case in cases}
    if unknown := set(names).difference(*spellings.values()):
        raise InputError(
            f"data.holdout names {', '.join(sorted(unknown))}, which is not among data.recordings."
        )
    return [case for case in cases if spellings[case] & set(names)]


def _split_in_time(case: Case) -> tuple[Case, Case]:
    """Everyone takes part in the held-out forecast, but only the first to leave are scored."""
    recording, exits = case.clipped.recording, case.clipped.exit
    last_frames = recording.frames[recording.offsets[1:] - 1]
    if not (exits >= 0).any():
        raise InputError(f"Nobody in {case.name} crosses an exit. Put the scene's exits where tracks pass.")
    cut = np.quantile(last_frames[exits >= 0], _HELD_OUT)
    later = Clipped(recording.select(recording.frames > cut), exits[last_frames > cut])
    early = Clipped(recording, np.where(last_frames <= cut, exits, -1))
    return replace(case, clipped=later), replace(case, clipped=early)

"""What a training job learns from, what its loss is validated on, and what it is watched on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pedcast.analysis.flow import recorded_outflow
from pedcast.data.clipping import Clipped, clip
from pedcast.data.datasets.catalogue import Run, load_run
from pedcast.evaluation.cases import Case, case_of, expand, world_of
from pedcast.rollout.sources.replay import WINDOW
from pedcast.scene import Scene
from pedcast.support.errors import InputError
from pedcast.support.progress import progress
from pedcast.training.episodes import Episode, extra_views, narrowed, widened
from pedcast.training.settings import DataSettings

_HELD_OUT = 0.25  # of a user's own recordings
_PLENTY = 8  # runs of one kind, from which one can be spared for the validation loss
_MOST_WATCHED = 4


@dataclass(frozen=True, eq=False)
class TrainingSet:
    episodes: Sequence[Episode]
    watched: Sequence[Case]  # forecast after every round; never test runs
    validation: Sequence[Episode] = ()  # whole runs that are not learnt from
    flows: Mapping[float, float] = field(default_factory=dict)  # measured persons/s by bottleneck width
    synthetic: bool = False

    def __post_init__(self) -> None:
        if not self.episodes:
            raise InputError(
                f"No track stays in its area for more than {WINDOW} steps (0.5 s), so there is nothing to "
                "learn from. Check the files' unit and rate with `pedcast inspect`, or use longer recordings."
            )


def episodes_of(cases: Sequence[Case], *, steering_only: bool = False) -> list[Episode]:
    usable = (case for case in cases if (np.diff(case.clipped.recording.offsets) > WINDOW).any())
    return [Episode.of(case, steering_only=steering_only) for case in usable]


def from_runs(runs: Sequence[Run], data: DataSettings, *, synthetic: bool = False) -> TrainingSet:
    """The runs of manifests. Those named in `data.holdout` or of the split `validation` are held out."""
    usable = [run for run in runs if run.split == "train" or (run.split == "extra" and data.extra_runs)]
    if unknown := sorted(set(data.holdout) - {run.name for run in runs if run.split in ("train", "extra")}):
        raise InputError(
            f"data.holdout names {', '.join(unknown)}, which is no training run here. Choose from: "
            f"{', '.join(run.name for run in usable)}."
        )
    held = [run for run in runs if run.name in data.holdout or run.split == "validation"]
    spared = [] if held or not data.spare_runs else _spared(usable)
    taught: list[Case] = []
    wider: list[Case] = []
    flows = {}
    for run in progress([run for run in usable if run not in held + spared], "Reading recordings"):
        recording = load_run(run)
        views = [(run.geometry, run.plan), *(extra_views(run).items() if data.extra_views else ())]
        cases = [
            Case(run.name, kind, world_of(plan), clip(recording, plan, name=run.name), run.observed)
            for kind, plan in views
        ]
        taught += cases + (narrowed(run, cases[0]) if data.extra_views else [])
        wider += widened(run, cases[0], data.widen)
        if run.shape == "bottleneck" and (flow := recorded_outflow(cases[0].clipped)) > 0:
            flows[run.width] = flow
    held_out = [case_of(run) for run in held + spared]
    watched = [case for case in held_out[: len(held)] if case.observed is None] or _one_of_each(taught)
    episodes = episodes_of(taught) + episodes_of(wider, steering_only=True)
    return TrainingSet(episodes, watched, episodes_of(held_out), flows, synthetic)


def _spared(runs: Sequence[Run]) -> list[Run]:
    """The middle run of each kind that has plenty, or else of the kind that has most."""
    counts = Counter(run.geometry for run in runs)
    enough = max(min(_PLENTY, max(counts.values(), default=0)), 2)
    kinds = ([run for run in runs if run.geometry == kind] for kind in counts if counts[kind] >= enough)
    return [kind[len(kind) // 2] for kind in kinds]


def _one_of_each(cases: Sequence[Case]) -> list[Case]:
    """A middling case of each of the commonest kinds."""
    counts = Counter(case.geometry for case in cases if case.observed is None)
    kinds = (
        [case for case in cases if case.geometry == kind] for kind, _ in counts.most_common(_MOST_WATCHED)
    )
    return [kind[len(kind) // 2] for kind in kinds]


def from_own_recordings(data: DataSettings) -> tuple[TrainingSet, str]:
    """Recordings of one scene. The watched cases are the held-out ones, and a sentence names them."""
    if data.scene is None:
        raise InputError(
            "data.recordings needs the floor plan that they were recorded in. Add data.scene=FILE."
        )
    scene = Scene.load(data.scene)
    options = data.keywords()
    reading = {"fps": options.pop("fps", None), "unit": options.pop("unit", None), "options": options}
    runs = [
        Run(name=str(path), path=path, geometry=scene.name, plan=scene.plan, split="train", **reading)
        for path in expand(data.recordings)
    ]
    cases = [replace(case_of(run), world=scene.world) for run in progress(runs, "Reading recordings")]
    if len(cases) == 1 and not data.holdout:
        taught, held_out, early = _split_in_time(cases[0])
        note = "Scored on the first quarter of the people to leave. Training saw only what followed."
        return TrainingSet(episodes_of([taught]), [held_out], episodes_of([early])), note
    held = _named(cases, data.holdout) or cases[-max(round(_HELD_OUT * len(cases)), 1) :]
    if len(held) == len(cases):
        raise InputError("data.holdout names every recording. Leave at least one to learn from.")
    note = f"Scored on what was held out of training: {', '.join(Path(case.name).name for case in held)}."
    return TrainingSet(
        episodes_of([case for case in cases if case not in held]), held, episodes_of(held)
    ), note


def _named(cases: list[Case], names: tuple[str, ...]) -> list[Case]:
    spellings = {case: {case.name, Path(case.name).name, Path(case.name).stem} for case in cases}
    if unknown := set(names).difference(*spellings.values()):
        raise InputError(
            f"data.holdout names {', '.join(sorted(unknown))}, which is not among data.recordings."
        )
    return [case for case in cases if spellings[case] & set(names)]


def _split_in_time(case: Case) -> tuple[Case, Case, Case]:
    """What follows the cut; everyone, with only the first to leave scored; and what precedes it."""
    recording, exits = case.clipped.recording, case.clipped.exit
    first_frames, last_frames = (
        recording.frames[rows] for rows in (recording.offsets[:-1], recording.offsets[1:] - 1)
    )
    if not (exits >= 0).any():
        raise InputError(f"Nobody in {case.name} crosses an exit. Put the scene's exits where tracks pass.")
    cut = np.quantile(last_frames[exits >= 0], _HELD_OUT)
    later = Clipped(recording.select(recording.frames > cut), exits[last_frames > cut])
    scored = Clipped(recording, np.where(last_frames <= cut, exits, -1))
    early = Clipped(recording.select(recording.frames <= cut), exits[first_frames <= cut])
    return replace(case, clipped=later), replace(case, clipped=scored), replace(case, clipped=early)

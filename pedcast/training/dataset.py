"""What a training job learns from, and what it is watched on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pedcast.analysis.flow import recorded_outflow
from pedcast.data.clipping import clip
from pedcast.data.datasets.catalogue import Run, load_run
from pedcast.data.datasets.runs import GEOMETRIES
from pedcast.evaluation.cases import Case
from pedcast.rollout.sources.replay import WINDOW
from pedcast.routing.world import World
from pedcast.support.errors import InputError
from pedcast.support.progress import progress
from pedcast.training.episodes import Episode, extra_views
from pedcast.training.settings import DataSettings
from pedcast.training.widening import widened


@dataclass(frozen=True, eq=False)
class TrainingSet:
    episodes: Sequence[Episode]
    watched: Sequence[Case]  # forecast after every round; never test runs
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


def from_catalogue(runs: Sequence[Run], data: DataSettings, *, synthetic: bool = False) -> TrainingSet:
    usable = [run for run in runs if run.split == "train" or (run.split == "extra" and data.extra_runs)]
    if unknown := sorted(set(data.holdout) - {run.name for run in runs if run.split in ("train", "extra")}):
        raise InputError(
            f"data.holdout names {', '.join(unknown)}, which is no training run here. Choose from: "
            f"{', '.join(run.name for run in usable)}."
        )
    taught: list[Case] = []
    held_out: list[Case] = []
    wider: list[Case] = []
    for run in progress(
        [run for run in runs if run in usable or run.name in data.holdout], "Reading recordings"
    ):
        recording = load_run(run)
        views = [(run.geometry, run.plan)]
        if data.extra_views and run.name not in data.holdout:
            views += extra_views(run).items()
        cases = [
            Case(run.name, kind, World(plan), clip(recording, plan, name=run.name)) for kind, plan in views
        ]
        (held_out if run.name in data.holdout else taught).extend(cases)
        if run.name not in data.holdout:
            wider += widened(run, cases[0], data.widen)

    widths = {run.name: run.width for run in runs}
    flows = {
        widths[case.name]: recorded_outflow(case.clipped) for case in taught if case.geometry == "bottleneck"
    }
    by_geometry = ([case for case in taught if case.geometry == geometry] for geometry in GEOMETRIES)
    watched = held_out or [cases[len(cases) // 2] for cases in by_geometry if cases]
    return TrainingSet(
        episodes_of(taught) + episodes_of(wider, steering_only=True),
        watched,
        {w: flow for w, flow in flows.items() if flow > 0},
        synthetic,
    )

"""The published model trained for each exit distance D_e and ray step β, and scored on the test runs."""

from collections.abc import Sequence
from itertools import product
from typing import Annotated

import pandas as pd
from pydantic import Field

from pedcast.data.datasets.runs import GEOMETRIES
from pedcast.evaluation.cases import case_of, score_model
from pedcast.report.plots import new_figure
from pedcast.rollout.locomotion.trained import as_model
from pedcast.studies.recordings import recorded_runs
from pedcast.studies.study import Study
from pedcast.studies.trials import ERRORS, TrialSettings, trial
from pedcast.training.job import job_from

_LITTLE = 0.25  # the most that a mean may stray from that of all settings, for "mattered little" to hold


class Settings(TrialSettings):
    exit_distances: tuple[Annotated[float, Field(gt=0, le=1000)], ...] = Field(min_length=1)
    ray_steps: tuple[Annotated[float, Field(ge=1, le=90)], ...] = Field(min_length=1)


def train_and_score(root: str, overrides: Sequence[str]) -> dict[str, dict[str, float]]:
    trained, _ = trial(root, overrides)
    return score_model(
        as_model(trained), [case_of(run) for run in recorded_runs(root) if run.split == "test"]
    )


def run(settings: Settings, study: Study) -> None:
    files = [run.path for run in recorded_runs(settings.data.root)]
    common = ["experiment=ivid", f"seed={study.seed}", *settings.train]
    job_from(common)
    grid = list(product(settings.exit_distances, settings.ray_steps))
    keys = "model.features.exit_distance={}", "model.features.ray_step={}"
    jobs = [
        {"root": settings.data.root, "overrides": [*common, *map(str.format, keys, point)]} for point in grid
    ]
    scores = pd.DataFrame(
        {"exit_distance": distance, "ray_step": step, "geometry": geometry, **result[geometry]}
        for (distance, step), result in zip(
            grid, study.sweep(train_and_score, jobs, files=files), strict=True
        )
        for geometry in GEOMETRIES
    )
    study.table("scores", scores[["exit_distance", "ray_step", "geometry", *ERRORS, "stuck"]])
    means = scores.groupby(["exit_distance", "ray_step"])[list(ERRORS)].mean()
    study.table("means", means, "Means over the four geometries")
    study.note(
        "Each setting is one training, so differences include those between seeds. None is chosen by them."
    )

    figure, axes = new_figure(1, len(ERRORS), (10, 3))
    for ax, (error, label) in zip(axes, ERRORS.items(), strict=True):
        for distance in settings.exit_distances:
            ax.plot(means[error][distance], "o-", label=f"$D_e$ = {distance:g} m")
        ax.set(xlabel="β (degrees)", ylabel=label, ylim=(0, 1.15 * means[error].max()))
        stray = (means[error] / means[error].mean() - 1).abs().max()
        name = f"D_e and β matter little to {error.upper()}: largest departure from the mean"
        study.check(name, stray, f"at most {_LITTLE}", stray <= _LITTLE)
    axes[0].legend()
    study.figure("sensitivity", figure, "Means over the four geometries.")

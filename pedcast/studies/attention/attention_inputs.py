"""Which one or two inputs tell best when a look at a store starts and stops (Li et al. 2024)."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pedcast.report.plots import new_figure
from pedcast.studies.attention.labelled import LabelledSettings, labelled_pairs
from pedcast.studies.study import Study
from pedcast.support.errors import InputError
from pedcast.training.attention.inputs import INPUTS, score_inputs, with_context

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EVENTS = {"auc_start": "starting", "auc_stop": "stopping"}


class Settings(LabelledSettings):
    pass


def run(settings: Settings, study: Study) -> None:
    pairs = with_context(*labelled_pairs(settings, study))
    if len(pairs.groupby(["was_looking", "looking"])) < 4:
        raise InputError(
            f"{settings.recording}: looks must be seen to start, to go on and to end. Label more tracks."
        )
    sets = [list(inputs) for size in (1, 2) for inputs in combinations(INPUTS, size)]
    jobs = [
        {
            "pairs": pairs[["id", "was_looking", "looking", *inputs]],
            "inputs": inputs,
            "splits": settings.splits,
            "seed": study.seed,
        }
        for inputs in sets
    ]
    scores = [pd.DataFrame(own, columns=list(_EVENTS)) for own in study.sweep(score_inputs, jobs)]
    names = pd.Index([" + ".join(inputs) for inputs in sets], name="inputs")
    means, sds = (
        pd.DataFrame([s.mean() for s in scores], names),
        pd.DataFrame([s.std() for s in scores], names),
    )
    table = means.join(sds.add_suffix("_sd")).sort_index(axis=1)
    singles, doubles = table[: len(INPUTS)], table[len(INPUTS) :]
    study.table("single_inputs", singles.sort_values("auc_start", ascending=False), "AUC of each input alone")
    study.table("input_pairs", doubles.sort_values("auc_start", ascending=False), show=False)
    origin = "synthetic tracks" if settings.recording is None else "held-out walkers"
    study.figure(
        "inputs", _draw(means, sets, origin), "Mean AUC of each pair of inputs; single ones on the diagonal."
    )
    if settings.recording is None:  # the chain made these labels from S and O, so those cannot lose
        return
    for key, event in _EVENTS.items():
        best = singles[key].fillna(0).idxmax()
        study.check(f"{origin}: best single input for {event}", best, "O", best == "O")
        gap = table[key].max() - table[key]["S + O"]
        study.check(
            f"{origin}: AUC for {event} that S + O lacks to the best", gap, "at most 0.01", gap <= 0.01
        )
        for name in ("density", "acceleration"):
            value = singles[key][name]
            study.check(f"{origin}: AUC of {name} for {event}", value, "0.5 ± 0.05", abs(value - 0.5) <= 0.05)


def _draw(means: pd.DataFrame, sets: list[list[str]], origin: str) -> Figure:
    figure, axes = new_figure(1, 2, (10.5, 5))
    for ax, (key, event) in zip(axes, _EVENTS.items(), strict=True):
        grid = np.full((len(INPUTS), len(INPUTS)), np.nan)
        for inputs, value in zip(sets, means[key], strict=True):
            row, column = INPUTS.index(inputs[-1]), INPUTS.index(inputs[0])
            grid[row, column] = value
            ax.text(
                column,
                row,
                f"{value:.2f}",
                ha="center",
                va="center",
                fontsize=7,
                color="k" if value > 0.75 else "w",
            )
        ax.imshow(grid, vmin=0.5, vmax=1, cmap="viridis")
        ax.set_xticks(range(len(INPUTS)), INPUTS, rotation=45, ha="right")
        ax.set_yticks(range(len(INPUTS)), INPUTS)
        ax.set_title(f"AUC for {event}, {origin}", fontsize=10)
        ax.grid(False)
    return figure

"""The attention chain against three baselines, on labelled tracks (Li et al. 2024)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pedcast.report.plots import new_figure
from pedcast.studies.attention.labelled import LabelledSettings, labelled_pairs
from pedcast.studies.study import Study
from pedcast.support.arrays import Floats
from pedcast.support.extras import require
from pedcast.training.attention.comparison import score_split
from pedcast.training.attention.logistic import FALSE_POSITIVE_RATES

_LABELS = {
    "auc_start": "AUC, starting",
    "auc_stop": "AUC, stopping",
    "wasserstein": "Wasserstein distance (s)",
}


class Settings(LabelledSettings):
    pass


def run(settings: Settings, study: Study) -> None:
    require("statsmodels", "fit")
    pairs, _ = labelled_pairs(settings, study)
    study.note(
        "Zhou and Kremer are stand-ins, built from the descriptions of Li et al., who give no formulas. "
        "They say nothing about the original models. Wang follows the simulator of Li et al."
    )
    jobs = [{"pairs": pairs, "seed": 1000 * study.seed + split} for split in range(settings.splits)]
    tables, curves = zip(*study.sweep(score_split, jobs), strict=True)
    scores = pd.concat(dict(enumerate(tables)), names=["split", None]).droplevel(1)
    study.table("splits", scores, show=False)
    by_model = scores.groupby("model", sort=False)
    means, sds = by_model.mean(), by_model.std()
    table = means.join(sds.add_suffix("_sd")).sort_index(axis=1)
    study.table(
        "models", table, "Mean and standard deviation over the splits; Wasserstein is over look durations"
    )

    figure, axes = new_figure(1, 3, (9, 2.4))
    for ax, (key, label) in zip(axes, _LABELS.items(), strict=True):
        ax.errorbar(means[key], range(len(means)), xerr=sds[key], fmt="o")
        ax.set(xlabel=label, ylim=(len(means) - 0.5, -0.5))
        ax.set_yticks(range(len(means)), means.index if ax is axes[0] else [""] * len(means))
    origin = "Synthetic tracks" if settings.recording is None else "Held-out walkers"
    figure.suptitle(origin, fontsize=10)
    study.figure(
        "models", figure, "A higher AUC and a lower distance are better. Bars are one standard deviation."
    )

    _draw_curves(curves, origin, study)
    if settings.recording is not None:  # on its own labels, the chain cannot lose
        _check(means.loc["chain"], means.drop("chain"), study)


def _check(own: pd.Series, others: pd.DataFrame, study: Study) -> None:
    gap = own["auc_start"] - others["auc_start"].max()
    study.check("AUC for starting, less the best baseline's", gap, "a tie: -0.01 or more", gap >= -0.01)
    gain = own["auc_stop"] / others["auc_stop"].max() - 1
    study.check(
        "AUC for stopping, gain on the best baseline", gain, "0.11; at least half that", gain >= 0.055
    )
    cut = 1 - own["wasserstein"] / others["wasserstein"].min()
    study.check(
        "Wasserstein distance, cut from the best baseline", cut, "0.40; at least half that", cut >= 0.2
    )


def _draw_curves(splits: Sequence[dict[str, dict[str, Floats]]], origin: str, study: Study) -> None:
    rocs, axes = new_figure(1, 2, (8, 3.8))
    lengths, (density, residual) = new_figure(1, 2, (9, 3.2))
    edges = np.arange(0, 8.1, 0.5) + 1e-6
    counts = {}
    for name in splits[0]:
        durations = np.concatenate([split[name]["durations"] for split in splits])
        counts[name] = np.histogram(durations, edges)[0] / max(len(durations), 1)
        if name == "observed":
            density.stairs(counts[name], edges, fill=True, color="lightgrey", label=name)
            continue
        density.plot(edges[1:] - 0.25, counts[name], ".-", label=name)
        residual.plot(edges[1:], np.cumsum(counts[name] - counts["observed"]), ".-")
        for ax, event in zip(axes, ("start", "stop"), strict=True):
            rates = pd.DataFrame([split[name][event] for split in splits])
            mean, error = rates.mean(), rates.sem()
            ax.plot(FALSE_POSITIVE_RATES, mean, label=name)
            ax.fill_between(FALSE_POSITIVE_RATES, mean - error, mean + error, alpha=0.2)
            ax.set(
                xlabel="false positive rate", ylabel="true positive rate", title=f"{origin}: looks {event}"
            )
    density.set(xlabel="duration of a look (s)", ylabel="share of looks", title=origin)
    residual.set(xlabel="duration of a look (s)", ylabel="cumulative share less the observed")
    for ax in (axes[0], density):
        ax.legend(frameon=False)
    study.figure("roc", rocs, "Mean ROC curves, with their standard error. Further up and left is better.")
    study.figure("look_durations", lengths, "How long each rule's looks last, along the observed tracks.")

"""The attention chain against three baselines, on labelled tracks (Li et al. 2024)."""

from __future__ import annotations

import pandas as pd

from pedcast.report.plots import new_figure
from pedcast.studies.attention.labelled import LabelledSettings, labelled_pairs
from pedcast.studies.study import Study
from pedcast.support.extras import require
from pedcast.training.attention.comparison import score_split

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
    scores = pd.concat(dict(enumerate(study.sweep(score_split, jobs))), names=["split", None]).droplevel(1)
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

    own, others = means.loc["chain"], means.drop("chain")
    for key, label in _LABELS.items():
        sign, best = (-1, others[key].min()) if key == "wasserstein" else (1, others[key].max())
        slack = 0.01 if key == "auc_start" else 0.0  # the paper finds a tie there
        expected = (
            f"{'no worse than, within 0.01,' if slack else 'better than'} the best baseline's {best:.3f}"
        )
        study.check(
            f"{origin.lower()}: the chain's {label}", own[key], expected, sign * (own[key] - best) > -slack
        )

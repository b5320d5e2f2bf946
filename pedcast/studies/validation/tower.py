"""The SFPE Handbook's tower of nine storeys, against its calculation by hand."""

import numpy as np
import pandas as pd

from pedcast.report.plots import new_figure, plain
from pedcast.rollout.simulation import run_scene
from pedcast.studies.compared_models import Models, check_models
from pedcast.studies.study import Study
from pedcast.studies.validation.set_ups import Measures, tower
from pedcast.support import settings

_BY_HAND, _TOLERANCE = 1524.0, 0.25  # s


class Settings(settings.Settings):
    models: Models


def empty_the_tower(model: str, seed: int) -> Measures:
    outcome = run_scene(tower(9, 300), model, seed=seed, duration=3 * _BY_HAND)
    return {"time": float(outcome.left.max()), "stuck": len(outcome.inside), "left": np.sort(outcome.left)}


def run(settings: Settings, study: Study) -> None:
    models = check_models(settings.models)
    results = study.sweep(empty_the_tower, [{"model": model, "seed": study.seed} for model in models])
    study.note(
        "2,400 people leave by two stairs of 1.12 m and doors of 0.91 m, with `door_flow: design`. The "
        "storeys are open halls of 36 by 16 m. By hand it takes 1,524 s, and two network models give 1,549 "
        "and 1,871 s."
    )
    study.table("tower", pd.DataFrame(results, pd.Index(models, name="model")).drop(columns="left"))
    figure, ax = new_figure(size=(6.5, 4))
    for model, result in zip(models, results, strict=True):
        ax.plot(result["left"], 1 + np.arange(len(result["left"])), label=plain(model))
        holds = abs(result["time"] / _BY_HAND - 1) <= _TOLERANCE
        study.check(f"{model}: time to empty", result["time"], f"within 25 % of {_BY_HAND:g} s", holds)
    ax.axvline(_BY_HAND, color="black", linestyle="--", linewidth=1, label="by hand")
    ax.set(xlabel="time (s)", ylabel="people out")
    ax.legend(frameon=False)
    study.figure("tower", figure)

"""Who looks at the store in the observed metro corridor, and what that costs in speed (Li et al. 2024)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pedcast.report.plots import new_figure
from pedcast.studies.attention import experiment
from pedcast.studies.attention.corridor import SITE_RATES, Corridor, Depth, EntranceWidth, Rate, Width
from pedcast.studies.attention.experiment import Trial
from pedcast.studies.study import Study
from pedcast.training.attention.looks import LOOKS_CAPTION, draw_looks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Settings(experiment.CorridorSettings):
    corridor_width: Width
    entrance_width: EntranceWidth
    display_depth: Depth
    rate: Rate | None


def run(settings: Settings, study: Study) -> None:
    corridor = Corridor(settings.corridor_width, settings.entrance_width, settings.display_depth)
    rates = SITE_RATES if settings.rate is None else (settings.rate, settings.rate)
    trial = experiment.run_trials(study, settings, {corridor: rates})[corridor]
    bands = trial.bands
    study.note(
        f"Of {settings.walkers:,} walkers, {trial.on.ever_look:.0%} look at the store, and "
        f"{bands['p_long']['all']:.0%} do so for 2.5 s or more. Within 5 m of it, that costs "
        f"{bands['speed_loss']['all']:.3f} m/s of {bands['speed_off']['all']:.2f} m/s."
    )
    study.table("bands", bands, "Five bands from the far wall (1) to the store (5), within 5 m of it")
    study.result("site", trial.row())
    study.figure("bands", _draw_bands(bands.drop("all")), "Long looks and speed across the corridor.")
    study.figure("maps", experiment.draw_maps([trial]), experiment.MAPS_CAPTION)
    study.figure("looks", draw_looks(trial.looks, trial.drift), LOOKS_CAPTION)
    observed = corridor == Corridor() and settings.rate is None
    if experiment.is_published(study, settings, observed, walkers=4000):
        _check(study, trial)
    experiment.show_replay(study, trial)


def _draw_bands(bands: pd.DataFrame) -> Figure:
    figure, (looks, speeds) = new_figure(1, 2, (8, 3))
    label = "band, from the far wall to the store"
    looks.bar(bands.index, bands["p_long"])
    looks.set(xlabel=label, ylabel="P_long")
    for column, name in (("speed_off", "without the store"), ("speed_on", "with the store")):
        speeds.plot(bands.index, bands[column], "o-", label=name)
    speeds.set(xlabel=label, ylabel="speed (m/s)")
    speeds.legend(frameon=False)
    return figure


def _check(study: Study, trial: Trial) -> None:
    bands = trial.bands.drop("all")
    for name, values in (("P_long", bands["p_long"]), ("slowing (m/s)", bands["speed_loss"])):
        holds = values.is_monotonic_increasing
        study.check(f"{name} by band", values.tolist(), "it rises towards the store", holds)
    speeds = bands["speed_off"]
    study.check(
        "speed without the store by band", speeds.tolist(), "highest in the middle", speeds.idxmax() == "3"
    )
    drift = trial.drift["drift"][np.isclose(trial.drift["time"], 2.5)].mean()
    study.check(
        "drift towards the store 2.5 s into a look (m)", drift, "0.3 ± 0.15", abs(drift - 0.3) <= 0.15
    )

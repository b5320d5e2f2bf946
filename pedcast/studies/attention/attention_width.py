"""How the width of a busy corridor trades walking speed against looks at a store (Li et al. 2024)."""

from __future__ import annotations

import math
from itertools import product
from typing import TYPE_CHECKING, Annotated

import pandas as pd
from pydantic import Field

from pedcast.report.plots import new_figure
from pedcast.studies.attention import experiment
from pedcast.studies.attention.corridor import RECORDED, Corridor, Depth, EntranceWidth, Rate, Width
from pedcast.studies.attention.experiment import OneOrMore
from pedcast.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Settings(experiment.CorridorSettings):
    corridor_width: OneOrMore[Width]
    entrance_width: EntranceWidth
    display_depth: OneOrMore[Depth]
    rate: Rate
    runs: Annotated[int, Field(ge=1, le=100)]


def run(settings: Settings, study: Study) -> None:
    widths, entrance = sorted(set(settings.corridor_width)), settings.entrance_width
    corridors = [Corridor(width, entrance, depth) for depth, width in product(settings.display_depth, widths)]
    rates = dict.fromkeys(corridors, (settings.rate, settings.rate))
    trials = experiment.run_trials(study, settings, rates, reach=RECORDED, repeats=settings.runs)
    study.note(
        "Narrow corridors clog by chance, with or without a store. Set each difference against its standard "
        "error over the runs (the columns _se), and raise `runs` to shrink that."
    )
    table = pd.DataFrame([trial.row() for trial in trials.values()])
    study.table("widths", table, f"Each width, over all {2 * RECORDED:g} m of corridor")
    study.figure("widths", _draw(table), "Speed and long looks against width. Bars are standard errors.")
    ends = [trial for corridor, trial in trials.items() if corridor.width in (widths[0], widths[-1])]
    study.figure("maps", experiment.draw_maps(ends), experiment.MAPS_CAPTION)
    is_published = entrance == 4.2 and settings.rate == 2 and len(widths) > 1
    if experiment.is_published(study, settings, is_published, walkers=500):
        for depth, own in table.groupby("display_depth"):
            _check(study, own, f"display {depth:g} m deep, from {widths[0]:g} to {widths[-1]:g} m")
    experiment.show_replay(study, ends[0])


def _check(study: Study, table: pd.DataFrame, case: str) -> None:
    """A change counts if it is twice its standard error, which takes two runs or more."""
    ends = table.iloc[[0, -1]].reindex(columns=["speed_on", "speed_on_se", "p_long", "p_long_se"])
    for key, sign, name in (("speed_on", 1, "rise in speed (m/s)"), ("p_long", -1, "fall in P_long")):
        change, error = sign * ends[key].diff().iloc[-1], math.hypot(*ends[f"{key}_se"])
        value = {"change": change, "standard error": error}
        study.check(f"{case}: {name}", value, "over twice its standard error", change > 2 * error)


def _draw(table: pd.DataFrame) -> Figure:
    figure, (speeds, looks) = new_figure(1, 2, (8, 3.2))
    for depth, own in table.groupby("display_depth"):
        for ax, key in ((speeds, "speed_on"), (looks, "p_long")):
            label = f"display {depth:g} m deep"
            ax.errorbar(
                own["corridor_width"], own[key], own.get(f"{key}_se"), fmt="o-", capsize=3, label=label
            )
    speeds.plot(own["corridor_width"], own["speed_off"], "o--", color="grey", label="no store")
    speeds.set(xlabel="corridor width (m)", ylabel="speed (m/s)")
    looks.set(xlabel="corridor width (m)", ylabel="P_long", ylim=(0, 1.15 * table["p_long"].max() + 0.01))
    speeds.legend(frameon=False)
    return figure

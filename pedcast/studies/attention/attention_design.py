"""How corridor width, entrance width and display depth change looks and speed (Li et al. 2024)."""

from __future__ import annotations

from itertools import product
from typing import Annotated

import pandas as pd
from pydantic import Field

from pedcast.studies.attention import experiment
from pedcast.studies.attention.corridor import Corridor, Depth, EntranceWidth, Width
from pedcast.studies.attention.experiment import OneOrMore, Trial
from pedcast.studies.study import Study

_PUBLISHED = [Corridor(*sizes) for sizes in product((3.5, 8), (4.2, 6), (0.5, 5))]
_CLEAR = 0.05  # a change in P_long that counts; about five standard errors at the default size


class Settings(experiment.CorridorSettings):
    corridor_width: OneOrMore[Width]
    entrance_width: OneOrMore[EntranceWidth]
    display_depth: OneOrMore[Depth]
    flow: Annotated[float, Field(ge=0.01, le=3)]


def run(settings: Settings, study: Study) -> None:
    sizes = product(settings.corridor_width, settings.entrance_width, settings.display_depth)
    rates = {Corridor(*size): (settings.flow * size[0] / 2, settings.flow * size[0] / 2) for size in sizes}
    trials = experiment.run_trials(study, settings, rates)
    if settings.locomotion == "free":
        study.note(
            "Walkers do not repel each other here. With locomotion=zanlungo they do, which takes longer."
        )
    designs = pd.DataFrame([trial.row() for trial in trials.values()])
    study.table("designs", designs, "Each design, within 5 m of the store")
    keys = list(designs.columns[:3])
    bands = pd.concat({tuple(trial.row().values())[:3]: trial.bands for trial in trials.values()}, names=keys)
    study.table("bands", bands, show=False)
    for width in dict.fromkeys(settings.corridor_width):
        own = [trial for corridor, trial in trials.items() if corridor.width == width]
        study.figure(f"maps_{width:g}m", experiment.draw_maps(own), experiment.MAPS_CAPTION)
    has_all = set(_PUBLISHED) <= trials.keys()
    if experiment.is_published(study, settings, has_all, walkers=4000):
        _check([trials[corridor] for corridor in _PUBLISHED], study)


def _check(trials: list[Trial], study: Study) -> None:
    """Each finding must hold in every design, so the least favourable one is given."""
    designs = pd.DataFrame([trial.row() for trial in trials])

    def pair(key: str, measure: str) -> tuple[pd.Series, pd.Series]:
        """The measure at the smaller and at the larger value of `key`, design by design."""
        small, large = (part[measure].reset_index(drop=True) for _, part in designs.groupby(key))
        return small, large

    narrow, wide = pair("entrance_width", "p_long")
    gain = (wide - narrow).min()
    study.check("a wider entrance raises P_long: the least rise", gain, "at least 0.05", gain >= _CLEAR)
    narrow, wide = pair("entrance_width", "peak_loss")
    cut = (narrow - wide).min()
    study.check("a wider entrance lessens the peak speed loss: the least cut (m/s)", cut, "above 0", cut > 0)
    shallow, deep = pair("display_depth", "peak_loss")
    rise = (shallow - deep).min()
    study.check(
        "a shallow display raises the peak speed loss: the least rise (m/s)", rise, "above 0", rise > 0
    )
    shallow, deep = pair("display_depth", "p_long")
    shift = (shallow - deep).abs().max()
    study.check(
        "the display's depth barely affects P_long: the largest change", shift, "under 0.05", shift < _CLEAR
    )
    excess = min(t.bands["p_long"]["1"] - t.bands["p_long"]["5"] for t in trials if t.corridor.width == 3.5)
    name = "at 3.5 m, P_long is higher away from the store: band 1 less band 5"
    study.check(name, excess, "at least 0.05", excess >= _CLEAR)

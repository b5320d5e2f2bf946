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

_REFERENCE = [Corridor(*sizes) for sizes in product((3.5, 8), (4.2, 6), (0.5, 5))]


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
    has_all = set(_REFERENCE) <= trials.keys()
    if experiment.is_reference(study, settings, has_all, locomotion="free", walkers=4000):
        _check([trials[corridor] for corridor in _REFERENCE], study)


def _check(trials: list[Trial], study: Study) -> None:
    """Each finding must hold in every design, so the least favourable one is given."""
    designs = pd.DataFrame([trial.row() for trial in trials])

    def pair(key: str, measure: str) -> tuple[pd.Series, pd.Series]:
        """The measure at the smaller and at the larger value of `key`, design by design."""
        small, large = (part[measure].reset_index(drop=True) for _, part in designs.groupby(key))
        return small, large

    narrow, wide = pair("entrance_width", "p_long")
    gain = (wide - narrow).min()
    study.check("least rise in P_long with the 6 m entrance", gain, "at least 0.15", gain >= 0.15)
    shallow, deep = pair("display_depth", "speed_loss")
    ratio = (shallow / deep).min()
    study.check("least ratio of speed loss, display at 0.5 m to 5 m", ratio, "at least 2", ratio >= 2)
    across = min(
        t.bands["p_long"]["1"] / max(t.bands["p_long"]["5"], 1e-3) for t in trials if t.corridor.width == 3.5
    )
    study.check("3.5 m corridor: least ratio of P_long, band 1 to band 5", across, "at least 2", across >= 2)

    change = pair("entrance_width", "speed_loss")[1] - pair("entrance_width", "speed_loss")[0]
    shift = pair("display_depth", "p_long")[0] - pair("display_depth", "p_long")[1]
    claims = [
        ("A wider entrance raises P_long", f"by {gain:.2f} or more", gain > 0),
        (
            "A wider entrance lessens the speed loss",
            f"it changes by {change.min():+.3f} to {change.max():+.3f} m/s",
            change.max() < 0,
        ),
        ("A shallow display raises the speed loss", f"{ratio:.1f} times or more", ratio > 1),
        (
            "A shallow display barely affects P_long (under 0.05)",
            f"it adds {shift.min():.2f} to {shift.max():.2f}",
            shift.abs().max() < 0.05,
        ),
        ("At 3.5 m, P_long is higher away from the store", f"{across:.1f} times or more", across > 1),
    ]
    experiment.report_claims(study, claims)

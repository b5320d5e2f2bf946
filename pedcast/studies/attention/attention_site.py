"""Who looks at the store in the observed metro corridor, and what that costs in speed (Li et al. 2024)."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pedcast.features.store_view import view_store
from pedcast.report.plots import new_figure
from pedcast.rollout.behaviour.attention import Chain
from pedcast.scene.corridor_profile import CorridorProfile
from pedcast.studies.attention import experiment
from pedcast.studies.attention.corridor import SITE_RATES, Corridor, Depth, EntranceWidth, Rate, Width
from pedcast.studies.attention.experiment import Trial, check_near, share_starting_a_look
from pedcast.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The reference values for a walker at (1.5, y) with the velocity (0, 1.3).
_WORKED = {
    -2.0: {"S": 1.369, "O": 0.540, "ω": 0.203, "P(start)": 0.484, "P(keep)": 0.942},
    2.0: {"O": 2.601, "ω": 0.203, "P(start)": 0.003, "P(keep)": 0.547},
}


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
    _check_formulas(study)
    observed = corridor == Corridor() and settings.rate is None
    if experiment.is_reference(study, settings, observed, locomotion="zanlungo", walkers=4000):
        _check_site(study, trial, settings.walkers)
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


def _check_formulas(study: Study) -> None:
    chain, store = Chain(), Corridor().store
    for y, expected in _WORKED.items():
        view = view_store(store, np.array([[1.5, y]]), np.array([[0.0, 1.3]]))
        angles = view.separation, view.observation
        values = {"S": angles[0], "O": angles[1], "ω": view.angular_speed}
        values |= {"P(start)": chain.start.chance(*angles), "P(keep)": chain.keep.chance(*angles)}
        for name, value in expected.items():
            check_near(study, f"{name} at (1.5, {y:g})", values[name][0], value, 0.001)
    across, density = CorridorProfile().density()
    check_near(study, "start density: peak (m from the right)", across[np.argmax(density)], 1.37, 0.02)
    check_near(study, "start density: mean (m from the right)", across @ density / density.sum(), 1.58, 0.02)
    beyond = density[across > 2.7].sum() / density.sum()
    check_near(study, "start density: share beyond the middle", beyond, 0.072, 0.005)


def _check_site(study: Study, trial: Trial, walkers: int) -> None:
    bands = trial.bands
    p_long, loss = bands["p_long"], bands["speed_loss"]
    check_near(study, "attention off: mean speed (m/s)", bands["speed_off"]["all"], 1.36, 0.03)
    fastest = int(bands["speed_off"].drop("all").idxmax())
    study.check("attention off: the fastest band", fastest, "3", fastest == 3)
    check_near(study, "share who ever look", trial.on.ever_look, 0.87, 0.04)
    check_near(study, "P_long", p_long["all"], 0.26, 0.04)
    study.check("speed loss in band 5 (m/s)", loss["5"], "0.02 to 0.08", 0.02 <= loss["5"] <= 0.08)
    study.check("speed loss in band 1 (m/s)", loss["1"], "less than in band 5", loss["1"] < loss["5"])
    job = {"corridor": asdict(trial.corridor), "gaze": {}, "walkers": walkers, "seed": study.seed}
    (tracks,) = study.sweep(experiment.walk, [job | {"locomotion": "free"}], "without repulsion")
    share = share_starting_a_look(tracks, within=3.0, lasting=1.5)
    check_near(study, "no repulsion: share who start a look of 1.5 s within |y| < 3 m", share, 0.10, 0.03)
    claims = [
        ("P_long falls with distance from the store", p_long, "{:.2f}"),
        ("Slowing falls with distance from the store", loss, "{:.3f}"),
    ]
    experiment.report_claims(
        study,
        [
            (
                claim,
                "bands 1 to 5: " + ", ".join(map(form.format, values[:5])),
                values[:5].is_monotonic_increasing,
            )
            for claim, values, form in claims
        ],
    )

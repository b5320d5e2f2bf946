"""Whether to warn of a queue in your own passage, at a density and a share of distracted walkers."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.rollout.behaviour.distraction.passage import Passage
from pedcast.rollout.behaviour.distraction.warning import critical_share, should_warn
from pedcast.studies.distraction.plots import add_experiment, threshold_plot
from pedcast.studies.distraction.trial import Density, Setup, Share, Trial, measure, sweep_threshold
from pedcast.studies.study import Study


class Settings(Setup):
    density: Density
    share: Share
    shares: tuple[Share, ...] = Field(min_length=2)


def run(settings: Settings, study: Study) -> None:
    density, share, congestion = settings.density, settings.share, settings.congestion
    trial = Trial.of(settings, density, share, congestion.time)
    trials = {"nobody distracted": replace(trial, share=0.0), f"{share:.0%} distracted": trial}
    jobs = [{"trial": one, "seeds": settings.seeds} for one in trials.values()]
    results = dict(zip(trials, study.sweep(measure, jobs, "Walking the passage"), strict=True))
    curve = sweep_threshold(study, settings, [density], settings.shares)
    queue = results[f"{share:.0%} distracted"].queues[:, -1].mean()
    published, simulated = should_warn(density, share), bool(queue >= congestion.length)
    verdicts = {
        "basis": ["published fit", "simulation of this passage"],
        "warn": [published, simulated],
        "critical_share": [critical_share(density), curve["simulated"][0]],
        "queue_m": [np.nan, queue],
    }
    study.table("warning", pd.DataFrame(verdicts), f"At {density:g} persons/m² with {share:.0%} distracted")
    study.result("warn", {"published": published, "simulated": simulated})
    if settings.passage != Passage():
        study.note(
            "The published fit is for 6 × 18 m and 2 m of stairs. Only the simulation knows your passage."
        )
    if np.isnan(curve["simulated"][0]):
        study.note("The simulation has no critical share here: none of those tried led to congestion.")
    if published != simulated:
        basis = "the published fit" if published else "the simulation"
        study.note(f"WARN, though only by {basis}. Start with announcements and stewards.")
    elif published:
        study.note(
            "WARN: a queue is to be expected. Use announcements and stewards first, and entry limits second."
        )
    else:
        study.note(
            "No warning: neither the published fit nor the simulation expects congestion. That is no proof "
            "of safety, as the model lets more people through than real exits do."
        )
    study.figure(
        "threshold", threshold_plot(curve, (density, share)), "The simulation is calibrated, not validated."
    )
    times = sorted({congestion.time // 2, congestion.time})
    add_experiment(study, "passage", results, settings.passage, congestion, times)

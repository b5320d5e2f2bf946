"""How distracted walkers make a queue at a stair, and when to warn of it (Ma, Wang and Li 2022)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from pedcast.data.options import ReadOptions
from pedcast.rollout.behaviour.distraction.passage import Passage
from pedcast.rollout.behaviour.distraction.warning import critical_share
from pedcast.studies.distraction.demand import Intervention
from pedcast.studies.distraction.filmed import filmed_start, load_film
from pedcast.studies.distraction.plots import add_experiment, snapshots, threshold_plot
from pedcast.studies.distraction.trial import (
    Density,
    Measured,
    Seconds,
    Setup,
    Share,
    Trial,
    measure,
    sweep_threshold,
)
from pedcast.studies.study import Study
from pedcast.support import settings

_SUBWAY = Passage(width=4, level_length=12, slope_length=0)
_FILM_TIMES = (0, 5, 10)  # s


class Case(settings.Settings):
    density: Density
    share: Share


class Validation(Case, ReadOptions):
    model_config = Case.model_config

    recording: str | None
    fps: float | None = Field(gt=0)


class Threshold(settings.Settings):
    densities: tuple[Density, ...] = Field(min_length=1)
    shares: tuple[Share, ...] = Field(min_length=2)


class Announcement(Case):
    time: Seconds
    share_after: Share
    duration: Seconds

    @model_validator(mode="after")
    def _comes_in_time_and_helps(self) -> Self:
        if self.time >= self.duration or self.share_after > self.share:
            raise ValueError("time must be less than duration, and share_after no more than share")
        return self


class Settings(Setup):
    validation: Validation
    effect: Case
    threshold: Threshold
    intervention: Announcement


def run(settings: Settings, study: Study) -> None:
    given, effect, announcement = settings.validation, settings.effect, settings.intervention
    subway = replace(Trial.of(settings, given.density, given.share, _FILM_TIMES[-1]), passage=_SUBWAY)
    films = {}
    if given.recording is not None:
        films["recorded"] = film = load_film(given.recording, **given.keywords())
        subway = replace(subway, start=filmed_start(film, _SUBWAY, given.recording), arrival_speed=0)
    unchecked = Trial.of(settings, announcement.density, announcement.share, announcement.duration)
    trials = {
        "subway": subway,
        "attentive": Trial.of(settings, effect.density, 0.0, 20),
        "distracted": Trial.of(settings, effect.density, effect.share, 20),
        "unchecked": unchecked,
        "checked": replace(unchecked, intervention=Intervention(announcement.time, announcement.share_after)),
    }
    jobs = [{"trial": trial, "seeds": settings.seeds} for trial in trials.values()]
    results = dict(zip(trials, study.sweep(measure, jobs, "Walking the passage"), strict=True))
    study.note(
        "The speed ceiling, the gap rule and the lane test are calibrated so that distraction lengthens the "
        "queue. The checks of queues therefore show that calibration, and do not validate the model."
    )

    study.page.heading("1. A level subway passage")
    origin = "your recording" if films else "a random crowd, as the authors' film is unpublished"
    tracks = {"simulated": results["subway"].tracks, **films}
    study.figure("validation_snapshots", snapshots(tracks, _SUBWAY, _FILM_TIMES), f"Started from {origin}.")

    study.page.heading(f"2. The effect of distraction, at {effect.density:g} persons/m²")
    cases = {
        "nobody distracted": results["attentive"],
        f"{effect.share:.0%} distracted": results["distracted"],
    }
    add_experiment(study, "effect", cases, settings.passage, settings.congestion, (10, 20))

    study.page.heading("3. The warning threshold")
    curve = sweep_threshold(study, settings, settings.threshold.densities, settings.threshold.shares)
    study.figure(
        "threshold", threshold_plot(curve), "A density with no point had no congestion at any share."
    )
    study.table("threshold", curve, "The critical share of distracted walkers")

    study.page.heading(f"4. An announcement at {announcement.time} s, at {announcement.density:g} persons/m²")
    cases = {
        f"{announcement.share:.0%} throughout": results["unchecked"],
        f"cut to {announcement.share_after:.0%}": results["checked"],
    }
    times = sorted({round(announcement.duration * part / 5) for part in range(1, 6)})
    add_experiment(study, "intervention", cases, settings.passage, settings.congestion, times)

    _check_queues(study, results, announcement, settings.congestion.length)
    _check_threshold(study, curve)


def _check_queues(
    study: Study, results: Mapping[str, Measured], announcement: Announcement, long: float
) -> None:
    """A queue is congestion from `long` metres on."""
    queues = pd.DataFrame({name: result.series["queue_m"] for name, result in results.items()})
    without, amid = queues.loc[20, ["attentive", "distracted"]]
    expected = f"under {long:g}, then over it"
    study.check(
        "queue at 20 s without and with distraction, m", [without, amid], expected, without < long < amid
    )
    early = queues.loc[10, "distracted"]
    study.check("queue with distraction at 10 s, m", early, f"slight: under {long:g}", early < long)
    early, late = (queues["distracted"] - queues["attentive"])[[10, 20]]
    study.check("what distraction adds at 10 s and at 20 s, m", [early, late], "it grows", late > early)
    before, after = queues.loc[[announcement.time, announcement.duration], "checked"]
    unchecked = queues.loc[announcement.duration, "unchecked"]
    study.check(
        f"queue at the announcement, and at {announcement.duration} s with and without it, m",
        [before, after, unchecked],
        f"over {long:g}, under it, over it",
        after < long < min(before, unchecked),
    )


def _check_threshold(study: Study, curve: pd.DataFrame) -> None:
    simulated = curve.set_index("density")["simulated"]
    if len(simulated) > 1:
        name = f"critical share from {simulated.index[0]:g} to {simulated.index[-1]:g} /m²"
        study.check(name, simulated.tolist(), "it falls at each step", (np.diff(simulated) < 0).all())
    published = simulated.index.map(critical_share).to_numpy()
    expected, holds = (
        f"{published.round(2).tolist()} ± 0.1",
        np.allclose(simulated, published, rtol=0, atol=0.1),
    )
    study.check("critical share against the published fit", simulated.tolist(), expected, holds)

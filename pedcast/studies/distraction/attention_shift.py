"""How distracted walkers make a queue at a stair, and when to warn of it (Ma, Wang and Li 2022)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from pedcast.data.options import ReadOptions
from pedcast.rollout.behaviour.distraction.passage import Passage
from pedcast.rollout.behaviour.distraction.warning import critical_share, should_warn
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
_SPARSE = (0.2, 0.3, 50)  # density, share and seconds at which free speeds are compared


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
        "sparse": Trial.of(settings, *_SPARSE),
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

    _check_published(study, settings)
    _check_rules(study, results)
    _check_queues(study, results, announcement)
    _check_threshold(study, curve)


def _check_published(study: Study, settings: Settings) -> None:
    gamma, alpha = settings.walkers.draw(np.random.default_rng(settings.seed), 10_000)
    drawn, published = [gamma.mean(), gamma.std(), alpha.mean()], [0.63, 0.07, 0.24]
    holds = np.allclose(drawn, published, rtol=0, atol=0.01)
    study.check("mean γ, its deviation and mean α, of 10,000 draws", drawn, f"{published} ± 0.01", holds)
    shares, published = (
        [round(critical_share(density), 3) for density in (1, 2, 3, 4)],
        [0.668, 0.368, 0.203, 0.112],
    )
    study.check("published critical share at 1, 2, 3 and 4 /m²", shares, published, shares == published)
    warns = [should_warn(2, 0.4), should_warn(2, 0.3)]
    study.check(
        "warning at 2 /m², with 40% and with 30% distracted", warns, [True, False], warns == [True, False]
    )


def _check_rules(study: Study, results: Mapping[str, Measured]) -> None:
    most = max(result.most_in_a_cell for result in results.values())
    study.check("most people in one cell", most, 1, most == 1)
    unaccounted = sum(result.unaccounted for result in results.values())
    study.check("initial + entered − present − exited", unaccounted, 0, unaccounted == 0)
    speeds = results["sparse"].series.mean()
    ratio = speeds["speed_distracted"] / speeds["speed_attentive"]
    study.check("distracted over attentive speed at 0.2 /m²", ratio, "0.60 to 0.70", 0.6 <= ratio <= 0.7)


def _check_queues(study: Study, results: Mapping[str, Measured], announcement: Announcement) -> None:
    queues = pd.DataFrame({name: result.series["queue_m"] for name, result in results.items()})
    without, amid = queues.loc[20, ["attentive", "distracted"]]
    study.check("queue at 20 s with nobody distracted, m", without, "under 1.5", without < 1.5)
    study.check("queue at 20 s with distraction, m", amid, "over 2.5", amid > 2.5)
    early, late = (queues["distracted"] - queues["attentive"])[[10, 20]]
    study.check("their difference at 10 s and at 20 s, m", [early, late], "it grows", late > early)
    before, after = queues.loc[[announcement.time, announcement.duration], "checked"]
    unchecked = queues.loc[announcement.duration, "unchecked"]
    study.check("queue at the announcement, m", before, "over 2.5", before > 2.5)
    study.check(f"queue at {announcement.duration} s with the announcement, m", after, "under 1", after < 1)
    study.check(f"queue at {announcement.duration} s without it, m", unchecked, "over 4", unchecked > 4)


def _check_threshold(study: Study, curve: pd.DataFrame) -> None:
    simulated = curve.set_index("density")["simulated"]
    if len(middle := simulated.loc[1.5:2.25]) > 1:
        name = f"simulated critical share from {middle.index[0]:g} to {middle.index[-1]:g} /m²"
        study.check(name, middle.tolist(), "it falls at each step", (np.diff(middle) < 0).all())
    if 2 in simulated.index:
        study.check(
            "simulated critical share at 2 /m²", simulated[2], "0.37 ± 0.10", abs(simulated[2] - 0.37) <= 0.1
        )

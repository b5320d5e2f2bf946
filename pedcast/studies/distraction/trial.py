"""Runs of the passage, what is measured in them, and the distracted share at which a queue forms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, ValidationInfo, field_validator

from pedcast.data.recording import Recording
from pedcast.rollout import loop
from pedcast.rollout.behaviour.distraction.model import KINDS, AttentionShift, Parameters
from pedcast.rollout.behaviour.distraction.passage import CELL_LENGTH, CELL_WIDTH, Passage
from pedcast.rollout.behaviour.distraction.warning import MOST_DENSITY, critical_share
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.tracks import TrackCollector
from pedcast.studies.distraction.demand import Demand, Intervention, Start, random_start
from pedcast.studies.study import Study
from pedcast.support.arrays import Floats
from pedcast.support.settings import Settings

SERIES = ("queue_m", "density", "speed_attentive", "speed_distracted", "outflow", "waiting_outside")
Density = Annotated[float, Field(gt=0, le=MOST_DENSITY)]
Share = Annotated[float, Field(ge=0, le=1)]
Seconds = Annotated[int, Field(ge=1, le=600)]
_STEPS_PER_SECOND = round(1 / AttentionShift.dt)
_FPS = 5.0


class Congestion(Settings):
    length: float = Field(default=2.5, gt=0)  # m of queue that count as congestion
    density: Density = 3.5  # persons/m² that count as a queue
    time: Seconds = 20  # s at which the threshold is judged


class Setup(Settings):
    """The settings that both studies have."""

    runs: int = Field(ge=1, le=10_000)
    passage: Passage
    walkers: Parameters
    congestion: Congestion
    arrival_speed: float = Field(ge=0, le=5)
    seed: int

    @field_validator("congestion")
    @classmethod
    def _fits_the_passage(cls, congestion: Congestion, info: ValidationInfo) -> Congestion:
        if "passage" in info.data and congestion.length > info.data["passage"].level_length:
            raise ValueError("length must be no more than passage.level_length, or no queue could reach it")
        return congestion

    @property
    def seeds(self) -> range:
        return range(self.seed, self.seed + self.runs)


@dataclass(frozen=True, kw_only=True)
class Trial:
    passage: Passage
    walkers: Parameters
    queue_density: float
    density: float  # nominal, persons/m²
    share: float
    arrival_speed: float  # m/s: arrivals per second = density × width × this
    duration: int  # s
    intervention: Intervention | None = None
    start: Start | None = None  # instead of a random one

    @classmethod
    def of(cls, setup: Setup, density: float, share: float, duration: int) -> Trial:
        return cls(
            passage=setup.passage,
            walkers=setup.walkers,
            queue_density=setup.congestion.density,
            density=density,
            share=share,
            arrival_speed=setup.arrival_speed,
            duration=duration,
        )


class Measured(NamedTuple):
    series: pd.DataFrame  # a row per second, averaged over the runs
    queues: Floats  # (runs, seconds + 1)
    densities: Floats  # (seconds + 1, rows, lanes): persons/m², averaged over the runs
    unaccounted: int  # |initial + entered − present − exited|, summed over the runs
    tracks: Recording  # of the first run


def final_queues(trial: Trial, seeds: range) -> list[float]:
    """Q at the end of each run, with nothing else measured."""
    outcomes = (_run(trial, seed)[0] for seed in seeds)
    inside = (outcome.last_positions[np.isnan(outcome.left)] for outcome in outcomes)
    return [trial.passage.queue_length(positions, trial.queue_density) for positions in inside]


def measure(trial: Trial, seeds: range) -> Measured:
    tracks, series, unaccounted = TrackCollector(_FPS), [], 0
    recorder = _Recorder(trial)
    for seed in seeds:
        outcome, demand = _run(trial, seed, recorder, tracks if seed == seeds[0] else None)
        exited = outcome.left[~np.isnan(outcome.left)]
        series.append(pd.DataFrame(recorder.rows, columns=SERIES))
        series[-1].loc[1:, "outflow"] = np.histogram(exited, np.arange(trial.duration + 1))[0]
        unaccounted += abs(len(demand.start.positions) + demand.entered - len(outcome.inside) - len(exited))
    return Measured(
        pd.concat(series).groupby(level=0).mean().rename_axis("time_s").reset_index(),
        np.array([one["queue_m"] for one in series]),
        recorder.counts / (len(seeds) * CELL_LENGTH * CELL_WIDTH),
        unaccounted,
        tracks.recording(trial.passage.world.plan.area),
    )


def _run(
    trial: Trial, seed: int, recorder: _Recorder | None = None, sink: TrackCollector | None = None
) -> tuple[loop.Outcome, Demand]:
    passage, rng = trial.passage, np.random.default_rng(seed)
    demand = Demand(
        passage,
        trial.start or random_start(passage, trial.density, trial.share, rng),
        rate=trial.density * passage.width * trial.arrival_speed,
        share=trial.share,
        duration=trial.duration,
        rng=rng,
        intervention=trial.intervention,
    )
    if recorder is not None:
        recorder.begin(demand)
    model = AttentionShift(passage, trial.walkers)
    return loop.run(
        model, passage.world, [demand], rng=rng, until=trial.duration, sink=sink, watch=recorder
    ), demand


class _Recorder:
    """Watches one run after another. `rows` is of the latest; the rest covers them all."""

    def __init__(self, trial: Trial) -> None:
        self._trial, self._passage = trial, trial.passage
        self.counts = np.zeros((trial.duration + 1, *trial.passage.shape))

    def begin(self, demand: Demand) -> None:
        self._demand = demand
        # A passage that has emptied ends the run early, and keeps these values.
        self.rows = np.tile([0, 0, np.nan, np.nan, np.nan, 0], (self._trial.duration + 1, 1))
        self._look(0, demand.start.positions)

    def __call__(self, crowd: Crowd) -> None:
        second, steps = divmod(round(crowd.time * _STEPS_PER_SECOND), _STEPS_PER_SECOND)
        if steps == 0:
            self._look(second, crowd.position)
            level = crowd.position[:, 0] < self._passage.level_length
            speeds = [np.hypot(*crowd.velocity[level & (crowd["kind"] == kind)].T) for kind in KINDS]
            self.rows[second, 2:4] = [some.mean() if len(some) else np.nan for some in speeds]
            # Those who arrived during this step have yet to try the door.
            self.rows[second, 5] = self._demand.outside(crowd.time - AttentionShift.dt)

    def _look(self, second: int, positions: Floats) -> None:
        passage, counts = self._passage, self._passage.head_counts(positions)
        self.counts[second] += counts
        density = counts[: passage.level_cells].sum() / (passage.level_length * passage.width)
        self.rows[second, :2] = passage.queue_length(positions, self._trial.queue_density), density


def sweep_threshold(
    study: Study, setup: Setup, densities: Sequence[float], shares: Sequence[float]
) -> pd.DataFrame:
    """A row per density with the simulated and the published share. Also writes the queues behind it."""
    densities, shares = sorted(set(densities)), sorted(set(shares))
    grid = pd.MultiIndex.from_product([densities, shares], names=["density", "share"])
    trials = [Trial.of(setup, density, share, setup.congestion.time) for density, share in grid]
    jobs = [{"trial": trial, "seeds": setup.seeds} for trial in trials]
    queues = pd.DataFrame(study.sweep(final_queues, jobs, "Finding the threshold"), grid)
    means = queues.mean(axis=1)
    study.table(
        "threshold_queues", pd.DataFrame({"queue_m": means, "queue_se": queues.sem(axis=1)}), show=False
    )
    simulated = [
        crossing(shares, means[density].to_numpy(), setup.congestion.length) for density in densities
    ]
    return pd.DataFrame(
        {"density": densities, "simulated": simulated, "published": map(critical_share, densities)}
    )


def crossing(shares: Sequence[float], queues: Floats, length: float) -> float:
    """Where `queues` first reach `length`, interpolated; NaN if they never do."""
    reached = np.flatnonzero(queues >= length)
    if not len(reached):
        return np.nan
    around = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(length, queues[around], shares[around]))

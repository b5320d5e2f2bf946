"""Single looks in labelled tracks: how long they last, how far people drift, and how much they slow down."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar
from scipy.signal import lfilter
from scipy.stats import CensoredData, norm

from pedcast.data.recording import Recording
from pedcast.report.plots import new_figure
from pedcast.rollout.behaviour.attention import TICK_RATE
from pedcast.support.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RELAXATION = 0.5  # τ, s
_LEAST_SLOWED = 20  # walkers, for an estimate of ω*
_TELLING = 0.1  # of their pace: someone who slows by less shows too little of their ω*


def find_looks(ids: Ints, looking: Bools) -> tuple[Ints, Floats]:
    """Each unbroken look's first row and its duration in seconds, from rows sorted by walker and tick."""
    goes_on = np.r_[False, looking[1:] & looking[:-1] & (ids[1:] == ids[:-1])]
    starts, ends = np.flatnonzero(looking & ~goes_on), np.flatnonzero(looking & ~np.roll(goes_on, -1))
    return starts, (ends - starts + 1) / TICK_RATE


def sideways_drift(
    tracks: Recording, towards: tuple[float, float] = (1, 0), *, lasting: float = 1.5
) -> pd.DataFrame:
    """For each tick of a look that lasts: its `time` so far, and the `drift` (m) `towards` the store."""
    starts, durations = find_looks(tracks.ids, tracks.columns["looking"].astype(bool))
    counted = ~np.isin(starts, tracks.offsets) & (durations >= lasting - 1e-9)
    starts, ticks = starts[counted], np.round(durations[counted] * tracks.fps).astype(int)
    first = np.repeat(starts, ticks)
    since = np.arange(len(first)) - np.repeat(np.cumsum(ticks) - ticks, ticks)
    x = tracks.positions @ towards
    return pd.DataFrame({"time": since / tracks.fps, "drift": x[first + since] - x[first]})


def draw_looks(durations: Floats, drift: pd.DataFrame) -> Figure:
    figure, (lengths, sideways) = new_figure(1, 2, (8, 3))
    lengths.hist(durations, (np.arange(0, durations.max(initial=1) * TICK_RATE + 3, 3) + 0.5) / TICK_RATE)
    lengths.set(xlabel="duration of a look (s)", ylabel="looks")
    by_time = drift.groupby("time")["drift"].agg(["mean", "sem", "size"]).query("size >= 5")
    mean, error = by_time["mean"], 1.96 * by_time["sem"]
    sideways.plot(mean)
    sideways.fill_between(mean.index, mean - error, mean + error, alpha=0.25)
    sideways.plot(2.5, 0.3, "ko", label="observed by Li et al.")
    sideways.set(xlabel="time since the look began (s)", ylabel="drift towards the store (m)")
    sideways.legend(frameon=False)
    return figure


LOOKS_CAPTION = "Drift is the mean over looks of 1.5 s or more that still go on, with its 95 % interval."


class Comfort(NamedTuple):
    """ω* in rad/s, over the `walkers` who slowed down enough to show it."""

    mean: float
    sd: float
    walkers: int


def fit_comfort(pairs: pd.DataFrame) -> Comfort | None:
    """From the rows of `observe`: each looker's ω* under which the model's speed best follows theirs.

    A walker's pace is their median speed before they first look. None if too few are seen to slow down.
    """
    found: list[float] = []
    at_least: list[float] = []
    for _, own in pairs.groupby("id"):
        looking, speed = own["looking"].to_numpy(), np.hypot(own["vx"], own["vy"]).to_numpy()
        if (first := int(looking.argmax())) < 2:
            continue
        pace = float(np.median(speed[:first]))
        turning = np.where(looking, own["omega"], 0)[first:]
        comfort, slowed = _comfort_of(speed[first:], turning, pace)
        (found if slowed else at_least).append(comfort)
    if len(found) < _LEAST_SLOWED:
        return None
    # Those who were never slowed have a high ω*, and leaving them out would bias the mean.
    data = CensoredData(found, right=at_least)
    mean, deviation = norm.fit(data, loc=np.median(found), scale=max(np.std(found), 0.01))
    return Comfort(float(mean), float(deviation), len(found))


def _comfort_of(speeds: Floats, turning: Floats, pace: float) -> tuple[float, bool]:
    """One walker's ω* if it slowed them tellingly, or else the least that it can be; and which of the two.

    `turning` is ω while they look, and else 0.
    """

    def modelled(comfort: float) -> Floats:
        desired = pace * np.minimum(comfort / np.maximum(turning, 1e-9), 1)
        kept = np.exp(-1 / (TICK_RATE * _RELAXATION))
        at_ticks = pace + lfilter([1 - kept], [1, -kept], desired - pace)
        ends = np.r_[pace, pace, at_ticks[:-1]]  # a look acts on the tick after the one that shows it
        return (ends[:-1] + ends[1:]) / 2

    most = max(float(turning.max()), 0.03)
    best = minimize_scalar(lambda c: ((modelled(c) - speeds) ** 2).sum(), bounds=(0.02, most)).x

    def margin(comfort: float) -> float:
        return float(modelled(comfort).min() - (1 - _TELLING) * pace)

    if margin(best) < 0:
        return float(best), True
    return (float(brentq(margin, 0.0, best)) if margin(0.0) < 0 else 0.0), False

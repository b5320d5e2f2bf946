"""The numbers of summary.json, for one run and over several."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pedcast.analysis.flow import steady_flow
from pedcast.analysis.measurements import Measurements
from pedcast.analysis.openings import middles, widths
from pedcast.rollout.loop import Outcome
from pedcast.support.arrays import Floats

Summary = dict[str, Any]

SHARES = (50, 90, 95)  # per cent
MOST_LISTED = 1000  # of the people who did not leave
FEWEST_FOR_FLOW = 5  # people; two who happen to pass together make no flow
_AVERAGED = ("people", "clearance_time", "time_until_out", "travel_time", "exits", "lines", "peak_density")
_NOT_AVERAGED = ("width", "x", "y", "time")
_SAME_WIDTH = 0.005  # m; a model's limit is rounded to centimetres


def summarise_run(outcome: Outcome, measurements: Measurements) -> Summary:
    """Plain values, with None for what the run did not reach."""
    plan, gone = measurements.plan, np.isfinite(outcome.left)
    departures = np.sort(outcome.left[gone]) - outcome.start_time
    travel = (outcome.left - outcome.entered)[gone]
    total = len(gone) + outcome.never_entered
    peak = measurements.density.peak

    def time_until_out(per_cent: int) -> float | None:
        needed = math.ceil(total * per_cent / 100)
        return departures[needed - 1] if 0 < needed <= len(departures) else None

    measures: dict[str, Callable[[Floats], Any]] = {
        "mean": np.mean,
        "min": np.min,
        "median": np.median,
        "p95": _p95,
        "max": np.max,
    }
    return _rounded(
        {
            "people": {
                "total": total,
                "left": len(departures),
                "inside": len(gone) - len(departures),
                "never_entered": outcome.never_entered,
            },
            "start_time": outcome.start_time,
            "simulated_time": outcome.end_time - outcome.start_time,
            "clearance_time": time_until_out(100),
            "time_until_out": {str(share): time_until_out(share) for share in SHARES},
            "travel_time": {name: of(travel) if len(travel) else None for name, of in measures.items()},
            "exits": {
                name: _passage(outcome.left[gone & (outcome.exits == index)], width)
                for index, (name, width) in enumerate(zip(plan.exit_names, widths(plan.exits), strict=True))
            },
            "lines": {name: _line(measurements, name) for name in measurements.crossings},
            "peak_density": dict(zip(("value", "x", "y", "time"), peak or [None] * 4, strict=True)),
            "did_not_leave": [
                {
                    "id": outcome.ids[row],
                    "exit": plan.exit_names[outcome.exits[row]],
                    "x": outcome.last_positions[row, 0],
                    "y": outcome.last_positions[row, 1],
                }
                for row in np.flatnonzero(~gone)[:MOST_LISTED]
            ],
            "beyond_training": _beyond_training(outcome, measurements),
        }
    )


def _p95(values: Floats) -> float:
    return float(np.percentile(values, 95))


def _passage(times: Floats, width: float) -> Summary:
    flow = steady_flow(times) if len(times) >= FEWEST_FOR_FLOW else math.nan
    return {
        "width": width,
        "count": len(times),
        "first": times.min() if len(times) else None,
        "last": times.max() if len(times) else None,
        "flow": flow,
        "specific_flow": flow / width,
    }


def _line(measurements: Measurements, name: str) -> Summary:
    rightwards = sum(flag for _, flag in measurements.crossings[name].values())
    directions = {
        "left_to_right": rightwards,
        "right_to_left": len(measurements.crossings[name]) - rightwards,
    }
    return _passage(measurements.line_times(name), widths(measurements.lines[name])[0]) | directions


def _beyond_training(outcome: Outcome, measurements: Measurements) -> Summary:
    """By the name of each limit that was passed: the limit, and what the run met."""
    beyond, limits, plan = {}, measurements.limits, measurements.plan
    used = np.unique(outcome.exits)
    openings = np.concatenate([plan.exits[used], measurements.used_openings])
    if len(openings) and widths(openings).min() < limits.get("narrowest_opening", 0) - _SAME_WIDTH:
        narrowest = int(widths(openings).argmin())
        x, y = middles(openings)[narrowest]
        beyond["narrowest_opening"] = {
            "limit": limits["narrowest_opening"],
            "value": widths(openings)[narrowest],
            "exit": plan.exit_names[used[narrowest]] if narrowest < len(used) else None,
            "x": x,
            "y": y,
        }
    if (density := round(measurements.close_density, 1)) > limits.get("highest_density", math.inf):
        beyond["highest_density"] = {"limit": limits["highest_density"], "value": density}
    return beyond


def over_runs(runs: Sequence[Summary]) -> Summary:
    """The answers' own layout, with the statistics of each number in its place."""

    def gather(values: list[Any], of_names: bool = False) -> Summary:
        if not isinstance(values[0], dict):
            return _statistics(values)
        keys = [key for key in values[0] if of_names or key not in _NOT_AVERAGED]
        return {key: gather([value[key] for value in values]) for key in keys}

    return _rounded({key: gather([run[key] for run in runs], key in ("exits", "lines")) for key in _AVERAGED})


def _statistics(values: list[float | None]) -> Summary:
    """The mean and its 95 % interval by Student's t. None if a run lacks the value, as a jammed one does."""
    from scipy.special import stdtrit

    known = np.array([value for value in values if value is not None], float)
    statistics: Summary = dict.fromkeys(("mean", "low", "high", "min", "max")) | {"runs": len(known)}
    if len(known) == len(values):
        mean = known.mean()
        reach = stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / math.sqrt(len(known))
        low, high = max(mean - reach, 0.0), mean + reach
        statistics |= {"mean": mean, "low": low, "high": high, "min": known.min(), "max": known.max()}
    return statistics


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return round(value, 3) + 0.0 if math.isfinite(value) else None
    return value

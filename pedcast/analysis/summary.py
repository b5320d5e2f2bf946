"""The numbers of summary.json, for one run and over several."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import shapely

from pedcast.analysis.crossings import middles, widths
from pedcast.analysis.density import LEVEL_NAMES
from pedcast.analysis.flow import steady_flow
from pedcast.analysis.jams import Jam
from pedcast.analysis.measurements import Measurements
from pedcast.rollout.loop import Outcome
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints

Summary = dict[str, Any]

SHARES = (50, 90, 95)  # per cent
MOST_LISTED = 1000  # of the people who did not leave, and of the jams
FEWEST_FOR_FLOW = 5  # people; two who happen to pass together make no flow
SIGNIFICANT = 0.1  # of the run: IMO calls congestion that lasts longer significant
_NEAR = 5.0  # m from a jam to what it is named after
_QUEUE, _IDLE = 8, 5.0  # people who make a queue; s before and after in which nobody uses an idle exit
_NOTEWORTHY = 10.0  # s of both at once
_SAME_WIDTH = 0.005  # m; a model's limit is rounded to centimetres
_GROUPS = {"exit": "exits", "door": "doors", "stair": "links", "ramp": "links", "escalator": "links"}
_AVERAGED = ("people", "clearance_time", "time_until_out", "travel_time", "peak_density", "level_of_service")
_AVERAGED_BY_NAME = ("exits", "lines", "floors", "links", "doors", "places")
_NOT_AVERAGED = ("width", "x", "y", "time", "index", "elevation", "area", "max_flow", "floor")


def summarise_run(outcome: Outcome, measurements: Measurements) -> Summary:
    """Plain values, with None for what the run did not reach."""
    world, meter, gone = measurements.world, measurements.density, np.isfinite(outcome.left)
    departures = np.sort(outcome.left[gone]) - outcome.start_time
    travel = (outcome.left - outcome.entered)[gone]
    total, elapsed = len(gone) + outcome.never_entered, outcome.end_time - outcome.start_time
    peak = dict.fromkeys(("value", "x", "y", "time"))
    if meter.peak is not None:
        peak = {
            "value": meter.peak.density,
            **_spot(world, (meter.peak.x, meter.peak.y)),
            "time": meter.peak.time,
        }
    shares = meter.time_at_level / (meter.time_at_level.sum() or math.nan)

    def time_until_out(per_cent: int) -> float | None:
        needed = math.ceil(total * per_cent / 100)
        return departures[needed - 1] if 0 < needed <= len(departures) else None

    measures: dict[str, Callable[[Floats], Any]] = {
        "mean": np.mean,
        "min": np.min,
        "median": np.median,
        "p95": lambda values: np.percentile(values, 95),
        "max": np.max,
    }
    return rounded(
        {
            "people": {
                "total": total,
                "left": len(departures),
                "inside": len(gone) - len(departures),
                "never_entered": outcome.never_entered,
            },
            "start_time": outcome.start_time,
            "simulated_time": elapsed,
            "clearance_time": time_until_out(100),
            "time_until_out": {str(share): time_until_out(share) for share in SHARES},
            "travel_time": {name: of(travel) if len(travel) else None for name, of in measures.items()},
            **_passages(outcome, world),
            "lines": {name: _line(measurements, name) for name in measurements.crossings},
            "floors": _floors(outcome, measurements),
            "peak_density": peak,
            "level_of_service": dict(zip(LEVEL_NAMES, shares, strict=True)),
            "jams": [_jam(jam, measurements, elapsed) for jam in meter.jam_finder.jams()[:MOST_LISTED]],
            "idle_exit": _idle_exit(outcome, world),
            "did_not_leave": _still_inside(outcome, world, np.flatnonzero(~gone)[:MOST_LISTED]),
            "beyond_training": _beyond_training(outcome, measurements),
            "sections": {
                part.key: {
                    "title": part.title,
                    "notes": list(part.notes),
                    "columns": dict(part.columns),
                    "rows": {str(name): dict(row) for name, row in part.rows.items()},
                }
                for part in outcome.sections
            },
        }
    )


def _floor(world: World, surface: int, key: str = "floor") -> Summary:
    """Only a building's summary names floors."""
    return {key: world.surfaces[surface].name} if len(world.surfaces) > 1 else {}


def _surface_at(world: World, point: Any) -> int:
    return int(shapely.distance(shapely.Point(point), [surface.area for surface in world.surfaces]).argmin())


def _spot(world: World, point: Any) -> Summary:
    """A point of the plane in which all floors lie side by side, as the user's drawing has it."""
    surface = _surface_at(world, point)
    x, y = point - world.surfaces[surface].shift
    return {"x": x, "y": y, **_floor(world, surface)}


def _still_inside(outcome: Outcome, world: World, rows: Ints) -> list[Summary]:
    columns = outcome.ids, outcome.exits, outcome.last_positions, outcome.last_floors
    return [
        {"id": person, "exit": world.plan.exit_names[bound_for], "x": x, "y": y, **_floor(world, surface)}
        for person, bound_for, (x, y), surface in zip(
            *(column[rows].tolist() for column in columns), strict=True
        )
    ]


def _flow(times: Floats, width: float) -> Summary:
    flow = steady_flow(times) if len(times) >= FEWEST_FOR_FLOW else math.nan
    return {
        "width": width,
        "count": len(times),
        "first": times.min() if len(times) else None,
        "last": times.max() if len(times) else None,
        "flow": flow,
        "specific_flow": flow / width,
    }


def passing_times(outcome: Outcome, world: World) -> dict[str, dict[str, Floats]]:
    """When people passed each exit, link, door and place, under those keys of the summary."""
    times: dict[str, dict[str, Floats]] = {key: {} for key in ("exits", "links", "doors", "places")}
    for index, passage in enumerate(world.passages):
        group = times[_GROUPS.get(passage.kind, "places")]
        group[passage.name] = outcome.passed.time[outcome.passed.passage == index]
    return times


def _passages(outcome: Outcome, world: World) -> Summary:
    times = passing_times(outcome, world)
    found: Summary = {key: {} for key in times}
    links = {surface.name: index for index, surface in enumerate(world.surfaces) if surface.joins}
    for index, passage in enumerate(world.passages):
        key, waits = _GROUPS.get(passage.kind, "places"), outcome.passed.wait[outcome.passed.passage == index]
        where = _floor(world, passage.surface)
        if key == "links":
            start, end = world.surfaces[links[passage.name]].joins
            where = {"index": links[passage.name], **_floor(world, start, "from"), **_floor(world, end, "to")}
        found[key][passage.name] = {
            **({"kind": passage.kind} if key in ("links", "places") else {}),
            **where,
            **_flow(times[key][passage.name], passage.width),
            "max_flow": passage.max_flow,
            "mean_wait": waits.mean() if len(waits) else None,
            "longest_wait": waits.max() if len(waits) else None,
            "longest_queue": outcome.queues[:, index].max(initial=0),
        }
    return found


def _line(measurements: Measurements, name: str) -> Summary:
    world, ends = measurements.world, measurements.lines[name]
    rightwards = sum(flag for _, flag in measurements.crossings[name].values())
    return {
        **_floor(world, _surface_at(world, middles(ends)[0])),
        **_flow(measurements.line_times(name), widths(ends)[0]),
        "left_to_right": rightwards,
        "right_to_left": len(measurements.crossings[name]) - rightwards,
    }


def _floors(outcome: Outcome, measurements: Measurements) -> Summary:
    meter = measurements.density
    return {
        surface.name: {
            "index": index,
            "elevation": surface.elevation,
            "area": surface.area.area,
            "emptied": outcome.emptied[index],
            "peak_density": meter.highest[meter.window(surface.area)].max(),
        }
        for index, surface in enumerate(measurements.world.surfaces)
        if not surface.joins
    }


def _jam(jam: Jam, measurements: Measurements, elapsed: float) -> Summary:
    world, centre = measurements.world, measurements.density.centres(np.array(jam.cell))
    surface, spot = _surface_at(world, centre), _spot(world, centre)
    landmarks = [(each.name, each.shape) for each in world.passages if each.surface == surface]
    links = (each for k, each in enumerate(world.surfaces) if each.joins and surface in (k, *each.joins))
    landmarks += [(link.name, link.plan.area) for link in links]
    distances = shapely.distance(shapely.Point(spot["x"], spot["y"]), [shape for _, shape in landmarks])
    return {
        "near": landmarks[distances.argmin()][0] if distances.min(initial=math.inf) <= _NEAR else None,
        **spot,
        "start": jam.start,
        "end": jam.end,
        "duration": jam.duration,
        "people": round(jam.people),
        "area": jam.area,
        "person_seconds": jam.person_seconds,
        "peak_density": jam.density,
        "congested": jam.congested,
        "significant": jam.congested > SIGNIFICANT * elapsed,
    }


def _idle_exit(outcome: Outcome, world: World) -> Summary | None:
    """The two exits of which one had a queue for longest while the other stood open and unused."""
    exits = [passage for passage in world.passages if passage.kind == "exit"]
    queues, clock = outcome.queues[:, : len(exits)], outcome.start_time + np.arange(len(outcome.queues))
    idle = queues == 0
    for index, passage in enumerate(exits):
        times = np.sort(outcome.left[outcome.exits == index])
        unused = np.searchsorted(times, clock - _IDLE) == np.searchsorted(times, clock + _IDLE)
        opened, unclosed = clock >= passage.opens, clock < passage.closes
        idle[:, index] &= unused & (
            opened & unclosed if passage.opens <= passage.closes else opened | unclosed
        )
    both = (queues >= _QUEUE).T.astype(float) @ idle
    if both.max(initial=0) < _NOTEWORTHY:
        return None
    queued, unused = np.unravel_index(both.argmax(), both.shape)
    return {
        "queued": exits[queued].name,
        "idle": exits[unused].name,
        "duration": both.max(),
        "longest_queue": queues[idle[:, unused], queued].max(),
    }


def _beyond_training(outcome: Outcome, measurements: Measurements) -> Summary:
    """By the name of each limit that was passed: the limit, and what the run met."""
    beyond, limits, plan = {}, measurements.limits, measurements.world.plan
    used = np.unique(outcome.exits)
    openings = np.concatenate([plan.exits[used], measurements.used_openings])
    if len(openings) and widths(openings).min() < limits.get("narrowest_opening", 0) - _SAME_WIDTH:
        narrowest = int(widths(openings).argmin())
        beyond["narrowest_opening"] = {
            "limit": limits["narrowest_opening"],
            "value": widths(openings)[narrowest],
            "exit": plan.exit_names[used[narrowest]] if narrowest < len(used) else None,
            **_spot(measurements.world, middles(openings)[narrowest]),
        }
    if (density := round(measurements.close_density, 1)) > limits.get("highest_density", math.inf):
        beyond["highest_density"] = {"limit": limits["highest_density"], "value": density}
    return beyond


def over_runs(runs: Sequence[Summary]) -> Summary:
    """The answers' own layout, with the statistics of each number in its place."""

    def gather(values: list[Any], skipped: Sequence[str] = _NOT_AVERAGED) -> Summary:
        if not isinstance(values[0], dict):
            return statistics(values)
        columns = {key: [value.get(key) for value in values] for key in values[0] if key not in skipped}
        return {
            key: gather(each) for key, each in columns.items() if not any(isinstance(v, str) for v in each)
        }

    def by_name(tables: list[Summary], skipped: Sequence[str] = _NOT_AVERAGED) -> Summary:
        return {name: gather([table.get(name, {}) for table in tables], skipped) for name in tables[0]}

    spread = {key: gather([run[key] for run in runs]) for key in _AVERAGED}
    spread |= {key: by_name([run[key] for run in runs]) for key in _AVERAGED_BY_NAME}
    spread["sections"] = {
        key: by_name([run["sections"].get(key, {}).get("rows", {}) for run in runs], ())
        for key in runs[0]["sections"]
    }
    return rounded(spread)


def statistics(values: list[float | None]) -> Summary:
    """The mean with its 95 % interval by Student's t, and the 95th percentile with its own.

    None if a run lacks the value, as a jammed one does.
    """
    from scipy.special import stdtrit

    known = np.array([value for value in values if value is not None], float)
    names = ("mean", "low", "high", "min", "max", "p95", "p95_low", "p95_high")
    if len(known) < len(values):
        return dict.fromkeys(names) | {"runs": len(known)}
    mean = known.mean()
    reach = stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / math.sqrt(len(known))
    low = mean - reach if known.min() < 0 else max(mean - reach, 0.0)
    found = (mean, low, mean + reach, known.min(), known.max(), *percentile_95(known))
    return dict(zip(names, found, strict=True)) | {"runs": len(known)}


def percentile_95(values: Floats) -> tuple[float, float, float]:
    """The value that 95 % of the runs do not exceed, and the ends of its 95 % confidence interval.

    The ends are runs too, chosen by the binomial distribution, and so hold for any distribution. With fewer
    than 72 runs none is high enough: the upper end is then that of a normal distribution (by the noncentral
    t), or the highest run if that is more.
    """
    from scipy.special import bdtr, nctdtrit, ndtri

    ordered, n = np.sort(values), len(values)
    below = bdtr(np.arange(n), n, 0.95)  # the chance that each run in order lies above the true percentile
    low, high = ordered[max(int(np.searchsorted(below, 0.025)) - 1, 0)], ordered[below >= 0.975]
    if not len(high):
        spreads = nctdtrit(n - 1, ndtri(0.95) * math.sqrt(n), 0.975) / math.sqrt(n)
        high = np.array([max(ordered[-1], ordered.mean() + spreads * ordered.std(ddof=1))])
    return ordered[math.ceil(95 * n / 100) - 1], low, high[0]


def rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [rounded(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return round(value, 3) + 0.0 if math.isfinite(value) else None
    return value

"""The answers of several variants, and how each differs from the first."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pedcast.analysis.summary import Summary, rounded, statistics

BySeed = Mapping[int, Any]


class Measure(NamedTuple):
    label: str
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


MAIN = {
    "clearance_time": Measure("Everyone out after", "s"),
    "time_until_90": Measure("90 % out after", "s"),
    "mean_travel_time": Measure("Travel time, mean", "s"),
    "peak_density": Measure("Peak density", "1/m²"),
    "time_at_e_or_f": Measure("Time at level of service E or F", "%"),
    "time_in_jams": Measure("Time in jams, per person", "s"),
    "people_left": Measure("People who left"),
}
_PASSAGES = {"exits": "Exit", "links": "Link", "doors": "Door", "places": "Place", "lines": "Line"}


def measures_of(run: Summary) -> Iterator[tuple[str, Measure, float | None]]:
    """The key, meaning and value of each answer of one run. Older results have fewer."""
    values = {
        "clearance_time": run["clearance_time"],
        "time_until_90": run["time_until_out"]["90"],
        "mean_travel_time": run["travel_time"]["mean"],
        "peak_density": run["peak_density"]["value"],
        "people_left": run["people"]["left"],
    }
    if run.get("level_of_service", {}).get("F") is not None:
        values["time_at_e_or_f"] = 100 * (run["level_of_service"]["E"] + run["level_of_service"]["F"])
        values["time_in_jams"] = sum(jam["person_seconds"] for jam in run["jams"]) / run["people"]["total"]
    yield from ((key, measure, values[key]) for key, measure in MAIN.items() if key in values)
    for group, kind in _PASSAGES.items():
        for name, passage in run.get(group, {}).items():
            yield f"{group}.{name}.count", Measure(f"{kind} '{name}', people"), passage["count"]
            yield f"{group}.{name}.flow", Measure(f"{kind} '{name}', flow", "1/s"), passage["flow"]
    for key, section in run.get("sections", {}).items():
        for name, row in section["rows"].items():
            for column, value in row.items():
                if not isinstance(value, str):
                    label = f"{section['title']}, '{name}': {section['columns'].get(column, column)}"
                    yield f"sections.{key}.{name}.{column}", Measure(label), value


def compare_runs(variants: Sequence[BySeed]) -> tuple[dict[str, Measure], list[Summary]]:
    """What was measured, and each variant's `answers` and `differences` from the first, by the same keys."""
    measures: dict[str, Measure] = {}
    tables: list[dict[str, dict[int, float | None]]] = [{} for _ in variants]
    for table, runs in zip(tables, variants, strict=True):
        for seed, run in runs.items():
            for key, measure, value in measures_of(run):
                measures[key] = measure
                table.setdefault(key, dict.fromkeys(runs))[seed] = value if value is None else float(value)
    first = tables[0]
    return measures, [
        rounded(
            {
                "answers": {key: _spread(list(values.values())) for key, values in table.items()},
                "differences": {
                    key: difference(first[key], values)
                    for key, values in table.items()
                    if key in first and table is not first
                },
            }
        )
        for table in tables
    ]


def _spread(values: list[float | None]) -> Summary:
    alone = {"mean": values[0], "low": None, "high": None}
    return {**(statistics(values) if len(values) > 1 else alone), "values": values}


def difference(before: BySeed, after: BySeed) -> Summary:
    """The mean of `after` less `before`, with its 95 % interval.

    Runs are paired by seed. Without two seeds in common the interval is Welch's, for independent runs.
    """
    from scipy.special import stdtrit

    common = [seed for seed in before if seed in after]
    paired = len(common) > 1 or len(common) == len(before) == len(after)
    old, new = (np.array([runs[k] for k in (common if paired else runs)], float) for runs in (before, after))
    mean, reach = new.mean() - old.mean(), math.nan
    if min(len(old), len(new)) > 1 and not math.isnan(mean):
        samples = [new - old] if paired else [old, new]
        counts = np.array([len(sample) for sample in samples])
        variances = np.array([sample.var(ddof=1) for sample in samples]) / counts
        reach = total = variances.sum()
        if total > 0:
            reach = stdtrit(total**2 / (variances**2 / (counts - 1)).sum(), 0.975) * math.sqrt(total)
    return {
        "mean": mean,
        "low": mean - reach,
        "high": mean + reach,
        "per_cent": 100 * mean / old.mean() if old.mean() else None,
        "pairs": len(common) if paired else 0,
        "exceeds_chance": None if math.isnan(reach) else bool(abs(mean) > reach + 1e-9),
    }

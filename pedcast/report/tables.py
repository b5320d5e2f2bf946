"""A summary's tables, for the terminal, the report and the CSV files alike."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

from pedcast.analysis.density import LEVELS, PERIOD, SQUARE
from pedcast.analysis.summary import SHARES, Summary

NOTHING = "–"
Columns = Mapping[str, tuple[str, int | None]]  # by key: the heading, and the decimals that a reader is shown

_KIND: Columns = {"kind": ("Kind", 0), "floor": ("Floor", 0), "from": ("From", 0), "to": ("To", 0)}
_PASSAGE: Columns = {
    **_KIND,
    "width": ("Width (m)", 2),
    "count": ("People", 0),
    "first": ("First (s)", 1),
    "last": ("Last (s)", 1),
    "flow": ("Flow (1/s)", 2),
    "specific_flow": ("Per metre (1/s)", 2),
    "mean_wait": ("Mean wait (s)", 1),
    "longest_queue": ("Longest queue", 0),
}
_FLOOR: Columns = {
    "elevation": ("Elevation (m)", 1),
    "area": ("Area (m²)", 0),
    "emptied": ("Empty at (s)", 1),
    "peak_density": ("Peak density (1/m²)", 1),
}
_JAM: Columns = {
    "near": ("Near", 0),
    "floor": ("Floor", 0),
    "x": ("x (m)", 1),
    "y": ("y (m)", 1),
    "start": ("From (s)", 0),
    "duration": ("Lasts (s)", 0),
    "people": ("People", 0),
    "area": ("Area (m²)", 0),
    "peak_density": ("Peak (1/m²)", 1),
    "congested": ("Over 4/m² (s)", 0),
}
_STATISTICS = {
    "mean": "Mean",
    "low": "Mean, low",
    "high": "Mean, high",
    "min": "Least",
    "max": "Most",
    "p95": "95th percentile",
    "p95_low": "95th percentile, low",
    "p95_high": "95th percentile, high",
}
# Each one's label, keys in the summary, and decimals.
_MEASURES: list[tuple[str, tuple[str, ...], int]] = [
    *((f"{share} % out after (s)", ("time_until_out", str(share)), 1) for share in SHARES),
    ("Everyone out after (s)", ("clearance_time",), 1),
    ("Travel time, mean (s)", ("travel_time", "mean"), 1),
    ("Travel time, 95th percentile (s)", ("travel_time", "p95"), 1),
    ("Travel time, longest (s)", ("travel_time", "max"), 1),
    (f"Peak density, {SQUARE:g} × {SQUARE:g} m over {PERIOD:g} s (1/m²)", ("peak_density", "value"), 2),
]
PASSAGES = {"exits": "Exit", "lines": "Line", "links": "Link", "doors": "Door", "places": "Place"}
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


class Table(NamedTuple):
    head: Sequence[str]
    rows: Sequence[Sequence[Any]]
    decimals: Sequence[int | None] = ()  # for `shown`

    @classmethod
    def of(cls, first: str, rows: Mapping[Any, Mapping[str, Any]], columns: Columns) -> Table:
        """A row for each name, with those of the `columns` that some row has."""
        keys = [key for key in columns if not rows or any(key in row for row in rows.values())]
        return cls(
            [first, *(columns[key][0] for key in keys)],
            [[name, *(row.get(key) for key in keys)] for name, row in rows.items()],
            [0, *(columns[key][1] for key in keys)],
        )

    def shown(self, most: int | None = None) -> list[list[str]]:
        """The head and the first rows, as text for a reader."""
        return [list(self.head), *(list(map(number, row, self.decimals)) for row in self.rows[:most])]

    def write(self, path: Path) -> None:
        """Write CSV in which no name can act as a spreadsheet's formula."""
        text = io.StringIO()
        for row in (self.head, *self.rows):
            cells = (f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row)
            csv.writer(text).writerow(cells)
        # The mark tells spreadsheets that the text is UTF-8; plain files stay plain.
        content = text.getvalue()
        path.write_bytes(content.encode("ascii" if content.isascii() else "utf-8-sig", errors="replace"))


def number(value: Any, digits: int | None = 1) -> str:
    if value is None or isinstance(value, str):
        return NOTHING if value is None else value
    if digits is None:
        digits = 0 if isinstance(value, int) or abs(value) >= 100 else 2
    return f"{value:,.{digits}f}"


def tables_of(summary: Summary) -> dict[str, Table]:
    """Every table that has something to say, by the name of its file."""
    tables = {"measures": _measures_in_full(summary)}
    if len(summary["floors"]) > 1:
        tables["floors"] = Table.of("Floor", summary["floors"], _FLOOR)
    for key, kind in PASSAGES.items():
        if summary[key]:
            tables[key] = Table.of(kind, summary[key], _PASSAGE)
    tables["jams"] = Table.of("Jam", dict(enumerate(summary["jams"], 1)), _JAM)
    tables["level_of_service"] = _levels(summary["level_of_service"])
    if runs := summary.get("runs"):
        rows = [[run["seed"], *(_at(run, keys) for _, keys, _ in _MEASURES)] for run in runs]
        tables["runs"] = Table(["Seed", *(label for label, _, _ in _MEASURES)], rows)
    for key, section in summary["sections"].items():
        (_, first), *others = section["columns"].items()
        columns: Columns = {name: (heading, None) for name, heading in others}
        tables[section_file(key)] = Table.of(first, section["rows"], columns)
    return tables


def section_file(key: str) -> str:
    """A section's key as a file name that is safe, and that no other table has."""
    name = re.sub(r"\W", "_", key, flags=re.ASCII)
    taken = name.lower() in (*PASSAGES, "measures", "floors", "jams", "level_of_service", "runs")
    return f"{name}_section" if taken else name


def _levels(shares: Mapping[str, float | None]) -> Table:
    head = ["Level", "Share of people's time (%)", *(f"{scale.capitalize()} (1/m²)" for scale in LEVELS)]
    rows = []
    for k, (level, share) in enumerate(shares.items()):
        spans = [f"up to {ends[k]}" if k < len(ends) else f"over {ends[-1]}" for ends in LEVELS.values()]
        rows.append([level, None if share is None else round(100 * share, 1), *spans])
    return Table(head, rows, [1] * len(head))


def _measures(summary: Summary) -> Iterator[tuple[str, tuple[str, ...], int | None]]:
    yield from _MEASURES
    if "over_runs" in summary:
        for key in ("exits", "lines"):
            for name in summary[key]:
                yield f"{PASSAGES[key]} '{name}', people", (key, name, "count"), 1
                yield f"{PASSAGES[key]} '{name}', flow (1/s)", (key, name, "flow"), 2


def _measures_in_full(summary: Summary) -> Table:
    spread = summary.get("over_runs")
    rows = [
        [label, _at(summary, keys), *(_at(spread, keys)[name] for name in _STATISTICS if spread)]
        for label, keys, _ in _measures(summary)
    ]
    return Table(["Measure", *(["First run", *_STATISTICS.values()] if spread else ["Value"])], rows)


def measure_rows(summary: Summary) -> list[list[str]]:
    """The main measures for a reader, with their spread if there are several runs."""
    rows = [["Measure", "Value"]]
    if "over_runs" in summary:
        rows = [["Measure", "First run", f"Mean of {len(summary['runs'])}", "95 % interval", "Range"]]
    for label, keys, digits in _measures(summary):
        rows.append([label, number(_at(summary, keys), digits)])
        if "over_runs" in summary:
            spread = {name: number(value, digits) for name, value in _at(summary["over_runs"], keys).items()}
            spans = ["{low} to {high}".format(**spread), "{min} to {max}".format(**spread)]
            rows[-1] += [spread["mean"], *([NOTHING] * 2 if spread["mean"] == NOTHING else spans)]
    return rows


def _at(answers: Summary, keys: tuple[str, ...]) -> Any:
    return reduce(getitem, keys, answers)

"""Scores as a table, for the terminal and for a page."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pedcast.evaluation.metrics import CLOSE, Summary
from pedcast.evaluation.published import PUBLISHED
from pedcast.rollout.forecast import GRACE

WIDTH = 80
LEGEND = (
    "ADE: mean distance from the recorded path. ADE-t: the same at equal times. FDE: distance between "
    f"the last positions. TTE: error in travel time. Close: person-frames with someone within {CLOSE} m. "
    f"Stuck: people inside {GRACE:g} s after the recording ends. Close should be as recorded."
)
ARRIVALS_LEGEND = (
    "ADE: mean distance from the recorded path. Time: error of the mean travel time, waiting to enter "
    "included. Peak: error of the highest density in 2 x 2 m over 5 s. Map: the share of time that is spent "
    "in the wrong cell of 0.5 m. Each is the mean over runs of its absolute value."
)
_HEAD = ("model", "ADE m", "ADE-t m", "FDE m", "TTE s", "close %", "stuck")
_DIGITS = {"ade": 3, "ade_t": 3, "fde": 3, "tte": 2, "close": 2, "stuck": 0}
_CELL = 8  # characters


@dataclass(frozen=True)
class ScoreTable:
    title: str
    rows: Sequence[Sequence[str]]  # the head first

    @classmethod
    def of(cls, label: str, models: Mapping[str, Summary], *, published: bool = False) -> "ScoreTable":
        """With `published`, `label` is a geometry of the benchmark."""
        rows = [_HEAD, *(_row(name, summary) for name, summary in models.items())]
        for name, (ade, fde, tte) in PUBLISHED[label].items() if published else ():
            rows.append((f"paper: {name}", f"{ade:.2f}", "–", f"{fde:.2f}", f"{tte:.2f}", "–", "–"))
        first = next(iter(models.values()))
        recorded = _number(100 * first["close_recorded"], 2)
        return cls(f"{label}: {first['people']:,} people, recorded close {recorded} %", rows)

    @classmethod
    def from_arrivals(cls, label: str, models: Mapping[str, Summary]) -> "ScoreTable":
        rows = [("model", "ADE m", "time %", "peak %", "map %", "stuck")]
        for name, scores in models.items():
            time, peak, cells = (
                _number(100 * scores[f"arrivals_{key}"], 1) for key in ("time", "peak", "map")
            )
            rows.append(
                (name, _number(scores["arrivals_ade"], 3), time, peak, cells, str(scores["arrivals_stuck"]))
            )
        return cls(f"{label}: {next(iter(models.values()))['arrivals_people']:,} people", rows)

    def __str__(self) -> str:
        room = WIDTH - _CELL * (len(self.rows[0]) - 1) - 2
        lines = [wrapped(self.title)]
        for name, *cells in self.rows:
            *above, last = textwrap.wrap(name, room) or [""]
            lines += [f"  {line}" for line in above]
            lines.append(f"  {last:{room}}" + "".join(cell.rjust(_CELL) for cell in cells))
        return "\n".join(lines).replace("–", "-")


def wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_on_hyphens=False)


def _row(name: str, summary: Summary) -> tuple[str, ...]:
    values = summary | {"close": 100 * summary["close"]}
    return name, *(_number(values[key], digits) for key, digits in _DIGITS.items())


def _number(value: float, digits: int) -> str:
    return "–" if math.isnan(value) else f"{value:.{digits}f}"

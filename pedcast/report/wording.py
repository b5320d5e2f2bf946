"""A summary in plain words, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import getitem
from typing import Any

from pedcast.analysis.density import PERIOD, SQUARE
from pedcast.analysis.summary import SHARES, Summary

Rows = list[list[str]]

_NOTHING = "–"
# Persons/m² from which the words apply. 0.4, 1.1 and 2.2 are near Fruin's (1971) levels C, E and F.
_CROWDING = (
    (4.0, "tightly packed, which needs attention"),
    (2.2, "a jam, in which people shuffle"),
    (1.1, "dense, so that everyone is slowed"),
    (0.4, "busy, but people keep walking"),
    (0.0, "room to walk freely"),
)


def number(value: float | None, digits: int = 1) -> str:
    return _NOTHING if value is None else f"{value:,.{digits}f}"


def seconds(value: float | None) -> str:
    if value is None:
        return _NOTHING
    return f"{value:.1f} s" if value < 120 else "{} min {:02} s".format(*divmod(round(value), 60))


def persons(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def place(spot: Summary) -> str:
    return f"x = {spot['x']:.1f} m, y = {spot['y']:.1f} m"


def findings(summary: Summary) -> list[str]:
    """How long it takes, where it jams and which exit carries most."""
    settings, people, peak = summary["settings"], summary["people"], summary["peak_density"]
    sentences = []
    if "over_runs" in summary:
        clearance = summary["over_runs"]["clearance_time"]
        sentences.append(
            f"In {settings['runs'] - clearance['runs']} of {settings['runs']} runs, not everyone got out."
            if clearance["mean"] is None
            else f"Over {settings['runs']} runs, the space clears in {seconds(clearance['mean'])} on average "
            f"(95 % interval {seconds(clearance['low'])} to {seconds(clearance['high'])}). The slowest run "
            f"took {seconds(clearance['max'])}."
        )
    if summary["clearance_time"] is None:
        outcome = f"{people['left']:,} of {persons(people['total'])} had left when the run ended at "
        outcome += seconds(summary["simulated_time"])
    else:
        outcome = "the one person is" if people["total"] == 1 else f"all {people['total']:,} people are"
        outcome += f" out after {seconds(summary['clearance_time'])}"
    first = f"In the first run (seed {settings['seed']}), " if sentences else ""
    sentences.append(f"{first}{outcome}." if first else f"{outcome[0].upper()}{outcome[1:]}.")
    if peak["value"] is not None:
        peak_after = peak["time"] - summary.get("start_time", 0)
        words = next(words for least, words in _CROWDING if round(peak["value"], 1) >= least)
        sentences.append(
            f"The crowd is densest at {place(peak)}, after {seconds(peak_after)}, with "
            f"{peak['value']:.1f} people/m²: {words}."
        )
    name, busiest = max(summary["exits"].items(), key=lambda item: item[1]["count"])
    if busiest["flow"] is not None:
        most = "the most, " if len(summary["exits"]) > 1 else ""
        sentences.append(
            f"Exit '{name}' carries {most}{persons(busiest['count'])}, at {busiest['flow']:.2f} per second."
        )
    return sentences


def cautions(runs: Sequence[Summary], duration: float | None) -> list[str]:
    """What must be known before the answers are used. It speaks of the worst of the runs."""
    messages = []
    beyond = [run["beyond_training"] for run in runs]
    if openings := [found["narrowest_opening"] for found in beyond if "narrowest_opening" in found]:
        worst = min(openings, key=lambda opening: opening["value"])
        what = f"The opening at {place(worst)}" if worst["exit"] is None else f"Exit '{worst['exit']}'"
        messages.append(
            f"{what} is {worst['value']:.2f} m wide, but the model was trained on none narrower than "
            f"{worst['limit']:.2f} m. Check its flow against measurements."
        )
    if densities := [found["highest_density"] for found in beyond if "highest_density" in found]:
        worst = max(densities, key=lambda density: density["value"])
        messages.append(
            f"Counted within 1 m of a person, the crowd reaches {worst['value']:.1f} people/m², but the "
            f"model was trained on at most {worst['limit']:.1f}. Treat the densest places with care."
        )
    if unfinished := [run for run in runs if run["clearance_time"] is None]:
        worst = min(unfinished, key=lambda run: run["people"]["left"])
        people = worst["people"]
        which = f" in the worst of {len(runs)} runs" if len(runs) > 1 else ""
        outside = f" ({people['never_entered']:,} had not yet entered)" if people["never_entered"] else ""
        remedy = (
            "Nobody got any further: see where they stand."
            if duration is None
            else "Allow a longer duration."
        )
        messages.append(
            f"{persons(people['total'] - people['left'])} had not left after "
            f"{seconds(worst['simulated_time'])}{which}{outside}. {remedy}"
        )
    return messages


def _measures() -> list[tuple[str, tuple[str, ...], int]]:
    """Each one's label, keys and decimals."""
    return [
        *((f"{share} % out after (s)", ("time_until_out", str(share)), 1) for share in SHARES),
        ("Everyone out after (s)", ("clearance_time",), 1),
        ("Travel time, mean (s)", ("travel_time", "mean"), 1),
        ("Travel time, 95th percentile (s)", ("travel_time", "p95"), 1),
        ("Travel time, longest (s)", ("travel_time", "max"), 1),
        (f"Peak density, {SQUARE:g} × {SQUARE:g} m over {PERIOD:g} s (1/m²)", ("peak_density", "value"), 2),
    ]


def measure_rows(summary: Summary) -> Rows:
    if "over_runs" not in summary:
        cells = ([label, number(_at(summary, keys), digits)] for label, keys, digits in _measures())
        return [["Measure", "Value"], *cells]
    measures = _measures()
    for key, kind in (("exits", "Exit"), ("lines", "Line")):
        for name in summary[key]:
            measures.append((f"{kind} '{name}', people", (key, name, "count"), 1))
            measures.append((f"{kind} '{name}', flow (1/s)", (key, name, "flow"), 2))
    rows = [["Measure", "First run", f"Mean of {len(summary['runs'])}", "95 % interval", "Range"]]
    for label, keys, digits in measures:
        spread = {name: number(value, digits) for name, value in _at(summary["over_runs"], keys).items()}
        spans = ["{low} to {high}".format(**spread), "{min} to {max}".format(**spread)]
        spans = [_NOTHING] * 2 if spread["mean"] == _NOTHING else spans
        rows.append([label, number(_at(summary, keys), digits), spread["mean"], *spans])
    return rows


def passage_rows(passages: Summary, kind: str) -> Rows:
    """The table of exits or of measuring lines."""
    columns = {
        "width": ("Width (m)", 2),
        "count": ("People", 0),
        "first": ("First (s)", 1),
        "last": ("Last (s)", 1),
        "flow": ("Flow (1/s)", 2),
        "specific_flow": ("Per metre (1/s)", 2),
    }
    cells = (
        [name, *(number(passage[key], digits) for key, (_, digits) in columns.items())]
        for name, passage in passages.items()
    )
    return [[kind, *(title for title, _ in columns.values())], *cells]


def terminal_text(summary: Summary) -> str:
    blocks = [
        findings(summary),
        _aligned(measure_rows(summary)),
        _aligned(passage_rows(summary["exits"], "Exit")),
    ]
    if summary["lines"]:
        blocks.append(_aligned(passage_rows(summary["lines"], "Line")))
    if stayed := [str(person["id"]) for person in summary["did_not_leave"]]:
        blocks.append([f"Still inside, by id: {', '.join(stayed[:12])}{', …' if stayed[12:] else ''}"])
    return "\n\n".join("\n".join(map(_printable, block)) for block in blocks)


def _printable(line: str) -> str:
    """A name must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in line)


def _aligned(rows: Rows) -> list[str]:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in rows]


def _at(answers: Summary, keys: tuple[str, ...]) -> Any:
    return reduce(getitem, keys, answers)

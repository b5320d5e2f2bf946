"""A summary in plain words, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Sequence

from pedcast.analysis.summary import Summary
from pedcast.report.tables import NOTHING, PASSAGES, measure_rows, section_file, tables_of

_ENOUGH_RUNS = 50  # for a 95th percentile, by IMO MSC.1/Circ.1533
_MOST_ROWS = 12  # of a table in the terminal
# Persons/m² from which the words apply. 0.4, 1.1 and 2.2 are near Fruin's (1971) levels C, E and F.
_CROWDING = (
    (4.0, "tightly packed, which needs attention"),
    (2.2, "a jam, in which people shuffle"),
    (1.1, "dense, so that everyone is slowed"),
    (0.4, "busy, but people keep walking"),
    (0.0, "room to walk freely"),
)


def seconds(value: float | None) -> str:
    if value is None:
        return NOTHING
    return f"{value:.1f} s" if value < 120 else "{} min {:02} s".format(*divmod(round(value), 60))


def persons(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def place(spot: Summary) -> str:
    return f"x = {spot['x']:.1f} m, y = {spot['y']:.1f} m" + (
        f" on '{spot['floor']}'" if "floor" in spot else ""
    )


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
        if clearance["p95"] is not None:
            few = f" A firm figure needs {_ENOUGH_RUNS} runs." if settings["runs"] < _ENOUGH_RUNS else ""
            sentences.append(
                f"The 95th percentile of that time is {seconds(clearance['p95'])} (95 % interval "
                f"{seconds(clearance['p95_low'])} to {seconds(clearance['p95_high'])}).{few}"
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
    if jams := summary["jams"]:
        worst, which = jams[0], "The one jam" if len(jams) == 1 else f"The worst of {len(jams)} jams"
        where = place(worst) if worst["near"] is None else f"'{worst['near']}'"
        sentences.append(
            f"{which}, at {where}, lasts {seconds(worst['duration'])} and holds up to "
            f"{persons(worst['people'])} on {worst['area']:.0f} m²."
        )
    if significant := sum(jam["significant"] for jam in jams):
        places = "One place stays" if significant == 1 else f"{significant} places stay"
        sentences.append(
            f"{places} above 4 people/m² for over a tenth of the time, which the IMO guideline calls "
            "significant congestion."
        )
    name, busiest = max(summary["exits"].items(), key=lambda item: item[1]["count"])
    if busiest["flow"] is not None:
        most = "the most, " if len(summary["exits"]) > 1 else ""
        sentences.append(
            f"Exit '{name}' carries {most}{persons(busiest['count'])}, at {busiest['flow']:.2f} per second."
        )
    if (idle := summary["idle_exit"]) and settings["routing"] != "quickest":
        sentences.append(
            f"For {seconds(idle['duration'])}, up to {persons(idle['longest_queue'])} queue at exit "
            f"'{idle['queued']}' while exit '{idle['idle']}' stands idle. People keep their exit here; with "
            "'routing: quickest', those who are not given one may change."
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


def terminal_text(summary: Summary) -> str:
    """What `pedcast simulate` prints."""
    tables = tables_of(summary)

    def table(name: str) -> list[str]:
        more = len(tables[name].rows) - _MOST_ROWS
        lines = aligned(tables[name].shown(_MOST_ROWS)) if tables[name].rows else []
        return lines + ([f"and {more:,} more, in the summary and {name}.csv"] if more > 0 else [])

    blocks = [findings(summary), aligned(measure_rows(summary))]
    blocks += [table(name) for name in ("floors", *PASSAGES, "jams") if name in tables]
    for key, section in summary["sections"].items():
        blocks.append([section["title"], *section["notes"], *table(section_file(key))])
    if stayed := [str(person["id"]) for person in summary["did_not_leave"]]:
        blocks.append([f"Still inside, by id: {', '.join(stayed[:12])}{', …' if stayed[12:] else ''}"])
    if description := summary.get("coordinates", {}).get("description"):
        blocks.append([description])
    return as_text(blocks)


def as_text(blocks: Sequence[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def printable(line: str) -> str:
    """A name must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in line)


def aligned(rows: list[list[str]]) -> list[str]:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in rows]

"""The page that a planner hands on: answers first, then the evidence, the limits and the settings."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pedcast.analysis.density import PERIOD, SQUARE
from pedcast.analysis.summary import Summary
from pedcast.report import simulation_figures as figures
from pedcast.report.page import Page
from pedcast.report.plots import COLOURS
from pedcast.report.simulation_figures import Run
from pedcast.report.wording import findings, measure_rows, number, passage_rows, persons, place, seconds

_MOST_ROWS = 10  # of people who did not leave
_MEASURE = f"a square of {SQUARE:g} × {SQUARE:g} m, averaged over {PERIOD:g} s"


def simulation_page(summary: Summary, run: Run) -> Page:
    settings = summary["settings"]
    page = Page(
        f"Crowd simulation: {settings['scene']}",
        f"{persons(summary['people']['total'])} on {run.scene.plan.area.area:,.0f} m², "
        f"simulated with the model '{settings['model']}'",
    )
    page.cards(_cards(summary))
    page.bullets(findings(summary))
    for message in summary["warnings"]:
        page.warning(message)
    _replay(page, summary, run)
    _jams(page, summary, run)
    page.heading("How long it takes")
    page.figure(
        figures.people_over_time(run, summary),
        "People remaining over time. The dots mark when that share of everyone is out.",
    )
    page.table(measure_rows(summary))
    _passages(page, summary, run)
    _trust(page, summary, run)
    _settings(page, summary, run)
    return page


def _cards(summary: Summary) -> list[tuple[str, str, str]]:
    people, peak, spread = summary["people"], summary["peak_density"], summary.get("over_runs")

    everyone = (spread["clearance_time"]["mean"] if spread else summary["clearance_time"]) is not None
    travel = "Mean travel time" if everyone else "Mean travel time of those who left"

    def card(label: str, key: str, part: str | None, remark: str) -> tuple[str, str, str]:
        value = (spread or summary)[key] if part is None else (spread or summary)[key][part]
        if spread:
            value, remark = value["mean"], f"mean of {len(summary['runs'])} runs"
        if key == "peak_density":
            return label, f"{number(value)} /m²", remark
        return (label, "not reached", "") if value is None else (label, seconds(value), remark)

    return [
        card("Everyone out after", "clearance_time", None, f"{people['left']:,} of {people['total']:,} left"),
        card(
            "90 % out after", "time_until_out", "90", f"half after {seconds(summary['time_until_out']['50'])}"
        ),
        card(travel, "travel_time", "mean", f"longest {seconds(summary['travel_time']['max'])}"),
        card("Peak density", "peak_density", "value", "" if peak["value"] is None else f"at {place(peak)}"),
    ]


def _replay(page: Page, summary: Summary, run: Run) -> None:
    page.heading("Replay")
    if "over_runs" in summary:
        page.text("The replay, the figures and the tables of exits and lines show the first run.")
    if (one_in := run.sample.thinning.people) > 1:
        page.text(
            f"To keep this file small, the replay shows 1 person in {one_in}. All figures count everyone."
        )
    tracks = run.sample.recording()
    colour_by = next((name for name in ("looking", "kind") if name in tracks.columns), None)
    page.replay({"": tracks}, run.scene.plan, marks=run.marks, colour_by=colour_by)


def _jams(page: Page, summary: Summary, run: Run) -> None:
    page.heading("Where it jams")
    stayed, inside = summary["did_not_leave"], summary["people"]["inside"]
    page.figure(
        figures.density_map(run),
        f"The highest density that each place reached, in {_MEASURE}. The ring marks the peak. Nobody walked "
        "on the white floor." + (" Crosses mark those who did not leave." if stayed else ""),
    )
    if stayed:
        page.heading("Who did not leave", 3)
        listed = f" These are the first {_MOST_ROWS}." if inside > _MOST_ROWS else ""
        page.text(f"Still inside at the end: {persons(inside)}.{listed}")
        page.table(
            {"Id": row["id"], "Bound for": row["exit"], "x (m)": number(row["x"]), "y (m)": number(row["y"])}
            for row in stayed[:_MOST_ROWS]
        )


def _passages(page: Page, summary: Summary, run: Run) -> None:
    outcome, gone = run.outcome, np.isfinite(run.outcome.left)
    exits = {name: outcome.left[gone & (outcome.exits == k)] for k, name in enumerate(summary["exits"])}
    lines = {name: run.measurements.line_times(name) for name in summary["lines"]}
    for title, kind, times, passages in (
        ("What each exit carries", "Exit", exits, summary["exits"]),
        ("Measuring lines", "Line", lines, summary["lines"]),
    ):
        if passages:
            page.heading(title)
            some = f", for the {len(COLOURS)} busiest" if len(times) > len(COLOURS) else ""
            page.figure(
                figures.flows(run, times),
                f"Flow averaged over {figures.flow_window(run):g} s{some}. The table gives the flow of the "
                "middle 80 % of those who pass; it shows a capacity only where a queue stood all that time.",
            )
            page.table(passage_rows(passages, kind))


def _trust(page: Page, summary: Summary, run: Run) -> None:
    limits = summary["settings"]["model_limits"]
    notes = [
        "These are simulated figures. They help to compare layouts, and are no proof of safety or of "
        "compliance with a code.",
        "People know their way, keep the exit that they set out for, and walk on one level. Stairs, smoke, "
        "falls, pushing and groups who stay together are not modelled. Times include no delay before "
        "moving, except what the settings below give.",
        "The intervals show chance alone: who starts where, and at what pace. The model's own error comes "
        "on top."
        if "over_runs" in summary
        else "This is a single run. Another seed gives other figures; --runs shows how much they vary.",
    ]
    if {"narrowest_opening", "highest_density"} <= set(limits):
        beyond = any(each["beyond_training"] for each in summary.get("runs", [summary]))
        notes.append(
            f"The model learned from openings of {limits['narrowest_opening']:.2f} m and wider, and from "
            f"up to {limits['highest_density']:.1f} people/m², counted within 1 m of a person. This scene "
            + ("goes beyond that: see the warnings at the top." if beyond else "stays within both limits.")
        )
    else:
        notes.append("This model states no range of openings or densities for which it holds.")
    page.heading("How far to trust this")
    page.bullets(notes)
    page.figure(
        figures.diagram(run),
        f"The fundamental diagram: how people slow down as the crowd thickens, in {_MEASURE}. Weidmann's "
        "curve sums up measurements on walkways. People who have yet to set out count as standing.",
    )


def _settings(page: Page, summary: Summary, run: Run) -> None:
    settings = summary["settings"]
    seed, runs, duration = settings["seed"], settings["runs"], settings["duration"]
    page.heading("Settings")
    page.table(
        [
            ("Setting", "Value"),
            ("Scene", settings["scene"]),
            ("Model", settings["model"]),
            ("Seed", f"{seed} to {seed + runs - 1}" if runs > 1 else str(seed)),
            ("Time limit", "none" if duration is None else seconds(duration)),
            ("Time step", f"{settings['time_step']:.4g} s"),
            ("Behaviours", ", ".join(run.scene.behaviours) or "none"),
            ("Program", f"pedcast {settings['pedcast']}"),
        ]
    )
    page.table(
        {
            "Source": source.name or f"no. {index}",
            "People": group.count,
            "Arrive": "by their table"
            if source.people
            else f"from {source.start:g} s" + (f", {source.rate:g} per s" if source.rate else ""),
            "Exit": _exit_choice(source.exit),
            "Pace (m/s)": "by its profile" if source.profile else source.walkers.name,
            "Delay (s)": str(source.delay),
        }
        for index, (source, group) in enumerate(zip(run.scene.keys.sources, run.scene.groups, strict=True), 1)
    )


def _exit_choice(choice: Mapping[str, float] | None) -> str:
    if choice:
        return ", ".join(
            f"{name} {100 * share / sum(choice.values()):.0f} %" for name, share in choice.items()
        )
    return "the nearest"

"""The page that a planner hands on: answers first, then the evidence, the limits and the settings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from pedcast.analysis.density import PERIOD, SQUARE
from pedcast.analysis.jams import FEWEST, SHORTEST
from pedcast.analysis.summary import Summary, passing_times
from pedcast.report import simulation_figures as figures
from pedcast.report.page import Page
from pedcast.report.plots import COLOURS, Floor, floors_of
from pedcast.report.simulation_figures import Run
from pedcast.report.tables import Table, measure_rows, number, section_file, tables_of
from pedcast.report.wording import findings, persons, place, seconds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_INSIDE = 10  # rows of people who did not leave
_MOST_JAMS = 30
_PASSAGES = {
    "exits": "What each exit carries",
    "links": "Stairs, ramps and escalators",
    "doors": "Inner doors",
    "places": "Gates, counters and other places",
    "lines": "Measuring lines",
}
_DOOR_FLOW = {
    "measured": "Doors and exits pass as many people as the model walks through them (door_flow: measured), "
    "unless they have a max_flow. Laboratory crowds pass faster than handbooks allow for; for design "
    "flows, set door_flow: design.",
    "design": "Every door and exit is held to the design flow of the SFPE Handbook (door_flow: design): 1.3 "
    "people per second and metre of its width less 0.3 m.",
}
_MEASURE = f"a square of {SQUARE:g} × {SQUARE:g} m, averaged over {PERIOD:g} s"


def simulation_page(summary: Summary, run: Run) -> Page:
    settings, tables, floors = summary["settings"], tables_of(summary), floors_of(run.scene)
    area = sum(floor["area"] for floor in summary["floors"].values())
    storeys = f" of {len(floors)} floors" if len(floors) > 1 else ""
    page = Page(
        f"Crowd simulation: {settings['scene']}",
        f"{persons(summary['people']['total'])} on {area:,.0f} m²{storeys}, "
        f"simulated with the model '{settings['model']}'",
    )
    page.cards(_cards(summary))
    page.bullets(findings(summary))
    for message in summary["warnings"]:
        page.warning(message)
    _replay(page, summary, run, floors)
    _jams(page, summary, run, floors, tables["jams"])
    _levels(page, run, floors, tables["level_of_service"])
    page.heading("How long it takes")
    page.figure(
        figures.people_over_time(run, summary),
        "People remaining over time. The dots mark when that share of everyone is out.",
    )
    page.table(measure_rows(summary))
    if "floors" in tables:
        page.heading("Floor by floor", 3)
        page.table(tables["floors"].shown())
    _passages(page, run, tables)
    for section in run.outcome.sections:
        page.heading(section.title)
        for note in section.notes:
            page.text(note)
        if section.map is not None:
            _add_maps(page, figures.section_maps(run, floors, section.map), f"{section.map.label}.")
        page.table(tables[section_file(section.key)].shown() if section.rows else [])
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

    half = seconds(summary["time_until_out"]["50"])
    second = card("90 % out after", "time_until_out", "90", f"half after {half}")
    if spread and everyone:
        p95, low, high = (seconds(spread["clearance_time"][key]) for key in ("p95", "p95_low", "p95_high"))
        second = "95th percentile of that", p95, f"{low} to {high}"
    return [
        card("Everyone out after", "clearance_time", None, f"{people['left']:,} of {people['total']:,} left"),
        second,
        card(travel, "travel_time", "mean", f"longest {seconds(summary['travel_time']['max'])}"),
        card("Peak density", "peak_density", "value", "" if peak["value"] is None else f"at {place(peak)}"),
    ]


def _replay(page: Page, summary: Summary, run: Run, floors: Sequence[Floor]) -> None:
    page.heading("Replay")
    if "over_runs" in summary:
        page.text("The replay, the figures and all tables but that of times show the first run.")
    if (one_in := run.sample.thinning.people) > 1:
        page.text(
            f"To keep this file small, the replay shows 1 person in {one_in}. All figures count everyone."
        )
    tracks = run.sample.recording()
    colour_by = next((name for name in ("looking", "kind") if name in tracks.columns), None)
    if len(floors) > 1:
        page.text("People on a stair, ramp or escalator are shown with the floor at its top, as in the maps.")
    page.replay_floors(tracks, floors, colour_by)


def _add_maps(page: Page, maps: Sequence[Figure], caption: str) -> None:
    for index, figure in enumerate(maps):
        page.figure(figure, "Further floors." if index else caption)


def _jams(page: Page, summary: Summary, run: Run, floors: Sequence[Floor], jams: Table) -> None:
    page.heading("Where it jams")
    stayed, inside = summary["did_not_leave"], summary["people"]["inside"]
    _add_maps(
        page,
        figures.density_maps(run, floors, summary),
        f"The highest density that each place reached, in {_MEASURE}. The ring marks the peak"
        + (", and the numbers the jams." if jams.rows else ".")
        + " Nobody walked on the white floor."
        + (" Crosses mark those who did not leave." if stayed else ""),
    )
    more = f" These are the worst {_MOST_JAMS}; jams.csv has more." if len(jams.rows) > _MOST_JAMS else ""
    page.text(
        f"A jam is a place that holds {FEWEST} people or more at level of service F, or above 4 people/m², "
        f"and lasts at least {SHORTEST:g} s. "
        + (f"People and area are the most at one time.{more}" if jams.rows else "There was none.")
    )
    page.table(jams.shown(_MOST_JAMS) if jams.rows else [])
    if stayed:
        page.heading("Who did not leave", 3)
        listed = f" These are the first {_MOST_INSIDE}." if inside > _MOST_INSIDE else ""
        page.text(f"Still inside at the end: {persons(inside)}.{listed}")
        columns = {"exit": ("Bound for", 0), "floor": ("Floor", 0), "x": ("x (m)", 1), "y": ("y (m)", 1)}
        page.table(Table.of("Id", {str(row["id"]): row for row in stayed}, columns).shown(_MOST_INSIDE))


def _levels(page: Page, run: Run, floors: Sequence[Floor], levels: Table) -> None:
    page.heading("Level of service")
    _add_maps(
        page,
        figures.level_maps(run, floors),
        "Fruin's level of service, from A (free walking) to F (shuffling), of each place's mean density "
        "while it was in use. Stairs and escalators are graded as stairs, waiting areas as queues, and all "
        "else as walkways.",
    )
    page.table(levels.shown())


def _passages(page: Page, run: Run, tables: Mapping[str, Table]) -> None:
    times = passing_times(run.outcome, run.scene.world)
    times["lines"] = {name: run.measurements.line_times(name) for name in run.measurements.lines}
    for key, title in _PASSAGES.items():
        if times[key]:
            page.heading(title)
            some = f", for the {len(COLOURS)} busiest" if len(times[key]) > len(COLOURS) else ""
            page.figure(
                figures.flows(run, times[key]),
                f"Flow averaged over {figures.flow_window(run):g} s{some}. The table gives the flow of the "
                "middle 80 % of those who pass; it shows a capacity only where a queue stood all that time.",
            )
            page.table(tables[key].shown())


def _trust(page: Page, summary: Summary, run: Run) -> None:
    settings, limits = summary["settings"], summary["settings"]["model_limits"]
    ways = (
        "keep the exit that they set out for"
        if settings["routing"] == "nearest"
        else "may take another to avoid a queue"
    )
    notes = [
        "These are simulated figures. They help to compare layouts, and are no proof of safety or of "
        "compliance with a code.",
        f"People know their way, and {ways}. Smoke, falls, pushing and groups who stay together are not "
        "modelled. Times include no delay before moving, except what the settings below give.",
        _DOOR_FLOW[settings["door_flow"]],
        "The intervals show chance alone: who starts where, and at what pace. The model's own error comes "
        "on top."
        if "over_runs" in summary
        else "This is a single run. Another seed gives other figures; --runs shows how much they vary.",
    ]
    if summary["links"]:
        notes.append(
            "Speeds and flows on stairs, ramps and escalators come from handbooks. No model was trained on "
            "recordings of them."
        )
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
            ("Model's fingerprint", settings["model_fingerprint"]),
            ("Door flow", settings["door_flow"]),
            ("Routing", settings["routing"]),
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

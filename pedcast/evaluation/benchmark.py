"""The benchmark: several models on a set of runs, from arrivals and as forecasts, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import shapely

from pedcast.analysis.fundamental_diagram import Diagram, busiest_square, fundamental_diagram, joined
from pedcast.data.datasets.runs import GEOMETRIES, benchmark_runs
from pedcast.data.recording import Recording
from pedcast.evaluation import arrivals, jupedsim
from pedcast.evaluation.cases import Case, forecast_case
from pedcast.evaluation.metrics import Scores, Summary, summarise
from pedcast.evaluation.published import CAVEAT, PUBLISHED
from pedcast.evaluation.score_table import ARRIVALS_LEGEND, LEGEND, ScoreTable, wrapped
from pedcast.report.comparison_plots import DIAGRAM_CAPTION, diagrams_figure, tracks_figure
from pedcast.report.folder import REPORT, result_folder
from pedcast.report.page import Page
from pedcast.rollout.protocols import Model
from pedcast.rollout.registry import load_model
from pedcast.support.errors import InputError
from pedcast.support.outputs import write_json
from pedcast.support.parallel.sweep import sweep

BASELINES = ("social_force", "social_force_published", "entry_speed")

Models = Mapping[str, str | Path | Model]  # by the name in the table
Metrics = dict[str, dict[str, Summary]]  # by model, then by geometry
Given = Literal["arrivals", "steps"]  # what a model is told of each person
BOTH: tuple[Given, ...] = ("arrivals", "steps")
_TITLES = {
    "arrivals": "From arrivals: a model knows only when and where each person enters, and their exit",
    "steps": "Forecasts: a model is given each person's first 8 steps and their exit",
}


@dataclass(frozen=True, eq=False)
class _Result:
    """What became of one case, by model. The square, diagrams and tracks are for the report."""

    square: shapely.Polygon
    recorded: Diagram | None
    from_arrivals: dict[str, Summary] = field(default_factory=dict)
    forecasts: dict[str, Scores] = field(default_factory=dict)
    diagrams: dict[str, Diagram] = field(default_factory=dict)
    tracks: dict[str, Recording] = field(default_factory=dict)


def load_row(model: str | Path | Model) -> Model:
    """As `load_model`, and JuPedSim besides."""
    return jupedsim.JuPedSim() if model == jupedsim.NAME else load_model(model)


def compare(
    models: Models,
    cases: Sequence[Case],
    folder: str | Path | None,
    *,
    given: Sequence[Given] = BOTH,
    note: str = "",
    workers: int | None = None,
    ray_address: str | None = None,
    report: bool = True,
) -> Metrics:
    """Print the tables, and write `metrics.json` and `report.html` into `folder`, replacing older ones.

    Published figures stand beside the benchmark's test runs, unless `note` calls the data synthetic.
    """
    if not cases or not models:
        raise InputError("There is nothing to evaluate. Give at least one model and one recording.")
    notes = {name: getattr(load_row(model), "table_note", "") for name, model in models.items()}
    report = report and folder is not None
    ranks = {geometry: rank for rank, geometry in enumerate(GEOMETRIES)}
    cases = sorted(cases, key=lambda case: ranks.get(case.geometry, len(ranks)))
    groups = {case.geometry: [other for other in cases if other.geometry == case.geometry] for case in cases}
    shown = [
        sorted(group, key=lambda case: len(case.clipped.recording))[len(group) // 2]
        for group in groups.values()
    ]
    common = {"models": dict(models), "given": given, "measure": report}
    jobs = [common | {"case": case, "keep": report and case in shown} for case in cases]
    done = sweep(score_case, jobs, description="Scoring", workers=workers, ray_address=ray_address)
    results = dict(zip(cases, done, strict=True))
    metrics = {
        name: {
            geometry: _pooled(name, [results[case] for case in group]) for geometry, group in groups.items()
        }
        for name in models
    }

    parts = [_tables(kind, metrics, groups, synthetic="synthetic" in note.lower()) for kind in given]
    footnotes = [f"{name}: {text.rstrip('.')}." for name, text in notes.items() if text]
    for kind, (tables, legend) in zip(given, parts, strict=True):
        print("\n\n".join([wrapped(_TITLES[kind]), *map(str, tables), *map(wrapped, legend)]), end="\n\n")
    print("\n\n".join(wrapped(text) for text in (note, *footnotes) if text))
    if folder is None:
        return metrics
    with result_folder(Path(folder), report=report) as scratch:
        if report:
            page = Page("Models against recordings", "Lower is better in every column but Close.")
            if note:
                page.warning(note)
            for kind, (tables, legend) in zip(given, parts, strict=True):
                page.heading(_TITLES[kind])
                for table in tables:
                    page.heading(table.title, 3)
                    page.table(table.rows)
                page.bullets([*legend, *footnotes])
            for case in shown:
                _add_plots(page, case, {other: results[other] for other in groups[case.geometry]}, given[0])
            page.write(scratch / REPORT)
        write_json(scratch / "metrics.json", metrics)
    return metrics


def score_case(case: Case, models: Models, given: Sequence[Given], measure: bool, keep: bool) -> _Result:
    recorded, area = case.clipped.recording, case.world.plan.area
    square = busiest_square(recorded, area) if measure else area
    result = _Result(square, fundamental_diagram(recorded, area, square) if measure else None)
    for name, model in models.items():
        loaded, tracks = load_row(model), {}
        if "arrivals" in given:
            simulated = arrivals.simulate_case(loaded, case)
            tracks["arrivals"], result.from_arrivals[name] = (
                simulated.tracks,
                arrivals.score_run(case, simulated),
            )
        if "steps" in given:
            tracks["steps"], result.forecasts[name] = forecast_case(loaded, case)
        if measure:
            result.diagrams[name] = fundamental_diagram(tracks[given[0]], area, square)
        if keep:
            result.tracks[name] = tracks[given[0]]
    return result


def _pooled(model: str, results: Sequence[_Result]) -> Summary:
    summary = summarise([result.forecasts[model] for result in results]) if results[0].forecasts else {}
    if results[0].from_arrivals:
        errors = arrivals.mean_errors([result.from_arrivals[model] for result in results])
        summary |= {f"arrivals_{name}": value for name, value in errors.items()}
    return summary


def _tables(
    given: Given, metrics: Metrics, groups: Mapping[str, Sequence[Case]], *, synthetic: bool
) -> tuple[list[ScoreTable], list[str]]:
    """One table per geometry, and the notes below them."""
    rows = {geometry: {name: scores[geometry] for name, scores in metrics.items()} for geometry in groups}
    if given == "arrivals":
        return [ScoreTable.from_arrivals(geometry, rows[geometry]) for geometry in groups], [ARRIVALS_LEGEND]
    names, tests = {case.name for group in groups.values() for case in group}, benchmark_runs("test")
    comparable = [
        geometry
        for geometry, group in groups.items()
        if geometry in PUBLISHED and not synthetic and all(case.name in tests for case in group)
    ]
    missing = ", ".join(name for name in tests if name not in names)
    caveat = CAVEAT + (f" These test runs were missing here: {missing}." if missing else "")
    tables = [
        ScoreTable.of(geometry, rows[geometry], published=geometry in comparable) for geometry in groups
    ]
    return tables, [LEGEND, caveat] if comparable else [LEGEND]


def _add_plots(page: Page, shown: Case, results: Mapping[Case, _Result], given: Given) -> None:
    """The tracks of one case, and the diagrams of all that share its geometry."""
    page.heading(shown.geometry)
    tracks, square = results[shown].tracks, shapely.get_coordinates(results[shown].square)
    figure = tracks_figure(shown.world.plan, shown.clipped.recording, tracks, square)
    page.figure(
        figure, f"The tracks of {shown.name}, {'from arrivals' if given == 'arrivals' else 'as forecast'}."
    )
    recorded = joined([result.recorded for result in results.values() if result.recorded is not None])
    simulated = {name: joined([result.diagrams[name] for result in results.values()]) for name in tracks}
    names = ", ".join(case.name for case in results)
    page.figure(
        diagrams_figure(recorded, simulated), f"{DIAGRAM_CAPTION} Runs, each with its own square: {names}."
    )

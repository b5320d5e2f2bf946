"""The benchmark: forecast a set of runs with several models, and compare."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import shapely

from pedcast.analysis.fundamental_diagram import Diagram, busiest_square, fundamental_diagram, joined
from pedcast.data.datasets.catalogue import Run
from pedcast.data.datasets.runs import GEOMETRIES, benchmark_runs
from pedcast.data.recording import Recording
from pedcast.evaluation.cases import Case, case_of, forecast_case, pool
from pedcast.evaluation.metrics import Scores, Summary
from pedcast.evaluation.published import CAVEAT, PUBLISHED
from pedcast.evaluation.score_table import LEGEND, ScoreTable, wrapped
from pedcast.report.comparison_plots import DIAGRAM_CAPTION, diagrams_figure, tracks_figure
from pedcast.report.folder import REPORT, result_folder
from pedcast.report.page import Page
from pedcast.rollout.protocols import Model
from pedcast.rollout.registry import load_model
from pedcast.support.errors import InputError
from pedcast.support.outputs import write_json
from pedcast.support.parallel.sweep import sweep
from pedcast.support.progress import progress

BASELINES = ("social_force", "social_force_published", "entry_speed")

Models = Mapping[str, str | Path | Model]  # by the name in the table
Metrics = dict[str, dict[str, Summary]]  # by model, then by geometry


@dataclass(frozen=True, eq=False)
class CaseResult:
    """What became of one case. All but `scores` is for the report."""

    scores: dict[str, Scores]
    square: shapely.Polygon
    diagrams: list[Diagram]  # the recorded one, then one per model
    tracks: dict[str, Recording]


def evaluate(
    models: Models,
    runs: Sequence[Run],
    folder: str | Path,
    *,
    note: str = "",
    workers: int | None = None,
    ray_address: str | None = None,
    report: bool = True,
) -> Metrics:
    """`compare` on each of these runs of the catalogue."""
    for model in models.values():
        load_model(model)  # so that a wrong name is refused at once
    ranks = {geometry: rank for rank, geometry in enumerate(GEOMETRIES)}
    runs = sorted(runs, key=lambda run: ranks.get(run.geometry, len(ranks)))
    cases = [case_of(run) for run in progress(runs, "Reading recordings")]
    return compare(models, cases, folder, note=note, workers=workers, ray_address=ray_address, report=report)


def compare(
    models: Models,
    cases: Sequence[Case],
    folder: str | Path,
    *,
    note: str = "",
    workers: int | None = None,
    ray_address: str | None = None,
    report: bool = True,
) -> Metrics:
    """Print the table, and write `metrics.json` and `report.html` into `folder`, replacing older ones.

    Published figures stand beside the benchmark's test runs, unless `note` calls the data synthetic.
    """
    if not cases or not models:
        raise InputError("There is nothing to evaluate. Give at least one model and one recording.")
    groups = {case.geometry: [other for other in cases if other.geometry == case.geometry] for case in cases}
    shown = [
        sorted(group, key=lambda case: len(case.clipped.recording))[len(group) // 2]
        for group in groups.values()
    ]
    jobs = [
        {"case": c, "models": dict(models), "measure": report, "keep": report and c in shown} for c in cases
    ]
    results = sweep(judge, jobs, description="Forecasting", workers=workers, ray_address=ray_address)
    verdicts = dict(zip(cases, results, strict=True))
    metrics = {name: pool((case.geometry, verdicts[case].scores[name]) for case in cases) for name in models}

    comparable = [
        geometry
        for geometry, group in groups.items()
        if geometry in PUBLISHED
        and "synthetic" not in note.lower()
        and all(c.name in benchmark_runs("test") for c in group)
    ]
    tables = [ScoreTable.of(g, {m: metrics[m][g] for m in models}, published=g in comparable) for g in groups]
    footnotes = [*_model_notes(models), LEGEND]
    if comparable:
        missing = ", ".join(name for name in benchmark_runs("test") if name not in {case.name for case in cases})
        footnotes.append(CAVEAT + (f" These test runs were missing here: {missing}." if missing else ""))
    print("\n\n".join([*map(str, tables), *(wrapped(text) for text in (note, *footnotes) if text)]))

    with result_folder(Path(folder), report=report) as scratch:
        if report:
            page = _tables_page(tables, note, footnotes)
            for case in shown:
                _add_plots(page, case, {other: verdicts[other] for other in groups[case.geometry]})
            page.write(scratch / REPORT)
        write_json(scratch / "metrics.json", metrics)
    return metrics


def judge(case: Case, models: Models, measure: bool, keep: bool) -> CaseResult:
    recorded, area = case.clipped.recording, case.world.plan.area
    square = busiest_square(recorded, area) if measure else area
    verdict = CaseResult({}, square, [fundamental_diagram(recorded, area, square)] if measure else [], {})
    for name, model in models.items():
        tracks, verdict.scores[name] = forecast_case(load_model(model), case)
        if measure:
            verdict.diagrams.append(fundamental_diagram(tracks, area, square))
        if keep:
            verdict.tracks[name] = tracks
    return verdict


def _model_notes(models: Models) -> list[str]:
    notes = {name: getattr(load_model(model), "table_note", "") for name, model in models.items()}
    return [f"{name}: {text.rstrip('.')}." for name, text in notes.items() if text]


def _tables_page(tables: Sequence[ScoreTable], note: str, footnotes: Sequence[str]) -> Page:
    page = Page(
        "Forecasts against recordings", "Each model is given each person's first 8 steps and their exit."
    )
    if note:
        page.warning(note)
    for table in tables:
        page.heading(table.title, 3)
        page.table(table.rows)
    page.bullets(footnotes)
    return page


def _add_plots(page: Page, shown: Case, verdicts: Mapping[Case, CaseResult]) -> None:
    """The tracks of one case, and the diagrams of all that share its geometry."""
    page.heading(shown.geometry)
    tracks, square = verdicts[shown].tracks, shapely.get_coordinates(verdicts[shown].square)
    figure = tracks_figure(shown.world.plan, shown.clipped.recording, tracks, square)
    page.figure(figure, f"The tracks of {shown.name}.")
    recorded, *simulated = map(joined, zip(*(verdict.diagrams for verdict in verdicts.values()), strict=True))
    figure = diagrams_figure(recorded, dict(zip(tracks, simulated, strict=True)))
    page.figure(
        figure, f"{DIAGRAM_CAPTION} Runs, each with its own square: {', '.join(c.name for c in verdicts)}."
    )

"""Bottleneck, corner, T-junction and corridor in a chain: each module's diagram over the recorded one."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.analysis.fundamental_diagram import Diagram, joined
from pedcast.data.datasets.catalogue import Run, find_runs
from pedcast.report.comparison_plots import draw_diagram
from pedcast.report.plots import COLOURS, draw_plan, draw_tracks, new_figure, plain
from pedcast.studies.compared_models import Models, check_models
from pedcast.studies.ivid.composite_cases import (
    CASES,
    MEASURED,
    WIDTH,
    Simulated,
    composite_scene,
    recorded_diagram,
    simulate_case,
)
from pedcast.studies.recordings import Data
from pedcast.studies.study import Study
from pedcast.support import settings
from pedcast.support.errors import InputError

_FEWEST = 5  # recorded points at a density, for it to have a scatter


class Settings(settings.Settings):
    models: Models
    cases: tuple[Literal["W120-E050", "W160-E080", "W160-E120", "W220-E150"], ...] = Field(min_length=1)
    data: Data


def run(settings: Settings, study: Study) -> None:
    models, cases = check_models(settings.models), list(dict.fromkeys(settings.cases))
    runs = {run.name: run for run in find_runs(settings.data.root)} if settings.data.root else {}
    entering: dict[str, list[Run]] = {
        case: _entering(case, runs, settings.data.root) if runs else [] for case in cases
    }
    recorded = _recorded_side(runs, entering, study)
    pairs = [(model, case) for model in models for case in cases]
    jobs = [
        {"model": model, "case": CASES[case], "entering": entering[case], "seed": study.seed}
        for model, case in pairs
    ]
    results = dict(zip(pairs, study.sweep(simulate_case, jobs), strict=True))
    simulated = {
        model: {
            module: joined([results[model, case].diagrams[module] for case in cases]) for module in MEASURED
        }
        for model in models
    }
    _plot_diagrams(simulated, recorded, study)
    _plot_tracks({model: results[model, cases[-1]] for model in models}, cases[-1], study)
    rows = [
        {"model": model, "case": case, "people": result.people, "stuck": result.stuck}
        | {module: share_in_scatter(result.diagrams[module], recorded[module]) for module in recorded}
        for (model, case), result in results.items()
    ]
    study.table(
        "cases",
        pd.DataFrame(rows),
        "Each case" + ", and its share within the recorded scatter" * bool(recorded),
    )
    points = [
        {"model": model, "case": case, "module": module, "density": density, "speed": speed}
        for (model, case), result in results.items()
        for module, diagram in result.diagrams.items()
        for density, speed in zip(*diagram, strict=True)
    ]
    study.table("diagrams", pd.DataFrame(points), show=False)
    for model in models:
        stuck = sum(results[model, case].stuck for case in cases)
        study.check(f"{model}: people stuck", stuck, 0, stuck == 0)
        for module in recorded:
            share = share_in_scatter(simulated[model][module], recorded[module])
            study.check(
                f"{model}, {module}: share within the recorded scatter", share, "at least 0.5", share >= 0.5
            )


def share_in_scatter(simulated: Diagram, recorded: Diagram) -> float:
    """The share of points within the middle 90 % of the speeds that were recorded at their density."""
    within = []
    for density, speed in zip(*simulated, strict=True):
        speeds = recorded.speeds_at(density)
        within.append(
            len(speeds) >= _FEWEST and np.percentile(speeds, 5) <= speed <= np.percentile(speeds, 95)
        )
    return float(np.mean(within)) if within else float("nan")


def _entering(case: str, runs: dict[str, Run], root: str | None) -> list[Run]:
    names = CASES[case].bottleneck_run, CASES[case].tjunction_run
    if missing := [name for name in names if name not in runs]:
        raise InputError(
            f"{root} lacks {' and '.join(missing)}, which {case} replays. Add them with `pedcast fetch`, "
            "leave the case out of `cases`, or set data.root=null."
        )
    return [runs[name] for name in names]


def _recorded_side(runs: dict[str, Run], entering: dict[str, list[Run]], study: Study) -> dict[str, Diagram]:
    if not runs:
        study.note(
            "There is no recorded side: set data.root or PEDCAST_DATA to the Jülich recordings for it. "
            "Evenly timed arrivals stand in for the recorded entries."
        )
        return {}
    used = {pair[0].name for pair in entering.values()}
    chosen = [
        run for run in runs.values() if run.name in used or (run.geometry in MEASURED and run.width == WIDTH)
    ]
    diagrams = study.sweep(recorded_diagram, [{"recorded": run} for run in chosen], "Recordings")
    by_module = {
        module: [diagram for run, diagram in zip(chosen, diagrams, strict=True) if run.geometry == module]
        for module in MEASURED
    }
    study.note(
        "People enter as recorded. Each module is compared with recordings of that module alone, from the "
        "Pedestrian Dynamics Data Archive, Forschungszentrum Jülich; nobody has recorded the chain."
        + "".join(
            f" There is no {module} recording {WIDTH:g} m wide."
            for module in MEASURED
            if not by_module[module]
        )
    )
    return {module: joined(parts) for module, parts in by_module.items() if parts}


def _plot_diagrams(
    simulated: dict[str, dict[str, Diagram]], recorded: dict[str, Diagram], study: Study
) -> None:
    figure, axes = new_figure(len(simulated), len(MEASURED), (12, 2.8 * len(simulated)))
    for row, (model, diagrams) in enumerate(simulated.items()):
        for ax, module in zip(np.atleast_2d(axes)[row], MEASURED, strict=True):
            # The first diagram is the grey one; without a label it stays out of the legend.
            beneath = (
                {"recorded": recorded[module]}
                if module in recorded
                else {"": Diagram(np.empty(0), np.empty(0))}
            )
            draw_diagram(ax, beneath | {model: diagrams[module]}, colours=[COLOURS[row % len(COLOURS)]])
            ax.set_title(module, fontsize=10)
    widest, fastest = (
        max(ax.get_xlim()[1] for ax in figure.axes),
        max(ax.get_ylim()[1] for ax in figure.axes),
    )
    for ax in figure.axes:
        ax.set(xlim=(0, widest), ylim=(0, fastest))
    study.figure(
        "diagrams", figure, "Speed against density in each module: one point a second, all cases together."
    )


def _plot_tracks(results: dict[str, Simulated], case: str, study: Study) -> None:
    figure, axes = new_figure(1, len(results), (4 * len(results), 5))
    plan = composite_scene(CASES[case]).plan
    for index, (ax, (model, result)) in enumerate(zip(np.atleast_1d(axes), results.items(), strict=True)):
        draw_plan(ax, plan, labels=False)
        draw_tracks(ax, result.tracks, colour=COLOURS[index % len(COLOURS)])
        ax.set_title(plain(model), fontsize=10)
    study.figure("tracks", figure, f"Tracks in case {case}.")

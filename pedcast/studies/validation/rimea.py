"""Five verification cases after the RiMEA guideline: 1, 4, 6, 12 and 15."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.report.plots import new_figure, plain
from pedcast.studies.compared_models import Models, check_models
from pedcast.studies.study import Study
from pedcast.studies.validation import rimea_cases as cases
from pedcast.support import settings

_JAM = 2.0  # persons/m²
_NOISE = 0.02  # m/s by which a speed may rise from one density to the next


class Settings(settings.Settings):
    models: Models
    cases: tuple[Literal[1, 4, 6, 12, 15], ...] = Field(min_length=1)
    densities: tuple[Annotated[float, Field(ge=0.05, le=6)], ...] = Field(min_length=2)


def run(settings: Settings, study: Study) -> None:
    models = check_models(settings.models)
    study.note(
        "The cases follow public test suites, not the guideline's own text. Passing them certifies nothing."
    )
    densities = [{"density": density} for density in sorted(set(settings.densities))]
    widths = [{"width": width} for width in (0.8, 1.0, 1.2)]
    ways = [{"way": way} for way in ("short", "corner", "long")]
    programme: dict[
        int, tuple[str, Callable[..., cases.Measures], list[dict[str, Any]], Callable[..., None]]
    ] = {
        1: ("one person walks 40 m", cases.one_walker, [{}], _check_walker),
        4: ("speed against density", cases.endless_corridor, densities, _check_speeds),
        6: ("20 people round a corner", cases.round_a_corner, [{}], _check_all_leave),
        12: ("two doors in series", cases.doors_in_series, widths, _check_doors),
        15: ("500 people round a wide corner", cases.wide_way, ways, _check_ways),
    }
    for number in sorted(set(settings.cases)):
        title, measure, variants, check = programme[number]
        jobs = [{"model": model, "seed": study.seed, **variant} for model in models for variant in variants]
        results = study.sweep(measure, jobs, f"Case {number}")
        table = pd.DataFrame([job | result for job, result in zip(jobs, results, strict=True)]).drop(
            columns="seed"
        )
        study.page.heading(f"Case {number}: {title}")
        study.table(f"case_{number}", table, f"Case {number}, in metres and seconds")
        if number == 4:
            _plot_speeds(table, study)
        for model, own in table.groupby("model", sort=False):
            check(f"{model}, case {number}", own, study)


def _check_all_leave(case: str, runs: pd.DataFrame, study: Study) -> None:
    for column in ("stuck", "wall_crossings"):
        count = int(runs[column].sum())
        study.check(f"{case}: {column.replace('_', ' ')}", count, 0, count == 0)


def _check_walker(case: str, runs: pd.DataFrame, study: Study) -> None:
    time = runs["time"].item()
    study.check(f"{case}: travel time", time, "26 to 34 s", 26 <= time <= 34)


def _check_speeds(case: str, runs: pd.DataFrame, study: Study) -> None:
    speeds = runs["speed"].to_numpy()
    falls = (np.diff(speeds) <= _NOISE).all() and speeds[-1] < 0.9 * speeds[0]
    expected = f"no rise above {_NOISE} m/s, and a fall of over 10 % in all"
    study.check(f"{case}: speed falls as density rises", speeds.tolist(), expected, falls)


def _check_doors(case: str, runs: pd.DataFrame, study: Study) -> None:
    _check_all_leave(case, runs, study)
    first, second = runs.set_index("width").loc[1.0, ["density_first", "density_second"]]
    expected = f"above {_JAM:g} persons/m² before the first, below it before the second"
    study.check(f"{case}: a jam at the first door only", [first, second], expected, first > _JAM > second)
    flows = runs["flow"].tolist()
    study.check(f"{case}: flow through 0.8, 1.0 and 1.2 m", flows, "rising", (np.diff(flows) > 0).all())


def _check_ways(case: str, runs: pd.DataFrame, study: Study) -> None:
    _check_all_leave(case, runs, study)
    times = runs["time"].tolist()
    study.check(
        f"{case}: time for the short way, the corner, the long way",
        times,
        "rising",
        (np.diff(times) > 0).all(),
    )


def _plot_speeds(table: pd.DataFrame, study: Study) -> None:
    figure, ax = new_figure(size=(6.5, 4))
    density = np.linspace(0.1, 5.4, 100)
    weidmann = 1.34 * (1 - np.exp(-1.913 * (1 / density - 1 / 5.4)))
    ax.plot(density, weidmann, "--", color="black", linewidth=1, label="Weidmann (1993)")
    for model, own in table.groupby("model", sort=False):
        ax.plot(own["density"], own["speed"], "o-", markersize=4, label=plain(model))
    ax.set(xlabel="density (persons/m²)", ylabel="speed (m/s)")
    ax.legend(frameon=False)
    study.figure("case_4", figure, f"Mean speed along an endless corridor, over {cases.MEASURED:g} s.")

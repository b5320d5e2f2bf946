"""What the RiMEA and IMO studies share: how a test case is run, judged and drawn, and the cases in both."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.report.plots import new_figure, plain
from pedcast.studies.compared_models import check_models
from pedcast.studies.study import Study
from pedcast.studies.validation import set_ups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

JAM = 2.0  # persons/m²
_NOISE = 0.02  # m/s by which a speed may rise from one density to the next

Densities = Annotated[tuple[Annotated[float, Field(ge=0.05, le=6)], ...], Field(min_length=2)]
Finding = tuple[str, Any, Any, Any]  # what was checked, its value, what is expected, and whether it holds
Checks = Callable[[pd.DataFrame], Iterable[Finding]]
Plot = Callable[["Axes", pd.DataFrame], None]


def people_out(ax: Axes, runs: pd.DataFrame) -> None:
    for run in runs.itertuples():
        times = np.asarray(run.left)
        ax.step([0, *times], np.arange(len(times) + 1), where="post", label=plain(str(run.label)))
    ax.set(xlabel="time (s)", ylabel="people out")


@dataclass(frozen=True)
class Case:
    """`measure` is called once for each model and variant, with the `common` arguments too."""

    title: str
    measure: Callable[..., set_ups.Measures]
    checks: Checks = lambda runs: ()
    plot: Plot = people_out
    variants: Sequence[Mapping[str, Any]] = ({},)
    common: Mapping[str, Any] = field(default_factory=dict)
    note: str = ""  # what other simulators gave, or what the reader should know


def each(name: str, *values: Any) -> list[dict[str, Any]]:
    return [{name: value} for value in values]


def run_cases(
    study: Study, programme: Mapping[int, Case], numbers: Iterable[int], models: Sequence[str]
) -> None:
    models, cases = (
        check_models(tuple(models)),
        {number: programme[number] for number in sorted(set(numbers))},
    )
    study.note(
        "The cases follow public accounts, not the guideline's own text. Passing them certifies nothing."
    )
    keys = [
        (number, model, variant) for number in cases for model in models for variant in cases[number].variants
    ]
    jobs = [
        {
            "measure": cases[number].measure.__name__,
            "model": model,
            "seed": study.seed,
            **cases[number].common,
            **variant,
        }
        for number, model, variant in keys
    ]
    rows: dict[int, list[dict[str, Any]]] = {number: [] for number in cases}
    for (number, model, variant), result in zip(keys, study.sweep(measure_case, jobs), strict=True):
        label = ", ".join([model, *(f"{key} {value}" for key, value in variant.items())])
        rows[number].append({"model": model, **variant, **result, "label": label})
    for number, case in cases.items():
        _report(study, number, case, pd.DataFrame(rows[number]))


def measure_case(measure: str, **arguments: Any) -> set_ups.Measures:
    return getattr(set_ups, measure)(**arguments)


def _report(study: Study, number: int, case: Case, runs: pd.DataFrame) -> None:
    study.page.heading(f"Case {number}: {case.title}")
    numbers = [name for name in runs if name != "label" and not isinstance(runs[name][0], np.ndarray)]
    study.table(f"case_{number}", runs[numbers], f"Case {number}, in metres and seconds")
    if case.note:
        study.note(f"Case {number}: {case.note}")
    figure, axes = new_figure(1, 1 + ("tracks" in runs), (11 if "tracks" in runs else 6.5, 3.8))
    *first, last = np.atleast_1d(axes)
    shown = runs.iloc[len(case.variants) - 1]
    for ax in first:
        ax.plot(*np.reshape(shown.walls, (-1, 2, 2)).T, color="black", linewidth=0.8)
        for person in np.unique(shown.tracks[:, 0]):
            ax.plot(*shown.tracks[shown.tracks[:, 0] == person, 1:].T, ".-", linewidth=0, markersize=1)
        ax.set(aspect="equal", xlabel="x (m)", ylabel="y (m)", title=plain(shown.label))
    case.plot(last, runs)
    last.legend(frameon=False, fontsize=8)
    study.figure(
        f"case_{number}", figure, "In a building, floors and stairs lie side by side." if first else ""
    )
    for model, own in runs.groupby("model", sort=False):
        counts = {name: int(own[name].sum()) for name in ("stuck", "wall_crossings") if name in own}
        faults = [(name.replace("_", " "), count, 0, count == 0) for name, count in counts.items()]
        for name, value, expected, holds in (*faults, *case.checks(own)):
            study.check(f"{model}, case {number}: {name}", value, expected, holds)


def within(column: str, name: str, low: float, high: float, unit: str = "") -> Checks:
    def checks(runs: pd.DataFrame) -> Iterator[Finding]:
        value = runs[column].item()
        yield name, value, f"{low:g} to {high:g} {unit}".strip(), low <= value <= high

    return checks


def rising(name: str, values: pd.Series) -> Finding:
    return name, values.tolist(), "rising", (np.diff(values) > 0).all()


def against(x: str, y: str, xlabel: str, ylabel: str, by: str | None = None) -> Plot:
    def plot(ax: Axes, runs: pd.DataFrame) -> None:
        for key, own in runs.groupby(["model", by] if by else ["model"], sort=False):
            ax.plot(own[x], own[y], "o-", markersize=4, label=plain(f", {by} ".join(map(str, key))))
        ax.set(xlabel=xlabel, ylabel=ylabel, ylim=(0, None))

    return plot


def points(column: str, xlabel: str, ylabel: str, *, diagonal: bool = False) -> Plot:
    def plot(ax: Axes, runs: pd.DataFrame) -> None:
        for label, pairs in zip(runs["label"], runs[column], strict=True):
            ax.plot(*pairs.T, "o", markersize=3, alpha=0.7, label=plain(label))
        if diagonal:
            ax.axline((1, 1), slope=1, color="black", linewidth=0.6)
        ax.set(xlabel=xlabel, ylabel=ylabel)

    return plot


def walker_case(pace: float, low: float, high: float) -> Case:
    checks = within("time", "travel time", low, high, "s")
    return Case(f"one person walks 40 m at {pace} m/s", set_ups.one_walker, checks, common={"pace": pace})


def stair_case(speed: float, *, up: bool) -> Case:
    return Case(
        f"one person goes 10 m {'up' if up else 'down'} a stair at {speed} m/s",
        set_ups.one_on_a_stair,
        within("on_stair", "time on the stair", round(9.5 / speed, 2), round(10.5 / speed, 2), "s"),
        points("heights", "time (s)", "height (m)"),
        common={"up": up, "speed": speed},
    )


def density_case(densities: Densities, **people: Any) -> Case:
    def checks(runs: pd.DataFrame) -> Iterator[Finding]:
        speeds, flows = runs["speed"].to_numpy(), runs.set_index("density")["specific_flow"]
        falls = (np.diff(speeds) <= _NOISE).all() and speeds[-1] < 0.9 * speeds[0]
        expected = f"no rise above {_NOISE} m/s, and a fall of over 10 % in all"
        yield "speed falls as density rises", speeds.tolist(), expected, falls
        if 2 in flows and 5 in flows:
            yield (
                "flow at 5 persons/m²",
                flows[5],
                f"above 0, and below {flows[2]:.2f}",
                0.01 < flows[5] < flows[2],
            )

    def plot(ax: Axes, runs: pd.DataFrame) -> None:
        density = np.linspace(0.1, 5.4, 100)
        weidmann = 1.34 * (1 - np.exp(-1.913 * (1 / density - 1 / 5.4)))
        ax.plot(density, weidmann, "--", color="black", linewidth=1, label="Weidmann (1993)")
        against("density", "speed", "density (persons/m²)", "speed (m/s)")(ax, runs)

    variants = each("density", *sorted(set(densities)))
    return Case("speed against density", set_ups.endless_corridor, checks, plot, variants, people)


def delay_case(**people: Any) -> Case:
    checks = within("largest_error", "largest error of a start", 0, 1, "s")
    plot = points("pairs", "delay (s)", "set off at (s)", diagonal=True)
    return Case("10 people set off after their delays", set_ups.setting_off, checks, plot, common=people)


def corner_case(**people: Any) -> Case:
    return Case("20 people round a corner", set_ups.round_a_corner, common=people)


def population_case(population: str) -> Case:
    def checks(runs: pd.DataFrame) -> Iterator[Finding]:
        yield from within("largest_error", "largest error of a speed, as a share", 0, 0.05)(runs)
        yield from within("p_value", "p of a Kolmogorov-Smirnov test against the population", 0.01, 1)(runs)

    plot = points("pairs", "pace (m/s)", "walked speed (m/s)", diagonal=True)
    return Case(
        f"the speeds of {population}", set_ups.walked_speeds, checks, plot, common={"population": population}
    )


def large_room_case(**people: Any) -> Case:
    def checks(runs: pd.DataFrame) -> Iterator[Finding]:
        ratio = runs["time"].iloc[1] / runs["time"].iloc[0]
        yield "time with two exits over that with four", ratio, "1.7 to 2.3", 1.7 <= ratio <= 2.3

    note = "FDS+Evac takes 221 and 413 s, and Vadere about 120 and 200 s."
    return Case(
        "1,000 people leave a room", set_ups.large_room, checks, people_out, each("exits", 4, 2), people, note
    )


def cabin_case(**people: Any) -> Case:
    def checks(runs: pd.DataFrame) -> Iterator[Finding]:
        wrong = runs["by_wrong_exit"].item()
        yield "people who took another exit than their own", wrong, 0, wrong == 0

    return Case("23 people leave their cabins by given exits", set_ups.cabins, checks, common=people)

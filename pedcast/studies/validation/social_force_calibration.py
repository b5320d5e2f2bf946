"""Fit the social force baseline to the training runs.

The loss is the mean, over geometries and over ADE, FDE and TTE, of the error divided by that of the
entry-speed baseline. A small term for the flow through a narrow door keeps the fit of use from a cold start.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field
from shapely import box

from pedcast.analysis.flow import recorded_outflow, steady_flow
from pedcast.data.clipping import Clipped
from pedcast.data.datasets.runs import GEOMETRIES
from pedcast.evaluation.cases import Case, case_of, forecast_case, pool
from pedcast.evaluation.metrics import Scores, Summary
from pedcast.geometry.plan import Plan
from pedcast.report.plots import new_figure
from pedcast.rollout.locomotion import social_force
from pedcast.rollout.locomotion.entry_speed import EntrySpeed
from pedcast.rollout.registry import PARAMETER_FORMAT
from pedcast.rollout.simulation import run_scene
from pedcast.routing.world import World
from pedcast.scene import Scene
from pedcast.studies.recordings import Data, recorded_runs
from pedcast.studies.study import Study
from pedcast.support import settings
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError
from pedcast.support.outputs import write_json
from pedcast.support.progress import progress

DOOR = 0.8  # m
_ERRORS = ("ade", "fde", "tte")
# Searched on a logarithmic scale, unless the range starts at 0.
_RANGES = {
    "radius": (0.12, 0.3),
    "strength": (30, 2000),
    "range": (0.05, 0.6),
    "wall_strength": (30, 2000),
    "wall_range": (0.04, 0.5),
    "relaxation": (0.2, 1.5),
    "rear_weight": (0, 1),
    "shortcut": (0, 1),
    "entry_gain": (0, 1.2),
    "at_one": (0.9, 1.5),  # v⁰ of someone who enters at 1 m/s; `speed` itself is too entangled with the gain
}

# What differs from the published values; None is the entry-speed model.
Candidate = Mapping[str, float] | None


class Settings(settings.Settings):
    data: Data
    seconds: float = Field(ge=5)
    generations: int = Field(ge=1, le=1000)
    population: int = Field(ge=4, le=1000)
    capacity_weight: float = Field(ge=0)


def run(settings: Settings, study: Study) -> None:
    runs = [run for run in recorded_runs(settings.data.root) if run.split == "train"]
    cases = [case_of(run) for run in progress(runs, "Reading recordings")]
    per_metre = [
        recorded_outflow(c.clipped) / r.width
        for c, r in zip(cases, runs, strict=True)
        if r.geometry == "bottleneck"
    ]
    door_flow = DOOR * float(np.mean(per_metre))

    (reference,) = _score(study, cases, [None])
    slices = [middle_of(case, settings.seconds) for case in cases]
    fitted = _search(settings, study, slices, reference, door_flow)
    model_file = {"format_version": PARAMETER_FORMAT, "model": "social_force_published", "parameters": fitted}
    write_json(study.path("social_force.json"), model_file)
    study.result("parameters", fitted)
    published = social_force.published().law
    rows = [(name, getattr(published, name), value) for name, value in fitted.items()]
    study.table("parameters", pd.DataFrame(rows, columns=["parameter", "published", "fitted"]))

    (result,) = _score(study, cases, [fitted])
    table = [
        {"model": name, "geometry": geometry, **{key: scores[geometry][key] for key in (*_ERRORS, "stuck")}}
        for name, scores in (("entry_speed", reference), ("fitted", result))
        for geometry in GEOMETRIES
    ]
    study.table("training_runs", pd.DataFrame(table), "Errors on the whole training runs")
    error = _relative_error(result, reference)
    study.check("error relative to entry speed", error, "below 1", error < 1)
    stuck = sum(summary["stuck"] for summary in result.values())
    study.check("people stuck in training runs", stuck, 0, stuck == 0)
    seeds = range(study.seed + 1000, study.seed + 1005)  # none that the search has seen
    doors = study.sweep(through_door, [{"parameters": fitted, "seed": seed} for seed in seeds], "Door")
    flow, left_behind = np.mean(doors, axis=0)
    study.check(f"share left behind a {DOOR} m door", left_behind, 0, left_behind == 0)
    study.check("its flow (1/s)", flow, f"{door_flow:.2f} ± 25 %", abs(flow / door_flow - 1) <= 0.25)


def _search(
    settings: Settings,
    study: Study,
    slices: Sequence[Case],
    reference: Mapping[str, Summary],
    door_flow: float,
) -> dict[str, float]:
    """The cross-entropy method, whose averaging copes with the noise of a chaotic crowd.

    Each generation is ranked on one slice per geometry, and the runs take turns.
    """
    rng = np.random.default_rng(study.seed)
    groups = [[case for case in slices if case.geometry == geometry] for geometry in GEOMETRIES]
    turns = [rng.permutation(len(group)) for group in groups]
    mean, spread = np.full(len(_RANGES), 0.5), np.full(len(_RANGES), 0.25)
    weights = np.arange(max(2, settings.population // 3), 0, -1)
    history = []
    for generation in progress(range(settings.generations), "Generations"):
        points = np.clip(rng.normal(mean, spread, (settings.population, len(mean))), 0, 1)
        candidates = [_parameters(point) for point in points]
        jobs = [{"parameters": candidate, "seed": study.seed + generation} for candidate in candidates]
        flows, left_behind = np.transpose(study.sweep(through_door, jobs, "Door"))
        batch = [group[turn[generation % len(turn)]] for group, turn in zip(groups, turns, strict=True)]
        losses = np.array([_relative_error(result, reference) for result in _score(study, batch, candidates)])
        losses += settings.capacity_weight * np.abs(np.log(np.fmax(flows, 0.1) / door_flow))
        losses += 0.2 * (left_behind > 0)
        best = points[np.argsort(losses)[: len(weights)]]
        # Measured from the old mean, the spread stays wide along a direction in which the search still moves.
        spread = np.sqrt(0.5 * spread**2 + 0.5 * np.average((best - mean) ** 2, axis=0, weights=weights))
        mean = 0.25 * mean + 0.75 * np.average(best, axis=0, weights=weights)
        history.append((losses.min(), np.median(losses)))
    figure, ax = new_figure(size=(6, 3))
    ax.plot(np.arange(1, len(history) + 1), history, marker="o", label=["best", "median"])
    ax.set(xlabel="generation", ylabel="loss")
    ax.legend()
    study.figure("search", figure, "The loss of each generation, on its own slices.")
    return _parameters(mean)


def _parameters(point: Floats) -> dict[str, float]:
    """From the unit cube to parameters of three digits."""
    values = {
        name: low * (high / low) ** share if low else high * share
        for (name, (low, high)), share in zip(_RANGES.items(), point, strict=True)
    }
    values |= {"speed": max(values.pop("at_one") - values["entry_gain"], 0), "speed_spread": 0}
    return {name: float(f"{value:.3g}") for name, value in values.items()}


def _score(study: Study, cases: Sequence[Case], candidates: Sequence[Candidate]) -> list[dict[str, Summary]]:
    jobs = [{"plan": case.world.plan, "clipped": case.clipped, "candidates": candidates} for case in cases]
    by_case = study.sweep(forecast_with, jobs, "Forecasts")
    geometries = [case.geometry for case in cases]
    return [pool(zip(geometries, scores, strict=True)) for scores in zip(*by_case, strict=True)]


def forecast_with(plan: Plan, clipped: Clipped, candidates: Sequence[Candidate]) -> list[Scores]:
    case = Case("A training run", "", World(plan), clipped)
    models: list[Any] = [EntrySpeed() if c is None else social_force.published(**c) for c in candidates]
    return [forecast_case(model, case)[1] for model in models]


def through_door(parameters: Mapping[str, float], seed: int) -> tuple[float, float]:
    """The flow of 40 people who start at rest, and the share of them that is inside after 90 s."""
    scene = Scene(
        area=box(-2.5, -5, 2.5, 0),
        exits={"door": [[-DOOR / 2, 0], [DOOR / 2, 0]]},
        sources=[{"area": box(-2.5, -5, 2.5, -0.5), "count": 40}],
    )
    outcome = run_scene(scene, social_force.published(**parameters), seed=seed, duration=90)
    return steady_flow(outcome.left), len(outcome.inside) / scene.people


def middle_of(case: Case, seconds: float) -> Case:
    """Everyone who is inside during these seconds walks; those who enter and leave in them are scored."""
    whole = case.clipped.recording
    part = whole.select(np.abs(whole.times - np.median(whole.times)) <= seconds / 2)
    kept = np.searchsorted(whole.people, part.people)
    complete = np.diff(part.offsets) == np.diff(whole.offsets)[kept]
    clipped = Clipped(part, np.where(complete, case.clipped.exit[kept], -1))
    return Case(case.name, case.geometry, case.world, clipped)


def _relative_error(result: Mapping[str, Summary], reference: Mapping[str, Summary]) -> float:
    ratios = [result[g][key] / reference[g][key] for g in result if result[g]["people"] for key in _ERRORS]
    if not ratios:
        raise InputError("Nobody both enters and leaves within a slice. Raise `seconds`.")
    return float(np.mean(ratios))

"""The default model with each ingredient removed in turn, scored on runs held out of training."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.data.clipping import clip
from pedcast.data.datasets.catalogue import load_run
from pedcast.data.datasets.runs import GEOMETRIES
from pedcast.evaluation import arrivals
from pedcast.evaluation.capacity import cold_start_flow
from pedcast.evaluation.cases import Case, score_model
from pedcast.networks.config import Bounds, WalkingRules
from pedcast.networks.model_file import ModelFile
from pedcast.report.plots import new_figure
from pedcast.rollout.locomotion.trained import as_model
from pedcast.routing.world import World
from pedcast.studies.recordings import recorded_runs
from pedcast.studies.study import Study
from pedcast.studies.trials import ERRORS, TrialSettings, trial
from pedcast.studies.validation.corridor_speeds import corridor_diagram, speed_percentiles
from pedcast.studies.validation.set_ups import endless_corridor
from pedcast.support.errors import InputError
from pedcast.training.capacity import with_rules
from pedcast.training.dataset import TrainingSet
from pedcast.training.episodes import extra_views, widened
from pedcast.training.job import job_from

Row = dict[str, float]
_WHOLE = "nothing"
# However alike the seeds are, no less counts as worse.
_HARMLESS = {"close": 0.002, "stuck": 0.5, "flow_error": 0.3, "flow_slant": 0.15, "speed_error": 0.2}
_FIRST_RULES = set(WalkingRules.model_fields) - {*Bounds.model_fields} | {
    "time_gap"
}  # naming one trains that model
_WIDER = 2.0  # between the factors that are trained on
_DENSE = (2.0, 3.0)  # persons/m²


class Settings(TrialSettings):
    holdout: tuple[str, ...] = Field(min_length=1)
    seeds: int = Field(ge=1, le=100)
    retrained: dict[str, tuple[str, ...]]
    rules: tuple[str, ...]
    only: tuple[str, ...]


def train_and_measure(
    root: str, overrides: Sequence[str], name: str, rules: Sequence[str], speeds: Sequence[float]
) -> dict[str, Row]:
    """The rules act after the network, so one training serves for taking each of them away."""
    trained, dataset = trial(root, overrides)
    variants = {name: trained} | {rule: with_rules(trained, **{rule: 0.0}) for rule in rules}
    runs = {run.name: run for run in recorded_runs(root)}
    wider = [copy for case in dataset.watched for copy in widened(runs[case.name], case, [_WIDER])]
    deeper = [
        Case(case.name, kind, World(plan), clip(load_run(runs[case.name]), plan, name=case.name))
        for case in dataset.watched
        for kind, plan in extra_views(runs[case.name]).items()
    ]
    return {
        name: _measure(variant, dataset, speeds, wider=wider, deeper=deeper)
        for name, variant in variants.items()
    }


def _measure(
    trained: ModelFile, dataset: TrainingSet, speeds: Sequence[float], **others: Sequence[Case]
) -> Row:
    model = as_model(trained)
    scores = pd.DataFrame(score_model(model, dataset.watched)).T
    row = scores.loc[scores.index.isin(GEOMETRIES), [*ERRORS, "close"]].mean().to_dict()
    cases: Sequence[Case] = [case for case in dataset.watched if case.geometry in GEOMETRIES]
    errors = arrivals.mean_errors([arrivals.score_run(c, arrivals.simulate_case(model, c)) for c in cases])
    row |= {f"arrivals_{name}": errors[name] for name in arrivals.MEASURES}
    ends = min(dataset.flows), max(dataset.flows)
    starts = [cold_start_flow(model, width) for width in ends]
    narrow, wide = (start.flow / dataset.flows[width] for start, width in zip(starts, ends, strict=True))
    for name, cases in others.items():
        row[f"{name}_ade"] = pd.Series(
            [s["ade"] for s in score_model(model, cases).values()], dtype=float
        ).mean()
    dense = np.array([endless_corridor(model, 0, density)["speed"] for density in _DENSE])
    return row | {
        "counterflow_tte": scores.tte.get("counterflow", np.nan),
        "flow_error": abs((narrow + wide) / 2 - 1),
        "flow_slant": abs(narrow - wide) / (narrow + wide),  # what no calibration of the time gap can mend
        "speed_error": np.abs(dense / np.array(speeds) - 1).mean(),
        "stuck": scores.stuck.sum() + sum(start.stuck for start in starts),
    }


def run(settings: Settings, study: Study) -> None:
    runs = recorded_runs(settings.data.root)
    known = [*settings.retrained, *settings.rules]
    settings = settings.model_copy(
        update={"rules": tuple(dict.fromkeys([*settings.rules, *sorted(_FIRST_RULES & set(settings.only))]))}
    )
    if unknown := set(settings.only) - set(known) - _FIRST_RULES:
        raise InputError(
            f"only: there is no ingredient {', '.join(unknown)}. Choose from: {', '.join(known)}."
        )
    wanted = settings.only or known
    variants = {_WHOLE: (), **{name: keys for name, keys in settings.retrained.items() if name in wanted}}
    common = [f"data.holdout=[{','.join(settings.holdout)}]", *settings.train]
    if _FIRST_RULES & set(wanted):
        common.insert(0, "model=route")
        variants = {name: keys for name, keys in variants.items() if name not in ("alone", "queues")}
    jobs = []
    for name, keys in variants.items():
        job_from([*common, *keys])
        rules = [rule for rule in settings.rules if rule in wanted and name == _WHOLE]
        # The whole model gets two more seeds, to show how large a difference chance makes.
        for seed in range(settings.seeds + 2 * (name == _WHOLE)):
            overrides = [*common, *keys, f"seed={study.seed + seed}"]
            job = {"root": settings.data.root, "overrides": overrides, "name": name}
            jobs.append(job | {"rules": rules if seed < settings.seeds else []})
    diagram = corridor_diagram(runs)
    speeds = [float(speed_percentiles(diagram, density, [50])[0]) for density in _DENSE]
    files = [run.path for run in recorded_runs(settings.data.root, "auto")]
    results = study.sweep(train_and_measure, [job | {"speeds": speeds} for job in jobs], files=files)
    rows = pd.DataFrame({"removed": name, **row} for result in results for name, row in result.items())
    study.table("trainings", rows, show=False)
    means = rows.groupby("removed", sort=False).mean()
    study.table("ablation", means, "Held-out runs; the errors are means over the four geometries")
    study.note(
        f"wider_ade is on synthetic copies of held-out passages, {_WIDER} times as wide, and "
        "deeper_ade on the held-out bottlenecks with their whole room. The flows are from a cold start at "
        "the narrowest and the widest bottleneck, with the bounds uncalibrated. speed_error compares an "
        "endless corridor with the recorded median at 2 and 3 persons/m²."
    )

    whole = rows[rows.removed == _WHOLE].drop(columns="removed")
    bar = (whole.mean() + 2 * whole.std()).clip(lower=pd.Series(_HARMLESS).reindex(whole.columns))
    for name, row in means.drop(_WHOLE).iterrows():
        worse = {measure: round(float(value), 3) for measure, value in row.items() if value > bar[measure]}
        study.check(
            f"{name} earns its place", worse, "worse without it, by twice the seeds' spread", bool(worse)
        )

    figure, axes = new_figure(1, 4, (11, 1 + 0.28 * len(means)))
    for ax, (measure, label) in zip(
        axes, (ERRORS | {"wider_ade": "ADE in wider copies (m)"}).items(), strict=True
    ):
        ax.barh(means.index, means[measure])
        ax.axvspan(whole[measure].min(), whole[measure].max(), color="black", alpha=0.2, linewidth=0)
        ax.set(xlabel=label, ylim=(len(means) - 0.5, -0.5))
        ax.tick_params(labelleft=ax is axes[0])
    study.figure(
        "ablation", figure, "Each bar lacks one ingredient. The band spans the seeds of the whole model."
    )

"""The whole of `pedcast train`: read, fit, save, score."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from pedcast.data.datasets.catalogue import find_runs, require_geometries
from pedcast.data.datasets.manifest import Run
from pedcast.evaluation.benchmark import BASELINES, Metrics, compare
from pedcast.evaluation.cases import Case, case_of, gather_runs
from pedcast.evaluation.score_table import wrapped
from pedcast.networks.model_file import ModelFile, read_model, save_model
from pedcast.rollout.locomotion.trained import as_model
from pedcast.rollout.protocols import Model
from pedcast.rollout.registry import load_model, model_path
from pedcast.support.config import compose, key_of
from pedcast.support.errors import InputError
from pedcast.support.outputs import claim_output, staged
from pedcast.training import synthetic
from pedcast.training.dataset import TrainingSet, from_own_recordings, from_runs
from pedcast.training.settings import DataSettings, Job
from pedcast.training.workspace import checkpoint_in, close_workspace, discard_if_empty, holds, open_workspace

MODEL_FILES = ("model.safetensors", "model.pt")  # the second for programs that read it with torch
_FIRST_RELEASE = ("model=route", "training=closed_loop", "data.spare_runs=false", "data.more=null")
_ITS_CHOICES = ("model=route", "model=paper", "training=closed_loop", "training=one_step")


@dataclass(frozen=True)
class Training:
    """What a training left."""

    model: Path
    metrics: Metrics


@dataclass(frozen=True, eq=False)
class _Material:
    dataset: TrainingSet
    scored: Sequence[Case]
    note: str = ""


def job_from(overrides: Sequence[str]) -> Job:
    """A key or a choice of the first release's recipe brings the rest of that recipe with it."""
    if any(item in _ITS_CHOICES or key_of(item).startswith("model.walking") for item in overrides):
        experiment = [item for item in overrides if key_of(item) == "experiment"]
        if compose("train", experiment)["model"]["kind"] == "spacing":
            overrides = [*_FIRST_RELEASE, *overrides]
    return Job.parse(compose("train", overrides))


def train(overrides: Sequence[str] = ()) -> Training:
    job = _shortened_for_the_sample(job_from(overrides), overrides)
    out = claim_output(job.out, marker="model.pt", overwrite=job.overwrite)
    init = _starting_point(job)
    job = _as_it_began(job, overrides, init, out)
    material = _gather(job.data)
    from pedcast.training.fit import fit  # torch is slow to import, so bad input is refused first

    workspace = open_workspace(job, out)
    if checkpoint_in(workspace).exists():
        print(f"Resuming the unfinished run in {out}")
    try:
        trained = fit(job, material.dataset, folder=workspace, init=init)
    except BaseException:
        discard_if_empty(workspace)
        raise
    result = Training(out / MODEL_FILES[0], {})
    if trained is None:  # not the first process of DDP
        return result
    with staged(out) as scratch:
        for name in MODEL_FILES:
            save_model(trained, scratch / name)
        if job.evaluate:
            result.metrics.update(
                compare(_models(job, trained), material.scored, scratch, note=material.note)
            )
    if not job.evaluate:
        for stale in ("metrics.json", "report.html"):
            (out / stale).unlink(missing_ok=True)
    close_workspace(workspace)
    print(f"\nWrote {', '.join(sorted(path.name for path in out.iterdir()))} to {out}")
    return result


def _shortened_for_the_sample(job: Job, overrides: Sequence[str]) -> Job:
    """The synthetic sample has little to teach. Rounds that the user asked for still win."""
    has_data = job.data.root is not None or job.data.recordings or job.data.manifests
    if has_data or job.training.closed_loop is None or job.training.rounds <= synthetic.ROUNDS:
        return job
    return job_from([f"training.rounds={synthetic.ROUNDS}", *overrides])


def _as_it_began(job: Job, overrides: Sequence[str], init: ModelFile | None, out: Path) -> Job:
    """A model of the first release, or its unfinished run, goes on under that release's recipe."""
    if job.model.kind == "paper":
        then = job.model_copy(update={"model": job.model.model_copy(update={"stride": 1})})
        return then if holds(out, then) and "model.stride" not in map(key_of, overrides) else job
    earlier = ["model=route", *overrides]
    try:
        then = _shortened_for_the_sample(job_from(earlier), earlier) if job.model.kind == "spacing" else job
    except InputError:  # it has a key of the present recipe
        return job
    return then if (init is not None and init.config.kind == "route") or holds(out, then) else job


def _starting_point(job: Job) -> ModelFile | None:
    init = None
    if job.init is not None:
        load_model(job.init)  # refuses weights that do not fit their settings
        init = read_model(model_path(job.init))
    kind = job.model.kind if init is None else init.config.kind
    if kind == "paper" and job.training.closed_loop is not None:
        raise InputError("The published model has no closed-loop training. Add training=one_step.")
    return init


def _gather(data: DataSettings) -> _Material:
    if data.recordings and data.manifests:
        raise InputError(
            "Give data.recordings or data.manifests, not both. A manifest can list all your files."
        )
    if data.recordings:
        dataset, note = from_own_recordings(data)
        return _Material(dataset, dataset.watched, note)
    if data.scene is not None:
        raise InputError(
            "data.scene is the floor plan of your own files. Name them with data.recordings=[A,B]."
        )
    if data.root is not None or data.manifests:
        runs = gather_runs(data.root, data.more, data.manifests)
        if not data.manifests:
            require_geometries(runs)
        return _from_runs(runs, data)
    print(wrapped(synthetic.NOTICE), flush=True)
    with TemporaryDirectory() as folder:
        synthetic.write_sample(Path(folder))
        return _from_runs(find_runs(Path(folder)), data, is_synthetic=True)


def _from_runs(runs: Sequence[Run], data: DataSettings, *, is_synthetic: bool = False) -> _Material:
    dataset = from_runs(runs, data, synthetic=is_synthetic)
    note = synthetic.NOTICE if is_synthetic else ""
    if data.holdout:  # a variant is being tried, and must not be chosen by the test runs
        return _Material(
            dataset, dataset.watched, f"{note} Scored on data.holdout, not the test runs.".strip()
        )
    if tests := [case_of(run) for run in runs if run.split == "test"]:
        return _Material(dataset, tests, note)
    held = (
        "the runs of `split: validation`"
        if any(run.split == "validation" for run in runs)
        else "training runs"
    )
    return _Material(dataset, dataset.watched, f"No run has `split: test`, so these scores are on {held}.")


def _models(job: Job, trained: ModelFile) -> dict[str, str | Model]:
    baselines = {name: name for name in BASELINES}
    if job.data.recordings or job.init is not None:
        return {"before": job.init or "default", "after": as_model(trained), **baselines}
    return {job.name: as_model(trained), **baselines}

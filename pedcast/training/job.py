"""The whole of `pedcast train`: read, fit, save, score."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from pedcast.data.datasets.catalogue import find_runs, require_geometries
from pedcast.data.datasets.runs import GEOMETRIES
from pedcast.evaluation.benchmark import BASELINES, compare
from pedcast.evaluation.cases import Case, case_of
from pedcast.evaluation.score_table import wrapped
from pedcast.networks.model_file import ModelFile, read_model, save_model
from pedcast.rollout.locomotion.trained import as_model
from pedcast.rollout.protocols import Model
from pedcast.rollout.registry import load_model, model_path
from pedcast.support.config import compose
from pedcast.support.errors import InputError
from pedcast.support.outputs import claim_output, staged
from pedcast.training import synthetic
from pedcast.training.dataset import TrainingSet, from_own_recordings, from_runs
from pedcast.training.settings import DataSettings, Job
from pedcast.training.workspace import checkpoint_in, close_workspace, discard_if_empty, open_workspace


@dataclass(frozen=True, eq=False)
class _Material:
    dataset: TrainingSet
    scored: Sequence[Case]
    note: str = ""


def job_from(overrides: Sequence[str]) -> Job:
    return Job.parse(compose("train", overrides))


def train(overrides: Sequence[str] = ()) -> None:
    job = _shortened_for_the_sample(job_from(overrides), overrides)
    out = claim_output(job.out, marker="model.pt", overwrite=job.overwrite)
    init = _starting_point(job)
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
    if trained is None:  # not the first process of DDP
        return
    with staged(out) as scratch:
        save_model(trained, scratch / "model.pt")
        if job.evaluate:
            compare(_models(job, trained), material.scored, scratch, note=material.note)
    if not job.evaluate:
        for stale in ("metrics.json", "report.html"):
            (out / stale).unlink(missing_ok=True)
    close_workspace(workspace)
    print(f"\nWrote {', '.join(sorted(path.name for path in out.iterdir()))} to {out}")


def _shortened_for_the_sample(job: Job, overrides: Sequence[str]) -> Job:
    """The synthetic sample has little to teach. Rounds that the user asked for still win."""
    has_data = job.data.root is not None or job.data.recordings
    if has_data or job.training.closed_loop is None or job.training.rounds <= synthetic.ROUNDS:
        return job
    return job_from([f"training.rounds={synthetic.ROUNDS}", *overrides])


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
    if data.recordings:
        dataset, note = from_own_recordings(data)
        return _Material(dataset, dataset.watched, note)
    if data.scene is not None:
        raise InputError(
            "data.scene is the floor plan of your own files. Name them with data.recordings=[A,B]."
        )
    if data.root is not None:
        return _benchmark(Path(data.root), data)
    print(wrapped(synthetic.NOTICE), flush=True)
    with TemporaryDirectory() as folder:
        synthetic.write_sample(Path(folder))
        return _benchmark(Path(folder), data, is_synthetic=True)


def _benchmark(root: Path, data: DataSettings, *, is_synthetic: bool = False) -> _Material:
    runs = find_runs(root)
    require_geometries(runs)
    dataset = from_runs(runs, data, synthetic=is_synthetic)
    note = synthetic.NOTICE if is_synthetic else ""
    if data.holdout:  # a variant is being tried, and must not be chosen by the test runs
        return _Material(
            dataset, dataset.watched, f"{note} Scored on data.holdout, not the test runs.".strip()
        )
    tests = [
        case_of(run)
        for geometry in GEOMETRIES
        for run in runs
        if (run.split, run.geometry) == ("test", geometry)
    ]
    return _Material(dataset, tests, note)


def _models(job: Job, trained: ModelFile) -> dict[str, str | Model]:
    baselines = {name: name for name in BASELINES}
    if job.data.recordings or job.init is not None:
        return {"before": job.init or "default", "after": as_model(trained), **baselines}
    return {job.name: as_model(trained), **baselines}

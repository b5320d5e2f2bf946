"""`pedcast.evaluate`: score models on recordings."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pedcast.api.models import name_of
from pedcast.data.datasets.runs import GEOMETRIES
from pedcast.evaluation import jupedsim
from pedcast.evaluation.benchmark import BASELINES, BOTH, Given, Metrics, compare, load_row
from pedcast.evaluation.cases import case_of, gather_runs
from pedcast.rollout.protocols import Model
from pedcast.support.errors import InputError
from pedcast.support.outputs import claim_output
from pedcast.support.progress import progress

_SPLITS = ("test", "train", "validation", "transfer", "counterflow", "door")

Named = str | Path | Model


def evaluate(
    models: Named | Sequence[Named] | Mapping[str, Named] | None = None,
    data: str | Path | None = None,
    *,
    manifests: Sequence[str | Path] = (),
    split: str = "test",
    given: Given | None = None,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
    workers: int | None = None,
    ray: str | None = None,
) -> Metrics:
    """Score models against recordings, and print the tables.

    Args:
        models: Built-in names, model files or models: one, a list, or a dict by the name of the row. By
            default the shipped model and the baselines, with "jupedsim" if that is installed.
        data: The folder of the Jülich recordings.
        manifests: Files that list runs of your own, to score beside those or without them.
        split: Which runs: "test", "train", "validation", "transfer", "counterflow" or "door".
        given: What a model is told. "arrivals" is when and where each person enters, as in `simulate`.
            "steps" is their first 8 steps, as in `forecast`. By default both are scored.
        out: A folder for metrics.json and report.html.
        report: Whether `out` gets report.html.
        overwrite: Whether a result in `out` may be replaced.
        workers: Processes; one per core by default.
        ray: The address of a Ray cluster to run on instead.

    Returns:
        The content of metrics.json: scores by model, then by geometry. Forecasts give `ade`, `ade_t` and
        `fde` in metres and `tte` in seconds. Arrivals give `arrivals_ade` in metres, and the errors
        `arrivals_time`, `arrivals_peak` and `arrivals_map` as shares, where 0.1 is 10 %.

    Raises:
        InputError: For a model, folder or argument that cannot be used. The message names the remedy.

    Examples:
        >>> import pathlib, pedcast
        >>> _ = pedcast.simulate("room", model="entry_speed", out="day", report=False)
        >>> runs = "runs: [{files: day/*.txt, scene: room, kind: room, split: test}]"
        >>> _ = pathlib.Path("runs.yaml").write_text(runs)
        >>> metrics = pedcast.evaluate("entry_speed", manifests=["runs.yaml"], given="steps")
        Forecasts: ...
        >>> metrics["entry_speed"]["room"]["stuck"]
        0
    """
    if split not in _SPLITS or given not in (None, *BOTH):
        raise InputError(f"The split is one of {', '.join(_SPLITS)}, and `given` is 'arrivals' or 'steps'.")
    if data is None and not manifests:
        raise InputError(
            "Name the folder of recordings with --data or PEDCAST_DATA. `pedcast fetch` gets them."
        )
    if out is not None:
        out = claim_output(out, marker="metrics.json", overwrite=overwrite)
    rows = _rows(models)
    for model in rows.values():
        load_row(model)  # so that a wrong name is refused at once
    runs = gather_runs(data, "auto", manifests)
    runs = [run for run in runs if split == (run.geometry if split == "door" else run.split)]
    wanted = GEOMETRIES if split == "test" and not manifests else ()
    if not runs or (missing := [name for name in wanted if name not in {run.geometry for run in runs}]):
        raise InputError(
            f"No run in {', '.join(map(str, manifests))} has `split: {split}`. Give some runs that split."
            if manifests
            else f"The data folder {data} has no {split} run{' for: ' + ', '.join(missing) if runs else ''}. "
            "Add them with `pedcast fetch`, or put their zips from https://ped.fz-juelich.de/da there."
        )
    return compare(
        rows,
        [case_of(run) for run in progress(runs, "Reading recordings")],
        out,
        given=BOTH if given is None else (given,),
        note="Models may have been trained on these runs." if split in ("train", "door") else "",
        workers=workers,
        ray_address=ray,
        report=report,
    )


def _rows(models: Named | Sequence[Named] | Mapping[str, Named] | None) -> Mapping[str, Named]:
    if models is None:
        models = ["default", "constant", *([jupedsim.NAME] if jupedsim.is_installed() else []), *BASELINES]
    if isinstance(models, Mapping):
        return models
    rows: dict[str, Named] = {}
    for model in models if isinstance(models, list | tuple) else [models]:
        name = str(model) if isinstance(model, str | Path) else name_of(model)  # type: ignore[arg-type]
        rows[name if rows.get(name, model) == model else f"{name} {len(rows) + 1}"] = model  # type: ignore[assignment]
    return rows

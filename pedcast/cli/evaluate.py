"""pedcast evaluate"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pedcast.support.errors import InputError


class Split(StrEnum):
    test = "test"
    train = "train"
    transfer = "transfer"
    counterflow = "counterflow"
    door = "door"


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For metrics.json and report.html.")],
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", envvar="PEDCAST_DATA", help="The Jülich recordings.")
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="M",
            help="A name or file; may be repeated. Without it: default and the baselines.",
        ),
    ] = None,
    split: Annotated[Split, typer.Option(help="Which recordings to score.")] = Split.test,
    workers: Annotated[int | None, typer.Option(metavar="N", min=1, help="Processes; one per core.")] = None,
    ray: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Ray cluster.")] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip report.html.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a result in --out.")] = False,
) -> None:
    """Score models on the benchmark's recordings."""
    from pedcast.data.datasets.catalogue import find_runs
    from pedcast.data.datasets.runs import GEOMETRIES
    from pedcast.evaluation.benchmark import BASELINES, evaluate
    from pedcast.support.outputs import claim_output

    if data is None:
        raise InputError(
            "Name the folder of recordings with --data or PEDCAST_DATA. `pedcast fetch` gets them."
        )
    out = claim_output(out, marker="metrics.json", overwrite=overwrite)
    runs = [run for run in find_runs(data) if split == (run.geometry if split is Split.door else run.split)]
    present = {run.geometry for run in runs}
    wanted = GEOMETRIES if split is Split.test else ()
    if not runs or (missing := [geometry for geometry in wanted if geometry not in present]):
        raise InputError(
            f"The data folder {data} has no {split} run{' for: ' + ', '.join(missing) if runs else ''}. "
            "Add them with `pedcast fetch`, or put their zips from https://ped.fz-juelich.de/da there."
        )
    note = "Models may have been trained on these runs." if split in (Split.train, Split.door) else ""
    models = {name: name for name in model or ("default", *BASELINES)}
    evaluate(models, runs, out, note=note, workers=workers, ray_address=ray, report=not no_report)
    print(f"\nWrote metrics.json{'' if no_report else ' and report.html'} to {out}")

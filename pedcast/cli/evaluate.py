"""pedcast evaluate"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Split(StrEnum):
    test = "test"
    train = "train"
    transfer = "transfer"
    counterflow = "counterflow"
    door = "door"
    validation = "validation"


class Given(StrEnum):
    arrivals = "arrivals"
    steps = "steps"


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
    given: Annotated[
        Given | None,
        typer.Option(help="What a model is told: who enters when, or first steps. Without it: both."),
    ] = None,
    manifest: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Lists runs of your own; may be repeated.")
    ] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", min=1, help="Processes; one per core.")] = None,
    ray: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Ray cluster.")] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip report.html.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a result in --out.")] = False,
) -> None:
    """Score models against recordings."""
    from pedcast.api.evaluation import evaluate

    evaluate(
        model or None,
        data,
        manifests=manifest or (),
        split=split.value,
        given=None if given is None else given.value,
        out=out,
        report=not no_report,
        overwrite=overwrite,
        workers=workers,
        ray=ray,
    )
    print(f"\nWrote metrics.json{'' if no_report else ' and report.html'} to {out}")

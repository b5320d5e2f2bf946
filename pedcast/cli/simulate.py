"""pedcast simulate"""

from pathlib import Path
from typing import Annotated

import typer

from pedcast.support.progress import progress_bar


def command(
    scene: Annotated[
        str, typer.Argument(metavar="SCENE", help="A scene file, or a ready scene such as room or concourse.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the result.")],
    model: Annotated[str, typer.Option(metavar="M", help="A built-in name or a model file.")] = "default",
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes who starts where, and at what pace.")] = 0,
    runs: Annotated[int, typer.Option(metavar="K", help="Run K seeds, for means and intervals.")] = 1,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after S simulated seconds.")
    ] = None,
    threads: Annotated[int, typer.Option(metavar="N", help="Threads per run. Results stay the same.")] = 1,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes for --runs. By default, one per core.")
    ] = None,
    ray: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Spread --runs over a Ray cluster.")
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip report.html.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a result in DIR.")] = False,
) -> None:
    """Find how long a floor plan takes to clear, and where it jams."""
    with progress_bar("Starting", None, first_line=0.5):
        if model == "default":
            from pedcast.cli.first_run import compile_side_by_side

            compile_side_by_side(report=not no_report)
        from pedcast.api.simulation import simulate
        from pedcast.report.folder import PLAN_TRACKS

    result = simulate(
        scene,
        model=model,
        seed=seed,
        runs=runs,
        duration=duration,
        threads=threads,
        workers=workers,
        ray=ray,
        out=out,
        report=not no_report,
        overwrite=overwrite,
    )
    page = "" if no_report else "report.html, "
    tables = len(result.summary["tables"])
    print(f"{result}\n\nWrote {page}summary.json, trajectories.txt and {tables} tables as CSV to {out}")
    if (out / PLAN_TRACKS).exists():
        print(f"{PLAN_TRACKS} has the tracks in the plan's own coordinates.")

"""pedcast forecast"""

from pathlib import Path
from typing import Annotated, Any

import typer

from pedcast.cli.recording_options import reads_recording


@reads_recording
def command(
    recording: Annotated[Path, typer.Argument(metavar="RECORDING", help="A trajectory file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the result.")],
    scene: Annotated[
        str | None,
        typer.Option("--scene", metavar="SCENE", help="A scene file. A known Jülich run needs none."),
    ] = None,
    model: Annotated[str, typer.Option(metavar="M", help="A built-in name or a model file.")] = "default",
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Stop S seconds after the first person enters.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes what the model draws at random.")] = 0,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip report.html.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a result in DIR.")] = False,
    **reading: Any,
) -> None:
    """Forecast a recorded crowd from everyone's first steps, and score it."""
    from pedcast.api.forecasting import forecast

    result = forecast(
        recording,
        scene,
        model=model,
        duration=duration,
        seed=seed,
        out=out,
        report=not no_report,
        overwrite=overwrite,
        **reading,
    )
    print(f"{result}\n\nWrote trajectories.txt, summary.json{'' if no_report else ', report.html'} to {out}")

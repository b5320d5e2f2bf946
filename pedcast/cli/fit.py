"""pedcast fit"""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from pedcast.cli.recording_options import reads_recording


@reads_recording
def command(
    recording: Annotated[
        Path, typer.Argument(help="Tracks with a looking flag: a file, a folder, or a .yaml mapping.")
    ],
    scene: Annotated[
        str, typer.Option("--scene", metavar="SCENE", help="Where they were recorded, with one store.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    cutoff: Annotated[
        float,
        typer.Option(metavar="RAD", help="Leave out ticks at which the entrance spans a smaller angle."),
    ] = 0.0,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip report.html.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a result in DIR.")] = False,
    **reading: Any,
) -> None:
    """Fit the attention model and its inflow to labelled tracks."""
    from pedcast.training.attention.fitting import fit_attention

    fit = fit_attention(
        recording, scene, out, cutoff=cutoff, report=not no_report, overwrite=overwrite, **reading
    )
    print(
        "{never_look:,} walkers never look, {look:,} look, and {visit:,} enter or leave the store.\n".format(
            **fit.groups
        )
    )
    print(fit.chain.table.to_string(index=False, float_format="{:.3f}".format, na_rep=""), end="\n\n")
    print(fit.comfort_text, end="\n\n")
    if fit.inflow is not None:
        for stream in fit.inflow.streams:
            print(f"To the exit {stream.exit}: {stream.walkers:,} walkers, {stream.mean_gap:.2f} s apart")
        print("Profile:", ", ".join(f"{key} {value:.3g}" for key, value in fit.inflow.profile), end="\n\n")
    scene_file, model, run = (shlex.quote(str(out / name)) for name in ("scene.yaml", "model.json", "run"))
    print(f"Wrote {out}. To run the fit: pedcast simulate {scene_file} --model {model} --out {run}")

"""pedcast convert"""

from pathlib import Path
from typing import Annotated

import typer

from pedcast.cli.recording_options import Fps, Unit
from pedcast.support.errors import InputError


def command(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A trajectory file.")],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="Ends in .txt, .csv, .tsv, .xlsx, .h5 or .sqlite.")
    ],
    fps: Fps = None,
    unit: Unit = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT if it exists.")] = False,
) -> None:
    """Write a recording in another format, in metres."""
    from pedcast.data.formats.registry import writer_for
    from pedcast.data.loading import load
    from pedcast.support.outputs import check_writable

    write = writer_for(target)
    check_writable(target.parent)
    if target.exists() and source.exists() and target.samefile(source):
        raise InputError(f"{target} is the input itself. Choose another name, so that the original is kept.")
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists. Choose another name, or replace it with --overwrite.")
    recording = load(source, fps=fps, unit=unit)
    write(recording, target)
    print(f"Wrote {len(recording):,} rows of {len(recording.people):,} people to {target}")

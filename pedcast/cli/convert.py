"""pedcast convert"""

from pathlib import Path
from typing import Annotated, Any

import typer

from pedcast.cli.recording_options import reads_recording
from pedcast.support.errors import InputError, warn


@reads_recording
def command(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A trajectory file.")],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="Ends in .txt, .csv, .tsv, .xlsx, .h5 or .sqlite.")
    ],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT if it exists.")] = False,
    **reading: Any,
) -> None:
    """Write a recording in another format, in metres."""
    from pedcast.data.formats import HDF5_SUFFIXES
    from pedcast.data.formats.registry import writer_for
    from pedcast.data.loading import load
    from pedcast.support.outputs import check_writable

    write = writer_for(target)
    check_writable(target.parent)
    if target.exists() and source.exists() and target.samefile(source):
        raise InputError(f"{target} is the input itself. Choose another name, so that the original is kept.")
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists. Choose another name, or replace it with --overwrite.")
    recording = load(source, **reading)
    write(recording, target)
    if (
        lost := sum(map(len, recording.facts.attributes.values()))
    ) and target.suffix.lower() not in HDF5_SUFFIXES:
        warn(f"{target} has no place for {lost} attribute(s) of {source}, such as its credit. Use .h5.")
    print(f"Wrote {len(recording):,} rows of {len(recording.people):,} people to {target}")

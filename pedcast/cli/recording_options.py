"""The options of every command that reads a recording."""

from typing import Annotated

import typer

Fps = Annotated[float | None, typer.Option(metavar="N", help="Frames per second, if the file does not say.")]
Unit = Annotated[
    str | None, typer.Option(metavar="m|cm|mm", help="Unit of length, if the file does not say.")
]

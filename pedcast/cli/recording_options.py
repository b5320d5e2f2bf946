"""The options of every command that reads a recording."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

_OPTIONS: dict[str, tuple[Any, str, str]] = {  # the arguments of `pedcast.load`
    "fps": (float, "N", "Frames per second, if the file does not say."),
    "unit": (str, "m|cm|mm", "Unit of length, if the file does not say."),
    "columns": (str, "LIST", "All columns in order, as frame,id,x,y; or single ones, as x=east,y=north."),
    "time_unit": (str, "s|ms|us|ns|min", "Unit of a column of times."),
    "up": (str, "z|y", "The axis of height."),
    "scale": (float, "M", "Metres per unit of the file, such as per pixel."),
    "homography": (Path, "FILE", "A 3 x 3 matrix that takes pixels to metres."),
}


def reads_recording(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's `**reading` into these options."""
    signature = inspect.signature(command)
    own = [argument for argument in signature.parameters.values() if argument.kind != argument.VAR_KEYWORD]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(metavar=metavar, help=text)],
        )
        for name, (kind, metavar, text) in _OPTIONS.items()
    ]
    command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    command.__annotations__ |= {argument.name: argument.annotation for argument in added}
    return command

"""pedcast import"""

from pathlib import Path
from typing import Annotated, Any

import typer


def _layers(what: str) -> Any:
    return typer.Option(metavar="LAYER", help=f"A DXF layer {what}. May be repeated, and * is any text.")


def command(
    drawing: Annotated[Path, typer.Argument(metavar="DRAWING", help="A .dxf or .ifc file.")],
    out: Annotated[Path, typer.Option(metavar="SCENE", help="The scene file, ending in .yaml.")],
    density: Annotated[float, typer.Option(metavar="D", help="People per m² in each room.")] = 0.1,
    unit: Annotated[
        str | None, typer.Option(metavar="U", help="Of a DXF file: m, cm, mm, in, ft, or metres per unit.")
    ] = None,
    walls: Annotated[list[str] | None, _layers("of walls")] = None,
    doors: Annotated[list[str] | None, _layers("of doors")] = None,
    windows: Annotated[list[str] | None, _layers("of windows or glass")] = None,
    columns: Annotated[list[str] | None, _layers("of columns or other solid things")] = None,
    ignore: Annotated[list[str] | None, _layers("to ignore")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace SCENE and its files.")] = False,
) -> None:
    """Make a scene from an architect's drawing, with a picture of what was understood."""
    from pedcast.api.importing import import_drawing

    path = import_drawing(
        drawing,
        out,
        density=density,
        unit=unit,
        walls=walls or (),
        doors=doors or (),
        windows=windows or (),
        columns=columns or (),
        ignore=ignore or (),
        overwrite=overwrite,
    )
    print(f"\nWrote {path} and its shapes. Look at {path.with_suffix('.png')} before you run it.")

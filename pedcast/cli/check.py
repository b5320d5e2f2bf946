"""pedcast check"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    scene: Annotated[str, typer.Argument(metavar="SCENE", help="A scene file, or a ready scene.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="PICTURE", help="A .png, .svg or .pdf file. By default NAME_check.png."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the figures as JSON. A picture then needs --out.")
    ] = False,
    model: Annotated[str, typer.Option(metavar="M", help="The model whose limits to mark.")] = "default",
) -> None:
    """Draw and measure what was understood of a scene, without running it."""
    import json

    from pedcast.api.checking import check
    from pedcast.support.errors import InputError

    found = check(scene, model=model)
    if out is None and not as_json:
        out = Path(f"{Path(scene).stem}_check.png")
    drawn = "" if out is None else f"{found.save(out)}"
    if as_json:
        print(json.dumps(found.summary, indent=2, ensure_ascii=False))
    elif not found.summary["fault"]:
        print(f"{found}\n\nDrew it in {drawn}")
    if fault := found.summary["fault"]:
        raise InputError(fault + (f"\nIt is drawn in {drawn}." if drawn else ""))

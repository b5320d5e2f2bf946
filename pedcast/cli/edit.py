"""pedcast edit"""

from typing import Annotated

import typer


def command(
    scene: Annotated[
        str | None,
        typer.Argument(metavar="[SCENE]", help="A scene file, which may be new, or a ready scene to copy."),
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="By default, any that is free.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Draw a scene, run it and see the answers, in the browser."""
    from pedcast.support.extras import require

    require("fastapi", "web")
    require("uvicorn", "web")
    from pedcast.editor.server import serve

    serve(scene, port, open_browser=not no_browser)

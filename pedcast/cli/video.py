"""pedcast video"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="The folder of a result, or a recording.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The film, ending in .mp4 or .gif.")],
    scene: Annotated[
        str | None, typer.Option("--scene", metavar="SCENE", help="The plan to draw. A result has its own.")
    ] = None,
    floor: Annotated[str | None, typer.Option(metavar="NAME", help="Show this floor alone.")] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Times real time. By default, long runs are sped up.")
    ] = None,
    start: Annotated[float | None, typer.Option(metavar="S", help="Begin at S seconds.")] = None,
    end: Annotated[float | None, typer.Option(metavar="S", help="Stop at S seconds.")] = None,
    width: Annotated[
        int | None, typer.Option(metavar="PIXELS", help="By default 1280 for MP4, and 720 for GIF.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
) -> None:
    """Export a replay as MP4 or GIF."""
    from pedcast.api.filming import save_video

    path = save_video(
        result,
        out,
        scene=scene,
        floor=floor,
        speed=speed,
        start=start,
        end=end,
        width=width,
        overwrite=overwrite,
    )
    print(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB)")

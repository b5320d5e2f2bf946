"""pedcast compare"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    variants: Annotated[
        list[str],
        typer.Argument(metavar="A B ...", help="Scene files, ready scenes, or folders of finished results."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the page and the tables.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=1,2,3", help="Try values of one scene key, as in exits.door.width=1,1.5,2."
        ),
    ] = None,
    model: Annotated[str, typer.Option(metavar="M", help="A built-in name or a model file.")] = "default",
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The first seed. By default 0, or a finished result's.")
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(metavar="K", help="Seeds per variant. By default 10, or a finished result's."),
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Stop each run after S simulated seconds.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes for the runs. By default, one per core.")
    ] = None,
    ray: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Spread the runs over a Ray cluster.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a result in DIR.")] = False,
) -> None:
    """Run designs on the same seeds, and show how each differs from the first."""
    from pedcast.api.comparing import compare
    from pedcast.scene.document import read_values
    from pedcast.support.errors import InputError

    key, _, values = (vary or [""])[0].partition("=")
    if vary and (len(vary) > 1 or not key.strip() or not values.strip()):
        raise InputError("--vary takes one key and its values, as in --vary sources.0.count=50,100,150.")
    comparison = compare(
        variants,
        vary={key.strip(): read_values(values)} if vary else None,
        model=model,
        seed=seed,
        runs=runs,
        duration=duration,
        workers=workers,
        ray=ray,
        out=out,
        overwrite=overwrite,
    )
    print(f"{comparison}\n\nWrote report.html, summary.json and 3 tables as CSV to {out}")

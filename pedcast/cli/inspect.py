"""pedcast inspect"""

import json
from pathlib import Path
from typing import Annotated

import typer

from pedcast.cli.recording_options import Fps, Unit


def command(
    recording: Annotated[
        Path, typer.Argument(help="A trajectory file: text, CSV, xlsx, HDF5, sqlite, .traj.")
    ],
    fps: Fps = None,
    unit: Unit = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show what a recording holds."""
    from pedcast.data.datasets.runs import identify
    from pedcast.data.loading import load
    from pedcast.data.summary import summarise

    tracks = load(recording, fps=fps, unit=unit)
    facts = summarise(tracks)
    run = identify(recording)
    if as_json:
        known = run and {"name": run.name, "geometry": run.geometry, "split": run.split}
        print(json.dumps(facts | {"run": known}, indent=2))
        return
    speed = facts["median_speed"]
    lines = {
        "People": f"{facts['people']:,}",
        "Rows": f"{facts['rows']:,}",
        "Rate": f"{facts['fps']:g} fps",
        "Duration": "{:.2f} s (frames {} to {})".format(facts["duration"], *facts["frames"]),
        "Bounds": "x {0:.2f} to {2:.2f} m, y {1:.2f} to {3:.2f} m".format(*facts["bounds"]),
        "Median speed": speed is not None and f"{speed:.2f} m/s",
        "Other columns": ", ".join(facts["columns"]),
        "Walkable area": tracks.area is not None and f"{tracks.area.area:.1f} m²",
        "Known run": run and f"{run.name} ({run.geometry}, split: {run.split})",
    }
    print("\n".join(f"{name:<15}{value}" for name, value in lines.items() if value))

"""pedcast inspect"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pedcast.cli.recording_options import reads_recording

if TYPE_CHECKING:
    from pedcast.data.recording import Recording


@reads_recording
def command(
    recording: Annotated[
        Path, typer.Argument(help="A trajectory file: text, CSV, xlsx, HDF5, sqlite and more.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    **reading: Any,
) -> None:
    """Show what a recording holds, and how it was read."""
    from pedcast.data.datasets.runs import identify
    from pedcast.data.loading import load

    tracks = load(recording, **reading)
    facts = _summarise(tracks)
    run = identify(recording)
    if as_json:
        known = run and {"name": run.name, "geometry": run.geometry, "split": run.split}
        print(json.dumps(facts | {"run": known}, indent=2))
        return
    speed, read = facts["median_speed"], facts["reading"]
    lines = {
        "Format": read.get("format"),
        "Columns": read.get("columns"),
        "Unit": read["unit"],
        "Times": read.get("time"),
        "Height axis": read.get("up"),
        "People": f"{facts['people']:,}",
        "Rows": f"{facts['rows']:,}",
        "Rate": read["rate"],
        "Duration": "{:.2f} s (frames {} to {})".format(facts["duration"], *facts["frames"]),
        "Bounds": "x {0:.2f} to {2:.2f} m, y {1:.2f} to {3:.2f} m".format(*facts["bounds"]),
        "Median speed": speed is not None and f"{speed:.2f} m/s",
        "Other columns": ", ".join(facts["columns"]),
        "Walkable area": tracks.area is not None and f"{tracks.area.area:.1f} m²",
        "Known run": run and f"{run.name} ({run.geometry}, split: {run.split})",
    }
    print("\n".join(f"{name:<15}{value}" for name, value in lines.items() if value))


def _summarise(recording: "Recording") -> dict[str, Any]:
    """Plain values in metres and seconds. `duration` runs from the first row to the last."""
    import numpy as np

    same_person = np.diff(recording.ids) == 0
    steps = np.hypot(*np.diff(recording.positions, axis=0)[same_person].T)
    speeds = steps * recording.fps / np.diff(recording.frames)[same_person]
    first, last = int(recording.frames.min()), int(recording.frames.max())
    corners = np.r_[recording.positions.min(axis=0), recording.positions.max(axis=0)]
    return {
        "people": len(recording.people),
        "rows": len(recording),
        "fps": recording.fps,
        "duration": (last - first) / recording.fps,
        "frames": [first, last],
        "bounds": corners.round(6).tolist(),
        "median_speed": round(float(np.median(speeds)), 6) if len(speeds) else None,
        "columns": list(recording.columns),
        "area": None if recording.area is None else recording.area.wkt,
        "reading": dict(recording.facts.reading),
    }

"""The columns that writers store."""

from __future__ import annotations

import numpy as np

from pedcast.data.recording import Recording
from pedcast.support.arrays import Array

LABEL = "id_label"  # the column for text ids, in formats whose ids must be numbers


def numbered_columns(recording: Recording, *, heights: bool = True) -> dict[str, Array]:
    """id, frame, x, y and the rest, for formats of other tools. With `heights`, a missing z is 0."""
    x, y = recording.positions.T
    columns: dict[str, Array] = {"id": recording.ids, "frame": recording.frames, "x": x, "y": y}
    if heights:
        columns["z"] = np.zeros(len(recording))
    columns |= recording.columns
    if recording.labels:
        columns[LABEL] = recording.row_labels()
    return columns


def sheet_columns(recording: Recording) -> dict[str, Array]:
    """For CSV and Excel, which have no header: `time` carries the rate, and `unit` the unit."""
    x, y = recording.positions.round(9).T
    ids = recording.row_labels() if recording.labels else recording.ids
    columns = {"id": ids, "frame": recording.frames, "time": recording.times, "x": x, "y": y}
    for name, values in recording.columns.items():
        rounded = values.round(9) if name == "z" and values.dtype.kind == "f" else values
        columns[f"source_{name}" if name.lower() in ("time", "unit") else name] = rounded
    return columns | {"unit": np.full(len(recording), "m", object)}

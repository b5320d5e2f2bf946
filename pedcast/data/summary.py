"""The main facts of a recording."""

from __future__ import annotations

from typing import Any

import numpy as np

from pedcast.data.recording import Recording


def summarise(recording: Recording) -> dict[str, Any]:
    """Plain values in metres and seconds. `duration` runs from the first row to the last."""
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
    }

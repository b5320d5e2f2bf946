"""Units of length, and telling them apart by how fast people seem to walk."""

from __future__ import annotations

import numpy as np

from pedcast.data.recording import Recording
from pedcast.data.repair import usual_stride

PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1000.0}
PLAUSIBLE_SPEED = (0.22, 3.0)  # m/s for the faster tenth of a crowd: from a jam to a jog
BELIEVABLE_SPEED = (0.002, 9.0)  # m/s; outside it, even a stated unit is in doubt


def brisk_speed(recording: Recording) -> float | None:
    """The 90th percentile of speed, in the positions' unit per second, over half a second to skip jitter."""
    longest = int(np.diff(recording.offsets).max())
    lag = min(max(round(0.5 * recording.fps / usual_stride(recording)), 1), longest - 1)
    if lag < 1:
        return None
    rows = np.flatnonzero(recording.ids[lag:] == recording.ids[:-lag])
    distances = np.hypot(*(recording.positions[rows + lag] - recording.positions[rows]).T)
    speeds = distances * recording.fps / (recording.frames[rows + lag] - recording.frames[rows])
    return float(np.percentile(speeds, 90))


def plausible_units(speed: float | None) -> list[str]:
    slowest, fastest = PLAUSIBLE_SPEED
    return [unit for unit, size in PER_METRE.items() if speed and slowest <= speed / size <= fastest]

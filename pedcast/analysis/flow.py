"""When people pass a line, and how many per second."""

import numpy as np
from numpy.typing import ArrayLike

from pedcast.data.clipping import Clipped
from pedcast.data.recording import Recording
from pedcast.geometry.plan import Segment
from pedcast.support.arrays import Floats


def crossing_times(recording: Recording, segment: Segment) -> Floats:
    """When each person first reaches `segment` from either side, in seconds, ascending.

    Simulated tracks end just before their exit. For an exit, take the times in `Outcome.left`.
    """
    start, end = np.asarray(segment, float).reshape(2, 2)
    along = end - start
    relative = recording.positions - start
    side = relative[:, 0] * along[1] - relative[:, 1] * along[0]
    changes = (side[:-1] != 0) & (np.sign(side[:-1]) != np.sign(side[1:]))
    rows = np.flatnonzero(changes & (np.diff(recording.ids) == 0))
    share = side[rows] / (side[rows] - side[rows + 1])
    place = (relative[rows] + share[:, None] * (relative[rows + 1] - relative[rows])) @ along
    within = (place >= 0) & (place <= along @ along)
    rows, share = rows[within], share[within]
    frames = recording.frames[rows] + share * (recording.frames[rows + 1] - recording.frames[rows])
    _, firsts = np.unique(recording.ids[rows], return_index=True)
    return np.sort(frames[firsts]) / recording.fps


def steady_flow(times: ArrayLike) -> float:
    """Persons/s between the 10th and 90th percentile of `times`: 0.8 (n − 1) / (t₉₀ − t₁₀).

    NaN among the times is left out. The flow is NaN if fewer than two different times remain.
    """
    times = np.asarray(times, float)
    times = times[np.isfinite(times)]
    if len(times) < 2:
        return float("nan")
    early, late = np.percentile(times, [10, 90])
    return float(0.8 * (len(times) - 1) / (late - early)) if late > early else float("nan")


def recorded_outflow(clipped: Clipped) -> float:
    """The steady flow of a recording through all exits together."""
    recording = clipped.recording
    return steady_flow(recording.times[recording.offsets[1:] - 1][clipped.exit >= 0])

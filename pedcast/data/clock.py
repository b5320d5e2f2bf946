"""The frame rate of a file that gives times."""

from __future__ import annotations

import numpy as np

from pedcast.support.arrays import Floats, Ints

OFF_BEAT = 0.15  # frames that a rounded time may lie from its frame


def rate_from_frames(frames: Ints, times: Floats) -> float | None:
    """The rate, if time grows in step with the frame."""
    first, last = np.argmin(frames), np.argmax(frames)
    if not times[last] - times[first] > 1e-9:
        return None
    elapsed, counted = times - times[first], frames - frames[first]
    return _simplest_rate(counted[last] / elapsed[last], elapsed, counted, tolerance=0.5)


def rate_from_times(ids: Ints, times: Floats) -> float | None:
    """The rate at which tracks were sampled: exact for a steady clock, else the usual one, rounded."""
    order = np.lexsort((times, ids))
    steps = np.diff(times[order])[np.diff(ids[order]) == 0]
    steps = steps[steps > 1e-9]
    if not len(steps):
        return None
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    rough = 1 / steps[np.abs(steps - usual) < 0.4 * usual].mean()  # the mean evens out rounded times
    elapsed = times - times.min()
    return _simplest_rate(rough, elapsed, None, tolerance=OFF_BEAT) or float(f"{rough:.2g}")


def _simplest_rate(rough: float, elapsed: Floats, counted: Ints | None, *, tolerance: float) -> float | None:
    """The roundest rate near `rough` that puts every time on its frame, or on any frame."""
    simple = [float(f"{rough:.{digits}g}") for digits in (2, 3, 4, 5, 6)]
    video = round(rough * 1.001) / 1.001  # 29.97 and its kin
    errors = {}
    for fps in (simple[0], 1 / float(f"{1 / rough:.2g}"), *simple[1:3], video, *simple[3:], rough):
        if abs(fps - rough) <= 0.02 * rough:
            moments = elapsed * fps
            errors[fps] = np.abs(moments - (np.rint(moments) if counted is None else counted)).max()
    least = min(errors.values())
    return (
        next(fps for fps, error in errors.items() if error <= 2 * least + 1e-6)
        if least <= tolerance
        else None
    )

"""A file's clock: its frame rate, the unit of its times, and the frame of each row."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from pedcast.data.formats.raw import RawTracks
from pedcast.data.limits import MAX_FRAME, check_count
from pedcast.data.recording import Recording
from pedcast.data.resample import at_whole_frames
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.support.errors import InputError

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
OFF_BEAT = 0.15  # frames that a rounded time may lie from its frame


def on_frames(raw: RawTracks, fps: float, path: Path) -> tuple[Recording, Floats | None]:
    """Sort the rows, drop repeated ones, and turn times into frames. Positions keep the file's unit.

    If the times do not fall on frames, each row's fractional frame is returned as well.
    """
    moments: Array = raw.frames if raw.frames is not None else np.asarray(raw.times) * fps
    check_count(np.abs(moments).max(), MAX_FRAME, "frames", path)
    frames = raw.frames if raw.frames is not None or raw.continuous else _snap(moments)
    moments = moments if frames is None else frames
    order = _distinct_rows(raw, moments, path)
    recording = Recording(
        ids=raw.ids,
        frames=moments.astype(np.int64),
        positions=raw.positions,
        fps=fps,
        columns=raw.columns,
        labels=raw.labels,
        area=raw.area,
    ).select(order)
    if raw.continuous:
        return at_whole_frames(recording, moments[order].astype(float), path), None
    return recording, moments[order].astype(float) if frames is None else None


def _snap(moments: Floats) -> Ints | None:
    """The nearest frames, if the times come from a steady clock. It need not start on a frame."""
    distinct = np.unique(moments)
    for phase in (0.0, distinct[0] - np.rint(distinct[0])):
        frames = np.rint(distinct - phase)
        merged = (np.diff(frames) == 0) & (np.diff(distinct) > 1e-3)
        if np.abs(distinct - phase - frames).max() <= OFF_BEAT and not merged.any():
            return np.rint(moments - phase).astype(np.int64)
    return None


def _distinct_rows(raw: RawTracks, moments: Array, path: Path) -> Ints:
    """The order by id and time, without rows that repeat a position."""
    order = np.lexsort((moments, raw.ids))
    repeats = np.flatnonzero((np.diff(raw.ids[order]) == 0) & (np.diff(moments[order]) == 0))
    differ = (raw.positions[order[repeats]] != raw.positions[order[repeats + 1]]).any(axis=1)
    if differ.any():
        one, other = (int(row) for row in order[repeats[differ][0] :][:2])
        person = raw.labels.get(int(raw.ids[one]), raw.ids[one])
        when = f"at {raw.times[one]:g} s" if raw.times is not None else f"in frame {moments[one]}"
        raise InputError(
            f"{path}, {raw.place(other)}: person {person} has a second position {when}; the first is in "
            f"{raw.place(one)}. Remove one, or give the two people different ids."
        )
    return np.delete(order, repeats + 1)


def rate_from_frames(frames: Ints, times: Floats) -> float | None:
    """The rate, if time grows in step with the frame."""
    first, last = np.argmin(frames), np.argmax(frames)
    if not times[last] - times[first] > 1e-9:
        return None
    elapsed, counted = times - times[first], frames - frames[first]
    return _simplest_rate(counted[last] / elapsed[last], elapsed, counted, tolerance=0.5)


def usual_interval(ids: Ints, times: Floats) -> float:
    """The time from row to row of a track, or 0 if no track has two rows."""
    order = np.lexsort((times, ids))
    steps = np.diff(times[order])[np.diff(ids[order]) == 0]
    steps = steps[steps > 1e-9]
    if not len(steps):
        return 0.0
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    return float(steps[np.abs(steps - usual) < 0.4 * usual].mean())  # the mean evens out rounded times


def rate_from_times(ids: Ints, times: Floats) -> float | None:
    """The rate at which tracks were sampled: exact for a steady clock, else the usual one, rounded."""
    if not (interval := usual_interval(ids, times)):
        return None
    rough, elapsed = 1 / interval, times - times.min()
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

"""From a file's rows to sorted rows on whole frames."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from pedcast.data.clock import OFF_BEAT
from pedcast.data.formats.raw import RawTracks
from pedcast.data.limits import MAX_FRAME, check_count
from pedcast.data.recording import Recording
from pedcast.data.repair import LONGEST_GAP
from pedcast.data.resample import at_whole_frames
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.support.errors import InputError, warn


def on_frames(raw: RawTracks, fps: float, path: Path) -> Recording:
    """Sort the rows, drop repeated ones, and turn times into frames. Positions keep the file's unit."""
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
    if frames is not None:
        return recording
    interpolate = at_whole_frames if raw.continuous else _between_gaps
    recording = interpolate(recording, moments[order].astype(float), path)
    if not len(recording):
        raise InputError(f"{path}: no track lasts as long as a frame at {fps:g} fps. Pass a higher --fps.")
    if not raw.continuous:
        warn(f"{path}: its times do not fall on frames, so positions were interpolated at {fps:g} fps.")
    return recording


def _snap(moments: Floats) -> Ints | None:
    """The nearest frames, if the times come from a steady clock. It need not start on a frame."""
    distinct = np.unique(moments)
    for phase in (0.0, distinct[0] - np.rint(distinct[0])):
        frames = np.rint(distinct - phase)
        merged = (np.diff(frames) == 0) & (np.diff(distinct) > 1e-3)
        if np.abs(distinct - phase - frames).max() <= OFF_BEAT and not merged.any():
            return np.rint(moments - phase).astype(np.int64)
    return None


def _between_gaps(recording: Recording, moments: Floats, name: object) -> Recording:
    """Interpolate, but leave long gaps open for `repair` to split and count."""
    same_person, steps = np.diff(recording.ids) == 0, np.diff(moments)
    usual = np.median(steps[same_person]) if same_person.any() else 0.0
    starts = np.r_[True, ~same_person | (steps - usual > max(LONGEST_GAP * recording.fps, 2 * usual))]
    parts = at_whole_frames(replace(recording, ids=np.cumsum(starts) - 1), moments, name)
    return replace(parts, ids=recording.ids[starts][parts.ids])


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

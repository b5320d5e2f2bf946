"""Tracks at another frame rate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pedcast.data.limits import MAX_FRAME, MAX_ROWS, check_count, check_fps
from pedcast.data.recording import Recording
from pedcast.support.arrays import Floats, Ints

_ON_FRAME = 1e-6  # frames: a row this close to a frame lies on it


def resample(recording: Recording, fps: float) -> Recording:
    """One row at every multiple of 1/`fps` seconds within each track, on the recording's own clock.

    Positions are linear between rows, and other columns hold their last value. A track that is too short
    to hold such a moment is dropped.
    """
    fps = check_fps(fps, "Resampling")
    same_person = np.diff(recording.ids) == 0
    if fps == recording.fps and np.all(np.diff(recording.frames)[same_person] == 1):
        return recording
    moments = recording.frames * fps / recording.fps
    return at_whole_frames(replace(recording, fps=fps), moments).made_from(recording.measured)


def at_whole_frames(recording: Recording, moments: Floats, name: object = "The recording") -> Recording:
    """Interpolate rows that lie at the fractional frames `moments`, ascending within each track."""
    if not len(recording):
        return recording
    check_count(np.abs(moments).max(), MAX_FRAME, "frames", name)
    nearest = np.rint(moments)
    moments = np.where(np.abs(moments - nearest) < _ON_FRAME, nearest, moments)
    # Each row supplies the frames from its own moment up to, and without, that of the next row.
    following = np.arange(1, len(recording) + 1)
    last_rows = recording.offsets[1:] - 1
    following[last_rows] = last_rows
    first = np.ceil(moments).astype(np.int64)
    counts = first[following] - first
    counts[last_rows] = first[last_rows] == moments[last_rows]
    check_count(counts.sum(dtype=float), MAX_ROWS, f"rows at {recording.fps:g} fps", name)
    rows, within = spread(counts)
    frames = first[rows] + within
    span = moments[following[rows]] - moments[rows]
    share = np.divide(frames - moments[rows], span, out=np.zeros(len(rows)), where=span > 0)
    held = recording.select(rows)
    positions = held.positions + share[:, None] * (recording.positions[following[rows]] - held.positions)
    return replace(held, frames=frames, positions=positions)


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as `counts` says, and the number of each repeat from 0."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]

"""Mending what trackers get wrong: gaps in a track, and sudden jumps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pedcast.data.limits import MAX_ROWS, check_count
from pedcast.data.recording import Recording
from pedcast.data.resample import spread
from pedcast.support.arrays import Floats, Ints
from pedcast.support.errors import warn

LONGEST_GAP = 1.0  # s without a position; after that the path between is anyone's guess
JUMP_SPEED = 6.0  # m/s: a hard run; noise in the Jülich runs stays below it
JUMP_LENGTH = 0.2  # m; at high rates, mere jitter exceeds the speed
JUMP_RATIO = 3.0  # to the steps around, so that runners are left alone
_NEARBY = 3  # rows on either side that a jump is compared with and may be spread over


def repair(recording: Recording, name: str = "The recording") -> Recording:
    """Fill short gaps, split tracks at long ones and smooth jumps, each with a counted warning."""
    if len(recording) == len(recording.people):
        return recording
    stride = usual_stride(recording)
    # Jumps come before filling, which would stretch one over many rows and hide it.
    return _fill_gaps(_smooth_jumps(_split_tracks(recording, stride, name), name), stride, name)


def usual_stride(recording: Recording) -> int:
    """The commonest number of frames from row to row, as some files keep only every n-th frame."""
    strides, counts = np.unique(np.diff(recording.frames)[np.diff(recording.ids) == 0], return_counts=True)
    return int(strides[np.argmax(counts)]) if len(strides) else 1


def _split_tracks(recording: Recording, stride: int, name: str) -> Recording:
    same_person = np.diff(recording.ids) == 0
    missing = np.diff(recording.frames) - stride
    cut = same_person & (missing > max(LONGEST_GAP * recording.fps, stride))
    if not cut.any():
        return recording
    starts = np.flatnonzero(np.r_[True, cut | ~same_person])
    later = np.r_[False, cut][starts]
    part_ids = np.where(later, recording.ids.max() + np.cumsum(later), recording.ids[starts])
    labels = dict(recording.labels)
    for start, new in zip(starts[later], part_ids[later], strict=True):
        if (label := labels.get(int(recording.ids[start]))) is not None:
            labels[int(new)] = f"{label} (from frame {recording.frames[start]})"
    warn(
        f"{name}: split tracks at {cut.sum():,} gap(s) of over {LONGEST_GAP:g} s. "
        f"The later parts have new ids from {recording.ids.max() + 1}."
    )
    ids = np.repeat(part_ids, np.diff(np.r_[starts, len(recording)]))
    return replace(recording, ids=ids, labels=labels).select(np.argsort(ids, kind="stable"))


def _fill_gaps(recording: Recording, stride: int, name: str) -> Recording:
    steps = np.r_[np.where(np.diff(recording.ids) == 0, np.diff(recording.frames), 0), 0]
    counts = np.maximum(steps // stride, 1)
    if not (gaps := np.count_nonzero(counts > 1)):
        return recording
    check_count(counts.sum(dtype=float), MAX_ROWS, "rows, with its gaps filled,", name)
    rows, within = spread(counts)
    held = recording.select(rows)
    new = np.flatnonzero(within)
    share = within[new] * stride / steps[rows[new]]
    held.positions[new] += share[:, None] * (recording.positions[rows[new] + 1] - held.positions[new])
    warn(f"{name}: filled {gaps:,} short gap(s) with {len(new):,} interpolated position(s).")
    return replace(held, frames=held.frames + within * stride)


def _find_jumps(recording: Recording) -> Ints:
    """The rows from which the next step is a jump."""
    same_person = np.diff(recording.ids) == 0
    lengths = np.hypot(*np.diff(recording.positions, axis=0).T)
    speeds = lengths * recording.fps / np.maximum(np.diff(recording.frames), 1)
    fast = np.flatnonzero(same_person & (speeds > JUMP_SPEED) & (lengths > JUMP_LENGTH))
    around = np.clip(fast[:, None] + np.arange(-_NEARBY, _NEARBY + 1), 0, len(speeds) - 1)
    own = same_person[around] & (recording.ids[around] == recording.ids[fast, None])
    ranked = np.sort(np.where(own, speeds[around], np.inf), axis=1)
    usual = ranked[np.arange(len(fast)), (own.sum(axis=1) - 1) // 2]  # the lower median
    return fast[speeds[fast] > JUMP_RATIO * usual]


def _smooth_jumps(recording: Recording, name: str) -> Recording:
    jumps = _find_jumps(recording)
    if not len(jumps):
        return recording
    positions, times = recording.positions.copy(), recording.times
    apart = (np.diff(jumps) > _NEARBY) | (np.diff(recording.ids[jumps]) != 0)
    mended = left = 0
    for group in np.split(jumps, np.flatnonzero(apart) + 1):  # a leap and the leap back are one fault
        person = np.searchsorted(recording.offsets, group[0], side="right") - 1
        track = slice(*recording.offsets[person : person + 2])
        if _bridge(positions[track], times[track], group[0] - track.start, group[-1] + 1 - track.start):
            mended += 1
        else:
            left += 1
    if mended:
        warn(f"{name}: repaired {mended:,} tracking jump(s) faster than {JUMP_SPEED:g} m/s.")
    if left:
        warn(
            f"{name}: {left:,} jump(s) go too far to repair and were kept. The tracker may have swapped ids."
        )
    return replace(recording, positions=positions)


def _bridge(track: Floats, times: Floats, first: int, last: int) -> bool:
    """Put the rows between `first` and `last` on a line, taking in more rows until it can be walked."""
    end = len(track) - 1
    if last - first == 1 and end > 1 and (first == 0 or last == end):
        stray, near, far = (0, 1, 2) if first == 0 else (end, end - 1, end - 2)
        share = (times[stray] - times[near]) / (times[near] - times[far])
        track[stray] = track[near] + share * (track[near] - track[far])
        return True
    for more in range(_NEARBY + 1):
        start, stop = max(first - more, 0), min(last + more, end)
        velocity = (track[stop] - track[start]) / (times[stop] - times[start])
        if np.hypot(*velocity) <= (JUMP_SPEED if more == _NEARBY or stop - start == 2 else JUMP_SPEED / 2):
            track[start + 1 : stop] = track[start] + (times[start + 1 : stop, None] - times[start]) * velocity
            return True
    return False

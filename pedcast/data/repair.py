"""Mending what trackers get wrong, gaps and jumps, and keeping that hindsight away from forecasts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pedcast.data.limits import MAX_ROWS, check_count
from pedcast.data.recording import Recording, Samples
from pedcast.data.resample import at_whole_frames, spread
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.errors import warn

LONGEST_GAP = 1.0  # s without a position; after that the path between is anyone's guess
JUMP_SPEED = 6.0  # m/s: a hard run; noise in the Jülich runs stays below it
JUMP_LENGTH = 0.2  # m; at high rates, mere jitter exceeds the speed
JUMP_RATIO = 3.0  # to the steps around, so that runners are left alone
_NEARBY = 3  # rows on either side that a jump is compared with and may be spread over
_SAME_TIME = 1e-6  # s


def repair(recording: Recording, name: str = "The recording", moments: Floats | None = None) -> Recording:
    """Fill short gaps, split tracks at long ones and smooth jumps, each with a counted warning.

    Rows that lie between frames give their fractional frames as `moments`, and are interpolated.
    """
    if moments is None and len(recording) == len(recording.people):
        return recording
    if moments is None:
        stride = usual_stride(recording.ids, recording.frames)
        missing = np.diff(recording.frames) - stride
        recording = _split_tracks(recording, missing > max(LONGEST_GAP * recording.fps, stride), name)[0]
        measured = recording.measured
    else:
        steps, same_person = np.diff(moments), np.diff(recording.ids) == 0
        stride, usual = 1, np.median(steps[same_person]) if same_person.any() else 0.0
        long = steps - usual > max(LONGEST_GAP * recording.fps, 2 * usual)
        recording, order = _split_tracks(recording, long, name)
        measured = Samples(recording.ids, moments[order] / recording.fps, recording.positions)
        recording = at_whole_frames(recording, moments[order], name)
    # Jumps come before filling, which would stretch one over many rows and hide it.
    positions, mended, kept = _smooth_jumps(Samples(recording.ids, recording.times, recording.positions))
    if mended:
        warn(f"{name}: repaired {mended:,} tracking jump(s) faster than {JUMP_SPEED:g} m/s.")
    if kept:
        warn(
            f"{name}: {kept:,} jump(s) go too far to repair and were kept. The tracker may have swapped ids."
        )
    return _fill_gaps(replace(recording, positions=positions), stride, name).made_from(measured)


def can_start_forecast(recording: Recording, seconds: float) -> Bools:
    """Whether each row's place and velocity are known `seconds` after it. Deep in a gap they are not."""
    ids, times, _ = recording.measured
    following = _rows_up_to(recording.measured, recording.ids, recording.times)
    found = np.minimum(following, len(ids) - 1)
    is_last = (following == len(ids)) | (ids[found] != recording.ids)
    return is_last | (times[found] <= recording.times + seconds + _SAME_TIME)


def without_hindsight(recording: Recording) -> Recording:
    """The same rows, made only from what had been measured by the time of each person's last row.

    Filling, smoothing and resampling all draw on later positions. Here the measurements are cut off first,
    and a row that lies after the last one continues the last measured step.
    """
    if not len(recording):
        return recording
    measured, counts = recording.measured, np.diff(recording.offsets)
    starts = np.searchsorted(measured.ids, recording.people)
    stops = _rows_up_to(measured, recording.people, recording.times[recording.offsets[1:] - 1])
    person, within = spread(np.maximum(stops - starts, 1))
    known = Samples(*(values[starts[person] + within] for values in measured))
    positions = _smooth_jumps(known)[0]
    first = np.repeat(np.flatnonzero(within == 0), counts)
    latest = np.maximum(_rows_up_to(known, recording.ids, recording.times) - 1, first)
    other = np.where(np.r_[within, 0][latest + 1] > 0, latest + 1, np.maximum(latest - 1, first))
    span, since = known.times[other] - known.times[latest], recording.times - known.times[latest]
    share = np.divide(since, span, out=np.zeros(len(span)), where=span != 0)[:, None]
    return replace(recording, positions=positions[latest] + share * (positions[other] - positions[latest]))


def _rows_up_to(samples: Samples, ids: Ints, times: Floats) -> Ints:
    """For each id and time, the row after that person's last sample up to then."""
    # Complex numbers sort by their real part first. That is a person's first row, as ids can be too long.
    keys = np.searchsorted(samples.ids, samples.ids) + 1j * samples.times
    return np.searchsorted(keys, np.searchsorted(samples.ids, ids) + 1j * (times + _SAME_TIME), side="right")


def usual_stride(ids: Ints, frames: Ints) -> int:
    """The commonest number of frames from row to row, as some files keep only every n-th frame."""
    strides, counts = np.unique(
        np.diff(frames)[(np.diff(ids) == 0) & (np.diff(frames) > 0)], return_counts=True
    )
    return int(strides[np.argmax(counts)]) if len(strides) else 1


def _split_tracks(recording: Recording, long: Bools, name: str) -> tuple[Recording, Ints | slice]:
    """Give a new id to what follows each `long` step. Also returns the rows' new order."""
    same_person = np.diff(recording.ids) == 0
    if not (cut := same_person & long).any():
        return recording, slice(None)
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
    order = np.argsort(ids, kind="stable")
    return replace(recording, ids=ids, labels=labels).select(order), order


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


def _find_jumps(samples: Samples) -> Ints:
    """The rows from which the next step is a jump."""
    same_person = np.diff(samples.ids) == 0
    lengths = np.hypot(*np.diff(samples.positions, axis=0).T)
    speeds = lengths / np.maximum(np.diff(samples.times), _SAME_TIME)
    fast = np.flatnonzero(same_person & (speeds > JUMP_SPEED) & (lengths > JUMP_LENGTH))
    around = np.clip(fast[:, None] + np.arange(-_NEARBY, _NEARBY + 1), 0, len(speeds) - 1)
    own = same_person[around] & (samples.ids[around] == samples.ids[fast, None])
    ranked = np.sort(np.where(own, speeds[around], np.inf), axis=1)
    usual = ranked[np.arange(len(fast)), (own.sum(axis=1) - 1) // 2]  # the lower median
    return fast[speeds[fast] > JUMP_RATIO * usual]


def _smooth_jumps(samples: Samples) -> tuple[Floats, int, int]:
    """The mended positions, and how many jumps were mended and how many kept."""
    ids, times, positions = samples
    jumps = _find_jumps(samples)
    if not len(jumps):
        return positions, 0, 0
    positions, mended = positions.copy(), 0
    apart = (np.diff(jumps) > _NEARBY) | (np.diff(ids[jumps]) != 0)
    groups = np.split(jumps, np.flatnonzero(apart) + 1)  # a leap and the leap back are one fault
    for group in groups:
        start, stop = ids.searchsorted(ids[group[0]]), ids.searchsorted(ids[group[0]], side="right")
        mended += _bridge(positions[start:stop], times[start:stop], group[0] - start, group[-1] + 1 - start)
    return positions, mended, len(groups) - mended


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

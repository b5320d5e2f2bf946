"""Labelled tracks as Li et al. (2024) analyse them: at a fixed rate, and in three groups."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from pedcast.data.recording import Recording
from pedcast.data.repair import usual_stride
from pedcast.data.resample import resample
from pedcast.support.arrays import Floats, Ints

NEVER_LOOKS, LOOKS, VISITS = 1, 2, 3
_DOORSTEP = 0.3  # m from the entrance, within which a track that begins or ends is a visit


def resample_labelled(recording: Recording, fps: float) -> Recording:
    """Each label holds until the next. Positions that are sparser than `fps` are interpolated cubically."""
    held = resample(recording, fps)
    if recording.fps / usual_stride(recording.ids, recording.frames) >= fps:
        return held
    from scipy.interpolate import CubicSpline

    positions, known, wanted = held.positions.copy(), recording.times, held.times
    source = dict(recording.tracks())
    for person, rows in held.tracks():
        own = source[person]
        if own.stop - own.start > 2:
            positions[rows] = CubicSpline(known[own], recording.positions[own])(wanted[rows])
    return replace(held, positions=positions)


def assign_groups(recording: Recording, entrance: Floats) -> Ints:
    """Per person: 1 never looks, 2 looks, 3 enters or leaves the store.

    A visitor's track passes through the entrance, or begins or ends on its doorstep.
    """
    door = shapely.LineString(np.reshape(entrance, (2, 2)))
    looks = np.maximum.reduceat(recording.columns["looking"], recording.offsets[:-1])
    groups = np.where(looks, LOOKS, NEVER_LOOKS)
    for index, (_, rows) in enumerate(recording.tracks()):
        track = recording.positions[rows]
        ends = shapely.multipoints(track[[0, -1]])
        if door.dwithin(ends, _DOORSTEP) or (len(track) > 1 and door.intersects(shapely.LineString(track))):
            groups[index] = VISITS
    return groups

"""Vadere's `.traj`: one row per footstep, with the time and place of its start and its end."""

from __future__ import annotations

import re

import numpy as np

from pedcast.data.formats import delimited, layouts
from pedcast.data.formats.raw import File, RawTracks
from pedcast.support.errors import InputError

_NAMES = ("pedestrianId", "simTime", "endTime", "startX", "startY", "endX", "endY")
_SAME_TIME = 1e-6  # s


def read(file: File) -> RawTracks | None:
    """The corners of each path: every step's start, and its end where a pause or nothing follows."""
    if "startx" not in file.head.lower() or "\0" in file.head:
        return None
    table = delimited.parse(file.path)
    names = [re.sub(r"-pid\d+$", "", name.lower()) for name in table.names]  # the processor that wrote it
    if "startx" not in names or "x" in names or file.options.columns:
        return layouts.read_tracks(table, file, "text")
    if missing := [name for name in _NAMES if name.lower() not in names]:
        raise InputError(f"{table.path} lacks {', '.join(missing)}. Use the postvis.traj that Vadere writes.")
    used = [names.index(name.lower()) for name in _NAMES]
    ids, labels = table.ids(used[0])
    starts, ends, *places = (table.numbers(column) for column in used[1:])
    if (ends < starts).any():
        table.refuse(ends < starts, used[2], "no earlier than simTime")

    order = np.lexsort((ends, starts, ids))
    next_start = np.where(np.diff(ids[order]) == 0, starts[order][1:], np.inf)
    next_start = np.r_[next_start, np.inf]
    lasting = ends[order] > starts[order] + _SAME_TIME
    begun = order[lasting | (next_start > starts[order] + _SAME_TIME)]
    finished = order[lasting & (ends[order] < next_start - _SAME_TIME)]
    rows = np.r_[begun, finished]
    steps = np.column_stack(places)
    return RawTracks(
        ids=ids[rows],
        times=np.r_[starts[begun], ends[finished]],
        positions=np.vstack([steps[begun, :2], steps[finished, 2:]]),
        time_unit="s",
        unit="m",
        columns={name: values[rows] for name, values in table.other_columns(used).items()},
        labels=labels,
        lines=table.body.index.to_numpy()[rows],
        continuous=True,
    ).noting(format="Vadere")

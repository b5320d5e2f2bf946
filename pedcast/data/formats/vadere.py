"""Vadere's `.traj`: one row per footstep, with the time and place of its start and its end."""

from __future__ import annotations

import re

import numpy as np

from pedcast.data.formats.raw import RawTracks
from pedcast.data.formats.table import Table
from pedcast.support.errors import InputError

_NAMES = ("pedestrianId", "simTime", "endTime", "startX", "startY", "endX", "endY")
_SAME_TIME = 1e-6  # s


def _plain_names(table: Table) -> list[str]:
    """Lower case, and without the number of the processor that wrote the column."""
    return [re.sub(r"-pid\d+$", "", name.lower()) for name in table.names]


def has_footsteps(table: Table) -> bool:
    return "startx" in _plain_names(table) and "x" not in _plain_names(table)


def read_footsteps(table: Table) -> RawTracks:
    """The corners of each path: every step's start, and its end where a pause or nothing follows."""
    names = _plain_names(table)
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
        unit="m",
        columns={name: values[rows] for name, values in table.other_columns(used).items()},
        labels=labels,
        lines=table.body.index.to_numpy()[rows],
        continuous=True,
    )

"""Labelled tracks as a table with one row per walker and tick."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pedcast.data.datasets.tianchi.labels import LOOKS, VISITS, assign_groups, resample_labelled
from pedcast.data.recording import Recording
from pedcast.features.store_view import entrance_hits, view_store
from pedcast.rollout.behaviour.attention import TICK_RATE
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

_LEAST_TICKS = 3  # of a track


def prepare(recording: Recording, store: Floats, name: object = "The recording") -> Recording:
    """The tracks at the chain's rate, with each person's `group` as a column."""
    groups = assign_groups(recording, store[:4])
    if not (groups == LOOKS).any():
        but = " apart from those who enter or leave it" if recording.columns["looking"].any() else ""
        raise InputError(
            f"{name}: nobody ever looks at the store{but}, so there is nothing to fit. Check that the column "
            "`looking` is 1 during a look, and that the scene's store is where the tracks' one is."
        )
    columns = {
        "looking": recording.columns["looking"],
        "group": np.repeat(groups, np.diff(recording.offsets)),
    }
    tracks = resample_labelled(replace(recording, columns=columns), TICK_RATE)
    lengths = np.diff(tracks.offsets)
    tracks = tracks.select(np.repeat(lengths >= _LEAST_TICKS, lengths))
    passing = tracks.positions[tracks.columns["group"] != VISITS]
    if not len(passing):
        raise InputError(f"{name}: no passer-by is tracked for half a second. Check the rate (--fps).")
    (ex, ey), (x, y) = store[2:4] - store[:2], (passing - store[:2]).T
    if np.mean(ex * y - ey * x > 0) < 0.5:
        raise InputError(
            f"{name}: most positions lie behind the store's wall. Give the recording the scene's origin and "
            "axes, with `origin` and `scale` in a mapping file."
        )
    return tracks


def observe(tracks: Recording, store: Floats) -> pd.DataFrame:
    """Each pair of ticks in groups 1 and 2 of prepared tracks.

    `was_looking` and `time_looked` (s, of the current look) belong to the first tick of the pair. All else
    belongs to the second, with the velocity between the two: the simulation draws a state in the same way.
    """
    tracks = tracks.select(tracks.columns["group"] != VISITS)
    looking, index = tracks.columns["looking"].astype(bool), np.arange(len(tracks))
    first = np.repeat(tracks.offsets[:-1], np.diff(tracks.offsets))
    ticks_looked = index - np.maximum(np.maximum.accumulate(np.where(looking, -1, index)), first - 1)
    rows = np.flatnonzero(index > first)
    positions = tracks.positions[rows]
    velocities = (positions - tracks.positions[rows - 1]) * TICK_RATE
    view = view_store(store, positions, velocities)
    share, shortest = entrance_hits(store, positions, velocities)
    return pd.DataFrame(
        {
            "id": tracks.ids[rows],
            "frame": tracks.frames[rows],
            "x": positions[:, 0],
            "y": positions[:, 1],
            "vx": velocities[:, 0],
            "vy": velocities[:, 1],
            "was_looking": looking[rows - 1],
            "looking": looking[rows],
            "time_looked": ticks_looked[rows - 1] / TICK_RATE,
            "S": view.separation,
            "O": view.observation,
            "omega": view.angular_speed,
            "rho": view.distance,
            "psi": share,
            "shortest_hit": shortest,
        }
    )

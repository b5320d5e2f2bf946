"""P_long and speed, by lateral band and by cell, from tracks in the paper's corridor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pedcast.data.recording import Recording
from pedcast.support.arrays import Array, Floats
from pedcast.training.attention.comparison import find_looks

LONG_LOOK = 2.5  # s in all, over a pass
NEAR = 5.0  # m along the corridor, over which bands are measured
BANDS = 5
MAP_REACH, MAP_SHAPE = 10.0, (10, 20)  # m along the corridor; cells across and along
_LEAST_WALKERS = 10  # in a cell of a map


@dataclass(frozen=True, eq=False)
class Measures:
    """`bands` has the rows 1 (far wall) to 5 (store) and `all`, and the columns walkers, p_long and speed."""

    bands: pd.DataFrame
    ever_look: float
    p_long_map: Floats  # (across, along)
    speed_map: Floats


def measure(tracks: Recording, width: float, *, reach: float = NEAR) -> Measures:
    """P_long is the share of a place's walkers who look for 2.5 s in all. Speed is a mean of means."""
    looking = tracks.columns.get("looking", np.zeros(len(tracks), bool))
    looked = pd.Series(looking).groupby(tracks.ids).sum() / tracks.fps
    rows = np.flatnonzero(np.diff(tracks.ids) == 0)
    x, y = tracks.positions[rows].T
    samples = pd.DataFrame(
        {
            "id": tracks.ids[rows],
            "p_long": looked[tracks.ids[rows]].to_numpy() >= LONG_LOOK - 1e-9,
            "speed": np.hypot(*(tracks.positions[rows + 1] - tracks.positions[rows]).T)
            * tracks.fps
            / np.diff(tracks.frames)[rows],
        }
    )

    def by(places: Array, within: float) -> pd.DataFrame:
        walkers = (
            samples.assign(place=places)[np.abs(y) < within].groupby(["place", "id"]).mean().groupby("place")
        )
        return walkers.mean().assign(walkers=walkers.size())[["walkers", "p_long", "speed"]]

    def slot(share: Floats, count: int) -> Array:
        return np.clip(np.floor(share * count).astype(int), 0, count - 1)

    bands = by(slot(x / width + 0.5, BANDS), reach).reindex(range(BANDS))
    bands = pd.concat([bands, by(np.zeros(len(x), int), reach).reindex([0])])
    bands.index = pd.Index([*map(str, range(1, BANDS + 1)), "all"], name="band")
    across, along = MAP_SHAPE
    cells = by(slot(x / width + 0.5, across) * along + slot(y / MAP_REACH / 2 + 0.5, along), MAP_REACH)
    cells = cells[cells["walkers"] >= _LEAST_WALKERS].reindex(range(across * along))
    maps = (cells[name].to_numpy(float).reshape(MAP_SHAPE) for name in ("p_long", "speed"))
    return Measures(bands, float((looked > 0).mean()), *maps)


def share_starting_a_look(tracks: Recording, *, within: float, lasting: float) -> float:
    """The share whose look begins in view of a camera over |y| < `within`, and lasts so long there."""
    seen = tracks.select(np.abs(tracks.positions[:, 1]) < within)
    starts, durations = find_looks(seen.ids, seen.columns["looking"])
    counted = ~np.isin(starts, seen.offsets) & (durations >= lasting - 1e-9)
    return len(np.unique(seen.ids[starts[counted]])) / len(seen.people)

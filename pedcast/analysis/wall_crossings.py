"""A check on the loop that shares no code with it."""

import numpy as np
import shapely

from pedcast.data.recording import Recording
from pedcast.support.arrays import Floats


def wall_crossings(tracks: Recording, area: shapely.Polygon) -> Floats:
    """The steps, (n, 2, 2), that leave `area`. Record at the model's rate to see every step."""
    rows = np.flatnonzero((np.diff(tracks.ids) == 0) & np.diff(tracks.positions, axis=0).any(axis=1))
    steps = np.stack([tracks.positions[rows], tracks.positions[rows + 1]], axis=1)
    shapely.prepare(area)
    return steps[~shapely.covers(area, shapely.linestrings(steps))]

"""How well two opposing streams have sorted themselves into lanes."""

import numpy as np
import pandas as pd

from pedcast.data.recording import Recording

_STRIP = 0.4  # m: about a body's width
_CROWD = 4  # people who must walk each way for a frame to count


def lane_order(tracks: Recording, axis: int, *, shuffle_seed: int | None = None) -> float:
    """The mean of ((same − opposite) / (same + opposite))², counting the others in a person's strip.

    Strips run along `axis`. It is 1 for perfect lanes (after Rex and Löwen 2007). With `shuffle_seed` the
    directions are dealt out at random in each frame, which gives the value of a crowd without lanes.
    """
    along = tracks.positions[:, axis]
    ways = np.sign(along[tracks.offsets[1:] - 1] - along[tracks.offsets[:-1]])
    rows = pd.DataFrame(
        {
            "frame": tracks.frames,
            "strip": np.floor(tracks.positions[:, 1 - axis] / _STRIP),
            "way": np.repeat(ways, np.diff(tracks.offsets)),
        }
    )
    frames = rows.groupby("frame").way
    rows = rows[frames.transform("size") - frames.transform("sum").abs() >= 2 * _CROWD]
    if shuffle_seed is not None:
        rows = rows.assign(
            way=rows.groupby("frame").way.transform(np.random.default_rng(shuffle_seed).permutation)
        )
    strips = rows.groupby(["frame", "strip"]).way
    others = strips.transform("size") - 1
    return float((((strips.transform("sum") - rows.way) / others)[others > 0] ** 2).mean())

"""The exit feature: where the two ends of a person's exit are."""

import numpy as np

from pedcast.features.axes import into
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import kernel


@kernel
def exit_ends(segments: Floats, positions: Floats, axes: Floats, exits: Ints) -> Floats:
    """(people, 4): the right end, then the left end as seen when leaving, relative to the person."""
    ends = np.empty((len(positions), 4))
    for i in range(len(positions)):
        for k in (0, 2):
            x, y = segments[exits[i], k] - positions[i, 0], segments[exits[i], k + 1] - positions[i, 1]
            ends[i, k], ends[i, k + 1] = into(axes[i, 0], axes[i, 1], x, y)
    return ends

"""The speeds that were recorded in corridors, by density. No test run is read."""

from collections.abc import Sequence

import numpy as np
from shapely import box

from pedcast.analysis.fundamental_diagram import Diagram, fundamental_diagram, joined
from pedcast.data.datasets.catalogue import Run
from pedcast.evaluation.cases import case_of
from pedcast.support.arrays import Floats

_MIDDLE = box(0.2, -1, 1.6, 1)  # fits every corridor, and is clear of the doors


def corridor_diagram(runs: Sequence[Run]) -> Diagram:
    cases = [case_of(run) for run in runs if run.geometry in ("corridor", "door") and run.split != "test"]
    return joined([fundamental_diagram(c.clipped.recording, c.world.plan.area, _MIDDLE) for c in cases])


def speed_percentiles(diagram: Diagram, density: float, percentiles: Sequence[float]) -> Floats:
    """NaN where that density was not recorded."""
    near = diagram.speeds_at(density)
    return np.percentile(near if len(near) else [np.nan], percentiles)

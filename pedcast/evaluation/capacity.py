"""What a door carries when a crowd starts from rest in front of it."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from shapely import box

from pedcast.analysis.flow import steady_flow
from pedcast.geometry.modules import bottleneck
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.protocols import Model
from pedcast.rollout.simulation import run_scene
from pedcast.scene import Scene

PEOPLE = 175
# Width in m, and persons/s by `steady_flow`, in the bottleneck runs of the Pedestrian Dynamics Data Archive,
# Forschungszentrum Jülich (DOI 10.34735/ped.2006.2). At 1.2 m it is the mean of two runs, 2.28 and 2.25.
MEASURED_FLOWS = {1.1: 2.00, 1.2: 2.265, 1.4: 2.73, 1.6: 2.90, 1.8: 3.59, 2.0: 3.59, 2.2: 4.27, 2.5: 5.32}
TRAINING_FLOWS = {width: flow for width, flow in MEASURED_FLOWS.items() if width not in (1.6, 2.2)} | {
    1.2: 2.28
}
_CLOGGED = 30.0  # s in which nobody passes or leaves


class ColdStart(NamedTuple):
    flow: float  # persons/s into the opening
    stuck: int  # people who never left


@lru_cache(maxsize=32)
def cold_start_scene(width: float, passage: float = 4.0) -> Scene:
    """A room of 7 by 10 m below y = 0. People stand at 3 persons/m², up to 1 m from the opening."""
    plan = bottleneck(width, depth=10, passage=passage).plan
    start = {"area": box(-3.5, -1 - PEOPLE / 3 / 7, 3.5, -1), "count": PEOPLE}
    return Scene(name="cold start", area=plan.area, exits={"exit": plan.exits.reshape(2, 2)}, sources=[start])


def cold_start_flow(
    model: str | Path | Model, width: float, *, seed: int = 0, passage: float = 4.0
) -> ColdStart:
    """The flow across y = 0, measured as in the experiments. `passage=0` is a plain door.

    If the opening clogs before 90 % are through, the flow is the number who passed over the time waited.
    """
    passed = np.full(PEOPLE + 1, np.nan)  # by id
    last_change, counts = 0.0, (0, 0)

    def watch(crowd: Crowd) -> bool:
        nonlocal last_change, counts
        new = (crowd.position[:, 1] > 0) & np.isnan(passed[crowd.id])
        passed[crowd.id[new]] = crowd.time - crowd.position[new, 1] / crowd.velocity[new, 1]
        if counts != (now := (len(crowd), int(np.isfinite(passed).sum()))):
            last_change, counts = crowd.time, now
        return crowd.time > last_change + _CLOGGED

    outcome = run_scene(cold_start_scene(width, passage), model, seed=seed, watch=watch)
    times = np.fmin(passed[outcome.ids], outcome.left)
    through = int(np.isfinite(times).sum())
    flow = steady_flow(times) if through >= 0.9 * PEOPLE else through / outcome.end_time
    return ColdStart(flow, len(outcome.inside) + outcome.never_entered)

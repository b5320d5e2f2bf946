"""On a new installation, compiles the kernels on two cores in place of one.

numba compiles one kernel at a time, and the default model's step takes as long as all the others together.
"""

import os
import subprocess
import sys
import tempfile
import warnings

import numpy as np
from shapely import box

from pedcast.geometry.plan import Plan
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.learned import needs_compiling
from pedcast.rollout.registry import load_model
from pedcast.routing.world import World
from pedcast.support.parallel.sweep import default_workers
from pedcast.support.progress import progress_bar


def compile_side_by_side(*, report: bool) -> None:
    """If the other process fails, the run compiles what is missing."""
    if not needs_compiling() or default_workers() < 2:
        return
    other = subprocess.Popen([sys.executable, "-P", "-m", __name__], stderr=subprocess.DEVNULL)
    try:
        from pedcast.api.simulation import simulate

        with progress_bar("Preparing the first run", None), warnings.catch_warnings(action="ignore"):
            with tempfile.TemporaryDirectory() as folder:
                simulate("room", model="entry_speed", duration=6, out=folder, report=report)
            other.wait()
    finally:
        other.kill()
        other.wait()


def _take_one_step() -> None:
    """Without a route, whose kernels the first process compiles."""
    crowd, model = Crowd(), load_model()
    world = World(Plan.of(box(0, 0, 2, 2), {"door": [(2, 0), (2, 2)]}))
    model.start(crowd, world, np.random.default_rng(0))
    crowd.add([[1.0, 1.0]], heading=(1, 0))
    model.velocities(crowd, world)


if __name__ == "__main__":
    _take_one_step()
    os._exit(0)  # the user would wait while the compiler's objects are freed

"""The simulated warning threshold: the distracted share at which the mean queue reaches congestion."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pedcast.rollout.behaviour.distraction.warning import critical_share
from pedcast.studies.distraction.trial import Setup, Trial, final_queues
from pedcast.studies.study import Study
from pedcast.support.arrays import Floats


def sweep_threshold(
    study: Study, setup: Setup, densities: Sequence[float], shares: Sequence[float]
) -> pd.DataFrame:
    """A row per density with the simulated and the published share. Also writes the queues behind it."""
    densities, shares = sorted(set(densities)), sorted(set(shares))
    grid = pd.MultiIndex.from_product([densities, shares], names=["density", "share"])
    trials = [Trial.of(setup, density, share, setup.congestion.time) for density, share in grid]
    jobs = [{"trial": trial, "seeds": setup.seeds} for trial in trials]
    queues = pd.DataFrame(study.sweep(final_queues, jobs, "Finding the threshold"), grid)
    means = queues.mean(axis=1)
    study.table(
        "threshold_queues", pd.DataFrame({"queue_m": means, "queue_se": queues.sem(axis=1)}), show=False
    )
    simulated = [
        crossing(shares, means[density].to_numpy(), setup.congestion.length) for density in densities
    ]
    return pd.DataFrame(
        {"density": densities, "simulated": simulated, "published": map(critical_share, densities)}
    )


def crossing(shares: Sequence[float], queues: Floats, length: float) -> float:
    """Where `queues` first reach `length`, interpolated; NaN if they never do."""
    reached = np.flatnonzero(queues >= length)
    if not len(reached):
        return np.nan
    around = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(length, queues[around], shares[around]))

"""Which one or two inputs tell best when a look starts or stops (Li et al. 2024, experiment 1)."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pedcast.rollout.behaviour.attention import TICK_RATE
from pedcast.support.arrays import Floats
from pedcast.training.attention.logistic import auc, fit_logistic, held_out, quadratic_terms

INPUTS = (
    "S",
    "O",
    "psi",
    "rho",
    "speed",
    "omega",
    "time_looked",
    "direction",
    "lookers",
    "acceleration",
    "density",
)
_NEAR = 3.0  # m
_AHEAD = 0.5  # the cosine of half a field of view of 120°


def with_context(pairs: pd.DataFrame, store: Floats) -> pd.DataFrame:
    """Add the inputs that `observe` lacks.

    `lookers` counts those within 3 m and 120° who looked a tick ago, and `acceleration` is the largest among
    everyone there. `density` is Edie's: the others' time within 3 m over the last second, per area and time.
    """
    positions, velocities = pairs[["x", "y"]].to_numpy(), pairs[["vx", "vy"]].to_numpy()
    speeds, count = np.hypot(*velocities.T), len(pairs)
    change = pairs.groupby("id")[["vx", "vy"]].diff().fillna(0).to_numpy()
    # Ticks lie further apart along the third axis than any neighbour does.
    moments = 2 * _NEAR * (pairs["frame"] - pairs["frame"].min()).to_numpy()
    close = KDTree(np.column_stack([positions, moments])).query_pairs(_NEAR, output_type="ndarray")
    own, other = np.concatenate([close, close[:, ::-1]]).T
    offsets = positions[other] - positions[own]
    ahead = (offsets * velocities[own]).sum(axis=1) > _AHEAD * np.hypot(*offsets.T) * speeds[own]
    acceleration = np.zeros(count)
    np.maximum.at(acceleration, own[ahead], np.hypot(*change[other[ahead]].T) * TICK_RATE)
    crowding = pd.Series(np.bincount(own, minlength=count) / (np.pi * _NEAR**2))
    density = crowding.groupby(pairs["id"].to_numpy()).rolling(round(TICK_RATE), min_periods=1).mean()
    return pairs.assign(
        speed=speeds,
        direction=np.sign(velocities @ (store[2:4] - store[:2])),
        lookers=np.bincount(own[ahead], pairs["was_looking"].to_numpy()[other[ahead]], count),
        acceleration=acceleration,
        density=density.to_numpy(),
    )


def score_inputs(pairs: pd.DataFrame, inputs: list[str], splits: int, seed: int) -> Floats:
    """(splits, 2): the AUC for starting and for stopping of a quadratic logistic model, on held-out walkers.

    One seed gives the same splits for all inputs.
    """
    rng, ids = np.random.default_rng(seed), pairs["id"].to_numpy()
    tests = [held_out(ids, rng) for _ in range(splits)]
    scores = np.full((splits, 2), np.nan)
    for state in (0, 1):
        own = pairs["was_looking"].to_numpy() == state
        values, changes = pairs.loc[own, inputs].to_numpy(float), pairs["looking"].to_numpy()[own] != state
        design = quadratic_terms((values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-9))
        weights = None
        for split, test in enumerate(test[own] for test in tests):
            weights = fit_logistic(design[~test], changes[~test], weights)
            scores[split, state] = auc(design[test] @ weights, changes[test])
    return scores

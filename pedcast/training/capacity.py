"""Door capacity from a cold start: measured during training, and calibrated after it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pedcast.evaluation.capacity import cold_start_flow
from pedcast.networks.model_file import ModelFile
from pedcast.rollout.locomotion.trained import as_model
from pedcast.support.arrays import Floats
from pedcast.support.progress import progress

# By kind of model: the value that is fitted, and its range. A longer time gap would slow passages more than
# doors, so the default model fits its standing gap.
_FITTED = {"spacing": ("standing_gap", (0.32, 0.512)), "route": ("time_gap", (0.125, 0.605))}  # m; s
_HALVINGS = 6
_DOOR_BONUS = 2.68 / 2.25  # what a recorded door of 1.2 m carried, over a passage as wide


def flow_ratios(
    trained: ModelFile, measured: Mapping[float, float], seed: int = 0, passage: float = 4.0
) -> Floats:
    """Simulated over measured flow, at each width."""
    model = as_model(trained)
    flows = np.array([cold_start_flow(model, width, seed=seed, passage=passage).flow for width in measured])
    return np.nan_to_num(flows) / np.array(list(measured.values()))


def with_rules(trained: ModelFile, **values: float) -> ModelFile:
    """The same network, with other values for its bounds or the first release's rules."""
    key = "bounds" if trained.config.kind == "spacing" else "walking"
    rules = getattr(trained.config, key).model_copy(update=values)
    return replace(trained, config=trained.config.model_copy(update={key: rules}))


def calibrate(trained: ModelFile, measured: Mapping[float, float]) -> ModelFile:
    """Find, by bisection, the one gap at which the largest errors to either side are equal.

    The flows were measured in passages. Plain doors count too, as their errors are on the unsafe side.
    """
    (key, (low, high)), is_spacing = _FITTED[trained.config.kind], trained.config.kind == "spacing"
    for halving in progress(range(_HALVINGS), "Calibrating capacity"):
        gap = (low + high) / 2
        variant = with_rules(trained, **{key: gap})
        doors = flow_ratios(variant, measured, halving, 0.0) / (_DOOR_BONUS if is_spacing else 1)
        ratios = np.concatenate([flow_ratios(variant, measured, halving), doors])
        too_fast = ratios.min() + ratios.max() > 2
        low, high = (gap, high) if too_fast else (low, gap)
    return with_rules(trained, **{key: round((low + high) / 2, 3)})

"""From a model file to a model that walks."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pedcast.networks.model_file import ModelFile, damaged, read_model
from pedcast.rollout.protocols import Model
from pedcast.support.errors import warn
from pedcast.weights import SHIPPED

if TYPE_CHECKING:
    from pedcast.rollout.locomotion.ivid import Ivid
    from pedcast.rollout.locomotion.learned import NetworkModel

CONSTANT_SPEED = 1.1  # m/s: gives the least error of travel time on the training runs


def as_model(trained: ModelFile) -> Ivid | NetworkModel:
    config = trained.config
    if config.kind == "paper":
        from pedcast.rollout.locomotion.ivid import Ivid

        return Ivid(config, trained.weights, trained.limits)
    if config.kind == "route":
        from pedcast.rollout.locomotion.first_release import FirstRelease

        return FirstRelease(config, trained.weights, trained.limits)
    from pedcast.rollout.locomotion.learned import Learned

    return Learned(config, trained.weights, trained.limits)


def load_trained(path: Path) -> Ivid | NetworkModel:
    trained = read_model(path)
    if trained.synthetic:
        warn(f"{path} was trained on synthetic crowds. Train on real recordings before you trust it.")
    try:
        model = as_model(trained)
    except (KeyError, ValueError, IndexError, RuntimeError) as error:
        raise damaged(path, "its weights do not fit its settings") from error
    model.fingerprint = trained.fingerprint
    return model


def with_constant(trained: ModelFile, speed: float) -> ModelFile:
    """The same model, whose network always proposes `speed` (m/s) along the route."""
    assert trained.config.kind != "paper"
    last, weights = f"head.{len(trained.config.network.head) - 1}", dict(trained.weights)
    weights[f"{last}.weight"] = np.zeros_like(weights[f"{last}.weight"])
    weights[f"{last}.bias"] = np.array([speed, 0], np.float32)
    return replace(trained, weights=weights)


def constant(speed: float = CONSTANT_SPEED) -> Model:
    """The default model without what it learnt, to show how much of a score is owed to its bounds."""
    model = as_model(with_constant(read_model(SHIPPED["default"]), speed))
    model.table_note = f"the default model with {speed:g} m/s along the route in place of its network"
    return model

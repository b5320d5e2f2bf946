"""From a model file to a model that walks."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from pedcast.networks.model_file import ModelFile, damaged, read_model
from pedcast.support.errors import warn

if TYPE_CHECKING:
    from pedcast.rollout.locomotion.ivid import Ivid
    from pedcast.rollout.locomotion.learned import NetworkModel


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
        return as_model(trained)
    except (KeyError, ValueError, IndexError, RuntimeError) as error:
        raise damaged(path, "its weights do not fit its settings") from error

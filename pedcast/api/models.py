"""`pedcast.load_model`, and what a summary says about the model that was used."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pedcast.rollout import registry
from pedcast.rollout.protocols import Model
from pedcast.support.sections import layers


def load_model(name_or_file: str | Path = "default") -> Model:
    """Load a model, to pass as `model=` or to wrap in a behaviour of your own.

    Args:
        name_or_file: A built-in name, such as "default" or "social_force", or the path of a model file.

    Returns:
        An object with the length of its step `dt` in seconds, `start(crowd, world, rng)`, and
        `velocities(crowd, world)`, which gives everyone's next velocity in m/s.

    Raises:
        InputError: If there is no such model, or its file cannot be used.

    Examples:
        A behaviour that halves everyone's speed, and leaves the walking to the model that it wraps:

        >>> import pedcast
        >>> class Stroll:
        ...     def __init__(self, model):
        ...         self.model, self.dt, self.start = model, model.dt, model.start
        ...     def velocities(self, crowd, world):
        ...         crowd.desired_speed *= 0.5
        ...         return self.model.velocities(crowd, world)
        >>> model = pedcast.load_model("entry_speed")
        >>> usual, slow = (pedcast.simulate("room", model=each).summary for each in (model, Stroll(model)))
        >>> round(slow["travel_time"]["mean"] / usual["travel_time"]["mean"])
        2
    """
    return registry.load_model(name_or_file)


def name_of(model: str | Path | Model) -> str:
    return Path(model).name if isinstance(model, str | Path) else type(model).__name__


def limits_of(model: Model) -> dict[str, float]:
    """The narrowest opening and the highest density that the model was trained on, if it states them."""
    stated = (getattr(layer, "limits", None) for layer in layers(model))
    return next((dict(limits) for limits in stated if isinstance(limits, Mapping)), {})


def fingerprint_of(model: Model) -> str:
    """What identifies a network's weights, or else a hash of the model's parameters."""
    for layer in layers(model):
        if fingerprint := getattr(layer, "fingerprint", None):
            return str(fingerprint)
    described = [[type(layer).__name__, layer.dt, _parameters(_public(layer))] for layer in layers(model)]
    return hashlib.sha256(json.dumps(described).encode()).hexdigest()[:16]


def _public(model: Model) -> dict[str, Any]:
    """What a model remembers during a run is private, and no parameter."""
    return {name: value for name, value in getattr(model, "__dict__", {}).items() if not name.startswith("_")}


def _parameters(value: Any) -> Any:
    """The numbers and texts within `value`, in a form for JSON. Anything else counts by its kind alone."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    elif hasattr(type(value), "model_fields"):
        value = {name: getattr(value, name) for name in type(value).model_fields}
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.init}
    if isinstance(value, Mapping):
        return [[str(key), _parameters(value[key])] for key in sorted(value, key=str)]
    if isinstance(value, list | tuple):
        return [_parameters(item) for item in value]
    return value if isinstance(value, str | int | float) else getattr(value, "__name__", type(value).__name__)

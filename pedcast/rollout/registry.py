"""Models by name or file. Each is imported only when it is asked for."""

import json
from importlib import import_module
from pathlib import Path
from typing import Any

from pedcast.rollout.protocols import Model
from pedcast.support.errors import InputError
from pedcast.support.text import read_text
from pedcast.support.versions import check_version
from pedcast.weights import SHIPPED

PARAMETER_FORMAT = 1

# Name: the module in this folder, and its function or class that takes the parameters as keywords.
_RULE_BASED = {
    "social_force": ("locomotion.social_force", "calibrated"),
    "social_force_published": ("locomotion.social_force", "published"),
    "entry_speed": ("locomotion.entry_speed", "EntrySpeed"),
    "constant": ("locomotion.trained", "constant"),
    "kwak": ("locomotion.kwak", "build"),
    "attention": ("behaviour.attention", "build"),
}
NAMES = (*SHIPPED, *_RULE_BASED)


def load_model(model: str | Path | Model = "default") -> Model:
    """A built-in name, a network's file, a rule-based model's `.json` file, or a model as it is."""
    if not isinstance(model, str | Path):
        return model
    if isinstance(model, str) and model in _RULE_BASED:
        return _build(model, {})
    path = model_path(model)
    if path.suffix.lower() == ".json":
        return _from_parameter_file(path)
    from pedcast.rollout.locomotion.trained import load_trained

    return load_trained(path)


def model_path(model: str | Path) -> Path:
    """The file of a shipped network, or the user's."""
    path = SHIPPED.get(model, Path(model)) if isinstance(model, str) else model
    if not path.is_file():
        raise InputError(f"There is no model '{model}'. Give a model file, or one of: {', '.join(NAMES)}.")
    return path


def _build(name: str, parameters: dict[str, Any]) -> Model:
    module, function = _RULE_BASED[name]
    return getattr(import_module(f"{__package__}.{module}"), function)(**parameters)


def _from_parameter_file(path: Path) -> Model:
    """The file is `{"format_version": 1, "model": NAME, "parameters": {...}}`; further keys are notes."""
    remedy = f"It needs the keys 'format_version', 'parameters' and 'model' ({', '.join(_RULE_BASED)})."
    text = read_text(path)
    try:
        content = json.loads(text)
        check_version(path, content["format_version"], PARAMETER_FORMAT)
        return _build(content["model"], content["parameters"])
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is no usable model file ({type(error).__name__}: {error}). {remedy}"
        ) from error

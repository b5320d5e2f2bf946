"""`pedcast.train`: train a model from Python."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pedcast.training import job


def train(
    data: str | Path | None = None,
    *,
    out: str | Path,
    settings: Sequence[str] | Mapping[str, Any] = (),
    overwrite: bool = False,
) -> job.Training:
    """Train a model and score it beside the baselines, as `pedcast train` does.

    Args:
        data: The folder of the Jülich recordings. By default that in PEDCAST_DATA, or else a synthetic
            sample, unless the settings name recordings of your own.
        out: The folder for the model, its scores and TensorBoard's events. An unfinished run in it resumes.
        settings: The keys that `pedcast train --settings` lists, as `["seed=1"]` or `{"seed": 1}`.
        overwrite: Whether a result in `out` may be replaced.

    Returns:
        An object with `model`, the path of the model file, and `metrics`, the scores as `pedcast.evaluate`
        gives them. With `evaluate=false` there are none.

    Raises:
        InputError: For a setting or a recording that cannot be used. The message names the remedy.

    Examples:
        A few steps on one simulated recording:

        >>> import pedcast
        >>> _ = pedcast.simulate("room", model="entry_speed", out="day", report=False)
        >>> own = {"data.recordings": ["day/trajectories.txt"], "data.scene": "room", "evaluate": False}
        >>> short = {"training.rounds": 1, "training.steps": 5, "training.alone": None}
        >>> done = pedcast.train(out="mine", settings=own | short)
        <BLANKLINE>
        Wrote ...
        >>> done.model.name
        'model.safetensors'
    """
    if isinstance(settings, Mapping):
        settings = [f"{key}={_written(value)}" for key, value in settings.items()]
    elif isinstance(settings, str):
        settings = [settings]
    root = [] if data is None else [f"data.root={data}"]
    return job.train([*root, f"out={out}", f"overwrite={overwrite}", *settings])


def _written(value: Any) -> str:
    """As on the command line."""
    return str(value) if isinstance(value, str | Path) else json.dumps(value, default=str, ensure_ascii=False)

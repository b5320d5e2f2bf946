"""`model.pt`: plain values and tensors, so that it loads with `weights_only=True` and can run no code."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pedcast.networks.config import ModelConfig
from pedcast.networks.tensor_archive import read_archive
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError
from pedcast.support.outputs import atomic_path
from pedcast.support.settings import Settings
from pedcast.support.versions import check_version

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class ModelFile:
    config: ModelConfig
    weights: Mapping[str, Floats]
    # What the training runs covered: `narrowest_opening` (m) and `highest_density` (1/m²).
    limits: Mapping[str, float] = field(default_factory=dict)
    synthetic: bool = False  # trained on generated crowds, so fit for no real question


class _Header(Settings):
    model: ModelConfig
    limits: dict[str, float]
    synthetic: bool


def save_model(trained: ModelFile, path: Path) -> None:
    import torch

    header = _Header(model=trained.config, limits=dict(trained.limits), synthetic=trained.synthetic)
    weights = {name: torch.tensor(values) for name, values in trained.weights.items()}
    save_tensors({**header.model_dump(mode="json"), "weights": weights}, path)


def save_tensors(content: Mapping[str, object], path: Path) -> None:
    """`torch.save` with the format version, whole or not at all."""
    import torch

    buffer = io.BytesIO()  # torch would report a full disk as a RuntimeError
    torch.save({"format_version": FORMAT_VERSION, **content}, buffer)
    with atomic_path(path) as temporary:
        temporary.write_bytes(buffer.getvalue())


def read_model(path: Path) -> ModelFile:
    try:
        content = dict(read_archive(path))
        version = content.pop("format_version")
    except Exception as error:  # a damaged file can fail in any way
        raise damaged(path, "it cannot be read as weights and settings") from error
    check_version(path, version, FORMAT_VERSION)
    try:
        weights = {name: values.astype(np.float32) for name, values in content.pop("weights").items()}
        header = _Header.parse(content)
    except (KeyError, AttributeError, RecursionError, InputError) as error:
        raise damaged(path, "its settings or weights are incomplete") from error
    if not all(np.isfinite(values).all() for values in weights.values()):
        raise damaged(path, "some weights are not finite")
    return ModelFile(header.model, weights, header.limits, header.synthetic)


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged or is no pedcast model: {cause}. Use the model.pt that `pedcast train` "
        "wrote, or copy it again."
    )

"""A trained network on disk. Either form holds only plain values and tensors, so loading runs no code.

`.safetensors` has the settings as JSON in its metadata, with a fingerprint that also shows damage.
`.pt` is what `torch.load(weights_only=True)` reads, and the only form of format version 1.
"""

from __future__ import annotations

import hashlib
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from pedcast.networks.config import ModelConfig
from pedcast.networks.tensor_archive import MOST_BYTES, read_archive
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError
from pedcast.support.outputs import atomic_path
from pedcast.support.settings import Settings
from pedcast.support.versions import check_version

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False)
class ModelFile:
    config: ModelConfig
    weights: Mapping[str, Floats]
    # What the training runs covered: `narrowest_opening` (m) and `highest_density` (1/m²).
    limits: Mapping[str, float] = field(default_factory=dict)
    synthetic: bool = False  # trained on generated crowds, so fit for no real question
    fingerprint: str = ""  # of the file that it was read from


class _Header(Settings):
    model: ModelConfig
    limits: dict[str, float]
    synthetic: bool


def save_model(trained: ModelFile, path: Path) -> None:
    """Write the form that the suffix names, whole or not at all."""
    header = _Header(model=trained.config, limits=dict(trained.limits), synthetic=trained.synthetic)
    settings = header.model_dump(mode="json")
    weights = {name: np.ascontiguousarray(values, np.float32) for name, values in trained.weights.items()}
    if path.suffix == ".pt":
        import torch

        save_tensors({**settings, "weights": {name: torch.tensor(v) for name, v in weights.items()}}, path)
        return
    # One entry, as several would be written in no fixed order.
    entry = {"format_version": FORMAT_VERSION, "fingerprint": _fingerprint(settings, weights), **settings}
    with atomic_path(path) as temporary:
        temporary.write_bytes(safetensors.numpy.save(weights, {"pedcast": json.dumps(entry)}))


def save_tensors(content: Mapping[str, object], path: Path) -> None:
    """`torch.save` with the format version, whole or not at all."""
    import torch

    buffer = io.BytesIO()  # torch would report a full disk as a RuntimeError
    torch.save({"format_version": FORMAT_VERSION, **content}, buffer)
    with atomic_path(path) as temporary:
        temporary.write_bytes(buffer.getvalue())


def read_model(path: Path) -> ModelFile:
    try:
        content = _read(path)
        version = content.pop("format_version")
    except Exception as error:  # a damaged file can fail in any way
        raise damaged(path, "it cannot be read as weights and settings") from error
    check_version(path, version, FORMAT_VERSION)
    stated = content.pop("fingerprint", None)
    try:
        weights = {name: values.astype(np.float32) for name, values in content.pop("weights").items()}
        header, fingerprint = _Header.parse(content), _fingerprint(content, weights)
    except (KeyError, AttributeError, TypeError, RecursionError, InputError) as error:
        raise damaged(path, "its settings or weights are incomplete") from error
    if stated not in (None, fingerprint):
        raise damaged(path, "its contents do not match its fingerprint")
    if not all(np.isfinite(values).all() for values in weights.values()):
        raise damaged(path, "some weights are not finite")
    return ModelFile(header.model, weights, header.limits, header.synthetic, fingerprint)


def _read(path: Path) -> dict[str, Any]:
    """The form is told by the content, so that a renamed file still opens."""
    with path.open("rb") as file:
        if file.read(4) == b"PK\x03\x04":
            return dict(read_archive(path))
    if path.stat().st_size > MOST_BYTES:
        raise ValueError("too large")
    with safetensors.safe_open(path, "np") as file:
        content = json.loads(file.metadata()["pedcast"])
        weights = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 (it is no dict)
    return content | {"fingerprint": str(content["fingerprint"]), "weights": weights}


def _fingerprint(settings: Mapping[str, Any], weights: Mapping[str, Floats]) -> str:
    """The first 16 digits of a SHA-256 of all that the file says. It is the same in both forms."""
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
    for name in sorted(weights):
        digest.update(f"{name}{weights[name].shape}".encode() + weights[name].astype("<f4").tobytes())
    return digest.hexdigest()[:16]


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged or is no pedcast model: {cause}. Use a model file that `pedcast train` "
        "wrote, or copy it again."
    )

"""Reads what `torch.save` wrote into numpy arrays, without torch.

Importing torch would take longer than simulating a room. Unlike `torch.load`, this also verifies checksums.
"""

import io
import math
import pickle
import zipfile
from collections import OrderedDict
from pathlib import Path
from typing import Any

import numpy as np

from pedcast.support.arrays import Array

MOST_BYTES = 200 * 2**20  # unpacked; the shipped models hold about a two-hundredth of this
_STORAGES = {"FloatStorage": "<f4", "HalfStorage": "<f2", "DoubleStorage": "<f8"}


def read_archive(path: Path) -> Any:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise ValueError("too large")
        (index,) = (name for name in archive.namelist() if name.endswith("/data.pkl"))
        return _Reader(archive, index).load()


class _Reader(pickle.Unpickler):
    """Knows plain values and float tensors. Any other name in the file is refused, so none can be called."""

    def __init__(self, archive: zipfile.ZipFile, index: str) -> None:
        super().__init__(io.BytesIO(archive.read(index)))
        self._archive, self._folder = archive, index.removesuffix(".pkl")
        self._storages: dict[str, Array] = {}

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ("torch._utils", "_rebuild_tensor_v2"):
            return lambda *arguments: _tensor(*arguments)  # a copy, as a pickle can set attributes on it
        if (module, name) == ("collections", "OrderedDict"):
            return OrderedDict
        if module == "torch" and name in _STORAGES:
            return _STORAGES[name]
        raise pickle.UnpicklingError(f"{module}.{name} has no place in a model file")

    def persistent_load(self, pid: Any) -> Array:
        _, dtype, key, _, _ = pid
        if dtype not in _STORAGES.values():
            raise pickle.UnpicklingError("unknown storage")
        if key not in self._storages:
            self._storages[key] = np.frombuffer(self._archive.read(f"{self._folder}/{key}"), dtype)
        return self._storages[key]


def _tensor(
    storage: Array, offset: int, shape: tuple[int, ...], strides: tuple[int, ...], *_: object
) -> Array:
    if math.prod(shape) > len(storage):
        raise pickle.UnpicklingError("a tensor is larger than its storage")
    size = storage.itemsize
    return np.ndarray(
        shape, storage.dtype, storage, offset * size, [size * step for step in strides]
    )  # checks bounds

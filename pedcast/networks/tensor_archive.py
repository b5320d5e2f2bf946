"""Reads what `torch.save` wrote into numpy arrays, without torch.

Importing torch would take longer than simulating a room. Unlike `torch.load`, this also verifies checksums.
"""

import io
import math
import pickle
import pickletools
import zipfile
from collections import OrderedDict
from pathlib import Path
from typing import Any

import numpy as np

from pedcast.support.arrays import Array

MOST_BYTES = 200 * 2**20  # unpacked; the shipped models hold about a two-hundredth of this
_MOST_INDEX_BYTES = 100_000  # of data.pkl, which names the tensors and holds the settings
_STORAGES = {"FloatStorage": "<f4", "HalfStorage": "<f2", "DoubleStorage": "<f8"}


def read_archive(path: Path) -> Any:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise ValueError("too large")
        (index,) = (name for name in archive.namelist() if name.endswith("/data.pkl"))
        if archive.getinfo(index).file_size > _MOST_INDEX_BYTES:
            raise ValueError("too many entries")
        _check_is_tree(archive.read(index))
        return _Reader(archive, index).load()


def _check_is_tree(index: bytes) -> None:
    """Only names may be used twice. With shared values, a few bytes could stand for endless work."""
    is_name: list[bool] = []  # by slot of the memo
    previous = ""
    for operation, slot, _ in pickletools.genops(index):
        if operation.name.endswith("PUT"):
            if slot != len(is_name):
                raise pickle.UnpicklingError("its memo is not filled in order")
            is_name.append(previous in ("BINUNICODE", "GLOBAL"))
        elif operation.name in ("DUP", "MEMOIZE", "BUILD") or (
            operation.name.endswith("GET") and not is_name[int(slot or 0)]
        ):
            raise pickle.UnpicklingError("it shares or changes a value")
        previous = operation.name


class _Reader(pickle.Unpickler):
    """Knows plain values and float tensors. Any other name in the file is refused, so none can be called."""

    def __init__(self, archive: zipfile.ZipFile, index: str) -> None:
        super().__init__(io.BytesIO(archive.read(index)))
        self._archive, self._folder = archive, index.removesuffix(".pkl")
        self._bytes_read = 0

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ("torch._utils", "_rebuild_tensor_v2"):
            return _tensor
        if (module, name) == ("collections", "OrderedDict"):
            return OrderedDict
        if module == "torch" and name in _STORAGES:
            return _STORAGES[name]
        raise pickle.UnpicklingError(f"{module}.{name} has no place in a model file")

    def persistent_load(self, pid: Any) -> Array:
        _, dtype, key, _, _ = pid
        if dtype not in _STORAGES.values():
            raise pickle.UnpicklingError("unknown storage")
        data = self._archive.read(f"{self._folder}/{key}")
        self._bytes_read += len(data)  # many tensors may name one storage
        if self._bytes_read > MOST_BYTES:
            raise pickle.UnpicklingError("too large")
        return np.frombuffer(data, dtype)


def _tensor(
    storage: Array, offset: int, shape: tuple[int, ...], strides: tuple[int, ...], *_: object
) -> Array:
    if not all(type(number) is int and number >= 0 for number in (offset, *shape, *strides)):
        raise pickle.UnpicklingError("a tensor's layout is not whole numbers from 0")
    last = offset + sum((length - 1) * step for length, step in zip(shape, strides, strict=True))
    if max(last + 1, math.prod(shape)) > len(storage):  # numpy's own check can overflow
        raise pickle.UnpicklingError("a tensor reaches beyond its storage")
    size = storage.itemsize
    return np.ndarray(shape, storage.dtype, storage, offset * size, [size * step for step in strides])

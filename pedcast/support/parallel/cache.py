"""A sweep's finished results on disk, as data only: reading them runs no code.

A result may nest None, numbers, text, paths, lists, tuples, dicts, numpy arrays, pandas tables, shapely
geometries, and pedcast's own dataclasses and named tuples, such as `Recording`.
"""

import dataclasses
import hashlib
import json
import pickle
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from pedcast.support.arrays import Array
from pedcast.support.outputs import atomic_path

MISSING: Any = object()


class ResultCache:
    """One file per job, named after pedcast's version, the function, the job and the files that it names."""

    def __init__(self, folder: Path, function: Callable[..., Any], jobs: Sequence[Mapping[str, Any]]) -> None:
        digest = cache(_file_digest)
        common = [version("pedcast"), _identity(function, digest)]
        keys = (json.dumps([common, _identity(job, digest)]).encode() for job in jobs)
        self._paths = [folder / f"{hashlib.sha256(key).hexdigest()[:32]}.npz" for key in keys]

    def load(self, index: int) -> Any:
        """MISSING for a result that is absent or damaged, so that it is computed again."""
        with suppress(Exception), self._paths[index].open("rb") as file:
            arrays = np.load(file, allow_pickle=False)
            return _decode(json.loads(arrays["tree"].tobytes()), arrays)
        return MISSING

    def save(self, index: int, result: Any) -> None:
        arrays: dict[str, Any] = {}
        tree = json.dumps(_encode(result, arrays)).encode()
        with atomic_path(self._paths[index]) as temporary:
            np.savez(temporary, tree=np.frombuffer(tree, np.uint8), **arrays)


def _identity(value: Any, digest: Callable[[str], str | None]) -> Any:
    """Plain values that differ whenever two jobs could give different results."""
    parts: Any
    if isinstance(value, str | Path):
        return [str(value), digest(str(value))]
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, Mapping):
        parts = sorted(value.items(), key=lambda item: str(item[0]))
    elif isinstance(value, list | tuple):
        parts = value
    elif isinstance(value, partial):
        parts = [value.func, value.args, value.keywords]
    elif hasattr(value, "__qualname__") and not hasattr(value, "__self__"):
        return f"{value.__module__}.{value.__qualname__}"
    elif dataclasses.is_dataclass(value):
        parts = [getattr(value, field.name) for field in dataclasses.fields(value) if field.init]
    elif hasattr(type(value), "model_fields"):
        parts = [getattr(value, name) for name in type(value).model_fields]
    # The pickle of a scene or a network differs from process to process, so these are taken apart too.
    elif isinstance(value, set | frozenset):
        parts = sorted(value, key=str)
    elif hasattr(value, "detach"):
        parts = [value.detach().numpy()]
    elif isinstance(value, np.ndarray) and value.dtype != object:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    elif type(value).__module__.startswith(("pedcast.", "torch.nn.")) and hasattr(value, "__dict__"):
        parts = [vars(value)]
    else:
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    return [type(value).__name__, *(_identity(part, digest) for part in parts)]


def _file_digest(name: str) -> str | None:
    with suppress(OSError, ValueError):
        if Path(name).is_file():
            with Path(name).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _encode(value: Any, arrays: dict[str, Array]) -> Any:
    """A JSON value, in which a list is a type's tag followed by its parts."""
    kind, parts = type(value), None
    if value is None or kind in (bool, int, float, str):
        return value
    library = kind.__module__.partition(".")[0]
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype == object:
            return ["objects", _encode(value.ravel().tolist(), arrays), value.shape]
        name = f"array{len(arrays)}"
        arrays[name] = np.asarray(value)
        return ["array" if isinstance(value, np.ndarray) else "scalar", name]
    if isinstance(value, Path):
        return ["path", str(value)]
    if library == "shapely":
        return ["geometry", value.wkb_hex]
    if kind in (list, tuple):
        tag, parts = kind.__name__, value
    elif isinstance(value, Mapping):
        tag, parts = "dict", value.items()
    elif library == "pandas" and kind.__name__ == "DataFrame":
        tag, parts = "table", [{name: value[name].to_numpy() for name in value}, value.index.to_numpy()]
    elif library == "pedcast" and (names := _field_names(kind)):
        tag, parts = "record", [kind.__module__, kind.__name__, *(getattr(value, name) for name in names)]
    if parts is None:
        raise TypeError(f"A sweep's cache cannot hold a {kind.__name__}. Return plain values and arrays.")
    return [tag, *(_encode(part, arrays) for part in parts)]


def _decode(node: Any, arrays: Mapping[str, Array]) -> Any:
    if not isinstance(node, list):
        return node
    tag, *parts = node
    if tag == "objects":
        return np.fromiter(_decode(parts[0], arrays), object).reshape(parts[1])
    parts = [_decode(part, arrays) for part in parts]
    match tag:
        case "array":
            return arrays[parts[0]]
        case "scalar":
            return arrays[parts[0]][()]
        case "path":
            return Path(parts[0])
        case "geometry":
            import shapely

            return shapely.from_wkb(parts[0])
        case "table":
            import pandas as pd

            return pd.DataFrame(parts[0], index=parts[1])
        case "record":
            return _record(parts[0], parts[1], parts[2:])
    containers: dict[str, Callable[[Any], Any]] = {"list": list, "tuple": tuple, "dict": dict}
    return containers[tag](parts)


def _field_names(kind: type) -> Sequence[str]:
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return getattr(kind, "_fields", ()) if issubclass(kind, tuple) else ()


def _record(module: str, name: str, values: list[Any]) -> Any:
    """Fill in a type that is already imported, without calling anything of it."""
    kind = vars(sys.modules[module])[name]
    if not kind.__module__.startswith("pedcast.") or not _field_names(kind):
        raise TypeError(f"{module}.{name} is no record of pedcast's")
    fields = dict(zip(_field_names(kind), values, strict=True))
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values)
    record = object.__new__(kind)
    for field, value in fields.items():
        object.__setattr__(record, field, value)
    return record

"""The files that a job names, taken along to a machine that does not have them."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple


class _Packed(NamedTuple):
    """Stands in a job for a path."""

    path: Path  # absolute
    kind: type  # str or a path


def pack(job: Mapping[str, Any], more: Iterable[Path] = ()) -> tuple[dict[str, Any], list[Path]]:
    """The job with its paths marked, and the files that must go with it.

    A path is found as a value of the job, in its lists and mappings, and in a dataclass's field `path`. The
    job may also name a folder that holds some of the `more` files.
    """
    files = dict.fromkeys(file for path in more if (file := _file_of(_absolute(path))))
    folders = {folder for file in files for folder in file.parents}

    def mark(value: str | Path) -> Any:
        with suppress(OSError, ValueError):
            if value and (folder := Path(value).expanduser().resolve()) in folders:
                return _Packed(folder, type(value))
            is_name = isinstance(value, str) and Path(value).name == value and not Path(value).suffix
            if not is_name and (file := _file_of(_absolute(value))):
                files[file] = None
                return _Packed(_absolute(value), type(value))
        return value

    return _mapped(job, (str, Path), mark), list(files)


def unpack(job: Mapping[str, Any], contents: Mapping[Path, bytes], folder: Path) -> dict[str, Any]:
    """Write the files below `folder`, laid out as they were, and point the job to them."""

    def copy_of(path: Path) -> Path:
        return folder.joinpath(*path.parts[1:])

    for path, content in contents.items():
        copy_of(path).parent.mkdir(parents=True, exist_ok=True)
        copy_of(path).write_bytes(content)
    return _mapped(job, (_Packed,), lambda packed: packed.kind(copy_of(packed.path)))


def _absolute(path: str | Path) -> Path:
    """A file that is a link keeps its own name, which may say what it holds."""
    path = Path(path).expanduser()
    return path.parent.resolve() / path.name


def _file_of(path: Path) -> Path | None:
    """The file itself, or the archive that the path leads through."""
    existing = next(part for part in (path, *path.parents) if os.path.lexists(part))
    return existing if existing.is_file() else None


def _mapped(value: Any, kinds: tuple[type, ...], change: Callable[[Any], Any]) -> Any:
    if isinstance(value, kinds):
        return change(value)
    if type(value) is dict:
        return {key: _mapped(part, kinds, change) for key, part in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_mapped(part, kinds, change) for part in value)
    if dataclasses.is_dataclass(value) and isinstance(path := getattr(value, "path", None), kinds):
        return dataclasses.replace(value, path=change(path))  # type: ignore[type-var]
    return value

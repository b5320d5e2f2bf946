"""Output that is either whole or absent, and never costs an earlier result."""

from __future__ import annotations

import json
import math
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from pedcast.support.errors import InputError

RESULT_MARKERS = ("summary.json", "metrics.json")  # written last, so they stand for a finished result
_PARTIAL = ".partial-"  # unfinished output; what a killed run leaves of it, the next run removes
_WHOLE = ".finished"  # holds a whole result for the moment in which its files are moved into place


def _cannot_write(path: Path, error: OSError) -> InputError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return InputError(f"Cannot write {path}: {cause}. Choose a writable place with enough free space.")


@contextmanager
def _writing(target: Path, folder: Path) -> Iterator[None]:
    """Create `folder`. If the block fails, remove the folders that were new, and word an OSError."""
    new: list[Path] = []
    try:
        new = [parent for parent in (folder, *folder.parents) if not parent.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except BaseException as error:
        for parent in new:
            with suppress(OSError):
                parent.rmdir()
        if isinstance(error, OSError):
            raise _cannot_write(target, error) from error
        raise


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if the block succeeds."""
    path = Path(path)
    temporary = path.parent / f"{_scratch_name()}{path.suffix}"
    with _writing(path, path.parent):
        try:
            yield temporary
            _flush(temporary)
            temporary.replace(path)
        finally:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield a scratch folder, which becomes the new folder `path` in one step if the block succeeds."""
    with _writing(path, path.parent), _scratch_folder(path.parent) as scratch:
        yield scratch
        scratch.replace(path)


def write_text(path: str | Path, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(path: str | Path, obj: Any) -> None:
    """Numpy values and paths are allowed. NaN and infinity, which JSON lacks, become null."""
    write_text(path, json.dumps(_plain(obj), indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def _plain(value: Any) -> Any:
    if type(value) in (str, int) or (type(value) is float and math.isfinite(value)):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict | Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def check_writable(folder: str | Path) -> Path:
    """Refuse a folder that can neither be written to nor created. Changes nothing."""
    folder = Path(folder).expanduser()
    try:
        existing = next(parent for parent in (folder, *folder.absolute().parents) if parent.exists())
    except OSError as error:
        raise _cannot_write(folder, error) from error
    if not existing.is_dir():
        raise InputError(f"Cannot write to {folder}: {existing} is a file. Name a folder for the output.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {folder}: {existing} is read-only. Choose another folder.")
    return folder


def claim_output(folder: str | Path, *, marker: str, overwrite: bool) -> Path:
    """Check, before any work is done, that a result may be written to `folder`."""
    folder = check_writable(folder)
    _move_in(folder)  # if a run was killed at its very end
    finished = [name for name in (marker, *RESULT_MARKERS) if (folder / name).exists()]
    if finished and not overwrite:
        raise InputError(
            f"{folder} already holds a result ({finished[0]}). Choose another folder, or replace it with "
            "--overwrite (overwrite=true for train and study)."
        )
    return folder


@contextmanager
def staged(folder: str | Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` only if the block succeeds."""
    folder = Path(folder)
    with _writing(folder, folder), _scratch_folder(folder) as scratch:
        yield scratch
        # Whatever can fail for lack of space or a name in the way comes before the first move.
        for name in _files_in(scratch):
            _flush(scratch / name)
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if (folder / name).is_dir():
                raise InputError(f"Cannot write {folder / name}: it is a folder. Move it away.")
        try:
            scratch.replace(folder / _WHOLE)
            _move_in(folder)
        finally:
            _move_in(folder)  # Ctrl-C must not stop it half way


def _move_in(folder: Path) -> None:
    """Put a whole result in its place. While old and new files are mixed, the folder has no marker."""
    whole = folder / _WHOLE
    if whole.is_symlink() or not whole.is_dir():
        return
    names = sorted(_files_in(whole), key=lambda name: str(name) in RESULT_MARKERS)
    for name in names:
        if str(name) in RESULT_MARKERS:
            (folder / name).unlink(missing_ok=True)
    for name in names:
        (whole / name).replace(folder / name)
    shutil.rmtree(whole)


def _files_in(folder: Path) -> list[Path]:
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _scratch_name() -> str:
    return f"{_PARTIAL}{secrets.token_hex(4)}"


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new folder in `parent`, and remove whatever is left of it afterwards."""
    for other in parent.glob(f"{_PARTIAL}{'[0-9a-f]' * 8}"):
        with ExitStack() as stack:
            if _lock(other, stack):
                shutil.rmtree(other, ignore_errors=True)
    scratch = parent / _scratch_name()
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        scratch.mkdir()
        _lock(scratch, stack)
        yield scratch


def _lock(folder: Path, stack: ExitStack) -> bool:
    """Hold `folder` until the stack closes or the process dies. False if it is in use, or has no locks."""
    with suppress(ImportError, OSError):
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False

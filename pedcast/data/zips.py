"""Files inside zips. `folder/runs.zip/a/b.txt` names the member `a/b.txt`."""

from __future__ import annotations

import errno
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from pedcast.data.formats import RECORDING_SUFFIXES
from pedcast.data.limits import MAX_ZIP_BYTES, MAX_ZIP_FILES, check_count
from pedcast.support.errors import InputError
from pedcast.support.text import check_file

# What zipfile raises for damaged, encrypted or exotic archives.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


def is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def is_clutter(name: str) -> bool:
    """Hidden files, and what macOS and Excel leave beside a file under nearly its name."""
    return name.startswith((".", "~$")) or name == "__MACOSX"


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a zip that is within the limits. zipfile never unpacks more than a member's stated size."""
    try:
        with zipfile.ZipFile(check_file(path)) as archive:
            entries = archive.infolist()
            check_count(len(entries), MAX_ZIP_FILES, "files", path)
            check_count(sum(entry.file_size for entry in entries), MAX_ZIP_BYTES, "unpacked bytes", path)
            yield archive
    except InputError:
        raise
    except (*_DAMAGE, OSError) as error:
        if getattr(error, "errno", None) not in (None, errno.EINVAL):  # a full disk is not the zip's fault
            raise
        raise InputError(f"{path} cannot be unpacked ({error}). Download or save it again.") from error


def _entries(archive: zipfile.ZipFile, path: Path) -> dict[PurePosixPath, zipfile.ZipInfo]:
    entries = {}
    for entry in archive.infolist():
        name = PurePosixPath(entry.filename.replace("\\", "/"))
        if name.is_absolute() or ".." in name.parts or any(part.endswith(":") for part in name.parts):
            raise InputError(
                f"{path} holds {entry.filename!r}, which leads out of its folder. Do not use it."
            )
        if name.parts and not entry.filename.endswith(("/", "\\")) and not any(map(is_clutter, name.parts)):
            entries[name] = entry
    return entries


def members(path: Path) -> list[Path]:
    with open_zip(path) as archive:
        return sorted(path / name for name in _entries(archive, path))


def only_recording(path: Path) -> Path:
    found = [member for member in members(path) if member.suffix.lower() in RECORDING_SUFFIXES]
    if len(found) != 1:
        remedy = f"Name one, as in {found[0]}" if found else "Check that it is the right file."
        raise InputError(f"{path} holds {len(found)} recordings. {remedy}")
    return found[0]


def unpack(path: Path, folder: Path, *, only: PurePosixPath | None = None) -> list[Path]:
    """Write the zip's files below `folder`, all as plain files: a link could lead out of it."""
    written = []
    with open_zip(path) as archive:
        for name, entry in _entries(archive, path).items():
            if only in (None, name):
                written.append(folder / name)
                written[-1].parent.mkdir(parents=True, exist_ok=True)
                with archive.open(entry) as source, written[-1].open("wb") as target:
                    shutil.copyfileobj(source, target)
    return written


@contextmanager
def on_disk(path: Path) -> Iterator[Path]:
    """`path` itself, or a temporary copy if it leads through a zip."""
    archive = next(filter(is_zip, path.parents), None)
    if archive is None:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copies = unpack(archive, Path(folder), only=PurePosixPath(path.relative_to(archive).as_posix()))
        if not copies:
            raise InputError(f"{archive} holds no {path.relative_to(archive)}. Check the name.")
        try:
            yield copies[0]
        except InputError as error:
            raise InputError(str(error).replace(str(copies[0]), str(path))) from error

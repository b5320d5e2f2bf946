"""Packed files: gzip, bzip2, xz, and zips. `folder/runs.zip/a/b.txt` names the member `a/b.txt`."""

from __future__ import annotations

import bz2
import errno
import gzip
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from pedcast.data.formats import RECORDING_SUFFIXES
from pedcast.data.limits import MAX_ZIP_BYTES, MAX_ZIP_FILES, check_count, most_unpacked
from pedcast.support.errors import InputError
from pedcast.support.text import MAX_FILE_BYTES, check_file

# What zipfile raises for damaged, encrypted or exotic archives.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)
_STREAMS: dict[bytes, Callable[[Path], Any]] = {  # by the file's first bytes
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_STREAM_SUFFIXES = (".gz", ".bz2", ".xz")
# On Windows these lead to another drive, to the folder above, or to a device.
_ESCAPES = re.compile(
    r"[a-z]:.*|.*:|\.[. ]+|(con|prn|aux|nul|(com|lpt)\d) *(\..*)?", re.IGNORECASE | re.DOTALL
)


class _Copy(type(Path())):  # type: ignore[misc]
    """An unpacked copy, which messages call by the name that the user gave."""

    def __format__(self, spec: str) -> str:
        return format(str(original(self)), spec)


def original(path: Path) -> Path:
    """The path that was given to `on_disk`, for finding the files beside it."""
    return getattr(path, "given", path)


def without_packing(path: Path) -> Path:
    """`a.csv` for `a.csv.gz`."""
    return path.with_suffix("") if path.suffix.lower() in _STREAM_SUFFIXES else path


def is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def is_clutter(name: str) -> bool:
    """Hidden files, and what macOS and Excel leave beside a file under nearly its name."""
    return name.startswith((".", "~$")) or name == "__MACOSX"


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, OSError) as error:
        if getattr(error, "errno", None) not in (None, errno.EINVAL):  # a full disk is not the zip's fault
            raise
        raise InputError(f"{path} cannot be unpacked ({error}). Download or save it again.") from error


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a zip that is within the limits. zipfile never unpacks more than a member's stated size."""
    with _naming_damage(path), zipfile.ZipFile(check_file(path)) as archive:
        entries, most = archive.infolist(), min(most_unpacked(path.stat().st_size), MAX_ZIP_BYTES)
        check_count(len(entries), MAX_ZIP_FILES, "files", path)
        check_count(sum(entry.file_size for entry in entries), most, "unpacked bytes", path)
        yield archive


def _entries(archive: zipfile.ZipFile, path: Path) -> dict[PurePosixPath, zipfile.ZipInfo]:
    entries = {}
    for entry in archive.infolist():
        name = PurePosixPath(entry.filename.replace("\\", "/"))
        if name.is_absolute() or any(map(_ESCAPES.fullmatch, name.parts)):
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
    found = [
        member for member in members(path) if without_packing(member).suffix.lower() in RECORDING_SUFFIXES
    ]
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
    """`path` itself, or a temporary copy if it leads through a zip or is compressed."""
    archive = next(filter(is_zip, path.parents), None)
    if archive is None and not _stream_opener(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        file = path
        if archive is not None:
            member = PurePosixPath(path.relative_to(archive).as_posix())
            if not unpack(archive, Path(folder, "zip"), only=member):
                raise InputError(f"{archive} holds no {member}. Check the name.")
            file = Path(folder, "zip", member)
        if opener := _stream_opener(file):
            most = min(most_unpacked((archive or file).stat().st_size), MAX_FILE_BYTES)
            packed, file = file, Path(folder, f"unpacked{without_packing(path).suffix}")
            with _naming_damage(path), opener(packed) as source, file.open("wb") as target:
                while target.write(source.read(2**20)):
                    check_count(target.tell(), most, "unpacked bytes", path)
        copy = _Copy(file)
        copy.given = path
        yield copy


def _stream_opener(path: Path) -> Callable[[Path], Any] | None:
    if path.is_dir():
        return None
    with check_file(path).open("rb") as file:
        start = file.read(8)
    return next((opener for mark, opener in _STREAMS.items() if re.match(mark, start)), None)

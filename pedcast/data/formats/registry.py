"""Which reader or writer a file needs. Readers go by content, writers by suffix."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from pedcast.data.formats import (
    HDF5_SUFFIXES,
    SQLITE_SUFFIXES,
    csv,
    delimited,
    hdf5,
    jupedsim,
    text,
    vadere,
    xlsx,
)
from pedcast.data.formats.raw import RawTracks
from pedcast.data.formats.table import read_table
from pedcast.data.recording import Recording
from pedcast.support.errors import InputError
from pedcast.support.text import check_file

Writer = Callable[[Recording, Path], None]

_READERS: dict[bytes, Callable[[Path], RawTracks]] = {  # by the file's first bytes
    b"\x89HDF": hdf5.read_hdf5,
    b"SQLite format 3\0": jupedsim.read_jupedsim,
    b"PK\x03\x04": xlsx.read_xlsx,
}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "is an old or encrypted Excel file. Save it as .xlsx or CSV.",
    b"\x1f\x8b": "is compressed with gzip. Unpack it first.",
    b"{": "is JSON, which holds no tracks that pedcast can read. Name the trajectory file.",
}
_WRITERS: dict[str, Writer] = {
    ".txt": text.write_text_tracks,
    ".csv": csv.write_csv,
    ".tsv": csv.write_tsv,
    ".xlsx": xlsx.write_xlsx,
    **dict.fromkeys(HDF5_SUFFIXES, hdf5.write_hdf5),
    **dict.fromkeys(SQLITE_SUFFIXES, jupedsim.write_jupedsim),
}


def read(path: Path) -> RawTracks:
    with check_file(path).open("rb") as file:
        start = file.read(16)
    for mark, reader in _READERS.items():
        if start.startswith(mark):
            return reader(path)
    for mark, reason in _UNREADABLE.items():
        if start.startswith(mark):
            raise InputError(f"{path} {reason}")
    table = delimited.parse(path)
    return vadere.read_footsteps(table) if vadere.has_footsteps(table) else read_table(table)


def writer_for(path: Path) -> Writer:
    if path.suffix.lower() not in _WRITERS:
        raise InputError(
            f"Cannot tell what to write to {path}. End its name in one of {', '.join(_WRITERS)}."
        )
    return _WRITERS[path.suffix.lower()]

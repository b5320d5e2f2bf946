"""Which reader or writer a file needs. Readers go by content, writers by suffix.

Every module of this folder is asked. It adds a format by defining `read(file)`, which returns `RawTracks` or
None for a file of another kind, or `WRITERS`, which maps suffixes to functions of a recording and a path.
"""

from __future__ import annotations

import pkgutil
import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from pedcast.data import formats
from pedcast.data.formats import delimited, layouts
from pedcast.data.formats.raw import File, RawTracks
from pedcast.data.options import ReadOptions
from pedcast.data.recording import Recording
from pedcast.support.errors import InputError
from pedcast.support.text import check_file, first_text

_UNREADABLE = {  # by the file's first bytes
    rb"\xd0\xcf\x11\xe0": "is an old or encrypted Excel file. Save it as .xlsx or CSV.",
    rb"(?s).{257}ustar": "is a tar archive. Unpack it, and name one recording.",
    rb"(?i)\W*version +\d+\s+\d+\s": "is PeTrack's working file (.trc), whose pixels mean nothing without "
    "the project's calibration. In PeTrack, export the trajectories as .txt or .h5.",
    rb"\W*<[?!]?(?i:xml|doctype|html)": "is XML or a web page, without tracks in SUMO's form. Export CSV.",
}


def _defined(name: str) -> list[Any]:
    names = [module.name for module in pkgutil.iter_modules(formats.__path__)]
    # The stream is left out because it loads numba, which takes longer than reading most files.
    modules = [import_module(f"{formats.__name__}.{name}") for name in names if name != "text_stream"]
    return [
        getattr(module, name) for module in modules if hasattr(module, name) and module.__name__ != __name__
    ]


def read(path: Path, options: ReadOptions | None = None) -> RawTracks:
    """The file's rows, by the first reader that knows it, or else as a table of text."""
    with check_file(path).open("rb") as opened:
        start = opened.read(2**16)
    file = File(path, start, first_text(start), options or ReadOptions())
    for reader in _defined("read"):
        if (raw := reader(file)) is not None:
            return raw
    for mark, reason in _UNREADABLE.items():
        if re.match(mark, start):
            raise InputError(f"{path} {reason}")
    asked = list(map(str, columns.values())) if isinstance(columns := file.options.columns, dict) else []
    return layouts.read_tracks(delimited.parse(path, asked), file, "text")


def writer_for(path: Path) -> Callable[[Recording, Path], None]:
    writers = {suffix: writer for table in _defined("WRITERS") for suffix, writer in table.items()}
    if path.suffix.lower() not in writers:
        raise InputError(f"Cannot tell what to write to {path}. End its name in one of {', '.join(writers)}.")
    return writers[path.suffix.lower()]

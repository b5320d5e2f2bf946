"""The text files of the Jülich archive and PeTrack: `id frame x y [z …]`, with or without a header."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from pedcast.data.formats import delimited
from pedcast.data.formats.raw import RawTracks
from pedcast.data.formats.table import LABEL, read_table
from pedcast.data.recording import Recording
from pedcast.support.arrays import Array
from pedcast.support.outputs import atomic_path

_CHUNK = 100_000  # rows formatted at a time


def read_text_tracks(path: Path) -> RawTracks:
    """Also reads CSV and TSV, which differ only in separator and header."""
    return read_table(delimited.parse(path))


def write_text_tracks(recording: Recording, path: str | Path) -> None:
    """Write metres to a micrometre, in the form that PedPy loads with no further argument."""
    extra = dict(recording.columns)
    heights = extra.pop("z", np.zeros(len(recording)))
    if recording.labels:
        extra[LABEL] = recording.row_labels()
    lengths = [_rounded(values) for values in (*recording.positions.T, heights)]
    columns = [recording.ids, recording.frames, *lengths, *extra.values()]
    # PedPy looks for the rate and unit anywhere in the header, so names must not seem to give them.
    names = [re.sub(r'[\s/#",;|]', "_", name) for name in extra]
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"# framerate: {recording.fps:.12g} fps\n")
        file.write(" ".join(["# id frame x/m y/m z/m", *names]) + "\n")
        for start in range(0, len(recording), _CHUNK):
            cells = [_words(values[start : start + _CHUNK]) for values in columns]
            file.write("\n".join(map(" ".join, zip(*cells, strict=True))) + "\n")


def _rounded(values: Array) -> Array:
    return values.astype(np.float64).round(6) + 0.0 if values.dtype.kind == "f" else values  # no -0.0


def _words(values: Array) -> list[str]:
    if values.dtype.kind in "biuf":
        return list(map(str, (values.astype(np.int8) if values.dtype == bool else values).tolist()))
    return ['"' + " ".join(str(value).splitlines()).replace('"', '""') + '"' for value in values]

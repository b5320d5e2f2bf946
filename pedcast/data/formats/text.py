"""Writing the text of the Jülich archive and PeTrack, `id frame x y z …`. `delimited` reads it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pedcast.data.formats.columns import numbered_columns
from pedcast.data.recording import Recording
from pedcast.support.arrays import Array
from pedcast.support.outputs import atomic_path

DECIMALS = 6
_CHUNK = 100_000  # rows formatted at a time


def write_text_tracks(recording: Recording, path: str | Path) -> None:
    """Write metres to a micrometre, in the form that PedPy loads with no further argument."""
    columns = numbered_columns(recording)
    for axis in "xyz":
        if columns[axis].dtype.kind == "f":
            columns[axis] = (
                columns[axis].astype(np.float64).round(DECIMALS) + 0.0
            )  # adding 0 turns -0.0 into 0.0
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.write(text_header(recording.fps, list(columns)[5:]))
        for start in range(0, len(recording), _CHUNK):
            cells = [_words(values[start : start + _CHUNK]) for values in columns.values()]
            file.write("\n".join(map(" ".join, zip(*cells, strict=True))) + "\n")


def text_header(fps: float, extra_columns: Iterable[str]) -> str:
    # Each name must stay one word of the header.
    names = ["id frame x/m y/m z/m", *(re.sub(r'[\s/#",;|]', "_", name) for name in extra_columns)]
    return f"# framerate: {fps:.12g} fps\n# {' '.join(names)}\n"


def _words(values: Array) -> list[str]:
    if values.dtype.kind in "biuf":
        return list(map(str, (values.astype(np.int8) if values.dtype == bool else values).tolist()))
    return ['"' + " ".join(str(value).splitlines()).replace('"', '""') + '"' for value in values]


WRITERS = {".txt": write_text_tracks}

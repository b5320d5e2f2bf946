"""What a reader is given, and what it finds in a file before rate and unit are settled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from shapely import Polygon

from pedcast.data.options import ReadOptions
from pedcast.data.recording import FileFacts
from pedcast.data.repair import usual_stride
from pedcast.support.arrays import Array, Floats, Ints


class File(NamedTuple):
    path: Path
    start: bytes  # its first 64 kB
    head: str  # the same as text
    options: ReadOptions


@dataclass(frozen=True, kw_only=True)
class RawTracks:
    """Rows in the file's order and unit. A reader gives `frames` or `times`, or both."""

    ids: Ints
    positions: Floats  # (rows, 2), finite
    frames: Ints | None = None
    times: Floats | None = None  # s, or as they stand if there is no `time_unit`
    time_unit: str | None = None  # only if the file or its format states it
    fps: float | None = None  # likewise
    unit: str | None = None  # likewise: m, cm, mm, px, …
    up: str | None = None  # likewise: the axis of height
    usual_fps: float | None = None  # what files of this data set have, unless they were converted
    usual_unit: str | None = None
    columns: Mapping[str, Array] = field(default_factory=dict)  # `z` shares the unit of the positions
    labels: Mapping[int, str] = field(default_factory=dict)
    area: Polygon | None = None  # m
    facts: FileFacts = field(default_factory=FileFacts)
    lines: Ints | None = None  # where each row stands in the file, for messages
    row_word: str = "line"
    continuous: bool = False  # rows are the corners of paths, so a long wait between two is no gap

    def noting(self, **reading: str) -> RawTracks:
        """A copy with further lines for `inspect`, such as `format="ATC"`."""
        return replace(self, facts=replace(self.facts, reading={**self.facts.reading, **reading}))

    def stride(self) -> int:
        """The commonest number of frames from row to row of a track."""
        if self.frames is None:
            return 1
        order = np.lexsort((self.frames, self.ids))
        return usual_stride(self.ids[order], self.frames[order])

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"{self.row_word} {self.lines[row]}"

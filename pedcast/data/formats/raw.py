"""What a reader found in a file, before rate and unit are settled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from shapely import Polygon

from pedcast.support.arrays import Array, Floats, Ints


@dataclass(frozen=True, kw_only=True)
class RawTracks:
    """Rows in the file's order and unit. A reader gives `frames` or `times`, or both."""

    ids: Ints
    positions: Floats  # (rows, 2), finite
    frames: Ints | None = None
    times: Floats | None = None  # s
    fps: float | None = None  # only if the file states it
    unit: str | None = None  # likewise: m, cm or mm
    columns: Mapping[str, Array] = field(default_factory=dict)  # `z` shares the unit of the positions
    labels: Mapping[int, str] = field(default_factory=dict)
    area: Polygon | None = None  # m
    lines: Ints | None = None  # where each row stands in the file, for messages
    row_word: str = "line"
    continuous: bool = False  # rows are the corners of paths, so a long wait between two is no gap

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"{self.row_word} {self.lines[row]}"

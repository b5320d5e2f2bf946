"""How a replay is kept small: first fewer frames, then fewer people."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pedcast.data.recording import Recording
from pedcast.support.arrays import Array, Bools, Floats, Ints

MOST_ROWS = 1_300_000  # holds 1,000 people for 5 minutes at the full rate
FULL_RATE = 4.0  # frames/s; the player interpolates between them
LEAST_RATE = 1.0  # frames/s; below it, people would be seen to cut through walls


@dataclass(frozen=True, kw_only=True)
class Thinning:
    """Keeps every `frames`-th frame of one in `people` persons."""

    fps: float
    frames: int
    people: int = 1

    @classmethod
    def least(cls, fps: float) -> Thinning:
        return cls(fps=fps, frames=max(1, int(fps / FULL_RATE)))

    def further(self) -> Thinning:
        """Keeps about half of what this one keeps, and nothing else."""
        if self.fps / (2 * self.frames) >= LEAST_RATE:
            return replace(self, frames=2 * self.frames)
        return replace(self, people=2 * self.people)

    def keeps(self, ids: Ints, frames: Ints | int) -> Bools:
        # Fibonacci hashing, as every second id may well be everyone from one source.
        lot = (ids.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)
        return (lot * np.uint64(self.people) < 2**32) & (frames % self.frames == 0)

    def apply(self, recording: Recording) -> Recording:
        kept = recording.select(self.keeps(recording.ids, recording.frames))
        return replace(kept, frames=kept.frames // self.frames, fps=self.fps / self.frames)


class TrackSample:
    """A sink that holds at most `most_rows` rows, however long the run."""

    def __init__(self, fps: float, most_rows: int = MOST_ROWS) -> None:
        self.fps = fps
        self.thinning = Thinning.least(fps)
        self._most_rows = most_rows
        self._size = 0
        self._rows: dict[str, Array] = {name: np.empty(most_rows, np.int64) for name in ("ids", "frames")}
        self._rows["positions"] = np.empty((most_rows, 2))
        self._columns: dict[str, Array] = {}

    def write(self, frame: int, ids: Ints, positions: Floats, columns: Mapping[str, Array]) -> None:
        if frame % self.thinning.frames:
            return
        while self._size + (kept := self.thinning.keeps(ids, frame)).sum() > self._most_rows:
            self._thin()
        rows = slice(self._size, self._size + int(kept.sum()))
        self._rows["ids"][rows], self._rows["frames"][rows] = ids[kept], frame
        self._rows["positions"][rows] = positions[kept]
        for name, values in columns.items():
            if name not in self._columns:
                self._columns[name] = np.zeros(self._most_rows, values.dtype)
            self._columns[name][rows] = values[kept]
        self._size = rows.stop

    def _thin(self) -> None:
        self.thinning = self.thinning.further()
        held = slice(self._size)
        kept = np.flatnonzero(self.thinning.keeps(self._rows["ids"][held], self._rows["frames"][held]))
        for values in (*self._rows.values(), *self._columns.values()):
            values[: len(kept)] = values[kept]
        self._size = len(kept)

    def recording(self) -> Recording:
        ids, frames, positions = (values[: self._size] for values in self._rows.values())
        columns = {name: values[: self._size] for name, values in self._columns.items()}
        step = self.thinning.frames
        return Recording.from_rows(ids, frames // step, positions, fps=self.fps / step, columns=columns)

"""A sink that keeps a run's frames in memory."""

from collections.abc import Mapping

import numpy as np
from shapely import Polygon

from pedcast.data.recording import Recording
from pedcast.support.arrays import Array, Floats, Ints


class TrackCollector:
    def __init__(self, fps: float) -> None:
        self.fps = fps
        self._ids: list[Ints] = [np.empty(0, np.int64)]
        self._frames: list[Ints] = [np.empty(0, np.int64)]
        self._positions: list[Floats] = [np.empty((0, 2))]
        self._columns: dict[str, list[Array]] = {}

    def write(self, frame: int, ids: Ints, positions: Floats, columns: Mapping[str, Array]) -> None:
        self._ids.append(ids)
        self._frames.append(np.full(len(ids), frame))
        self._positions.append(positions)
        for name, values in columns.items():
            self._columns.setdefault(name, []).append(values)

    def recording(self, area: Polygon | None = None) -> Recording:
        return Recording.from_rows(
            np.concatenate(self._ids),
            np.concatenate(self._frames),
            np.concatenate(self._positions),
            fps=self.fps,
            columns={name: np.concatenate(parts) for name, parts in self._columns.items()},
            area=area,
        )

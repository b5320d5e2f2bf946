"""The one type for recorded and simulated crowds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from shapely import Polygon

from pedcast.support.arrays import Array, Bools, Floats, Ints
from pedcast.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import pedpy


class Samples(NamedTuple):
    """Positions at any times, sorted by id and then by time."""

    ids: Ints
    times: Floats  # s
    positions: Floats


@dataclass(frozen=True, kw_only=True)
class FileFacts:
    """How a recording's file was read, and what it holds beside tracks."""

    reading: Mapping[str, str] = field(
        default_factory=dict
    )  # format, columns, rate, unit: as `inspect` shows
    attributes: Mapping[str, Mapping[str, Any]] = field(
        default_factory=dict
    )  # of HDF5, by their owner's name
    personal: tuple[str, ...] = ()  # the columns that came from a table with one row per person


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """Tracks in metres, one row per person and frame, sorted by id and then by frame.

    A row's time is `frame / fps` seconds. `pedcast.load` reads one from a file, and `Recording.from_rows`
    builds one from unsorted rows.

    Examples:
        >>> import pedcast
        >>> walk = pedcast.Recording.from_rows([7, 7], [1, 0], [[0.6, 0], [0, 0]], fps=2)
        >>> walk.times.tolist(), walk.positions[:, 0].tolist()
        ([0.0, 0.5], [0.0, 0.6])
    """

    ids: Ints  # (rows,)
    frames: Ints  # (rows,)
    positions: Floats  # (rows, 2)
    fps: float
    columns: Mapping[str, Array] = field(default_factory=dict)  # further values per row, such as `looking`
    labels: Mapping[int, str] = field(default_factory=dict)  # the file's own name for an id, if it was text
    area: Polygon | None = None  # the walkable area, where it is known
    facts: FileFacts = field(default_factory=FileFacts, repr=False)
    # No argument, so that `replace` forgets it: it would not fit other positions.
    _measured: Samples | None = field(default=None, init=False, repr=False)

    @classmethod
    def from_rows(
        cls,
        ids: Ints,
        frames: Ints,
        positions: Floats,
        *,
        fps: float,
        columns: Mapping[str, Array] | None = None,
        labels: Mapping[int, str] | None = None,
        area: Polygon | None = None,
    ) -> Recording:
        """Build a recording from rows in any order.

        Args:
            ids: The person of each row.
            frames: The frame of each row.
            positions: x and y of each row, in metres.
            fps: Frames per second.
            columns: Further values per row, by name.
            labels: Names for ids.
            area: The walkable area, in metres.
        """
        order = np.lexsort((frames, ids))
        return cls(
            ids=np.asarray(ids, np.int64)[order],
            frames=np.asarray(frames, np.int64)[order],
            positions=np.asarray(positions, np.float64).reshape(-1, 2)[order],
            fps=float(fps),
            columns={name: np.asarray(values)[order] for name, values in (columns or {}).items()},
            labels=dict(labels or {}),
            area=area,
        )

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def offsets(self) -> Ints:
        """Person k holds the rows `offsets[k]:offsets[k + 1]`."""
        if not len(self):
            return np.zeros(1, np.int64)
        return np.concatenate([[0], np.flatnonzero(np.diff(self.ids)) + 1, [len(self)]])

    @property
    def people(self) -> Ints:
        """Each person's id, ascending."""
        return self.ids[self.offsets[:-1]]

    @property
    def times(self) -> Floats:
        """Each row's time in seconds."""
        return self.frames / self.fps

    @property
    def measured(self) -> Samples:
        """The positions as they were recorded, before any repair or resampling."""
        return self._measured or Samples(self.ids, self.times, self.positions)

    def made_from(self, measured: Samples | None) -> Recording:
        """A copy that remembers the positions which its rows were interpolated from."""
        copy = replace(self)
        object.__setattr__(copy, "_measured", measured)
        return copy

    def tracks(self) -> Iterator[tuple[int, slice]]:
        """Each person's id and rows."""
        for person, start, stop in zip(self.people, self.offsets[:-1], self.offsets[1:], strict=True):
            yield int(person), slice(int(start), int(stop))

    def select(self, rows: Bools | Ints) -> Recording:
        """The given rows, as a mask or as ascending indices."""
        return replace(
            self,
            ids=self.ids[rows],
            frames=self.frames[rows],
            positions=self.positions[rows],
            columns={name: values[rows] for name, values in self.columns.items()},
        ).made_from(self._measured)

    def row_labels(self) -> Array:
        """Each row's person as the file named them."""
        names = np.array([self.labels.get(person) or str(person) for person in self.people.tolist()], object)
        return np.repeat(names, np.diff(self.offsets))

    def to_dataframe(self) -> pd.DataFrame:
        """Columns id, frame, x, y and whatever else the rows carry."""
        import pandas as pd

        x, y = self.positions.T
        return pd.DataFrame({"id": self.ids, "frame": self.frames, "x": x, "y": y, **self.columns})

    def to_pedpy(self) -> pedpy.TrajectoryData:
        """The tracks as PedPy's `TrajectoryData`, for its measures and plots."""
        import pedpy

        return pedpy.TrajectoryData(data=self.to_dataframe()[["id", "frame", "x", "y"]], frame_rate=self.fps)

    def walkable_area(self) -> pedpy.WalkableArea:
        """The area as PedPy's `WalkableArea`. A recording without an area raises `InputError`."""
        import pedpy

        if self.area is None:
            raise InputError("This recording has no geometry. Build a pedpy.WalkableArea from your scene.")
        return pedpy.WalkableArea(self.area)

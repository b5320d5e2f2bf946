"""Density as a planner would measure it: in a square of 2 × 2 m, averaged over 5 s.

After Edie (1963), with t the time spent and d the distance walked by everyone in a square whose floor
measures A, during a period T: density = t / (A T) in 1/m², and speed = d / t in m/s. Levels of service and
jams are read from the same squares.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from pedcast.analysis.jams import CONGESTED, JamFinder
from pedcast.geometry.plan import Plan
from pedcast.support.arrays import Array, Bools, Floats, Ints
from pedcast.support.jit import kernel

CELL = 0.4  # m between the centres of squares
_REACH = 2  # cells from a square's centre cell to its edge
SQUARE = CELL * (2 * _REACH + 1)  # m
PERIOD = 5.0  # s
LEAST_FLOOR = 1.5  # m²: one person in a niche is no crowd
DENSITY_BIN, SPEED_BIN = 0.125, 0.04  # of the diagram, in 1/m² and m/s
# Fruin's (1971) levels of service: the persons/m² at which A, B, C, D and E end. Beyond lies F.
LEVELS = {
    "walkways": (0.31, 0.43, 0.72, 1.08, 2.15),
    "stairs": (0.54, 0.72, 1.08, 1.54, 2.69),
    "queues": (0.83, 1.08, 1.54, 3.59, 5.38),
}
LEVEL_NAMES = "ABCDEF"
_LEVEL_ENDS = np.array(list(LEVELS.values()))
_WORST = len(LEVEL_NAMES) - 1
_BINS = (96, 75)
_SCANLINES = 8  # per cell, to measure its floor


class Peak(NamedTuple):
    density: float
    x: float
    y: float
    time: float  # the middle of the period


class _Cells(NamedTuple):
    """Flat arrays, row by row, with a border of empty cells."""

    columns: int
    floor: Array  # m² in the square round each cell
    sums: Array  # (cells, 2) over the period: person-frames, and mm/s summed over them
    seen: Array  # the last reading that covered the cell
    latest: Array  # the density in that reading
    highest: Array
    total: Array  # (cells, 2) over the run: the readings, and their densities summed


class DensityMeter:
    """Reads, once a second, each square in whose centre cell someone has just been.

    `zones` are the shapes that are no walkways, each with its key in `LEVELS`.
    """

    def __init__(
        self, plan: Plan, fps: float, start: float = 0.0, zones: Sequence[tuple[shapely.Geometry, str]] = ()
    ) -> None:
        left, bottom, right, top = plan.area.bounds
        border = _REACH + 1
        self._origin = np.array([left, bottom]) - border * CELL
        self._shape = tuple(math.ceil(size / CELL) + 2 * border for size in (top - bottom, right - left))
        outline = Plan.walled(plan.area).edges  # a building's own edges leave gaps where links end
        floor = _floor_of_squares((outline - np.tile(self._origin, 2)) / CELL, *self._shape).ravel()
        self._cells = _Cells(
            columns=self._shape[1],
            floor=floor,
            sums=np.zeros((len(floor), 2), np.int32),
            seen=np.zeros(len(floor), np.int32),
            latest=np.zeros(len(floor), np.float32),
            highest=np.zeros(len(floor), np.float32),
            total=np.zeros((len(floor), 2), np.float32),
        )
        self._scale = np.zeros(len(floor), np.int8)  # which of `LEVELS` holds in each cell
        for shape, scale in zones:
            rows, columns = np.mgrid[self.window(shape)]
            cells = (rows * self._shape[1] + columns).ravel()
            inside = shapely.dwithin(shape, shapely.points(self.centres(cells)), 0.75 * CELL)
            self._scale[cells[inside]] = list(LEVELS).index(scale)
        self._fps = fps
        self._first = math.ceil(start * fps)  # the frame from which its own count begins
        self._period = max(1, round(PERIOD * fps))  # frames
        self._held: deque[tuple[int, Array]] = deque()
        self._unread = 0  # frames
        self._readings = 0
        self._frame = 0
        self.peak: Peak | None = None
        self.diagram = np.zeros(_BINS, np.int64)  # readings by density and speed
        self.time_at_level = np.zeros(len(LEVEL_NAMES))  # person-seconds
        self.jam_finder = JamFinder(self._shape[0], self._shape[1])

    def add(self, frame: int, positions: Floats, speeds: Floats, under_way: Bools | bool = True) -> None:
        """A frame without people may be left out. Those not yet `under_way` make a jam only if congested."""
        frame -= self._first
        if self._unread and frame > self._frame + 1:
            self._read(self._period)
        while self._held and self._held[0][0] <= frame - self._period:
            _take_back(self._cells.sums, self._held.popleft()[1])
        if isinstance(under_way, bool):
            under_way = np.full(len(speeds), under_way)
        entries = _enter(self._cells.sums, positions, speeds, under_way, self._origin, self._shape)
        self._held.append((frame, entries))
        self._frame = frame
        self._unread += 1
        if frame + 1 >= self._period and (frame + 1) % max(1, round(self._fps)) == 0:
            self._read(self._period)

    def finish(self) -> None:
        """A run that is shorter than the period is averaged over its own length."""
        if self._unread:
            self._read(min(self._period, max(self._frame + 1, 1)))

    def _read(self, frames: int) -> None:
        self._readings += 1
        recent = np.concatenate([entries for _, entries in list(self._held)[-self._unread :]])
        at_level, jammed = np.zeros(len(LEVEL_NAMES), np.int64), np.empty(len(recent), np.int32)
        density, cell, count = _read_squares(
            self._cells, self._scale, recent, self._readings, frames, self.diagram, at_level, jammed
        )
        if density > (self.peak.density if self.peak else 0):
            x, y = self.centres(np.array(cell))
            self.peak = Peak(density, x, y, (self._first + self._frame - (frames - 1) / 2) / self._fps)

        self.time_at_level += at_level / self._fps
        end = (self._first + self._frame + 1) / self._fps
        start = end - self._unread / self._fps
        self.jam_finder.add(start, end, jammed[:count], self._cells.latest[jammed[:count]], 1 / self._unread)
        self._unread = 0

    def centres(self, cells: Ints) -> Floats:
        return self._origin + CELL * (np.stack(np.divmod(cells, self._shape[1])[::-1], axis=-1) + 0.5)

    def window(self, shape: shapely.Geometry) -> tuple[slice, slice]:
        """The rows and columns of the maps that cover `shape`."""
        corners = (np.reshape(shape.bounds, (2, 2)) - self._origin) // CELL
        (left, bottom), (right, top) = np.clip(corners, 0, np.array(self._shape[::-1]) - 1).astype(int)
        return slice(bottom, top + 1), slice(left, right + 1)

    @property
    def highest(self) -> Floats:
        """Each square's highest reading, as (rows, columns) from the lower left. 0 where nobody went."""
        return self._cells.highest.reshape(self._shape)

    @property
    def levels(self) -> Array:
        """Likewise, the level of each square's mean density while it was in use: 1 for A to 6 for F."""
        readings, summed = self._cells.total.T
        used, levels = np.flatnonzero(readings), np.zeros(len(readings), np.int8)
        levels[used] = 1 + ((summed[used] / readings[used])[:, None] > _LEVEL_ENDS[self._scale[used]]).sum(
            axis=1
        )
        return levels.reshape(self._shape)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top of the maps."""
        left, bottom = self._origin
        return left, left + CELL * self._shape[1], bottom, bottom + CELL * self._shape[0]


def _floor_of_squares(edges: Floats, rows: int, columns: int) -> Array:
    """Along each scanline, floor begins at an edge that runs down and ends at one that runs up."""
    cover, floor = np.zeros((2, rows, columns), np.float32)
    _scan_edges(edges, cover)
    np.cumsum(cover, axis=1, out=cover)
    side = 2 * _REACH + 1
    strips: Any = sum(cover[k : rows - side + 1 + k] for k in range(side))
    floor[_REACH:-_REACH, _REACH:-_REACH] = CELL**2 * sum(
        strips[:, k : columns - side + 1 + k] for k in range(side)
    )
    return floor


@kernel
def _scan_edges(edges: Floats, cover: Array) -> None:
    for k in range(len(edges)):
        x0, y0, x1, y1 = edges[k, 0], edges[k, 1] * _SCANLINES, edges[k, 2], edges[k, 3] * _SCANLINES
        change = (1 if y1 < y0 else -1) / _SCANLINES
        for line in range(math.ceil(min(y0, y1) - 0.5), math.ceil(max(y0, y1) - 0.5)):
            x = x0 + (x1 - x0) * (line + 0.5 - y0) / (y1 - y0)
            cover[line // _SCANLINES, int(x)] += change * (1 - x % 1)
            cover[line // _SCANLINES, int(x) + 1] += change * (x % 1)


@kernel
def _enter(
    sums: Array, positions: Floats, speeds: Floats, under_way: Bools, origin: Floats, shape: tuple[int, ...]
) -> Array:
    """Add people to the `sums`, and return each one's cell, and twice their mm/s plus one if under way.

    Whole numbers leave a running sum without drift.
    """
    entries, rows, columns = np.empty((len(positions), 2), np.int32), shape[0], shape[1]
    for i in range(len(positions)):
        column = min(max(int((positions[i, 0] - origin[0]) / CELL), _REACH), columns - _REACH - 1)
        row = min(max(int((positions[i, 1] - origin[1]) / CELL), _REACH), rows - _REACH - 1)
        cell, speed = row * columns + column, int(1000 * speeds[i] + 0.5)
        entries[i, 0], entries[i, 1] = cell, 2 * speed + under_way[i]
        sums[cell, 0] += 1
        sums[cell, 1] += speed
    return entries


@kernel
def _take_back(sums: Array, entries: Array) -> None:
    for i in range(len(entries)):
        sums[entries[i, 0], 0] -= 1
        sums[entries[i, 0], 1] -= entries[i, 1] >> 1


@kernel
def _read_squares(
    cells: _Cells,
    scale: Array,
    recent: Array,
    reading: int,
    frames: int,
    diagram: Ints,
    at_level: Ints,
    jammed: Ints,
) -> tuple[float, int, int]:
    """Counts the `recent` entries by level, and lists the cells of those that are jammed.

    Returns the highest density, its cell, and the length of that list.
    """
    columns, floor, sums, seen, latest, highest, total = cells
    best, best_cell, count = 0.0, 0, 0
    for entry in range(len(recent)):
        cell = recent[entry, 0]
        if seen[cell] != reading:
            seen[cell] = reading
            present = walked = 0
            for row in range(-_REACH, _REACH + 1):
                for column in range(-_REACH, _REACH + 1):
                    present += sums[np.uint64(cell + row * columns + column), 0]
                    walked += sums[np.uint64(cell + row * columns + column), 1]
            density = present / (frames * max(floor[cell], LEAST_FLOOR))
            latest[cell], highest[cell] = density, max(highest[cell], density)
            total[cell, 0] += 1
            total[cell, 1] += density
            if density > best:
                best, best_cell = density, cell
            speed_bin = int(walked / (1000 * SPEED_BIN * present))
            diagram[min(int(density / DENSITY_BIN), _BINS[0] - 1), min(speed_bin, _BINS[1] - 1)] += 1
        level = 0
        for end in range(_WORST):
            level += latest[cell] > _LEVEL_ENDS[scale[cell], end]
        at_level[level] += 1
        jammed[count] = cell
        count += (latest[cell] > CONGESTED) | ((level == _WORST) & (recent[entry, 1] & 1 == 1))
    return best, best_cell, count

"""Packs recordings and their plans for the player in `assets/replay.js`.

A replay is kept small by thinning: first fewer frames, then fewer people.
"""

from __future__ import annotations

import base64
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from pedcast.data.recording import Recording
from pedcast.geometry.plan import Plan
from pedcast.report import plots
from pedcast.support.arrays import Array, Bools, Floats, Ints

if TYPE_CHECKING:
    from pedcast.scene.marks import Mark

MOST_ROWS = 1_300_000  # holds 1,000 people for 5 minutes at the full rate
FULL_RATE = 4.0  # frames/s; the player interpolates between them
LEAST_RATE = 1.0  # frames/s; below it, people would be seen to cut through walls
_UNIT = 0.01  # m per stored step
_SHADES = 32  # of a column with too many values to name each
_MOST_COLUMNS = 4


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
        while self._size + len(own := ids[(kept := self._kept(ids, frame))]) > self._most_rows:
            self._thin()
        rows = slice(self._size, self._size + len(own))
        self._rows["ids"][rows], self._rows["frames"][rows] = own, frame
        self._rows["positions"][rows] = positions[kept]
        for name, values in columns.items():
            if name not in self._columns:
                self._columns[name] = np.zeros(self._most_rows, values.dtype)
            self._columns[name][rows] = values[kept]
        self._size = rows.stop

    def _kept(self, ids: Ints, frame: int) -> slice | Bools:
        is_whole = self.thinning.people == 1 and frame % self.thinning.frames == 0
        return slice(None) if is_whole else self.thinning.keeps(ids, frame)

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


class _Panel(NamedTuple):
    name: str
    tracks: Recording
    one_in: int  # of the people is shown
    plan: Plan
    marks: Sequence[Mark]


def side_by_side(
    recordings: Mapping[str, Recording], plan: Plan, marks: Sequence[Mark], colour_by: str | None
) -> dict[str, Any]:
    """The player's data for several crowds on one plan."""
    panels = []
    for name, tracks in recordings.items():
        thinned, one_in = thin(tracks, MOST_ROWS // len(recordings))
        panels.append(_Panel(name, thinned, one_in, plan, marks))
    return _player_data(panels, colour_by)


def floor_by_floor(tracks: Recording, floors: Sequence[plots.Floor], colour_by: str | None) -> dict[str, Any]:
    """The player's data for one crowd in a building."""
    if len(floors) == 1:
        return side_by_side({"": tracks}, floors[0].plan, floors[0].marks, colour_by)
    tracks, one_in = thin(tracks, MOST_ROWS)
    panels = [_Panel(floor.name, floor.select(tracks), one_in, floor.plan, floor.marks) for floor in floors]
    return _player_data(panels, colour_by) | {"floors": True}


def variant_by_variant(
    variants: Mapping[str, tuple[Recording, int, Sequence[plots.Floor]]],
) -> dict[str, Any]:
    """The player's data for thinned crowds that each have their own floors."""
    panels = [
        _Panel(
            name + f": {floor.name}" * (len(floors) > 1),
            floor.select(tracks),
            one_in,
            floor.plan,
            floor.marks,
        )
        for name, (tracks, one_in, floors) in variants.items()
        for floor in floors
    ]
    return _player_data(panels, None) | {"floors": len(panels) > len(variants)}


def _player_data(panels: Sequence[_Panel], colour_by: str | None) -> dict[str, Any]:
    """Plain values for JSON. Coordinates count from the plans' corner, as map coordinates are large."""
    from matplotlib.colors import to_hex

    shapes = [shape for panel in panels for shape in (panel.plan.area, *(m.geometry for m in panel.marks))]
    origin, corner = shapely.total_bounds(shapes).reshape(2, 2)
    scales = _scales([panel.tracks for panel in panels], colour_by)

    def points(corners: Floats) -> list[float]:
        return (corners.reshape(-1, 2) - origin).round(3).ravel().tolist()

    def drawing(plan: Plan, marks: Sequence[Mark]) -> dict[str, Any]:
        exits = zip(plan.exit_names, plan.exits, strict=True)
        return {
            "outside": [points(ring) for ring in plots.outlines(plots.without_holes(plan.area))],
            "rings": [points(ring) for ring in plots.outlines(plan.area)],
            "walls": points(plan.walls),
            "exits": [{"name": name, "ends": points(ends)} for name, ends in exits],
            "marks": [
                {
                    "name": mark.name,
                    "colour": to_hex(mark.colour),
                    "filled": bool(shapely.get_dimensions(mark.geometry) == 2),
                    "lines": [points(line) for line in plots.outlines(mark.geometry)],
                    "centre": points(shapely.get_coordinates(mark.geometry.centroid)),
                }
                for mark in marks
            ],
        }

    return {
        "size": points(corner),
        "unit": _UNIT,
        "colours": {"wall": plots.WALL, "floor": plots.FLOOR, "solid": plots.SOLID, "exit": plots.EXIT},
        "palette": plots.COLOURS,
        "mostLabels": plots.MOST_LABELS,
        "shades": _SHADES,
        "scales": scales,
        "colourBy": colour_by,
        "panels": [
            {"name": name, "oneIn": one_in, "plan": drawing(plan, marks), **_pack(tracks, origin, scales)}
            for name, tracks, one_in, plan, marks in panels
        ],
    }


def thin(recording: Recording, most_rows: int) -> tuple[Recording, int]:
    thinning = Thinning.least(recording.fps)
    while len(thinned := thinning.apply(recording)) > most_rows:
        thinning = thinning.further()
    return thinned, thinning.people


def _scales(recordings: list[Recording], first: str | None) -> list[dict[str, Any]]:
    """For each column worth showing, its few values or its range, over all recordings."""
    names = dict.fromkeys(
        name for tracks in recordings for name in tracks.columns if name not in ("z", "floor")
    )
    scales: list[dict[str, Any]] = []
    for name in sorted(names, key=lambda name: name != first):
        values = np.unique(
            np.concatenate([_sortable(r.columns[name]) for r in recordings if name in r.columns])
        )
        numeric = values.dtype.kind in "iuf"
        values = values[np.isfinite(values)] if numeric else values
        if 0 < len(values) <= len(plots.COLOURS):
            labels = [f"{value:g}" if numeric else str(value) for value in values]
            scales.append({"name": name, "labels": labels, "values": values.tolist()})
        elif numeric and len(values):
            scales.append({"name": name, "range": [float(values[0]), float(values[-1])]})
    return scales[:_MOST_COLUMNS]


def _sortable(values: Array) -> Array:
    if values.dtype == bool:
        return np.where(values, "yes", "no")
    return values if values.dtype.kind in "iuf" else values.astype(str)


def _shades(recording: Recording, scale: dict[str, Any]) -> Array:
    """Each row's place on the scale, counted from 1. 0 stands for no value."""
    shades = np.zeros(len(recording), np.uint8)
    if scale["name"] not in recording.columns:
        return shades
    values = _sortable(recording.columns[scale["name"]])
    if "range" in scale:
        known = np.isfinite(values)
        shades[known] = np.interp(values[known], scale["range"], [1.5, _SHADES + 0.5])
    for index, value in enumerate(scale.get("values", ()), 1):
        shades[(values.astype(str) if isinstance(value, str) else values) == value] = index
    return shades


def _pack(recording: Recording, origin: Floats, scales: list[dict[str, Any]]) -> dict[str, Any]:
    """A track is a stretch of consecutive frames of one person."""
    begins = np.ones(len(recording), bool)
    begins[1:] = (np.diff(recording.ids) != 0) | (np.diff(recording.frames) != 1)
    starts = np.flatnonzero(begins)
    first_frame = int(recording.frames.min()) if len(recording) else 0
    x, y = np.rint((recording.positions - origin) / _UNIT).T
    return {
        "fps": recording.fps,
        "start": first_frame / recording.fps,
        "firstFrames": _deflate(recording.frames[starts] - first_frame),
        "offsets": _deflate(np.append(starts, len(recording))),
        "x": _deflate(x),
        "y": _deflate(y),
        "columns": [_deflate(_shades(recording, scale)) for scale in scales],
    }


def _deflate(values: Array) -> str:
    """Differences, with the sign in the lowest bit, byte plane by byte plane: about a byte per value."""
    steps: Array = np.diff(values.astype(np.int64), prepend=0)
    planes = ((steps << 1) ^ (steps >> 63)).astype("<u4").view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()

"""Recordings and their plan, packed for the player in `assets/`."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from pedcast.data.recording import Recording
from pedcast.geometry.plan import Plan
from pedcast.report import plots
from pedcast.report.thinning import MOST_ROWS, Thinning
from pedcast.support.arrays import Array, Floats

if TYPE_CHECKING:
    from pedcast.scene.marks import Mark

_UNIT = 0.01  # m per stored step
_SHADES = 32  # of a column with too many values to name each
_MOST_COLUMNS = 4


def replay_data(
    recordings: Mapping[str, Recording], plan: Plan, marks: Iterable[Mark], colour_by: str | None
) -> dict[str, Any]:
    """Plain values for JSON. Coordinates count from the plan's corner, as map coordinates are large."""
    from matplotlib.colors import to_hex

    marks = list(marks)
    bounds = shapely.total_bounds([plan.area, *(mark.geometry for mark in marks)])
    origin = bounds[:2]

    def points(corners: Floats) -> list[float]:
        return (corners.reshape(-1, 2) - origin).round(3).ravel().tolist()

    thinned = {name: _thin(tracks, MOST_ROWS // len(recordings)) for name, tracks in recordings.items()}
    scales = _scales([tracks for tracks, _ in thinned.values()], colour_by)
    return {
        "size": points(bounds[2:]),
        "unit": _UNIT,
        "rings": [points(ring) for ring in plots.outlines(plan.area)],
        "walls": points(plan.walls),
        "exits": [
            {"name": name, "ends": points(ends)}
            for name, ends in zip(plan.exit_names, plan.exits, strict=True)
        ],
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
        "colours": {"wall": plots.WALL, "floor": plots.FLOOR, "solid": plots.SOLID, "exit": plots.EXIT},
        "palette": plots.COLOURS,
        "mostLabels": plots.MOST_LABELS,
        "shades": _SHADES,
        "scales": scales,
        "colourBy": colour_by,
        "panels": [
            {"name": name, "oneIn": one_in, **_pack(tracks, origin, scales)}
            for name, (tracks, one_in) in thinned.items()
        ],
    }


def _thin(recording: Recording, most_rows: int) -> tuple[Recording, int]:
    thinning = Thinning.least(recording.fps)
    while len(thinned := thinning.apply(recording)) > most_rows:
        thinning = thinning.further()
    return thinned, thinning.people


def _scales(recordings: list[Recording], first: str | None) -> list[dict[str, Any]]:
    """For each column worth showing, its few values or its range, over all recordings."""
    names = dict.fromkeys(name for tracks in recordings for name in tracks.columns if name != "z")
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

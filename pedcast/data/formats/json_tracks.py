"""Tracks in JSON: TrajNet++, with one object per line, and Pathfinder, by occupant and then by time."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from typing import Any

import pandas as pd

from pedcast.data.formats import layouts
from pedcast.data.formats.raw import File, RawTracks
from pedcast.data.formats.table import Table, stated_rate
from pedcast.data.limits import MAX_ROWS, check_count
from pedcast.support.errors import InputError
from pedcast.support.text import read_text

_TRAJNET_ROWS_PER_SECOND = 2.5
_MAX_BYTES = 512 * 1024**2  # parsed, it takes ten times as much
_FAULTS = (ValueError, KeyError, TypeError, AttributeError, RecursionError)


def read(file: File) -> RawTracks | None:
    if not re.match(r'\s*(\[\s*)?\{\s*["}]', file.head):
        return None
    text = read_text(file.path, max_bytes=_MAX_BYTES)
    return (_trajnet if re.match(r'\s*\{\s*"(scene|track)"', text) else _pathfinder)(text, file)


def _table(rows: list[tuple[Any, ...]], names: str, file: File) -> Table:
    """Each row starts with its place in the file. Cells become text, as JSON can nest anything in them."""
    check_count(len(rows), MAX_ROWS, "rows", file.path)
    body = pd.DataFrame([map(str, row[1:]) for row in rows], [row[0] for row in rows], dtype=object)
    return Table(file.path, names.split(), body)


def _trajnet(text: str, file: File) -> RawTracks:
    rows, forecasts, rate = [], [], None
    for number, line in enumerate(text.split("\n"), 1):
        try:
            entry = json.loads(line) if line.strip() else {"scene": {}}
            if "scene" in entry:
                rate = entry["scene"].get("fps") or rate
            else:
                track = entry["track"]
                rows.append((number, track["f"], track["p"], track["x"], track["y"]))
                forecasts.append(track.get("prediction_number") is not None)
        except _FAULTS as error:
            raise InputError(
                f'{file.path}, line {number}: this is no "scene", nor a "track" with f, p, x, y. Correct it.'
            ) from error
    table = _table(rows, "frame id x y", file).keeping(~pd.Series(forecasts).to_numpy(), "predictions")
    raw = replace(layouts.read_tracks(table, file, "TrajNet++"), usual_unit="m")
    # Its `fps` counts rows, while its frames are those of the video.
    if rate is not None and (rate := stated_rate(str(rate), file.path)):
        return replace(raw, fps=rate * raw.stride())
    return replace(raw, usual_fps=_TRAJNET_ROWS_PER_SECOND * raw.stride())


def _pathfinder(text: str, file: File) -> RawTracks:
    try:
        rows = [
            (f"{person} at {time} s", person, time, *map((state.get("position") or {}).get, "xyz"))
            for person, states in json.loads(text).items()
            for time, state in states.items()
            if isinstance(state, dict)
        ]
    except _FAULTS:
        rows = []
    if not any(row[3] is not None for row in rows):
        raise InputError(
            f"{file.path} is JSON, but no whole file of TrajNet++ or Pathfinder. Name the trajectory file."
        )
    table = replace(_table(rows, "id time/s x y z", file), row_word="occupant")
    table = table.keeping((table.body[2] != "None").to_numpy(), "occupants without a position")
    table.body[4] = table.body[4].where(table.body[4] != "None")
    return replace(layouts.read_tracks(table, file, "Pathfinder"), usual_unit="m", up="z")

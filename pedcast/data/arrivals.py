"""A table of arrivals: when and where each person enters, from any file that holds tracks or from Python."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from pedcast.data import units, zips
from pedcast.data.formats import cells, delimited, header, xlsx
from pedcast.data.formats.raw import RawTracks
from pedcast.data.formats.registry import read
from pedcast.data.formats.table import Table, read_table
from pedcast.data.limits import check_fps
from pedcast.data.loading import to_recording
from pedcast.data.recording import Recording
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.support.errors import InputError, warn

_PACES = (0.1, 3.0)  # m/s
_LATEST = 1e10  # s; Unix time in seconds stays below it
_LONGEST_ID = 10**15  # a longer one would lose digits in a spreadsheet, and is kept as text


@dataclass(frozen=True, eq=False, kw_only=True)
class ArrivalTable:
    """Rows in metres and seconds, by person and then by time. Only tracks have several rows per person."""

    name: str  # for messages
    ids: Ints
    has_ids: bool  # if not, `ids` number the rows
    has_unit: bool = True  # if not, `positions` are as they were typed
    labels: Mapping[int, str]  # the table's own name for an id, if it was text
    times: Floats
    positions: Floats
    exits: Array  # names; empty where none is given
    floors: Array  # likewise
    paces: Floats  # m/s; NaN where none is given
    places: Array | None = None  # where each row stands in the file, as in "line 7"; tracks have none

    def refuse(self, row: int, cause: str) -> NoReturn:
        person = int(self.ids[row])
        place = f"person {self.labels.get(person, person)}" if self.places is None else self.places[row]
        raise InputError(f"{self.name}, {place}: {cause}")


def read_arrivals(
    people: Path | pd.DataFrame | Recording, *, fps: float | None = None, unit: str | None = None
) -> ArrivalTable:
    """Read the columns time (or frame), x and y, and any of id, exit, pace and floor.

    Args:
        people: A file in any form that `pedcast.load` takes, a DataFrame, or a Recording.
        fps: Frames per second, for a table that gives frames and states no rate.
        unit: Of x and y, in place of the table's own. A table that states none is in metres, while the
            unit of whole tracks is inferred from walking speeds.
    """
    if isinstance(people, Recording):
        if not len(people):
            raise InputError("The recording holds nobody. Give one with tracks.")
        return _from_rows("the recording", people, people.times)
    path = Path("the table") if isinstance(people, pd.DataFrame) else people.expanduser()
    raw, has_ids = (
        _from_table(_as_table(people, path)) if isinstance(people, pd.DataFrame) else _from_file(path)
    )
    if len(raw.ids) >= 2 * len(np.unique(raw.ids)) and (raw.times is None or not (unit or raw.unit)):
        return _from_tracks(raw, path, fps, unit)
    if raw.times is None and (fps or raw.fps) is None:
        raise InputError(
            f"{path} gives frames, but no rate. Write people: {{file: …, fps: 25}}, or give times."
        )
    times = np.asarray(raw.frames) / check_fps(fps or raw.fps or 0, path) if raw.times is None else raw.times
    has_unit = bool(unit or raw.unit)
    if (unit := unit or raw.unit or "m") not in units.PER_METRE:
        raise InputError(f"{path} gives positions in {unit}. Convert them to m, cm or mm.")
    table = _from_rows(str(path), replace(raw, positions=raw.positions / units.PER_METRE[unit]), times)
    return replace(table, has_ids=has_ids, has_unit=has_unit)


def _as_table(frame: pd.DataFrame, path: Path) -> Table:
    frame = frame.reset_index(drop=not any(name and name not in frame for name in frame.index.names))
    return Table.of_columns(path, frame.rename(columns=str))


def _from_file(path: Path) -> tuple[RawTracks, bool]:
    with zips.on_disk(zips.only_recording(path) if zips.is_zip(path) else path) as file:
        try:
            return read(file), True
        except InputError:
            if (table := _table_without_ids(file)) is None:
                raise
        return _from_table(table)


def _table_without_ids(file: Path) -> Table | None:
    """Readers of tracks refuse such a table, as they need ids."""
    try:
        with file.open("rb") as opened:
            is_workbook = opened.read(2) == b"PK"
        if is_workbook:
            return next(iter(xlsx.find_tables(file, lambda names: len(header.find_roles(names)) > 1)), None)
        table = delimited.parse(file)
    except (InputError, OSError):
        return None
    return None if "id" in header.find_roles(table.names) else table


def _from_table(table: Table) -> tuple[RawTracks, bool]:
    missing = header.missing_roles(table.names)
    if lacking := [role.replace("frame (or time)", "time") for role in missing if role != "id"]:
        raise InputError(
            f"{table.path} has no column for {' or '.join(lacking)} among {', '.join(table.names)[:200]}. "
            "Name the columns time, x and y."
        )
    if missing:
        body = table.body.set_axis(range(len(table.names)), axis=1)
        body[len(table.names)] = np.arange(1, len(body) + 1)
        table = replace(table, names=[*table.names, "id"], body=body)
    return read_table(table), not missing


def _from_tracks(raw: RawTracks, path: Path, fps: float | None, unit: str | None) -> ArrivalTable:
    """Tracks tell their own unit and rate, as they do to `pedcast.load`."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*: (split tracks|filled) ")  # gaps do not move an entry
            tracks = to_recording(raw, path, fps=fps, unit=unit)
    except InputError as error:
        hint = " In a scene, write people: {file: …, fps: 25, unit: m}." if "--" in str(error) else ""
        raise InputError(f"{error}{hint}") from error
    tracks = tracks.select(np.isin(tracks.ids, raw.ids))  # what follows a long gap is no further person
    return _from_rows(str(path), tracks, tracks.times)


def _from_rows(name: str, rows: RawTracks | Recording, times: Floats) -> ArrivalTable:
    order = np.lexsort((times, rows.ids))
    ids, labels, places = rows.ids[order], dict(rows.labels), None
    people, numbers = np.unique(ids, return_inverse=True)
    if isinstance(rows, RawTracks) and len(ids) < 2 * len(people):
        places = np.array([rows.place(row) for row in order.tolist()], object)
        if repeats := len(ids) - len(people):
            warn(f"{name}: {repeats:,} row(s) repeat an id. Each person enters once, by their earliest row.")
    if np.abs(people).max() >= _LONGEST_ID:
        ids, labels = numbers + 1, dict(enumerate(map(str, people.tolist()), 1))
    columns = {re.split(r"[\s/(\[]", key.lower())[0]: values[order] for key, values in rows.columns.items()}
    exits, floors, paces = (_texts(columns.get(key), len(ids)) for key in ("exit", "floor", "pace"))
    table = ArrivalTable(
        name=name,
        ids=ids,
        has_ids=True,
        labels=labels,
        times=times[order],
        positions=rows.positions[order],
        exits=exits,
        floors=floors,
        paces=cells.to_numbers(pd.Series(paces, dtype=object)),
        places=places,
    )
    if (odd := (paces != "") & ~((table.paces >= _PACES[0]) & (table.paces <= _PACES[1]))).any():
        row = int(odd.argmax())
        table.refuse(
            row, "pace is '{:.40}'. Give {:g} to {:g} m/s, or leave it empty.".format(paces[row], *_PACES)
        )
    if (late := ~(np.abs(table.times) < _LATEST)).any():
        row = int(late.argmax())
        table.refuse(row, f"the time is {table.times[row]:g} s. If it is milliseconds, name it 'time (ms)'.")
    return table


def _texts(values: Array | None, count: int) -> Array:
    """Cells as they were typed, since an exit may be called 1."""
    if values is None:
        return np.full(count, "", object)
    codes, distinct = pd.factorize(values)
    texts = [
        str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell) for cell in distinct.tolist()
    ]
    return np.array([*(unicodedata.normalize("NFC", text.strip()) for text in texts), ""], object)[codes]

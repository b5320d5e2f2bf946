"""Tracks in a table of named columns, whichever file it came from."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from pedcast.data.formats import cells, header
from pedcast.data.formats.columns import LABEL
from pedcast.data.formats.raw import RawTracks
from pedcast.data.limits import MAX_FRAME, MAX_PEOPLE, check_count
from pedcast.support.arrays import Array, Bools, Floats
from pedcast.support.errors import InputError, warn

_TOTAL = re.compile(r"(grand )?total|sum(me)?|gesamt|mean|average", re.IGNORECASE)
_SECONDS = {"ms": 1e-3, "milliseconds": 1e-3, "min": 60.0}


@dataclass(frozen=True)
class Table:
    path: Path
    names: Sequence[str]
    body: pd.DataFrame  # columns by position; the index is each row's number in the file
    notes: Sequence[str] = ()  # the lines above the table
    row_word: str = "line"

    @classmethod
    def of_columns(cls, path: Path, columns: pd.DataFrame) -> Table:
        return cls(path, list(columns), columns.set_axis(range(1, len(columns) + 1)), row_word="row")

    def __post_init__(self) -> None:
        if self.body.empty:
            raise InputError(f"{self.path} has no rows of data. Check that it was saved completely.")

    def refuse(self, bad: Bools, column: int, expected: str) -> NoReturn:
        row = int(np.argmax(bad))
        cell = self.body.iloc[row, column]
        found = "is empty" if pd.isna(cell) else f"is '{str(cell)[:40]}'"
        raise InputError(
            f"{self.path}, {self.row_word} {self.body.index[row]}: {self.names[column]} {found}, "
            f"but must be {expected}. Correct or remove that {self.row_word}."
        )

    def numbers(self, column: int, *, whole: bool = False) -> Floats:
        numbers = cells.to_numbers(self.body.iloc[:, column], whole=whole)
        if not np.isfinite(numbers).all():
            self.refuse(~np.isfinite(numbers), column, "a number")
        return numbers

    def ids(self, column: int) -> tuple[Array, dict[int, str]]:
        if (empty := self.body.iloc[:, column].isna().to_numpy()).any():
            self.refuse(empty, column, "a number or a name")
        check_count(self.body.iloc[:, column].nunique(), MAX_PEOPLE, "people", self.path)
        ids, labels = cells.to_ids(self.body.iloc[:, column])
        if labels.get(1) == "":  # blanks only, which sort first
            self.refuse(ids == 1, column, "a number or a name")
        return ids, labels

    def other_columns(self, used: Sequence[int]) -> dict[str, Array]:
        columns: dict[str, Array] = {}
        for index, name in enumerate(self.names):
            if index not in used and (name or self.body.iloc[:, index].notna().any()):
                name = name or f"column{index + 1}"
                while name.lower() in map(str.lower, ("id", "frame", "x", "y", *columns)):
                    name += f"_{index + 1}"
                columns[name] = cells.to_values(self.body.iloc[:, index])
        return columns


def read_table(table: Table) -> RawTracks:
    if missing := header.missing_roles(table.names):
        raise InputError(
            f"{table.path} has no column for {' or '.join(missing)} among {', '.join(table.names)[:200]}. "
            "Name the columns id, frame (or time), x and y."
        )
    table = _without_total(table)
    roles = header.find_roles(table.names)
    _refuse_twins(table, roles)
    frames = times = None
    if "frame" in roles:
        numbers = table.numbers(roles["frame"], whole=True)
        if (bad := (numbers != np.rint(numbers)) | (np.abs(numbers) > MAX_FRAME)).any():
            table.refuse(bad, roles["frame"], "a whole number of at most 15 digits")
        frames = numbers.astype(np.int64)
    if "time" in roles:
        times = _seconds(table, roles["time"], needed=frames is None)
        if not _says_only_the_frame(table, roles["time"], frames):
            del roles["time"]  # so it is carried along
    positions = np.column_stack([table.numbers(roles["x"]), table.numbers(roles["y"])])
    ids, labels = table.ids(roles["id"])

    columns = table.other_columns(list(roles.values()))
    if "z" in roles and table.body.iloc[:, roles["z"]].notna().any():
        heights = cells.to_values(table.body.iloc[:, roles["z"]])
        columns = {"z": heights if heights.dtype == object else heights.astype(float), **columns}
    if LABEL in columns and not labels:
        people, rows = np.unique(ids, return_index=True)
        labels = dict(zip(people.tolist(), map(str, columns.pop(LABEL)[rows]), strict=True))
    unit = _unit(table, roles, columns)
    return RawTracks(
        ids=ids,
        positions=positions,
        frames=frames,
        times=times,
        fps=header.find_rate(table.notes),
        unit=unit,
        columns=columns,
        labels=labels,
        lines=table.body.index.to_numpy(),
        row_word=table.row_word,
    )


def _without_total(table: Table) -> Table:
    """A spreadsheet's closing sum would pass for a person named Total."""
    starts = [str(cell).strip(" :") for cell in table.body.iloc[-2:, 0]]
    if len(starts) < 2 or starts[0] == starts[1] or not _TOTAL.fullmatch(starts[1]):
        return table
    warn(f"{table.path}: skipped the closing row '{starts[1]}'.")
    return replace(table, body=table.body.iloc[:-1])


def stated_rate(text: str | None, path: Path) -> float | None:
    """The rate in a file's metadata. One that is no number counts as absent, so that --fps can mend it."""
    try:
        return None if text is None else float(text)
    except ValueError:
        warn(f"{path}: its frame rate '{text!s:.40}' is no number, and is ignored.")
        return None


def _says_only_the_frame(table: Table, column: int, frames: Array | None) -> bool:
    """Whether frame / fps restores the time column: it is no date, and has no origin of its own."""
    values = cells.to_numbers(table.body.iloc[:, column])
    if frames is None or not np.isfinite(values).all():
        return bool(np.isfinite(values).all())
    far = np.argmax(np.abs(frames))
    step = values[far] / frames[far] if frames[far] else 0.0
    return bool(np.all(np.abs(values - frames * step) <= abs(step) / 2))


def _refuse_twins(table: Table, roles: dict[str, int]) -> None:
    for role, index in roles.items():
        for other, name in enumerate(table.names):
            twin = other != index and name.lower() == table.names[index].lower()
            if twin and role != "z" and not _same_cells(table, index, other):
                raise InputError(f"{table.path} has two different columns named {name}. Rename one.")


def _same_cells(table: Table, one: int, other: int) -> bool:
    first, second = (cells.to_values(table.body.iloc[:, index]) for index in (one, other))
    return np.array_equal(first, second)


def _unit(table: Table, roles: dict[str, int], columns: dict[str, Array]) -> str | None:
    """From the names of x and y, a column `unit` (which is then dropped), or the lines above."""
    units = {header.split_unit(table.names[roles[axis]])[1] for axis in "xy"} - {None}
    if "unit" in columns and columns["unit"].dtype == object:
        stated = {header.short_unit(word) for word in set(columns["unit"])}
        if stated <= {"m", "cm", "mm"}:
            units |= stated
            del columns["unit"]
    if len(units) > 1:
        raise InputError(f"{table.path} mixes the units {' and '.join(sorted(map(str, units)))}. Use one.")
    return units.pop() if units else header.find_unit(table.notes)


def _seconds(table: Table, column: int, *, needed: bool) -> Floats | None:
    """Numbers, clock times, or ISO 8601 dates counted from the earliest."""
    values = table.body.iloc[:, column]
    seconds = cells.to_numbers(values) * _SECONDS.get(header.split_unit(table.names[column])[1] or "", 1.0)
    if not np.isfinite(seconds).any() and not pd.api.types.is_numeric_dtype(values):
        texts = values.astype(str).str.strip().str.replace(",", ".")
        texts = texts.str.replace(r"^(\d\d?:\d\d:)", r"2000-01-01 \1", regex=True)
        moments = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
        seconds = (moments - moments.min()).dt.total_seconds().to_numpy(np.float64)
    if not (bad := ~(np.abs(seconds) < MAX_FRAME)).any():
        return seconds
    if needed:
        table.refuse(bad, column, "seconds, or a time such as 2024-03-01 12:00:00.5")
    return None

"""Tracks in a table of named columns, whichever file it came from."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from pedcast.data.clock import SECONDS
from pedcast.data.formats import cells, header
from pedcast.data.formats.columns import LABEL
from pedcast.data.formats.raw import RawTracks
from pedcast.data.limits import MAX_FRAME, MAX_PEOPLE, check_count
from pedcast.data.units import PER_METRE
from pedcast.support.arrays import Array, Bools, Floats
from pedcast.support.errors import InputError, warn

Columns = tuple[str, ...] | dict[str, int | str]

_TOTAL = re.compile(r"(grand )?total|sum(me)?|gesamt|mean|average", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    path: Path
    names: Sequence[str]
    body: pd.DataFrame  # columns by position; the index is each row's number in the file
    notes: Sequence[str] = ()  # the lines above the table
    row_word: str = "line"
    has_header: bool = True  # if not, `names` are the archive's order

    @classmethod
    def of_columns(cls, path: Path, columns: pd.DataFrame) -> Table:
        return cls(path, list(columns), columns.set_axis(range(1, len(columns) + 1)), row_word="row")

    def __post_init__(self) -> None:
        if self.body.empty:
            raise InputError(f"{self.path} has no rows of data. Check that it was saved completely.")

    def keeping(self, rows: Bools, others: str) -> Table:
        """Only these rows, with a warning that counts the `others`."""
        if not rows.any():
            raise InputError(f"{self.path} holds only {others}. Name a file with tracks of pedestrians.")
        if not rows.all():
            warn(f"{self.path}: left out {np.count_nonzero(~rows):,} row(s) of {others}.")
        return replace(self, body=self.body[rows])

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


def rename_columns(names: Sequence[str], columns: Columns, path: Path, *, has_header: bool) -> list[str]:
    """The names after the user's `--columns`: a list of all in order, or a column for each role."""
    among = f"among {', '.join(names)[:200]}" if has_header else f"among its {len(names)}"
    if not isinstance(columns, dict):
        if len(columns) > len(names) or (has_header and len(columns) < len(list(filter(None, names)))):
            raise InputError(
                f"{path} has {len(names)} columns, but --columns lists {len(columns)}. List all in order, "
                "with - for one to pass over, or name single ones as in --columns x=NAME,y=NAME."
            )
        columns = {role: number for number, role in enumerate(columns, 1) if role not in ("", "-", "_")}
        renamed = [f"{name}_{k}" if header.find_roles([name]) else name for k, name in enumerate(names, 1)]
    else:  # the file's own column of a role makes way, and either clock for the other
        taken = set(header.find_roles(list(columns)))
        taken |= {"frame", "time"} if taken & {"frame", "time"} else set()
        renamed = [f"{n}_{k}" if taken & set(header.find_roles([n])) else n for k, n in enumerate(names, 1)]
    used = set()
    for role, given in columns.items():
        keys = [name.lower() for name in names]
        keys = keys if str(given).lower() in keys and isinstance(given, str) else [*map(str, range(1, 999))]
        if str(given).lower() not in keys[: len(names)] or (index := keys.index(str(given).lower())) in used:
            raise InputError(f"{path} has no column '{given}' left for {role} {among}. Correct --columns.")
        renamed[index] = header.with_role(names[index], role)
        used.add(index)
    return renamed


def with_units_row(table: Table) -> Table:
    """Move the units in a row under the names, as Pathfinder writes them, into the names."""
    first = ["" if pd.isna(cell) else str(cell).strip(" ()[]") for cell in table.body.iloc[0]]
    units = [cell.lower() if header.UNIT.fullmatch(cell.lower()) else None for cell in first]
    if sum(map(bool, units)) < 2 or any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in first):
        return table
    roles = {**header.find_roles(table.names), **header.guess_roles(table.names)}.values()
    names = [
        f"{name} ({unit})" if unit and index in roles and not header.split_unit(name)[1] else name
        for index, (name, unit) in enumerate(zip(table.names, units, strict=True))
    ]
    return replace(table, names=names, body=table.body.iloc[1:])


def read_table(table: Table) -> RawTracks:
    """The tracks in a table whose names say which column is which."""
    if missing := header.missing_roles(table.names):
        raise InputError(
            f"{table.path} has no column for {' or '.join(missing)} among {', '.join(table.names)[:200]}. "
            "Name the columns id, frame (or time), x and y, or pass --columns, as in x=NAME,y=NAME."
        )
    table = _without_total(table)
    roles = header.find_roles(table.names)
    _refuse_twins(table, roles)
    frames = times = time_unit = None
    if "frame" in roles:
        numbers = table.numbers(roles["frame"], whole=True)
        if (bad := (numbers != np.rint(numbers)) | (np.abs(numbers) > MAX_FRAME)).any():
            table.refuse(bad, roles["frame"], "a whole number of at most 15 digits")
        frames = numbers.astype(np.int64)
    if "time" in roles:
        times, time_unit = _times(table, roles["time"], needed=frames is None)
        if frames is not None and not _says_only_the_frame(table, roles["time"], frames):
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
    if "z" in roles and "z" in columns and columns["z"].dtype != object:
        sizes = [PER_METRE.get(word or "") for word in (unit, header.split_unit(table.names[roles["z"]])[1])]
        if sizes[0] and sizes[1] and sizes[0] != sizes[1]:  # heights of people are often in centimetres
            columns["z"] = columns["z"] * sizes[0] / sizes[1]
    return RawTracks(
        ids=ids,
        positions=positions,
        frames=frames,
        times=times,
        time_unit=time_unit,
        fps=header.find_rate(table.notes),
        unit=unit,
        columns=columns,
        labels=labels,
        lines=table.body.index.to_numpy(),
        row_word=table.row_word,
    ).noting(columns=", ".join(name or "-" for name in table.names)[:200])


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


def _says_only_the_frame(table: Table, column: int, frames: Array) -> bool:
    """Whether frame / fps restores the time column: it is no date, and has no origin of its own."""
    values = cells.to_numbers(table.body.iloc[:, column])
    if not np.isfinite(values).all():
        return False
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


def _times(table: Table, column: int, *, needed: bool) -> tuple[Floats | None, str | None]:
    """Numbers, clock times, or ISO 8601 dates counted from the earliest; and their unit, if it is stated."""
    values = table.body.iloc[:, column]
    times, unit = cells.to_numbers(values), header.split_unit(table.names[column])[1]
    if not np.isfinite(times).any() and not pd.api.types.is_numeric_dtype(values):
        texts = values.astype(str).str.strip().str.replace(",", ".")
        texts = texts.str.replace(r"^(\d\d?:\d\d:)", r"2000-01-01 \1", regex=True)
        moments = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
        times, unit = (moments - moments.min()).dt.total_seconds().to_numpy(np.float64), "s"
    if not (bad := ~(np.abs(times) < 2.0**63)).any():
        return (times * SECONDS[unit], unit) if unit in SECONDS else (times, None)
    if needed:
        table.refuse(bad, column, "seconds, or a time such as 2024-03-01 12:00:00.5")
    return None, None

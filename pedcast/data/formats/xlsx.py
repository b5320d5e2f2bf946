"""Excel workbooks: the first sheet that has the named columns."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import pandas as pd

from pedcast.data import zips
from pedcast.data.formats import header, layouts
from pedcast.data.formats.columns import sheet_columns
from pedcast.data.formats.raw import File, RawTracks
from pedcast.data.formats.table import Table
from pedcast.data.limits import MAX_COLUMNS, check_count
from pedcast.data.recording import Recording
from pedcast.support.errors import InputError, warn
from pedcast.support.extras import require
from pedcast.support.outputs import atomic_path

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384  # Excel's limits
_HEADER_WITHIN = 100  # rows
_EXACT_DIGITS = 15  # Excel rounds longer numbers

Row = tuple[Any, ...]


def read(file: File) -> RawTracks | None:
    def is_header(names: Sequence[str]) -> bool:
        if file.options.columns is not None:
            return sum(name[:1].isalpha() for name in names) > 3
        roles = header.find_roles(names) | header.guess_roles(names)
        return {"id", "x", "y"} <= roles.keys() and bool(roles.keys() & {"frame", "time"})

    if not file.start.startswith(b"PK\x03\x04"):
        return None
    if not (tables := find_tables(file.path, is_header)):
        raise InputError(
            f"{file.path} has no sheet with the columns id, frame (or time), x and y. Name them in one of "
            f"the first {_HEADER_WITHIN} rows, with the data below, or pass --columns."
        )
    return layouts.read_tracks(tables[0], file, "Excel")


def find_tables(path: Path, is_header: Callable[[Sequence[str]], bool]) -> list[Table]:
    """The table of each sheet that has such a header. Readers take the first."""
    with zips.open_zip(path) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(
                f"{path} is no Excel workbook. If it is a zip of recordings, end its name in .zip."
            )
        _check_row_lengths(archive, path)
    openpyxl = require("openpyxl", "xlsx")
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles and such
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            tables = [
                (sheet.title, table) for sheet in sheets if (table := _find_table(sheet, path, is_header))
            ]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path} is damaged ({error}). Save it again from Excel.") from error
    if len(tables) > 1:
        warn(f"{path} has tracks on {len(tables)} sheets. Only '{tables[0][0]}' is read.")
    return [table for _, table in tables]


def _check_row_lengths(archive: ZipFile, path: Path) -> None:
    """openpyxl holds a whole row in memory before it can be measured."""
    for name in (name for name in archive.namelist() if "worksheets/" in name):
        with archive.open(name) as part:
            while chunk := part.read(2**20):
                if b"row" not in chunk:
                    check_count(chunk.count(b"c>"), _SHEET_COLUMNS, "cells in one row", path)


def _find_table(sheet: Any, path: Path, is_header: Callable[[Sequence[str]], bool]) -> Table | None:
    sheet.reset_dimensions()  # the stated size is often wrong
    rows: Iterator[Row] = islice(sheet.iter_rows(values_only=True), _SHEET_ROWS)
    notes: list[str] = []
    for row in islice(rows, _HEADER_WITHIN):
        names = ["" if cell is None else str(cell).strip() for cell in row]
        while names and not names[-1]:
            names.pop()
        if is_header(names):
            check_count(len(names), MAX_COLUMNS, "columns", path)
            padding = (None,) * len(names)
            numbered = {
                number: (*cells, *padding)[: len(names)]
                for number, cells in enumerate(rows, len(notes) + 2)
                if any(cell is not None and str(cell).strip() for cell in cells[: len(names)])
            }
            body = pd.DataFrame(list(numbered.values()), index=list(numbered), dtype=object)
            return Table(path, names, body.infer_objects(), notes, "row") if numbered else None
        notes.append(" ".join(names))
    return None


def write_xlsx(recording: Recording, path: Path) -> None:
    if len(recording) >= _SHEET_ROWS:
        raise InputError(f"{path}: {len(recording):,} rows do not fit on an Excel sheet. Write .csv instead.")
    openpyxl = require("openpyxl", "xlsx")
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("tracks")

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return value if abs(value) < float("inf") else None
        if isinstance(value, int) and abs(value) < 10**_EXACT_DIGITS:
            return value
        text = openpyxl.cell.WriteOnlyCell(
            sheet, openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub(" ", str(value))
        )
        text.data_type = "s"  # or `=1+1` would be stored as a formula
        return text

    columns = sheet_columns(recording)
    with atomic_path(path) as temporary:
        try:
            sheet.append([cell(name) for name in columns])
            for row in zip(*(values.tolist() for values in columns.values()), strict=True):
                sheet.append([cell(value) for value in row])
        except BaseException:
            with suppress(Exception):  # an open sheet would print its own traceback when collected
                sheet.close()
            raise
        workbook.save(buffer := io.BytesIO())
        temporary.write_bytes(buffer.getbuffer())


WRITERS = {".xlsx": write_xlsx}

"""From text to a `Table`: finds the header, the separator and the first row."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pedcast.data.formats import header
from pedcast.data.formats.table import Table
from pedcast.data.limits import MAX_COLUMNS, MAX_ROWS, check_count
from pedcast.support.errors import InputError
from pedcast.support.text import read_text

_SEPARATORS = (";", "\t", "|", ",", " ")  # " " stands for any run of blanks
_PLAIN_NAMES = ("id", "frame", "x", "y", "z")
_NUMBER = re.compile(r"[+\-−]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_COMMENT = re.compile(r"^[ \t]*(?:#|%|//).*", re.MULTILINE)
_MAX_HEADER_LINES = 10_000
_MAX_LINE = 100_000  # characters


def parse(path: Path) -> Table:
    text = read_text(path)
    check_count(text.count("\n"), MAX_ROWS + _MAX_HEADER_LINES, "lines", path)
    notes: list[str] = []
    names: list[str] | None = None
    separator = " "
    for start, line in _first_lines(text, path):
        if not _COMMENT.match(line) and line.strip(' \t,;"'):
            if names is None and (found := _as_names(line)):
                names, separator = found
                notes.append("")
                continue
            if (row := _as_row(line)) or (names is not None and _split(line, separator)[1:]):
                break
        notes.append(line)
    else:
        raise InputError(
            f"{path} has no rows of data. Expected lines of `id frame x y`, or columns with those names."
        )
    if row and (names is None or len(_split(line, separator)) < 4):
        separator = row[1]
    width = len(_split(line, separator))
    if names is None:
        names = _names_from_notes(notes, width, path)
        if separator == "\t" and _split(line, " ") == _split(line, "\t"):
            separator = " "  # the archive's files mix tabs and spaces
    check_count(max(width, len(names)), MAX_COLUMNS, "columns", path)
    body = _read_body(text[start:], separator, names, width, len(notes) + 1, path)
    return Table(path, names, body, notes)


def _first_lines(text: str, path: Path) -> Iterator[tuple[int, str]]:
    for number, match in zip(
        range(1, _MAX_HEADER_LINES), re.finditer(r"^.*", text, re.MULTILINE), strict=False
    ):
        check_count(len(match[0]), _MAX_LINE, f"characters in line {number}", path)
        yield match.start(), match[0]


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.partition(" #")[0].split())
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _as_names(line: str) -> tuple[list[str], str] | None:
    """The cells and separator, if the line names the columns."""
    if "x" not in line.lower():
        return None
    for separator in _SEPARATORS:
        if separator == " ":
            line = re.sub(r" ([(\[])", r"\1", line)  # `x [m]` is one name
        names = _split(line, separator)
        if len(names) > 2 and not any(map(_NUMBER.fullmatch, names)):
            if not header.missing_roles(names) or "pedestrianId" in names:
                return names, separator
            if separator != " " and {"x", "y"} <= header.find_roles(names).keys() and ":" not in line:
                return names, separator
    return None


def _as_row(line: str) -> tuple[list[str], str] | None:
    """The cells and separator, if the line is data. A faulty row counts too, or it would pass as a title."""
    best, most = None, 1
    for separator in _SEPARATORS:
        cells = _split(line, separator)
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        if len(cells) > 2 and sum(numeric) > most and (all(numeric[:2]) or sum(numeric[:4]) > 2):
            best, most = (cells, separator), sum(numeric)
    return best


def _names_from_notes(notes: list[str], width: int, path: Path) -> list[str]:
    """Names from a comment such as `# id frame x/m y/m`, or else the archive's order."""
    for note in reversed(notes):
        found = _as_names(note.lstrip("#%/ \t"))
        if found and not header.missing_roles(found[0]):
            return found[0] + [""] * (width - len(found[0]))
    above = next((note for note in reversed(notes) if note.strip()), "")
    for separator in _SEPARATORS:
        names = _split(above, separator)
        roles = header.find_roles(names)
        moved = any(_PLAIN_NAMES[index : index + 1] != (role,) for role, index in roles.items())
        if len(names) == width and moved and not _COMMENT.match(above):
            return names  # guessing the order would misread them; the table's reader says what is missing
    if width < 4:
        raise InputError(
            f"{path}, line {len(notes) + 1}: found {width} values. Give at least id, frame, x and y."
        )
    return [*_PLAIN_NAMES[:width], *[""] * (width - len(_PLAIN_NAMES))]


def _read_body(
    text: str, separator: str, names: list[str], width: int, first_line: int, path: Path
) -> pd.DataFrame:
    if any(mark in text for mark in ("#", "%", "//")):
        text = _COMMENT.sub("", text)
        if separator == " ":
            text = re.sub(r'[ \t]#[^"\n]*$', "", text, flags=re.MULTILINE)
    if separator == " " and "\u00a0" in text:
        text = text.replace("\u00a0", " ")
    roles = header.find_roles(names)
    # Columns of unknown kind are read as text, so that a code such as 007 survives.
    numeric = {index for role, index in roles.items() if role != "id"}
    count = max(width, len(names)) + 1  # one to spare, for a separator at the end of some lines
    check_count(count * (text.count("\n") + 1), 10 * MAX_ROWS, "cells", path)
    kinds = {index: "category" if index == roles.get("id") else object for index in range(count)}
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            body = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if separator == " " else separator,
                names=range(count),
                dtype={index: kind for index, kind in kinds.items() if index not in numeric},
                index_col=False,
                skip_blank_lines=False,  # keeps line numbers
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
            )
    except (pd.errors.ParserError, OverflowError) as error:
        if match := re.search(r"fields in line (\d+)", str(error)):
            raise _too_many_cells(path, int(match[1]) + first_line - 1) from error
        match = re.search(r"starting at row (\d+)", str(error))
        place = f", line {int(match[1]) + first_line}" if match else ""
        raise InputError(
            f"{path}{place}: a quotation mark is not closed, or the table is damaged. Correct it."
        ) from error
    body.index += first_line
    body = _without_filler(body, names)
    if (surplus := body.iloc[:, len(names) :].notna().any(axis=1)).any():
        raise _too_many_cells(path, surplus.idxmax())
    return body.iloc[:, : len(names)]


def _too_many_cells(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}, line {line}: more values than there are columns. Remove the surplus, or put quotation "
        "marks round a value that holds the separator."
    )


def _without_filler(body: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Drop empty rows, and the header where files were joined."""
    column = header.find_roles(names).get("x", 0)
    cells = body[column]
    if pd.api.types.is_numeric_dtype(cells):
        suspects = body[cells.isna()]
    else:
        suspects = body[cells.isna() | cells.astype(str).str.strip().isin(["", names[column]])]
    texts = suspects.astype(object).fillna("").map(lambda cell: str(cell).strip())
    filler = (texts == "").all(axis=1) | ((texts[column] == names[column]) & bool(names[column]))
    return body.drop(suspects.index[filler.to_numpy(bool)]) if len(suspects) else body

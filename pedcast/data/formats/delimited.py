"""From text to a `Table`, for the archive's files, CSV and TSV alike."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pedcast.data.formats import header
from pedcast.data.formats.table import Table
from pedcast.data.limits import MAX_COLUMNS, MAX_ROWS, check_count
from pedcast.support.errors import InputError, warn
from pedcast.support.text import read_text

BLANKS = " "  # as a separator, any run of spaces and tabs
SEPARATORS = (";", "\t", "|", ",", BLANKS)
COMMENT = re.compile(r"^[ \t]*(?:#|%|//).*", re.MULTILINE)
NUMBER = re.compile(r"[+\-−]?(?:\d[\d.,]*(?<!,)|[.,]\d+)(?:[eE][+-]?\d+)?")
_TWO_WORD_NAME = re.compile(  # `x [m]`, `x in cm`, `person id`, `frame number`
    r" (?=[(\[])| in (?=[cm]?m\b)|(?<=person) (?=id\b)|(?<=agent) (?=id\b)|(?<=frame) (?=n(?:umber|o|r)\b)",
    re.IGNORECASE,
)
_BLANK_ROW = ' \t,;"'
_PLAIN_NAMES = ("id", "frame", "x", "y", "z")
_MAX_HEADER_LINES = 100_000  # PeTrack writes a comment for each person
_NEAR = 1000  # lines above or below the first row that are searched for names or a title
_MAX_LINE = 100_000  # characters


class Cells(NamedTuple):
    cells: list[str]
    separator: str


def parse(path: Path, asked: Collection[str] = ()) -> Table:
    """Find the header, the separator and the first row, and read the rows. `asked` are columns' names."""
    text = read_text(path)
    check_count(text.count("\n"), MAX_ROWS + _MAX_HEADER_LINES, "lines", path)
    top, others = [], 0
    for match in islice(re.finditer(r"^.*", text, re.MULTILINE), _MAX_HEADER_LINES):
        top.append(match[0])
        if (others := others + (not COMMENT.match(match[0]))) > _NEAR:
            break
    check_count(max(map(len, top)), _MAX_LINE, "characters in one line", path)
    first, named = _find_first_row(top, path)
    notes, line = top[:first], top[first]
    row = as_row(line)
    separator = named.separator if named else BLANKS
    if row and (named is None or len(split(line, separator)) < 3):
        separator = row.separator
    width = len(split(line, separator))
    named = named or _unknown_names(notes, separator, width, path, asked)
    if named:
        _warn_of_commented_rows(text, path)
    elif separator == "\t" and split(line, BLANKS) == split(line, "\t"):
        separator = BLANKS  # the archive's files mix tabs and spaces
    stated = named.cells if named else _names_from_notes(notes, width)
    if stated is None and width < 4:
        raise InputError(f"{path}, line {first + 1}: found {width} values. Give at least id, frame, x and y.")
    names = stated or [*_PLAIN_NAMES[:width], *[""] * (width - len(_PLAIN_NAMES))]
    body = read_body(text[sum(map(len, notes)) + first :], separator, names, width, first + 1, path)
    return Table(path, names, body, notes, has_header=stated is not None)


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        line = " ".join(line.partition(" #")[0].split())
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def as_names(line: str) -> Cells | None:
    """The columns' names, if the line gives them. A table that lacks one is refused later, by name."""
    if "x" not in line.lower():
        return None
    line = re.sub(r"^[\w ]{1,30}:\s+", "", line)  # such as `Columns: `
    for separator in SEPARATORS:
        names = split(_TWO_WORD_NAME.sub("_", line) if separator == BLANKS else line, separator)
        if len(names) > 2 and not any(map(NUMBER.fullmatch, names)):
            roles = header.find_roles(names) | header.guess_roles(names)
            is_footsteps = "pedestrianid" in map(str.lower, names)
            if not header.missing_roles(names) or is_footsteps or (separator != BLANKS and len(roles) > 2):
                return Cells(names, separator)
    return None


def as_row(line: str) -> Cells | None:
    """The cells, if the line is data. A faulty row counts too, or it would be skipped as a title."""
    best, most = None, 1
    for separator in SEPARATORS:
        cells = split(line, separator)
        numeric = [bool(NUMBER.fullmatch(cell)) for cell in cells]
        if len(cells) > 2 and sum(numeric) > most and (all(numeric[:2]) or sum(numeric[:4]) > 2):
            best, most = Cells(cells, separator), sum(numeric)
    return best


def _unknown_names(
    notes: list[str], separator: str, width: int, path: Path, asked: Collection[str]
) -> Cells | None:
    """The line above the rows, if it can only be their header. A title there gets a warning."""
    number = max((k for k, note in enumerate(notes, 1) if note.strip(_BLANK_ROW)), default=0)
    if not number or COMMENT.match(line := notes[number - 1]) or header.find_rate([line]):
        return None
    names = split(_TWO_WORD_NAME.sub("_", line) if separator == BLANKS else line, separator)
    known = len(header.find_roles(names) | header.guess_roles(names))
    is_header = known > 1 if separator == BLANKS else known or (width > 4 and all(names[:4]))
    is_header = is_header or not {name.lower() for name in names}.isdisjoint(map(str.lower, asked))
    if is_header and abs(len(names) - width) <= 1 and not any(map(NUMBER.fullmatch, names)):
        return Cells(names, separator)
    warn(
        f"{path}: passed over line {number}, '{line.strip():.60}', as a title. If it names the columns, say "
        "which is which with --columns."
    )
    return None


def _find_first_row(top: list[str], path: Path) -> tuple[int, Cells | None]:
    """Its index, and the names above it, unless those are in a comment."""
    named = None
    for index, line in enumerate(top):
        if not line.strip(_BLANK_ROW) or COMMENT.match(line):
            continue
        if named and (as_row(line) or len(split(line, named.separator)) > 2):
            return index, named
        if named := named or as_names(line):
            continue
        if (row := as_row(line)) and not _is_title(row, top[index + 1 : index + _NEAR]):
            return index, None
    raise InputError(
        f"{path} has no rows of data. Expected lines of `id frame x y`, or columns with those names."
    )


def _is_title(row: Cells, below: list[str]) -> bool:
    """`Experiment 2009 05 12` looks like a row, but a header or numeric ids follow it."""
    if any(split(line, row.separator)[:1] == row.cells[:1] for line in below):
        return False  # an id, as it comes again
    for line in below:
        if not COMMENT.match(line) and (following := as_row(line)):
            return not NUMBER.fullmatch(row.cells[0]) and bool(NUMBER.fullmatch(following.cells[0]))
        if as_names(line.lstrip("#")) or header.find_rate([line]):
            return True
    return False


def _warn_of_commented_rows(text: str, path: Path) -> None:
    """In CSV, `#7` may be someone's id."""
    if "#" in text and (count := len(re.findall(r"^#[\w-]{0,40}[,;\t]-?\d", text, re.MULTILINE))):
        warn(f"{path}: skipped {count:,} row(s) that start with #. Put such an id in quotation marks.")


def _names_from_notes(notes: list[str], width: int) -> list[str] | None:
    """Names from a comment such as `# id frame x/m y/m`."""
    for note in reversed(notes[:_NEAR] + notes[_NEAR:][-_NEAR:]):
        found = as_names(note.lstrip("#%/ \t"))
        if found and not header.missing_roles(found.cells):
            roles = header.find_roles(found.cells)
            order = [roles.get(role, -1) for role in _PLAIN_NAMES[:4]]
            is_prose = order == sorted(order) and min(order) >= 0 and len(found.cells) > width
            if not is_prose or order == [0, 1, 2, 3]:
                return found.cells + [""] * (width - len(found.cells))
    above = next((note for note in reversed(notes) if note.strip()), "")
    for separator in SEPARATORS:
        names = split(above.lstrip("#%/ \t"), separator)
        roles = header.find_roles(names) | header.guess_roles(names)
        moved = any(_PLAIN_NAMES[index : index + 1] != (role,) for role, index in roles.items())
        if len(names) == width and len(roles) > 1 and moved:
            return names  # the archive's order would misread them; the table's reader says what is missing
    return None


def read_body(
    text: str, separator: str, names: list[str], width: int, first_line: int, path: Path
) -> pd.DataFrame:
    if any(mark in text for mark in ("#", "%", "//")):
        text = COMMENT.sub("", text)
        if separator == BLANKS:
            text = re.sub(r'[ \t]#[^"\n]*$', "", text, flags=re.MULTILINE)
    if separator == BLANKS and "\u00a0" in text:
        text = text.replace("\u00a0", " ")
    check_count(max(width, len(names)), MAX_COLUMNS, "columns", path)
    roles = header.find_roles(names)
    # Named columns of unknown kind are read as text, so that a code such as 007 survives.
    numeric = {index for role, index in roles.items() if role != "id"}
    numeric |= {index for index, name in enumerate(names) if not name}
    count = max(width, len(names)) + 1  # one to spare, for a separator at the end of some lines
    check_count(count * (text.count("\n") + 1), 10 * MAX_ROWS, "cells", path)
    kinds = {index: "category" if index == roles.get("id") else object for index in range(count)}
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            warnings.simplefilter("error", pd.errors.ParserWarning)  # it would drop cells of the first row
            body = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if separator == BLANKS else separator,
                names=range(count),
                dtype={index: kind for index, kind in kinds.items() if index not in numeric},
                index_col=False,
                skip_blank_lines=False,  # keeps line numbers
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
            )
    except pd.errors.ParserWarning as error:
        raise _too_many_cells(path, first_line) from error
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
    if body[column].isna().any():
        body = body.dropna(how="all")
    cells = body[column]
    if pd.api.types.is_numeric_dtype(cells):
        suspects = body[cells.isna()]
    else:
        suspects = body[cells.isna() | cells.astype(str).str.strip().isin(["", names[column]])]
    texts = suspects.astype(object).fillna("").map(lambda cell: str(cell).strip())
    filler = (texts == "").all(axis=1) | (texts.iloc[:, : len(names)] == names).all(axis=1)
    return body.drop(suspects.index[filler.to_numpy(bool)]) if len(suspects) else body

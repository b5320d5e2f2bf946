"""From text to a `Table`, for the archive's files, CSV and TSV alike."""

from __future__ import annotations

import io
import re
import warnings
from itertools import islice
from pathlib import Path

import pandas as pd

from pedcast.data.formats import header, lines
from pedcast.data.formats.table import Table
from pedcast.data.limits import MAX_COLUMNS, MAX_ROWS, check_count
from pedcast.support.errors import InputError, warn
from pedcast.support.text import read_text

_PLAIN_NAMES = ("id", "frame", "x", "y", "z")
_MAX_HEADER_LINES = 1000
_MAX_LINE = 100_000  # characters


def parse(path: Path) -> Table:
    """Find the header, the separator and the first row, and read the rows."""
    text = read_text(path)
    check_count(text.count("\n"), MAX_ROWS + _MAX_HEADER_LINES, "lines", path)
    top = [match[0] for match in islice(re.finditer(r"^.*", text, re.MULTILINE), _MAX_HEADER_LINES)]
    check_count(max(map(len, top)), _MAX_LINE, "characters in one line", path)
    first, named = _find_first_row(top, path)
    notes, line = top[:first], top[first]
    row = lines.as_row(line)
    separator = named.separator if named else lines.BLANKS
    if row and (named is None or len(lines.split(line, separator)) < 3):
        separator = row.separator
    width = len(lines.split(line, separator))
    if named:
        _warn_of_commented_rows(text, path)
    elif separator == "\t" and lines.split(line, lines.BLANKS) == lines.split(line, "\t"):
        separator = lines.BLANKS  # the archive's files mix tabs and spaces
    names = named.cells if named else _names_from_notes(notes, width, path)
    check_count(max(width, len(names)), MAX_COLUMNS, "columns", path)
    body = read_body(text[sum(map(len, notes)) + first :], separator, names, width, first + 1, path)
    return Table(path, names, body, notes)


def _find_first_row(top: list[str], path: Path) -> tuple[int, lines.Cells | None]:
    """Its index, and the names above it, unless those are in a comment."""
    named = None
    for index, line in enumerate(top):
        if not line.strip(' \t,;"') or lines.COMMENT.match(line):
            continue
        if named and (lines.as_row(line) or len(lines.split(line, named.separator)) > 2):
            return index, named
        if named := named or lines.as_names(line):
            continue
        if (row := lines.as_row(line)) and not _is_title(row, top[index + 1 :]):
            return index, None
    raise InputError(
        f"{path} has no rows of data. Expected lines of `id frame x y`, or columns with those names."
    )


def _is_title(row: lines.Cells, below: list[str]) -> bool:
    """`Experiment 2009 05 12` looks like a row, but a header or numeric ids follow it."""
    if any(lines.split(line, row.separator)[:1] == row.cells[:1] for line in below):
        return False  # an id, as it comes again
    for line in below:
        if not lines.COMMENT.match(line) and (following := lines.as_row(line)):
            return not lines.NUMBER.fullmatch(row.cells[0]) and bool(
                lines.NUMBER.fullmatch(following.cells[0])
            )
        if lines.as_names(line.lstrip("#")) or header.find_rate([line]):
            return True
    return False


def _warn_of_commented_rows(text: str, path: Path) -> None:
    """In CSV, `#7` may be someone's id."""
    if "#" in text and (count := len(re.findall(r"^#[\w-]{0,40}[,;\t]-?\d", text, re.MULTILINE))):
        warn(f"{path}: skipped {count:,} row(s) that start with #. Put such an id in quotation marks.")


def _names_from_notes(notes: list[str], width: int, path: Path) -> list[str]:
    """Names from a comment such as `# id frame x/m y/m`, or else the archive's order."""
    for note in reversed(notes):
        found = lines.as_names(note.lstrip("#%/ \t"))
        if found and not header.missing_roles(found.cells):
            roles = header.find_roles(found.cells)
            order = [roles.get(role, -1) for role in _PLAIN_NAMES[:4]]
            is_prose = order == sorted(order) and min(order) >= 0 and len(found.cells) > width
            if not is_prose or order == [0, 1, 2, 3]:
                return found.cells + [""] * (width - len(found.cells))
    above = next((note for note in reversed(notes) if note.strip()), "")
    for separator in lines.SEPARATORS:
        names = lines.split(above.lstrip("#%/ \t"), separator)
        roles = header.find_roles(names)
        moved = any(_PLAIN_NAMES[index : index + 1] != (role,) for role, index in roles.items())
        if len(names) == width and len(roles) > 1 and moved:
            return names  # the archive's order would misread them; the table's reader says what is missing
    if width < 4:
        raise InputError(
            f"{path}, line {len(notes) + 1}: found {width} values. Give at least id, frame, x and y."
        )
    return [*_PLAIN_NAMES[:width], *[""] * (width - len(_PLAIN_NAMES))]


def read_body(
    text: str, separator: str, names: list[str], width: int, first_line: int, path: Path
) -> pd.DataFrame:
    if any(mark in text for mark in ("#", "%", "//")):
        text = lines.COMMENT.sub("", text)
        if separator == lines.BLANKS:
            text = re.sub(r'[ \t]#[^"\n]*$', "", text, flags=re.MULTILINE)
    if separator == lines.BLANKS and "\u00a0" in text:
        text = text.replace("\u00a0", " ")
    roles = header.find_roles(names)
    # Columns of unknown kind are read as text, so that a code such as 007 survives.
    numeric = {index for role, index in roles.items() if role != "id"}
    count = max(width, len(names)) + 1  # one to spare, for a separator at the end of some lines
    check_count(count * (text.count("\n") + 1), 10 * MAX_ROWS, "cells", path)
    kinds = {index: "category" if index == roles.get("id") else object for index in range(count)}
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            warnings.simplefilter("error", pd.errors.ParserWarning)  # it would drop cells of the first row
            body = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if separator == lines.BLANKS else separator,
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
    cells = body[column]
    if pd.api.types.is_numeric_dtype(cells):
        suspects = body[cells.isna()]
    else:
        suspects = body[cells.isna() | cells.astype(str).str.strip().isin(["", names[column]])]
    texts = suspects.astype(object).fillna("").map(lambda cell: str(cell).strip())
    filler = (texts == "").all(axis=1) | (texts.iloc[:, : len(names)] == names).all(axis=1)
    return body.drop(suspects.index[filler.to_numpy(bool)]) if len(suspects) else body

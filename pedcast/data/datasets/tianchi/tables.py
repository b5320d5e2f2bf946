"""One file's table, with its columns renamed to what the ordinary reader knows."""

from __future__ import annotations

import csv
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from pedcast.data.datasets.tianchi import names as known
from pedcast.data.datasets.tianchi.mapping import Mapping
from pedcast.data.formats import delimited, lines, xlsx
from pedcast.data.formats.table import Table
from pedcast.data.limits import MAX_COLUMNS, MAX_ROWS, check_count
from pedcast.support.errors import InputError
from pedcast.support.text import check_file, read_text

REMEDY = "Rename the columns, or name them in a mapping file (see docs/models/attention.md)."
_HEADER_WITHIN = 100  # lines
_HEAD = 2**14  # bytes that are enough to recognise a file by


def has_chinese_header(path: Path) -> bool:
    with check_file(path).open("rb") as file:
        head = file.read(_HEAD)
    if head.startswith(b"PK\x03\x04"):
        return path.suffix.lower() == ".xlsx" and bool(xlsx.find_tables(path, known.is_chinese_header))
    if head.isascii():
        return False
    texts = (head.decode(encoding, errors="ignore") for encoding in ("utf-8-sig", "gb18030", "utf-16"))
    return any(_find_header(text.splitlines(), known.is_chinese_header) for text in texts)


def read_renamed(path: Path, mapping: Mapping) -> tuple[Table, dict[str, str]]:
    """The columns that have a role, and the file's own name for each role."""
    wanted = {_plain(name) for name in mapping.columns.values() if isinstance(name, str)}

    def is_header(names: Sequence[str]) -> bool:
        return known.is_header(names) or len(wanted & set(map(_plain, names))) >= max(min(len(wanted), 2), 1)

    if path.suffix.lower() == ".xlsx":
        table = next(iter(xlsx.find_tables(path, is_header)), None)
    else:
        table = _read_text(path, is_header, numbered=isinstance(mapping.columns.get("x"), int))
    if table is None:
        raise InputError(f"{path} has no row that names the columns x and y. {REMEDY}")
    roles = _settle_roles(table, mapping)
    units = {role: known.split_name(table.names[index])[1] for role, index in roles.items()}
    if mapping.scale is not None:
        units |= {"x": None, "y": None}
    names = [f"{role} ({units[role]})" if units[role] and role != known.LOOKING else role for role in roles]
    body = table.body.iloc[:, list(roles.values())].set_axis(range(len(roles)), axis=1)
    return replace(table, names=names, body=body), {role: table.names[index] for role, index in roles.items()}


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _find_header(
    top: list[str], is_header: Callable[[Sequence[str]], bool]
) -> tuple[int, lines.Cells] | None:
    for index, line in enumerate(top[:_HEADER_WITHIN]):
        for separator in lines.SEPARATORS:
            try:
                names = lines.split(line[:_HEAD].lstrip("#% \t"), separator)
            except csv.Error:  # not text in this encoding
                continue
            if len(names) > 2 and is_header(names):
                return index, lines.Cells(names, separator)
    return None


def _read_text(path: Path, is_header: Callable[[Sequence[str]], bool], *, numbered: bool) -> Table | None:
    """With `numbered` columns, a file needs no header."""
    text = read_text(path, encodings=["gb18030"])
    check_count(text.count("\n"), MAX_ROWS + _HEADER_WITHIN, "lines", path)
    top = text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN]
    rows = (
        (index, lines.as_row(line[:_HEAD])) for index, line in enumerate(top) if not lines.COMMENT.match(line)
    )
    if found := _find_header(top, is_header):
        first, (names, separator) = found[0] + 1, found[1]
    elif numbered and (row := next(((index, cells) for index, cells in rows if cells), None)):
        first, (cells, separator) = row
        names = [f"column {number + 1}" for number in range(len(cells))]
    else:
        return None
    check_count(len(names), MAX_COLUMNS, "columns", path)
    rest = text[sum(map(len, top[:first])) + first :]
    if not rest.strip():
        raise InputError(f"{path} has no rows of data. Remove it, or check that it was saved completely.")
    return Table(
        path, names, delimited.read_body(rest, separator, names, len(names), first + 1, path), top[:first]
    )


def _settle_roles(table: Table, mapping: Mapping) -> dict[str, int]:
    names, among = list(table.names), ", ".join(table.names)[:200]
    roles: dict[str, int] = {}
    role: str
    for role, given in mapping.columns.items():
        if given is None:
            continue
        matches = [k for k, name in enumerate(names) if given == k + 1 or _plain(str(given)) == _plain(name)]
        if len(matches) != 1:
            raise InputError(
                f"{table.path} has {'several columns' if matches else 'no column'} '{given}' for {role} "
                f"among {among}. Correct `columns` in the mapping file."
            )
        if matches[0] in roles.values():
            raise InputError(f"{table.path}: the mapping file uses the column '{given}' twice. Correct it.")
        roles[role] = matches[0]
    has_clock = bool(roles.keys() & {"frame", "time"})
    for role, columns in known.candidates(names, vague=True).items():
        columns = [index for index in columns if index not in roles.values()]
        if role in mapping.columns or not columns or (has_clock and role in ("frame", "time")):
            continue
        if len(columns) > 1:
            rivals = " and ".join(f"'{names[index]}'" for index in columns)
            raise InputError(f"{table.path}: {rivals} could each be the column for {role}. {REMEDY}")
        roles[role] = columns[0]
    missing = [axis for axis in "xy" if axis not in roles]
    if missing := missing if roles.keys() & {"frame", "time"} else [*missing, "time (or frame)"]:
        raise InputError(f"{table.path} has no column for {' or '.join(missing)} among {among}. {REMEDY}")
    return dict(sorted(roles.items()))

"""What a single line of a text file is: a comment, the columns' names, or a row of data."""

from __future__ import annotations

import csv
import re
from typing import NamedTuple

from pedcast.data.formats import header

BLANKS = " "  # as a separator, any run of spaces and tabs
SEPARATORS = (";", "\t", "|", ",", BLANKS)
COMMENT = re.compile(r"^[ \t]*(?:#|%|//).*", re.MULTILINE)
NUMBER = re.compile(r"[+\-−]?(?:\d[\d.,]*(?<!,)|[.,]\d+)(?:[eE][+-]?\d+)?")
_TWO_WORD_NAME = re.compile(  # `x [m]`, `x in cm`, `person id`, `frame number`
    r" (?=[(\[])| in (?=[cm]?m\b)|(?<=person) (?=id\b)|(?<=agent) (?=id\b)|(?<=frame) (?=n(?:umber|o|r)\b)",
    re.IGNORECASE,
)


class Cells(NamedTuple):
    cells: list[str]
    separator: str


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
            roles = header.find_roles(names)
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

"""Reading tracks with the column `looking`: from one file, a folder of per-person files, or a mapping file.

A mapping is a small YAML file that says how to read the others. It stands wherever a recording's path does.
"""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import yaml
from pydantic import Field, StrictInt, field_validator

from pedcast.data.formats import TEXT_SUFFIXES, cells, delimited, header, xlsx
from pedcast.data.formats.raw import RawTracks
from pedcast.data.formats.table import Table, read_table
from pedcast.data.limits import MAX_ROWS, check_count
from pedcast.data.options import ReadOptions
from pedcast.data.zips import is_clutter
from pedcast.support.errors import InputError, warn
from pedcast.support.settings import Settings
from pedcast.support.text import check_file, read_text
from pedcast.support.versions import check_version

LOOKING = "looking"

_SPELLINGS = {
    "id": "编号 行人 行人id 行人编号 行人序号 人员 人员id 人员编号 轨迹id 轨迹编号",
    "frame": "帧 帧号 帧数 帧序号 帧编号",
    "time": "时间 时刻 时间戳",
    "x": "横坐标 x坐标 坐标x x位置 位置x 横向位置 横向坐标",
    "y": "纵坐标 y坐标 坐标y y位置 位置y 纵向位置 纵向坐标",
    LOOKING: "looking islooking look looks lookingflag attention attentionstate attentionflag "
    "visualattention attentive gaze gazing 注视 是否注视 注视状态 注意 是否注意 注意力 注意状态 注意力状态 "
    "视觉注意 视觉注意力 关注 是否关注 是否看 看向商店",
}
_VAGUE_FLAGS = ("flag", "label", "state", "status", "att", "标签", "标记", "状态")
_UNITS = {"厘米": "cm", "毫米": "mm", "米": "m", "毫秒": "ms", "秒": "s", "像素": "px"}
REMEDY = "Rename the columns, or name them in a mapping file (see docs/models/attention.md)."
_HEADER_WITHIN = 100  # lines
_HEAD = 2**14  # bytes that are enough to recognise a file by
MAPPING_SUFFIXES = (".yaml", ".yml")
_FORMAT = 1

Role = Literal["id", "frame", "time", "x", "y", "looking"]


class Mapping(Settings):
    """A position in metres is (value − origin)·scale."""

    files: str = Field(min_length=1)  # a file, a folder or a pattern, from the mapping's own folder
    # A name, a number from 1, or null for a column that is absent or must not be used.
    columns: dict[Role, Annotated[StrictInt, Field(ge=1)] | str | None] = Field(default_factory=dict)
    fps: Annotated[float, Field(gt=0)] | None = None
    scale: tuple[float, float] | None = None
    origin: tuple[float, float] = (0.0, 0.0)

    @field_validator("scale", mode="before")
    @classmethod
    def _for_both_axes(cls, scale: object) -> object:
        return scale if scale is None or isinstance(scale, list | tuple) else (scale, scale)

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: tuple[float, float] | None) -> tuple[float, float] | None:
        if scale is not None and 0 in scale:
            raise ValueError("it is the metres per unit of the file, and cannot be 0")
        return scale


def read_mapping(path: Path) -> Mapping:
    text = read_text(path, encodings=["gb18030"], max_bytes=2**20)
    try:
        if any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text, yaml.SafeLoader)):
            raise yaml.YAMLError("it uses an alias; put a pattern that starts with * in quotation marks")
        content = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML ({' '.join(str(error).split())}). Correct it.") from error
    if not isinstance(content, dict) or "files" not in content:
        raise InputError(
            f"{path} is neither a recording nor a mapping for one. A mapping names its data under `files`."
        )
    check_version(path, content.pop("format_version", _FORMAT), _FORMAT)
    try:
        return Mapping.parse(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def is_tianchi(path: Path, options: ReadOptions) -> bool:
    """Whether `path` needs this reader. A file with plain English names is an ordinary recording."""
    if not path.is_dir() and path.suffix.lower() not in MAPPING_SUFFIXES:
        return options.columns is None and has_chinese_header(path)
    if options.columns is not None:
        raise InputError(f"{path}: --columns is for a single file. Name the columns in a mapping file.")
    return True


def read_tianchi(path: Path) -> RawTracks:
    mapped = path.suffix.lower() in MAPPING_SUFFIXES and not path.is_dir()
    mapping = read_mapping(path) if mapped else Mapping(files=str(path))
    source = path.parent / Path(mapping.files).expanduser() if mapped else path
    files = _list_files(source)
    tables: list[Table] = []
    for file in files:
        table, originals = read_renamed(file, mapping)
        if LOOKING not in originals and LOOKING not in mapping.columns and not path.samefile(file):
            other = (
                "If it has none, say `looking: null` there." if mapped else "Or name one file of the folder."
            )
            raise InputError(f"{file} has no column for the looking flag. {REMEDY} {other}")
        if tables and _layout(table) != _layout(tables[0]):
            raise InputError(
                f"{file} differs from {files[0].name} in its columns, unit or rate. Make them agree, or "
                "choose the files in a mapping file."
            )
        tables.append(table)
    check_count(sum(len(table.body) for table in tables), MAX_ROWS, "rows", source)
    if guessed := [
        f"'{name}' as {role}" for role, name in originals.items() if _is_guess(role, name, mapping)
    ]:
        warn(f"{path}: read the column {', '.join(guessed)}. A mapping file overrides that.")
    raw = read_table(tables[0] if source.is_file() and "id" in originals else _joined(tables, source))
    positions = (raw.positions - mapping.origin) * (mapping.scale or 1.0)
    return replace(
        raw, positions=positions, unit="m" if mapping.scale else raw.unit, fps=mapping.fps or raw.fps
    ).noting(format="labelled tracks")


def settle_flag(raw: RawTracks, path: Path, *, needed: bool) -> RawTracks:
    """Call the looking flag `looking`, and check that it is 0 or 1.

    Unless a flag is `needed`, a column with a merely similar name is left alone if it holds anything else.
    """
    names = list(raw.columns)
    found = [names[index] for index in candidates(names, vague=needed).get(LOOKING, [])]
    if len(found) != 1:
        if needed and found:
            raise InputError(f"{path}: {' and '.join(found)} could each be the looking flag. {REMEDY}")
        if needed:
            raise InputError(
                f"{path} has no column `looking`, which is 1 while the head is turned to the store and "
                f"else 0. Its further columns are: {', '.join(names)[:200] or 'none'}. {REMEDY}"
            )
        return raw
    name, values = found[0], raw.columns[found[0]]
    numbers = values if values.dtype != object else cells.to_numbers(pd.Series(values, dtype=object))
    if (bad := (numbers != 0) & (numbers != 1)).any():
        if not needed and name != LOOKING:
            return raw
        cell = values[row := int(np.argmax(bad))]
        found_as = "is empty" if pd.isna(cell) or cell == "" else f"is '{cell!s:.40}'"
        raise InputError(
            f"{path}, {raw.place(row)}: the flag {name} {found_as}, but must be 1 (looking at the store) "
            f"or 0. Correct or remove that {raw.row_word}."
        )
    if name.lower() != LOOKING:
        warn(f"{path}: read the column '{name}' as {LOOKING}. A mapping file overrides that.")
    columns = {LOOKING if key == name else key: column for key, column in raw.columns.items()}
    return replace(raw, columns=columns | {LOOKING: numbers.astype(bool)})


def _is_guess(role: str, name: str, mapping: Mapping) -> bool:
    return role not in mapping.columns and name.lower() != role and role not in header.find_roles([name])


def _layout(table: Table) -> tuple[object, ...]:
    return table.names, header.find_rate(table.notes), header.find_unit(table.notes)


def _list_files(source: Path) -> list[Path]:
    if source.is_file():
        return [source]
    if source.is_dir():
        found = [file for file in source.iterdir() if file.suffix.lower() in (*TEXT_SUFFIXES, ".xlsx")]
    else:
        folder = next(parent for parent in source.parents if parent.is_dir())
        found = list(folder.glob(str(source.relative_to(folder))))
    if files := sorted(file for file in found if file.is_file() and not is_clutter(file.name)):
        return files
    what = "is a folder with no text or .xlsx file" if source.is_dir() else "matches no file"
    raise InputError(f"{source} {what}. Name the recording, or the folder that holds one file per person.")


def _joined(tables: list[Table], source: Path) -> Table:
    """One table, whose rows remember their file. A file's name is the id where there is no other."""
    names, bodies = list(tables[0].names), [table.body.copy() for table in tables]
    stems = [table.path.stem for table in tables]
    if len(set(stems)) < len(stems):
        stems = [f"{table.path.parent.name}/{table.path.name}" for table in tables]
    if "id" not in names:
        names.append("id")
        for body, stem in zip(bodies, stems, strict=True):
            body[len(names) - 1] = stem
    else:
        column = names.index("id")
        people = Counter(str(person) for body in bodies for person in body[column].dropna().unique())
        if max(people.values(), default=0) > 1:
            warn(f"{source}: some ids occur in several files. They are read as different people.")
            for body, stem in zip(bodies, stems, strict=True):
                body[column] = (f"{stem}:" + body[column].astype(str)).where(body[column].notna())
    for body, table in zip(bodies, tables, strict=True):
        body.index = [f"{line} of {table.path.name}" for line in body.index]
    return replace(tables[0], path=source, names=names, body=pd.concat(bodies))


def has_chinese_header(path: Path) -> bool:
    with check_file(path).open("rb") as file:
        head = file.read(_HEAD)
    if head.startswith(b"PK\x03\x04"):
        return path.suffix.lower() == ".xlsx" and bool(xlsx.find_tables(path, is_chinese_header))
    if head.isascii():
        return False
    texts = (head.decode(encoding, errors="ignore") for encoding in ("utf-8-sig", "gb18030", "utf-16"))
    return any(_find_header(text.splitlines(), is_chinese_header) for text in texts)


def read_renamed(path: Path, mapping: Mapping) -> tuple[Table, dict[str, str]]:
    """The columns that have a role, and the file's own name for each role."""
    wanted = {_plain(name) for name in mapping.columns.values() if isinstance(name, str)}

    def is_header(names: Sequence[str]) -> bool:
        return names_roles(names) or len(wanted & set(map(_plain, names))) >= max(min(len(wanted), 2), 1)

    if path.suffix.lower() == ".xlsx":
        table = next(iter(xlsx.find_tables(path, is_header)), None)
    else:
        table = _read_text(path, is_header, numbered=isinstance(mapping.columns.get("x"), int))
    if table is None:
        raise InputError(f"{path} has no row that names the columns x and y. {REMEDY}")
    roles = _settle_roles(table, mapping)
    units = {role: split_name(table.names[index])[1] for role, index in roles.items()}
    if mapping.scale is not None:
        units |= {"x": None, "y": None}
    names = [f"{role} ({units[role]})" if units[role] and role != LOOKING else role for role in roles]
    body = table.body.iloc[:, list(roles.values())].set_axis(range(len(roles)), axis=1)
    return replace(table, names=names, body=body), {role: table.names[index] for role, index in roles.items()}


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _find_header(
    top: list[str], is_header: Callable[[Sequence[str]], bool]
) -> tuple[int, delimited.Cells] | None:
    for index, line in enumerate(top[:_HEADER_WITHIN]):
        for separator in delimited.SEPARATORS:
            try:
                names = delimited.split(line[:_HEAD].lstrip("#% \t"), separator)
            except csv.Error:  # not text in this encoding
                continue
            if len(names) > 2 and is_header(names):
                return index, delimited.Cells(names, separator)
    return None


def _read_text(path: Path, is_header: Callable[[Sequence[str]], bool], *, numbered: bool) -> Table | None:
    """With `numbered` columns, a file needs no header."""
    text = read_text(path, encodings=["gb18030"])
    check_count(text.count("\n"), MAX_ROWS + _HEADER_WITHIN, "lines", path)
    top = text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN]
    rows = (
        (index, delimited.as_row(line[:_HEAD]))
        for index, line in enumerate(top)
        if not delimited.COMMENT.match(line)
    )
    if found := _find_header(top, is_header):
        first, (names, separator) = found[0] + 1, found[1]
    elif numbered and (row := next(((index, cells) for index, cells in rows if cells), None)):
        first, (cells, separator) = row
        names = [f"column {number + 1}" for number in range(len(cells))]
    else:
        return None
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
    for role, columns in candidates(names, vague=True).items():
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


def split_name(name: str) -> tuple[str, str | None]:
    """`横坐标（厘米）` gives `横坐标` and `cm`."""
    name = re.sub("|".join(_UNITS), lambda unit: _UNITS[unit[0]], unicodedata.normalize("NFKC", name))
    return header.split_unit(name)


def candidates(names: Sequence[str], *, vague: bool) -> dict[str, list[int]]:
    """For each role, every column that may hold it. With `vague`, a word like `state` may be the flag."""
    keys = [split_name(name)[0] for name in names]
    found = {role: [index] for role, index in header.find_roles(keys).items() if role != "z"}
    for role, spellings in _SPELLINGS.items():
        twins = [keys[index] for index in found.get(role, [])]
        found[role] = [index for index, key in enumerate(keys) if key in (*spellings.split(), *twins)]
    if LOOKING in keys:
        found[LOOKING] = [index for index, key in enumerate(keys) if key == LOOKING]
    elif vague and not found[LOOKING]:
        found[LOOKING] = [index for index, key in enumerate(keys) if key in _VAGUE_FLAGS]
    return {role: columns for role, columns in found.items() if columns}


def names_roles(names: Sequence[str]) -> bool:
    roles = candidates(names, vague=False).keys()
    return len(roles) > 2 or {"x", "y"} <= roles


def is_chinese_header(names: Sequence[str]) -> bool:
    """Whether the ordinary reader would overlook a column of this header."""
    roles = candidates(names, vague=False).values()
    return names_roles(names) and any(not names[index].isascii() for columns in roles for index in columns)

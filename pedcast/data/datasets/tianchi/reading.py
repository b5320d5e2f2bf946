"""From one file, a folder of per-person files, or a mapping file, to tracks with the column `looking`."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pedcast.data.datasets.tianchi.mapping import MAPPING_SUFFIXES, Mapping, read_mapping
from pedcast.data.datasets.tianchi.names import LOOKING, candidates
from pedcast.data.datasets.tianchi.tables import REMEDY, has_chinese_header, read_renamed
from pedcast.data.formats import TEXT_SUFFIXES, cells, header
from pedcast.data.formats.raw import RawTracks
from pedcast.data.formats.table import Table, read_table
from pedcast.data.limits import MAX_ROWS, check_count
from pedcast.data.zips import is_clutter
from pedcast.support.errors import InputError, warn


def is_tianchi(path: Path) -> bool:
    """Whether `path` needs this reader. A file with plain English names is an ordinary recording."""
    return path.is_dir() or path.suffix.lower() in MAPPING_SUFFIXES or has_chinese_header(path)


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
    )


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

"""JuPedSim's sqlite files. Versions 1 to 3 are read; version 2 is written, as PedPy refuses 3."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from pedcast.data.formats import SQLITE_SUFFIXES, layouts, wkt
from pedcast.data.formats.columns import numbered_columns
from pedcast.data.formats.raw import File, RawTracks
from pedcast.data.formats.table import Table, stated_rate
from pedcast.data.limits import MAX_COLUMNS, MAX_ROWS, check_count
from pedcast.data.recording import Recording
from pedcast.support.errors import InputError
from pedcast.support.outputs import atomic_path

_VERSIONS = ("1", "2", "3")
_CHUNK = 100_000  # rows fetched at a time
_SCHEMA = """
    CREATE TABLE metadata (key TEXT NOT NULL UNIQUE PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE geometry (hash INTEGER NOT NULL, wkt TEXT NOT NULL);
    CREATE UNIQUE INDEX geometry_hash ON geometry (hash);
    CREATE TABLE frame_data (frame INTEGER NOT NULL, geometry_hash INTEGER NOT NULL);
"""


def read(file: File) -> RawTracks | None:
    if not file.start.startswith(b"SQLite format 3\0"):
        return None
    path = file.path
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            # Stored tables only: a view is a program, and need never end.
            stored = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
            tables = {name for (name,) in database.execute(stored)}
            if "trajectory_data" not in tables:
                raise InputError(f"{path} has no table trajectory_data. Name a file that JuPedSim wrote.")
            pairs = database.execute("SELECT key, value FROM metadata") if "metadata" in tables else []
            metadata = {key: str(value) for key, value in pairs}
            if (version := metadata.get("version", "1")) not in _VERSIONS:
                raise InputError(
                    f"{path} has JuPedSim's file version {version}; pedcast reads {', '.join(_VERSIONS)}. "
                    "Update pedcast, or export the tracks as CSV."
                )
            has_area = "geometry" in tables and wkt.PLACEHOLDER not in metadata
            shapes = database.execute("SELECT DISTINCT wkt FROM geometry").fetchall() if has_area else []
            rows = _trajectory_rows(database, path)
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise InputError(f"{path} is damaged or in use ({error}). Copy or export it again.") from error
    raw = layouts.read_tracks(Table.of_columns(path, rows), file, "JuPedSim sqlite")
    area = wkt.read_area((str(text) for (text,) in shapes), path)
    return replace(raw, fps=stated_rate(metadata.get("fps"), path), unit="m", up="z", area=area)


def _trajectory_rows(database: sqlite3.Connection, path: Path) -> pd.DataFrame:
    check_count(
        database.execute("SELECT count(*) FROM trajectory_data").fetchone()[0], MAX_ROWS, "rows", path
    )
    cursor = database.execute("SELECT * FROM trajectory_data")
    names = [column[0] for column in cursor.description]
    check_count(len(names), MAX_COLUMNS, "columns", path)
    chunks = [pd.DataFrame(chunk, columns=names) for chunk in iter(lambda: cursor.fetchmany(_CHUNK), [])]
    return pd.concat(chunks, ignore_index=True) if chunks else pd.DataFrame(columns=names)


def write_jupedsim(recording: Recording, path: Path) -> None:
    extra = numbered_columns(recording, heights=False)
    columns = {"frame": extra.pop("frame"), "id": extra.pop("id")}
    columns |= {"pos_x": extra.pop("x"), "pos_y": extra.pop("y")}
    columns |= {name: extra.pop(name, np.zeros(len(recording))) for name in ("ori_x", "ori_y")}
    columns |= {f"{name}_2" if name.lower() in columns else name: values for name, values in extra.items()}
    kinds = {"b": "INTEGER", "i": "INTEGER", "u": "INTEGER", "f": "REAL"}
    declared = ", ".join(
        '"{}" {}'.format(name.replace('"', '""'), kinds.get(values.dtype.kind, "TEXT"))
        for name, values in columns.items()
    )
    area = wkt.area_text(recording, path)
    metadata = {"version": 2, "fps": recording.fps}
    metadata |= zip(("xmin", "ymin", "xmax", "ymax"), shapely.from_wkt(area).bounds, strict=True)
    if recording.area is None:
        metadata[wkt.PLACEHOLDER] = 1
    order = np.lexsort((recording.ids, recording.frames))
    with atomic_path(path) as temporary:
        try:
            with closing(sqlite3.connect(temporary)) as database, database:
                database.executescript(f"PRAGMA journal_mode = OFF; {_SCHEMA}")
                database.execute(f"CREATE TABLE trajectory_data ({declared})")
                for start in range(0, len(order), _CHUNK):
                    cells = (values[order[start : start + _CHUNK]].tolist() for values in columns.values())
                    marks = ", ".join("?" * len(columns))
                    database.executemany(
                        f"INSERT INTO trajectory_data VALUES ({marks})", zip(*cells, strict=True)
                    )
                database.execute("CREATE INDEX frame_id_idx ON trajectory_data (frame, id)")
                database.executemany(
                    "INSERT INTO metadata VALUES (?, ?)", [(k, str(v)) for k, v in metadata.items()]
                )
                database.execute("INSERT INTO geometry VALUES (1, ?)", [area])
                database.execute("INSERT INTO frame_data SELECT DISTINCT frame, 1 FROM trajectory_data")
        except sqlite3.OperationalError as error:  # how sqlite reports a full disk or a read-only folder
            raise OSError(str(error)) from error


WRITERS = dict.fromkeys(SQLITE_SUFFIXES, write_jupedsim)

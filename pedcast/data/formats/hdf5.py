"""The Jülich archive's HDF5: a compound dataset `trajectory` in metres, and the area as `wkt_geometry`."""

from __future__ import annotations

import io
import mmap
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pedcast.data.formats import wkt
from pedcast.data.formats.columns import numbered_columns
from pedcast.data.formats.raw import RawTracks
from pedcast.data.formats.table import Table, read_table, stated_rate
from pedcast.data.limits import MAX_COLUMNS, MAX_ROWS, check_count
from pedcast.data.recording import Recording
from pedcast.support.errors import InputError
from pedcast.support.outputs import atomic_path
from pedcast.support.text import MAX_FILE_BYTES

_HEAP_MARK = b"GCOL\x01\0\0\0"
_HEAP_ENTRY = struct.Struct("<H6xQ")  # number and size; the heap's own header has its size in the same place


def read_hdf5(path: Path) -> RawTracks:
    import h5py

    try:
        _check_heaps(path)
        with h5py.File(path, "r", locking=False) as file:
            # A link or outside storage would read from whatever other file the author chose.
            local = isinstance(file.get("trajectory", getlink=True), h5py.HardLink)
            data = file["trajectory"] if local else None
            is_table = isinstance(data, h5py.Dataset) and data.ndim == 1 and data.dtype.names
            if data is None or not is_table or data.external or data.is_virtual:
                raise InputError(
                    f"{path} has no table `trajectory` of its own. Use the archive's HDF5 layout, with the "
                    "fields id, frame, x and y."
                )
            check_count(len(data), MAX_ROWS, "rows", path)
            check_count(len(data.dtype.names), MAX_COLUMNS, "columns", path)
            check_count(len(data) * data.dtype.itemsize, MAX_FILE_BYTES, "unpacked bytes", path)
            if len(data) and not data.id.get_storage_size():
                raise InputError(f"{path}: its rows were never written. Export it again.")
            columns = _flat_columns(data[()])
            fps = _attribute(data.attrs, "fps")
            area = None if wkt.PLACEHOLDER in file.attrs else _attribute(file.attrs, "wkt_geometry")
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, struct.error) as error:
        raise InputError(f"{path} is damaged ({error}). Download or export it again.") from error
    raw = read_table(Table.of_columns(path, pd.DataFrame(columns)))
    area_texts = [] if area is None else [area]
    return replace(
        raw, fps=stated_rate(fps, path), unit=raw.unit or "m", area=wkt.read_area(area_texts, path)
    )


def _check_heaps(path: Path) -> None:
    """HDF5 keeps text in heaps. On an entry of no length it loops for ever, and not even Ctrl-C stops it."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = data.find(_HEAP_MARK)
        while start >= 0:
            at, end = start + _HEAP_ENTRY.size, start + _HEAP_ENTRY.unpack_from(data, start)[1]
            while at + _HEAP_ENTRY.size <= end:
                number, size = _HEAP_ENTRY.unpack_from(data, at)
                length = _HEAP_ENTRY.size + (size + 7) // 8 * 8 if number else size  # 0 is the free rest
                if not _HEAP_ENTRY.size <= length <= end - at:
                    raise ValueError("its stored text is out of order")
                at += length
            start = data.find(_HEAP_MARK, at)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _attribute(attributes: Any, name: str) -> str | None:
    values = np.ravel(attributes.get(name, []))
    return _text(values[0]) if len(values) else None


def _flat_columns(rows: np.ndarray) -> dict[str, Any]:
    """Native numbers or text. A field that holds a vector becomes one column per component."""
    columns: dict[str, Any] = {}
    for name in rows.dtype.names or ():
        for index in np.ndindex(rows[name].shape[1:]):
            values = rows[name][(slice(None), *index)]
            key = "_".join([name, *map(str, index)])
            if values.dtype.kind in "biuf":
                columns[key] = values.astype(float if values.dtype.kind == "f" else values.dtype.name)
            else:
                columns[key] = pd.Series([_text(value) for value in values], dtype=object)
            if len(columns) > MAX_COLUMNS:
                raise ValueError(f"more than {MAX_COLUMNS} columns")
    return columns


def write_hdf5(recording: Recording, path: Path) -> None:
    import h5py

    columns = numbered_columns(recording)
    kinds = {name: v.dtype if v.dtype.kind in "biuf" else h5py.string_dtype() for name, v in columns.items()}
    rows = np.empty(len(recording), list(kinds.items()))
    for name, values in columns.items():
        rows[name] = values
    buffer = io.BytesIO()  # HDF5 can crash when a disk fills up under it
    with h5py.File(buffer, "w") as file:
        file.create_dataset("trajectory", data=rows).attrs["fps"] = recording.fps
        file.attrs["wkt_geometry"] = wkt.area_text(recording, path)
        if recording.area is None:
            file.attrs[wkt.PLACEHOLDER] = True
    with atomic_path(path) as temporary:
        temporary.write_bytes(buffer.getbuffer())

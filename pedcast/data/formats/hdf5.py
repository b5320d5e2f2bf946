"""HDF5 of the Jülich archive and PeTrack: a table `trajectory` in metres, and the area as `wkt_geometry`.

PeTrack adds `personal_details`, with one row per person.
"""

from __future__ import annotations

import io
import mmap
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pedcast.data.formats import HDF5_SUFFIXES, layouts, wkt
from pedcast.data.formats.columns import numbered_columns
from pedcast.data.formats.raw import File, RawTracks
from pedcast.data.formats.table import Table, stated_rate
from pedcast.data.limits import MAX_COLUMNS, MAX_ROWS, check_count
from pedcast.data.recording import Recording
from pedcast.support.errors import InputError, warn
from pedcast.support.outputs import atomic_path
from pedcast.support.text import MAX_FILE_BYTES

_PERSONAL = "personal_details"
_OWN_ATTRIBUTES = ("fps", "wkt_geometry", wkt.PLACEHOLDER)  # written from the recording itself
_HEAP_MARK = b"GCOL\x01\0\0\0"
_HEAP_ENTRY = struct.Struct("<H6xQ")  # number and size; the heap's own header has its size in the same place


def read(file: File) -> RawTracks | None:
    if not file.start.startswith(b"\x89HDF"):
        return None
    import h5py

    path = file.path
    try:
        _check_heaps(path)
        with h5py.File(path, "r", locking=False) as root:
            tables = {name: _rows(root, name, path) for name in ("trajectory", _PERSONAL)}
            if (tracks := tables["trajectory"]) is None:
                raise InputError(
                    f"{path} has no table `trajectory` of its own. Use the archive's HDF5 layout, with the "
                    "fields id, frame, x and y."
                )
            details = tables[_PERSONAL]
            has_details = details is not None and "id" in details and details["id"].is_unique
            kept = ["/", "trajectory", *[_PERSONAL] * has_details]
            attributes = {name: _plain_attributes(root[name].attrs) for name in kept}
            others = [name for name in root if name not in kept]
            fps = _attribute(root["trajectory"].attrs, "fps")
            area = None if wkt.PLACEHOLDER in root.attrs else _attribute(root.attrs, "wkt_geometry")
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, struct.error) as error:
        raise InputError(f"{path} is damaged ({error}). Download or export it again.") from error
    if others:
        warn(f"{path}: left out {len(others)} further table(s): {', '.join(map(str, others)):.200}.")
    raw = layouts.read_tracks(Table.of_columns(path, tracks), file, "HDF5")
    personal = _per_row(details, raw, path) if details is not None and has_details else {}
    return replace(
        raw,
        fps=stated_rate(fps, path),
        unit=raw.unit or "m",
        up="z",
        area=wkt.read_area([] if area is None else [area], path),
        columns={**raw.columns, **personal},
        facts=replace(raw.facts, attributes=attributes, personal=tuple(personal)),
    )


def _rows(root: Any, name: str, path: Path) -> pd.DataFrame | None:
    """A table that lies in the file itself. A link would read from whatever other file the author chose."""
    import h5py

    data = root[name] if isinstance(root.get(name, getlink=True), h5py.HardLink) else None
    is_table = isinstance(data, h5py.Dataset) and data.ndim == 1 and data.dtype.names
    if data is None or not is_table or data.external or data.is_virtual:
        return None
    check_count(len(data), MAX_ROWS, "rows", path)
    check_count(len(data.dtype.names), MAX_COLUMNS, "columns", path)
    check_count(len(data) * data.dtype.itemsize, MAX_FILE_BYTES, "unpacked bytes", path)
    if len(data) and not data.id.get_storage_size():
        raise InputError(f"{path}: its rows were never written. Export it again.")
    return pd.DataFrame(_flat_columns(data[()]))


def _per_row(details: pd.DataFrame, raw: RawTracks, path: Path) -> dict[str, Any]:
    """Each person's details as columns of their rows, so that every format keeps them."""
    if absent := np.count_nonzero(~details["id"].isin(raw.ids)):
        warn(f"{path}: left out the {_PERSONAL} of {absent:,} person(s) who have no track.")
    taken = {"frame", "x", "y", *raw.columns}
    return {
        f"person_{name}" if name in taken else str(name): (
            values.to_numpy() if values.dtype.kind in "biuf" else values.fillna("").to_numpy(object)
        )
        for name, values in details.set_index("id").reindex(raw.ids).items()
    }


def _plain_attributes(attributes: Any) -> dict[str, Any]:
    """Numbers and text. A reference would point at nothing in another file."""
    values = {name: attributes[name] for name in attributes if name not in _OWN_ATTRIBUTES}
    return {
        name: value if np.asarray(value).dtype.kind in "biufS" else np.vectorize(_text, [object])(value)[()]
        for name, value in values.items()
    }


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


def _compound(columns: dict[str, Any]) -> np.ndarray:
    import h5py

    kinds = {name: v.dtype if v.dtype.kind in "biuf" else h5py.string_dtype() for name, v in columns.items()}
    rows = np.empty(len(columns["id"]), list(kinds.items()))
    for name, values in columns.items():
        rows[name] = values
    return rows


def write_hdf5(recording: Recording, path: Path) -> None:
    import h5py

    columns, firsts = numbered_columns(recording), recording.offsets[:-1]
    personal = {name: columns.pop(name)[firsts] for name in recording.facts.personal if name in columns}
    buffer = io.BytesIO()  # HDF5 can crash when a disk fills up under it
    with h5py.File(buffer, "w") as file:
        file.create_dataset("trajectory", data=_compound(columns)).attrs["fps"] = recording.fps
        if personal:
            file.create_dataset(_PERSONAL, data=_compound({"id": recording.people, **personal}))
        for owner, attributes in recording.facts.attributes.items():
            if owner in file:
                file[owner].attrs.update(attributes)
        file.attrs["wkt_geometry"] = wkt.area_text(recording, path)
        if recording.area is None:
            file.attrs[wkt.PLACEHOLDER] = True
    with atomic_path(path) as temporary:
        temporary.write_bytes(buffer.getbuffer())


WRITERS = dict.fromkeys(HDF5_SUFFIXES, write_hdf5)

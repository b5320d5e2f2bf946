"""The drone recordings inD, rounD and uniD: `NN_tracks.csv`, with rate and classes in files beside it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pedcast.data import zips
from pedcast.data.formats import cells, delimited, layouts
from pedcast.data.formats.raw import File, RawTracks
from pedcast.data.formats.table import stated_rate
from pedcast.support.errors import InputError, warn

_FPS = 25.0
_LONGEST_PERSON = 2.0  # m of a box; inD gives those of pedestrians and cyclists as 0


def read(file: File) -> RawTracks | None:
    if "trackId" not in file.head or "xCenter" not in file.head:
        return None
    table = delimited.parse(file.path)
    column = {name: index for index, name in enumerate(table.names)}
    if "trackId" in column and (meta := _beside(file, "tracksMeta", "trackId", "class")) is not None:
        walkers = cells.to_numbers(meta["trackId"])[meta["class"].str.lower() == "pedestrian"]
        table = table.keeping(np.isin(table.numbers(column["trackId"]), walkers), "vehicles and cyclists")
    elif "length" in column:
        warn(f"{file.path} has no tracksMeta.csv beside it, so any cyclists are read as pedestrians.")
        table = table.keeping(table.numbers(column["length"]) <= _LONGEST_PERSON, "vehicles")
    raw = replace(layouts.read_tracks(table, file, "inD"), usual_fps=_FPS, usual_unit="m")
    meta = _beside(file, "recordingMeta", "frameRate")
    return raw if meta is None else replace(raw, fps=stated_rate(str(meta["frameRate"].iloc[0]), file.path))


def _beside(file: File, kind: str, *names: str) -> pd.DataFrame | None:
    """These columns of the recording's other file of this kind, if it is there and readable."""
    path = zips.original(file.path)
    other = path.with_name(path.name.replace("tracks", kind))
    for candidate in (other, zips.without_packing(other)) if other != path else ():
        try:
            with zips.on_disk(candidate) as copy:
                meta = pd.read_csv(copy, usecols=list(names), dtype=str, compression=None)
        except (InputError, ValueError):
            continue
        return meta if len(meta) else None
    return None

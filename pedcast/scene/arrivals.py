"""The source key `people`: a table of arrivals, fitted to the scene's floor and exits."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from reprlib import repr as brief
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
import shapely
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo
from shapely.geometry.base import BaseGeometry

from pedcast.data.recording import Recording
from pedcast.geometry.plan import ON_OUTLINE
from pedcast.geometry.sliding import MARGIN
from pedcast.scene.fields import Section
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.support.errors import InputError, warn

if TYPE_CHECKING:
    from pedcast.data.arrivals import ArrivalTable


class _File(Section):
    file: Any
    unit: Literal["m", "cm", "mm"] | None = None
    fps: float | None = Field(default=None, gt=0)


def _table(value: Any, info: ValidationInfo) -> ArrivalTable:
    import pandas as pd  # slow to import, and only these scenes need it

    from pedcast.data.arrivals import read_arrivals

    named = _File.model_validate(value if isinstance(value, Mapping) else {"file": value})
    people = named.file
    if isinstance(people, str | Path):
        people = (info.context or {}).get("folder", Path()) / Path(
            str(people).strip().replace("\\", "/")
        ).expanduser()
    elif not isinstance(people, pd.DataFrame | Recording):
        raise InputError(
            f"Got {brief(people)}. Name a file with the columns time, x and y, or give a 'count'."
        )
    return read_arrivals(people, fps=named.fps, unit=named.unit)


Arrivals = Annotated[
    Any, PlainValidator(_table), PlainSerializer(lambda table: table.name, when_used="unless-none")
]


def entry_rows(table: ArrivalTable, positions: Floats, floor: BaseGeometry) -> Ints:
    """Each person's first row on `floor`. Tracks may begin outside it, but a listed spot may not."""
    shapely.prepare(floor)
    on_floor = shapely.intersects_xy(floor, *positions.T)
    on_floor[~on_floor] = shapely.dwithin(floor, shapely.points(positions[~on_floor]), ON_OUTLINE)
    firsts = np.unique(table.ids, return_index=True)[1]
    rows = np.flatnonzero(on_floor)
    rows = rows[np.unique(table.ids[rows], return_index=True)[1]]
    if outside := np.count_nonzero(~on_floor[firsts]):
        if table.places is not None or not len(rows):
            row = firsts[~on_floor[firsts]][0]
            table.refuse(
                row,
                "the spot ({:g}, {:g}) is not on the floor".format(*table.positions[row])
                + (f", nor are {outside - 1:,} more" if outside > 1 else "")
                + ". Move it, or name the table's unit, as in people: {file: …, unit: cm}.",
            )
        warn(
            f"{table.name}: {outside:,} track(s) begin off the floor. They enter where they first step onto "
            f"it; {len(firsts) - len(rows):,} never do, and are left out."
        )
    return rows


def off_the_walls(spots: Floats, floor: BaseGeometry) -> Floats:
    """A spot on the outline, as across a door, moves in by the few centimetres that walkers keep."""
    room, spots = floor.buffer(-1.1 * MARGIN), spots.copy()
    shapely.prepare(room)
    close = ~shapely.intersects_xy(room, *spots.T)
    spots[close] = shapely.get_coordinates(shapely.shortest_line(room, shapely.points(spots[close])))[::2]
    return spots


def indices(table: ArrivalTable, cells: Array, names: Sequence[str], kind: str) -> Ints:
    """The index in `names` of each cell, or -1 for an empty one. Case counts only where it has to."""
    names = [unicodedata.normalize("NFC", name) for name in names]
    known = {name.casefold(): k for k, name in enumerate(names)} | {name: k for k, name in enumerate(names)}
    found = np.array([known.get(cell, known.get(cell.casefold(), -1)) for cell in cells.tolist()], np.int64)
    if (strange := (found < 0) & (cells != "")).any():
        row = int(strange.argmax())
        table.refuse(row, f"there is no {kind} '{cells[row]:.40}'. Choose from: {', '.join(names)}.")
    return found

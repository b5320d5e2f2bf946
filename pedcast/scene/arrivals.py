"""The source key `people`: a table of arrivals, fitted to the scene's floor and exits."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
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
from pedcast.scene.fields import Section, allowed, read_by_hand
from pedcast.support.arrays import Array, Bools, Floats, Ints
from pedcast.support.errors import InputError, warn

if TYPE_CHECKING:
    from pedcast.data.arrivals import ArrivalTable
    from pedcast.scene.layout import Layout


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
        folder = (info.context or {}).get("folder", Path())
        people = allowed(folder / Path(str(people).strip().replace("\\", "/")).expanduser())
    elif not isinstance(people, pd.DataFrame | Recording):
        raise InputError(
            f"Got {brief(people)}. Name a file with the columns time, x and y, or give a 'count'."
        )
    table = read_arrivals(people, fps=named.fps, unit=named.unit)
    if table.has_unit or (shapes := (info.context or {}).get("shapes")) is None:
        return table
    return replace(table, positions=shapes.coordinates.to_metres(table.positions))  # like any typed point


Arrivals = Annotated[
    Any,
    PlainValidator(_table),
    PlainSerializer(lambda table: table.name, when_used="unless-none"),
    read_by_hand("arrivals"),
]


def entry_spots(table: ArrivalTable, floor: str | None, layout: Layout) -> tuple[Ints, Floats]:
    """The row by which each person enters, and its spot in the plane. `floor` is for rows that name none."""
    surfaces = layout.world.surfaces
    names, cells = [surface.name for surface in surfaces], table.floors
    if (
        table.places is None
        and set(cells) <= {str(index) for index in range(len(names))}
        and set(cells) - set(names)
    ):
        names = [str(index) for index in range(len(names))]  # as in the tracks that pedcast writes
    homes = indices(table, cells, names, "floor")
    if (homes < 0).any():
        homes[homes < 0] = surfaces.index(layout.floor(floor))
    spots, on_floor = layout.world.to_plane(table.positions, homes), np.zeros(len(homes), bool)
    for index in np.unique(homes).tolist():
        area, own = surfaces[index].area, homes == index
        on_floor[own] = shapely.intersects_xy(area, *spots[own].T)
        own &= ~on_floor
        on_floor[own] = shapely.dwithin(area, shapely.points(spots[own]), ON_OUTLINE)
    rows = _first_rows(table, on_floor)
    return rows, _off_the_walls(spots[rows], layout.plan.area)


def _first_rows(table: ArrivalTable, on_floor: Bools) -> Ints:
    """Each person's first row on the floor. Tracks may begin outside it, but a listed spot may not."""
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


def _off_the_walls(spots: Floats, floor: BaseGeometry) -> Floats:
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

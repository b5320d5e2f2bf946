"""plan.json: a result's floors and density map, so that it can be compared and filmed without its scene."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from pedcast.analysis.density import CELL
from pedcast.analysis.measurements import Measurements
from pedcast.data.recording import Recording
from pedcast.geometry.plan import Plan
from pedcast.report.plots import Floor
from pedcast.scene.marks import Mark
from pedcast.support.arrays import Floats, Ints
from pedcast.support.errors import InputError
from pedcast.support.versions import check_version

FORMAT_VERSION = 1
_AT_A_TIME = 10_000  # cells


class DensityMap(NamedTuple):
    """The places of a floor where somebody went, on a grid that all drawings share."""

    cells: Ints  # (n, 2): the lower left corner of each, in steps of `CELL` from the drawing's origin
    values: Floats  # (n,), persons/m²

    @classmethod
    def weighted_sum(cls, maps: Sequence[DensityMap], weights: Sequence[float]) -> DensityMap:
        cells, which = np.unique(np.concatenate([each.cells for each in maps]), axis=0, return_inverse=True)
        values = np.concatenate([each.values * weight for each, weight in zip(maps, weights, strict=True)])
        return cls(cells, np.bincount(which.ravel(), values, len(cells)).astype(float))


def highest_densities(measurements: Measurements, floors: Sequence[Floor]) -> list[DensityMap]:
    """For each floor, the highest density that each place on it and its stairs down reached."""
    meter, maps = measurements.density, []
    for floor in floors:
        cells, values = [], []
        for surface in (measurements.world.surfaces[index] for index in floor.surfaces):
            window = meter.window(surface.area)
            columns, rows = np.nonzero(meter.highest[window].T)
            steps = np.column_stack([columns + window[1].start, rows + window[0].start])
            cells.append(steps + np.rint((meter.extent[::2] - surface.shift) / CELL).astype(int))
            values.append(meter.highest[window][rows, columns].astype(float))
        every = DensityMap(np.concatenate(cells), np.concatenate(values))
        if len(cells) > 1:  # where a stair meets its floor, the higher counts
            order = np.argsort(-every.values)
            once, first = np.unique(every.cells[order], axis=0, return_index=True)
            every = DensityMap(once, every.values[order][first])
        maps.append(every)
    return maps


def write_plan(path: Path, floors: Sequence[Floor], maps: Sequence[DensityMap]) -> None:
    """The maps are written piece by piece, as lists of millions of cells would take gigabytes."""
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{{"format_version":{FORMAT_VERSION},"cell":{CELL},"floors":[')
        for index, (floor, density) in enumerate(zip(floors, maps, strict=True)):
            described = {
                "name": floor.name,
                "surfaces": list(floor.surfaces),
                "area": floor.plan.area.wkt,
                "walls": floor.plan.walls.tolist(),
                "exits": dict(zip(floor.plan.exit_names, floor.plan.exits.tolist(), strict=True)),
                "marks": [[mark.name, mark.geometry.wkt, mark.colour] for mark in floor.marks],
            }
            file.write("," * bool(index) + json.dumps(described, separators=(",", ":")).removesuffix("}"))
            file.writelines(_listed("cells", "[%d,%d]", density.cells))
            file.writelines(_listed("highest_density", "%de-2", np.rint(100 * density.values).astype(int)))
            file.write("}")
        file.write("]}")


def _listed(key: str, pattern: str, rows: Ints) -> Iterator[str]:
    yield f',"{key}":['
    for start in range(0, len(rows), _AT_A_TIME):
        piece = rows[start : start + _AT_A_TIME]
        yield "," * bool(start) + ",".join([pattern] * len(piece)) % tuple(piece.ravel().tolist())
    yield "]"


def read_plan(path: Path) -> tuple[list[Floor], list[DensityMap]]:
    try:
        content = json.loads(path.read_bytes())
        check_version(path, content["format_version"], FORMAT_VERSION)
        floors, maps = zip(*map(_read_floor, content["floors"]), strict=True)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Remove it, or simulate again.") from error
    return list(floors), list(maps)


def _read_floor(floor: Any) -> tuple[Floor, DensityMap]:
    walls, exits = (
        np.array(rows, float).reshape(-1, 4) for rows in (floor["walls"], [*floor["exits"].values()])
    )
    plan = Plan(shapely.from_wkt(floor["area"]), tuple(floor["exits"]), exits, walls, np.full(len(walls), -1))
    marks = [Mark(str(name), shapely.from_wkt(shape), colour) for name, shape, colour in floor["marks"]]
    values = np.array(floor["highest_density"], float)
    density = DensityMap(np.array(floor["cells"], np.int64).reshape(len(values), 2), values)
    return Floor(str(floor["name"]), plan, marks, [int(index) for index in floor["surfaces"]]), density


def open_floor(tracks: Recording) -> Floor:
    """For tracks without a plan: their own area if they know it, or else ground with no walls."""
    if tracks.area is not None:
        return Floor("", Plan.walled(tracks.area), [], [])
    corners = tracks.positions if len(tracks) else np.zeros((1, 2))
    area, nothing = shapely.box(*corners.min(axis=0) - 1, *corners.max(axis=0) + 1), np.empty((0, 4))
    return Floor("", Plan(area, (), nothing, nothing, np.empty(0, np.int64)), [], [])

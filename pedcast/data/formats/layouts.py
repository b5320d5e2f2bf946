"""Which column of a table is which: as the user says, by their names, or by a known data set's layout."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pedcast.data.formats import cells, header
from pedcast.data.formats.raw import File, RawTracks
from pedcast.data.formats.table import Table, read_table, rename_columns, with_units_row
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError, warn

_TOOLS = {"crowd:it": {"pedID", "time", "posX", "posY"}, "Pathfinder": {"t", "id", "name", "active"}}
_SAMPLE = 200_000  # rows that the layout is judged by
_ETH_INTERVAL = 0.4  # s from row to row in ETH, UCY and TrajNet, which is every 6th, 10th or 12th frame
_CLEARLY = 0.7  # of roughness, by which one order of columns must beat the other


def read_tracks(table: Table, file: File, kind: str) -> RawTracks:
    """The tracks of any table. `kind` names its format, unless its columns give away a better name."""
    columns = file.options.columns
    if not table.has_header and columns is None:
        return _read_unnamed(table)
    tool = next((tool for tool, names in _TOOLS.items() if names <= set(table.names)), None)
    table = with_units_row(table)
    if columns is not None:
        names = rename_columns(table.names, columns, table.path, has_header=table.has_header)
        table = replace(table, names=names)
    guesses = header.guess_roles(table.names)
    names = rename_columns(table.names, {r: k + 1 for r, k in guesses.items()}, table.path, has_header=True)
    raw = read_table(table if header.missing_roles(names) else replace(table, names=names))
    if guesses:
        said = ", ".join(f"'{table.names[index]}' as {role}" for role, index in guesses.items())
        warn(f"{table.path}: read the column {said}. --columns overrides that.")
    source = "--columns" if columns is not None else "header"
    raw = raw.noting(format=tool or kind, columns=f"{raw.facts.reading['columns']} (from {source})")
    return replace(raw, usual_unit="m", up="z") if tool else raw


@np.errstate(all="ignore")  # cells that are no numbers are refused later, by their line
def _read_unnamed(table: Table) -> RawTracks:
    """Tell the layout from the values. Any but the archive's own gets a warning."""
    sample, width = table.body.iloc[:_SAMPLE], len(table.names)
    values = [cells.to_numbers(sample.iloc[:, index]) for index in range(min(width, 10))]
    clocks = [_is_time(numbers, str(sample.iloc[0, index])) for index, numbers in enumerate(values[:2])]
    if width == 10 and np.isnan(values[9]).all() and (values[3:5] >= np.array(values[1:3])).all():
        return _stanford_drone(table)
    if all(clocks):
        raise InputError(
            f"{table.path} has no header, and neither of its first two columns can be an id. Give the order, "
            "as in --columns x,y,frame,id."
        )
    is_obsmat = width == 8 and not (values[3].any() or values[6].any()) and values[4].any()
    margin = np.inf if clocks[0] else -np.inf
    if not any(clocks):
        places = np.column_stack([values[2], values[4 if is_obsmat else 3]])
        margin = _roughness(values[0], values[1], places) - _roughness(values[1], values[0], places)
    clock = "time" if any(clocks) else "frame"
    if not margin > _CLEARLY / 2:
        raw = _named(table, f"id {clock} x y z", "text", notice=margin > -_CLEARLY or clocks[1])
    elif width == 8 and clocks[0] and values[0][0] > 1e9 and np.abs(values[6:]).max() < 7:
        raw = _named(table, "time/s id x y z speed_mm_s motion_angle facing_angle", "ATC")
        times = np.asarray(raw.times)
        start = np.floor(times.min())
        raw = replace(raw, times=(times - start).round(6), usual_unit="mm")
        return raw.noting(time=f"s from Unix time {start:.0f}")
    elif width >= 7 and clock == "frame" and np.median(values[5]) > np.median(values[4]) >= 4:
        return _mot(table)
    elif is_obsmat:
        raw = _named(table, f"{clock} id x z y v_x v_z v_y", "ETH/UCY obsmat")
    else:
        if sample.iloc[:, 2].dtype.kind not in "if":
            table = table.keeping((table.body.iloc[:, 2] != "?").to_numpy(), "positions withheld as '?'")
        raw = _named(table, f"{clock} id x y z", "TrajNet" if (width, clock) == (4, "frame") else "text")
    if margin > _CLEARLY / 2 and (stride := raw.stride()) in (6, 10, 12):
        return replace(raw, usual_fps=stride / _ETH_INTERVAL, usual_unit="m")
    return raw


def _named(table: Table, order: str, kind: str, *, notice: bool = True) -> RawTracks:
    names = (order.split() + [""] * len(table.names))[: len(table.names)]
    if notice:
        warn(
            f"{table.path} has no header. Read its columns as {','.join(filter(None, names))}"
            f"{'' if kind == 'text' else f' ({kind})'}; --columns overrides that."
        )
    raw = replace(read_table(replace(table, names=names)), up="z")  # a fifth column may be anything
    return raw.noting(format=kind, columns=f"{raw.facts.reading['columns']} (inferred)")


def _is_time(numbers: Floats, first_cell: str) -> bool:
    """Ids and frames are whole. A few cells that are not are faults, which are named later."""
    return bool(np.mean(numbers % 1 > 0) > 0.2) or (first_cell[:1].isdigit() and first_cell.count(":") > 1)


def _roughness(ids: Floats, frames: Floats, places: Floats) -> float:
    """How unlike tracks the rows are with these ids and frames: long steps, few of them, uneven frames."""
    if np.isnan(frames).mean() > 0.5:  # text, which only an id can be
        return 99.0
    order = np.lexsort((frames, ids))
    moves = np.hypot(*np.diff(places[order], axis=0).T)
    same = (np.diff(ids[order]) == 0) & ((np.diff(frames[order]) != 0) | (moves != 0))  # no repeated row
    lengths = moves[same]
    if not np.isfinite(lengths).any():
        return 50.0
    strides, counts = np.unique(np.diff(frames[order])[same], return_counts=True)
    even = counts[strides > 0].max(initial=0) / counts.sum()
    thinned = even > 0.9 and strides[counts.argmax()] > 1  # ids seldom go up in fixed steps of more than 1
    step = np.nanmedian(lengths) + 1e-9
    return float(np.log(step) - np.log(len(ids) / (len(ids) - same.sum())) / 4 - 2 * even - thinned)


def _mot(table: Table) -> RawTracks:
    """Boxes round people who are seen from the side. They stand at the middle of the lower edge."""
    if len(table.names) == 9:  # the ground truth: a flag for use, and a class
        walks = (table.numbers(6) != 0) & np.isin(table.numbers(7), (-1, 1, 7))
        table = table.keeping(walks, "boxes that are marked to be ignored, or are no pedestrians")
    raw = _named(table, "frame id x y box_width box_height confidence", "MOT")
    feet = np.column_stack([table.numbers(4) / 2, table.numbers(5)])
    return replace(raw, positions=raw.positions + feet, unit="px")


def _stanford_drone(table: Table) -> RawTracks:
    """Boxes round people who are seen from above."""
    walks = (table.body.iloc[:, 9] == "Pedestrian").to_numpy() & (table.numbers(6) == 0)
    table = table.keeping(walks, "cyclists, vehicles and people out of view")
    raw = _named(table, "id x y box_right box_bottom frame lost occluded generated class", "Stanford Drone")
    corners = np.column_stack([table.numbers(3), table.numbers(4)])
    return replace(raw, positions=(raw.positions + corners) / 2, unit="px", usual_fps=30.0)

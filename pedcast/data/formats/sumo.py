"""SUMO's floating car data (FCD), as XML or as CSV. Only its persons are read."""

from __future__ import annotations

from dataclasses import replace
from xml.parsers import expat

import pandas as pd

from pedcast.data.formats import delimited, layouts
from pedcast.data.formats.raw import File, RawTracks
from pedcast.data.formats.table import Table
from pedcast.data.limits import MAX_ROWS, check_count
from pedcast.support.errors import InputError, warn

_KEPT = ("id", "x", "y", "z", "angle", "speed", "edge")


def read(file: File) -> RawTracks | None:
    if "<fcd-export" in file.head:
        table = _from_xml(file)
    elif "timestep_time" in file.head and "person_id" in file.head:
        table = delimited.parse(file.path)
        if "person_id" in table.names:
            persons = table.body.iloc[:, list(table.names).index("person_id")].notna().to_numpy()
            table = table.keeping(persons, "vehicles and empty time steps")
    else:
        return None
    return replace(layouts.read_tracks(table, file, "SUMO"), usual_unit="m", time_unit="s", up="z")


def _from_xml(file: File) -> Table:
    parser, rows, lines, time, others = expat.ParserCreate(), [], [], None, 0

    def element(name: str, values: dict[str, str]) -> None:
        nonlocal time, others
        if name == "timestep":
            time = values.get("time")
        elif name == "person":
            rows.append((time, *map(values.get, _KEPT)))
            lines.append(parser.CurrentLineNumber)
            check_count(len(rows), MAX_ROWS, "rows", file.path)
        else:
            others += "x" in values

    def refuse_entities(*_: object) -> None:
        raise expat.ExpatError("it declares entities, which SUMO never does")

    parser.StartElementHandler, parser.EntityDeclHandler = element, refuse_entities
    try:
        with file.path.open("rb") as opened:
            parser.ParseFile(opened)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{file.path} is damaged ({error}). Let SUMO write it again.") from error
    if others:
        warn(f"{file.path}: left out {others:,} row(s) of vehicles and containers.")
    body = pd.DataFrame(rows, lines, ["time", *_KEPT], dtype=object).dropna(axis=1, how="all")
    return Table(file.path, list(body), body)

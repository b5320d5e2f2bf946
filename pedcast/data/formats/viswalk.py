"""Viswalk's pedestrian record, `.pp`: semicolons, comments after `*`, and names after `$PEDESTRIAN:`."""

from __future__ import annotations

import re
from dataclasses import replace

from pedcast.data.formats import delimited, layouts
from pedcast.data.formats.raw import File, RawTracks
from pedcast.data.formats.table import Table
from pedcast.support.errors import InputError
from pedcast.support.text import read_text

_NAMES = re.compile(r'^"?\$PEDESTRIAN\w*:(.*)\n?', re.MULTILINE | re.IGNORECASE)


def read(file: File) -> RawTracks | None:
    if not (file.head.startswith("$VISION") or _NAMES.search(file.head)):
        return None
    text = re.sub(r"^\*.*", "", read_text(file.path), flags=re.MULTILINE)
    if not (found := _NAMES.search(text)):
        raise InputError(f"{file.path} has no line $PEDESTRIAN:. Name Viswalk's pedestrian record (.pp).")
    separator = max(";,\t", key=found[1].count)
    names = [name.strip(' "') for name in found[1].split(separator)]
    first_line = text.count("\n", 0, found.end()) + 1
    body = delimited.read_body(text[found.end() :], separator, names, len(names), first_line, file.path)
    keys = [name.upper() for name in names]
    if "COORDCENT" in keys and "COORDCENTX" not in keys:  # x, y and z in one cell
        parts = body[keys.index("COORDCENT")].astype(str).str.split(n=2, expand=True)
        body[keys.index("COORDCENT")], body[len(names)] = parts.get(0), parts.get(1)
        names = [*("x" if key == "COORDCENT" else name for key, name in zip(keys, names, strict=True)), "y"]
    names = [{"NO": "id", "SIMSEC": "time (s)"}.get(name.upper(), name) for name in names]
    return replace(
        layouts.read_tracks(Table(file.path, names, body), file, "Viswalk"), usual_unit="m", up="z"
    )

"""UCY's `.vsp`: for each person a count, and then that many corners of their path as `x y frame gaze`."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice

import pandas as pd

from pedcast.data.formats.raw import File, RawTracks
from pedcast.data.formats.table import Table, read_table
from pedcast.support.errors import InputError, warn
from pedcast.support.text import read_text

_FPS = 25.0


def read(file: File) -> RawTracks | None:
    if not re.match(r"\s*\d+ +- +the number of splines", file.head, re.IGNORECASE):
        return None
    numbered = enumerate(read_text(file.path).split("\n"), 1)
    lines = ((number, line.split()) for number, line in numbered if line.strip())
    rows = {}
    try:
        for person in range(1, int(next(lines)[1][0]) + 1):
            count = int(next(lines)[1][0])
            corners = {number: (person, *words[:3]) for number, words in islice(lines, count)}
            if len(corners) < count:
                raise StopIteration
            rows.update(corners)
    except (StopIteration, ValueError) as error:
        raise InputError(f"{file.path} holds other splines than it counts. Download it again.") from error
    if rest := sum(1 for _ in lines):
        warn(f"{file.path}: left out {rest:,} line(s) after the splines, such as obstacles.")
    body = pd.DataFrame(list(rows.values()), list(rows), dtype=object).reindex(columns=range(4))
    raw = read_table(Table(file.path, ["id", "x", "y", "frame"], body))
    return replace(raw, unit="px", usual_fps=_FPS, continuous=True).noting(format="UCY splines")

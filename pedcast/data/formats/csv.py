"""Writing CSV and TSV. They are read like any delimited text."""

from __future__ import annotations

import csv
from functools import partial
from pathlib import Path

import pandas as pd

from pedcast.data.formats.cells import guard_formula
from pedcast.data.formats.columns import sheet_columns
from pedcast.data.recording import Recording
from pedcast.support.outputs import atomic_path


def write_csv(recording: Recording, path: Path, *, separator: str = ",") -> None:
    table = pd.DataFrame(
        {
            guard_formula(name): values if values.dtype.kind in "biuf" else [guard_formula(v) for v in values]
            for name, values in sheet_columns(recording).items()
        }
    )
    quoting = csv.QUOTE_NONNUMERIC if recording.labels else csv.QUOTE_MINIMAL  # `#7` would be a comment
    with atomic_path(path) as temporary:
        table.to_csv(
            temporary, sep=separator, index=False, quoting=quoting, lineterminator="\n", compression=None
        )


WRITERS = {".csv": write_csv, ".tsv": partial(write_csv, separator="\t")}

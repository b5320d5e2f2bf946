"""The folder that a result is saved in."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pedcast.support.outputs import staged

TRACKS, SUMMARY, REPORT = "trajectories.txt", "summary.json", "report.html"
PLAN = "plan.json"
PLAN_TRACKS = "trajectories_on_plan.csv"  # only if the plan is not in metres


@contextmanager
def result_folder(folder: Path, *, report: bool) -> Iterator[Path]:
    """Yield a scratch folder, whose files replace the result in `folder` if the block succeeds.

    A report or a table of the earlier result is removed unless it is replaced, as it would mislead.
    """
    earlier = _tables_in(folder) | {PLAN, PLAN_TRACKS} | (set() if report else {REPORT})
    with staged(folder) as scratch:
        yield scratch
        earlier -= {path.name for path in scratch.iterdir()}
    for name in earlier:
        (folder / name).unlink(missing_ok=True)


def _tables_in(folder: Path) -> set[str]:
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        names = json.loads((folder / SUMMARY).read_bytes())["tables"]
        return {name for name in names if re.fullmatch(r"\w+\.csv", name)}
    return set()

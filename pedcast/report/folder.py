"""The folder that a result is saved in."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pedcast.support.outputs import staged

TRACKS, SUMMARY, REPORT = "trajectories.txt", "summary.json", "report.html"


@contextmanager
def result_folder(folder: Path, *, report: bool) -> Iterator[Path]:
    """Yield a scratch folder, whose files replace the result in `folder` if the block succeeds."""
    with staged(folder) as scratch:
        yield scratch
    if not report:
        (folder / REPORT).unlink(missing_ok=True)  # it would speak of an earlier run

"""What `simulate` returns, and the folder that it is saved in."""

from __future__ import annotations

import shutil
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pedcast.data.formats.text import write_text_tracks
from pedcast.data.recording import Recording
from pedcast.report.folder import REPORT, SUMMARY, TRACKS, result_folder
from pedcast.report.simulation_figures import Run
from pedcast.report.simulation_report import simulation_page
from pedcast.report.wording import terminal_text
from pedcast.support.errors import InputError
from pedcast.support.outputs import claim_output, write_json


def write_answers(folder: Path, summary: dict[str, Any], run: Run, *, report: bool) -> None:
    if report:
        simulation_page(summary, run).write(folder / REPORT)
    write_json(folder / SUMMARY, summary)


class Result:
    """`summary` is the content of summary.json. `print(result)` gives the answers in words."""

    def __init__(self, summary: dict[str, Any], run: Run, tracks: Recording | Path) -> None:
        self.summary = summary
        self._run = run
        self._tracks = tracks
        self._stamp = _stamp(tracks) if isinstance(tracks, Path) else None

    @cached_property
    def tracks(self) -> Recording:
        """Everyone's path. Tracks that were streamed to a folder are read from there on first use."""
        if isinstance(self._tracks, Recording):
            return self._tracks
        from pedcast.data.loading import load

        return replace(load(self._file()), area=self._run.scene.plan.area)

    def save(self, folder: str | Path, *, report: bool = True, overwrite: bool = False) -> Path:
        """Write trajectories.txt, summary.json and, with `report`, report.html: all of them, or none."""
        folder = claim_output(folder, marker=SUMMARY, overwrite=overwrite)
        with result_folder(folder, report=report) as scratch:
            if isinstance(self._tracks, Path):
                shutil.copy2(self._file(), scratch / TRACKS)
            else:
                write_text_tracks(self._tracks, scratch / TRACKS)
            write_answers(scratch, self.summary, self._run, report=report)
        return folder

    def _file(self) -> Path:
        path = self._tracks
        if not (isinstance(path, Path) and path.is_file() and _stamp(path) == self._stamp):
            raise InputError(f"{path} was replaced or removed after this run. Simulate again.")
        return path

    def __str__(self) -> str:
        return terminal_text(self.summary)

    def __repr__(self) -> str:
        people, name = self.summary["people"], self.summary["settings"]["scene"]
        return f"<Result of '{name}': {people['left']:,} of {people['total']:,} people left>"


def _stamp(path: Path) -> tuple[int, int]:
    return path.stat().st_size, path.stat().st_mtime_ns

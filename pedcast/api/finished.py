"""A finished simulation, whether it is still in memory or was saved by any release."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pedcast.analysis.comparison import compare_runs
from pedcast.analysis.summary import Summary
from pedcast.api.simulation import FORMAT_VERSION, Result
from pedcast.data.loading import load
from pedcast.data.recording import Recording
from pedcast.report.folder import PLAN, SUMMARY, TRACKS
from pedcast.report.plan_file import DensityMap, highest_densities, open_floor, read_plan
from pedcast.report.plots import Floor, floors_of
from pedcast.support.errors import InputError
from pedcast.support.text import read_text
from pedcast.support.versions import check_version

_SETTINGS = ("scene", "model", "seed", "duration", "pedcast")


class Finished(NamedTuple):
    settings: Summary
    runs: Mapping[int, Summary]  # by seed
    warnings: Sequence[str]
    source: Result | Path | None = None

    @property
    def name(self) -> str:
        return self.source.resolve().name if isinstance(self.source, Path) else self.settings["scene"]

    def pictures(self) -> tuple[Recording, list[Floor], list[DensityMap]]:
        """The first run's tracks, floors and density maps. Without plan.json there are no walls or maps."""
        if isinstance(self.source, Result):
            floors = floors_of(self.source._run.scene)
            return self.source.tracks, floors, highest_densities(self.source._run.measurements, floors)
        assert self.source is not None
        tracks = load(self.source / TRACKS)
        if (self.source / PLAN).exists():
            return tracks, *read_plan(self.source / PLAN)
        return tracks, [open_floor(tracks)], []


def is_finished(given: Any) -> bool:
    """A folder stands for a result only if it holds one, so that it cannot hide a ready scene's name."""
    if not isinstance(given, str | Path):
        return isinstance(given, Result)
    path = Path(given)
    return path.name == SUMMARY or (path.is_dir() and (len(path.parts) > 1 or (path / SUMMARY).exists()))


def open_finished(given: Result | str | Path) -> Finished:
    if isinstance(given, Result):
        return _of(given.summary, given)
    folder = Path(given).parent if Path(given).name == SUMMARY else Path(given)
    remedy = "Give a folder that `pedcast simulate` wrote."
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder} holds no result: it has no {SUMMARY}. {remedy}")
    try:
        summary = json.loads(read_text(folder / SUMMARY))
        check_version(folder / SUMMARY, summary["format_version"], FORMAT_VERSION)
        compare_runs([(found := _of(summary, folder)).runs])
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{folder / SUMMARY} is not that of a simulation ({error!r}). {remedy}") from error
    return found


def _of(summary: Summary, source: Result | Path) -> Finished:
    settings = summary["settings"] | {key: summary["settings"][key] for key in _SETTINGS}
    runs = {run["seed"]: run for run in summary.get("runs", ())} or {settings["seed"]: summary}
    return Finished(settings, runs, summary["warnings"], source)

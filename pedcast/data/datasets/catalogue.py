"""Finds the runs of the shipped manifests in a data folder, and reads a run."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import shapely

from pedcast.data import zips
from pedcast.data.datasets.manifest import Run
from pedcast.data.datasets.runs import benchmark_runs, canonical_name, identify
from pedcast.data.formats import RECORDING_SUFFIXES
from pedcast.data.loading import load
from pedcast.data.recording import Recording
from pedcast.data.resample import resample
from pedcast.support.errors import InputError, warn

BENCHMARK_FPS = 16.0
_REMEDY = (
    "Run `pedcast fetch --to {}`, or put the trajectory files or zips from https://ped.fz-juelich.de/da "
    "there under their own names (such as uo-050-180-180.txt)."
)


def find_runs(root: str | Path) -> list[Run]:
    """Every known run below `root`, in folders or zips, once each and sorted by name."""
    root = Path(root).expanduser()
    if root.is_file() and not zips.is_zip(root):
        raise InputError(f"{root} is a file. Name the folder that holds the recordings.")
    if not root.exists():
        raise InputError(f"The data folder {root} does not exist. {_REMEDY.format(root)}")
    runs: dict[str, Run] = {}
    unused = set()
    for path in _files(root):
        name = canonical_name(path)
        if name is None or name in runs or path.suffix.lower() not in RECORDING_SUFFIXES:
            continue
        if run := identify(path):
            runs[name] = run
        elif identify(path, "more") is None:
            unused.add(name)
    if not runs:
        raise InputError(f"The data folder {root} holds no known recording. {_REMEDY.format(root)}")
    if unused:
        warn(
            f"{root}: left out, as their layout is unknown or kept for testing: {', '.join(sorted(unused))}."
        )
    return [runs[name] for name in sorted(runs)]


def find_more(folder: str | Path) -> list[Run]:
    """The runs of the manifest `more` below `folder`, once each and sorted by name."""
    files = (path for path in _files(Path(folder).expanduser()) if path.suffix.lower() in RECORDING_SUFFIXES)
    runs: dict[str, Run] = {}
    for run in filter(None, (identify(path, "more") for path in files)):
        runs.setdefault(run.name, run)
    return [runs[name] for name in sorted(runs)]


def _files(root: Path) -> Iterator[Path]:
    """Loose files, the archive's own text form first, and then what the zips hold."""
    files = [root] if root.is_file() else []
    visited = set()
    for folder, subfolders, names in os.walk(root, followlinks=True):
        if (real := Path(folder).resolve()) in visited:
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = sorted(name for name in subfolders if not zips.is_clutter(name))
        files += [Path(folder, name) for name in names if not zips.is_clutter(name)]
    yield from sorted(files, key=lambda path: (path.suffix.lower() != ".txt", len(path.name), path))
    for archive in sorted(filter(zips.is_zip, files)):
        yield from zips.members(archive)


def require_geometries(runs: Sequence[Run]) -> None:
    """Refuse a set of runs that cannot fill the benchmark's table."""
    present = {(run.geometry, run.split) for run in runs}
    missing: dict[tuple[str, str], str] = {}
    for run in filter(None, map(identify, benchmark_runs("train") + benchmark_runs("test"))):
        if (run.geometry, run.split) not in present:
            purpose = "training" if run.split == "train" else "test"
            missing.setdefault(
                (run.geometry, run.split), f"{run.geometry} {purpose} run (such as {run.name})"
            )
    if missing:
        raise InputError(
            f"The data folder has no {', no '.join(missing.values())}. Add them with `pedcast fetch`, or "
            "download their zips from https://ped.fz-juelich.de/da into the folder."
        )


def load_run(run: Run) -> Recording:
    """The run's whole tracks in metres, repaired, at 16 Hz."""
    fps, unit = (None, None) if run.is_known else (run.fps, run.unit)
    recording = resample(load(run.path, fps=fps, unit=unit, **run.options), BENCHMARK_FPS)
    return recording if run.loop is None else _straightened(recording, run.loop)


def _straightened(recording: Recording, loop: shapely.LinearRing) -> Recording:
    """Each lap as a track of its own: x is the way walked along the centre line, and y the offset from it."""
    points = shapely.points(recording.positions)
    along = shapely.line_locate_point(loop, points)
    inside = shapely.contains_xy(shapely.Polygon(loop), *recording.positions.T)
    across = shapely.distance(loop, points) * np.where(inside, 1, -1)
    steps, same_person = np.diff(along), np.diff(recording.ids) == 0
    same_lap = same_person & (np.abs(steps) < loop.length / 2)
    if steps[same_lap].sum() < 0:
        along = loop.length - along
    laps = np.concatenate([[1], 1 + np.cumsum(~same_lap)])
    return Recording.from_rows(laps, recording.frames, np.column_stack([along, across]), fps=recording.fps)

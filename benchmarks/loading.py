"""CPU time and peak memory of `load`, at one and ten times the size of a large experiment.

Run: python benchmarks/loading.py
"""

import gzip
import multiprocessing
import resource
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from shapely import box

from pedcast.data.formats.registry import writer_for
from pedcast.data.loading import load
from pedcast.data.recording import Recording

STEPS = 250  # rows per person
PEDPY_LOADERS = {
    ".txt": "load_trajectory",
    ".csv": None,
    ".csv.gz": None,
    ".trajnet": None,
    ".ndjson": None,
    ".xml": None,
    ".h5": "load_trajectory_from_ped_data_archive_hdf5",
    ".sqlite": "load_trajectory_from_jupedsim_sqlite",
}
FOREIGN = {  # the start of the file, a row, and its end
    ".trajnet": ("", "{frame}\t{id}\t{x:.3f}\t{y:.3f}\n", ""),
    ".ndjson": ("", '{{"track": {{"f": {frame}, "p": {id}, "x": {x:.3f}, "y": {y:.3f}}}}}\n', ""),
    ".xml": (
        "<fcd-export>\n",
        '<timestep time="{time:.2f}"><person id="{id}" x="{x:.3f}" y="{y:.3f}"/></timestep>\n',
        "</fcd-export>",
    ),
    ".csv.gz": ("id,time,x,y\n", "{id},{time:.2f},{x:.3f},{y:.3f}\n", ""),
}


def write_crowd(path: Path, people: int) -> None:
    steps = np.random.default_rng(0).normal([0.05, 0], 0.005, (people, STEPS, 2))
    ids, frames = np.divmod(np.arange(people * STEPS), STEPS)
    crowd = Recording.from_rows(ids, frames + 5 * ids, steps.cumsum(axis=1), fps=25, area=box(-1, -2, 15, 2))
    if (suffix := "".join(path.suffixes)) not in FOREIGN:
        writer_for(path)(crowd, path)
        return
    start, row, end = FOREIGN[suffix]
    columns = (column.tolist() for column in (crowd.ids, crowd.frames, *crowd.positions.T))
    rows = (row.format(id=i, frame=f, time=f / 25, x=x, y=y) for i, f, x, y in zip(*columns, strict=True))
    data = (start + "".join(rows) + end).encode()
    path.write_bytes(gzip.compress(data, 1) if path.suffix == ".gz" else data)


def measure(path: Path) -> str:
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        rows = len(load(path, fps=25))
    seconds = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    suffix = "".join(path.suffixes)
    line = f"{suffix:9}{rows:>10,} rows {seconds:5.2f} s {peak:4.0f} MB"
    if loader := PEDPY_LOADERS[suffix]:
        import pedpy

        started = time.process_time()
        getattr(pedpy, loader)(trajectory_file=path)
        line += f" {seconds / (time.process_time() - started):5.2f} of PedPy's time"
    return line


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Peak memory is per process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for suffix in PEDPY_LOADERS:
            for people in (520, 5200):
                path = Path(folder, f"crowd{suffix}")
                in_new_process(write_crowd, path, people)
                print(in_new_process(measure, path), flush=True)

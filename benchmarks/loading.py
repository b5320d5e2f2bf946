"""CPU time and peak memory of `load`, at one and ten times the size of a large experiment.

Run: python benchmarks/loading.py
"""

import multiprocessing
import resource
import tempfile
import time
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
    ".h5": "load_trajectory_from_ped_data_archive_hdf5",
    ".sqlite": "load_trajectory_from_jupedsim_sqlite",
}


def write_crowd(path: Path, people: int) -> None:
    steps = np.random.default_rng(0).normal([0.05, 0], 0.005, (people, STEPS, 2))
    ids, frames = np.divmod(np.arange(people * STEPS), STEPS)
    crowd = Recording.from_rows(ids, frames + 5 * ids, steps.cumsum(axis=1), fps=25, area=box(-1, -2, 15, 2))
    writer_for(path)(crowd, path)


def measure(path: Path) -> str:
    started = time.process_time()
    rows = len(load(path))
    seconds = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    line = f"{path.suffix:8}{rows:>10,} rows {seconds:5.2f} s {peak:4.0f} MB"
    if loader := PEDPY_LOADERS[path.suffix]:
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

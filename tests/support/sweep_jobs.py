"""Jobs for the sweep tests, in a module that worker processes can import."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from pedcast.support.errors import InputError, warn


def draw(seed, log, die_on=None, stop_on=None):
    """Leaves a line per call in `log/<seed>`. The worker kills itself on its first go at `die_on`."""
    calls = Path(log, str(seed))
    first = not calls.exists()
    with calls.open("a") as file:
        file.write(f"{os.getpid()}\n")
    if seed == die_on and first:
        os.kill(os.getpid(), signal.SIGKILL)
    if seed == stop_on and first:
        raise InputError("Stopped.")
    print("noise on stdout")
    return np.random.default_rng(seed).random(3).tolist()


def grumble(refuse):
    warn("Assumed metres.")
    if refuse:
        raise InputError("Mend this.")


def blas_threads():
    from threadpoolctl import threadpool_info

    return {library["num_threads"] for library in threadpool_info()}


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def linger(log):
    Path(log, str(os.getpid())).touch()
    time.sleep(60)


def read(file, nested, folder):
    paths = [Path(file), nested["runs"][0].path, Path(folder, "inner", "c.txt")]
    return [(str(path), path.read_text()) for path in paths], list(nested)


def answers(log, seed, **run):
    """Tells the test where it runs, and waits until both nodes are at work and one has been killed."""
    from pedcast import simulate

    with Path(log, str(seed)).open("a") as file:
        print(Path.cwd(), file=file)
    while not Path(log, "killed").exists():
        time.sleep(0.05)
    return simulate(seed=seed, **run).summary["clearance_time"]

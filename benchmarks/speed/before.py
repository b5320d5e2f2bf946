"""This checkout against an earlier commit, for what JuPedSim has no counterpart of."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

COMMIT = "df68022"  # the last with a route for every exit and a kernel for every stage

_READY = """
import json, sys, time, warnings, pedcast
warnings.simplefilter("ignore")
for small in ("room", "office_tower"):  # so that no kernel is compiled in the timed part
    pedcast.simulate(small, duration=0.25)
start = time.perf_counter()
try:
    pedcast.simulate(pedcast.Scene(**json.load(sys.stdin)), duration=0.125)
    print(time.perf_counter() - start)
except pedcast.InputError:
    print("nan")
"""


@contextmanager
def checkouts():
    present = Path(__file__).parents[2]
    with tempfile.TemporaryDirectory() as earlier:
        files = subprocess.run(
            ["git", "archive", COMMIT, "pedcast"], cwd=present, check=True, capture_output=True
        )
        subprocess.run(["tar", "-x"], cwd=earlier, input=files.stdout, check=True)
        yield earlier, present


def compared(now, then):
    return (
        f"{COMMIT} took {then:.1f} s, {then / now:.1f} times as long" if then > 0 else f"{COMMIT} refused it"
    )


def ready(checkout, scene):
    """Seconds from a scene's keys to the end of its first step. NaN if it is refused."""
    options = {"input": json.dumps(scene), "text": True, "check": True, "capture_output": True}
    return float(subprocess.run([sys.executable, "-c", _READY], cwd=checkout, **options).stdout)


def first_run(checkout):
    """Seconds for the first run, until its first line of progress, and for a second run."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        words = [
            sys.executable,
            "-m",
            "pedcast",
            "simulate",
            "room",
            "--overwrite",
            "--out",
            f"{folder}/room",
        ]
        options = {
            "cwd": checkout,
            "env": os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": str(checkout)},
            "stdout": subprocess.DEVNULL,
        }
        for _ in range(2):
            start = time.perf_counter()
            with subprocess.Popen(words, stderr=subprocess.PIPE, **options) as run:
                run.stderr.readline()
                first_word = time.perf_counter() - start
                run.stderr.read()
            assert run.returncode == 0
            times += [time.perf_counter() - start, first_word]
    return times[:3]

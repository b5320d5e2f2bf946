import os
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import shapely

from pedcast.evaluation.random_plans import random_scene

_DATA = os.environ.get("PEDCAST_DATA")  # read once, as tests may change the environment


@pytest.fixture(scope="session")
def juelich():
    """The folder of real recordings."""
    if not _DATA:
        pytest.skip("needs the Jülich recordings: set PEDCAST_DATA to their folder")
    return Path(_DATA).resolve()


@pytest.fixture(scope="session")
def formats(juelich):
    """PedPy's sample files, one per format."""
    folder = juelich.parent / "formats"
    if not folder.is_dir():
        pytest.skip("needs PedPy's sample files in a folder `formats` beside PEDCAST_DATA")
    return folder


@pytest.fixture(scope="session")
def plans(juelich):
    """Real drawings in DXF and IFC."""
    folder = juelich.parent / "plans"
    if not folder.is_dir():
        pytest.skip("needs real drawings in a folder `plans` beside PEDCAST_DATA")
    return folder


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api", reason="needs Playwright")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on PATH")
    off = "gpu", "quic", "background-networking", "component-update", "sync"
    with sync_api.sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in off)]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """`cli("inspect", path)` runs the command line in this process, with PEDCAST_DATA unset."""
    from pedcast.cli import main

    monkeypatch.delenv("PEDCAST_DATA", raising=False)
    monkeypatch.setattr(
        "pedcast.support.progress.SHOWN", False
    )  # or stderr would depend on the machine's speed

    def run(*arguments):
        capsys.readouterr()
        status = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session", params=range(8))
def plan(request):
    """Rooms, U-turns, a hall and a fine curve, twice each: slanted, with thin walls and pillars."""
    return random_scene(request.param).plan


@pytest.fixture
def scatter():
    def points_in(area, count, seed=0):
        points = np.random.default_rng(seed).uniform(area.bounds[:2], area.bounds[2:], (40 * count, 2))
        return points[shapely.contains_xy(area, *points.T)][:count]

    return points_in

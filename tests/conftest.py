import os
from pathlib import Path
from typing import NamedTuple

import pytest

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


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """`cli("inspect", path)` runs the command line in this process, with PEDCAST_DATA unset."""
    from pedcast.cli import main

    monkeypatch.delenv("PEDCAST_DATA", raising=False)

    def run(*arguments):
        capsys.readouterr()
        status = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
        return Outcome(status, *capsys.readouterr())

    return run

import errno
import subprocess
import sys

import pytest

from pedcast.support.errors import InputError


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pedcast", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "inspect" in done.stdout and "typer" in imported
    assert not imported & {"torch", "numba", "pandas", "scipy", "matplotlib", "hydra", "pedpy"}


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        (InputError("Mend [this]."), 2, "Error: Mend [this]."),
        (OSError(errno.ENOSPC, "full", "out.txt"), 2, "out.txt: No space left"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_fault_ends_with_a_status_and_at_most_one_line(fault, status, message, cli, monkeypatch):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr("pedcast.data.loading.load", fail)
    outcome = cli("inspect", "a.txt")
    assert outcome.status == status and message in outcome.stderr
    assert outcome.stderr.count("\n") <= 1

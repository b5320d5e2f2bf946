"""Kernels are kept on disk for as long as their source stays the same, and the disk never ends a run."""

import os
import resource
import shutil
import sys
from importlib import import_module, invalidate_caches

import numba
import pytest

from pedcast.support import jit

HEAD = "from pedcast.support.jit import kernel\n"
FILES = {
    "__init__.py": "",
    "unrelated.py": "",
    "constants.py": "FACTOR = 2\n",
    "inner.py": HEAD + "from . import constants\n@kernel\ndef scale(x): return constants.FACTOR * x\n",
    "outer.py": HEAD + "from toy.inner import scale\n@kernel\ndef run(x): return scale(x) + 1\n",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A package whose kernel calls another file's kernel, which reads a third file's constant."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (package := tmp_path / "first" / "toy").mkdir(parents=True)
    for name, text in FILES.items():
        (package / name).write_text(text)
    return package


def imported(package):
    """The kernel, as a new process would get it."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    invalidate_caches()
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(package.parent)
        patch.setattr(jit, "_sources", {})
        return import_module("toy.outer").run


def test_a_change_two_imports_away_compiles_the_kernel_again(toy):
    assert imported(toy)(2) == 5
    (toy / "constants.py").write_text("FACTOR = 3\n")
    assert imported(toy)(2) == 7


def test_a_copy_elsewhere_with_an_unrelated_edit_compiles_nothing(toy, tmp_path):
    imported(toy)(2)
    copy = shutil.copytree(toy, tmp_path / "second" / "toy", copy_function=shutil.copy)
    (copy / "unrelated.py").write_text("EDITED = True\n")
    run = imported(copy)
    assert run(2) == 5 and run.stats.cache_hits and not run.stats.cache_misses


def test_kernels_run_where_no_cache_folder_can_be_made(toy, monkeypatch):
    (blocked := toy / "__pycache__").touch()  # a file in the way stops root too
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(blocked))
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    run = imported(toy)
    assert run(2) == 5 and run.stats.cache_path is None


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_kernels_outlive_a_full_disk_and_files_that_a_power_failure_cut_short(toy, tmp_path, damaged):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        assert imported(toy)(2) == 5
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    imported(toy)(2)
    for path in (files := list(tmp_path.rglob(damaged))):
        path.write_bytes(path.read_bytes()[:40])
    assert files and imported(toy)(2) == 5
    again = imported(toy)
    assert again(2) == 5 and again.stats.cache_hits


def test_kernels_that_nobody_has_used_for_a_month_are_removed(toy, tmp_path):
    old, recent = (tmp_path / "cache" / "pedcast" / "kernels" / name for name in ("old", "recent"))
    old.mkdir(parents=True)
    recent.mkdir()
    os.utime(old, (0, 0))
    imported(toy)
    assert recent.exists() and not old.exists()

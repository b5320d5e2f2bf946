"""Compiles kernels with numba, and keeps them on disk for later runs.

numba notices a change only in a kernel's own file, though kernels take in other files' kernels and
constants. So a module's kernels are kept in a folder named after the contents of that module and of every
module of its package that it imports, directly or not. An upgrade or an edit leads to another folder, and
copies of the same code share one.
"""

import ast
import gc
import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable
from platformdirs import user_cache_path

from pedcast.support.progress import progress_bar

Function = TypeVar("Function", bound=Callable[..., Any])

KEEP_UNUSED = 30 * 86_400  # s


def inline(function: Function) -> Function:
    """A part of kernels that makes no array, and so counts no references. From Python it runs as Python."""
    return register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function)


def allocating(function: Function) -> Function:
    """A part of kernels that makes arrays."""
    return register_jitable(forceinline=True, error_model="numpy", _nrt=True)(function)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk where that is possible."""
    # nogil under a thread pool, as numba's parallel=True resets torch's threads and breaks forks.
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if numba.config.DISABLE_JIT:
        return function
    others = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__}"
    try:
        with suppress(RuntimeError):  # no folder is writable, or the function has no file
            compiled.enable_caching()
            compiled.compile = _forgiving(compiled.compile, Path(compiled.stats.cache_path), function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = others  # other libraries' kernels stay where they were
    return cast(Function, compiled)


def is_missing_on_disk(compiled: Any) -> bool:
    """Whether a kernel can be kept on disk, and is not there yet."""
    folder = getattr(getattr(compiled, "stats", None), "cache_path", None)
    return folder is not None and not _kept_files(Path(folder), compiled)


def _kept_files(folder: Path, function: Callable[..., Any]) -> list[Path]:
    return list(folder.glob(f"*.{function.__name__}-*.nb[ic]"))


class _WhileCompiling(event.Listener):
    """Shows progress, and pauses the garbage collector, which would take a tenth of the time."""

    def __init__(self) -> None:
        self._open: list[ExitStack] = []  # numba compiles one kernel at a time, and its parts within it

    def on_start(self, started: Any) -> None:
        self._open.append(stack := ExitStack())
        if len(self._open) == 1 and started.data["dispatcher"].py_func.__module__.startswith("pedcast."):
            stack.enter_context(
                progress_bar("Compiling for this processor, on first use only", None, first_line=2)
            )
            if gc.isenabled():
                gc.disable()
                stack.callback(gc.enable)

    def on_end(self, ended: Any) -> None:
        self._open.pop().close()


event.register("numba:compile", _WhileCompiling())


def _forgiving(compile_for: Callable[[Any], Any], folder: Path, function: Function) -> Callable[[Any], Any]:
    """Keep a full disk, or a file cut short by a power failure, from ending the run."""

    def compile_despite_the_disk(signature: Any) -> Any:
        try:
            return compile_for(signature)
        except numba.NumbaError:
            raise
        except Exception:
            for path in _kept_files(folder, function):
                with suppress(OSError):
                    path.unlink()
        with suppress(OSError):
            return compile_for(signature)
        return compile_for(signature)  # only saving failed, so the kernel is in memory

    return compile_despite_the_disk


class Locator:
    """Tells numba where a kernel is kept. The methods are those that its locator setting asks for."""

    def __init__(self, folder: Path, file: str, line: int) -> None:
        self.folder, self.line = folder, line
        self._py_file = file  # numba names it when it warns that a kernel cannot be kept

    @classmethod
    def from_function(cls, function: Any, file: str) -> "Locator | None":
        if not Path(file).is_file():
            return None
        key = _source_key(function.__module__, Path(file))
        homes = [user_cache_path("pedcast", appauthor=False), Path(file).parent / "__pycache__"]
        if numba.config.CACHE_DIR:
            homes.insert(0, Path(numba.config.CACHE_DIR) / "pedcast")
        for home in homes:
            locator = cls(home / "kernels" / key, file, function.__code__.co_firstlineno)
            with suppress(OSError):
                locator.ensure_cache_path()
                _remove_unused(locator.folder.parent)
                return locator
        return None

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=self.folder).close()
        os.utime(self.folder)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> str:
        return self.folder.name

    def get_disambiguator(self) -> str:
        return str(self.line)


@cache
def _remove_unused(kernels: Path) -> None:
    for folder in kernels.iterdir():
        with suppress(OSError):
            if folder.stat().st_mtime < time.time() - KEEP_UNUSED:
                shutil.rmtree(folder)


# Each file as this process first met it: one that is edited meanwhile is not the code that runs.
_sources: dict[Path, bytes] = {}


def _source_key(module: str, file: Path) -> str:
    """A hash of `module`, of all that it imports from its own package, and of what compiles them."""
    root = file.parents[module.count(".") + (file.stem == "__init__")]
    _sources[file] = file.read_bytes()
    found, waiting = {module: file}, [module]
    while waiting:
        name = waiting.pop()
        if (path := found[name]) not in _sources:
            _sources[path] = path.read_bytes()
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        for other, other_path in _imports(_sources[path], package, root):
            if other not in found:
                found[other] = other_path
                waiting.append(other)
    tools = (numba.__version__, numba.config.BOUNDSCHECK, sys.version_info[:2], module)
    digest = hashlib.sha256(repr(tools).encode())
    for name in sorted(found):
        digest.update(name.encode() + _sources[found[name]])
    return digest.hexdigest()[:24]


@cache
def _imports(source: bytes, package: str, root: Path) -> list[tuple[str, Path]]:
    """The modules of `package`'s top folder in `root` that `source` imports, with their files."""
    found = []
    for name in _imported_names(ast.parse(source), package):
        parts = name.split(".")
        if parts[0] == package.partition(".")[0]:
            files = (root.joinpath(*parts, "__init__.py"), root.joinpath(*parts).with_suffix(".py"))
            found += [(name, file) for file in files if file.is_file()][:1]
    return found


def _imported_names(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield (origin := resolve_name("." * node.level + (node.module or ""), package))
        yield from (f"{origin}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Module | ast.If | ast.Try):  # a kernel cannot see a function's imports
        for child in ast.iter_child_nodes(node):
            yield from _imported_names(child, package)

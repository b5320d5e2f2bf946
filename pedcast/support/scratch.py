"""Hidden folders for unfinished output. What a killed run leaves of them, the next run removes."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PREFIX = ".partial-"


def scratch_name() -> str:
    return f"{_PREFIX}{secrets.token_hex(4)}"


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new folder in `parent`, and remove whatever is left of it afterwards."""
    for other in parent.glob(f"{_PREFIX}{'[0-9a-f]' * 8}"):
        with ExitStack() as stack:
            if _lock(other, stack):
                shutil.rmtree(other, ignore_errors=True)
    scratch = parent / scratch_name()
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        scratch.mkdir()
        _lock(scratch, stack)
        yield scratch


def _lock(folder: Path, stack: ExitStack) -> bool:
    """Hold `folder` until the stack closes or the process dies. False if it is in use, or has no locks."""
    with suppress(ImportError, OSError):
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False

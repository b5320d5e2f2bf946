"""Work on a crowd in blocks, on as many threads as the user allows."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache

from threadpoolctl import ThreadpoolController

# People per block. It never depends on the number of threads, so neither do results.
BLOCK = 512

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@contextmanager
def use_threads(threads: int) -> Iterator[None]:
    """Let `for_blocks` use this many threads."""
    with ExitStack() as stack:
        token = _pool.set(stack.enter_context(ThreadPoolExecutor(threads)) if threads > 1 else None)
        stack.callback(_pool.reset, token)
        yield


def for_blocks(count: int, work: Callable[[slice], None]) -> None:
    """Call `work` on each block of `range(count)`. It may write to its own rows only."""
    blocks = [slice(start, min(start + BLOCK, count)) for start in range(0, count, BLOCK)]
    pool = _pool.get()
    run = pool.map if pool is not None and len(blocks) > 1 else map
    for _ in run(work, blocks):
        pass


class BackgroundJobs:
    """Runs jobs in order, beside the caller's next work if there are threads. `finish` raises for them."""

    def __init__(self) -> None:
        self._running: Future[None] | None = None

    def run(self, job: Callable[[], None]) -> None:
        self.finish()
        if (pool := _pool.get()) is None:
            job()
        else:
            self._running = pool.submit(job)

    def finish(self) -> None:
        running, self._running = self._running, None
        if running is not None:
            running.result()


def serial_blas() -> AbstractContextManager[object]:
    """Keep numpy's matrix products on the calling thread. A block's products are too small to share out."""
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()

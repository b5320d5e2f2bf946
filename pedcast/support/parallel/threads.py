"""Work on a crowd in blocks, on as many threads as the user allows."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from pedcast.support.arrays import Ints
from pedcast.support.jit import inline, kernel
from pedcast.support.vectors import count_up

# People per block. It never depends on the number of threads, so neither do results.
BLOCK = 512
_LEAST_PART = 8192  # people; light work on fewer is done before another thread has woken
_LOOKS = 50_000  # at a queue, before waiting asleep: some tenths of a millisecond
_TAKEN, _DONE = range(2)


class _Helpers(NamedTuple):
    """The threads beside the caller's."""

    pool: ThreadPoolExecutor
    threads: int
    when_idle: list[Callable[[], None]]  # called once, when the shared work of a step is done


_helpers: ContextVar[_Helpers | None] = ContextVar("helpers", default=None)


@contextmanager
def use_threads(threads: int) -> Iterator[None]:
    """Let the functions of this module use this many threads, the caller's included."""
    with ExitStack() as stack:
        more = threads - 1
        helpers = _Helpers(stack.enter_context(ThreadPoolExecutor(more)), more, []) if more else None
        stack.callback(_helpers.reset, _helpers.set(helpers))
        yield


def _ask_for_help(tasks: int, work: Callable[[], object]) -> list[Future[object]]:
    helpers = _helpers.get()
    return [helpers.pool.submit(work) for _ in range(min(helpers.threads, tasks - 1))] if helpers else []


def _wait_for(helping: list[Future[object]]) -> None:
    for future in helping:
        if not future.cancel():
            future.result()


def for_blocks(count: int, work: Callable[[slice], None], size: int = BLOCK) -> None:
    """Call `work` on each block of `range(count)`. It may write to its own rows only."""
    starts = iter(range(0, count, size))

    def take_blocks() -> None:
        for start in starts:
            work(slice(start, min(start + size, count)))

    helping = _ask_for_help(-(-count // size), take_blocks)
    try:
        take_blocks()
    finally:
        _wait_for(helping)


def in_parts(count: int, work: Callable[[int, int], None]) -> None:
    """Call `work(first, stop)` on parts of `range(count)`: light work, whose result ignores the split."""
    if count < 2 * _LEAST_PART or (helpers := _helpers.get()) is None:
        work(0, count)
    else:
        size = max(-(-count // (helpers.threads + 1)), _LEAST_PART)
        for_blocks(count, lambda rows: work(rows.start, rows.stop), size)


def on_every_thread(tasks: int, work: Callable[[Ints], None]) -> None:
    """Call a kernel that takes small tasks by `next_task`, once on each thread.

    The threads need no interpreter to share the tasks, so one that wakes late just takes fewer.
    """
    queue = np.zeros(2, np.int64)
    helping = _ask_for_help(tasks, lambda: work(queue))
    work(queue)
    if helping and not _soon_done(queue, tasks):
        _wait_for(helping)
    while (helpers := _helpers.get()) and helpers.when_idle:
        helpers.when_idle.pop()()


@inline
def next_task(queue: Ints, has_done_one: bool) -> int:
    """The number of a task that no thread has taken. Beyond the last one, the kernel must return."""
    count_up(queue, _DONE, 1 if has_done_one else 0)
    return count_up(queue, _TAKEN, 1)


@kernel
def _soon_done(queue: Ints, tasks: int) -> bool:
    """Waits awake, as waking takes longer than a task."""
    for _ in range(_LOOKS):  # noqa: SIM110
        if count_up(queue, _DONE, 0) == tasks:
            return True
    return False


class BackgroundJobs:
    """Runs jobs in order, beside the caller's next work if there are threads. `finish` raises for them.

    A job waits until the threads have done the next `on_every_thread`, so that it falls beside the work that
    the caller cannot share.
    """

    def __init__(self) -> None:
        self._waiting: Callable[[], None] | None = None
        self._running: Future[None] | None = None

    def run(self, job: Callable[[], None]) -> None:
        self._start()
        self._waiting = job
        if (helpers := _helpers.get()) is None:
            self.finish()
        elif self._start not in helpers.when_idle:
            helpers.when_idle.append(self._start)

    def _start(self) -> None:
        job, self._waiting = self._waiting, None
        if job is not None:
            self._join()
            if (helpers := _helpers.get()) is None:
                job()
            else:
                self._running = helpers.pool.submit(job)

    def _join(self) -> None:
        running, self._running = self._running, None
        if running is not None:
            running.result()

    def finish(self) -> None:
        self._start()
        self._join()


def serial_blas() -> AbstractContextManager[object]:
    """Keep numpy's matrix products on the calling thread. A block's products are too small to share out."""
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()

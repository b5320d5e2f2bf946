"""Runs the jobs of a sweep in other processes of this machine, with loky."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import threading
import time
import traceback
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any, NamedTuple

from pedcast.support import progress
from pedcast.support.errors import InputError, PedcastWarning

Job = Mapping[str, Any]

ATTEMPTS = 3  # a job that loses this many workers is taken to be what kills them
# Each worker has one core. Torch takes its thread count from the first of these.
ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "PEDCAST_WORKERS",
    ),
    "1",
)


class Reply(NamedTuple):
    """What came of a call."""

    value: Any
    warnings: Sequence[str] = ()  # pedcast's own; the others are shown where they arise
    error: Exception | None = None

    @classmethod
    def of(cls, function: Callable[..., Any], job: Job) -> Reply:
        messages: dict[str, None] = {}
        show_others = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
            if issubclass(category, PedcastWarning):
                messages[str(message)] = None
            else:
                show_others(message, category, *args, **kwargs)

        with warnings.catch_warnings():
            warnings.simplefilter("always", PedcastWarning)
            warnings.showwarning = keep
            try:
                return cls(function(**job), list(messages))
            except Exception as error:
                return cls(None, list(messages), error)


def work(function: Callable[..., Any], job: Job) -> Reply:
    """Run a job for another process."""
    progress.SHOWN = False  # the terminal is the parent's
    reply = Reply.of(function, job)
    if reply.error is None:
        return reply
    error, trace = reply.error, "".join(traceback.format_exception(reply.error))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(repr(error))
    error.add_note(f"In the worker:\n{trace}")
    return reply._replace(error=error)


def in_processes(
    function: Callable[..., Any], jobs: Mapping[int, Job], workers: int
) -> Iterator[tuple[int, Reply]]:
    """Each job's index and reply, as they finish.

    Every worker is a pool of its own, as a pool loses all its running jobs when one of its processes dies.
    """
    from loky.process_executor import BrokenProcessPool, ProcessPoolExecutor, TerminatedWorkerError

    def new_pool() -> Any:
        return ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(os.getpid(),), env=ONE_THREAD)

    waiting, deaths = deque(jobs), Counter[int]()
    pools = [new_pool() for _ in range(workers)]
    running: dict[Any, tuple[int, int]] = {}  # by future: the pool's and the job's index
    try:
        while waiting or running:
            for slot in set(range(workers)) - {slot for slot, _ in running.values()}:
                if waiting:
                    index = waiting.popleft()
                    running[pools[slot].submit(work, function, jobs[index])] = slot, index
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                (slot, index), error = running.pop(future), future.exception()
                if isinstance(error, BrokenProcessPool):
                    pools[slot].shutdown()
                    pools[slot] = new_pool()
                if isinstance(error, TerminatedWorkerError):
                    deaths[index] += 1
                    if deaths[index] == ATTEMPTS:
                        raise InputError(
                            f"A worker process died {ATTEMPTS} times on the same job, perhaps for lack of "
                            "memory. Use fewer workers (PEDCAST_WORKERS=1), or a smaller job."
                        ) from error
                    waiting.appendleft(index)
                else:  # an error here means that the job or its result cannot travel between processes
                    yield index, Reply.of(function, jobs[index]) if error else future.result()
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even in the middle of a job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # what a job prints must not get among the parent's results

    def watch() -> None:
        if os.name == "nt" and (process := multiprocessing.parent_process()):
            process.join()  # an orphan keeps its parent's id there
        else:
            while os.getppid() == parent:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

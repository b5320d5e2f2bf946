"""A sweep over fresh processes on this machine.

`multiprocessing` would run the user's script again in each worker, and its executor loses every running job
with one worker. So each worker here is a plain subprocess, fed through its pipes by one thread.
"""

import json
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import Any

from pedcast.support.errors import InputError
from pedcast.support.parallel.worker import ATTEMPTS, ONE_THREAD, Job, Reply

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from pedcast.support.parallel.worker import serve; serve()"
)


def in_processes(
    function: Callable[..., Any], jobs: Mapping[int, Job], workers: int
) -> Iterator[tuple[int, Reply]]:
    crew = _Crew()
    with ThreadPoolExecutor(workers) as threads:
        try:
            futures = {threads.submit(crew.ask, function, job): index for index, job in jobs.items()}
            for future in as_completed(futures):
                index = futures[future]
                yield index, future.result() or Reply.of(function, jobs[index])
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            crew.dismiss()


class _Crew:
    """One process for each thread that asks."""

    def __init__(self) -> None:
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._dismissed = False

    def ask(self, function: Callable[..., Any], job: Job) -> Reply | None:
        """None if the job can run only in this process."""
        try:
            request = pickle.dumps(pickle.dumps((function, job)))
        except (pickle.PicklingError, AttributeError, TypeError):
            return None
        for _ in range(ATTEMPTS):
            process = self._own_process()
            assert process.stdin is not None and process.stdout is not None
            try:
                process.stdin.write(request)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                _end(process)
        raise InputError(
            f"A worker process died {ATTEMPTS} times on the same job (status {process.returncode}), perhaps "
            "for lack of memory. Use fewer workers (PEDCAST_WORKERS=1), or a smaller job."
        )

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
        for process in self._processes.values():
            _end(process)

    def _own_process(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._dismissed:
                raise InterruptedError("The sweep has ended.")
            process = self._processes.get(threading.get_ident())
            if process is None or process.returncode is not None:
                process = self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START, json.dumps([str(entry) for entry in sys.path])],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | ONE_THREAD,
                    process_group=0,  # Ctrl-C goes to the parent alone, which ends the workers
                )
            return process


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()

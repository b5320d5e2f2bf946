"""The worker's side of a sweep: run one job, and say what came of it."""

from __future__ import annotations

import math
import os
import pickle
import queue
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from pedcast.support import progress
from pedcast.support.errors import PedcastWarning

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
    progress.BAR_AFTER = progress.LINE_EVERY = math.inf  # the terminal is the parent's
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


def serve() -> None:
    """Answer the pickled jobs on stdin. None in place of a reply says that a job cannot be imported here."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a job prints must not get among the replies
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            with os.fdopen(os.dup(0), "rb") as pipe:
                while True:
                    requests.put(pickle.load(pipe))
        finally:
            os._exit(0)  # the pipe closes however the parent ends, even in the middle of a job

    threading.Thread(target=listen, daemon=True).start()
    while True:
        request = requests.get()
        try:
            function, job = pickle.loads(request)
        except (ImportError, AttributeError):
            answer = pickle.dumps(None)
        else:
            try:
                answer = pickle.dumps(work(function, job))
            except Exception as error:
                answer = pickle.dumps(Reply(None, (), TypeError(f"A result cannot be sent back: {error}")))
        sys.stdout.flush()
        replies.write(answer)
        replies.flush()

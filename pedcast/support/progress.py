"""What the terminal shows while work goes on, and printing that cannot fail.

Progress goes to stderr: Rich's bars in a terminal, a line now and then in a log, nothing for short work.
"""

from __future__ import annotations

import codecs
import json
import os
import sys
import threading
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any, Protocol, TextIO, TypeVar

SHOWN = True
BAR_AFTER = 1.0  # s of work before a bar appears
LINE_EVERY = 10.0  # s between lines in a log
_REFRESH = 0.2  # s

Item = TypeVar("Item")


class Advance(Protocol):
    def __call__(self, n: float = 1) -> None: ...


@dataclass(eq=False)
class _Task:
    description: str
    total: float | None
    started: float
    next_line: float
    done: float = 0.0

    def advance(self, n: float = 1) -> None:
        with _lock:
            self.done += n

    def __str__(self) -> str:
        count = f": {self.done:,.0f}" if self.done or self.total else ""
        return self.description + count + (f" of {self.total:,.0f}" if self.total else "")


_tasks: list[_Task] = []  # they share one display, as a terminal holds only one live area
_lock = threading.Lock()


@contextmanager
def progress_bar(
    description: str, total: float | None, *, first_line: float = LINE_EVERY
) -> Iterator[Advance]:
    """Yield `advance(n=1)`. Bars may be nested, and advanced from any thread.

    A thread of its own draws them, so work that never advances is shown too. A log hears of the work after
    `first_line` seconds.
    """
    task, finished = _Task(description, total, now := monotonic(), now + first_line), threading.Event()
    display = threading.Thread(target=_draw_bars if sys.stderr.isatty() else _write_lines, args=[finished])
    _tasks.append(task)
    try:
        if SHOWN and _tasks[0] is task:
            display.daemon = True
            display.start()
        yield task.advance
    finally:
        finished.set()
        _tasks.remove(task)
        if display.is_alive():
            display.join()


def progress(iterable: Iterable[Item], description: str, total: float | None = None) -> Iterator[Item]:
    """Yield the items, and show how many are done."""
    if total is None and isinstance(iterable, Sized):
        total = len(iterable)
    with progress_bar(description, total) as advance:
        for item in iterable:
            yield item
            advance()


def under_way() -> list[tuple[str, float, float | None]]:
    """The description, count and total of each bar, the outermost first, for a display of one's own."""
    return [(task.description, task.done, task.total) for task in list(_tasks)]


def _write_lines(finished: threading.Event) -> None:
    while not finished.wait(_REFRESH):
        tasks, now = list(_tasks), monotonic()
        if any(now >= task.next_line for task in tasks):
            for task in tasks:
                task.next_line = now + LINE_EVERY
            line = f"{' > '.join(map(str, tasks))} ({now - tasks[0].started:.0f} s)"
            print(line, file=_Forgiving(sys.stderr), flush=True)


def _draw_bars(finished: threading.Event) -> None:
    if finished.wait(BAR_AFTER):
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    options: dict[str, Any] = {
        "transient": True,
        "auto_refresh": False,
        "redirect_stdout": sys.stdout.isatty(),
    }
    with Progress(console=Console(stderr=True), **options) as bars:
        shown: dict[_Task, Any] = {}
        while not finished.is_set():
            due = [task for task in list(_tasks) if monotonic() - task.started >= BAR_AFTER]
            for task in set(shown) - set(due):
                bars.remove_task(shown.pop(task))
            for task in due:
                if task not in shown:
                    shown[task] = bars.add_task(escape(task.description), total=task.total)
                bars.update(shown[task], completed=task.done)
            bars.refresh()
            finished.wait(_REFRESH)


_STAND_INS = {"²": "2", "×": "x", "≥": ">=", "≤": "<=", "±": "+/-", "–": "-", "−": "-", "…": "...", "→": "->"}


def _stand_in(error: Any) -> tuple[str, int]:
    """Other letters are escaped as in JSON, so that printed JSON keeps its meaning."""
    letter = error.object[error.start]
    return _STAND_INS.get(letter) or json.dumps(letter)[1:-1], error.start + 1


codecs.register_error("pedcast", _stand_in)


class _Forgiving:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        encoding = getattr(self._stream, "encoding", None) or "utf-8"
        with self._reader_may_leave():
            self._stream.write(text.encode(encoding, "pedcast").decode(encoding))
        return len(text)

    def flush(self) -> None:
        with self._reader_may_leave():
            self._stream.flush()

    @contextmanager
    def _reader_may_leave(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            with suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def forgiving_output() -> Iterator[None]:
    """Let no `print` end the work: neither a letter that the output's encoding lacks, nor a closed pipe."""
    out: Any = _Forgiving(sys.stdout)
    errors: Any = _Forgiving(sys.stderr)
    with redirect_stdout(out), redirect_stderr(errors):
        try:
            yield
        finally:
            out.flush()

"""Progress on stderr: a bar in a terminal, a line now and then in a log, nothing for short work."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Protocol, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

BAR_AFTER = 1.0  # s of work before a bar appears
LINE_EVERY = 10.0  # s between lines in a log

Item = TypeVar("Item")


class Advance(Protocol):
    def __call__(self, n: float = 1) -> None: ...


class _Task:
    def __init__(self, description: str, total: float | None) -> None:
        self.description, self.total, self.done = description, total, 0.0
        self.started = monotonic()
        self.bar: TaskID | None = None

    def __str__(self) -> str:
        count = f"{self.done:,.0f}" + (f" of {self.total:,.0f}" if self.total else "")
        return f"{self.description}: {count}"


class _Display:
    """All open tasks share one display, as a terminal can hold only one live area."""

    def __init__(self) -> None:
        self.tasks: list[_Task] = []
        self.bars: Progress | None = None
        self.last_line = 0.0
        self.lock = threading.RLock()

    def open(self, task: _Task) -> None:
        with self.lock:
            if not self.tasks:
                self.last_line = task.started
            self.tasks.append(task)

    def advance(self, task: _Task, n: float) -> None:
        with self.lock:
            task.done += n
            now = monotonic()
            if self.bars is not None and task.bar is not None:
                self.bars.update(task.bar, completed=task.done)
            elif now - task.started < BAR_AFTER and now - self.last_line < LINE_EVERY:
                return
            elif sys.stderr.isatty():
                self._show_bars(now)
            elif now - self.last_line >= LINE_EVERY and self.tasks:
                self.last_line = now
                elapsed = now - self.tasks[0].started
                print(f"{' > '.join(map(str, self.tasks))} ({elapsed:.0f} s)", file=sys.stderr, flush=True)

    def _show_bars(self, now: float) -> None:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        for task in self.tasks:
            if task.bar is None and now - task.started >= BAR_AFTER:
                if self.bars is None:
                    console = Console(stderr=True)
                    self.bars = Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty())
                    self.bars.start()
                task.bar = self.bars.add_task(
                    escape(task.description), total=task.total, completed=int(task.done)
                )

    def close(self, task: _Task) -> None:
        with self.lock:
            self.tasks.remove(task)
            if self.bars is not None and task.bar is not None:
                self.bars.remove_task(task.bar)
                task.bar = None
                if not self.bars.tasks:
                    self.bars.stop()
                    self.bars = None


_display = _Display()


@contextmanager
def progress_bar(description: str, total: float | None) -> Iterator[Advance]:
    """Yield `advance(n=1)`. Bars may be nested, and advanced from any thread."""
    task = _Task(description, total)
    _display.open(task)
    try:
        yield lambda n=1: _display.advance(task, n)
    finally:
        _display.close(task)


def progress(iterable: Iterable[Item], description: str, total: float | None = None) -> Iterator[Item]:
    if total is None and isinstance(iterable, Sized):
        total = len(iterable)
    with progress_bar(description, total) as advance:
        for item in iterable:
            yield item
            advance()

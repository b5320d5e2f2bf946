"""Runs a drawing in a process of its own, which can be cancelled and ends with the editor.

Results are ordinary result folders in NAME_runs: `latest`, `kept-1` and so on, and `comparison`.
"""

from __future__ import annotations

import _thread
import json
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

import pedcast
from pedcast.editor.workspace import Workspace
from pedcast.report.folder import REPORT, SUMMARY
from pedcast.scene.fields import files_within
from pedcast.support import progress
from pedcast.support.errors import InputError

LATEST, COMPARISON = "latest", "comparison"
_TIME_TO_TIDY = 10.0  # s after cancelling, before the process is killed


class Runs:
    """One run at a time."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._lock = workspace, threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self.status: dict[str, Any] = {"state": "idle"}

    def folder(self, name: str, result: str) -> Path:
        return self._workspace.path(f"{self._workspace.scene_path(name).stem}_runs", result)

    def report(self, name: str, result: str) -> Path:
        if result not in self.results(name):
            raise InputError("There is no such result. Press Run.")
        return self._workspace.path(str(self.folder(name, result) / REPORT))

    def results(self, name: str) -> list[str]:
        """Those that are finished, the oldest first."""
        summaries = self.folder(name, "").glob(f"*/{SUMMARY}")
        return [path.parent.name for path in sorted(summaries, key=lambda path: path.stat().st_mtime_ns)]

    def keep(self, name: str) -> None:
        """Later runs are compared with the latest one."""
        with self._lock:
            if self._process is not None or LATEST not in self.results(name):
                raise InputError("There is no finished run to keep. Press Run, and wait for it.")
            number = 1
            while (kept := self.folder(name, f"kept-{number}")).exists():
                number += 1
            self.folder(name, LATEST).rename(kept)

    def start(self, name: str, values: dict[str, Any], runs: int) -> None:
        kept = [result for result in self.results(name) if result.startswith("kept-")][-1:]
        job = {"values": values, "runs": runs, "path": str(self._workspace.scene_path(name))}
        job["folders"] = [str(self.folder(name, result)) for result in (LATEST, COMPARISON, *kept)]
        with self._lock:
            if self._process is not None:
                raise InputError("A run is under way. Wait for it, or cancel it.")
            self.status = {"state": "running", "name": name, "tasks": []}
            # -P: no file in the working folder is imported.
            command = [sys.executable, "-P", "-m", __name__]
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
            )
            with suppress(OSError):
                print(json.dumps(job), file=self._process.stdin, flush=True)
            threading.Thread(target=self._follow, args=[self._process, name], daemon=True).start()

    def _follow(self, process: subprocess.Popen[str], name: str) -> None:
        assert process.stdout is not None
        last = {"state": "failed", "error": "The run ended without a result. See the terminal for the cause."}
        with suppress(OSError), process:
            for news in map(json.loads, process.stdout):
                if "state" in news:
                    last = news
                    break
                self.status = self.status | news
        with self._lock:
            is_cancelled = self.status["state"] == "cancelling" and last["state"] != "done"
            self._process, self.status = (
                None,
                {"name": name} | ({"state": "cancelled"} if is_cancelled else last),
            )

    def cancel(self) -> None:
        with self._lock:
            if (process := self._process) is None or process.stdin is None:
                return
            self.status["state"] = "cancelling"
            with suppress(OSError):
                process.stdin.close()
        try:
            process.wait(_TIME_TO_TIDY)
        except subprocess.TimeoutExpired:
            with suppress(psutil.Error):
                for each in [*psutil.Process(process.pid).children(recursive=True), process]:
                    each.kill()


def _work() -> None:
    """The run's own process. It gets the job on stdin and stops when that closes; stdout takes its news."""
    job, news = json.loads(sys.stdin.readline()), os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    progress.SHOWN, is_over = False, threading.Event()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it

    def tell(**what: Any) -> None:
        with suppress(OSError):
            news.write(json.dumps(what) + "\n")
            news.flush()

    def tell_progress() -> None:
        while not is_over.is_set():
            tell(tasks=progress.under_way())
            time.sleep(0.2)

    def stop_with_stdin() -> None:
        os.read(0, 1)
        if not is_over.is_set():
            _thread.interrupt_main()

    for helper in (tell_progress, stop_with_stdin):
        threading.Thread(target=helper, daemon=True).start()
    try:
        with warnings.catch_warnings(action="ignore", category=pedcast.PedcastWarning):  # the report has them
            _run(job["values"], Path(job["path"]), job["runs"], *job["folders"])
        ending = {"state": "done"}
    except InputError as error:
        ending = {"state": "failed", "error": str(error).removeprefix(f"{job['path']}: ")}
    except (KeyboardInterrupt, SystemError):  # the second is how numba passes on the first
        ending = {"state": "cancelled"}
    is_over.set()
    tell(**ending)


def _run(values: dict[str, Any], path: Path, runs: int, latest: str, comparison: str, kept: str = "") -> None:
    with files_within(path.parent):
        scene = pedcast.Scene.of(values, path)
    pedcast.simulate(scene, runs=runs, out=latest, overwrite=True)
    if kept:
        pedcast.compare({"kept": kept, "latest": latest}, out=comparison, overwrite=True)


if __name__ == "__main__":
    _work()

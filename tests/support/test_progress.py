import io
import json
import os
import sys
import time
from contextlib import redirect_stdout

import pytest

from pedcast.support import progress as module
from pedcast.support.progress import forgiving_output, progress, progress_bar


@pytest.fixture
def clock(monkeypatch):
    """A pretended clock, as a list of one time."""
    now = [0.0]
    monkeypatch.setattr(module, "monotonic", lambda: now[0])
    monkeypatch.setattr(module, "_REFRESH", 0.001)
    return now


def read_until(capsys, text):
    seen, deadline = "", time.monotonic() + 30
    while text not in seen:
        assert time.monotonic() < deadline
        time.sleep(0.005)
        captured = capsys.readouterr()
        assert not captured.out
        seen += captured.err
    return seen


def test_a_log_gets_nothing_for_short_work_and_a_line_every_ten_seconds(clock, capsys):
    lines = ""
    with progress_bar("Rounds", 1):
        for step in progress(range(100), "Steps [b]"):
            clock[0] = step / 4
            time.sleep(0.002)
            if step in (40, 80):
                lines += read_until(capsys, "\n")
    assert (lines + capsys.readouterr().err).splitlines() == [
        f"Rounds: 0 of 1 > Steps [b]: {4 * seconds} of 100 ({seconds} s)" for seconds in (10, 20)
    ]


def test_work_that_never_advances_is_announced(clock, capsys):
    with progress_bar("Finding routes", None, first_line=1):
        clock[0] = 1
        assert read_until(capsys, "\n") == "Finding routes (1 s)\n"


def test_a_terminal_gets_a_bar(clock, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(module, "BAR_AFTER", 0)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("Steps [b]", 4) as advance:
        advance(3)
        assert "Steps [b]" in read_until(capsys, "75%")


@pytest.mark.parametrize("encoding", ["ascii", "cp932", "cp1252", "utf-8"])
def test_printed_json_keeps_its_names_in_any_encoding(encoding):
    stream, names = io.TextIOWrapper(io.BytesIO(), encoding), ["Tür 出口 🚪", "\udc80"]
    with redirect_stdout(stream), forgiving_output():
        print(json.dumps(names, ensure_ascii=False))
    assert json.loads(stream.buffer.getvalue().decode(encoding)) == names


def test_signs_get_plain_stand_ins():
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    with redirect_stdout(stream), forgiving_output():
        print("≥ 2 × 2 m²", end="")
    assert stream.buffer.getvalue() == b">= 2 x 2 m2"


def test_work_goes_on_when_the_reader_of_a_pipe_has_left():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as stream, redirect_stdout(stream), forgiving_output():
        assert sys.stdout.write("x" * 100_000) == 100_000

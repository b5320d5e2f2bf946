import sys

import pytest

from pedcast.support import progress as module
from pedcast.support.errors import InputError, PedcastWarning
from pedcast.support.extras import require
from pedcast.support.progress import progress, progress_bar
from pedcast.support.text import read_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_in_every_encoding(encoding, tmp_path):
    (tmp_path / "a").write_bytes("Jülich €\r\n1 2\r".encode(encoding))
    assert read_text(tmp_path / "a") == "Jülich €\n1 2\n"


def test_further_encodings_and_mixed_ones_are_read(tmp_path):
    (tmp_path / "a").write_bytes("行人".encode("gb18030"))
    assert read_text(tmp_path / "a", encodings=["gb18030"]) == "行人"
    (tmp_path / "a").write_bytes("Zoë ".encode() + "Zoë".encode("latin-1"))
    assert read_text(tmp_path / "a") == "Zoë Zoë"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("text", "encoding"), [("Выход", "cp1251"), ("出口", "gbk"), ("출구", "cp949")])
def test_a_code_page_that_cannot_be_western_is_not_guessed_in_silence(text, encoding, tmp_path):
    (tmp_path / "a").write_bytes(text.encode(encoding))
    with pytest.warns(PedcastWarning, match="save it as UTF-8"):
        read_text(tmp_path / "a")
    (tmp_path / "a").write_bytes("Größe\n\xa0\xa0\xa0\xa0été".encode("cp1252"))
    assert read_text(tmp_path / "a").startswith("Größe")


@pytest.mark.parametrize(
    ("name", "cause"), [("missing", "does not exist"), ("", "folder"), ("a", "not a text")]
)
def test_what_is_no_text_file_is_refused(name, cause, tmp_path):
    (tmp_path / "a").write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)


def test_a_missing_extra_names_the_command_that_installs_it(monkeypatch):
    assert require("sys", "xlsx") is sys
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r'pip install "openpyxl[^"]+" .*pip install "\.\[xlsx\]"'):
        require("openpyxl", "xlsx")


@pytest.fixture
def work(monkeypatch):
    """Nested work on a pretended clock."""
    now = [0.0]
    monkeypatch.setattr(module, "monotonic", lambda: now[0])

    def run(seconds):
        with progress_bar("Rounds", 1) as advance:
            for _ in progress(range(100), "Steps [b]"):
                now[0] += seconds / 100
            advance()

    return run


def test_a_log_gets_nothing_for_short_work_and_a_few_lines_for_long(work, capsys):
    work(5)
    assert capsys.readouterr() == ("", "")
    work(25)
    assert capsys.readouterr().err.splitlines() == [
        f"Rounds: 0 of 1 > Steps [b]: {4 * seconds} of 100 ({seconds} s)" for seconds in (10, 20)
    ]


def test_a_terminal_gets_a_bar(work, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    work(5)
    captured = capsys.readouterr()
    assert "Steps [b]" in captured.err and "%" in captured.err and not captured.out

import sys

import pytest

from pedcast.support.errors import InputError, PedcastWarning
from pedcast.support.extras import require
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

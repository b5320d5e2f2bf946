"""The one place that opens and decodes users' text files."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pedcast.support.errors import InputError, warn

MAX_FILE_BYTES = 2 * 1024**3

_MARKS = (  # UTF-32 first, as its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: str | Path, *, max_bytes: int = MAX_FILE_BYTES) -> Path:
    """Refuse anything but a readable file of at most `max_bytes`."""
    path = path if isinstance(path, Path) else Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if not path.is_file():
            raise InputError(f"{path} is a device or a pipe. Save its content to a file first.")
        path.open("rb").close()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
        ) from error
    if (size := path.stat().st_size) > max_bytes:
        raise InputError(
            f"{path} holds {size / 1024**2:,.1f} MB, above the limit of {max_bytes / 1024**2:,.0f} MB. "
            "Split or reduce it."
        )
    return path


def read_text(path: str | Path, *, encodings: Sequence[str] = (), max_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, with `\\n` for every kind of line end.

    UTF-16 and UTF-32 are recognised. Otherwise the first that fits is taken of UTF-8, `encodings`,
    Windows-1252 and Latin-1.
    """
    not_text = InputError(f"{path} is not a text file, or is damaged. Save it again as UTF-8 text.")
    with check_file(path, max_bytes=max_bytes).open("rb") as file:
        if bytes(8) in file.peek():  # spares reading a large binary file
            raise not_text
        try:
            text = _decode(file.read(), encodings, path)
        except UnicodeDecodeError as error:
            raise not_text from error
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Marks turn up inside files that were joined, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise not_text
    return text


def first_text(data: bytes) -> str:
    """The start of a file as text that is good enough to recognise its format by. It never fails."""
    return data.decode(_wide_encoding(data) or "utf-8", errors="replace").lstrip("\ufeff")


def _wide_encoding(data: bytes) -> str | None:
    wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    even, odd = data[0:4096:2], data[1:4096:2]
    if wide is None and 2 * max(even.count(0), odd.count(0)) > len(even):  # UTF-16 without a mark
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    return wide


def _decode(data: bytes, encodings: Sequence[str], path: str | Path) -> str:
    if wide := _wide_encoding(data):
        return data.decode(wide)
    for encoding in ["utf-8", *encodings]:
        with suppress(UnicodeDecodeError):
            return data.decode(encoding)
    if b"\0" not in data and re.search(rb"[^\0-\x7f\xa0]{4}", data):  # no Western word has so many in a row
        warn(f"{path} is not UTF-8, and is read as Windows-1252. If names look wrong, save it as UTF-8.")
    # Byte by byte, as a file that was edited in two programs can mix UTF-8 with a code page.
    return re.sub("[\udc80-\udcff]", _western, data.decode(errors="surrogateescape"))


def _western(stray: re.Match[str]) -> str:
    byte = stray[0].encode(errors="surrogateescape")
    return byte.decode("cp1252", errors="ignore") or byte.decode("latin-1")

"""The text format of `text`, written frame by frame as a run goes on."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from pedcast.data.formats.columns import LABEL
from pedcast.data.formats.text import DECIMALS, _words, text_header
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.support.jit import inline, kernel

_SCALE = 10**DECIMALS
_LARGEST = 2.0**63  # a cell beyond it, like one that is not finite, is written as nan
_WIDEST_CELL = 28  # bytes: sign, 19 digits, point, decimals, separator
_ZERO, _MINUS, _POINT, _SPACE, _NEWLINE, _N, _A = b"0-. \nna"


class TextStream:
    """A sink that writes to an open file. Its columns hold one number or flag per person."""

    def __init__(self, file: BinaryIO, fps: float, labels: Mapping[int, str] | None = None) -> None:
        self.fps = fps
        self._labels = labels or {}
        self._file = file
        self._started = False

    def write(self, frame: int, ids: Ints, positions: Floats, columns: Mapping[str, Array]) -> None:
        columns = dict(columns)
        heights = columns.pop("z", 0)
        if not self._started:
            self._file.write(text_header(self.fps, [*columns, LABEL] if self._labels else columns).encode())
            self._started = True
        more = np.empty((len(ids), 1 + len(columns)))
        for index, values in enumerate((heights, *columns.values())):
            more[:, index] = values
        text = np.empty((4 * len(ids) + more.size) * _WIDEST_CELL, np.uint8)
        rows = text[: _format_rows(ids, frame, positions, more, text)].data
        if self._labels:
            names = _words(np.array([self._labels.get(person, person) for person in ids.tolist()], object))
            lines = zip(bytes(rows).decode().splitlines(), names, strict=True)
            rows = memoryview("".join(f"{line} {name}\n" for line, name in lines).encode())
        self._file.write(rows)

    def finish(self) -> None:
        """Leave a header even if nobody ever entered."""
        if not self._started:
            self._file.write(text_header(self.fps, ()).encode())
        self._file.flush()


@inline
def _put_digits(text: Array, at: int, number: int, digits: int) -> int:
    rest, ten = np.uint64(number), np.uint64(10)  # unsigned division by a constant is a multiplication
    for place in range(at + digits - 1, at - 1, -1):
        text[place] = np.uint64(_ZERO) + rest % ten
        rest //= ten
    return at + digits


@kernel
def _format_rows(ids: Ints, frame: int, positions: Floats, more: Floats, text: Array) -> int:
    """Whole numbers get no point. Returns the number of bytes."""
    at = 0
    for row in range(len(ids)):
        for column in range(4 + more.shape[1]):
            if column < 2:
                value = float(frame if column else ids[row])
            else:
                value = positions[row, column - 2] if column < 4 else more[row, column - 4]
            size = abs(value)
            if size < _LARGEST:
                whole = math.floor(size)
                fraction = int((size - whole) * _SCALE + 0.5)
                if fraction == _SCALE:
                    whole, fraction = whole + 1, 0
                if value < 0 and (whole or fraction):
                    text[at] = _MINUS
                    at += 1
                digits, bound = 1, 10
                while digits < 19 and whole >= bound:
                    digits, bound = digits + 1, bound * 10
                at = _put_digits(text, at, whole, digits)
                if fraction:
                    text[at] = _POINT
                    at = _put_digits(text, at + 1, fraction, DECIMALS)
            else:
                text[at], text[at + 1], text[at + 2] = _N, _A, _N
                at += 3
            text[at] = _SPACE
            at += 1
        text[at - 1] = _NEWLINE
    return at

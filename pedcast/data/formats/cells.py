"""From the cells of one column to numbers, ids or plain values."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress

import numpy as np
import pandas as pd

from pedcast.support.arrays import Array, Floats, Ints

_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:{point}\d*)?"
_WHOLE = re.compile(r"[+-]?\d{1,18}(?:[.,]0*)?", re.ASCII)
_EXPONENT = re.compile(r"[+-]?\d\.\d+e\+\d{1,3}", re.ASCII | re.IGNORECASE)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guard_formula(text: str) -> str:
    """Spreadsheets run a CSV cell that starts like a formula. After an apostrophe it stays text."""
    return f"'{text}" if _FORMULA.match(text) else text


def _as_text(cell: object) -> str:
    text = unicodedata.normalize("NFC", str(cell).strip())
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def to_numbers(cells: pd.Series, *, whole: bool = False) -> Floats:
    """NaN where a cell is no number. Decimal commas and grouped thousands are understood.

    Among numbers that must be `whole`, `1,234` can only be grouped.
    """
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        return cells.to_numpy(np.float64, na_value=np.nan)
    codes, distinct = pd.factorize(cells)
    if not whole and not any(isinstance(cell, bool) for cell in distinct):
        with suppress(ValueError, TypeError, OverflowError):  # plain numbers need no closer look
            return np.append(pd.to_numeric(np.asarray(distinct, object)).astype(np.float64), np.nan)[codes]
    texts = pd.Series([_as_text(cell).replace("−", "-") for cell in distinct], dtype=object)
    spaced = texts.str.fullmatch(_GROUPED.format(group="[ '’\u00a0\u202f]", point="[.,]")).astype(bool)
    texts[spaced] = texts[spaced].str.replace("[ '’\u00a0\u202f]", "", regex=True)
    # In `1,234` the comma groups thousands only if other cells have a decimal point, or are like `950`.
    has_hundreds = texts.str.fullmatch(r"[+-]?\d{3}").any()
    never_decimals = has_hundreds or (whole and texts.str.contains(r",(?!000)").any())
    for group, point in (",.", ".,"):
        grouped = texts.str.fullmatch(_GROUPED.format(group=re.escape(group), point=re.escape(point)))
        has_group, has_point = (texts.str.contains(mark, regex=False).astype(bool) for mark in (group, point))
        if (has_point.any() or never_decimals) and has_group.any() and grouped[has_group].all():
            texts = texts.str.replace(group, "", regex=False)
            break
    numbers = pd.to_numeric(texts.str.replace(",", ".", regex=False), errors="coerce")
    return np.append(numbers.to_numpy(np.float64), np.nan)[codes]


def to_ids(cells: pd.Series) -> tuple[Ints, dict[int, str]]:
    """Whole numbers stay as they are. If any id is text, all are numbered from 1 and keep it as a label."""
    codes, distinct = pd.factorize(cells)
    texts = [_as_text(cell) for cell in distinct]
    if all(map(_EXPONENT.fullmatch, texts)):  # as MATLAB and NumPy save whole numbers
        texts = [f"{float(text):f}" for text in texts]
    if all(map(_WHOLE.fullmatch, texts)):
        return np.array([int(re.split("[.,]", text)[0]) for text in texts], np.int64)[codes], {}
    numbers = {text: number for number, text in enumerate(sorted(set(texts), key=_natural_order), 1)}
    ids = np.array([numbers[text] for text in texts], np.int64)[codes]
    return ids, {number: text for text, number in numbers.items()}


def _natural_order(text: str) -> tuple[str, str]:
    """p2 before p10, whatever the order of the rows."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text), text


def to_values(cells: pd.Series) -> Array:
    """A column that pedcast only carries along: flags, whole numbers, numbers or text."""
    if pd.api.types.is_bool_dtype(cells) or pd.api.types.is_integer_dtype(cells):
        return cells.to_numpy()
    if pd.api.types.is_numeric_dtype(cells):
        return _whole_if_possible(cells.to_numpy(np.float64))
    codes, distinct = pd.factorize(cells)
    texts = [_as_text(cell) for cell in distinct]
    if {text.lower() for text in texts} <= {"true", "false"} and codes.min() >= 0:
        return np.array([text.lower() == "true" for text in texts])[codes]
    numbers = to_numbers(pd.Series(texts, dtype=object))
    blank = np.array([text.lower() in ("", "nan", "na", "n/a") for text in texts], bool)
    is_code = any(re.fullmatch(r"0\d+|\+\d+|\d{16,}", text) for text in texts)  # such as 007
    if np.all(blank | ~np.isnan(numbers)) and not is_code:
        return _whole_if_possible(np.append(numbers, np.nan)[codes])
    return np.array([*texts, ""], object)[codes]


def _whole_if_possible(numbers: Floats) -> Array:
    whole = np.all(np.abs(numbers) < 2**53) and np.all(numbers == np.rint(numbers))
    return numbers.astype(np.int64) if whole else numbers

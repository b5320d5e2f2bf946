"""What behaviours count during a run, for their sections of the report."""

from collections.abc import Sequence

import numpy as np

from pedcast.rollout.crowd import Crowd
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.support.sections import Section, SectionMap

_MOST_PENDING = 256  # steps that are kept before they are added up
_SIDE = 0.5  # m, of a map's squares


class Totals:
    """Sums of rows of `width` values by a pair of whole numbers. Memory does not grow with time."""

    def __init__(self, width: int = 1) -> None:
        self._pending: list[tuple[Array, Array]] = [(np.empty(0, complex), np.empty((0, width)))]

    def add(self, first: Ints, second: Ints, values: Floats) -> None:
        if len(first):
            self._pending.append((first + 1j * second, values))  # as one number, a pair sorts quickly
        if len(self._pending) > _MOST_PENDING:
            self.sums()

    def sums(self) -> tuple[Ints, Ints, Floats]:
        pairs, values = map(np.concatenate, zip(*self._pending, strict=True))
        pairs, which = np.unique(pairs, return_inverse=True)
        sums: Array = np.column_stack([np.bincount(which, column, len(pairs)) for column in values.T])
        self._pending = [(pairs, sums)]
        return pairs.real.astype(np.int64), pairs.imag.astype(np.int64), sums


class TimeSpent:
    """Person-seconds on each square of the floor."""

    def __init__(self) -> None:
        self._totals = Totals()

    def add(self, positions: Floats, seconds: float) -> None:
        squares = np.floor(positions / _SIDE).astype(np.int64)
        self._totals.add(squares[:, 0], squares[:, 1], np.full((len(positions), 1), seconds))

    def map(self, label: str) -> SectionMap | None:
        x, y, seconds = self._totals.sums()
        centres = (np.column_stack([x, y]) + 0.5) * _SIDE
        return SectionMap(f"{label} (person-s per m²)", centres, seconds[:, 0] / _SIDE**2) if len(x) else None


class Visits:
    """The stays at a list of places."""

    def __init__(self, crowd: Crowd, key: str, names: Sequence[str]) -> None:
        self._key, self._names, self._where = key, names, TimeSpent()
        self._visits, self._seconds, self._most = np.zeros((3, len(names) + 1))
        crowd.declare(f"stays_at_{key}", dtype=np.int64)

    def count(self, crowd: Crowd, place: Ints, seconds: float) -> None:
        """`place` is where each person stays for the next `seconds`: a number from 1, or 0 for nowhere."""
        before, size = crowd[f"stays_at_{self._key}"], len(self._visits)
        present = np.bincount(place, minlength=size)
        self._visits += np.bincount(place[place != before], minlength=size)
        self._seconds += present * seconds
        np.maximum(self._most, present, out=self._most)
        self._where.add(crowd.position[place > 0], seconds)
        before[:] = place

    def section(self, title: str, heading: str, notes: Sequence[str] = ()) -> Section:
        columns = {"name": heading, "visits": "Visits", "mean_stay": "Mean stay (s)"}
        columns["largest_audience"] = "Most people at once"
        counted = zip(self._names, self._visits[1:], self._seconds[1:], self._most[1:], strict=True)
        rows = {
            name: {"visits": int(visits), "mean_stay": ratio(seconds, visits), "largest_audience": int(most)}
            for name, visits, seconds, most in counted
        }
        return Section(self._key, title, columns, rows, notes, self._where.map("Time stopped"))


def ratio(total: float, count: float) -> float | None:
    return float(total / count) if count else None


def row_names(given: Sequence[str | None], kind: str) -> list[str]:
    """Distinct names for a table's rows. A missing or repeated one gets its number in the list."""
    names: list[str] = []
    for number, name in enumerate(given, 1):
        if name is None or given.count(name) > 1:
            name = f"{name or kind} {number}"
            while name in given or name in names:
                name += "'"
        names.append(name)
    return names

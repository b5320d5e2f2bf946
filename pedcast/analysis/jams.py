"""Jams by place, size and duration.

A jam is a stretch of floor on which the crowd was too dense to walk. It keeps its identity as it grows,
shrinks or comes back, and two that ever touch are one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pedcast.support.arrays import Floats, Ints

CONGESTED = 4.0  # persons/m², after IMO MSC.1/Circ.1533
SHORTEST, FEWEST = 5.0, 5  # s and people; a briefer or smaller knot is no jam
_TOUCHING = 2  # cells between two parts of one jam


class Jam(NamedTuple):
    cell: int  # where it was densest
    density: float  # persons/m² there
    start: float  # s
    end: float
    duration: float  # s for which it stood, without its pauses
    congested: float  # s of those above `CONGESTED`
    people: float  # the most at one time
    area: float  # m², the largest
    person_seconds: float


class JamFinder:
    """Works on a grid of cells, numbered row by row, with an empty border."""

    def __init__(self, rows: int, columns: int) -> None:
        near = np.arange(-_TOUCHING, _TOUCHING + 1)
        self._near = (near[:, None] * columns + near).ravel()
        self._label = np.zeros(rows * columns, np.int32)  # 0 where there has been no jam
        self._jam_of = np.zeros(1, np.int64)  # by label; labels whose cells have met share a jam
        self._log: list[Floats] = []  # a row for each reading and jam

    def add(self, start: float, end: float, cells: Ints, densities: Floats, people: float) -> None:
        """Note the jammed cells of a span of time. Each entry, and they may repeat, stands for `people`."""
        if not len(cells):
            return
        for cell in np.unique(cells[self._label[cells] == 0]):
            self._claim(cell)
        jams, which = np.unique(self._jam_of[self._label[cells]], return_inverse=True)
        densest = np.lexsort((densities, which))[np.cumsum(np.bincount(which)) - 1]
        sizes = people * np.bincount(which), people * np.bincount(which, 1 / densities)
        span = np.broadcast_to((start, end), (len(jams), 2))
        self._log.append(np.column_stack([jams, span, cells[densest], densities[densest], *sizes]))

    def _claim(self, cell: int) -> None:
        around = self._label.take(cell + self._near, mode="clip")
        touched = np.unique(self._jam_of[around[around > 0]])
        if not len(touched):
            touched = np.array([len(self._jam_of)])
            self._jam_of = np.append(self._jam_of, touched)
        elif len(touched) > 1:
            self._jam_of[np.isin(self._jam_of, touched)] = touched[0]
        self._label[cell] = touched[0]

    def jams(self) -> list[Jam]:
        """Those that lasted, with the one that held people for longest in all first."""
        log = np.concatenate([np.empty((0, 7)), *self._log])
        jam_of_row = self._jam_of[log[:, 0].astype(int)]
        found = (_sum_up(log[jam_of_row == jam]) for jam in np.unique(jam_of_row))
        lasting = (jam for jam in found if jam.duration >= SHORTEST and round(jam.people) >= FEWEST)
        return sorted(lasting, key=lambda jam: -jam.person_seconds)


def _sum_up(rows: Floats) -> Jam:
    _, starts, ends, cells, densities, people, areas = rows.T
    _, first, reading = np.unique(ends, return_index=True, return_inverse=True)
    spans, densest = (ends - starts)[first], densities.argmax()
    return Jam(
        cell=int(cells[densest]),
        density=densities[densest],
        start=starts.min(),
        end=ends.max(),
        duration=spans.sum(),
        congested=spans[np.unique(reading[densities > CONGESTED])].sum(),
        people=np.bincount(reading, people).max(),
        area=np.bincount(reading, areas).max(),
        person_seconds=people @ (ends - starts),
    )

"""The state of everyone who is inside: one array per quantity."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pedcast.support.arrays import Array, Bools, Floats, Ints
from pedcast.support.jit import kernel


class _Column:
    """Reads as a view of the rows in use; assignment copies into them."""

    def __init__(self, shape: tuple[int, ...] = (), dtype: DTypeLike = float, fill: float = 0) -> None:
        self.layout: dict[str, Any] = {"shape": shape, "dtype": dtype, "fill": fill}

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, crowd: Crowd, owner: type) -> Array:
        return crowd._in_use[self.name]

    def __set__(self, crowd: Crowd, values: ArrayLike) -> None:
        crowd._in_use[self.name][...] = values


class Crowd:
    """Rows are people, in no lasting order. A model keeps its own state in columns that it declares."""

    # Given on entry.
    id = _Column(dtype=np.int64)
    position = _Column((2,))
    velocity = _Column((2,))  # over the last step
    exit = _Column(dtype=np.int64)  # where the person will leave; index into the plan's exits
    any_exit = _Column(dtype=bool)  # no exit was named, so tactics may change it
    quickest = _Column(dtype=bool)  # weighs queues against walking, and does not just take the nearest way
    journey = _Column(dtype=np.int64, fill=-1)  # index into a building's journeys; -1 for straight out
    pace = _Column(fill=1.34)  # m/s when there is room to walk
    pace_down = _Column(fill=np.nan)  # horizontal m/s on stairs; NaN if it follows from the pace
    pace_up = _Column(fill=np.nan)
    distracted = _Column(dtype=bool)  # by a phone, say; only a behaviour makes it count
    entry_speed = _Column(fill=np.nan)  # m/s as observed in a recording; NaN if nobody observed it
    moves_from = _Column(fill=-np.inf)  # the person stands until this time
    # Set by tactics before each step. What steers or slows people changes the first two.
    heading = _Column((2,))  # unit vector of the desired direction
    desired_speed = _Column()
    target = _Column(dtype=np.int64)  # where the person is heading now; index into `world.openings`
    route_heading = _Column((2,))  # `heading` as the route gave it
    route_shortest = _Column((2,))  # unit vector along the shortest path to the target
    distance = _Column()  # metres along that path
    age = _Column(dtype=np.int64)  # steps taken; 0 marks someone whose model state is yet to be set
    entered = _Column()  # time of entry
    # Set by a source that replays a recording.
    replayed = _Column(dtype=bool)  # this step follows `replay_velocity`, whatever the model says
    replay_velocity = _Column((2,))

    def __init__(self) -> None:
        self.time = 0.0
        self.passings = 0  # how often someone has passed an exit, a door or a link, or was done at a place
        self.recorded: list[str] = []  # columns that go into the tracks
        self._size = 0
        self._capacity = 64
        self._columns: dict[str, Array] = {}
        self._in_use: dict[str, Array] = {}  # their rows that hold people
        self._fills: dict[str, float] = {}
        self._next_id = 1
        for name, column in vars(Crowd).items():
            if isinstance(column, _Column):
                self.declare(name, **column.layout)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, name: str) -> Array:
        return self._in_use[name]

    def _resize(self, size: int) -> None:
        self._size = size
        self._in_use = {name: column[:size] for name, column in self._columns.items()}

    @property
    def steered(self) -> Bools:
        """Whose `heading` a behaviour has changed in this step."""
        changed = self.heading != self.route_heading
        return changed[:, 0] | changed[:, 1]

    @property
    def shortest(self) -> Floats:
        """The direction of the shortest path, or the `heading` of someone who is steered."""
        return self.shortest_of(slice(None))

    def shortest_of(self, rows: slice) -> Floats:
        """`shortest[rows]`, at the cost of those rows alone."""
        return _unless_steered(self.route_shortest[rows], self.route_heading[rows], self.heading[rows])

    def declare(
        self,
        name: str,
        *,
        shape: tuple[int, ...] = (),
        dtype: DTypeLike = float,
        fill: float = 0,
        record: bool = False,
    ) -> None:
        """Add a column that newcomers get as `fill`. With `record`, it is written beside the positions."""
        self._columns[name] = np.full((self._capacity, *shape), fill, dtype)
        self._in_use[name], self._fills[name] = self._columns[name][: self._size], fill
        if record:
            self.recorded.append(name)

    def add(self, position: ArrayLike, **values: ArrayLike) -> None:
        """Let people in at `position` (n, 2). Ids count up from 1 unless they are given."""
        count = len(np.asarray(position))
        rows = slice(self._size, self._size + count)
        if rows.stop > self._capacity:
            self._capacity = max(rows.stop, int(1.5 * self._capacity))
            for name, column in self._columns.items():
                self._columns[name] = np.empty((self._capacity, *column.shape[1:]), column.dtype)
                self._columns[name][: self._size] = column[: self._size]
        new_ids = np.arange(self._next_id, self._next_id + count)
        given = {"id": new_ids, "entered": self.time, "position": position, **values}
        for name, value in (self._fills | given).items():
            self._columns[name][rows] = value
        self._resize(rows.stop)
        self._next_id += count

    def reorder(self, rows: Ints) -> None:
        for column in self._columns.values():
            column[: self._size] = column.take(rows, axis=0)

    def remove(self, leaving: Bools) -> None:
        """The last rows fill the holes, so the cost does not grow with the crowd."""
        size = self._size - int(leaving.sum())
        holes, movers = np.flatnonzero(leaving[:size]), size + np.flatnonzero(~leaving[size:])
        if len(holes):
            for column in self._columns.values():
                column[holes] = column[movers]
        self._resize(size)


@kernel
def _unless_steered(shortest: Floats, route_heading: Floats, heading: Floats) -> Floats:
    result = shortest.copy()
    for i in range(len(result)):
        if heading[i, 0] != route_heading[i, 0] or heading[i, 1] != route_heading[i, 1]:
            result[i, 0], result[i, 1] = heading[i, 0], heading[i, 1]
    return result

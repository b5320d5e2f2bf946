"""The source of people, made of three parts: who they are, when they are due, and where they enter."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Array, Floats, Ints

TICK = 1e-6  # s: take it off a time that may fall on a step, so that rounding makes nobody late

Columns = dict[str, Array]  # columns of the crowd, with one row per person
# Is given those who are due, earliest first. Returns the rows that find room, and their `position` together
# with any other column that depends on the place.
Where = Callable[[Crowd, World, "Due"], tuple[Ints, Mapping[str, ArrayLike]]]


class Due:
    """The people who wait to enter. `due["pace"]` is a column of theirs, and `due.people` their numbers."""

    def __init__(self, who: Columns, people: Ints) -> None:
        self.who, self.people = who, people

    def __len__(self) -> int:
        return len(self.people)

    def __getitem__(self, name: str) -> Array:
        return self.who[name][self.people]

    def select(self, rows: Ints) -> "Due":
        return Due(self.who, self.people[rows])


class Inflow:
    """Lets people in when they are due and there is room. Whoever finds none waits outside.

    Args:
        who: Columns of the crowd, such as `pace` and `exit`. A `delay` (s) counts from the entry.
        when: The time at which each person is due, in seconds and in any order.
        where: Places them; see `Where`.
    """

    def __init__(self, who: Columns, when: Floats, where: Where) -> None:
        self._who, self._where = who, where
        self._order = np.argsort(when, kind="stable")
        self._times = when[self._order]
        self._arrived = 0
        self._held = np.empty(0, np.int64)

    @property
    def entered(self) -> int:
        return self._arrived - len(self._held)

    @property
    def waiting(self) -> int:
        return len(self._times) - self.entered

    @property
    def next_due(self) -> float:
        """Nobody enters before this time, so the loop need not step through it while the scene is empty."""
        if len(self._held):
            return -np.inf
        return float(self._times[self._arrived]) if self.waiting else np.inf

    def outside(self, time: float) -> int:
        """How many are due at `time` and have found no room."""
        return int(self._times.searchsorted(time, "right")) - self.entered

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        self.enter(crowd, world, self._where)

    def enter(self, crowd: Crowd, world: World, where: Where) -> None:
        """Let in those who are due and for whom `where` has room."""
        if crowd.time < self.next_due:
            return
        if (arrived := int(self._times.searchsorted(crowd.time, "right"))) > self._arrived:
            self._held = np.concatenate([self._held, self._order[self._arrived : arrived]])
            self._arrived = arrived
        rows, placed = where(crowd, world, Due(self._who, self._held))
        if len(rows):
            columns = {name: values[self._held[rows]] for name, values in self._who.items()}
            if "delay" in columns:
                columns["moves_from"] = crowd.time + columns.pop("delay")
            crowd.add(**{**columns, **placed})
            self._held = np.delete(self._held, rows)

"""Which of a room's targets each person heads for: the one on the shortest way, or on the quickest.

The quickest way takes the least time of walking and queuing. A person's queue is those with the same target
who are nearer to it, and it drains at the target's capacity (as in FDS+Evac).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pedcast.rollout.crowd import Crowd
from pedcast.routing.building import Building, Onward
from pedcast.routing.handbook import USUAL_PACE
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import inline, kernel

NO_TARGET = -1
LOYALTY = 0.9  # the way to the present target, and its queue, count this much
_LEAST_SAVING = 1.0  # s
_THINKING = (0.5, 1.5)  # s until someone thinks again; if all did so at once, the crowd would swing
_COMMITMENT = 4.0  # s more after a change of mind
_NEWS = 1.0  # s after which the queues further on are counted again
_LAST_RESORT = 1e4  # s added to going back, or to a target that was given up
_AT_HAND = 2.0  # m; whoever passes this close to such a target takes it, or they would block it
_SHUT_FOR_NOW = 1e6  # m added to the shortest way by what is yet to open: any open way is preferred
_BINS = 128  # of distance from a target; bin k begins at (k/8)² m


class Choosers(NamedTuple):
    """Those who choose now. The k-th has the options `offsets[k]:offsets[k + 1]`."""

    offsets: Ints
    option: Ints
    metres: Floats  # per option
    table: Ints  # the row of `Prospects` for the person's goal and routing
    quickest: Bools
    pace: Floats
    is_moving: Bools
    target: Ints  # the present one
    distance: Floats
    shunned: Ints  # (n, 2): the way back, and the target that was given up


class Prospects(NamedTuple):
    """What lies at and beyond each target."""

    metres: Floats  # (tables, targets): the parts of `Onward`
    wait: Floats
    slowness: Floats
    capacity: Floats
    back: Ints
    is_gate: Bools


class Choice:
    """It keeps the columns `think_at` and `shunned`."""

    def __init__(self, crowd: Crowd, building: Building, rng: Generator) -> None:
        crowd.declare("think_at", fill=-np.inf)
        crowd.declare("shunned", shape=(2,), dtype=np.int64, fill=NO_TARGET)
        self._building, self._rng = building, rng
        targets = building.targets
        self._is_gate = np.array([passage.kind == "gates" for passage in building.passages])[targets.passage]
        self._has_gates = np.bincount(targets.room, self._is_gate) > 0
        self._tables: dict[int, Onward] = {}  # by twice the goal, plus one for the quickest way
        self._counted_at = -math.inf
        self._opens_at = np.full(len(targets.room), -np.inf)

    def tell(self, crowd: Crowd, opens_at: Floats) -> None:
        """Something has opened or closed. `opens_at` is when each target is next open."""
        self._opens_at, self._tables = opens_at, {}
        self.start_over(crowd, np.arange(len(crowd)))

    def start_over(self, crowd: Crowd, rows: Ints) -> None:
        crowd["think_at"][rows], crowd["shunned"][rows] = -np.inf, NO_TARGET

    def choose(self, crowd: Crowd, rows: Ints, goals: Ints) -> tuple[Ints, Ints]:
        """Each one's best target towards their goal, or `NO_TARGET`, and the target where that way ends."""
        building, rooms, quickest = self._building, crowd["room"][rows], crowd.quickest[rows]
        offsets, options = building.options(rooms)
        metres = building.look_up(options, np.repeat(crowd.position[rows], np.diff(offsets), axis=0)).distance
        keys, table = np.unique(2 * goals + quickest, return_inverse=True)
        further, wait, last = map(
            np.array, zip(*(self._table(crowd, key) for key in keys.tolist()), strict=True)
        )
        is_moving, present = crowd.time >= crowd.moves_from, crowd.target[rows]
        weighs = quickest | self._has_gates[rooms]
        queuers = np.flatnonzero(is_moving) if weighs.any() else rows[:0]
        chosen = _choose(
            Choosers(
                offsets,
                options,
                metres,
                table,
                quickest,
                crowd.pace[rows],
                is_moving[rows],
                present,
                crowd.distance[rows],
                crowd["shunned"][rows],
            ),
            Prospects(
                further,
                wait,
                building.targets.slowness,
                building.capacities,
                building.targets.back,
                self._is_gate,
            ),
            _queues(crowd.target[queuers], crowd.distance[queuers], len(self._is_gate)),
        )
        changed = (
            (present != NO_TARGET) & (chosen != present) & (crowd["think_at"][rows] > crowd.moves_from[rows])
        )
        crowd["shunned"][rows[changed], 1] = present[changed]
        again = crowd.time + self._rng.uniform(*_THINKING, len(rows)) + _COMMITMENT * changed
        crowd["think_at"][rows] = np.where(
            weighs, np.where(is_moving[rows], again, crowd.moves_from[rows]), np.inf
        )
        return chosen, last[table, chosen]

    def _table(self, crowd: Crowd, key: int) -> Onward:
        if crowd.time >= self._counted_at + _NEWS:
            self._counted_at = crowd.time
            self._tables = {other: table for other, table in self._tables.items() if other % 2 == 0}
        if key not in self._tables:
            (goal, quickest), building = divmod(key, 2), self._building
            shut_for = np.maximum(self._opens_at - crowd.time, 0)
            if quickest:
                bound = crowd.target[(crowd.target != NO_TARGET) & (crowd.time >= crowd.moves_from)]
                waits = np.bincount(bound, minlength=len(shut_for)) / building.capacities
                self._tables[key] = building.onward(goal, USUAL_PACE * shut_for, waits)
            else:
                self._tables[key] = building.onward(goal, shut_for + _SHUT_FOR_NOW * (shut_for > 0))
        return self._tables[key]


@inline
def _bin(metres: float) -> int:
    return int(min(8 * math.sqrt(metres), _BINS - 1))


@kernel
def _queues(target: Ints, distance: Floats, targets: int) -> Ints:
    """(targets, bins): how many head for each target from each distance."""
    counts = np.zeros((targets, _BINS), np.int32)
    for i in range(len(target)):
        if target[i] != NO_TARGET:
            counts[target[i], _bin(distance[i])] += 1
    return counts


@kernel
def _choose(people: Choosers, ahead: Prospects, queues: Ints) -> Ints:
    """People choose in turn, those nearest to a target first, and each sees what the others chose."""
    chosen, nearest = np.full(len(people.target), NO_TARGET), np.full(len(people.target), np.inf)
    for i in range(len(chosen)):
        for entry in range(people.offsets[i], people.offsets[i + 1]):
            nearest[i] = min(nearest[i], people.metres[entry])
    for i in np.argsort(nearest, kind="mergesort"):
        present, pace, table = people.target[i], max(people.pace[i], 0.1), people.table[i]
        if present != NO_TARGET and people.is_moving[i]:
            queues[present, _bin(people.distance[i])] -= 1
        least, place = math.inf, 0
        for entry in range(people.offsets[i], people.offsets[i + 1]):
            option, own_bin = people.option[entry], _bin(people.metres[entry])
            near = people.metres[entry] * (ahead.slowness[option] if people.quickest[i] else 1.0) / pace
            if people.quickest[i] or ahead.is_gate[option]:
                queue = queues[option, :own_bin].sum() + queues[option, own_bin] / 2
                if ahead.back[option] >= 0:  # those who come the other way take up the same opening
                    queue += queues[ahead.back[option], : own_bin + 8].sum()
                near += max(queue, 0) / ahead.capacity[option]
            seconds = LOYALTY * near - _LEAST_SAVING if option == present else near
            seconds += ahead.metres[table, option] / pace + ahead.wait[table, option]
            if option == people.shunned[i, 0] or (
                option == people.shunned[i, 1] and people.metres[entry] > _AT_HAND
            ):
                seconds += _LAST_RESORT
            if seconds < least:
                least, chosen[i], place = seconds, option, own_bin
        if chosen[i] != NO_TARGET and people.is_moving[i]:
            queues[chosen[i], place] += 1
    return chosen

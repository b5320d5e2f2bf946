"""Who passed what and when, and who queued for it."""

import math
from typing import NamedTuple

import numpy as np

from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats, Ints

QUEUING = 0.5  # of the desired speed: whoever gets on more slowly is queuing
_LOOKS = 2  # per second
_SETTING_OFF = 1.0  # s in which nobody counts as queuing


class Passed(NamedTuple):
    """One entry each time that someone passes an opening, enters a link or is done at a place."""

    passage: Ints  # index into the world's passages
    id: Ints
    time: Floats  # s
    wait: Floats  # s spent queuing for it


class Log:
    """It keeps the column `waited`: the seconds that each has queued since last passing something."""

    def __init__(self, crowd: Crowd, world: World) -> None:
        crowd.declare("waited")
        self.emptied = np.zeros(len(world.surfaces))
        self._passages = len(world.passages)
        self._passed = [Passed(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))]
        self._queues: dict[int, Ints] = {}
        self._look = -math.inf

    def is_due(self, time: float) -> bool:
        return time * _LOOKS + 1e-6 >= self._look + 1

    def look(self, crowd: Crowd, passages: Ints, queuing: Bools, dt: float) -> None:
        """Count who is `queuing` for each of their `passages`."""
        self._look = math.floor(crowd.time * _LOOKS + 1e-6)
        crowd["waited"][queuing] += max(1 / _LOOKS, dt)
        if self._look % _LOOKS == 0 and queuing.any():
            self._queues[self._look // _LOOKS] = np.bincount(passages[queuing], minlength=self._passages)

    def note(self, crowd: Crowd, rows: Ints, passages: Ints, times: Floats) -> None:
        crowd.passings += len(rows)
        self._passed.append(Passed(passages, crowd.id[rows], times, crowd["waited"][rows]))

    def passed(self) -> Passed:
        parts = [np.concatenate(part) for part in zip(*self._passed, strict=True)]
        order = np.argsort(parts[2], kind="stable")
        return Passed(*(part[order] for part in parts))

    def queues(self, start: float, end: float) -> Ints:
        """(seconds, passages): the length of each queue at every whole second, from that of `start`."""
        first = math.floor(start)
        lengths = np.zeros((max(math.floor(end) - first + 1, 1), self._passages), np.int32)
        for second, counts in self._queues.items():
            lengths[second - first] = counts
        return lengths


def held_up(crowd: Crowd) -> Bools:
    """Who wants to walk, and gets on at less than `QUEUING` of their desired speed."""
    progress = np.einsum("ij,ij->i", crowd.velocity, crowd.heading)
    under_way = crowd.time - np.maximum(crowd.entered, crowd.moves_from) >= _SETTING_OFF
    return (progress < QUEUING * crowd.desired_speed) & (crowd.desired_speed > 0) & under_way

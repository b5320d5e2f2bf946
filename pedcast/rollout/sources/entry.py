"""The source that lets a scene's groups in. Whoever finds no room waits until there is some."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from pedcast.rollout.crowd import Crowd
from pedcast.rollout.protocols import Source
from pedcast.rollout.sources.corridor import CorridorInflow
from pedcast.rollout.sources.placement import around, gaps, nearest_exits, place
from pedcast.routing.world import World
from pedcast.scene.sources import Group
from pedcast.support.arrays import Floats

ENTRY_GAP = 0.5  # m to everyone else, for someone who walks in
_FREE_GAP = 1.0  # m: with this much room they come in at their full pace
_TRIED = 200  # spots that are looked at in one step, and a few more for each who is due
_TICK = 1e-6  # s


def make_sources(groups: Sequence[Group], rng: Generator) -> list[Source]:
    queues = [_Queue(group, rng) for group in groups if group.count and group.profile is None]
    inflows = [CorridorInflow(group, rng) for group in groups if group.count and group.profile is not None]
    standing = [queue for queue in queues if queue.stands]
    starts = sorted({queue.group.start for queue in standing})
    fills = [_Fill([queue for queue in standing if queue.group.start == start], rng) for start in starts]
    return [*fills, *queues, *inflows]


class _Queue:
    """Lets one group in, person by person, each at a random free spot."""

    def __init__(self, group: Group, rng: Generator) -> None:
        self.group, self._rng = group, rng
        self.stands = group.region is not None and group.rate is None
        self._people = group.draw(rng)
        self._admitted = 0

    @property
    def waiting(self) -> int:
        return self.group.count - self._admitted

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        group, now = self.group, crowd.time + _TICK
        if not self.waiting or group.due(self._admitted) > now:
            return
        arrived = (
            group.count if group.rate is None else int(min((now - group.start) * group.rate + 1, group.count))
        )
        due = arrived - self._admitted
        tried = min(_TRIED + 4 * due, len(group.spots))
        spots = group.spots[self._rng.choice(len(group.spots), tried, replace=False)]
        room = gaps(spots, around(spots, crowd.position, _FREE_GAP), world.walls(), _FREE_GAP)
        spots, room = spots[room >= ENTRY_GAP], room[room >= ENTRY_GAP]
        chosen: list[int] = []
        free = np.ones(len(spots), bool)
        while len(chosen) < due and free.any():
            chosen.append(int(free.argmax()))
            free &= np.hypot(*(spots - spots[chosen[-1]]).T) >= ENTRY_GAP
        self.enter(crowd, world, spots[chosen], 0.0 if self.stands else room[chosen] / _FREE_GAP)

    def enter(self, crowd: Crowd, world: World, positions: Floats, share_of_pace: Floats | float) -> None:
        if not len(positions):
            return
        rows = slice(self._admitted, self._admitted + len(positions))
        self._admitted = rows.stop
        pace, delay, exits = (self._people[name][rows] for name in ("pace", "delay", "exit"))
        if self.group.shares is None:
            exits = nearest_exits(world, positions)
        speed = share_of_pace * pace * (delay == 0)
        velocity = np.zeros_like(positions)
        for index in np.unique(exits[speed > 0]).tolist():
            own = exits == index
            velocity[own] = world.route(index).at(positions[own]).heading * speed[own, None]
        crowd.add(positions, velocity=velocity, exit=exits, pace=pace, moves_from=crowd.time + delay)


class _Fill:
    """Fills the start areas that begin at one time. It does so for all at once, as they may overlap."""

    waiting = 0  # the queues count them, and keep whoever does not fit

    def __init__(self, queues: list[_Queue], rng: Generator) -> None:
        self._queues, self._rng = queues, rng

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        if self._queues and self._queues[0].group.start <= crowd.time + _TICK:
            placed = place([queue.group for queue in self._queues], crowd.position, world.walls(), self._rng)
            for queue, positions in zip(self._queues, placed, strict=True):
                queue.enter(crowd, world, positions, 0.0)
            self._queues = []

"""Joining an attraction under social influence (Kwak, Jo, Luttinen and Kosonen 2015).

Someone who comes within reach draws once, and joins with the probability

    P_a = s·(N_a + 1) / ((N_0 + 1) + s·(N_a + 1))

where N_a people within reach attend and N_0 walk by. A joiner approaches, attends for an exponential time,
and goes on. In an endless corridor everyone decides anew on each lap.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from pedcast.rollout.crowd import Crowd
from pedcast.rollout.protocols import Model
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import inline, kernel

# The values of the column `visit`, which has one entry per person and attraction.
UNDECIDED, DECLINED, APPROACHING, ATTENDING, VISITED = range(5)


class Bearings(NamedTuple):
    """Everyone's relation to one attraction."""

    distance: Floats  # m; infinite where the way is not known
    direction: Floats
    arrived: Bools  # a joiner here begins to attend
    urge: Floats  # m/s: the desired speed of an attendee here


class Site(Protocol):
    """Where an attraction is, and when a joiner has got there."""

    def locate(self, crowd: Crowd, visit: Ints) -> Bearings:
        """`visit` is everyone's state with regard to this attraction."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Attraction:
    site: Site
    influence: float  # s
    stay: float  # t_d: the mean time of attending, in seconds
    reach: float = 10.0  # m
    patience: float = math.inf  # s of approaching after which a joiner gives up
    leavers_pass: bool = False  # another reading: those who have attended count as passers-by again


class Joining:
    """Steers joiners, and leaves the walking to `locomotion`. The tracks get a column `attending`."""

    def __init__(self, locomotion: Model, attractions: Sequence[Attraction]) -> None:
        self.locomotion, self.attractions = locomotion, tuple(attractions)

    @property
    def dt(self) -> float:
        return self.locomotion.dt

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self.locomotion.start(crowd, world, rng)
        self._rng = rng.spawn(1)[0]
        crowd.declare("visit", shape=(len(self.attractions),), dtype=np.int8, fill=UNDECIDED)
        crowd.declare("visit_ends", fill=np.nan)  # when patience or the stay runs out; NaN between visits
        crowd.declare("attending", dtype=bool, record=True)
        crowd.declare("last_x", fill=np.nan)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        visit, ends = crowd["visit"], crowd["visit_ends"]
        if world.period is not None:
            _reset_after_lap(visit, crowd.position, crowd["last_x"], world.period)
        person = ends, crowd["attending"], crowd.heading, crowd.desired_speed, crowd.moves_from
        for index, at in enumerate(self.attractions):
            rules = float(at.influence), float(at.stay), float(at.reach), float(at.patience), at.leavers_pass
            chance = self._rng.random(len(crowd))
            place = at.site.locate(crowd, visit[:, index])
            _visit(visit, index, *place, *person, rules, chance, crowd.time)
        return self.locomotion.velocities(crowd, world)


@inline
def joining_probability(influence: float, attending: int, passing: int) -> float:
    pull = influence * (attending + 1)
    return pull / (passing + 1 + pull)


@inline
def passes(state: Any, leavers_pass: bool) -> Any:
    """Whether a state of `visit`, or each in an array, is that of a passer-by."""
    return (state <= DECLINED) | (leavers_pass & (state == VISITED))


@kernel
def _reset_after_lap(visit: Ints, position: Floats, last_x: Floats, period: float) -> None:
    for i in range(len(visit)):
        if abs(position[i, 0] - last_x[i]) > period / 2:
            for index in range(visit.shape[1]):
                if visit[i, index] in (DECLINED, VISITED):
                    visit[i, index] = UNDECIDED
        last_x[i] = position[i, 0]


@kernel
def _visit(
    visit: Ints,
    index: int,
    distance: Floats,
    direction: Floats,
    arrived: Bools,
    urge: Floats,
    ends: Floats,
    attending: Bools,
    heading: Floats,
    desired_speed: Floats,
    moves_from: Floats,
    rules: tuple[float, float, float, float, bool],
    chance: Floats,
    now: float,
) -> None:
    """One step of everyone's visit to one attraction. Nobody visits two at once."""
    influence, stay, reach, patience, leavers_pass = rules
    state = visit[:, index]
    audience = passing = 0
    for i in range(len(state)):
        audience += (distance[i] <= reach) & (state[i] == ATTENDING)
        passing += (distance[i] <= reach) & passes(state[i], leavers_pass)
    probability = joining_probability(influence, audience, passing)
    for i in range(len(state)):
        if state[i] == UNDECIDED:
            if distance[i] <= reach and math.isnan(ends[i]) and desired_speed[i] > 0:
                state[i] = APPROACHING if chance[i] < probability else DECLINED
                ends[i] = now + patience if state[i] == APPROACHING else math.nan
        elif state[i] == APPROACHING and arrived[i]:
            state[i], attending[i], ends[i] = ATTENDING, True, now - stay * math.log1p(-chance[i])
            moves_from[i] = ends[i]  # so that a run does not end as stalled during a long stay
        elif APPROACHING <= state[i] <= ATTENDING and now >= ends[i]:
            state[i], attending[i], ends[i] = VISITED, False, math.nan
        if APPROACHING <= state[i] <= ATTENDING and distance[i] < math.inf:
            heading[i, 0], heading[i, 1] = direction[i, 0], direction[i, 1]
            if state[i] == ATTENDING:
                desired_speed[i] = urge[i]

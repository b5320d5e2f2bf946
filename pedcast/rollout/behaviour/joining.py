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
from pedcast.routing.point_route import PointRoute
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import inline, kernel

# The values of the column `visit`, which has one entry per person and attraction.
UNDECIDED, DECLINED, APPROACHING, ATTENDING, VISITED = range(5)

STALLED = 0.05  # of the pace: less progress than this is none
NEAR = 3.0  # m from an attraction, within which stalling begins a stay
EDGE = 1.0  # m beyond an audience, likewise
_STANDING_ROOM = 0.5  # m² per attendee; an assumption, loose enough for leavers to get through
_CLOSING_TIME = 1.0  # s


class Approach(NamedTuple):
    """Everyone's relation to one attraction."""

    distance: Floats  # m; infinite where the way is not known
    direction: Floats
    arrived: Bools  # a joiner here begins to attend
    speed: Floats  # m/s: the desired speed of an attendee here


class Site(Protocol):
    """Where an attraction is, and when a joiner has got there."""

    def locate(self, crowd: Crowd, visit: Ints) -> Approach:
        """`visit` is everyone's state with regard to this attraction."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Attraction:
    site: Site
    influence: float  # s
    stay: float  # t_d: the mean time of attending, in seconds
    reach: float = 10.0  # m
    patience: float = math.inf  # s of approaching after which a joiner gives up
    leavers_pass: bool = False  # another reading: those who have attended count as passers-by again


class _Rules(NamedTuple):
    influence: float
    stay: float
    reach: float
    patience: float
    leavers_pass: bool


class _People(NamedTuple):
    state: Ints  # with regard to one attraction
    ends: Floats
    attending: Bools
    heading: Floats
    desired_speed: Floats
    moves_from: Floats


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
        for index, at in enumerate(self.attractions):
            rules = _Rules(
                float(at.influence), float(at.stay), float(at.reach), float(at.patience), at.leavers_pass
            )
            people = _People(
                visit[:, index],
                ends,
                crowd["attending"],
                crowd.heading,
                crowd.desired_speed,
                crowd.moves_from,
            )
            _visit(
                rules, at.site.locate(crowd, people.state), people, self._rng.random(len(crowd)), crowd.time
            )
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
def _visit(rules: _Rules, approach: Approach, people: _People, chance: Floats, now: float) -> None:
    """One step of everyone's visit to one attraction. Nobody visits two at once."""
    state, ends, attending, distance = people.state, people.ends, people.attending, approach.distance
    audience = passing = 0
    for i in range(len(state)):
        audience += (distance[i] <= rules.reach) & (state[i] == ATTENDING)
        passing += (distance[i] <= rules.reach) & passes(state[i], rules.leavers_pass)
    probability = joining_probability(rules.influence, audience, passing)
    for i in range(len(state)):
        if state[i] == UNDECIDED:
            if distance[i] <= rules.reach and math.isnan(ends[i]) and people.desired_speed[i] > 0:
                state[i] = APPROACHING if chance[i] < probability else DECLINED
                ends[i] = now + rules.patience if state[i] == APPROACHING else math.nan
        elif state[i] == APPROACHING and approach.arrived[i]:
            state[i], attending[i], ends[i] = ATTENDING, True, now - rules.stay * math.log1p(-chance[i])
            people.moves_from[i] = ends[i]  # so that a run does not end as stalled during a long stay
        elif APPROACHING <= state[i] <= ATTENDING and now >= ends[i]:
            state[i], attending[i], ends[i] = VISITED, False, math.nan
        if APPROACHING <= state[i] <= ATTENDING and distance[i] < math.inf:
            people.heading[i] = approach.direction[i]
            if state[i] == ATTENDING:
                people.desired_speed[i] = approach.speed[i]


@dataclass(frozen=True)
class OpenSite:
    """A point that everyone can walk straight to. Attending begins on stalling within 3 m of it."""

    x: float
    y: float

    def locate(self, crowd: Crowd, visit: Ints) -> Approach:
        distance, direction = straight_to(crowd.position, self.x, self.y)
        arrived = stalled_within(NEAR, distance, direction, crowd.velocity, crowd.pace)
        return Approach(distance, direction, arrived, crowd.pace)


@dataclass(frozen=True)
class PlanSite:
    """A point among walls. Distances are those on foot, so nobody notices it through a wall.

    Not every locomotion model stalls in a crowd. So a joiner also stops on reaching the audience, which
    begins `stand_off` metres from the point and takes up more floor as it grows. Attendees stand, and do not
    press on as in the papers; one who is left outside the audience closes up.
    """

    route: PointRoute
    stand_off: float

    def locate(self, crowd: Crowd, visit: Ints) -> Approach:
        distance, direction = self.route.at(crowd.position)
        edge = self.route.enclosing(_STANDING_ROOM * np.count_nonzero(visit == ATTENDING), self.stand_off)
        stalled = stalled_within(max(NEAR, edge + EDGE), distance, direction, crowd.velocity, crowd.pace)
        speed = np.clip((distance - edge) / _CLOSING_TIME, 0, crowd.pace)
        return Approach(distance, direction, stalled | (distance <= edge), speed)


@kernel
def straight_to(position: Floats, x: float, y: float) -> tuple[Floats, Floats]:
    """The distance and the straight direction from each position to a point."""
    distance, direction = np.empty(len(position)), np.empty_like(position)
    for i in range(len(position)):
        dx, dy = x - position[i, 0], y - position[i, 1]
        distance[i] = max(math.sqrt(dx * dx + dy * dy), 1e-9)
        direction[i, 0], direction[i, 1] = dx / distance[i], dy / distance[i]
    return distance, direction


@kernel
def stalled_within(near: float, distance: Floats, direction: Floats, velocity: Floats, pace: Floats) -> Bools:
    """Who is `near`, and makes next to no progress along `direction`."""
    progress = velocity[:, 0] * direction[:, 0] + velocity[:, 1] * direction[:, 1]
    return (distance <= near) & (progress < STALLED * pace)

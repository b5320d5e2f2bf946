"""The street's walkers as a model of the stepping loop. They take their turns one at a time."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from pedcast.features.neighbours import Neighbours, find_neighbours, grid_people
from pedcast.geometry.sliding import MARGIN, first_met
from pedcast.geometry.walls import WallIndex, edge_buffer, edges_near, nearest_point
from pedcast.rollout.behaviour.street.walkers import (
    NO_GOAL,
    PASSER_BY,
    WAY_OUT,
    Gaits,
    Places,
    Rules,
    Surroundings,
    Walkers,
    decide,
    seek,
    wander,
)
from pedcast.rollout.behaviour.tallies import Visits
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.protocols import Model
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import kernel
from pedcast.support.sections import Section


class WindowShopping:
    """Records `kind`, an index into `KINDS`, and `visiting`, the number of the place stopped at."""

    dt = 1.0

    def __init__(self, gaits: Gaits, places: Places, rules: Rules, names: Sequence[str]) -> None:
        self._gaits, self._places, self._rules, self._names = gaits, places, rules, names
        # Two people who are further apart cannot meet within a tick.
        self._range = float(gaits.comfort.max() + 2 * (np.ceil(gaits.pace) * gaits.step).max())

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self._rng, self._walls, self._began = rng, world.walls(self._range), math.inf
        # The comfort radius reaches round objects, so neighbours are sought with no walls to hide them.
        self._no_walls = self._walls._replace(offsets=np.zeros_like(self._walls.offsets))
        crowd.declare("kind", dtype=np.int64, fill=PASSER_BY, record=True)
        crowd.declare("visiting", dtype=np.int64, record=True)
        for name in ("facing", "until", "steps_due", "weighed"):
            crowd.declare(name)
        crowd.declare("goal", dtype=np.int64, fill=NO_GOAL)
        for name in ("done", "seen"):
            crowd.declare(name, shape=(len(self._places.centre),), dtype=bool)
        self._visits = Visits(crowd, "shops", self._names)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        return self.move(crowd, world, np.arange(len(crowd)))

    def move(self, crowd: Crowd, world: World, rows: Ints) -> Floats:
        """The velocities over the next second, in which only the people in `rows` take a turn."""
        before, self._began = crowd.position, min(self._began, crowd.time)
        near = find_neighbours(grid_people(before), self._no_walls, before, slice(0, len(crowd)), self._range)
        own = (crowd[name] for name in Walkers._fields[3:])
        walkers = Walkers(before.copy(), crowd.target, crowd.shortest, *own)
        street = _Street(self._walls, world.plan.exits, self._gaits, self._places, self._rules)
        _tick(walkers, rows, near, street, crowd.time - self._began, self._rng)
        crowd.exit[rows] = crowd.target[rows]
        self._visits.count(crowd, crowd["visiting"], self.dt)
        return (walkers.position - before) / self.dt

    def section(self, outcome: Any) -> Section:
        note = "The shoppers' rules are not fitted to counts: compare places, and do not trust the totals."
        return self._visits.section("Visits to shops and objects", "Place", [note])


class AmongOthers:
    """Shoppers keep their own rules, and `locomotion` walks everyone else round them.

    It also walks a shopper for as long as another behaviour steers them, as towards an attraction.
    """

    def __init__(self, locomotion: Model, shoppers: WindowShopping) -> None:
        self.locomotion, self.dt, self._shoppers = locomotion, locomotion.dt, shoppers

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self.locomotion.start(crowd, world, rng)
        self._shoppers.start(crowd, world, rng.spawn(1)[0])
        self._next_turn = -math.inf

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        is_shopper = crowd["kind"] != PASSER_BY
        crowd.replayed = shops = is_shopper & ((crowd["visiting"] > 0) | ~crowd.steered)
        crowd["goal"][is_shopper & ~shops] = NO_GOAL
        crowd.replay_velocity[~shops] = 0
        if crowd.time >= self._next_turn - 1e-6:
            # Whole steps of the locomotion model, so that a shopper ends where their turn says.
            span = math.ceil(self._shoppers.dt / self.dt - 1e-6) * self.dt
            crowd.replay_velocity = self._shoppers.move(crowd, world, np.flatnonzero(shops)) / span
            self._next_turn = crowd.time + span
            # Someone who stands draws for no attraction.
            crowd.moves_from[crowd["visiting"] > 0] = self._next_turn + self.dt
        return self.locomotion.velocities(crowd, world)


class _Street(NamedTuple):
    walls: WallIndex
    exits: Floats
    gaits: Gaits
    places: Places
    rules: Rules


@kernel
def _tick(
    walkers: Walkers, rows: Ints, near: Neighbours, street: _Street, time: float, rng: Generator
) -> None:
    walls, exits, gaits, places, rules = street
    position, edges, others = walkers.position, edge_buffer(walls), np.empty((len(walkers.kind), 2))
    stopped = np.zeros(len(places.centre) + 1, np.int64)
    for number in walkers.visiting:
        stopped[number] += 1
    for i in rows:
        decide(walkers, i, gaits, places, rules, stopped[1:], time, rng)
        kind, goal, step = walkers.kind[i], walkers.goal[i], gaits.step[walkers.kind[i]]
        walkers.steps_due[i] += 0.0 if walkers.visiting[i] else gaits.pace[kind]
        while walkers.steps_due[i] >= 1:
            walkers.steps_due[i] -= 1
            x, y = position[i, 0], position[i, 1]
            count = near.offsets[i + 1] - near.offsets[i]
            for k in range(count):
                other = near.person[near.offsets[i] + k]
                others[k, 0], others[k, 1] = position[other, 0] - x, position[other, 1] - y
            # The loop lets people out by their target alone, and here every end is open.
            walkers.target[i] = _nearest_exit(exits, x, y)
            found = edges_near(walls, x, y, step + MARGIN, edges)
            around = Surroundings(edges[:found], others[:count], walkers.target[i], step, gaits.comfort[kind])
            if goal == NO_GOAL:
                angle = wander(around, walkers.facing[i], gaits.half_angle[kind], rules.tries, rng)
            else:
                if goal == WAY_OUT:
                    bearing = math.atan2(walkers.shortest[i, 1], walkers.shortest[i, 0])
                else:
                    bearing = math.atan2(places.centre[goal, 1] - y, places.centre[goal, 0] - x)
                angle = seek(around, bearing, rules.spread, rules.tries, rng)
            if not math.isnan(angle):
                dx, dy = step * math.cos(angle), step * math.sin(angle)
                position[i, 0], position[i, 1], walkers.facing[i] = x + dx, y + dy, angle
                if first_met(edges, found, dx, dy)[0] >= 0:  # out of the street
                    break


@kernel
def _nearest_exit(exits: Floats, x: float, y: float) -> int:
    nearest, least = 0, math.inf
    for k in range(len(exits)):
        dx, dy = nearest_point(exits[k, 0] - x, exits[k, 1] - y, exits[k, 2] - x, exits[k, 3] - y)
        if dx * dx + dy * dy < least:
            nearest, least = k, dx * dx + dy * dy
    return nearest

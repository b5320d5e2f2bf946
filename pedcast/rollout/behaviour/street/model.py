"""The street's walkers as a model of the stepping loop. They take their turns one at a time."""

import math

import numpy as np
from numpy.random import Generator

from pedcast.features.neighbours import Neighbours, find_neighbours, grid_people
from pedcast.geometry.sliding import MARGIN, first_met
from pedcast.geometry.walls import WallIndex, edge_buffer, edges_near, nearest_point
from pedcast.rollout.behaviour.street.walkers import (
    NO_GOAL,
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
from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Floats
from pedcast.support.jit import kernel


class WindowShopping:
    """Records `kind`, an index into `KINDS`, and `visiting`, the number of the place stopped at."""

    dt = 1.0

    def __init__(self, gaits: Gaits, places: Places, rules: Rules) -> None:
        self._gaits, self._places, self._rules = gaits, places, rules
        # Two people who are further apart cannot meet within a tick.
        self._range = float(gaits.comfort.max() + 2 * (np.ceil(gaits.pace) * gaits.step).max())

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self._rng, self._walls = rng, world.walls(self._range)
        # The comfort radius reaches round objects, so neighbours are sought with no walls to hide them.
        self._no_walls = self._walls._replace(offsets=np.zeros_like(self._walls.offsets))
        for name in ("kind", "visiting"):
            crowd.declare(name, dtype=np.int64, record=True)
        for name in ("facing", "until", "steps_due"):
            crowd.declare(name)
        crowd.declare("goal", dtype=np.int64, fill=NO_GOAL)
        crowd.declare("done", shape=(len(self._places.centre),), dtype=bool)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        before = crowd.position
        near = find_neighbours(grid_people(before), self._no_walls, before, slice(0, len(crowd)), self._range)
        walkers = Walkers(
            before.copy(),
            crowd.target,
            crowd.shortest,
            *(crowd[name] for name in Walkers._fields[3:]),
        )
        _tick(
            walkers,
            near,
            self._walls,
            world.plan.exits,
            self._gaits,
            self._places,
            self._rules,
            crowd.time,
            self._rng,
        )
        crowd.exit = crowd.target
        return (walkers.position - before) / self.dt


@kernel
def _tick(
    walkers: Walkers,
    near: Neighbours,
    walls: WallIndex,
    exits: Floats,
    gaits: Gaits,
    places: Places,
    rules: Rules,
    time: float,
    rng: Generator,
) -> None:
    position, edges, others = walkers.position, edge_buffer(walls), np.empty((len(walkers.kind), 2))
    stopped = np.zeros(len(places.centre) + 1, np.int64)
    for number in walkers.visiting:
        stopped[number] += 1
    for i in range(len(position)):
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

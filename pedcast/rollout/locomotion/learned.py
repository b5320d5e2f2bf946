"""The default model: `RouteTCN` on the route view, within the guards."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from numpy.random import Generator

from pedcast.features.axes import out_of_axes
from pedcast.features.crowd_map import REACH
from pedcast.features.neighbours import Neighbours, PeopleGrid, find_neighbours, grid_people
from pedcast.features.route_view import RouteView, Walkers
from pedcast.geometry.sliding import slide
from pedcast.networks.config import RouteConfig
from pedcast.networks.route_stepper import RouteStepper
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.guards.bodies import CONTACTS, find_contacts, keep_apart
from pedcast.rollout.locomotion.guards.pace import headways, temper
from pedcast.rollout.locomotion.guards.sidesteps import fan_out, sidestep
from pedcast.rollout.locomotion.leavers import Leavers
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.parallel.threads import for_blocks

STEP = 1 / 8  # s
_PASSES = 2  # of keeping apart; the second mends most overlaps that the first one made

# Receives the crowd, some of its rows, and their features and frames.
Tap = Callable[[Crowd, slice, Floats, Floats], None]


def see(
    view: RouteView, crowd: Crowd, world: World, grid: PeopleGrid, rows: slice
) -> tuple[Floats, Floats, Floats, Neighbours]:
    """Features, frames, crowd map and neighbours of some rows."""
    walkers = Walkers(*(_column(crowd, name, rows) for name in Walkers._fields))
    walls = world.walls(view.reach)
    neighbours = find_neighbours(grid, walls, walkers.position, rows, REACH)
    others = crowd.velocity, crowd.heading, crowd.entry_speed
    features, crowding = view.see(walls, world.openings, neighbours, *others, walkers)
    return features, view.frames(walkers), crowding, neighbours


def _column(crowd: Crowd, name: str, rows: slice) -> Floats | Ints:
    """The exit that a person sees is the opening of their target."""
    return (
        crowd.shortest_of(rows) if name == "shortest" else crowd["target" if name == "exit" else name][rows]
    )


class Learned:
    dt = STEP

    def __init__(
        self, config: RouteConfig, weights: Mapping[str, Floats], limits: Mapping[str, float]
    ) -> None:
        self.view, self.walking, self.limits = config.features, config.walking, dict(limits)
        self.tap: Tap | None = None
        self._leavers = Leavers()
        self._network = RouteStepper(config.network, weights)
        # One step for one person, so that weights of the wrong shape fail here and not in mid-run.
        memory = np.zeros((1, *self._network.memory_shape), np.float32)
        self._network(np.zeros((1, self.view.size), np.float32), memory, np.zeros(1, np.int64)).reshape(1, 2)

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        crowd.declare("memory", shape=self._network.memory_shape, dtype=np.float32)
        world.walls(self.view.reach)
        self._leavers = Leavers()

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        count = len(crowd)
        grid = grid_people(crowd.position, world)
        velocities = np.empty((count, 2))
        contacts = np.empty((count, CONTACTS), np.int64), np.empty((count, CONTACTS, 2))

        def propose(rows: slice) -> None:
            features, frames, crowding, neighbours = see(self.view, crowd, world, grid, rows)
            if self.tap is not None:
                self.tap(crowd, rows, features, frames)
            proposed = out_of_axes(frames, self._network(features, crowd["memory"][rows], crowd.age[rows]))
            self._guard(proposed, crowd, world, rows, crowding, neighbours)
            velocities[rows] = proposed
            find_contacts(neighbours, contacts[0][rows], contacts[1][rows])

        for_blocks(count, propose)
        velocities[crowd.replayed] = crowd.replay_velocity[crowd.replayed]
        for _ in range(_PASSES):
            before, velocities = velocities, np.empty((count, 2))
            for_blocks(count, partial(self._separate, crowd, contacts, before, velocities))
        leaving = np.empty(count, bool)
        for_blocks(count, partial(self._clear_walls, crowd, world, velocities, leaving))
        self._leavers.add(crowd, leaving, velocities)
        return velocities

    def _guard(
        self, proposed: Floats, crowd: Crowd, world: World, rows: slice, crowding: Floats, near: Neighbours
    ) -> None:
        walking, desired = self.walking, crowd.desired_speed
        gaps = headways(
            near, rows.start, crowd.heading, crowd.distance, crowd.target, desired, walking.aspect
        )
        self._leavers.shorten(gaps, crowd, rows, walking.aspect)
        heading, desired, entry_speed = crowd.heading[rows], desired[rows], crowd.entry_speed[rows]
        state = crowd.velocity[rows], heading, crowd.shortest_of(rows), desired, crowd.pace[rows], entry_speed
        densities = walking.free_density, walking.queue_density
        rules = *densities, walking.least_speed, walking.time_gap, walking.standing_gap
        temper(proposed, crowding, gaps, *state, rules, STEP)
        sidestep(proposed, near, heading, desired, entry_speed, walking.sidestep)
        place = world.walls(), crowd.position[rows]
        fan_out(proposed, *place, crowding, gaps, heading, desired, entry_speed, walking.fan_out)

    def _clear_walls(
        self, crowd: Crowd, world: World, velocities: Floats, leaving: Bools, rows: slice
    ) -> None:
        steps = velocities[rows] * STEP
        leaves_at = slide(
            world.walls(), crowd.position[rows], steps, crowd.target[rows], self.walking.shoulder
        )
        velocities[rows], leaving[rows] = steps / STEP, leaves_at <= 1

    def _separate(
        self, crowd: Crowd, contacts: tuple[Ints, Floats], before: Floats, after: Floats, rows: slice
    ) -> None:
        keep_apart(before, crowd.replayed, *contacts, rows.start, after[rows], self.walking.body, STEP)

"""The default model: a TCN proposes each person's velocity from their spacing, within a few bounds."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pedcast.features.axes import out_of_axes
from pedcast.features.crowd_map import REACH
from pedcast.features.neighbours import PeopleGrid, find_neighbours, grid_people
from pedcast.features.route_view import TYPICAL_PACE, RouteView, Surroundings, Walkers
from pedcast.geometry.sliding import slide
from pedcast.networks.config import RouteShape, SpacingConfig
from pedcast.networks.route_stepper import RouteStepper
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion import bounds
from pedcast.rollout.locomotion.bounds import STEP, Contacts
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats
from pedcast.support.parallel.threads import for_blocks

_RESERVE = 1.1  # a person who was seen to enter may want to go this much faster

# Receives the crowd, some of its rows, and their features and axes.
Tap = Callable[[Crowd, slice, Floats, Floats], None]


class Step(NamedTuple):
    """What the stages of one step share."""

    everyone: Walkers
    replayed: Bools
    steered: Bools
    contacts: Contacts
    passing: Bools  # who has turned sideways to get past someone
    time: float


def walkers_of(crowd: Crowd) -> Walkers:
    return Walkers(*(getattr(crowd, name) for name in Walkers._fields))


def surroundings(
    view: RouteView, everyone: Walkers, world: World, grid: PeopleGrid, rows: slice
) -> Surroundings:
    walls = world.walls(view.reach)
    neighbours = find_neighbours(grid, walls, everyone.position[rows], rows, REACH)
    return Surroundings(walls, world.openings, neighbours, everyone)


def guess_paces(crowd: Crowd) -> None:
    """A forecast is not told anyone's pace, and someone who enters in a jam would go faster if they could."""
    new = (crowd.age == 0) & ~np.isnan(crowd.entry_speed)
    if new.any():
        crowd.pace[new] = crowd.desired_speed[new] = np.maximum(
            _RESERVE * crowd.entry_speed[new], TYPICAL_PACE
        )


class NetworkModel:
    """One step of a `RouteTCN`: look, ask the network, bound its answer, and keep bodies and walls solid."""

    dt = STEP
    fingerprint = ""  # of the model file, if it came from one
    table_note = ""
    _walking_on = bounds.WALKING_ON

    def __init__(
        self, view: RouteView, shape: RouteShape, weights: Mapping[str, Floats], limits: Mapping[str, float]
    ) -> None:
        self.view, self.limits = view, dict(limits)
        self.tap: Tap | None = None
        self._leavers = bounds.Leavers(self._walking_on)
        self._network = RouteStepper(shape, weights)
        # One step for one person, so that weights of the wrong shape fail here and not in mid-run.
        memory = np.zeros((1, *self._network.memory_shape), np.float32)
        self._network(np.zeros((1, view.size), np.float32), memory, np.zeros(1, np.int64)).reshape(1, 2)

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        crowd.declare("memory", shape=self._network.memory_shape, dtype=np.float32)
        world.walls(self.view.reach)
        self._leavers = bounds.Leavers(self._walking_on)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        count = len(crowd)
        step = Step(
            walkers_of(crowd),
            crowd.replayed,
            crowd.steered,
            Contacts.empty(count),
            np.zeros(count, bool),
            crowd.time,
        )
        grid = grid_people(crowd.position, world)
        velocities: Floats = np.empty((count, 2))

        def propose(rows: slice) -> None:
            around, own = surroundings(self.view, step.everyone, world, grid, rows), step.everyone.rows(rows)
            features, axes = self.view.features(around, own), self.view.axes(own)
            if self.tap is not None:
                self.tap(crowd, rows, features, axes)
            proposed = out_of_axes(axes, self._network(features, crowd["memory"][rows], crowd.age[rows]))
            bounds.find_contacts(around.neighbours, rows.start, step.contacts)
            self._bound(proposed, step, around, own, rows, features)
            velocities[rows] = proposed

        for_blocks(count, propose)
        velocities[crowd.replayed] = crowd.replay_velocity[crowd.replayed]
        velocities, leaving = self._settle(velocities, step, world)
        self._leavers.add(crowd, leaving, velocities)
        return velocities

    def _bound(
        self, proposed: Floats, step: Step, around: Surroundings, own: Walkers, rows: slice, features: Floats
    ) -> None:
        """Change what the network `proposed` for these rows, in place."""
        raise NotImplementedError

    def _settle(self, velocities: Floats, step: Step, world: World) -> tuple[Floats, Bools]:
        """Velocities that end in no body and no wall, and who leaves by them."""
        raise NotImplementedError

    def _headways(self, step: Step, around: Surroundings, own: Walkers, rows: slice, aspect: float) -> Floats:
        gaps = bounds.headways(around.neighbours, step.everyone, rows.start, aspect)
        self._leavers.shorten(gaps, own, step.time, aspect)
        return gaps


class Learned(NetworkModel):
    def __init__(
        self, config: SpacingConfig, weights: Mapping[str, Floats], limits: Mapping[str, float]
    ) -> None:
        super().__init__(config.features, config.network, weights, limits)
        self._limits = bounds.Limits(**config.bounds.model_dump())

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        guess_paces(crowd)
        return super().velocities(crowd, world)

    def _bound(
        self, proposed: Floats, step: Step, around: Surroundings, own: Walkers, rows: slice, features: Floats
    ) -> None:
        gaps = self._headways(step, around, own, rows, self._limits.aspect)
        bounds.bound(proposed, around, rows.start, gaps, self._limits, step.passing[rows])
        bounds.grant_right_of_way(step.everyone, rows.start, rows.stop, step.contacts)

    def _settle(self, velocities: Floats, step: Step, world: World) -> tuple[Floats, Bools]:
        # Walls come first too, so that bodies are parted from where they can really stand.
        wanted = velocities.copy()
        clear_walls(velocities, step, world, self._limits.shoulder)
        bounds.round_posts(velocities, wanted, step.everyone.heading, step.steered)
        velocities = part_bodies(velocities, step, self._limits.body, passes=3)
        return velocities, clear_walls(velocities, step, world, self._limits.shoulder)


def part_bodies(velocities: Floats, step: Step, body: float, *, passes: int) -> Floats:
    """Each further pass mends most of the overlaps that the last one made."""

    def part(before: Floats, after: Floats, rows: slice) -> None:
        bounds.keep_apart(before, step.replayed, step.contacts, rows.start, after[rows], body)

    for _ in range(passes):
        before, velocities = velocities, np.empty_like(velocities)
        for_blocks(len(before), partial(part, before, velocities))
    return velocities


def clear_walls(velocities: Floats, step: Step, world: World, shoulder: float) -> Bools:
    """Slide the steps along walls, in place, and say who leaves by them."""
    leaving, walls = np.empty(len(velocities), bool), world.walls()
    position, target = step.everyone.position, step.everyone.target

    def clear(block: slice) -> None:
        wanted, sideways = velocities[block] * STEP, np.flatnonzero(step.passing[block])
        narrow = wanted[sideways]
        leaves_at = slide(walls, position[block], wanted, target[block], shoulder)
        if len(rows := block.start + sideways):
            margin = min(shoulder, bounds.SIDEWAYS)
            leaves_at[sideways] = slide(walls, position[rows], narrow, target[rows], margin)
            wanted[sideways] = narrow
        velocities[block], leaving[block] = wanted / STEP, leaves_at <= 1

    for_blocks(len(velocities), clear)
    return leaving

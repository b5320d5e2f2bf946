"""The default model: a TCN proposes each person's velocity from their spacing, within a few bounds."""

from collections.abc import Callable, Mapping
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pedcast.features.axes import out_of
from pedcast.features.crowd_map import REACH
from pedcast.features.neighbours import (
    Neighbours,
    PeopleGrid,
    find_neighbours,
    grid_people,
    list_neighbours,
    most_neighbours,
)
from pedcast.features.route_view import TYPICAL_PACE, RouteView
from pedcast.features.spacing import Scratch, Sight, scratch_for, spacing_features
from pedcast.features.walkers import Surroundings, Walkers
from pedcast.geometry.sliding import slide_one
from pedcast.geometry.walls import WallIndex, edge_buffer, edges_near
from pedcast.networks.config import SpacingConfig
from pedcast.networks.folded import LANES, Folded, fold, predict, repeat_step
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion import bounds
from pedcast.rollout.locomotion.bounds import CONTACT_RANGE, SIDEWAYS, STEP, Contacts, Gone, Limits
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import inline, is_missing_on_disk, kernel
from pedcast.support.parallel.threads import in_parts, next_task, on_every_thread

_RESERVE = 1.1  # a person who was seen to enter may want to go this much faster
_OPEN = 1.2  # m from every wall and exit
_TASK = 3 * LANES  # people whom a thread takes at a time; all that they need stays in its cache
_walkers_columns = attrgetter(*Walkers._fields)

# Receives the crowd, some of its rows, and their features and axes.
Tap = Callable[[Crowd, slice, Floats, Floats], None]


class _Brain(NamedTuple):
    """A model, for kernels."""

    sight: Sight
    network: Folded
    limits: Limits


class _State(NamedTuple):
    """What one step reads, beside the walls and the grid."""

    everyone: Walkers
    axes: Floats
    openings: Floats
    gone: Gone
    time: float
    memory: Floats
    answer: Floats  # the network's last one, in the person's axes
    walked: Ints  # steps since the person last stood by choice


class _Proposal(NamedTuple):
    velocities: Floats
    passing: Bools  # who has turned sideways to get past someone
    contacts: Contacts
    features: Floats  # without rows, unless a tap wants them


def walkers_of(crowd: Crowd) -> Walkers:
    return Walkers._make(_walkers_columns(crowd))


def surroundings(
    view: RouteView, everyone: Walkers, world: World, grid: PeopleGrid, rows: slice
) -> Surroundings:
    walls = world.walls(view.reach)
    neighbours = find_neighbours(grid, walls, everyone.position[rows], rows, REACH)
    return Surroundings(walls, world.openings, neighbours, everyone)


def guess_paces(crowd: Crowd) -> None:
    """A forecast is not told anyone's pace, and someone who enters in a jam would go faster if they could."""
    if np.count_nonzero(crowd.age) < len(crowd):
        new = (crowd.age == 0) & ~np.isnan(crowd.entry_speed)
        crowd.pace[new] = crowd.desired_speed[new] = np.maximum(
            _RESERVE * crowd.entry_speed[new], TYPICAL_PACE
        )


class NetworkModel:
    """What the models with a `RouteTCN` have in common."""

    dt = STEP
    fingerprint = ""  # of the model file, if it came from one
    table_note = ""
    _walking_on = bounds.WALKING_ON

    def __init__(self, view: RouteView, limits: Mapping[str, float]) -> None:
        self.view, self.limits = view, dict(limits)
        self.tap: Tap | None = None
        self._leavers = bounds.Leavers(self._walking_on)

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        world.walls(self.view.reach)
        self._leavers = bounds.Leavers(self._walking_on)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        raise NotImplementedError


class Learned(NetworkModel):
    """One step: look, ask the network, bound its answer, and keep bodies and walls solid."""

    def __init__(
        self, config: SpacingConfig, weights: Mapping[str, Floats], limits: Mapping[str, float]
    ) -> None:
        super().__init__(config.features, limits)
        network = fold(self.view, config.network, weights)
        self._brain = _Brain(self.view.sight, network, Limits(**config.bounds.model_dump()))

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        super().start(crowd, world, rng)
        network = self._brain.network
        crowd.declare("memory", shape=(network.earlier, network.width), dtype=np.float32)
        crowd.declare("answer", shape=(2,))
        crowd.declare("walked", dtype=np.int64)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        guess_paces(crowd)
        count, everyone, limits = len(crowd), walkers_of(crowd), self._brain.limits
        axes, grid = self.view.axes(everyone), grid_people(everyone.position, world)
        state = _State(
            everyone,
            axes,
            world.openings,
            self._leavers.gone,
            crowd.time,
            crowd["memory"],
            crowd["answer"],
            crowd["walked"],
        )
        features = np.empty((count if self.tap else 0, self.view.size), np.float32)
        proposal = _Proposal(np.empty((count, 2)), np.empty(count, bool), Contacts.empty(count), features)
        walls = world.walls(self.view.reach)
        work = partial(_propose, self._brain, walls, grid, state, crowd.route_heading, proposal)
        on_every_thread(-(-count // _TASK), work)
        if self.tap is not None:
            self.tap(crowd, slice(0, count), features, axes)

        velocities, replayed, leaving = proposal.velocities, crowd.replayed, np.empty(count, bool)
        if np.count_nonzero(replayed):
            velocities[replayed] = crowd.replay_velocity[replayed]
        velocities = part_bodies(velocities, replayed, proposal.contacts, limits.body, passes=3)
        clearing = walls, everyone.position, everyone.target, proposal.passing, limits.shoulder
        in_parts(count, partial(_clear_walls, *clearing, velocities, leaving))
        self._leavers.add(crowd, leaving, velocities)
        return velocities


def needs_compiling() -> bool:
    return is_missing_on_disk(_propose)


def part_bodies(velocities: Floats, fixed: Bools, contacts: Contacts, body: float, *, passes: int) -> Floats:
    """Each further pass mends most of the overlaps that the last one made."""

    spare = np.empty_like(velocities)
    for _ in range(passes):
        in_parts(len(spare), partial(bounds.keep_apart, velocities, fixed, contacts, body, spare))
        velocities, spare = spare, velocities
    return velocities


@kernel
def _propose(
    brain: _Brain,
    walls: WallIndex,
    grid: PeopleGrid,
    state: _State,
    route_heading: Floats,
    out: _Proposal,
    queue: Ints,
) -> None:
    """Take tasks from the `queue`, and fill in their rows of `out`.

    The network is not asked for someone who stands by choice, as they would not move. In the open, what a
    person sees changes slowly, so its answer serves for two steps. The bounds act in every step.
    """
    everyone, network, most = state.everyone, brain.network, most_neighbours(grid, REACH)
    seen = Neighbours(
        np.empty(_TASK + 1, np.int64), np.empty(_TASK * most, np.int64), np.empty((_TASK * most, 2))
    )
    close = Neighbours(np.empty(2, np.int64), np.empty(most, np.int64), np.empty((most, 2)))
    scratch, asking = scratch_for(brain.sight, walls.longest), np.empty(_TASK, np.int64)
    table = np.empty((network.rows, LANES), np.float32)
    for row in range(network.rows):
        for lane in range(LANES):
            table[row, lane] = 0  # what is left in memory may be a number that takes long to multiply
    around = Surroundings(walls, state.openings, seen, everyone)
    nearby = Surroundings(walls, state.openings, close, everyone)
    first = _TASK * next_task(queue, False)
    while first < len(out.velocities):
        stop, seen.offsets[0], asked = min(first + _TASK, len(out.velocities)), 0, 0
        for i in range(first, stop):
            walks = everyone.desired_speed[i] > 0 or len(out.features) > 0
            x, y, radius = everyone.position[i, 0], everyone.position[i, 1], REACH if walks else CONTACT_RANGE
            list_neighbours(grid, walls, x, y, i, radius, scratch.near, seen, i - first)
            if not walks:
                state.walked[i], state.answer[i, 0], state.answer[i, 1] = -1, 0.0, 0.0
            elif state.walked[i] % 2 and not len(out.features) and _in_the_open(walls, x, y, scratch.near):
                repeat_step(state.memory[i], state.walked[i])
            else:
                asking[asked], asked = i, asked + 1
        for start in range(0, asked, LANES):
            _ask(brain, around, first, state, asking[start : min(start + LANES, asked)], scratch, table, out)
        for i in range(first, stop):
            bounds.keep_near(seen, i - first, everyone, i, brain.limits, close)
            _hold_in_bounds(nearby, i, state, route_heading, brain.limits, scratch.near, out)
        first = _TASK * next_task(queue, True)


@inline
def _ask(
    brain: _Brain,
    around: Surroundings,
    first: int,
    state: _State,
    people: Ints,
    scratch: Scratch,
    table: Floats,
    out: _Proposal,
) -> None:
    """The network's velocities for `people`. Row `first` of the crowd is observer 0."""
    for lane in range(len(people)):
        i = people[lane]
        cos, sin = state.axes[i, 0], state.axes[i, 1]
        spacing_features(around, i - first, i, cos, sin, brain.sight, scratch, table[:, lane])
        for column in range(brain.network.features if len(out.features) else 0):
            out.features[i, column] = table[column, lane]
    row = predict(brain.network, table, state.memory, state.walked, people)
    for lane in range(len(people)):
        state.answer[people[lane], 0], state.answer[people[lane], 1] = table[row, lane], table[row + 1, lane]


@inline
def _in_the_open(walls: WallIndex, x: float, y: float, near: Floats) -> bool:
    return edges_near(walls, x, y, _OPEN, near) == 0


@inline
def _hold_in_bounds(
    nearby: Surroundings,
    i: int,
    state: _State,
    route_heading: Floats,
    limits: Limits,
    near: Floats,
    out: _Proposal,
) -> None:
    everyone, k = state.everyone, 0
    bounds.find_contacts(nearby.neighbours, k, i, out.contacts)
    bounds.grant_right_of_way(everyone, i, out.contacts)
    gap = min(
        bounds.headway(nearby.neighbours, k, everyone, i, limits.aspect),
        bounds.headway_outside(state.gone, state.time, everyone, i, limits.aspect),
    )
    vx, vy = out_of(state.axes[i, 0], state.axes[i, 1], state.answer[i, 0], state.answer[i, 1])
    vx, vy, passing = bounds.bound(nearby, k, i, vx, vy, gap, limits, near)
    state.walked[i] += 1
    # Walls come first too, so that bodies are parted from where they can really stand.
    x, y, hx, hy = (
        everyone.position[i, 0],
        everyone.position[i, 1],
        everyone.heading[i, 0],
        everyone.heading[i, 1],
    )
    margin = min(limits.shoulder, SIDEWAYS) if passing else limits.shoulder
    dx, dy, _ = slide_one(nearby.walls, x, y, vx * STEP, vy * STEP, everyone.target[i], margin, near)
    if hx == route_heading[i, 0] and hy == route_heading[i, 1]:  # else a behaviour steers them
        dx, dy = bounds.round_post(dx, dy, vx * STEP, vy * STEP, hx, hy)
    out.velocities[i, 0], out.velocities[i, 1], out.passing[i] = dx / STEP, dy / STEP, passing


@kernel
def _clear_walls(
    walls: WallIndex,
    position: Floats,
    target: Ints,
    passing: Bools,
    shoulder: float,
    velocities: Floats,
    leaving: Bools,
    first: int,
    stop: int,
) -> None:
    """Slide the steps of these rows along walls, and say who leaves by them."""
    near = edge_buffer(walls)
    for i in range(first, stop):
        dx, dy = velocities[i, 0] * STEP, velocities[i, 1] * STEP
        margin = min(shoulder, SIDEWAYS) if passing[i] else shoulder
        dx, dy, share = slide_one(walls, position[i, 0], position[i, 1], dx, dy, target[i], margin, near)
        velocities[i, 0], velocities[i, 1], leaving[i] = dx / STEP, dy / STEP, share <= 1

"""The model of the first release, kept so that its model files and `train` keys work as they did.

Its network sees velocities, and five rules set by hand act on everyone whose entry speed was not observed.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pedcast.features.axes import into, out_of_axes
from pedcast.features.crowd_map import COLUMNS, DENSITY, HERE, ROWS
from pedcast.features.neighbours import Neighbours, grid_people
from pedcast.features.walkers import Walkers
from pedcast.geometry.sliding import first_met, slide
from pedcast.geometry.walls import WallIndex, edge_buffer, edges_near
from pedcast.networks.config import RouteConfig
from pedcast.networks.route_stepper import RouteStepper
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion import bounds
from pedcast.rollout.locomotion.bounds import RELAXATION, STEP, Contacts, Gone
from pedcast.rollout.locomotion.learned import NetworkModel, part_bodies, surroundings, walkers_of
from pedcast.routing.world import World
from pedcast.support.arrays import Floats
from pedcast.support.jit import inline, kernel
from pedcast.support.parallel.threads import for_blocks

_FASTEST = 3.0  # m/s, whatever the network says
_ELBOW_ROOM = 0.8  # m
_LOPSIDED = 2.0  # persons/m² between the two sides, from which people fan out at the full rate
_FAN_ROOM = 1.2  # m to a wall on that side, for the full rate; at half of it nobody fans out
_QUEUE = 1.0  # m of headway beyond which nobody is in the way; else two could hold each other at the posts


class _SpeedRules(NamedTuple):
    free_density: float
    queue_density: float
    least_speed: float
    time_gap: float
    standing_gap: float


class FirstRelease(NetworkModel):
    _walking_on = 0.0

    def __init__(
        self, config: RouteConfig, weights: Mapping[str, Floats], limits: Mapping[str, float]
    ) -> None:
        super().__init__(config.features, limits)
        self.walking = config.walking
        self._rules = _SpeedRules(*(getattr(config.walking, name) for name in _SpeedRules._fields))
        self._network = RouteStepper(config.network, weights)
        # One step for one person, so that weights of the wrong shape fail here and not in mid-run.
        memory = np.zeros((1, *self._network.memory_shape), np.float32)
        self._network(np.zeros((1, self.view.size), np.float32), memory, np.zeros(1, np.int64)).reshape(1, 2)

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        super().start(crowd, world, rng)
        crowd.declare("memory", shape=self._network.memory_shape, dtype=np.float32)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        everyone, grid, walking = walkers_of(crowd), grid_people(crowd.position, world), self.walking
        velocities, contacts = np.empty((len(crowd), 2)), Contacts.empty(len(crowd))

        def propose(rows: slice) -> None:
            around, own = surroundings(self.view, everyone, world, grid, rows), everyone.rows(rows)
            features, axes, near = self.view.features(around, own), self.view.axes(own), around.neighbours
            if self.tap is not None:
                self.tap(crowd, rows, features, axes)
            proposed = out_of_axes(axes, self._network(features, crowd["memory"][rows], crowd.age[rows]))
            crowding = features[:, self.view.columns["crowd_map"]].reshape(-1, ROWS, COLUMNS, 3)
            gaps = _spacing(
                near, everyone, rows.start, self._leavers.gone, crowd.time, walking.aspect, contacts
            )
            limit_speed(proposed, own, crowding, gaps, self._rules)
            sidestep(proposed, own, near, walking.sidestep)
            fan_out(proposed, own, around.walls, crowding, gaps, walking.fan_out)
            velocities[rows] = proposed

        for_blocks(len(crowd), propose)
        velocities[crowd.replayed] = crowd.replay_velocity[crowd.replayed]
        steps = STEP * part_bodies(velocities, crowd.replayed, contacts, walking.body, passes=2)
        leaves_at = slide(world.walls(), crowd.position, steps, crowd.target, walking.shoulder)
        self._leavers.add(crowd, leaves_at <= 1, steps / STEP)
        return steps / STEP


@kernel
def _spacing(
    near: Neighbours,
    everyone: Walkers,
    first: int,
    gone: Gone,
    time: float,
    aspect: float,
    contacts: Contacts,
) -> Floats:
    """Fill in the contacts of the rows from `first` on, and return their headways."""
    gaps = np.empty(len(near.offsets) - 1)
    for k in range(len(gaps)):
        bounds.find_contacts(near, k, first + k, contacts)
        gaps[k] = min(
            bounds.headway(near, k, everyone, first + k, aspect),
            bounds.headway_outside(gone, time, everyone, first + k, aspect),
        )
    return gaps


@inline
def _mean_density(crowding: Floats, i: int) -> float:
    density = 0.0
    for row in range(ROWS):
        for column in range(COLUMNS):
            density += crowding[i, row, column, DENSITY] / (ROWS * COLUMNS)
    return density


@kernel
def limit_speed(
    proposed: Floats, own: Walkers, crowding: Floats, headway: Floats, rules: _SpeedRules
) -> None:
    """Adjust the network's `proposed` velocities in place."""
    free_density, queue_density, least_speed, time_gap, standing_gap = rules
    for i in range(len(proposed)):
        vx, vy, hx, hy = proposed[i, 0], proposed[i, 1], own.heading[i, 0], own.heading[i, 1]
        lack = max(least_speed - (vx * hx + vy * hy), 0.0)
        vx, vy = vx + lack * hx, vy + lack * hy

        observed = not math.isnan(own.entry_speed[i])
        speed = math.sqrt(own.velocity[i, 0] ** 2 + own.velocity[i, 1] ** 2)
        relaxed = speed + (own.desired_speed[i] - speed) * STEP / RELAXATION
        limit = _FASTEST
        # A forecast is bound only if something slows the person.
        if not observed or own.desired_speed[i] < own.pace[i]:
            limit = max(own.desired_speed[i], relaxed) if own.desired_speed[i] > 0 else 0.0
        if not observed and time_gap > 0:
            limit = min(limit, max(headway[i] - standing_gap, 0.0) / time_gap)
        density = math.inf if observed else _mean_density(crowding, i)  # a forecast knows no pace
        if density < queue_density:
            hurry = (1 - density / queue_density) * max(relaxed - (vx * hx + vy * hy), 0.0)
            vx, vy = vx + hurry * hx, vy + hurry * hy
        if density < free_density:
            room = 1 - density / free_density
            # Lanes are for crowds. Someone with room takes the shortest way.
            vx, vy = (
                vx + room * (relaxed * own.shortest[i, 0] - vx),
                vy + room * (relaxed * own.shortest[i, 1] - vy),
            )
        scale = min(limit / (math.sqrt(vx * vx + vy * vy) + 1e-12), 1.0)
        proposed[i, 0], proposed[i, 1] = scale * vx, scale * vy


@kernel
def sidestep(velocities: Floats, own: Walkers, neighbours: Neighbours, rate: float) -> None:
    """Let those who are held up drift towards the emptier side, in place.

    Without it a dense crowd packs into files, and is much slower than the recorded ones.
    """
    for i in range(len(velocities)):
        speed = math.sqrt(velocities[i, 0] ** 2 + velocities[i, 1] ** 2)
        if speed >= own.desired_speed[i] or not math.isnan(own.entry_speed[i]):
            continue
        hx, hy, leftwards = own.heading[i, 0], own.heading[i, 1], 0.0
        for entry in range(neighbours.offsets[i], neighbours.offsets[i + 1]):
            x, y = into(hx, hy, neighbours.delta[entry, 0], neighbours.delta[entry, 1])
            leftwards -= max(1 - (x * x + y * y) / _ELBOW_ROOM**2, 0.0) * y / (_ELBOW_ROOM / 2)
        drift = rate * (1 - speed / own.desired_speed[i]) * min(max(leftwards, -1.0), 1.0)
        velocities[i, 0] -= drift * hy
        velocities[i, 1] += drift * hx


@kernel
def fan_out(
    velocities: Floats, own: Walkers, walls: WallIndex, crowding: Floats, headway: Floats, rate: float
) -> None:
    """Let those who are held up go round the queue, to the side where the crowd map is thinner, in place.

    Without it a crowd that comes along a wall uses only the near half of a door in that wall.
    """
    near = edge_buffer(walls)
    for i in range(len(velocities)):
        speed = math.sqrt(velocities[i, 0] ** 2 + velocities[i, 1] ** 2)
        if speed >= own.desired_speed[i] or headway[i] > _QUEUE or not math.isnan(own.entry_speed[i]):
            continue
        hx, hy, excess = own.heading[i, 0], own.heading[i, 1], 0.0
        for row in range(HERE, ROWS):
            excess += crowding[i, row, 0, DENSITY] - crowding[i, row, COLUMNS - 1, DENSITY]
        leftwards = min(max(excess / (ROWS - HERE) / _LOPSIDED, -1.0), 1.0)
        # The map is empty behind a wall, too, and the queue would pack against it.
        count = edges_near(walls, own.position[i, 0], own.position[i, 1], _FAN_ROOM, near)
        reach = math.copysign(_FAN_ROOM, leftwards)
        room = max(2 * min(first_met(near, count, -reach * hy, reach * hx)[1], 1.0) - 1, 0.0)
        drift = rate * (1 - speed / own.desired_speed[i]) * leftwards * room
        velocities[i, 0] -= drift * hy
        velocities[i, 1] += drift * hx

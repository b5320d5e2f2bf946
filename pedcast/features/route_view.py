"""What a walker sees, as one vector. All of it is local, and measured along the route.

`SpacingView` is the default model's: it shows where others are and where they are heading, but no
velocities, as a network that sees those learns to copy them. `RouteView` is that of the first release.
"""

import math
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from pedcast.features.axes import fan, into, world_axes
from pedcast.features.crowd_map import COLUMNS, REACH, ROWS, crowd_map, heading_map
from pedcast.features.entry_speed import ENTRY_VALUES, entry_context
from pedcast.features.exit import exit_ends
from pedcast.features.neighbours import Neighbours
from pedcast.features.radar import radar
from pedcast.features.rays import ray_lengths
from pedcast.geometry.walls import WallIndex
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel
from pedcast.support.settings import Settings

Part = Literal["velocity", "route", "radar", "rays", "exit", "crowd_map", "entry_speed", "headway", "pace"]

TYPICAL_PACE = 1.55  # m/s, of those who took part in the recordings (Zhang et al. 2011)
PACE_SPREAD = 0.18  # m/s, its standard deviation
_LANE_ASPECT = 2.0  # how much more a gap to the side counts in the headway that the network sees


class Walkers(NamedTuple):
    """The columns of a crowd that a network's view and its bounds read."""

    position: Floats
    velocity: Floats
    heading: Floats
    shortest: Floats
    distance: Floats
    target: Ints
    entry_speed: Floats
    desired_speed: Floats
    pace: Floats

    def rows(self, rows: slice) -> "Walkers":
        return Walkers._make(column[rows] for column in self)


class Surroundings(NamedTuple):
    """What is round some rows of a crowd."""

    walls: WallIndex
    openings: Floats  # (targets, 4): the ends of each
    neighbours: Neighbours
    everyone: Walkers


class _Sight(NamedTuple):
    radius: float
    sectors: int
    directions: Floats
    reach: float


class RouteView(Settings):
    # What +x stands for. The other two choices are there to show what the heading is worth.
    frame: Literal["heading", "shortest", "world"] = "heading"
    radar_radius: float = Field(default=1.2, gt=0, le=2.4)  # m
    sectors: int = Field(default=20, ge=2, le=360)
    rays: int = Field(default=20, ge=2, le=360)
    reach: float = Field(default=4.0, gt=0, le=20)  # m: walls and exits beyond it are not seen

    @cached_property
    def _sight(self) -> _Sight:
        return _Sight(self.radar_radius, self.sectors, fan(self.rays, 360 / self.rays), self.reach)

    def _mirrors(self) -> dict[Part, tuple[Ints, Ints]]:
        """For each part in order: where each value is found in the mirror image, and with which sign."""
        vector = np.array([1, -1])
        sectors = np.arange(4 * self.sectors).reshape(-1, 4)[::-1].ravel()
        points = np.arange(ROWS * COLUMNS * 3).reshape(ROWS, COLUMNS, 3)[:, ::-1].ravel()
        return {
            "velocity": (np.arange(2), vector),
            "route": (np.arange(2), vector),
            "radar": (sectors, np.tile(vector, 2 * self.sectors)),
            "rays": (-np.arange(self.rays) % self.rays, np.ones(self.rays, int)),
            "exit": (np.array([2, 3, 0, 1, 4]), np.array([1, -1, 1, -1, 1])),
            "crowd_map": (points, np.ones(len(points), int)),
            "entry_speed": (np.arange(ENTRY_VALUES), np.ones(ENTRY_VALUES, int)),
        }

    @cached_property
    def columns(self) -> dict[Part, slice]:
        """Where each part lies in the vector."""
        mirrors = self._mirrors()
        stops = np.cumsum([len(order) for order, _ in mirrors.values()]).tolist()
        return {part: slice(*span) for part, *span in zip(mirrors, [0, *stops], stops, strict=False)}

    @cached_property
    def size(self) -> int:
        return max(part.stop for part in self.columns.values())

    @property
    def mirror(self) -> tuple[Ints, Ints]:
        """`features[:, order] * sign` is what the same people see in the mirror image of their scene."""
        mirrors = self._mirrors()
        order = [self.columns[part].start + order for part, (order, _) in mirrors.items()]
        return np.concatenate(order), np.concatenate([sign for _, sign in mirrors.values()])

    def axes(self, walkers: Walkers) -> Floats:
        """The unit vector that stands for +x, per person."""
        if self.frame == "world":
            return world_axes(len(walkers.position))
        return walkers.heading if self.frame == "heading" else walkers.shortest

    def features(self, around: Surroundings, walkers: Walkers) -> Floats:
        """(people, size), float32."""
        features = np.empty((len(walkers.position), self.size), np.float32)
        _route_features(around, walkers, self.axes(walkers), self._sight, features)
        return features


class SpacingView(RouteView):
    def _mirrors(self) -> dict[Part, tuple[Ints, Ints]]:
        mirrors, one = super()._mirrors(), (np.arange(1), np.ones(1, int))
        sectors = np.arange(2 * self.sectors).reshape(-1, 2)[::-1].ravel()
        return mirrors | {
            "velocity": (np.arange(1), -np.ones(1, int)),
            "radar": (sectors, np.tile([1, -1], self.sectors)),
            "crowd_map": (mirrors["crowd_map"][0], np.tile([1, -1, 1], ROWS * COLUMNS)),
            "headway": one,
            "pace": one,
        }

    def features(self, around: Surroundings, walkers: Walkers) -> Floats:
        features = np.empty((len(walkers.position), self.size), np.float32)
        _spacing_features(around, walkers, self.axes(walkers), self._sight, features)
        return features


@kernel
def _route_features(around: Surroundings, own: Walkers, axes: Floats, sight: _Sight, out: Floats) -> None:
    walls, near, everyone = around.walls, around.neighbours, around.everyone
    scan = radar(
        walls,
        near,
        everyone.velocity,
        own.position,
        own.velocity,
        axes,
        own.target,
        sight.radius,
        sight.sectors,
    ).reshape(-1, 4 * sight.sectors)
    crowding = crowd_map(near, everyone.velocity, everyone.heading, own.velocity, own.heading, axes)
    for i in range(len(out)):
        cos, sin = axes[i, 0], axes[i, 1]
        out[i, 0], out[i, 1] = into(cos, sin, own.velocity[i, 0], own.velocity[i, 1])
        out[i, 2], out[i, 3] = into(cos, sin, own.shortest[i, 0], own.shortest[i, 1])
        _put(out[i], 4, scan, i)
    _shared_features(around, own, axes, sight, crowding, out, 4 + 4 * sight.sectors)


@kernel
def _spacing_features(around: Surroundings, own: Walkers, axes: Floats, sight: _Sight, out: Floats) -> None:
    walls, near, everyone = around.walls, around.neighbours, around.everyone
    scan = radar(
        walls,
        near,
        everyone.velocity,
        own.position,
        own.velocity,
        axes,
        own.target,
        sight.radius,
        sight.sectors,
    )
    crowding = heading_map(near, everyone.heading, axes)
    for i in range(len(out)):
        cos, sin = axes[i, 0], axes[i, 1]
        out[i, 0] = into(cos, sin, own.velocity[i, 0], own.velocity[i, 1])[1]
        out[i, 1], out[i, 2] = into(cos, sin, own.shortest[i, 0], own.shortest[i, 1])
        for k in range(sight.sectors):
            out[i, 3 + 2 * k], out[i, 4 + 2 * k] = scan[i, k, 0], scan[i, k, 1]
        least = REACH * REACH
        for entry in range(near.offsets[i], near.offsets[i + 1]):
            x, y = into(cos, sin, near.delta[entry, 0], near.delta[entry, 1])
            least = min(least, x * x + (_LANE_ASPECT * y) ** 2 if x > 0 else least)
        out[i, -2], out[i, -1] = math.sqrt(least), own.desired_speed[i]
    _shared_features(around, own, axes, sight, crowding, out, 3 + 2 * sight.sectors)


@kernel
def _shared_features(
    around: Surroundings, own: Walkers, axes: Floats, sight: _Sight, crowding: Floats, out: Floats, start: int
) -> None:
    """Rays, exit, crowd map and entry speed, from column `start` on."""
    rays = ray_lengths(
        around.walls, own.position, axes, own.target, sight.directions, sight.reach, sight.reach
    )
    ends = exit_ends(around.openings, own.position, axes, own.target)
    entry = entry_context(around.neighbours, around.everyone.entry_speed, own.entry_speed, own.heading)
    flat_map = crowding.reshape(-1, ROWS * COLUMNS * 3)
    for i in range(len(out)):
        row = out[i]
        at = _put(row, start, rays, i)
        # Fading by walking distance hides an exit that is near, but behind a wall.
        nearness = max(1 - own.distance[i] / sight.reach, 0.0)
        for k in range(4):
            row[at + k] = nearness * ends[i, k]
        row[at + 4] = nearness
        _put(row, _put(row, at + 5, flat_map, i), entry, i)


@inline
def _put(row: Floats, at: int, part: Floats, i: int) -> int:
    start = np.uint64(at)  # an index that cannot be negative lets the copy be vectorised
    for k in range(np.uint64(part.shape[1])):
        row[start + k] = part[i, k]
    return at + part.shape[1]

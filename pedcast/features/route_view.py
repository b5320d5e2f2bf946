"""The feature vector of the default model. All of it is local, and measured along the route."""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from pedcast.features.axes import fan, into, world_axes
from pedcast.features.crowd_map import COLUMNS, ROWS, crowd_map
from pedcast.features.entry_speed import ENTRY_VALUES, entry_context
from pedcast.features.exit import exit_ends
from pedcast.features.neighbours import Neighbours
from pedcast.features.radar import radar
from pedcast.features.rays import ray_lengths
from pedcast.geometry.walls import WallIndex
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel
from pedcast.support.settings import Settings

Part = Literal["velocity", "route", "radar", "rays", "exit", "crowd_map", "entry_speed"]


class Walkers(NamedTuple):
    """The rows of a crowd whose features are wanted."""

    position: Floats
    velocity: Floats
    heading: Floats
    shortest: Floats
    distance: Floats
    exit: Ints
    entry_speed: Floats


class RouteView(Settings):
    # What +x stands for. The other two choices are there to show what the heading is worth.
    frame: Literal["heading", "shortest", "world"] = "heading"
    radar_radius: float = Field(default=1.2, gt=0, le=2.4)  # m
    sectors: int = Field(default=20, ge=2, le=360)
    rays: int = Field(default=20, ge=2, le=360)
    reach: float = Field(default=4.0, gt=0, le=20)  # m: walls and exits beyond it are not seen

    @cached_property
    def directions(self) -> Floats:
        return fan(self.rays, 360 / self.rays)

    @cached_property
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
        stops = np.cumsum([len(order) for order, _ in self._mirrors.values()]).tolist()
        return {part: slice(*span) for part, *span in zip(self._mirrors, [0, *stops], stops, strict=False)}

    @cached_property
    def size(self) -> int:
        return self.columns["entry_speed"].stop

    @property
    def mirror(self) -> tuple[Ints, Ints]:
        """`features[:, order] * sign` is what the same people see in the mirror image of their scene."""
        order = [self.columns[part].start + order for part, (order, _) in self._mirrors.items()]
        return np.concatenate(order), np.concatenate([sign for _, sign in self._mirrors.values()])

    def frames(self, walkers: Walkers) -> Floats:
        if self.frame == "world":
            return world_axes(len(walkers.position))
        return walkers.heading if self.frame == "heading" else walkers.shortest

    def see(
        self,
        walls: WallIndex,
        exit_segments: Floats,
        neighbours: Neighbours,
        crowd_velocities: Floats,
        crowd_headings: Floats,
        crowd_entry_speeds: Floats,
        walkers: Walkers,
    ) -> tuple[Floats, Floats]:
        """The features (people, size), and the crowd map among them in its own shape."""
        crowd = neighbours, crowd_velocities, crowd_headings, crowd_entry_speeds
        sight = self.radar_radius, self.sectors, self.directions, self.reach
        features = np.empty((len(walkers.position), self.size), np.float32)
        return features, _see(walls, exit_segments, *crowd, walkers, self.frames(walkers), *sight, features)


@kernel
def _see(
    walls: WallIndex,
    exit_segments: Floats,
    neighbours: Neighbours,
    crowd_velocities: Floats,
    crowd_headings: Floats,
    crowd_entry_speeds: Floats,
    walkers: Walkers,
    frames: Floats,
    radius: float,
    sectors: int,
    directions: Floats,
    reach: float,
    features: Floats,
) -> Floats:
    """Fills `features` in the order of `Part`, and returns the crowd map."""
    position, velocity, exits = walkers.position, walkers.velocity, walkers.exit
    scan = radar(walls, neighbours, crowd_velocities, position, velocity, frames, exits, radius, sectors)
    rays = ray_lengths(walls, position, frames, exits, directions, reach, reach)
    ends = exit_ends(exit_segments, position, frames, exits)
    crowding = crowd_map(neighbours, crowd_velocities, crowd_headings, velocity, walkers.heading, frames)
    entry = entry_context(neighbours, crowd_entry_speeds, walkers.entry_speed, walkers.heading)
    flat_scan, flat_map = scan.reshape(-1, 4 * sectors), crowding.reshape(-1, ROWS * COLUMNS * 3)
    for i in range(len(features)):
        row, cos, sin = features[i], frames[i, 0], frames[i, 1]
        row[0], row[1] = into(cos, sin, velocity[i, 0], velocity[i, 1])
        row[2], row[3] = into(cos, sin, walkers.shortest[i, 0], walkers.shortest[i, 1])
        at = _put(row, _put(row, 4, flat_scan, i), rays, i)
        # Fading by walking distance hides an exit that is near, but behind a wall.
        nearness = max(1 - walkers.distance[i] / reach, 0.0)
        for k in range(4):
            row[at + k] = nearness * ends[i, k]
        row[at + 4] = nearness
        _put(row, _put(row, at + 5, flat_map, i), entry, i)
    return crowding


@inline
def _put(row: Floats, at: int, part: Floats, i: int) -> int:
    start = np.uint64(at)  # an index that cannot be negative lets the copy be vectorised
    for k in range(np.uint64(part.shape[1])):
        row[start + k] = part[i, k]
    return at + part.shape[1]

"""What a walker sees, as one vector. All of it is local, and measured along the route.

`SpacingView` is the default model's: it shows where others are and where they are heading, but no
velocities, as a network that sees those learns to copy them. `RouteView` is that of the first release.
"""

import math
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from pedcast.features.axes import fan, into_axes, world_axes
from pedcast.features.crowd_map import COLUMNS, ROWS, crowd_map
from pedcast.features.entry_speed import ENTRY_VALUES, entry_context
from pedcast.features.exit import exit_ends
from pedcast.features.radar import radar, sectors_of
from pedcast.features.rays import ray_lengths
from pedcast.features.spacing import Sight, scratch_for, spacing_features
from pedcast.features.walkers import Surroundings, Walkers
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import kernel
from pedcast.support.settings import Settings

Part = Literal["velocity", "route", "radar", "rays", "exit", "crowd_map", "entry_speed", "headway", "pace"]

TYPICAL_PACE = 1.55  # m/s, of those who took part in the recordings (Zhang et al. 2011)
PACE_SPREAD = 0.18  # m/s, its standard deviation


class RouteView(Settings):
    # What +x stands for. The other two choices are there to show what the heading is worth.
    frame: Literal["heading", "shortest", "world"] = "heading"
    radar_radius: float = Field(default=1.2, gt=0, le=2.4)  # m
    sectors: int = Field(default=20, ge=2, le=360)
    rays: int = Field(default=20, ge=2, le=360)
    reach: float = Field(default=4.0, gt=0, le=20)  # m: walls and exits beyond it are not seen

    @cached_property
    def sight(self) -> Sight:
        ray_x, ray_y = fan(self.rays, 360 / self.rays).T.copy()
        return Sight(sectors_of(self.radar_radius, self.sectors), ray_x, ray_y, self.reach)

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

    def features(self, around: Surroundings, own: Walkers) -> Floats:
        """(people, size), float32."""
        (walls, openings, near, everyone), axes = around, self.axes(own)
        looking = own.position, axes, own.target
        moving = everyone.velocity, own.position, own.velocity
        # Fading by walking distance hides an exit that is near, but behind a wall.
        nearness = np.maximum(1 - own.distance[:, None] / self.reach, 0.0)
        parts = (
            into_axes(axes, own.velocity),
            into_axes(axes, own.shortest),
            radar(walls, near, *moving, axes, own.target, self.radar_radius, self.sectors),
            ray_lengths(walls, *looking, fan(self.rays, 360 / self.rays), self.reach, self.reach),
            nearness * exit_ends(openings, *looking),
            nearness,
            crowd_map(near, everyone.velocity, everyone.heading, own.velocity, own.heading, axes),
            entry_context(near, everyone.entry_speed, own.entry_speed, own.heading),
        )
        flat = [part.reshape(len(axes), math.prod(part.shape[1:])) for part in parts]
        return np.concatenate(flat, axis=1, dtype=np.float32)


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

    def features(self, around: Surroundings, own: Walkers) -> Floats:
        """`own` must be everyone."""
        assert len(own.position) == len(around.everyone.position)
        features = np.empty((len(own.position), self.size), np.float32)
        _features_of_everyone(around, self.axes(own), self.sight, features)
        return features


@kernel
def _features_of_everyone(around: Surroundings, axes: Floats, sight: Sight, out: Floats) -> None:
    scratch = scratch_for(sight, around.walls.longest)
    for i in range(len(out)):
        spacing_features(around, i, i, axes[i, 0], axes[i, 1], sight, scratch, out[i])

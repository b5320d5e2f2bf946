"""The feature vector of the published models, in world axes: velocity, radar, visual rays and exit."""

import math
from functools import cached_property

import numpy as np
from pydantic import Field

from pedcast.features.axes import fan, world_axes
from pedcast.features.exit import exit_ends
from pedcast.features.neighbours import Neighbours
from pedcast.features.radar import radar
from pedcast.features.rays import ray_lengths
from pedcast.geometry.walls import WallIndex
from pedcast.routing.routes import unit
from pedcast.support.arrays import Floats, Ints
from pedcast.support.settings import Settings


class PaperView(Settings):
    """The defaults are IVID's. VID has `forward_rays` and no `exit`."""

    radar_radius: float = Field(default=1.2, gt=0, le=4)  # m
    sectors: int = Field(default=20, ge=2, le=360)
    ray_step: float = Field(default=5.0, ge=1, le=90)  # β, degrees
    exit_distance: float = Field(default=100.0, gt=0, le=1000)  # D_e, m
    forward_rays: bool = False  # only the 180° about the walking direction
    exit: bool = True

    @cached_property
    def directions(self) -> Floats:
        if self.forward_rays:
            count = 2 * int(90 / self.ray_step) + 1
            return fan(count, self.ray_step, -self.ray_step * (count // 2))
        return fan(math.ceil(360 / self.ray_step), self.ray_step)

    @property
    def size(self) -> int:
        return 2 + 4 * self.sectors + 2 * len(self.directions) + 4 * self.exit

    def see(
        self,
        walls: WallIndex,
        exit_segments: Floats,
        neighbours: Neighbours,
        crowd_velocities: Floats,
        positions: Floats,
        velocities: Floats,
        exits: Ints,
    ) -> Floats:
        """(people, size). `walls` must have an infinite reach."""
        axes = gaze = world_axes(len(positions))
        if self.forward_rays:
            gaze = np.where(velocities.any(axis=1, keepdims=True), unit(velocities), axes)
        lengths = ray_lengths(walls, positions, gaze, exits, self.directions, math.inf, self.exit_distance)
        hits = lengths * gaze.view(complex) * self.directions.view(complex).T
        scan = radar(
            walls,
            neighbours,
            crowd_velocities,
            positions,
            velocities,
            axes,
            exits,
            self.radar_radius,
            self.sectors,
        )
        parts = [velocities, scan.reshape(len(positions), 4 * self.sectors), hits.view(float)]
        if self.exit:
            parts.append(exit_ends(exit_segments, positions, axes, exits))
        return np.concatenate(parts, axis=1, dtype=np.float32)

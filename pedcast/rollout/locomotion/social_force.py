"""The social force model of Helbing, Farkas and Vicsek (2000), Nature 407, 487.

    m dv/dt = m (v⁰ e − v) / τ + Σ f
    f = (w A exp((r − d) / B) + k g(r − d)) n + κ g(r − d) Δvₜ t,    g(x) = max(x, 0)

The sum is over people and walls at distance d; r is the sum of the radii. The weight w falls from 1 straight
ahead to λ straight behind, and is 1 in the paper.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import Field

from pedcast.features.neighbours import Neighbours, find_neighbours, grid_people
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.social_force_kernels import VX, Law, feel_walls, sub_step
from pedcast.routing.routes import unit
from pedcast.routing.world import World
from pedcast.support.arrays import Floats
from pedcast.support.parallel.threads import for_blocks
from pedcast.support.settings import Settings

_NEGLIGIBLE = 0.02  # m/s²: a weaker push is out of reach
_APPROACH = 0.1  # m added to the reach, as neighbours are found once per step
_CONTACTS = 6  # that the sub-step must resolve: the densest packing of discs
_SLOWEST = 0.1  # m/s: the least desired speed in a forecast


class Parameters(Settings):
    """The defaults are the published values."""

    mass: float = Field(default=80.0, ge=10)  # m, kg
    relaxation: float = Field(default=0.5, gt=0)  # τ, s
    strength: float = Field(default=2000.0, ge=0, le=1e5)  # A, N
    range: float = Field(default=0.08, ge=0.02, le=2)  # B, m
    wall_strength: float = Field(default=2000.0, ge=0, le=1e5)
    wall_range: float = Field(default=0.08, ge=0.02, le=2)
    stiffness: float = Field(default=1.2e5, ge=0, le=1e7)  # k, kg/s²
    friction: float = Field(default=2.4e5, ge=0, le=1e7)  # κ, kg/(m s)
    radius: float = Field(default=0.3, gt=0, le=1)  # m
    radius_spread: float = Field(default=1 / 6, ge=0, lt=1)  # radii are uniform within this share of `radius`
    rear_weight: float = Field(default=1.0, ge=0, le=1)  # λ
    # m/s; not in the paper, where nobody enters overlapping
    max_speed: float = Field(default=3.0, gt=0, le=12)
    shortcut: float = Field(default=0.0, ge=0, le=1)  # turns e from the route's heading to the shortest path
    # In a forecast, v⁰ ~ N(speed + entry_gain × entry speed, speed_spread). Elsewhere it is the pace.
    speed: float = Field(default=1.4, ge=0, le=10)
    entry_gain: float = Field(default=0.0, ge=0, le=5)
    speed_spread: float = Field(default=0.2, ge=0, le=2)


# The result of `pedcast study social_force_calibration`.
CALIBRATED: dict[str, float] = {
    "radius": 0.173,
    "strength": 70.2,
    "range": 0.296,
    "wall_strength": 106.0,
    "wall_range": 0.0839,
    "relaxation": 0.416,
    "rear_weight": 0.184,
    "shortcut": 0.429,
    "entry_gain": 0.56,
    "speed": 0.641,
    "speed_spread": 0.0,
}


def published(**overrides: Any) -> "SocialForce":
    return SocialForce(Parameters.parse(overrides))


def calibrated(**overrides: Any) -> "SocialForce":
    return SocialForce(Parameters.parse(CALIBRATED | overrides))


class SocialForce:
    dt = 1 / 16

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = p = parameters
        spring = _CONTACTS * (p.stiffness + p.strength / p.range) / p.mass
        self.sub_steps = max(2, math.ceil(self.dt * math.sqrt(spring)))
        largest = p.radius * (1 + p.radius_spread)
        self._reach = 2 * largest + _fading(p.strength / p.mass, p.range)
        self._wall_reach = largest + _fading(p.wall_strength / p.mass, p.wall_range)

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self._rng = rng
        crowd.declare("radius")
        # The velocity at the end of a step minus its mean. As a difference, it survives a wall's correction.
        crowd.declare("velocity_surplus", shape=(2,))

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        self._welcome(crowd)
        count, positions, led = len(crowd), crowd.position, crowd.replayed
        walls = world.walls(max(self._reach, self._wall_reach))
        grid = grid_people(positions, world)
        traits = np.column_stack([crowd["radius"], self._direction(crowd, world), crowd.desired_speed])
        law = np.array(self._law())
        surroundings: dict[int, tuple[Neighbours, Floats]] = {}

        def look_around(rows: slice) -> None:
            surroundings[rows.start] = (
                find_neighbours(grid, walls, positions[rows], rows, self._reach),
                feel_walls(walls, positions[rows], crowd.target[rows], self._wall_reach),
            )

        def advance(before: Floats, after: Floats, rows: slice) -> None:
            neighbours, felt = surroundings[rows.start]
            sub_step(before, after, traits, led, rows.start, *neighbours, felt, law)

        for_blocks(count, look_around)
        state, spare = np.zeros((2, count, 4))
        state[:, VX:] = np.where(
            led[:, None], crowd.replay_velocity, crowd.velocity + crowd["velocity_surplus"]
        )
        for _ in range(self.sub_steps):
            for_blocks(count, partial(advance, state, spare))
            state, spare = spare, state
        mean = state[:, :VX] / self.dt
        crowd["velocity_surplus"][:] = state[:, VX:] - mean
        return mean

    def _law(self) -> Law:
        p = self.parameters
        return Law(
            step=self.dt / self.sub_steps,
            relaxation=p.relaxation,
            strength=p.strength / p.mass,
            range=p.range,
            wall_strength=p.wall_strength / p.mass,
            wall_range=p.wall_range,
            stiffness=p.stiffness / p.mass,
            friction=p.friction / p.mass,
            rear_weight=p.rear_weight,
            max_speed=p.max_speed,
        )

    def _welcome(self, crowd: Crowd) -> None:
        """Give newcomers a body and, if they come from a recording, a pace."""
        new = np.flatnonzero(crowd.age == 0)
        if not len(new):
            return
        p = self.parameters
        crowd["radius"][new] = p.radius * (1 + p.radius_spread * self._rng.uniform(-1, 1, len(new)))
        seen = new[np.isfinite(crowd.entry_speed[new])]
        pace = self._rng.normal(p.speed + p.entry_gain * crowd.entry_speed[seen], p.speed_spread)
        crowd.pace[seen] = np.maximum(pace, _SLOWEST)

    def _direction(self, crowd: Crowd, world: World) -> Floats:
        """The heading, turned towards the shortest path unless a behaviour has steered it elsewhere."""
        if not self.parameters.shortcut:
            return crowd.heading
        direction = crowd.heading.copy()
        for exit_index in np.flatnonzero(np.bincount(crowd.target)).tolist():
            rows = np.flatnonzero(crowd.target == exit_index)
            usual = world.route(exit_index).at(crowd.position[rows]).heading
            rows = rows[(usual * direction[rows]).sum(axis=1) > 1 - 1e-9]
            direction[rows] += self.parameters.shortcut * (crowd.shortest[rows] - direction[rows])
        return unit(direction)


def _fading(strength: float, extent: float) -> float:
    """The gap between two bodies beyond which the push is negligible."""
    return extent * math.log(max(strength / _NEGLIGIBLE, 1.0)) + _APPROACH

"""Attention past a store (Li et al. 2024): a chain decides who looks, and looking lowers the desired speed.

It never steers, so it is a layer over any locomotion model. docs/models/attention.md gives the formulas.
"""

from __future__ import annotations

import math
from copy import copy
from typing import Annotated, Any, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from pedcast.features.store_view import AX, AY, BX, BY, angular_speed, observation, separation, to_entrance
from pedcast.geometry.walls import WallIndex, edge_buffer, edges_near, is_hidden
from pedcast.rollout.behaviour.attention_chain import TICK_RATE, Chain, chance
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.johansson import Johansson
from pedcast.rollout.locomotion.relaxation import Relaxation
from pedcast.rollout.locomotion.zanlungo import Zanlungo
from pedcast.rollout.protocols import Model
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel
from pedcast.support.settings import Settings

LocomotionName = Literal["zanlungo", "johansson", "free"]
_LOCOMOTION: dict[str, type[Relaxation]] = {"zanlungo": Zanlungo, "johansson": Johansson, "free": Relaxation}

_NO_STORES = np.empty((0, 6))
_LEAST_COMFORT = 0.02  # rad/s; a draw below it would bring a looker to a halt
_STANDING = 0.05  # m/s: below this, a person faces along their heading
_SHORT_OF_WALL = 0.05  # m: a line of sight ends here, or the store's own wall would block it


class Gaze(Settings):
    """The chain, and the angular speed ω* ~ N(mean, sd²) in rad/s up to which a display is easy to follow."""

    chain: Chain = Chain()
    comfort_mean: Annotated[float, Field(gt=0)] = 0.18
    comfort_sd: Annotated[float, Field(ge=0)] = 0.04


class _Parameters(Gaze):
    locomotion: LocomotionName = "zanlungo"
    forces: dict[str, Any] = Field(default_factory=dict)


class Attention:
    """`stores` has a row of `features.store_view` for each store.

    Tracks gain the column `looking`, and with several stores also `store`: which one, from 1, or 0 for none.
    """

    def __init__(self, locomotion: Model, stores: Floats = _NO_STORES, gaze: Gaze | None = None) -> None:
        self.locomotion, self.stores, self.gaze = locomotion, stores, gaze or Gaze()

    @property
    def dt(self) -> float:
        return self.locomotion.dt

    @property
    def table_note(self) -> str:
        if len(self.stores):
            return ""
        return f"there is no store, so it reduces to its locomotion model ({type(self.locomotion).__name__})"

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self.locomotion.start(crowd, world, rng)
        if not len(self.stores):
            return
        crowd.declare("looking", dtype=bool, record=True)
        crowd.declare("store", dtype=np.int64, record=len(self.stores) > 1)
        crowd.declare("comfort", fill=np.nan)
        self._rng = rng.spawn(1)[0]  # so that a store leaves everyone's arrival and pace as they were
        chain = self.gaze.chain
        self._rules = chain.start.weights(), chain.keep.weights(), chain.cutoff
        widest = np.hypot(*(self.stores[:, 2:4] - self.stores[:, :2]).T).max()
        # An entrance looks largest from straight ahead, so beyond this it is below the cutoff.
        self._walls = world.walls(widest / 2 / math.tan(min(max(chain.cutoff, 1e-6), 1.0) / 2))

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        if len(self.stores):
            self._look(crowd)
            motion = crowd.position, crowd.velocity, crowd.desired_speed
            _slow(self.stores, crowd["store"], crowd["comfort"], *motion)
        return self.locomotion.velocities(crowd, world)

    def _look(self, crowd: Crowd) -> None:
        """Run the ticks that fall into this step."""
        first, stop = (math.ceil(time * TICK_RATE - 1e-6) for time in (crowd.time, crowd.time + self.dt))
        for _ in range(first, stop):
            if (new := np.isnan(crowd["comfort"])).any():
                drawn = self._rng.normal(self.gaze.comfort_mean, self.gaze.comfort_sd, new.sum())
                crowd["comfort"][new] = np.maximum(drawn, _LEAST_COMFORT)
            state = crowd.position, crowd.velocity, crowd.heading, crowd["store"]
            _tick(self.stores, self._walls, *self._rules, self._rng.random(len(crowd)), *state)
            crowd["looking"][:] = crowd["store"] > 0


def build(**parameters: Any) -> Attention:
    """The model `attention`, from the `parameters` of a model file. A scene gives it its stores."""
    parsed = _Parameters.parse(parameters, "parameters")
    kind = _LOCOMOTION[parsed.locomotion]
    return Attention(kind(kind.Forces.parse(parsed.forces, "parameters.forces")), gaze=parsed)


def with_stores(model: Model, stores: Floats) -> Model:
    """`model` with one attention layer that looks at `stores`: its own if it has one, at any depth."""
    return _restocked(model, stores) or Attention(model, stores)


def _restocked(model: Any, stores: Floats) -> Model | None:
    if isinstance(model, Attention):
        return Attention(model.locomotion, stores, model.gaze)
    inner = _restocked(model.locomotion, stores) if hasattr(model, "locomotion") else None
    if inner is None:
        return None
    outer = copy(model)
    object.__setattr__(outer, "locomotion", inner)  # it may be frozen
    return outer


@inline
def _chance_of(
    store: Floats,
    walls: WallIndex,
    near: Floats,
    weights: Floats,
    cutoff: float,
    x: float,
    y: float,
    vx: float,
    vy: float,
) -> float:
    """Zero for a store that is too small to see, seen from behind, or whose middle is behind a wall."""
    ex, ey = store[BX] - store[AX], store[BY] - store[AY]
    if ex * (y - store[AY]) - ey * (x - store[AX]) <= 0.0:
        return 0.0
    angle = separation(store, x, y)
    if angle < cutoff:
        return 0.0
    dx, dy = to_entrance(store, x, y)
    out = _SHORT_OF_WALL / math.hypot(ex, ey)
    dx, dy = dx - out * ey, dy + out * ex
    if is_hidden(near, edges_near(walls, x, y, math.hypot(dx, dy), near), dx, dy):
        return 0.0
    return chance(weights, angle, observation(store, x, y, vx, vy))


@kernel
def _tick(
    stores: Floats,
    walls: WallIndex,
    start: Floats,
    keep: Floats,
    cutoff: float,
    draws: Floats,
    positions: Floats,
    velocities: Floats,
    headings: Floats,
    chosen: Ints,
) -> None:
    """A looker keeps their store or stops. Others start with 1 − Π(1 − p), and choose in proportion to p."""
    near, chances = edge_buffer(walls), np.empty(len(stores))
    for i in range(len(positions)):
        x, y, vx, vy = positions[i, 0], positions[i, 1], velocities[i, 0], velocities[i, 1]
        if math.hypot(vx, vy) < _STANDING:
            vx, vy = headings[i, 0], headings[i, 1]
        if chosen[i]:
            if not draws[i] < _chance_of(stores[chosen[i] - 1], walls, near, keep, cutoff, x, y, vx, vy):
                chosen[i] = 0
            continue
        none = 1.0
        for k in range(len(stores)):
            chances[k] = _chance_of(stores[k], walls, near, start, cutoff, x, y, vx, vy)
            none *= 1 - chances[k]
        if draws[i] < 1 - none:
            sums = np.cumsum(chances)
            chosen[i] = 1 + np.searchsorted(sums[:-1], draws[i] / (1 - none) * sums[-1], side="right")


@kernel
def _slow(
    stores: Floats, chosen: Ints, comfort: Floats, positions: Floats, velocities: Floats, desired: Floats
) -> None:
    """v0 = vn·min(ω*/ω, 1) for those who look."""
    for i in range(len(positions)):
        if chosen[i]:
            x, y = positions[i, 0], positions[i, 1]
            turning = angular_speed(stores[chosen[i] - 1], x, y, velocities[i, 0], velocities[i, 1])
            if turning > comfort[i]:
                desired[i] *= comfort[i] / turning

"""Attention past a store (Li et al. 2024): a chain decides who looks, and looking lowers the desired speed.

It never steers, so it is a layer over any locomotion model. docs/models/attention.md gives the formulas.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from typing import Annotated, Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.random import Generator
from pydantic import Field

from pedcast.features.store_view import AX, AY, BX, BY, angular_speed, observation, separation, to_entrance
from pedcast.geometry.walls import WallIndex, edge_buffer, edges_near, is_hidden
from pedcast.rollout.behaviour.tallies import TimeSpent, Totals, ratio
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.force_laws import ForceLaw, Free, Johansson, Zanlungo
from pedcast.rollout.locomotion.social_force import SocialForce, with_values
from pedcast.rollout.protocols import Model
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel
from pedcast.support.sections import Section
from pedcast.support.settings import Settings

TICK_RATE = 6.0  # Hz. The chances are per tick, so they hold only at the rate they were fitted at.
LONG_LOOK = 2.5  # s in all, from which buying becomes likely

TermName = Literal["S", "O", "S^2", "O^2", "S*O"]
TERMS: tuple[TermName, ...] = get_args(TermName)


def form_terms(separation: Floats, observation: Floats) -> Floats:
    """(..., 5): the raw terms, in the order of `TERMS`."""
    s, o = np.broadcast_arrays(separation, observation)
    return np.stack([s, o, s * s, o * o, s * o], axis=-1)


class Term(Settings):
    mean: float
    sd: Annotated[float, Field(gt=0)]
    coefficient: float


class Transition(Settings):
    """P(looking next) = sigmoid(intercept + Σ coefficient·(term − mean)/sd)."""

    intercept: float
    terms: dict[TermName, Term] = Field(default_factory=dict)

    def weights(self) -> Floats:
        """The same polynomial over the raw terms: the constant, then one weight for each of `TERMS`."""
        weights = np.array([self.intercept, *[0.0] * len(TERMS)])
        for name, term in self.terms.items():
            weights[1 + TERMS.index(name)] = term.coefficient / term.sd
            weights[0] -= term.coefficient * term.mean / term.sd
        return weights

    def chance(self, separation: Floats, observation: Floats) -> Floats:
        weights = self.weights()
        return 0.5 + 0.5 * np.tanh((weights[0] + form_terms(separation, observation) @ weights[1:]) / 2)


@inline
def chance(weights: Floats, s: float, o: float) -> float:
    """`Transition.chance` for kernels, from `Transition.weights`."""
    logit = (
        weights[0] + s * (weights[1] + weights[3] * s + weights[5] * o) + o * (weights[2] + weights[4] * o)
    )
    return 1 / (1 + math.exp(-logit))


def _published(intercept: float, rows: dict[TermName, tuple[float, float, float]]) -> Transition:
    terms = {name: Term(mean=mean, sd=sd, coefficient=theta) for name, (mean, sd, theta) in rows.items()}
    return Transition(intercept=intercept, terms=terms)


class Chain(Settings):
    """The defaults are the paper's Table 3a."""

    start: Transition = _published(
        -4.683, {"S": (0.981, 0.433, 3.167), "O": (1.797, 0.558, -1.542), "S^2": (1.151, 1.008, -2.359)}
    )
    keep: Transition = _published(
        1.177,
        {
            "S": (1.366, 0.383, -0.804),
            "O": (1.350, 0.504, -2.510),
            "O^2": (2.076, 1.472, 1.060),  # printed as S², but its mean is that of O²
            "S*O": (1.806, 0.776, 0.828),
        },
    )
    cutoff: Annotated[float, Field(ge=0, lt=math.pi)] = 0.29  # rad: nobody looks at a smaller entrance


LocomotionName = Literal["zanlungo", "johansson", "free"]
_LAWS: dict[str, ForceLaw] = {"zanlungo": Zanlungo(), "johansson": Johansson(), "free": Free()}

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


class _Sights(NamedTuple):
    stores: Floats
    walls: WallIndex
    start: Floats  # the weights of the chain's two transitions
    keep: Floats
    cutoff: float


class _Walkers(NamedTuple):
    position: Floats
    velocity: Floats
    heading: Floats
    store: Ints  # the one looked at, from 1; 0 for none
    comfort: Floats  # ω*, rad/s


class Attention:
    """`stores` has a row of `features.store_view` for each store.

    Tracks gain the column `looking`, and with several stores also `store`: which one, from 1, or 0 for none.
    With the stores' `names`, looks are counted for the report.
    """

    def __init__(
        self,
        locomotion: Model,
        stores: Floats = _NO_STORES,
        gaze: Gaze | None = None,
        names: Sequence[str] = (),
    ) -> None:
        self.locomotion, self.stores, self.gaze, self._names = locomotion, stores, gaze or Gaze(), names

    @property
    def dt(self) -> float:
        return self.locomotion.dt

    @property
    def table_note(self) -> str:
        if len(self.stores):
            return ""
        name = type(getattr(self.locomotion, "law", self.locomotion)).__name__
        return f"there is no store, so it reduces to its locomotion model ({name})"

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self.locomotion.start(crowd, world, rng)
        if not len(self.stores):
            return
        crowd.declare("looking", dtype=bool, record=True)
        crowd.declare("store", dtype=np.int64, record=len(self.stores) > 1)
        crowd.declare("comfort", fill=np.nan)
        self._rng = rng.spawn(1)[0]  # so that a store leaves everyone's arrival and pace as they were
        chain, self._looks = self.gaze.chain, _Looks(self._names)
        widest = np.hypot(*(self.stores[:, 2:4] - self.stores[:, :2]).T).max()
        # An entrance looks largest from straight ahead, so beyond this it is below the cutoff.
        walls = world.walls(widest / 2 / math.tan(min(max(chain.cutoff, 1e-6), 1.0) / 2))
        self._sights = _Sights(self.stores, walls, chain.start.weights(), chain.keep.weights(), chain.cutoff)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        if len(self.stores):
            walkers = _Walkers(
                crowd.position, crowd.velocity, crowd.heading, crowd["store"], crowd["comfort"]
            )
            self._look(crowd, walkers)
            unslowed = crowd.desired_speed.copy()
            _slow(self.stores, walkers, crowd.desired_speed)
            if self._names:
                self._looks.count(crowd, unslowed, self.dt)
        return self.locomotion.velocities(crowd, world)

    def section(self, outcome: Any) -> Section | None:
        return self._looks.section(len(outcome.ids)) if self._names else None

    def _look(self, crowd: Crowd, walkers: _Walkers) -> None:
        """Run the ticks that fall into this step."""
        first, stop = (math.ceil(time * TICK_RATE - 1e-6) for time in (crowd.time, crowd.time + self.dt))
        for _ in range(first, stop):
            if (new := np.isnan(crowd["comfort"])).any():
                drawn = self._rng.normal(self.gaze.comfort_mean, self.gaze.comfort_sd, new.sum())
                crowd["comfort"][new] = np.maximum(drawn, _LEAST_COMFORT)
            _tick(self._sights, walkers, self._rng.random(len(crowd)))
            crowd["looking"][:] = crowd["store"] > 0


class _Looks:
    """Who looked at which store, for how long, and how far it set them back."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._totals, self._where = names, Totals(3), TimeSpent()

    def count(self, crowd: Crowd, unslowed: Floats, dt: float) -> None:
        rows = np.flatnonzero(crowd["store"])
        loss = unslowed[rows] - crowd.desired_speed[rows]
        values = np.column_stack([np.ones(len(rows)), loss, loss / np.maximum(unslowed[rows], 1e-9)])
        self._totals.add(crowd["store"][rows], crowd.id[rows], values * dt)
        self._where.add(crowd.position[rows], dt)

    def section(self, people: int) -> Section:
        store, _, sums = self._totals.sums()
        rows = {}
        for number, name in enumerate(self._names, 1):
            seconds, metres_lost, seconds_lost = sums[store == number].T
            rows[name] = {
                "lookers": len(seconds),
                "share": ratio(len(seconds), people),
                "long_lookers": int((seconds >= LONG_LOOK - 1e-6).sum()),
                "mean_look": ratio(seconds.sum(), len(seconds)),
                "speed_loss": ratio(metres_lost.sum(), seconds.sum()),
                "time_lost": ratio(seconds_lost.sum(), len(seconds)),
            }
        columns = {
            "name": "Store",
            "lookers": "Looked",
            "share": "Share of everyone",
            "long_lookers": f"For {LONG_LOOK:g} s or more",
            "mean_look": "Mean look (s)",
            "speed_loss": "Speed lost (m/s)",
            "time_lost": "Time lost (s)",
        }
        note = (
            "Times are per person who looked. Losses are in their desired speed, and leave out those behind."
        )
        return Section("stores", "Looks at stores", columns, rows, [note], self._where.map("Time looking"))


def build(**parameters: Any) -> Attention:
    """The model `attention`, from the `parameters` of a model file. A scene gives it its stores."""
    parsed = _Parameters.parse(parameters, "parameters")
    law = with_values(_LAWS[parsed.locomotion], parsed.forces, "parameters.forces")
    return Attention(SocialForce(law), gaze=parsed)


def with_stores(model: Model, stores: Floats, names: Sequence[str] = ()) -> Model:
    """`model` with one attention layer that looks at `stores`: its own if it has one, at any depth."""
    return _replace_stores(model, stores, names) or Attention(model, stores, names=names)


def _replace_stores(model: Any, stores: Floats, names: Sequence[str]) -> Model | None:
    if isinstance(model, Attention):
        return Attention(model.locomotion, stores, model.gaze, names)
    inner = _replace_stores(model.locomotion, stores, names) if hasattr(model, "locomotion") else None
    if inner is None:
        return None
    outer = copy(model)
    object.__setattr__(outer, "locomotion", inner)  # it may be frozen
    return outer


@inline
def _chance_of(sights: _Sights, k: int, weights: Floats, motion: tuple[float, ...], near: Floats) -> float:
    """Zero for a store that is too small to see, seen from behind, or whose middle is behind a wall."""
    store, (x, y, vx, vy) = sights.stores[k], motion
    ex, ey = store[BX] - store[AX], store[BY] - store[AY]
    if ex * (y - store[AY]) - ey * (x - store[AX]) <= 0.0:
        return 0.0
    angle = separation(store, x, y)
    if angle < sights.cutoff:
        return 0.0
    dx, dy = to_entrance(store, x, y)
    out = _SHORT_OF_WALL / math.hypot(ex, ey)
    dx, dy = dx - out * ey, dy + out * ex
    if is_hidden(near, edges_near(sights.walls, x, y, math.hypot(dx, dy), near), dx, dy):
        return 0.0
    return chance(weights, angle, observation(store, x, y, vx, vy))


@kernel
def _tick(sights: _Sights, walkers: _Walkers, draws: Floats) -> None:
    """A looker keeps their store or stops. Others start with 1 − Π(1 − p), and choose in proportion to p."""
    near, chances, chosen = edge_buffer(sights.walls), np.empty(len(sights.stores)), walkers.store
    for i in range(len(draws)):
        vx, vy = walkers.velocity[i, 0], walkers.velocity[i, 1]
        if math.hypot(vx, vy) < _STANDING:
            vx, vy = walkers.heading[i, 0], walkers.heading[i, 1]
        motion = walkers.position[i, 0], walkers.position[i, 1], vx, vy
        if chosen[i]:
            if not draws[i] < _chance_of(sights, chosen[i] - 1, sights.keep, motion, near):
                chosen[i] = 0
            continue
        none = 1.0
        for k in range(len(chances)):
            chances[k] = _chance_of(sights, k, sights.start, motion, near)
            none *= 1 - chances[k]
        if draws[i] < 1 - none:
            sums = np.cumsum(chances)
            chosen[i] = 1 + np.searchsorted(sums[:-1], draws[i] / (1 - none) * sums[-1], side="right")


@kernel
def _slow(stores: Floats, walkers: _Walkers, desired_speed: Floats) -> None:
    """v0 = vn·min(ω*/ω, 1) for those who look."""
    for i in np.flatnonzero(walkers.store):
        (x, y), (vx, vy) = walkers.position[i], walkers.velocity[i]
        turning = angular_speed(stores[walkers.store[i] - 1], x, y, vx, vy)
        if turning > walkers.comfort[i]:
            desired_speed[i] *= walkers.comfort[i] / turning

"""The kinetic model, solved with one Monte Carlo particle per person."""

import math

import numpy as np
from numpy.random import Generator
from pydantic import Field

from pedcast.rollout.behaviour.distraction.passage import TOP_SPEED, Passage
from pedcast.rollout.behaviour.distraction.step import DT, Rules, Walkers, advance
from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Floats
from pedcast.support.settings import Settings

ATTENTIVE, DISTRACTED = KINDS = ("attentive", "distracted")


class Parameters(Settings):
    # Published.
    speed_ratio: float = Field(default=0.63, ge=0.3, le=1)  # mean γ: distracted over attentive speed
    speed_ratio_sd: float = Field(default=0.07, ge=0, le=1)
    speed_change: float = Field(default=0.24, ge=0.02, le=1)  # mean α
    speed_change_sd: float = Field(default=0.13, ge=0, le=1)
    visibility: float = Field(default=1.0, ge=0, le=1)  # τ
    # Chosen where the paper is silent.
    sector_radius: float = Field(default=2.0, gt=0, le=20)  # m
    sector_angle: float = Field(default=45.0, gt=0, le=90)  # degrees to either side
    wall_range: float = Field(default=1.0, gt=0, le=20)  # m within which a wall turns a walker
    # Calibrated, so that distraction lengthens the queue.
    recovery: float = Field(default=0.2, gt=0, le=1)  # share of the way to the ceiling, per step
    stair_exponent: float = Field(default=2.0, ge=1, le=5)  # distracted ceiling on stairs: ε·γ^this
    free_gap: float = Field(default=0.5, gt=0, le=5)  # m ahead that allow the top speed
    cells_ahead: int = Field(default=4, ge=1, le=40)  # counted towards the gap
    lane_test: bool = True  # change lane only for a larger gap

    def draw(self, rng: Generator, count: int) -> tuple[Floats, Floats]:
        """γ and α of `count` walkers."""
        gamma = rng.normal(self.speed_ratio, self.speed_ratio_sd, count)
        alpha = rng.normal(self.speed_change, self.speed_change_sd, count)
        return gamma.clip(0.3, 1), alpha.clip(0.02, 1)


class AttentionShift:
    """Runs in `passage.world`. Sources give each walker a cell of their own and a `kind`."""

    dt = DT

    def __init__(self, passage: Passage, parameters: Parameters) -> None:
        self._parameters = parameters
        self._rules = Rules(
            *passage.shape,
            level_length=passage.level_length,
            coefficient=passage.coefficient,
            stair_exponent=parameters.stair_exponent if passage.slope == "stairs" else 1.0,
            sector_cosine=math.cos(math.radians(parameters.sector_angle)),
            **parameters.model_dump(include=set(Rules._fields) - {"stair_exponent"}),
        )

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self._rng = rng
        crowd.declare("kind", dtype=np.asarray(KINDS).dtype, record=True)
        for name in ("gamma", "alpha", "speed"):
            crowd.declare(name)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        distracted = crowd["kind"] == DISTRACTED
        if len(new := np.flatnonzero(crowd.age == 0)):
            crowd["gamma"][new], crowd["alpha"][new] = self._parameters.draw(self._rng, len(new))
            observed = crowd.entry_speed[new] / TOP_SPEED
            ceiling = np.where(distracted[new], crowd["gamma"][new], 1)
            crowd["speed"][new] = np.where(np.isnan(observed), ceiling, observed)
        walkers = Walkers(crowd.position.copy(), crowd["speed"], distracted, crowd["gamma"], crowd["alpha"])
        advance(self._rules, walkers, self._rng.random((len(crowd), 2)))
        return (walkers.positions - crowd.position) / DT

"""The passage: a level zone A, then stairs or a ramp (zone B) with the exit. The flow is along +x."""

from functools import lru_cache
from typing import Literal, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from pedcast.geometry.plan import Plan
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints
from pedcast.support.settings import Settings

CELL_LENGTH, CELL_WIDTH = 0.25, 0.5  # m; a cell holds one person
SLACK = 1e-9  # of a cell, so that rounding cannot move someone who stands on a border
TOP_SPEED = 1.75  # m/s: v_L, the most that v·Δt/Δx ≤ 0.7 permits
_SHORTEST = 10.0  # m: the model is not meant for less
_RAMP_ANGLES = (7, 15, 24, 35)  # degrees, as measured
_RAMP_FITS = {"ramp_up": (1.74, 0.276), "ramp_down": (2.01, 0.325)}  # speed = a − b·rank, m/s


class Passage(Settings):
    width: float = Field(default=6.0, ge=1, le=50, multiple_of=CELL_WIDTH)
    level_length: float = Field(default=18.0, ge=2, le=500, multiple_of=CELL_LENGTH)
    slope_length: float = Field(default=2.0, ge=0, le=100, multiple_of=CELL_LENGTH)
    slope: Literal["stairs", "ramp_up", "ramp_down"] = "stairs"
    stair_coefficient: float = Field(default=0.7, gt=0, le=1)  # ε on stairs
    ramp_angle: float = Field(default=7.0, ge=0, le=_RAMP_ANGLES[-1])

    @model_validator(mode="after")
    def _is_long_enough(self) -> Self:
        if self.length < _SHORTEST:
            raise ValueError(f"level_length and slope_length must add up to at least {_SHORTEST:g} m")
        return self

    @property
    def length(self) -> float:
        return self.level_length + self.slope_length

    @property
    def shape(self) -> tuple[int, int]:
        """Cells along the flow, and lanes."""
        return round(self.length / CELL_LENGTH), round(self.width / CELL_WIDTH)

    @property
    def level_cells(self) -> int:
        return round(self.level_length / CELL_LENGTH)

    @property
    def coefficient(self) -> float:
        """ε in zone B. A ramp's is linear between level ground and the four measured angles."""
        if self.slope == "stairs":
            return self.stair_coefficient
        fastest, loss = _RAMP_FITS[self.slope]
        measured = np.minimum((fastest - loss * np.arange(1, 5)) / TOP_SPEED, 1)
        return float(np.interp(self.ramp_angle, (0, *_RAMP_ANGLES), (1, *measured)))

    @property
    def world(self) -> World:
        return _world(self.length, self.width)

    def head_counts(self, positions: Floats) -> Ints:
        """People in each cell."""
        rows, lanes = self.shape
        row, lane = cells_of(positions).T
        return np.bincount(row * lanes + lane, minlength=rows * lanes).reshape(rows, lanes)

    def queue_length(self, positions: Floats, density: float) -> float:
        """Q, m: the longest stretch back from the end of zone A with at least this mean density (1/m²)."""
        behind = np.cumsum(self.head_counts(positions)[: self.level_cells].sum(axis=1)[::-1])
        lengths = CELL_LENGTH * np.arange(1, self.level_cells + 1)
        return float(lengths[behind >= density * lengths * self.width].max(initial=0))


def cells_of(positions: Floats) -> Ints:
    return (positions / (CELL_LENGTH, CELL_WIDTH) + SLACK).astype(np.int64)


def centres_of(cells: Ints) -> Floats:
    return (cells + 0.5) * (CELL_LENGTH, CELL_WIDTH)


@lru_cache(4)
def _world(length: float, width: float) -> World:
    return World(Plan.of(shapely.box(0, 0, length, width), {"exit": [[length, 0], [length, width]]}))

"""Where across a corridor people enter, and how fast they walk there (Zanlungo, Ikeda and Kanda 2014)."""

from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from pedcast.support.arrays import Floats
from pedcast.support.settings import Settings

_CELLS = 2000
_PACES = (0.3, 2.0)  # m/s


class CorridorProfile(Settings):
    """The defaults are those that Li et al. (2024) fitted in a metro corridor where people keep right."""

    width: Annotated[float, Field(gt=0)] = 5.4  # L, m: where it was measured. Other widths are stretched.
    wall: Annotated[float, Field(ge=0)] = 0.2478  # a, m
    spread: Annotated[float, Field(gt=0)] = 0.2  # b
    peak: Annotated[float, Field(ge=0, le=1)] = 0.24  # c: share of the width from the right-hand wall
    plateau: Annotated[float, Field(ge=0)] = 0.36  # d
    speed: Annotated[float, Field(gt=0)] = 1.39  # m/s in mid-corridor
    speed_curvature: float = -0.013  # a_v, 1/(m·s)
    speed_sd: Annotated[float, Field(ge=0)] = 0.30  # m/s

    def potential(self, from_right: Floats) -> Floats:
        """U = a/h + a/(L − h) + (min(|h − cL|, dL)/(bL))², with h in metres from the right-hand wall."""
        off_lane = np.minimum(np.abs(from_right / self.width - self.peak), self.plateau)
        return self.wall / from_right + self.wall / (self.width - from_right) + (off_lane / self.spread) ** 2

    def density(self) -> tuple[Floats, Floats]:
        """The middles h of fine cells, and the density ∝ exp(−U) there, per metre."""
        from_right = (np.arange(_CELLS) + 0.5) * self.width / _CELLS
        potential = self.potential(from_right)
        weights = np.exp(potential.min() - potential)
        return from_right, weights / (weights.mean() * self.width)

    def mean_pace(self, from_right: Floats) -> Floats:
        return self.speed + self.speed_curvature * (from_right - self.width / 2) ** 2

    def draw(self, count: int, rng: Generator) -> tuple[Floats, Floats]:
        """Each walker's share of the width from their right-hand wall, and their pace."""
        below = np.r_[0, np.cumsum(self.density()[1])]
        shares = np.interp(rng.random(count) * below[-1], below, np.linspace(0, 1, _CELLS + 1))
        return shares, np.clip(rng.normal(self.mean_pace(shares * self.width), self.speed_sd), *_PACES)

"""The phases of a crowd among attracting points, from its efficiency E and kinetic energy K."""

import math

import numpy as np
import pandas as pd

from pedcast.support.arrays import Floats

LEAST_EFFICIENCY, LEAST_ENERGY = 0.01, 0.002  # below these, E and K count as zero
FREE, COEXISTENCE, AGGLOMERATE, COMPETITIVE = PHASES = (
    "free moving",
    "coexistence",
    "agglomerate",
    "competitive",
)


def phases(efficiency: Floats, energy: Floats) -> list[str]:
    """Along ascending strength C, at one density. Coexistence is headway beyond the least K.

    Once headway has ended it does not resume: a few people who jostle hard give a noisy E.
    """
    moves = np.logical_and.accumulate(efficiency >= LEAST_EFFICIENCY)
    return [
        (COEXISTENCE if index > np.argmin(energy) else FREE)
        if is_moving
        else (AGGLOMERATE if k < LEAST_ENERGY else COMPETITIVE)
        for index, (is_moving, k) in enumerate(zip(moves, energy, strict=True))
    ]


def boundaries(line: pd.DataFrame) -> dict[str, float]:
    """The first strengths without headway (C_0) and with jostling (C_+), and that of the least K (C_min)."""
    halted, jostling = line.phase.isin([AGGLOMERATE, COMPETITIVE]), line.phase == COMPETITIVE
    still = line.strength[line.phase == AGGLOMERATE]
    if len(still):
        jostling &= line.strength > still.max()
    return {
        "C_0": line.strength[halted].min(),
        "C_plus": line.strength[jostling].min(),
        "C_min": line.strength[line.energy.round(4).idxmin()],
    }


def crossover_density(diagram: pd.DataFrame) -> float:
    """ρ×: halfway between the last density with still clusters and the next; NaN if there is no such pair."""
    last = diagram.density[diagram.phase == AGGLOMERATE].max()
    return math.nan if math.isnan(last) else (last + diagram.density[diagram.density > last].min()) / 2

"""The published warning threshold. It was fitted for a passage of 6 × 18 m that ends in 2 m of stairs."""

import math

from pedcast.support.errors import InputError

MOST_DENSITY = 8.0  # persons/m²: every cell is taken


def critical_share(density: float) -> float:
    """β_crit = 1.2128·exp(−0.596·ρ): the distracted share at which a queue forms at ρ persons/m²."""
    if not 0 <= density <= MOST_DENSITY:
        raise InputError(f"density={density}: give persons/m², from 0 to {MOST_DENSITY:g}.")
    return 1.2128 * math.exp(-0.596 * density)


def should_warn(density: float, share: float) -> bool:
    """Whether a queue is to be expected at `density` (persons/m²) when `share` (0 to 1) is distracted."""
    if not 0 <= share <= 1:
        raise InputError(f"share={share}: give a share from 0 to 1, such as 0.4 for 40%.")
    return share >= critical_share(density)

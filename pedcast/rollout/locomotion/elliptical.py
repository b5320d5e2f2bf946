"""The elliptical repulsion of Johansson, Helbing and Shukla (2007), shared by the models that use it."""

import math

from pedcast.support.jit import inline

_TINY = 1e-9  # m: a direction is not defined for less


@inline
def elliptical_force(
    dx: float, dy: float, zx: float, zy: float, strength: float, reach: float, floor: float
) -> tuple[float, float]:
    """f = A·exp(−b/B)·(|d| + |d′|)/(4b)·(d/|d| + d′/|d′|), in the unit of A = `strength`.

    d is the own position minus the other's, z = (v_other − v_own)·horizon and d′ = d − z. The ellipse's
    half-width b = ½·√((|d| + |d′|)² − |z|²) is at least `floor`, and B = `reach`; all in metres.
    """
    ex, ey = dx - zx, dy - zy
    now, later = max(math.sqrt(dx * dx + dy * dy), _TINY), max(math.sqrt(ex * ex + ey * ey), _TINY)
    both = now + later
    b = max(0.5 * math.sqrt(max(both * both - zx * zx - zy * zy, 0.0)), floor)
    size = strength * math.exp(-b / reach) * both / (4 * b)
    return size * (dx / now + ex / later), size * (dy / now + ey / later)

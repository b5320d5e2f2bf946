"""Speeds and flows that no recording gives us. docs/buildings.md names the source of each."""

import numpy as np

from pedcast.support.arrays import Bools, Floats

USUAL_PACE = 1.34  # m/s
DOOR_FLOW = 1.8  # persons/(m·s) of clear width: what someone who chooses a door expects of it
BOUNDARY_LAYER = 0.3  # m of a clear width that a design flow leaves out
DESIGN_FLOW = 1.3  # persons/(m·s)
STAIR_FLOW_DOWN, STAIR_FLOW_UP = 1.01, 1.03
STAIR_PACE_DOWN, STAIR_PACE_UP = 0.6, 0.48  # horizontal speed as a share of the pace, where none is given
RAMP_SLOWING = 1.2  # of the pace, per unit of slope uphill

_DENSITIES = (0.0, 0.6, 0.8, 1.0, 1.2, 1.5)  # persons/m²
_FASTEST_DOWN = (3.0, 1.12, 1.00, 0.89, 0.81, 0.73)  # horizontal m/s
_FASTEST_UP = (3.0, 1.02, 0.93, 0.86, 0.80, 0.74)
_ABREAST = (0.6, 0.8, 1.0), (1.0, 1.5, 2.0)  # an escalator's width in m, and how many fit on a step
_STEPS_TAKEN = 1.23  # per metre of belt and place on a step


def effective_width(width: float) -> float:
    return width - BOUNDARY_LAYER


def fastest_on_stairs(density: Floats, up: Bools) -> Floats:
    """The upper edge of the speeds that were observed at each density."""
    return np.where(
        up, np.interp(density, _DENSITIES, _FASTEST_UP), np.interp(density, _DENSITIES, _FASTEST_DOWN)
    )


def escalator_flow(width: float, speed: float) -> float:
    """Persons per second, for a speed in m/s along the slope."""
    return _STEPS_TAKEN * speed * float(np.interp(width, *_ABREAST))

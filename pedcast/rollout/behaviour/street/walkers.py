"""The three kinds of walker, their rules, and the places that draw them, as the kernels read them."""

from typing import NamedTuple

import numpy as np
import shapely

from pedcast.geometry.plan import Plan
from pedcast.support.arrays import Bools, Floats, Ints

KINDS = ("reactive", "proactive", "motivated")
REACTIVE, PROACTIVE, MOTIVATED = range(3)
NO_GOAL, WAY_OUT = -1, -2  # goals other than a place


class Gaits(NamedTuple):
    """One entry per kind."""

    pace: Floats  # steps per tick
    step: Floats  # m
    comfort: Floats  # m
    sight: Floats  # m
    half_angle: Floats  # rad


class Rules(NamedTuple):
    axis: float  # rad: along the street
    reach: float
    stay: float
    patience: float
    patience_per_metre: float
    herding: float
    herd_limit: int
    tries: int
    spread: float  # rad per try


class Places(NamedTuple):
    """Shops and objects: each a disc round its centre, or a polygon with `edges[first[k]:first[k + 1]]`."""

    centre: Floats
    radius: Floats
    edges: Floats
    first: Ints
    attraction: Floats  # A
    opens: Floats  # s
    closes: Floats


class Walkers(NamedTuple):
    """The crowd's columns."""

    position: Floats
    exit: Ints
    shortest: Floats
    kind: Ints
    facing: Floats  # rad
    goal: Ints
    until: Floats  # s: when the stay ends, or the goal is abandoned
    visiting: Ints  # the place's number from 1; 0 while walking
    done: Bools  # (walkers, places): visited or abandoned
    steps_due: Floats


def street_axis(plan: Plan) -> float:
    """The direction of the long side of the smallest rectangle round the plan, in radians from 0 to π."""
    sides = np.diff(shapely.get_coordinates(shapely.oriented_envelope(plan.area)), axis=0)
    x, y = sides[np.argmax(np.hypot(*sides.T))]
    return float(np.arctan2(y, x) % np.pi)

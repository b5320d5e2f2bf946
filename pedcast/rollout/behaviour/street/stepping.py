"""How one walker finds a valid step: wandering, or seeking a bearing."""

import math
from typing import NamedTuple

from numpy.random import Generator

from pedcast.geometry.sliding import MARGIN, first_met
from pedcast.geometry.walls import AX, AY, BX, BY, EXIT, nearest_point
from pedcast.support.arrays import Floats
from pedcast.support.jit import kernel


class Surroundings(NamedTuple):
    """What is near one walker, relative to them."""

    edges: Floats  # rows of `edges_near`
    others: Floats  # (n, 2)
    open_exit: int  # the nearest one
    step: float
    comfort: float


@kernel
def is_valid(around: Surroundings, angle: float) -> bool:
    """Whether a step stays clear of walls, and comes no nearer to anyone within the comfort radius."""
    dx, dy = around.step * math.cos(angle), around.step * math.sin(angle)
    for other in range(len(around.others)):
        x, y = around.others[other, 0], around.others[other, 1]
        after = (x - dx) ** 2 + (y - dy) ** 2
        if after < around.comfort**2 and after < x * x + y * y:
            return False
    edges = around.edges
    met, _ = first_met(edges, len(edges), dx, dy)
    if met >= 0:
        return edges[met, EXIT] == around.open_exit
    for edge in range(len(edges)):
        ax, ay, bx, by = edges[edge, AX], edges[edge, AY], edges[edge, BX], edges[edge, BY]
        # Corners count along the whole step, since the edge behind one is out of sight.
        if edges[edge, EXIT] != around.open_exit and (
            _grazes(ax - dx, ay - dy, bx - dx, by - dy)
            or _grazes(-ax, -ay, dx - ax, dy - ay)
            or _grazes(-bx, -by, dx - bx, dy - by)
        ):
            return False
    return True


@kernel
def _grazes(ax: float, ay: float, bx: float, by: float) -> bool:
    """Whether a segment comes so near to the origin that the loop would push someone away."""
    x, y = nearest_point(ax, ay, bx, by)
    return x * x + y * y < MARGIN**2


@kernel
def wander(around: Surroundings, facing: float, half_angle: float, tries: int, rng: Generator) -> float:
    """An angle within the fan of sight if both its edges are free, else any; NaN for a rest."""
    free = is_valid(around, facing - half_angle) and is_valid(around, facing + half_angle)
    for _ in range(tries):
        angle = facing + (2 * rng.random() - 1) * (half_angle if free else math.pi)
        if is_valid(around, angle):
            return angle
    return math.nan


@kernel
def seek(around: Surroundings, bearing: float, spread: float, tries: int, rng: Generator) -> float:
    """Try k lies within ±k·spread of the bearing; NaN for a rest."""
    for attempt in range(tries):
        angle = bearing + (2 * rng.random() - 1) * attempt * spread
        if is_valid(around, angle):
            return angle
    return math.nan

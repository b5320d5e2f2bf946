"""Each person has axes of their own, given by the unit vector that stands for +x."""

import numpy as np

from pedcast.support.arrays import Floats
from pedcast.support.jit import inline, kernel


def world_axes(count: int) -> Floats:
    return np.tile([1.0, 0.0], (count, 1))


def fan(count: int, step: float, first: float = 0.0) -> Floats:
    """Unit vectors at `first`, `first + step`, … degrees."""
    angles = np.radians(first + step * np.arange(count))
    return np.column_stack([np.cos(angles), np.sin(angles)])


@inline
def into(cos: float, sin: float, x: float, y: float) -> tuple[float, float]:
    """A world vector, in the axes `(cos, sin)`."""
    return cos * x + sin * y, cos * y - sin * x


@inline
def out_of(cos: float, sin: float, x: float, y: float) -> tuple[float, float]:
    return cos * x - sin * y, cos * y + sin * x


@kernel
def into_axes(axes: Floats, vectors: Floats) -> Floats:
    turned = np.empty((len(axes), 2))
    for i in range(len(axes)):
        turned[i, 0], turned[i, 1] = into(axes[i, 0], axes[i, 1], vectors[i, 0], vectors[i, 1])
    return turned


@kernel
def out_of_axes(axes: Floats, vectors: Floats) -> Floats:
    turned = np.empty((len(axes), 2))
    for i in range(len(axes)):
        turned[i, 0], turned[i, 1] = out_of(axes[i, 0], axes[i, 1], vectors[i, 0], vectors[i, 1])
    return turned

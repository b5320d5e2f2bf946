"""Features are measured in a frame per person: a unit vector that stands for +x."""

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
    """A world vector, in the frame `(cos, sin)`."""
    return cos * x + sin * y, cos * y - sin * x


@inline
def out_of(cos: float, sin: float, x: float, y: float) -> tuple[float, float]:
    return cos * x - sin * y, cos * y + sin * x


@kernel
def into_axes(frames: Floats, vectors: Floats) -> Floats:
    turned = np.empty((len(frames), 2))
    for i in range(len(frames)):
        turned[i, 0], turned[i, 1] = into(frames[i, 0], frames[i, 1], vectors[i, 0], vectors[i, 1])
    return turned


@kernel
def out_of_axes(frames: Floats, vectors: Floats) -> Floats:
    turned = np.empty((len(frames), 2))
    for i in range(len(frames)):
        turned[i, 0], turned[i, 1] = out_of(frames[i, 0], frames[i, 1], vectors[i, 0], vectors[i, 1])
    return turned

"""What the kernels of a network's view read of a crowd and its world."""

from typing import NamedTuple

from pedcast.features.neighbours import Neighbours
from pedcast.geometry.walls import WallIndex
from pedcast.support.arrays import Floats, Ints


class Walkers(NamedTuple):
    """The columns of a crowd that a network's view and its bounds read."""

    position: Floats
    velocity: Floats
    heading: Floats
    shortest: Floats
    distance: Floats
    target: Ints
    entry_speed: Floats
    desired_speed: Floats
    pace: Floats

    def rows(self, rows: slice) -> "Walkers":
        return Walkers._make(column[rows] for column in self)


class Surroundings(NamedTuple):
    """What is round some rows of a crowd."""

    walls: WallIndex
    openings: Floats  # (targets, 4): the ends of each
    neighbours: Neighbours
    everyone: Walkers

"""What the stepping loop asks of a model, of a source of people, and of whatever keeps the tracks."""

from collections.abc import Mapping
from typing import Protocol

from numpy.random import Generator

from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Array, Floats, Ints


class Model(Protocol):
    """Crowd and world in, next velocities out.

    A locomotion model follows `crowd.heading` and `crowd.desired_speed`. A behaviour is a model that changes
    those two and then asks the locomotion model that it wraps.
    """

    @property
    def dt(self) -> float:
        """Seconds per step."""

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        """Begin a run, before anyone has entered: forget the last one and declare columns."""

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        """Everyone's mean velocity over the next step, (n, 2)."""


class Source(Protocol):
    """Lets people in during one run."""

    @property
    def waiting(self) -> int:
        """How many are yet to enter. The run goes on while any source has some."""

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        """Add whoever is due at `crowd.time`. Called before every step."""


class Sink(Protocol):
    """Receives the frames of a run, in order."""

    fps: float

    def write(self, frame: int, ids: Ints, positions: Floats, columns: Mapping[str, Array]) -> None:
        """The arrays are the sink's to keep."""

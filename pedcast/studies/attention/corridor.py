"""The paper's scene: a straight two-way corridor along y, with one store in the middle of its +x wall."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from pydantic import Field
from shapely import box

from pedcast.data.recording import Recording
from pedcast.rollout.behaviour import stores
from pedcast.rollout.behaviour.attention import TICK_RATE, Attention, Gaze, LocomotionName, build
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.loop import run
from pedcast.rollout.protocols import Model
from pedcast.rollout.registry import load_model
from pedcast.rollout.sources.groups import CORRIDOR_GAP, across_corridor
from pedcast.rollout.sources.inflow import Inflow
from pedcast.rollout.tracks import TrackCollector
from pedcast.routing.routes import unit
from pedcast.routing.world import World
from pedcast.scene import Scene
from pedcast.scene.corridor_profile import CorridorProfile
from pedcast.scene.sources import Group
from pedcast.scene.spots import spots_on_line
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError, warn

START, RECORDED = 25.0, 15.0  # m from the store, along the corridor
SITE_RATES = (1 / 5.22, 1 / 5.11)  # walkers/s heading +y and −y
_END = START + 1
_PATIENCE = 600.0  # s after the last arrival is due, before a jammed run is ended
_FREE_RATE = 20.0  # walkers/s each way. Those who feel nobody can all come at once, which saves steps.

Width = Annotated[float, Field(ge=1.5, le=30)]
EntranceWidth = Annotated[float, Field(ge=0.5, le=20)]
Depth = Annotated[float, Field(ge=0, le=50)]
Walkers = Annotated[int, Field(ge=20, le=200_000)]
Rate = Annotated[float, Field(ge=0.01, le=20)]


@dataclass(frozen=True)
class Corridor:
    width: float = 5.4
    entrance_width: float = 4.2
    display_depth: float = 4.5

    @cached_property
    def scene(self) -> Scene:
        return self.cut_at(_END)

    def cut_at(self, end: float) -> Scene:
        """The corridor with its exits `end` metres from the store."""
        x, y = self.width / 2, self.entrance_width / 2
        return Scene(
            area=box(-x, -end, x, end),
            exits={"north": [(-x, end), (x, end)], "south": [(-x, -end), (x, -end)]},
            stores=[{"entrance": [(x, -y), (x, y)], "display_depth": self.display_depth}],
        )

    @property
    def store(self) -> Floats:
        return stores.locate(self.scene.keys.stores or [], self.scene.layout)[0]

    def walk(
        self,
        *,
        walkers: int,
        seed: int,
        rates: tuple[float, float] = SITE_RATES,
        locomotion: LocomotionName = "zanlungo",
        gaze: Gaze | None = None,
        attention: bool = True,
        hurry: bool = True,
    ) -> Recording:
        """Tracks at the chain's rate within `RECORDED` of the store. One seed gives the same arrivals.

        With `hurry`, free walkers come in a rush; each one's own track is as it would be otherwise.
        """
        for_people, for_model = np.random.default_rng(seed).spawn(2)
        free, northward = locomotion == "free", round(walkers * rates[0] / sum(rates))
        rates = (_FREE_RATE, _FREE_RATE) if free and hurry else rates
        inflows = [
            self._inflow(way, count, rates[way], 0.0 if free else CORRIDOR_GAP, for_people)
            for way, count in enumerate((northward, walkers - northward))
        ]
        model: Model = _ToGoal(build(locomotion=locomotion).locomotion)
        if attention:
            model = Attention(model, self.store[None], gaze)
        sink, until = _NearStore(TICK_RATE), 2 * walkers / sum(rates) + _PATIENCE
        outcome = run(model, self.scene.world, inflows, rng=for_model, until=until, sink=sink)
        if left_over := len(outcome.inside) + outcome.never_entered:
            warn(f"The corridor of {self.width:g} m jammed: {left_over:,} of {walkers:,} never got through.")
        return sink.recording(self.scene.plan.area)

    def _inflow(self, way: int, count: int, rate: float, gap: float, rng: Generator) -> Inflow:
        y, area = (-START, START)[way], self.scene.plan.area
        line = np.array([(-self.width / 2, y), (self.width / 2, y)])
        group = Group(
            spots=spots_on_line(line, area, area),
            count=count,
            rate=rate,
            shares=np.eye(2)[way],
            line=line,
            profile=CorridorProfile(),
        )
        return across_corridor(group, rng, gap=gap)


def gaze_of(model: str) -> Gaze:
    """The chain of `attention`, or of a file from `pedcast fit`."""
    loaded = load_model(model)
    if not isinstance(loaded, Attention):
        raise InputError(
            f"model={model} has no attention chain. Give `attention`, or a file from `pedcast fit`."
        )
    return loaded.gaze


class _ToGoal:
    """Everyone heads for the far end, at the x where they began."""

    def __init__(self, locomotion: Model) -> None:
        self.locomotion, self.dt = locomotion, locomotion.dt

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        crowd.declare("goal", shape=(2,))
        self.locomotion.start(crowd, world, rng)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        if not crowd.age.all():
            new = crowd.age == 0
            crowd["goal"][new] = crowd.position[new] * (1, -(_END + 4) / START)  # beyond the exit
        crowd.heading = unit(crowd["goal"] - crowd.position)
        return self.locomotion.velocities(crowd, world)


class _NearStore(TrackCollector):
    def write(self, frame: int, ids: Any, positions: Floats, columns: Any) -> None:
        near = np.abs(positions[:, 1]) < RECORDED
        super().write(
            frame, ids[near], positions[near], {name: values[near] for name, values in columns.items()}
        )

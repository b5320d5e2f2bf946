"""The scene key `attractions`: buskers, stalls and the like, which some passers-by join for a while."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import shapely
from numpy.random import Generator
from pydantic import Field, model_validator

from pedcast.geometry.plan import ON_OUTLINE, Plan
from pedcast.rollout.behaviour import joining
from pedcast.rollout.behaviour.joining import ATTENDING, PlanSite
from pedcast.rollout.behaviour.tallies import Visits, row_names
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.protocols import Model
from pedcast.routing.point_route import PointRoute
from pedcast.routing.shortest_path import NARROWEST
from pedcast.routing.world import World
from pedcast.scene.behaviour import Behaviour
from pedcast.scene.fields import Name, Point, Section
from pedcast.scene.layout import Layout
from pedcast.scene.marks import Mark
from pedcast.support import sections
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

MAX_ATTRACTIONS = 100
COLOUR = "#e69f00"
_SLACK = 3.0  # m beyond the reach, from where a joiner who was pushed back still finds the way
_SLOWEST_APPROACH = 0.25  # m/s; a joiner who averages less gives up


class Attraction(Section):
    name: Name | None = None
    floor: Name | None = None
    position: Point  # on the floor or on a wall
    influence: float = Field(default=1.0, ge=0, le=1e6)  # s
    stay: float = Field(default=30.0, gt=0, le=3600)  # t_d, the mean in seconds
    reach: float = Field(default=10.0, gt=0, le=50)  # m on foot, within which people decide
    stand_off: float = Field(default=1.5, ge=0.5)  # m from the position to the first row

    @model_validator(mode="after")
    def _reaches_the_audience(self) -> Self:
        if self.stand_off > self.reach:
            raise InputError(
                f"The audience would stand {self.stand_off:g} m away, beyond the reach of {self.reach:g} m. "
                "Lower 'stand_off' or raise 'reach'."
            )
        return self


class Attractions(Behaviour):
    key, schema, order = "attractions", list[Attraction], 1

    def check(self, layout: Layout) -> None:
        if len(self.value) > MAX_ATTRACTIONS:
            raise InputError(f"There are more than the limit of {MAX_ATTRACTIONS}. Remove some.")
        for number, attraction in enumerate(self.value, 1):
            point = shapely.Point(attraction.position)
            plan, _ = layout.room(attraction.floor, point)
            label = repr(attraction.name) if attraction.name else number
            which = f"Attraction {label} at {list(attraction.position)}"
            if plan.area.distance(point) > ON_OUTLINE:
                x, y = shapely.shortest_line(plan.area, point).coords[0]
                raise InputError(
                    f"{which} is outside the area or inside an obstacle. Put it on the floor, or on the wall "
                    f"that faces its audience; the nearest such place is [{x:.2f}, {y:.2f}]."
                )
            if plan.area.intersection(point.buffer(0.6)).buffer(-NARROWEST / 2).is_empty:
                raise InputError(f"{which} is in a gap too narrow to stand in. Move it to the open floor.")

    def wrap(self, model: Model, layout: Layout) -> Model:
        attractions = [
            joining.Attraction(
                site=PlanSite(_route(entry, layout), entry.stand_off),
                influence=entry.influence,
                stay=entry.stay,
                reach=entry.reach,
                patience=(entry.reach + _SLACK) / _SLOWEST_APPROACH,
            )
            for entry in self.value
        ]
        return _Counted(model, attractions, row_names([entry.name for entry in self.value], "attraction"))

    def marks(self, layout: Layout) -> list[Mark]:
        return [
            Mark(
                entry.name or "attraction",
                layout.floor(entry.floor).place(shapely.Point(entry.position)),
                COLOUR,
            )
            for entry in self.value
        ]


class _Counted(joining.Joining):
    """Joining, with each attraction's visits counted for the report."""

    def __init__(
        self, locomotion: Model, attractions: Sequence[joining.Attraction], names: list[str]
    ) -> None:
        super().__init__(locomotion, attractions)
        self._names = names

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        super().start(crowd, world, rng)
        self._visits = Visits(crowd, "attractions", self._names)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        velocities = super().velocities(crowd, world)
        self._visits.count(crowd, (crowd["visit"] == ATTENDING) @ np.arange(1, len(self._names) + 1), self.dt)
        return velocities

    def section(self, outcome: Any) -> sections.Section:
        return self._visits.section("Visits to attractions", "Attraction")


def _route(entry: Attraction, layout: Layout) -> PointRoute:
    """The way to an attraction from within its room: nobody notices it through a door."""
    plan, shift = layout.room(entry.floor, shapely.Point(entry.position))
    return PointRoute(Plan.joined([(plan, shift)], ()), entry.position + shift, entry.reach + _SLACK)

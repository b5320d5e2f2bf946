"""The scene key `street`: shops, objects, and the window shoppers among them.

Lengths are metres, times seconds and angles degrees.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
import shapely
from numpy.random import Generator
from pydantic import BeforeValidator, ConfigDict, Field, model_validator
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.plan import Plan
from pedcast.rollout.behaviour.street.model import AmongOthers, WindowShopping
from pedcast.rollout.behaviour.street.population import Population
from pedcast.rollout.behaviour.street.walkers import Gaits, Places, Rules, street_axis
from pedcast.rollout.protocols import Model, Source
from pedcast.scene import limits
from pedcast.scene.behaviour import Behaviour
from pedcast.scene.fields import Area, Name, Point, Section, read_by_hand
from pedcast.scene.layout import Layout
from pedcast.scene.marks import Mark
from pedcast.support.errors import InputError

LEVELS = {"L": 0.0, "M": 5.0, "H": 10.0}
COLOURS = {"food": "#e8719f", "clothing": "#3f8fd2", "crafts": "#e0b400", "other": "#8a8a8a"}
_MOST_PLACES = 1000
_OBJECT_COLOUR = "#6a51a3"
# Share of the floor that discs one comfort radius across may cover. Random packing jams at 0.55.
_FULLEST = 0.4

Score = Annotated[float, Field(ge=0, le=10)]
Size = Annotated[float, Field(ge=0.05, le=limits.MAX_EXTENT)]


class Rating(Section):
    """Chen's guide to rating a new object."""

    gathering: Score
    placement: Score
    performances: Score
    sign: Score

    @property
    def level(self) -> float:
        """The mean, rounded to a level; a tie goes up."""
        return 5.0 * int((self.gathering + self.placement + self.performances + self.sign) / 20 + 0.5)


def _level(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Rating.model_validate(value).level
    if isinstance(value, str) and value.strip().isalpha():
        if value.strip().upper() not in LEVELS:
            raise InputError(f"'{value[:40]}' is no level. Give L, M, H, or a number from 0 to 10.")
        return LEVELS[value.strip().upper()]
    return value


Level = Annotated[Score, BeforeValidator(_level), read_by_hand("level")]


class Place(Section):
    """What draws people, from `start` to `end`."""

    attraction: Level
    start: float = Field(default=0, ge=0, le=limits.MAX_TIME)
    end: float | None = Field(default=None, le=limits.MAX_TIME)

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise InputError(
                "Its 'end' is not after its 'start'. Give both in seconds from the start of the run."
            )
        return self


class Shop(Place):
    at: Point
    sells: Literal["food", "clothing", "crafts", "other"] = "other"

    @property
    def shape(self) -> BaseGeometry:
        return shapely.Point(self.at)


class StreetObject(Place):
    """Furniture, a fountain, a market, a square, a stand or a performance."""

    at: Point | None = None
    radius: Size | None = None
    size: tuple[Size, Size] | None = None
    area: Area = None
    solid: bool = True

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        given = {name for name in ("at", "radius", "size", "area") if getattr(self, name) is not None}
        if given not in ({"at", "radius"}, {"at", "size"}, {"area"}):
            raise InputError("Give its shape as 'at' with 'radius', as 'at' with 'size', or as 'area'.")
        return self

    @property
    def shape(self) -> BaseGeometry:
        if self.at is None:
            return self.area
        if self.size is None:
            # 32 sides that touch the circle from outside, so that nobody is ever inside it.
            return shapely.Point(self.at).buffer(1.005 * (self.radius or 0), quad_segs=8)
        (x, y), (width, height) = self.at, self.size
        return shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)


class Kind(Section):
    count: int = Field(default=0, ge=0, le=5000)
    pace: float = Field(default=60, gt=0, le=180)  # steps per minute
    step: float = Field(default=0.3, ge=0.05, le=1)
    comfort: float = Field(default=0.9, ge=0, le=5)
    sight: float = Field(default=30, gt=0, le=limits.MAX_EXTENT)  # D
    angle: float = Field(default=90, gt=0, le=360)  # F, the whole fan


class Motivated(Kind):
    pace: float = Field(default=90, gt=0, le=180)  # Chen says only that they move quickly


class Kinds(Section):
    reactive: Kind = Kind()
    proactive: Kind = Kind()
    motivated: Motivated = Motivated()


class Habits(Section):
    """What Chen describes in words only. The values are chosen, not measured."""

    model_config = ConfigDict(validate_default=True)  # floats stay floats, so the kernels compile once

    reach: float = Field(default=2, gt=0, le=50)  # from a place, to have arrived
    stay: float = Field(default=6, gt=0, le=3600)  # per unit of attraction
    patience: float = Field(default=30, ge=0)  # before a goal is abandoned,
    patience_per_metre: float = Field(default=10, ge=0)  # and this for each metre to it
    herding: float = Field(default=0.1, ge=0, le=100)  # gain in weight per person stopped at a place,
    herd_limit: int = Field(default=10, ge=0, le=15_000)  # up to this many
    tries: int = Field(default=10, ge=1, le=100)  # for a valid step, before resting
    spread: float = Field(default=20, ge=0, le=180)  # by which each try may stray further from the goal
    curiosity: float = Field(default=1, ge=0, le=100)  # factor on the weight of a place seen on the way


class Street(Section):
    walkers: Kinds
    shops: dict[Name, Shop] = Field(default={}, max_length=_MOST_PLACES)
    objects: dict[Name, StreetObject] = Field(default={}, max_length=_MOST_PLACES)
    entrances: dict[Name, Level] | None = None  # weights of exits; without them all are equal
    habits: Habits = Habits()
    duration: float = Field(default=1800, gt=0, le=limits.MAX_TIME)  # nobody runs out, so a run needs an end

    @property
    def places(self) -> dict[str, Shop | StreetObject]:
        """The shops, then the objects. The column `visiting` numbers them in this order, from 1."""
        return {**self.shops, **self.objects}

    @property
    def solids(self) -> list[BaseGeometry]:
        return [thing.shape for thing in self.objects.values() if thing.solid]

    @property
    def people(self) -> int:
        return sum(kind.count for _, kind in self.walkers)

    def per_kind(self, key: str) -> np.ndarray:
        return np.array([getattr(kind, key) for _, kind in self.walkers], float)


class StreetBehaviour(Behaviour):
    key, schema = "street", Street
    excludes = ("modules", "floors", "doors", "places", "stores", "attractive_force")
    notice = (
        "A street's shoppers keep their own rules, whatever the model. Each who leaves is replaced, so the "
        "street never clears, and the travel times include theirs."
    )
    value: Street

    @property
    def obstacles(self) -> list[BaseGeometry]:
        return self.value.solids

    @property
    def people(self) -> int:
        return self.value.people

    @property
    def duration(self) -> float:
        return self.value.duration

    def check(self, layout: Layout) -> None:
        _check(self.value, layout.plan)

    def marks(self, layout: Layout) -> list[Mark]:
        shops = [Mark(name, shop.shape, COLOURS[shop.sells]) for name, shop in self.value.shops.items()]
        return shops + [Mark(name, thing.shape, _OBJECT_COLOUR) for name, thing in self.value.objects.items()]

    def sources(self, layout: Layout, rng: Generator) -> list[Source]:
        value, plan = self.value, layout.plan
        levels = [1.0 if value.entrances is None else value.entrances.get(n, 0.0) for n in plan.exit_names]
        counts = value.per_kind("count").astype(int)
        paces = value.per_kind("pace") * value.per_kind("step") / 60
        return [Population(plan, counts, value.per_kind("comfort"), paces, np.array(levels), rng)]

    def wrap(self, model: Model, layout: Layout) -> Model:
        is_alone = isinstance(model, WindowShopping)
        return model if is_alone else AmongOthers(model, shoppers(self.value, layout.plan))

    def own_model(self, layout: Layout) -> Model:
        return shoppers(self.value, layout.plan)


def _check(value: Street, plan: Plan) -> None:
    """Refuse what does not fit the plan."""
    if not value.people:
        raise InputError("walkers: There are none. Give a kind a 'count', as in proactive: {count: 70}.")
    if shared := value.shops.keys() & value.objects.keys():
        raise InputError(f"objects.{min(shared)}: A shop has this name too. Rename one.")
    for name, place in value.places.items():
        if not plan.area.dwithin(place.shape, value.habits.reach):
            key = "shops" if name in value.shops else "objects"
            raise InputError(
                f"{key}.{name}: It is out of reach from the street. Move it onto the floor or its edge."
            )
    for name in value.entrances or ():
        if name not in plan.exit_names:
            raise InputError(
                f"entrances.{name}: There is no such exit. Choose from: {', '.join(plan.exit_names)}."
            )
    if value.entrances is not None and not any(value.entrances.values()):
        raise InputError("entrances: None has a level above zero. Raise one, or remove the key.")
    if value.per_kind("count") @ value.per_kind("comfort") ** 2 * math.pi / 4 > _FULLEST * plan.area.area:
        raise InputError(
            f"walkers: {value.people:,} people cannot keep their distance on {plan.area.area:,.0f} m². "
            "Lower a 'count' or 'comfort'."
        )


def shoppers(value: Street, plan: Plan) -> WindowShopping:
    pace, step, comfort, sight, angle = map(value.per_kind, ("pace", "step", "comfort", "sight", "angle"))
    places = list(value.places.values())
    radii = [getattr(place, "radius", None) for place in places]
    edges = [_edges(None if radius else place.shape) for place, radius in zip(places, radii, strict=True)]
    return WindowShopping(
        Gaits(pace / 60, step, comfort, sight, np.radians(angle / 2)),
        Places(
            centre=np.array([place.at or _middle(place.shape) for place in places], float).reshape(-1, 2),
            radius=np.array([radius or 0 for radius in radii], float),
            edges=np.concatenate([_edges(None), *edges]),
            first=np.cumsum([0, *map(len, edges)]),
            attraction=np.array([place.attraction for place in places], float),
            opens=np.array([place.start for place in places], float),
            closes=np.array([place.end or math.inf for place in places], float),
        ),
        Rules(axis=street_axis(plan), **dict(value.habits))._replace(
            spread=math.radians(value.habits.spread)
        ),
        list(value.places),
    )


def _middle(shape: BaseGeometry) -> tuple[float, float]:
    return (shape.centroid if shape.contains(shape.centroid) else shape.point_on_surface()).coords[0]


def _edges(shape: BaseGeometry | None) -> np.ndarray:
    """Rows (x0, y0, x1, y1) of a polygon's outline; none for anything else."""
    rings = shapely.get_rings(shapely.get_parts(shapely.remove_repeated_points(shape)))
    corners = [shapely.get_coordinates(ring) for ring in rings]
    return np.concatenate([np.empty((0, 4)), *(np.hstack([ring[:-1], ring[1:]]) for ring in corners)])

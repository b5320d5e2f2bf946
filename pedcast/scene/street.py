"""The scene key `street`: shops, objects, and the window shoppers who are its whole population."""

import math

import numpy as np
import shapely
from numpy.random import Generator
from pydantic import Field
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.plan import Plan
from pedcast.rollout.protocols import Model, Source
from pedcast.scene import limits
from pedcast.scene.fields import Name, Section
from pedcast.scene.marks import Mark
from pedcast.scene.street_keys import COLOURS, Habits, Kinds, Level, Shop, StreetObject
from pedcast.support.errors import InputError

_MOST_PLACES = 1000
_OBJECT_COLOUR = "#6a51a3"
# Share of the floor that discs one comfort radius across may cover. Random packing jams at 0.55.
_FULLEST = 0.4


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


def check(value: Street, plan: Plan) -> None:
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


def shoppers(value: Street, plan: Plan) -> Model:
    """The street's own model, which takes the place of any other."""
    from pedcast.rollout.behaviour.street.model import WindowShopping
    from pedcast.rollout.behaviour.street.walkers import Gaits, Places, Rules, street_axis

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
    )


def populate(value: Street, plan: Plan, rng: Generator) -> Source:
    from pedcast.rollout.behaviour.street.population import Population

    levels = [1.0 if value.entrances is None else value.entrances.get(name, 0.0) for name in plan.exit_names]
    return Population(
        plan, value.per_kind("count").astype(int), value.per_kind("comfort"), np.array(levels), rng
    )


def marks(value: Street) -> list[Mark]:
    shops = [Mark(name, shop.shape, COLOURS[shop.sells]) for name, shop in value.shops.items()]
    return shops + [Mark(name, thing.shape, _OBJECT_COLOUR) for name, thing in value.objects.items()]


def _middle(shape: BaseGeometry) -> tuple[float, float]:
    return (shape.centroid if shape.contains(shape.centroid) else shape.point_on_surface()).coords[0]


def _edges(shape: BaseGeometry | None) -> np.ndarray:
    """Rows (x0, y0, x1, y1) of a polygon's outline; none for anything else."""
    rings = shapely.get_rings(shapely.get_parts(shapely.remove_repeated_points(shape)))
    corners = [shapely.get_coordinates(ring) for ring in rings]
    return np.concatenate([np.empty((0, 4)), *(np.hstack([ring[:-1], ring[1:]]) for ring in corners)])

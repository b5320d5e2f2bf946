"""The scene key `stores`: shopfronts that passers-by look at. Nobody goes in."""

import numpy as np
import shapely
from pydantic import Field

from pedcast.features.store_view import store_row
from pedcast.geometry.plan import Plan
from pedcast.rollout.behaviour.attention import with_stores
from pedcast.rollout.behaviour.tallies import row_names
from pedcast.rollout.protocols import Model
from pedcast.scene.behaviour import Behaviour
from pedcast.scene.fields import Name, Section, Segment
from pedcast.scene.layout import Layout
from pedcast.scene.limits import MAX_EXTENT
from pedcast.scene.marks import Mark
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

MAX_STORES = 1000
COLOUR = "#b5179e"


class Store(Section):
    name: Name | None = None
    floor: Name | None = None
    entrance: Segment  # on a wall
    display_depth: float = Field(default=4.5, ge=0, le=MAX_EXTENT)  # m from the entrance to the display


class Stores(Behaviour):
    key, schema = "stores", list[Store]

    def check(self, layout: Layout) -> None:
        locate(self.value, layout)

    def marks(self, layout: Layout) -> list[Mark]:
        return [
            Mark(s.name or "store", layout.floor(s.floor).place(shapely.LineString(s.entrance)), COLOUR)
            for s in self.value
        ]

    def wrap(self, model: Model, layout: Layout) -> Model:
        names = row_names([store.name for store in self.value], "store")
        return with_stores(model, locate(self.value, layout), names)


def locate(value: list[Store], layout: Layout) -> Floats:
    """(stores, 6): the rows of `features.store_view`, in the plane and exactly on their walls."""
    if len(value) > MAX_STORES:
        raise InputError(f"There are more than the limit of {MAX_STORES:,}. Remove some.")
    return np.array(
        [store_row(_on_wall(store, k, layout), store.display_depth) for k, store in enumerate(value)]
    )


def _on_wall(store: Store, index: int, layout: Layout) -> Floats:
    plan, shift = layout.room(store.floor, shapely.LineString(store.entrance))
    label = repr(store.name) if store.name else index + 1
    which = f"The entrance of store {label}, {np.array(store.entrance).tolist()},"
    try:
        entrance = Plan.of(plan.area, {"store": store.entrance}).exits[0]  # an exit obeys the same rule
    except InputError as error:
        raise InputError(
            f"{which} is on no wall. Give two points of one straight edge of the outline or an obstacle."
        ) from error
    strip = shapely.LineString(entrance.reshape(2, 2)).buffer(0.001, cap_style="flat")
    for name, ends in zip(plan.exit_names, plan.exits, strict=True):
        if strip.intersection(shapely.LineString(ends.reshape(2, 2))).length > 0.05:
            raise InputError(f"{which} is on the exit '{name}', which is no wall. Move one of them.")
    return entrance + np.tile(shift, 2)

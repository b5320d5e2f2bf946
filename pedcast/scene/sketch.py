"""As much of a faulty scene as can be drawn. Each shape is read by itself, and none is checked."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import shapely
from pydantic import TypeAdapter, ValidationError
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import simple_parts
from pedcast.routing.world import ONLY_FLOOR
from pedcast.scene.coordinates import reading_shapes
from pedcast.scene.fields import Area, Obstacle, Point, Segment, Shapes, given_shape
from pedcast.support.errors import InputError

_SHAPES: dict[str, tuple[TypeAdapter, Any]] = {
    "area": (TypeAdapter(Area), lambda shape: shape),
    "outline": (TypeAdapter(Area), lambda shape: shape),
    "line": (TypeAdapter(Segment), shapely.LineString),
    "at": (TypeAdapter(Point), shapely.Point),
}
_OBSTACLE: TypeAdapter = TypeAdapter(Obstacle)


class Item(NamedTuple):
    group: str  # the scene's key, such as exits
    name: str
    floor: str
    shape: BaseGeometry
    is_at_fault: bool


class Sketch(NamedTuple):
    floors: dict[str, BaseGeometry]  # less their obstacles; empty if the outline is at fault
    items: list[Item]
    people: int
    fault: str  # without the file's name


def sketch(values: Mapping[str, Any], path: Path, fault: str) -> Sketch:
    fault = fault.removeprefix(f"{path}: ")
    floors: dict[str, BaseGeometry] = {}
    items: list[Item] = []
    quiet = warnings.catch_warnings(action="ignore")
    with quiet, suppress(InputError, ValidationError), reading_shapes(values, path.parent) as reader:
        context = {"folder": path.parent, "shapes": reader}

        def read(adapter: TypeAdapter, given: Any) -> Any:
            with suppress(InputError, ValidationError):
                return adapter.validate_python(given, context=context)

        for name, keys in _entries(values.get("floors") or {ONLY_FLOOR: values}):
            given = keys.get("area") if isinstance(keys, Mapping) else None
            if given is not None and (area := read(_SHAPES["area"][0], given)) is not None:
                obstacles = [read(_OBSTACLE, each) for each in _listed(keys.get("obstacles"))]
                floors[name] = area.difference(shapely.union_all(obstacles))
                if fault.startswith((f"floors.{name}:", f"floors.{name}.", "area:", "obstacles")):
                    items.append(Item("floors", name, name, area.boundary, True))
            elif given is not None:
                with suppress(InputError, ValidationError):
                    if isinstance(typed := given_shape(given, path.parent), Shapes):
                        floors[name], parts = shapely.Polygon(), simple_parts(typed[0])
                        items.append(
                            Item("floors", name, name, shapely.union_all(shapely.boundary(parts)), True)
                        )
        for group in ("sources", "exits", "doors", "links", "places", "lines") if floors else ():
            for name, entry in _entries(values.get(group), is_list=group == "sources"):
                key = f"sources[{name}]" if group == "sources" else f"{group}.{name}"
                is_at_fault = bool(re.match(re.escape(key) + r"[:. ]", fault)) or (
                    group == "exits" and fault.startswith("exits:") and f"'{name}'" in fault
                )
                for floor, kind, given in _shapes_in(entry):
                    if (found := read(_SHAPES[kind][0], given)) is not None:
                        floor = floor if floor in floors else next(iter(floors))
                        label = key if group == "sources" else name
                        items.append(Item(group, label, floor, _SHAPES[kind][1](found), is_at_fault))
    counts = [entry.get("count") for entry in _listed(values.get("sources")) if isinstance(entry, Mapping)]
    return Sketch(floors, items, sum(count for count in counts if isinstance(count, int)), fault)


def _listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [] if given is None else [given]


def _entries(given: Any, *, is_list: bool = False) -> list[tuple[str, Any]]:
    pairs = enumerate(_listed(given)) if is_list else given.items() if isinstance(given, Mapping) else ()
    return [(str(name), entry) for name, entry in pairs]


def _shapes_in(entry: Any, floor: str = "") -> Iterator[tuple[str, str, Any]]:
    """The floor, kind and value of each shape in an entry."""
    if not isinstance(entry, Mapping):
        yield floor, "line", entry
        return
    floor = str(entry.get("floor", floor))
    for key, value in entry.items():
        if key in _SHAPES:
            yield floor, key, value
        elif key in ("from", "to", "seats"):
            yield from _shapes_in(value, floor)

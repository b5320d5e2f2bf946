"""The scene keys `unit` and `crs`, and what a refusal says about the floor that was read."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pydantic import ValidationError
from shapely import LineString
from shapely.affinity import scale
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import size_in_words
from pedcast.geometry.coordinates import METRES_PER
from pedcast.geometry.drawings.files import Shapes
from pedcast.geometry.drawings.reader import PlanFile, ShapeReader, on_outline
from pedcast.scene.fields import Crs, Section, Unit, given_shape, typed_segment, under
from pedcast.scene.limits import MAX_EXITS, MAX_EXTENT
from pedcast.support.errors import InputError, warn

_ABOUT_A_PLACE = re.compile(r"(floors\.[^:]*: )?(exits|sources|lines|doors|links|places)\b")
_ABOUT_THE_FLOOR = re.compile(r"(floors\.[^:]*[.: ]+)?area\b")
_NARROWEST_EXIT = 0.35  # m


class _System(Section):
    unit: Unit | None = None
    crs: Crs | None = None


@contextmanager
def reading_shapes(values: Mapping[str, Any], folder: Path) -> Iterator[ShapeReader]:
    """Yield the reader of a scene's shapes, and afterwards warn of what it assumed or skipped.

    A refusal of an exit, a source or the like gains a sentence on the floor that was read.
    """
    system = _System.model_validate({key: values.get(key) for key in _System.model_fields})
    if system.crs and (system.unit or values.get("modules")):
        other = "unit" if system.unit else "modules"
        raise InputError(f"crs: It does not go with '{other}'. Remove one.")
    reader, floors, exits = ShapeReader(system.unit, system.crs), _floors(values, folder), _exits(values)
    for name, given in list(floors.items())[:1]:
        with under("area" if name is None else f"floors.{name}.area"):
            reader.locate(given)
    reader.exits = {
        given: [LineString(reader.coordinates.to_metres(ends)) for ends in exits.get(name, [])]
        for name, given in floors.items()
        if isinstance(given, PlanFile)
    }
    try:
        yield reader
    except InputError as error:
        words = [str(error)]
        for name, given in floors.items():
            with suppress(InputError):
                if _ABOUT_A_PLACE.match(words[0]):
                    words.append(_what_was_read(name, given, reader))
                if _ABOUT_A_PLACE.match(words[0]) or _ABOUT_THE_FLOOR.match(words[0]):
                    words += _unit_that_fits(given, reader, exits.get(name, []))
        if len(words) > 1 and not reader.coordinates.are_metres:
            words.append(reader.coordinates.describe())
        raise InputError(" ".join(words)) from error
    finally:
        for note in reader.notes():
            warn(note)


def _floors(values: Mapping[str, Any], folder: Path) -> dict[str | None, PlanFile | Shapes]:
    """Each floor's area by the floor's name. Faults are left to the schema, which names their keys."""
    storeys = values.get("floors")
    floors = {}
    for name, keys in storeys.items() if isinstance(storeys, Mapping) else [(None, values)]:
        with suppress(InputError, ValidationError):
            if isinstance(keys, Mapping) and keys.get("area") is not None:
                floors[name] = given_shape(keys["area"], folder)
    return floors


def _exits(values: Mapping[str, Any]) -> dict[str | None, list[np.ndarray]]:
    """The ends of the exits as they were typed, by the floor's name."""
    given, storeys = values.get("exits"), values.get("floors")
    only = next(iter(storeys), None) if isinstance(storeys, Mapping) else None
    exits: dict[str | None, list[np.ndarray]] = {}
    for value in list(given.values())[:MAX_EXITS] if isinstance(given, Mapping) else ():
        keys = value if isinstance(value, Mapping) else {"line": value}
        with suppress(InputError):
            floor = only if keys.get("floor") is None else str(keys["floor"])
            exits.setdefault(floor, []).append(typed_segment(keys.get("line")))
    return exits


def _what_was_read(name: str | None, given: PlanFile | Shapes, reader: ShapeReader) -> str:
    floor = reader.area(given)
    x0, y0, x1, y1 = (f"{round(value, 3) + 0:.10g}" for value in floor.bounds)
    which = "The floor" if name is None else f"The floor '{name}'"
    area = f"{floor.area:,.1f}" if floor.area > 10 else f"{floor.area:.2g}"
    source = f" from {given.path.name}" if isinstance(given, PlanFile) else ""
    return (
        f"{which} that was read{source} has {area} m², and "
        f"measures {size_in_words(floor)}: x from {x0} to {x1}, y from {y0} to {y1}."
    )


def _unit_that_fits(given: PlanFile | Shapes, reader: ShapeReader, typed: list[np.ndarray]) -> list[str]:
    """Advice, if another unit for the file or for the whole scene would put every exit on the outline."""
    if reader.coordinates.crs or not typed or not isinstance(given, PlanFile):
        return []
    floor, drawn = reader.area(given), reader.metres_per_unit(given)
    exits = [reader.coordinates.to_metres(ends) for ends in typed]
    if _fits(floor, exits):
        return []
    for unit, metres in METRES_PER.items():
        if _fits(other := scale(floor, metres / drawn, metres / drawn, origin=(0, 0)), exits):
            return [
                f"In {unit} the file measures {size_in_words(other)}, and the exits fit: write "
                f"area: {{file: {given.path.name}, unit: {unit}}}."
            ]
    return [
        f"The exits fit if they are in {unit}, like the file: add unit: {unit} at the top of the scene."
        for unit, metres in METRES_PER.items()
        if metres == drawn and _fits(floor, [ends * metres for ends in typed])
    ]


def _fits(floor: BaseGeometry, exits: list[np.ndarray]) -> bool:
    lines = [LineString(ends) for ends in exits]
    x0, y0, x1, y1 = floor.bounds
    is_plausible = max(x1 - x0, y1 - y0) <= MAX_EXTENT and shapely.length(lines).min() >= _NARROWEST_EXIT
    return is_plausible and on_outline(lines, floor)

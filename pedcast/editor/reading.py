"""What the page asks about a drawing: its shapes as corners, and what is wrong with it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import shapely
from pydantic import TypeAdapter, ValidationError
from shapely.geometry.base import BaseGeometry

import pedcast
from pedcast.geometry.areas import polygons, simple_parts
from pedcast.geometry.coordinates import Coordinates
from pedcast.scene.coordinates import reading_shapes
from pedcast.scene.fields import Area, Obstacle, Segment, Shapes, files_within, given_shape
from pedcast.support.errors import InputError
from pedcast.support.parallel.workers import Reply

Outline = dict[str, Any]  # `closed`, and `parts` that are each a list of rings

_READERS: dict[str, TypeAdapter] = {
    "area": TypeAdapter(Area),
    "obstacle": TypeAdapter(Obstacle),
    "segment": TypeAdapter(Segment),
}


def outlines(values: dict[str, Any], folder: Path, wanted: list[tuple[str, Any]]) -> dict[str, Any]:
    """The scene's axes, and in them the outline of each kind and value; None for one that cannot be read."""
    coordinates, found = Coordinates(), []
    with (
        files_within(folder),
        suppress(InputError, ValidationError),
        reading_shapes(values, folder) as reader,
    ):
        coordinates, context = reader.coordinates, {"folder": folder, "shapes": reader}
        for kind, value in wanted:
            read = typed = None
            with suppress(InputError, ValidationError, KeyError):
                read = _READERS[kind].validate_python(value, context=context)
            with suppress(InputError, ValidationError):
                if isinstance(given := given_shape(value, folder), Shapes) and given.crs is None:
                    typed = shapely.transform(given.shape, coordinates.to_metres)
            # Typed walls stay lines, and a shape that crosses itself is shown so that it can be mended.
            is_lines = (
                typed is not None
                and kind != "area"
                and set(shapely.get_dimensions(simple_parts(typed))) == {1}
            )
            shape = (
                typed if is_lines or read is None else shapely.LineString(read) if kind == "segment" else read
            )
            found.append(
                None if shape is None else outline_of(shapely.transform(shape, coordinates.from_metres))
            )
    found += [None] * (len(wanted) - len(found))
    return {"axes": asdict(coordinates), "outlines": found}


def outline_of(shape: BaseGeometry) -> Outline:
    if areas := polygons(shape):
        parts = [
            [shapely.get_coordinates(ring)[:-1].tolist() for ring in shapely.get_rings(a)] for a in areas
        ]
        return {"closed": True, "parts": parts}
    return {
        "closed": False,
        "parts": [[shapely.get_coordinates(part).tolist()] for part in simple_parts(shape)],
    }


def united(parts: list[list[list[tuple[float, float]]]]) -> Outline:
    try:
        shapes = shapely.make_valid([shapely.Polygon(rings[0], rings[1:]) for rings in parts])
    except (ValueError, IndexError) as error:
        raise InputError("A floor needs three corners. Draw it again.") from error
    return outline_of(shapely.simplify(shapely.union_all(shapes), 1e-6))


def findings(values: dict[str, Any], path: Path) -> dict[str, Any]:
    """The summary of `pedcast.check`, or only its `fault`."""
    summary, warnings, error = Reply.of(_summary, {"values": values, "path": path})
    if isinstance(error, InputError):
        return {"fault": str(error).removeprefix(f"{path}: ")}
    if error is not None:
        raise error
    return summary | {"warnings": list(warnings)}


def _summary(values: dict[str, Any], path: Path) -> dict[str, Any]:
    with files_within(path.parent):
        scene = pedcast.Scene.of(values, path)
    # Modules and seats make walls that the file does not spell out.
    made = [("obstacle", source.floor, shape) for source in scene.keys.sources for shape in source.solids]
    if scene.keys.modules:
        way_out = shapely.LineString(scene.plan.exits[0].reshape(2, 2))
        made = [("floor", None, scene.plan.area), ("exit", None, way_out), *made]
    shapes = [{"kind": kind, "floor": floor, **outline_of(shape)} for kind, floor, shape in made]
    return pedcast.check(scene).summary | {"made": shapes}

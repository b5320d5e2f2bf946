"""A scene with one key set to other values."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from pedcast.geometry.plan import ON_OUTLINE
from pedcast.scene.building_keys import LineKeys
from pedcast.scene.fields import typed_segment, under
from pedcast.scene.scene import Scene
from pedcast.support.errors import InputError

Steps = tuple[str | int, ...]

_LINES = ("exits", "doors", "lines")  # whose entries may be two points, in place of {line: ...}
_DEEPEST_DOORWAY = 1.0  # m
_SKEW = 0.03  # m by which the two sides of a doorway may differ


def with_value(scene: Scene, key: str, value: Any) -> Scene:
    """`key` is a path such as `sources.0.count`, or an end of one that only one key of the scene has.

    A list's entry goes by its number from 0, or by its `name`. An exit or a link also takes `width`, in
    metres, which keeps the middle of its line in place.
    """
    value = value.item() if isinstance(value, np.generic) else value
    with under(f"{key}={value}"):
        values, steps = dict(scene.given), _resolve(scene, key)
        for group in _LINES:
            if group in values and steps[0] == group and len(steps) > 2:
                entries = values[group].items()
                values[group] = {k: v if isinstance(v, Mapping) else {"line": v} for k, v in entries}
        if steps[0] in ("exits", "links", "doors") and steps[2:] == ("width",):
            return Scene.of(_widened(scene, values, steps[:2], value), scene.path)
        return Scene.of(_replaced(values, steps, value), scene.path)


def _resolve(scene: Scene, key: str) -> Steps:
    typed = tuple(re.sub(r"\[(\w+)\]", r".\1", key).split("."))
    keys = type(scene.keys)
    if typed[0] in (*keys.model_fields, *keys.further_keys()):
        return typed
    known = list(_paths(scene.given))
    known += [
        (group, name, "width")
        for group in ("exits", "links", "doors")
        for name in scene.given.get(group) or ()
    ]
    found = list(dict.fromkeys(path for path in known if path[-len(typed) :] == typed))
    if len(found) != 1:
        cause = "Several keys end like this" if found else "The scene has no such key"
        examples = found or [path for path in known if path[-1] in ("count", "width", "rate")]
        raise InputError(f"{cause}. Give its whole path, such as {', '.join(map('.'.join, examples[:6]))}.")
    return found[0]


def _paths(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    if isinstance(value, list | tuple):
        value = {_name(item) or k: item for k, item in enumerate(value) if isinstance(item, Mapping)}
    for key, item in value.items() if isinstance(value, Mapping) else ():
        yield (*path, str(key))
        yield from _paths(item, (*path, str(key)))


def _name(entry: Any) -> str:
    return str(entry.get("name") or "") if isinstance(entry, Mapping) else ""


def _replaced(within: Any, steps: Steps, value: Any) -> Any:
    """A copy along the path alone, as YAML's aliases share their values."""
    if not steps:
        return value
    step, rest = steps[0], steps[1:]
    if isinstance(within, list | tuple):
        names, numbers = [_name(entry) for entry in within], [str(k) for k in range(len(within))]
        if step not in (*names, *numbers):
            known = ", ".join(name or number for name, number in zip(names, numbers, strict=True))
            raise InputError(f"The list has no entry '{step}'. Choose from: {known}.")
        index = (names if step in names else numbers).index(str(step))
        return [_replaced(entry, rest, value) if k == index else entry for k, entry in enumerate(within)]
    if isinstance(within, Mapping) and step == "0" and step not in within:  # a list of one may be left bare
        return _replaced(within, rest, value)
    within = within if isinstance(within, Mapping) else {}
    return {**within, step: _replaced(within.get(step), rest, value)}


def _widened(scene: Scene, values: Mapping[str, Any], steps: Steps, width: Any) -> Any:
    group, name = map(str, steps)
    if group == "doors":
        raise InputError(
            "An inner door is as wide as the gap in its wall. Vary its max_flow, or draw variants."
        )
    if name not in (known := values.get(group) or {}):
        raise InputError(f"There is no '{name}' under '{group}'. Choose from: {', '.join(known)}.")
    if isinstance(width, bool) or not isinstance(width, int | float) or not width > 0:
        raise InputError("Give a width in metres, above 0.")
    keys = getattr(scene.keys, group)[name]
    ends = {(): keys} if group == "exits" else {("from",): keys.start, ("to",): keys.to}
    for end, in_metres in ends.items():
        typed = typed_segment((known[name][end[0]] if end else known[name])["line"])
        middle, factor = typed.mean(axis=0), width / np.linalg.norm(np.subtract(*in_metres.line))
        values = _replaced(values, (*steps, *end, "line"), (middle + factor * (typed - middle)).tolist())
    return _with_wider_doorway(scene, values, keys, width) if group == "exits" else values


def _with_wider_doorway(scene: Scene, values: Mapping[str, Any], keys: LineKeys, width: float) -> Any:
    """In a drawing with thick walls, an exit closes a short passage, which has to widen with it."""
    floor = keys.floor or next(iter(scene.keys.floors), "")
    area = scene.keys.floors[floor].area if floor in scene.keys.floors else scene.keys.area
    ends = np.array(keys.line)
    middle, old = ends.mean(axis=0), np.linalg.norm(ends[1] - ends[0])
    for ring in shapely.get_rings(shapely.get_parts(area)) if width > old else ():
        corners = shapely.get_coordinates(shapely.simplify(ring, 1e-6))[:-1]
        gaps = np.linalg.norm(corners[:, None] - ends, axis=-1)
        first, second = gaps.argmin(axis=0)
        inner = corners[np.array([2 * first - second, 2 * second - first]) % len(corners)]
        way_in, half = inner.mean(axis=0) - middle, (ends[1] - middle) * width / old
        is_doorway = gaps.min(axis=0).max() < ON_OUTLINE and np.abs(inner - ends - way_in).max() < _SKEW
        mouth = shapely.LineString(middle + 1.1 * way_in + [half, -half])
        if is_doorway and np.linalg.norm(way_in) < _DEEPEST_DOORWAY and area.covers(mouth):
            passage = shapely.MultiPoint([*mouth.coords, middle + half, middle - half]).convex_hull
            wider = shapely.transform(area | passage, scene.coordinates.from_metres)
            values = _replaced(values, ("floors", floor, "area") if scene.keys.floors else ("area",), wider)
            return {"crs": scene.coordinates.crs, **values}  # the floor's file may have named it
    return values

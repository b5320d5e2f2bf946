"""The sizes of a scene, its longest walk, and the places that may spoil a run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from pedcast.analysis.crossings import narrow_openings, widths
from pedcast.analysis.summary import Summary, rounded
from pedcast.geometry.areas import polygons
from pedcast.routing.building import Building
from pedcast.routing.routes import Directions
from pedcast.routing.shortest_path import NARROWEST
from pedcast.routing.world import Surface, World
from pedcast.scene import Scene
from pedcast.scene.sketch import Sketch
from pedcast.support.arrays import Floats

_SAMPLES = 40_000  # points at which the way out is looked up
_FINEST = 0.15  # m between them
_NOOK = 0.5  # m²: less floor than this is not worth a word
_LINKS = ("stair", "ramp", "escalator")


class Ways(NamedTuple):
    """The shortest way out from the points of a grid over one surface, in the drawing's coordinates."""

    points: Floats
    spacing: float
    directions: Directions


class Finding(NamedTuple):
    kind: str  # cut_off, too_narrow or unseen
    surface: int
    shape: BaseGeometry  # in the drawing's coordinates
    text: str


class Inspection(NamedTuple):
    summary: Summary
    ways: list[Ways]  # by surface
    findings: list[Finding]
    starts: list[tuple[int, BaseGeometry, int]]  # of each source: the surface, the shape and the head count


def inspect_scene(scene: Scene, limits: Mapping[str, float]) -> Inspection:
    world = scene.world
    spacing = max(_FINEST, math.sqrt(sum(surface.area.area for surface in world.surfaces) / _SAMPLES))
    ways = [_ways(world, surface, spacing) for surface in world.surfaces]
    starts = []
    for group in scene.groups:
        spots = shapely.multipoints(group.spots)
        shape = group.region or (spots if group.line is None else shapely.LineString(group.line))
        starts.append((*_on_surface(world, shape), group.count))
    findings = [*_cut_off(scene, ways), *_gaps(world, limits), *_beyond_training(scene, starts, limits)]
    floors = {k: surface for k, surface in enumerate(world.surfaces) if surface.kind == "floor"}

    def spot(surface: int, point: Floats) -> Summary:
        return {"floor": world.surfaces[surface].name, "x": point[0], "y": point[1]}

    def sizes(*kinds: str) -> Summary:
        return {
            passage.name: {
                "kind": passage.kind,
                "floor": world.surfaces[passage.surface].name,
                "width": passage.width,
            }
            for passage in world.passages
            if passage.kind in kinds
        }

    walks = [np.nan_to_num(each.directions.distance, posinf=0) for each in ways]
    furthest = int(np.argmax([walk.max(initial=0) for walk in walks]))
    start = ways[furthest].points[walks[furthest].argmax()] if len(walks[furthest]) else np.zeros(2)
    notices = (
        [] if scene.people else ["The scene has no sources, so nobody would walk. A forecast needs none."]
    )
    summary = {
        "name": scene.name,
        "fault": None,
        "floor_area": sum(surface.area.area for surface in floors.values()),
        "floors": len(floors),
        "links": len(world.surfaces) - len(floors),
        "people": scene.people,
        "exits": sizes("exit"),
        "passages": sizes(*_LINKS, "door", "gates"),
        "by_floor": {
            surface.name: {
                "elevation": surface.elevation,
                "area": surface.area.area,
                "people": sum(count for on, _, count in starts if on == k),
                "longest_walk": walks[k].max(initial=0),
            }
            for k, surface in floors.items()
        },
        "longest_walk": {"metres": walks[furthest].max(initial=0), **spot(furthest, start)},
        "findings": [
            {
                "kind": each.kind,
                "text": each.text,
                **spot(each.surface, np.array(each.shape.centroid.coords[0])),
            }
            for each in findings
        ],
        "notices": [*scene.plan_warnings, *notices],
    }
    return Inspection(rounded(summary), ways, findings, starts)


def summarise_sketch(sketch: Sketch, fault: str) -> Summary:
    exits = {
        item.name: {"floor": item.floor, "width": item.shape.length}
        for item in sketch.items
        if item.group == "exits"
    }
    summary = {
        "fault": fault,
        "floor_area": sum(area.area for area in sketch.floors.values()),
        "floors": len(sketch.floors),
        "links": len({item.name for item in sketch.items if item.group == "links"}),
        "people": sketch.people,
        "exits": exits,
    }
    return rounded(summary)


def _ways(world: World, surface: Surface, spacing: float) -> Ways:
    left, bottom, right, top = surface.area.bounds
    x, y = np.meshgrid(
        np.arange(left + spacing / 2, right, spacing), np.arange(bottom + spacing / 2, top, spacing)
    )
    inside = shapely.contains_xy(surface.area.buffer(-0.06), x, y)
    points = np.column_stack([x[inside], y[inside]])
    if isinstance(world, Building):
        return Ways(points - surface.shift, spacing, world.way_to(world.any_exit, points)[0])
    each = [world.towards(index, points) for index in range(len(world.plan.exits))]
    nearest = np.argmin([way.distance for way in each], axis=0), np.arange(len(points))
    return Ways(
        points, spacing, Directions(*(np.array(column)[nearest] for column in zip(*each, strict=True)))
    )


def _on_surface(world: World, shape: BaseGeometry) -> tuple[int, BaseGeometry]:
    """The surface nearest to a shape of the plane, and the shape in the drawing's coordinates."""
    index = int(shapely.distance(shape, [surface.area for surface in world.surfaces]).argmin())
    return index, translate(shape, *-world.surfaces[index].shift)


def _cut_off(scene: Scene, ways: list[Ways]) -> Iterator[Finding]:
    parts = [_on_surface(scene.world, part) for part in polygons(scene.layout.cut_off)]
    for index, (points, spacing, directions) in enumerate(ways):
        cells = shapely.buffer(
            shapely.points(points[np.isinf(directions.distance)]), 0.51 * spacing, cap_style="square"
        )
        parts += [
            (index, part)
            for part in polygons(shapely.union_all(cells))
            if not part.buffer(-NARROWEST / 2).is_empty
        ]
    for index, part in parts:
        if part.area >= _NOOK:
            yield Finding("cut_off", index, part, f"{part.area:,.1f} m² of floor have no way to an exit.")


def _gaps(world: World, limits: Mapping[str, float]) -> Iterator[Finding]:
    """Each narrow place once, by its narrowest gap."""
    known = limits.get("narrowest_opening", 0.0)
    for index, surface in enumerate(world.surfaces):
        gaps = narrow_openings(surface.plan, max(known - 0.01, NARROWEST))
        gaps = np.concatenate([gaps, surface.plan.exits[widths(surface.plan.exits) < known - 0.01]])
        lines = shapely.linestrings(gaps[np.argsort(widths(gaps), kind="stable")].reshape(-1, 2, 2))
        later, earlier = shapely.STRtree(lines).query(lines, "dwithin", distance=NARROWEST)
        for line in np.delete(lines, later[later > earlier]):
            if line.length < NARROWEST:
                yield Finding("too_narrow", index, line, f"Nobody passes this gap of {line.length:.2f} m.")
            else:
                text = f"This gap has {line.length:.2f} m, and the model saw none below {known:.2f} m."
                yield Finding("unseen", index, line, text)


def _beyond_training(
    scene: Scene, starts: list[tuple[int, BaseGeometry, int]], limits: Mapping[str, float]
) -> Iterator[Finding]:
    for group, (surface, shape, count) in zip(scene.groups, starts, strict=True):
        most = limits.get("highest_density", math.inf)
        if group.rate is None and shape.area and count > most * shape.area:
            text = f"People start at {count / shape.area:.1f} per m², and the model saw at most {most:.1f}."
            yield Finding("unseen", surface, shape, text)
    for index, link in enumerate(scene.world.surfaces):
        if link.kind in _LINKS:
            text = f"No model saw a {link.kind}: its speed and flow come from handbooks.".replace(
                " a e", " an e"
            )
            yield Finding("unseen", index, link.plan.area, text)

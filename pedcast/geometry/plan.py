"""A floor plan: where people can walk, and where they leave."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.affinity import translate
from shapely.ops import substring

from pedcast.support.arrays import Floats, Ints
from pedcast.support.errors import InputError

ON_OUTLINE = 0.02  # m: how far an exit may lie from the outline, for coordinates that were typed rounded
_SAME_POINT = 1e-6  # m
_MOST_BULGE = 0.2  # of an exit's width: a wall that curves no further from it is straightened there

Segment = Sequence[Sequence[float]] | Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """An area whose outline is wall everywhere but on the exits. Build one with `Plan.of`.

    Segments are rows `(x0, y0, x1, y1)` with the area on their left. So an exit runs from its right end to
    its left end, as seen when leaving.
    """

    area: Polygon  # of a joined plan, perhaps several
    exit_names: tuple[str, ...]
    exits: Floats  # (exits, 4)
    edges: Floats  # (edges, 4): the whole outline, holes included
    edge_exit: Ints  # (edges,): the exit that an edge belongs to, or -1 for a wall

    @classmethod
    def of(cls, area: Polygon, exits: Mapping[str, Segment]) -> Plan:
        area = shapely.force_2d(area)
        for ends in exits.values():
            area = _straighten(area, np.asarray(ends, float).reshape(2, 2))
        area = shapely.orient_polygons(shapely.simplify(area, _SAME_POINT))
        edges = np.concatenate([_ring_edges(ring) for ring in (area.exterior, *area.interiors)])
        edge_exit = np.full(len(edges), -1)
        segments = np.empty((len(exits), 4))
        for index, (name, ends) in enumerate(exits.items()):
            ends = np.asarray(ends, float).reshape(2, 2)
            edges, edge_exit, covered = _open_exit(name, ends, edges, edge_exit)
            if (taken := edge_exit[covered].max()) >= 0:
                raise InputError(f"Exits '{list(exits)[taken]}' and '{name}' overlap. Move or remove one.")
            edge_exit[covered] = index
            segments[index] = _span(edges[covered])
        shapely.prepare(area)
        return cls(area, tuple(exits), segments, edges, edge_exit)

    @classmethod
    def walled(cls, area: shapely.Geometry) -> Plan:
        """An area of any number of parts, without exits, for drawing."""
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
        edges = np.concatenate([np.empty((0, 4)), *map(_ring_edges, rings)])
        return cls(area, (), np.empty((0, 4)), edges, np.full(len(edges), -1))

    @classmethod
    def joined(cls, parts: Sequence[tuple[Plan, Floats]], exit_names: Sequence[str]) -> Plan:
        """Several plans, each moved by a vector, as one. An exit that is not named becomes a gap."""
        areas, edges, edge_exit, exits = [], [], [], np.empty((len(exit_names), 4))
        for plan, shift in parts:
            number = np.array(
                [*(exit_names.index(n) if n in exit_names else -2 for n in plan.exit_names), -1]
            )
            kept = number[plan.edge_exit] > -2
            areas.extend(shapely.get_parts(translate(plan.area, *shift)))
            edges.append(plan.edges[kept] + np.tile(shift, 2))
            edge_exit.append(number[plan.edge_exit[kept]])
            exits[number[number >= 0]] = plan.exits[number[:-1] >= 0] + np.tile(shift, 2)
        shapely.prepare(area := areas[0] if len(areas) == 1 else shapely.MultiPolygon(areas))
        return cls(area, tuple(exit_names), exits, np.concatenate(edges), np.concatenate(edge_exit))

    @cached_property
    def walls(self) -> Floats:
        return self.edges[self.edge_exit < 0]


def length_of(segment: Floats) -> float:
    return math.dist(segment[:2], segment[2:])


def middle_of(segment: Floats) -> Floats:
    return (segment[:2] + segment[2:]) / 2


def inward(segment: Floats) -> Floats:
    """The unit vector to a segment's left."""
    return np.array([segment[1] - segment[3], segment[2] - segment[0]]) / length_of(segment)


def _straighten(area: Polygon, ends: Floats) -> Polygon:
    """Where an exit spans a curved wall, put its chord in place of the curve."""
    rings, points, chord = shapely.get_rings(area), shapely.points(ends), LineString(ends)
    misses = shapely.distance(rings[:, None], points).max(axis=1)
    index = int(np.argmin(misses))
    ring = rings[index]
    if misses[index] > ON_OUTLINE or ring.distance(chord.centroid) <= ON_OUTLINE:
        return area
    start, end = np.sort(shapely.line_locate_point(ring, points))
    stretches = [(start, end)], [(end, ring.length), (0, start)]
    sides = (shapely.get_coordinates([substring(ring, *span) for span in spans]) for spans in stretches)
    curve, rest = sorted(sides, key=lambda side: shapely.distance(chord, shapely.points(side)).max())
    if shapely.distance(chord, shapely.points(curve)).max() > _MOST_BULGE * chord.length or len(rest) < 3:
        return area
    rings[index] = shapely.LinearRing(rest)
    straightened = Polygon(rings[0], list(rings[1:]))
    return straightened if straightened.is_valid else area


def _ring_edges(ring: shapely.LinearRing) -> Floats:
    corners = shapely.get_coordinates(ring)
    return np.hstack([corners[:-1], corners[1:]])


def _lines(edges: Floats) -> np.ndarray:
    return shapely.linestrings(edges.reshape(-1, 2, 2))


def _open_exit(name: str, ends: Floats, edges: Floats, edge_exit: Ints) -> tuple[Floats, Ints, Ints]:
    """Split the outline at the exit's ends, and find the edges between them."""
    refusal = InputError(
        f"Exit '{name}' from {ends[0].tolist()} to {ends[1].tolist()} does not lie on the outline of the "
        "area. Give two different points of one straight or gently curved wall."
    )
    middle = shapely.Point(ends.mean(axis=0))
    width = float(np.linalg.norm(ends[1] - ends[0]))
    if width < 2 * ON_OUTLINE:
        raise refusal
    # A thin wall has a second face within the tolerance, which runs the other way.
    facing = edges[np.argmin(shapely.distance(_lines(edges), middle))]
    along = facing[2:] - facing[:2]
    for end in shapely.points(ends):
        lines = _lines(edges)
        same_way = (edges[:, 2:] - edges[:, :2]) @ along > 0
        nearest = int(np.argmin(np.where(same_way, shapely.distance(lines, end), np.inf)))
        line = lines[nearest]
        if _SAME_POINT < (offset := line.project(end)) < line.length - _SAME_POINT:
            cut = shapely.get_coordinates(line.interpolate(offset))[0]
            edges = np.insert(edges, nearest, edges[nearest], axis=0)
            edge_exit = np.insert(edge_exit, nearest, edge_exit[nearest])
            edges[nearest, 2:] = edges[nearest + 1, :2] = cut
    steps = edges[:, 2:] - edges[:, :2]
    lengths = np.linalg.norm(steps, axis=1)
    strip = LineString(ends).buffer(2 * ON_OUTLINE, cap_style="flat")
    centres = edges[:, :2] + steps / 2
    parallel = steps @ along > 0.7 * lengths * np.linalg.norm(along)
    covered = np.flatnonzero(shapely.contains_xy(strip, *centres.T) & parallel)
    if not len(covered) or abs(lengths[covered].sum() - width) > 2 * ON_OUTLINE + 0.01 * width:
        raise refusal
    return edges, edge_exit, covered


def _span(edges: Floats) -> Floats:
    """The one segment from the start of a nearly straight run of edges to its end."""
    along = (edges[:, 2:] - edges[:, :2]).sum(axis=0)
    return np.concatenate(
        [edges[np.argmin(edges[:, :2] @ along), :2], edges[np.argmax(edges[:, 2:] @ along), 2:]]
    )

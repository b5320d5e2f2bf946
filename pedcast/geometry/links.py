"""The shape of a stair, ramp or escalator: sloping flights, with level landings between them.

A link's ends are segments `(x0, y0, x1, y1)` with their floor on the left and the link on the right.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from pedcast.geometry.areas import polygons
from pedcast.geometry.plan import ON_OUTLINE, inward, length_of, middle_of
from pedcast.geometry.walls import nearest_point
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError
from pedcast.support.jit import inline

SHORTEST_FLIGHT = 0.25  # m: one tread
_NARROWEST_FLIGHT = 0.35  # m
_OVERLAP = 0.005  # m by which a flight reaches into its landing, so that rounding leaves no crack
_HANDRAIL = 0.011  # m taken from each of two flights that lie side by side, to keep a wall between them


class Landing(NamedTuple):
    area: Polygon
    elevation: float | None  # m; None gives every flight the same slope


class LinkShape(NamedTuple):
    area: Polygon
    flights: Floats  # (flights, 10): both ends as segments, and the elevation of each

    @property
    def slopes(self) -> Floats:
        """Each flight's rise per metre in plan; negative where it leads down."""
        return (self.flights[:, 9] - self.flights[:, 8]) / [_run(row[:4], row[4:8]) for row in self.flights]


def link_shape(
    first: Floats, last: Floats, elevations: tuple[float, float], via: Sequence[Landing] = ()
) -> LinkShape:
    """The link between two ends at these elevations, by way of landings."""
    ends = [(first, last)]
    if via:
        between = [_facing_edges(a.area, b.area, k) for k, (a, b) in enumerate(pairwise(via))]
        ends = [
            (first, _ahead(first, via[0].area, "from")),
            *between,
            (_ahead(last, via[-1].area, "to"), last),
        ]
    treads = [_quadrilateral(*pair) for pair in ends]
    walked = np.cumsum([0, *(_run(*pair) for pair in ends)])
    given = [elevations[0], *(landing.elevation for landing in via), elevations[1]]
    known = [k for k, height in enumerate(given) if height is not None]
    heights = np.interp(walked, walked[known], np.array([given[k] for k in known], float))
    if np.diff(heights).min() < 0 < np.diff(heights).max():
        raise InputError("via: It leads both up and down. Put each landing's 'elevation' between its ends'.")
    flights = np.column_stack([np.reshape(ends, (-1, 8)), heights[:-1], heights[1:]])
    return LinkShape(_joined(ends, treads, via) if via else treads[0], flights)


def _run(first: Floats, last: Floats) -> float:
    return math.dist(middle_of(first), middle_of(last))


def _quadrilateral(first: Floats, last: Floats) -> Polygon:
    for end, other in ((first, last), (last, first)):
        if ((end[:2] - other.reshape(2, 2)) @ inward(end)).min() < SHORTEST_FLIGHT:
            raise InputError(
                "Its ends do not face each other across open space, so no straight flight joins them. Move "
                "one, or give a stair that turns its landings under 'via', or its 'outline'."
            )
    return Polygon([first[2:], first[:2], last[2:], last[:2]])


def _ahead(end: Floats, landing: Polygon, key: str) -> Floats:
    """Where the flight that leaves `end` at right angles meets the landing."""
    hits, out = [], -inward(end)
    aside = ON_OUTLINE * (end[2:] - end[:2]) / length_of(end)
    for corner, inset in ((end[2:], -aside), (end[:2], aside)):
        ray = shapely.LineString([corner + inset, corner + inset + 1e3 * out])
        met = shapely.get_coordinates(ray.intersection(landing))
        if not len(met):
            raise InputError(
                f"via: The flight that leaves '{key}' at right angles misses its landing. Make the landing "
                "reach across the whole flight, and list landings in order from 'from' to 'to'."
            )
        hits.append(corner + ((met - corner) @ out).min() * out)
    return np.concatenate(hits)


def _facing_edges(before: Polygon, after: Polygon, index: int) -> tuple[Floats, Floats]:
    """The ends of the widest flight between two landings."""
    widest, ends = _NARROWEST_FLIGHT, None
    for edge in _edges(before):
        along, out = (edge[2:] - edge[:2]) / length_of(edge), -inward(edge)
        for other in _edges(after):
            corners = other.reshape(2, 2) - edge[:2]
            low, high = np.clip(corners[::-1] @ along, 0, length_of(edge))
            run = float((corners @ out).mean())
            if high - low > widest and run >= SHORTEST_FLIGHT and inward(other) @ out > 0.999:
                start, stop = edge[:2] + low * along, edge[:2] + high * along
                widest, ends = high - low, (np.r_[start, stop], np.r_[stop + run * out, start + run * out])
    if ends is None:
        raise InputError(
            f"via: Landings {index + 1} and {index + 2} have no parallel edges that face each other, so no "
            "flight joins them. Move one, or give the stair's 'outline'."
        )
    return ends


def _edges(area: Polygon) -> Floats:
    corners = shapely.get_coordinates(shapely.orient_polygons(area.simplify(1e-6)).exterior)
    return np.hstack([corners[:-1], corners[1:]])


def _joined(ends: list[tuple[Floats, Floats]], treads: list[Polygon], via: Sequence[Landing]) -> Polygon:
    landings = [landing.area for landing in via]
    for one, other in combinations([*treads, *landings], 2):
        if one.intersection(other).area > ON_OUTLINE * min(one.length, other.length) / 4:
            raise InputError("via: Its flights and landings overlap in plan. Make it two links, or move one.")
    joints = [end for pair in ends for end in pair][1:-1]
    patches = [shapely.LineString(end.reshape(2, 2)).buffer(_OVERLAP, cap_style="flat") for end in joints]
    area = shapely.union_all([*treads, *landings, *patches])
    for one, other in combinations([tread.buffer(_HANDRAIL, join_style="mitre") for tread in treads], 2):
        area = area.difference(one.intersection(other))
    return max(polygons(area), key=lambda piece: piece.area)


@inline
def height_at(flights: Floats, x: float, y: float) -> tuple[float, float]:
    """The elevation of a point of a link, and the steepness there, which is zero on a landing."""
    nearest, height = math.inf, 0.0
    for row in flights:
        sides = (
            _left_of(row[2], row[3], row[0], row[1], x, y),
            _left_of(row[0], row[1], row[6], row[7], x, y),
            _left_of(row[6], row[7], row[4], row[5], x, y),
            _left_of(row[4], row[5], row[2], row[3], x, y),
        )
        if min(sides) > -1e-6:
            run = sides[0] + sides[2]
            return row[8] + (row[9] - row[8]) * sides[0] / run, abs(row[9] - row[8]) / run
        for end in range(2):
            k = 4 * end
            dx, dy = nearest_point(row[k] - x, row[k + 1] - y, row[k + 2] - x, row[k + 3] - y)
            if dx * dx + dy * dy < nearest:
                nearest, height = dx * dx + dy * dy, row[8 + end]
    return height, 0.0


@inline
def _left_of(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> float:
    return ((bx - ax) * (y - ay) - (by - ay) * (x - ax)) / math.hypot(bx - ax, by - ay)

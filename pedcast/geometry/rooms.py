"""A floor as separate plans: its walled-off parts, and the rooms into which doors cut them."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import polygons
from pedcast.geometry.plan import ON_OUTLINE, Plan, inward, length_of, middle_of
from pedcast.support.arrays import Floats

_HALF_CUT = 0.001  # m: a door is a cut twice as thick, with a face in each room
_PAST_THE_JAMB = 0.01  # m by which the cut reaches into the walls
_BARRIER = 0.2  # m: the thickness of what stands between two gates


def plans_of(parts: Sequence[Polygon], openings: Mapping[str, Floats]) -> list[Plan]:
    """A plan for each part that has some of the `openings` on its outline, with those as its exits."""
    homes: dict[int, dict[str, Floats]] = {}
    for name, segment in openings.items():
        homes.setdefault(nearest_part(parts, segment), {})[name] = segment
    return [Plan.of(parts[index], homes[index]) for index in sorted(homes)]


def nearest_part(parts: Sequence[Polygon], segment: Floats) -> int:
    return int(np.argmin(shapely.distance(parts, shapely.Point(middle_of(segment)))))


def across_floor(floor: BaseGeometry, segment: Floats, narrowest: float) -> Floats:
    """The stretches (n, 4) of a segment that have floor on both sides, each in the segment's direction."""
    ends, along = segment.reshape(2, 2), (segment[2:] - segment[:2]) / length_of(segment)
    near_wall = shapely.dwithin(floor.boundary, shapely.points(ends), ON_OUTLINE)
    line = LineString(ends + (near_wall * (-2, 2) * ON_OUTLINE)[:, None] * along)
    inner = floor.intersection(line.buffer(0.1)).buffer(-1.5 * _HALF_CUT, join_style="mitre")
    parts = [shapely.get_coordinates(p) for p in shapely.get_parts(line.intersection(inner)) if p.length]
    stretches = [part[np.argsort(part @ along)[[0, -1]]].ravel() for part in parts]
    return np.array([part for part in stretches if length_of(part) >= narrowest - 0.01]).reshape(-1, 4)


def faces(door: Floats) -> tuple[Floats, Floats]:
    """A door as an opening of the room on its left, and of that on its right."""
    aside = np.tile(_HALF_CUT * inward(door), 2)
    return door + aside, np.roll(door - aside, 2)


def cut_at(parts: Sequence[Polygon], doors: Sequence[Floats]) -> list[Polygon]:
    """The rooms between walls and `doors`."""
    cuts = [_strip(door, -_PAST_THE_JAMB, length_of(door) + _PAST_THE_JAMB, _HALF_CUT) for door in doors]
    return polygons(shapely.MultiPolygon(parts).difference(shapely.union_all(cuts)))


def gate_row(line: Floats, count: int, width: float) -> tuple[Floats, list[Polygon]]:
    """`count` gates (count, 4) spread evenly along a line, and the barriers beside them."""
    length = length_of(line)
    edges = ((np.arange(count)[:, None] + 0.5) * length / count + (-width / 2, width / 2)).ravel()
    gates = line[:2] + edges[:, None] * (line[2:] - line[:2]) / length
    closed = np.r_[-2 * ON_OUTLINE, edges, length + 2 * ON_OUTLINE].reshape(-1, 2)
    return gates.reshape(-1, 4), [_strip(line, start, stop, _BARRIER / 2) for start, stop in closed]


def in_front_of(opening: Floats, near: float, far: float, inset: float = 0.0) -> Polygon:
    """The rectangle from `near` to `far` metres on an opening's left, and `inset` from its ends."""
    middle = opening + np.tile((near + far) / 2 * inward(opening), 2)
    return _strip(middle, inset, length_of(opening) - inset, abs(far - near) / 2)


def _strip(line: Floats, start: float, stop: float, half_width: float) -> Polygon:
    along = (line[2:] - line[:2]) / length_of(line)
    first, last, aside = line[:2] + start * along, line[:2] + stop * along, half_width * inward(line)
    return Polygon([first - aside, last - aside, last + aside, first + aside])

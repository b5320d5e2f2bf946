"""The spots where people can start."""

import math

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import polygons
from pedcast.support.arrays import Bools, Floats
from pedcast.support.jit import kernel

SPACING = 0.38  # m between two centres, at the least; packed in a honeycomb that is 8 persons/m²
WALL_GAP = 0.2  # m between a centre and a wall
_ROW = math.sqrt(3) / 2  # between the rows of a honeycomb, in spacings
_PLENTY = 5_000  # spots; a large, thinly peopled area gets no more than this, or than `_PER_PERSON`
_PER_PERSON = 16
_MOST_PROBES = 4e6
_ALONG_LINE = 0.05  # m between the spots on a line


def spots_in_area(region: BaseGeometry, count: int, *, all_at_once: bool = True) -> Floats:
    """A honeycomb over `region`, at least `SPACING` wide and with enough spots for `count` if they fit."""
    pieces = polygons(region)
    if not pieces:
        return np.empty((0, 2))
    region = shapely.MultiPolygon(pieces)
    spacing = max(math.sqrt(region.area / max(_PLENTY, _PER_PERSON * count) / _ROW), SPACING)
    # Rows run along one side of the tightest rectangle, so a corridor holds the same at any angle.
    origin, first, _, second = shapely.get_coordinates(shapely.oriented_envelope(region))[:4]
    sides = first - origin, second - origin
    spots = max((_honeycomb(region, origin, *pair, spacing) for pair in (sides, sides[::-1])), key=len)
    if all_at_once and len(spots) < count and region.buffer(-SPACING / 2).area < region.area / 2:
        # A honeycomb misses most of a narrow strip, as between rows of seats: queue up along it instead.
        step = max(_ALONG_LINE, math.sqrt(shapely.oriented_envelope(region).area / _MOST_PROBES))
        for pair in (sides, sides[::-1]):
            probes = _honeycomb(region, origin, *pair, step)
            spots = max(spots, probes[clear_of(probes, probes[:0], SPACING)], key=len)
    return spots if len(spots) else shapely.get_coordinates(pieces[0].representative_point())


def _honeycomb(region: BaseGeometry, origin: Floats, along: Floats, across: Floats, spacing: float) -> Floats:
    def shares(side: Floats, step: float) -> Floats:
        length = float(np.linalg.norm(side))
        return np.arange(min(1e-4, length / 2), length, step) / length

    row, column = np.meshgrid(shares(across, spacing * _ROW), shares(along, spacing), indexing="ij")
    column[1::2] += spacing / 2 / np.linalg.norm(along)
    points = origin + column.reshape(-1, 1) * along + row.reshape(-1, 1) * across
    shapely.prepare(region)
    return points[shapely.contains_xy(region, *points.T)]


@kernel
def clear_of(spots: Floats, others: Floats, gap: float) -> Bools:
    """Which spots are `gap` from all of `others`, and from every earlier spot that is itself clear."""
    points = np.concatenate((others, spots))
    is_clear = np.ones(len(points), np.bool_)
    # A hash table of cells: the latest point in each, and for each point the one before it.
    latest, before = np.full(2 * len(points) + 1, -1), np.full(len(points), -1)
    for i in range(len(points)):
        x, y = points[i]
        column, row = math.floor(x / gap), math.floor(y / gap)
        for cell in range(9 if i >= len(others) else 0):
            j = latest[(7919 * (row + cell // 3 - 1) + column + cell % 3 - 1) % len(latest)]
            while j >= 0 and is_clear[i]:
                is_clear[i], j = math.hypot(points[j, 0] - x, points[j, 1] - y) >= gap, before[j]
        if is_clear[i]:
            own = (7919 * row + column) % len(latest)
            before[i], latest[own] = latest[own], i
    return is_clear[len(others) :]


def spots_on_line(ends: Floats, area: Polygon, standing_room: BaseGeometry) -> Floats:
    """Spots along a line. Where it runs along the outline, as across a door, they lie just inside."""
    along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
    near = shapely.get_coordinates(shapely.LineString(ends).intersection(area.envelope.buffer(WALL_GAP)))
    if len(near) < 2:
        return np.empty((0, 2))
    count = max(round(float(np.linalg.norm(near[-1] - near[0])) / _ALONG_LINE), 1)
    points = near[0] + (np.arange(count)[:, None] + 0.5) / count * (near[-1] - near[0])
    free = shapely.contains_xy(standing_room, *points.T)
    spots, rest = [points[free]], points[~free]
    for normal in (along[::-1] * (-1, 1), along[::-1] * (1, -1)):
        inside = rest + 1.15 * WALL_GAP * normal
        way_in = shapely.linestrings(np.stack([rest + 0.12 * WALL_GAP * normal, inside], axis=1))
        spots.append(inside[shapely.contains_xy(standing_room, *inside.T) & shapely.covers(area, way_in)])
    return np.concatenate(spots)

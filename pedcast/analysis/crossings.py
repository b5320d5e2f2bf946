"""Which steps cross which of many segments, and the segments across a plan's narrow places."""

from __future__ import annotations

import numpy as np
import shapely

from pedcast.geometry.plan import Plan
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import kernel

LONGEST_STEP = 3.5  # m from one frame to the next
_CELL = 4.0  # m
_DETAIL = 0.002  # m; curves are coarsened by this much, as their corners are paired with each other
_CRACK = 0.05  # m; a smaller gap is a flaw of the drawing


class SegmentIndex:
    """Lists, for each cell of a grid, the segments that a step from there can reach."""

    def __init__(self, plan: Plan, segments: Floats) -> None:
        self.segments = np.array(segments, float).reshape(-1, 4)
        self._origin, corner = np.reshape(plan.area.bounds, (2, 2))
        last = ((corner - self._origin) // _CELL).astype(np.int64)
        self._counts = last + 1
        ends = self.segments.reshape(-1, 2, 2) - self._origin
        lows = np.clip((ends.min(axis=1) - LONGEST_STEP) // _CELL, 0, last).astype(int)
        highs = np.clip((ends.max(axis=1) + LONGEST_STEP) // _CELL, 0, last).astype(int)
        pairs = sorted(
            (row * self._counts[0] + column, index)
            for index, (low, high) in enumerate(zip(lows, highs, strict=True))
            for row in range(low[1], high[1] + 1)
            for column in range(low[0], high[0] + 1)
        )
        cells, self._members = np.array(pairs, np.int64).reshape(-1, 2).T.copy()
        self._offsets = np.searchsorted(cells, np.arange(self._counts.prod() + 1))

    def crossings(self, before: Floats, after: Floats) -> list[tuple[int, int, float, bool]]:
        """(row, segment, share of the step, whether from the segment's left to its right) of each."""
        if not len(self.segments):
            return []
        return _cross(self.segments, self._origin, self._counts, self._offsets, self._members, before, after)


@kernel
def _cross(
    segments: Floats,
    origin: Floats,
    counts: Ints,
    offsets: Ints,
    members: Ints,
    before: Floats,
    after: Floats,
) -> list[tuple[int, int, float, bool]]:
    found = []
    for i in range(len(before)):
        x, y = before[i, 0], before[i, 1]
        dx, dy = after[i, 0] - x, after[i, 1] - y
        column = min(max(int((x - origin[0]) / _CELL), 0), counts[0] - 1)
        cell = min(max(int((y - origin[1]) / _CELL), 0), counts[1] - 1) * counts[0] + column
        for entry in range(offsets[cell], offsets[cell + 1]):
            k = members[entry]
            ax, ay = segments[k, 2] - segments[k, 0], segments[k, 3] - segments[k, 1]
            rx, ry = x - segments[k, 0], y - segments[k, 1]
            side = ax * ry - ay * rx
            new_side = side + ax * dy - ay * dx
            if side != 0 and side * new_side <= 0:
                share = side / (side - new_side)
                if 0 <= (rx + share * dx) * ax + (ry + share * dy) * ay <= ax * ax + ay * ay:
                    found.append((i, k, share, side > 0))
    return found


def narrow_openings(plan: Plan, narrower_than: float) -> Floats:
    """Segments (n, 4) across the floor from a corner to a wall, with no other wall in their circle."""
    runs = shapely.line_merge(shapely.multilinestrings(plan.walls.reshape(-1, 2, 2)), directed=True)
    corners, run = shapely.get_coordinates(
        shapely.get_parts(shapely.simplify(runs, _DETAIL)), return_index=True
    )
    walls = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)[run[:-1] == run[1:]])
    points, tree = shapely.points(corners), shapely.STRtree(walls)
    point, wall = tree.query(points, "dwithin", distance=narrower_than)
    gaps = shapely.get_coordinates(shapely.shortest_line(points[point], walls[wall])).reshape(-1, 4)
    gaps = np.unique(gaps[(widths(gaps) > _CRACK) & (widths(gaps) < narrower_than)], axis=0)
    gaps = gaps[shapely.contains_xy(plan.area, *middles(gaps).T)]
    _, clearance = tree.query_nearest(shapely.points(middles(gaps)), return_distance=True, all_matches=False)
    return gaps[clearance > 0.49 * widths(gaps)]


def widths(segments: Floats) -> Floats:
    return np.hypot(*(segments[:, 2:] - segments[:, :2]).T)


def middles(segments: Floats) -> Floats:
    return (segments[:, :2] + segments[:, 2:]) / 2

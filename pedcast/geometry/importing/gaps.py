"""The gaps in drawn walls, and whether each is a door, a window or a bare opening."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import THIN_WALL, polygons
from pedcast.geometry.drawings.outlines import THICKEST_WALL
from pedcast.geometry.importing.layers import Swing
from pedcast.geometry.importing.survey import left_of, resized, swept, width_of
from pedcast.support.arrays import Floats

WIDEST = 8.0  # m between two wall ends that face each other
_TO_A_WALL = 2.6  # m from a wall's end to the side of another
_NEAR = 0.2  # m from a symbol to its wall
_LAP = 0.01  # m by which a gap reaches into its jambs


class Gap(NamedTuple):
    ends: Floats  # (2, 2): from jamb to jamb, along the middle of the wall
    thickness: float

    @property
    def shape(self) -> Polygon:
        return swept(
            resized(self.ends, width_of(self.ends) + 2 * _LAP), -self.thickness / 2, self.thickness / 2
        )


class Symbols:
    """The swings, and the straight lines of doors and of what may be doors or windows."""

    def __init__(self, swings: Sequence[Swing], doors: Floats, openings: Floats) -> None:
        self.swings, self.doors, self._openings = swings, doors, openings
        self._hinges = shapely.STRtree(shapely.points(np.reshape([swing.hinge for swing in swings], (-1, 2))))
        self._door_tree, self._opening_tree = (
            shapely.STRtree(shapely.linestrings(e)) for e in (doors, openings)
        )

    def kind_of(self, gap: Gap) -> str:
        """One of door, window and bare. A window's panes reach both jambs, and a sliding door's do not."""
        shape, width = gap.shape, width_of(gap.ends)
        for swing in (self.swings[k] for k in self._hinges.query(shape, "dwithin", distance=_NEAR)):
            if shapely.dwithin(shape, shapely.points(swing.tips), _NEAR).any():
                return "door"
        within = swept(resized(gap.ends, width / 2), -gap.thickness / 2 - 0.1, gap.thickness / 2 + 0.1)
        if len(self._door_tree.query(within, "intersects")):
            return "door"
        lines = self._openings[self._opening_tree.query(within, "intersects")]
        shares = np.abs((lines[:, 1] - lines[:, 0]) @ (gap.ends[1] - gap.ends[0])) / width**2
        if ((shares > 0.35) & (shares < 0.7)).sum() >= 2:
            return "door"
        return "window" if (shares > 0.85).sum() >= 2 else "bare"


def find_gaps(walls: BaseGeometry, symbols: Symbols) -> list[Gap]:
    """From wall ends first, and then where only a symbol shows that walls belong together."""
    parts = polygons(walls)
    tree, gaps = shapely.STRtree(parts), _Gaps()
    ends = np.reshape(list(_wall_ends(parts)), (-1, 2, 2))
    middles = shapely.STRtree(shapely.points(ends.mean(axis=1)))
    ahead = [_ahead(end, parts, tree) for end in ends]
    loose = []
    for k in np.argsort(ahead):
        start, out = ends[k].mean(axis=0), left_of(ends[k])
        gap = Gap(np.array([start, start + min(ahead[k], WIDEST) * out]), width_of(ends[k]))
        facing = middles.query(shapely.Point(gap.ends[1]), "dwithin", distance=_NEAR)
        is_faced = any(left_of(ends[other]) @ out < -0.9 for other in facing)
        if ahead[k] <= _TO_A_WALL or (ahead[k] < WIDEST and (is_faced or symbols.kind_of(gap) != "bare")):
            gaps.add(gap)
        else:
            loose.append(ends[k])

    def spans(line: Floats, reach: float) -> bool:
        touches = all(len(tree.query(point, "dwithin", distance=reach)) for point in shapely.points(line))
        return touches and not len(tree.query(LineString(resized(line, width_of(line) / 2)), "intersects"))

    def shut(line: Floats) -> None:
        """Close the gap along `line`, right up to the walls."""
        stretched = [
            line.mean(axis=0) + _ahead(_across(way), parts, tree) * _unit(way) for way in (line[::-1], line)
        ]
        if np.isfinite(stretched).all() and width_of(np.array(stretched)) < width_of(line) + 4 * _NEAR:
            gaps.add(Gap(np.array(stretched), THIN_WALL))
        elif spans(line, THIN_WALL):
            gaps.add(Gap(line, THIN_WALL))

    with np.errstate(invalid="ignore"):
        for line in (*_shut_doors(symbols.swings), *symbols.doors):
            if width_of(line) > 0.45 and spans(line, 2 * _NEAR):
                shut(line)
    for line in _side_by_side(np.reshape(loose, (-1, 2, 2))):
        if spans(line, _NEAR):
            gaps.add(Gap(line, THIN_WALL))
    return gaps.found


def doorways_drawn_shut(walls: BaseGeometry, swings: Sequence[Swing], gaps: Sequence[Gap]) -> list[Gap]:
    """Where a door swings from a wall that is drawn straight through."""
    tree, found = shapely.STRtree([gap.shape for gap in gaps]), []
    for swing in swings:
        if len(tree.query(shapely.Point(swing.hinge), "dwithin", distance=_NEAR)):
            continue
        near = walls.intersection(shapely.Point(swing.hinge).buffer(swing.radius + THICKEST_WALL))
        lines = [resized(np.array([swing.hinge, tip]), swing.radius - 2 * _LAP) for tip in swing.tips]
        line = min(lines, key=lambda line: near.distance(LineString(line).centroid))
        middle = line.mean(axis=0)
        cut = near.intersection(LineString(middle + np.outer([-1, 1], THICKEST_WALL * left_of(line))))
        pieces = [
            piece for piece in shapely.get_parts(cut) if piece.dwithin(shapely.Point(middle), _NEAR / 2)
        ]
        if pieces and pieces[0].length < THICKEST_WALL:
            found.append(Gap(line + (pieces[0].centroid.coords[0] - middle), pieces[0].length + 0.002))
    return found


class _Gaps:
    """A gap is found from both its ends, and is kept once. None crosses another."""

    def __init__(self) -> None:
        self.found: list[Gap] = []
        self._cores: list[Polygon] = []

    def add(self, gap: Gap) -> None:
        if (width := width_of(gap.ends)) < 0.05:
            return
        core = swept(resized(gap.ends, 0.6 * width), -gap.thickness / 2 - 0.1, gap.thickness / 2 + 0.1)
        if not shapely.intersects(self._cores, core).any():
            self.found.append(gap)
            self._cores.append(core)


def _wall_ends(parts: Sequence[Polygon]) -> Iterator[Floats]:
    """Short edges between two outer corners, with the open air on their left."""
    for ring in shapely.get_rings(shapely.orient_polygons(shapely.simplify(parts, 0.008), exterior_cw=True)):
        corners = shapely.get_coordinates(ring)
        steps = np.diff(corners, axis=0)
        lengths = np.hypot(*steps.T)
        after = np.roll(steps, -1, axis=0)
        turns = (steps[:, 0] * after[:, 1] - steps[:, 1] * after[:, 0]) / lengths / np.roll(lengths, -1)
        is_end = (lengths <= THICKEST_WALL) & (turns < -0.9) & (np.roll(turns, 1) < -0.9)
        is_end &= np.maximum(np.roll(lengths, 1), np.roll(lengths, -1)) > 0.09  # or it is a mullion
        if len(steps) == 4:  # a free-standing piece has ends only if it is longer than it is thick
            is_end &= lengths < lengths.max() / 1.2
        yield from (corners[k : k + 2] for k in np.flatnonzero(is_end))


def _ahead(end: Floats, parts: Sequence[Polygon], tree: shapely.STRtree) -> float:
    """Metres from a wall's end, straight on, to the next wall."""
    start = end.mean(axis=0)
    ray = LineString(start + np.outer([0.02, WIDEST], left_of(end)))
    met = [ray.intersection(parts[k]) for k in tree.query(ray, "intersects")]
    return float(shapely.distance(shapely.Point(start), met).min(initial=np.inf))


def _unit(line: Floats) -> Floats:
    return (line[1] - line[0]) / width_of(line)


def _across(line: Floats) -> Floats:
    """A short segment across the middle of `line`, with the line's second end on its left."""
    return line.mean(axis=0) + np.outer([0.01, -0.01], left_of(line))


def _shut_doors(swings: Sequence[Swing]) -> Iterator[Floats]:
    """Where each door may stand when it is shut. Double doors meet tip to tip."""
    tips = np.reshape([swing.tips for swing in swings], (-1, 2))
    one, other = (
        shapely.STRtree(shapely.points(tips)).query(shapely.points(tips), "dwithin", distance=0.1) // 2
    )
    yield from (
        np.array([swings[a].hinge, swings[b].hinge]) for a, b in zip(one, other, strict=True) if a < b
    )
    yield from (np.array([swing.hinge, tip]) for swing in swings for tip in swing.tips)


def _side_by_side(ends: Floats) -> Iterator[Floats]:
    """Across the open end of a corridor, whose two walls stop abreast."""
    points = shapely.points(ends.mean(axis=1) - np.reshape([0.03 * left_of(end) for end in ends], (-1, 2)))
    for a, b in shapely.STRtree(points).query(points, "dwithin", distance=WIDEST).T:
        line, out = shapely.get_coordinates(points[[a, b]]), left_of(ends[a])
        if (
            a < b
            and out @ left_of(ends[b]) > 0.95
            and abs((line[1] - line[0]) @ out) < _NEAR < width_of(line)
        ):
            yield line

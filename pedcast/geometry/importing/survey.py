"""What was understood of a drawing, whatever its format. Lengths are metres."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import grown, polygons
from pedcast.support.arrays import Floats

NARROWEST_DOOR = 0.5  # m
_SLIVER = 0.3  # m: floor that is narrower is of no use
_SMALLEST_ROOM = 1.5  # m²


@dataclass
class Storey:
    elevation: float
    area: BaseGeometry
    columns: BaseGeometry = field(default_factory=Polygon)
    rooms: dict[str, BaseGeometry] = field(default_factory=dict)
    backdrop: list[BaseGeometry] = field(default_factory=list)  # what was drawn there, and not used


class Opening(NamedTuple):
    storey: str
    ends: Floats  # (2, 2)
    remark: str = ""

    @property
    def line(self) -> LineString:
        return LineString(self.ends)


class Stair(NamedTuple):
    top: Opening
    foot: Opening
    outline: Polygon


class Doubt(NamedTuple):
    """Something that was not understood, or was left out."""

    text: str
    storey: str | None = None
    shape: BaseGeometry | None = None


@dataclass
class Survey:
    storeys: dict[str, Storey] = field(default_factory=dict)
    exits: dict[str, Opening] = field(default_factory=dict)
    stairs: dict[str, Stair] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on how the drawing was read
    layers: list[tuple[str, str, int]] = field(default_factory=list)  # name, role, entities

    def drop_what_has_no_way_out(self) -> None:
        """Keep the floor that is joined to an exit, and note the rest. Without any exit, all of it stays."""
        if not self.exits:
            return
        parts = [(name, part) for name, storey in self.storeys.items() for part in polygons(storey.area)]

        def home(opening: Opening) -> int:
            middle = opening.line.centroid
            return int(
                np.argmin([p.distance(middle) if name == opening.storey else np.inf for name, p in parts])
            )

        joins = {name: {home(stair.top), home(stair.foot)} for name, stair in self.stairs.items()}
        kept = {home(opening) for opening in self.exits.values()}
        while more := set().union(*(ends for ends in joins.values() if ends & kept)) - kept:
            kept |= more
        self.stairs = {name: stair for name, stair in self.stairs.items() if joins[name] & kept}
        for name, storey in list(self.storeys.items()):
            own = [(k in kept, part) for k, (on, part) in enumerate(parts) if on == name]
            storey.area = shapely.MultiPolygon([part for is_kept, part in own if is_kept])
            if storey.area.is_empty:
                self.doubts.append(
                    Doubt(f"No door or stair leads out of the storey '{name}'. It is left out.")
                )
                del self.storeys[name]
                continue
            if lost := [part for is_kept, part in own if not is_kept and is_room(part)]:
                shape = shapely.MultiPolygon(lost)
                text = f"No door or stair leads out of {shape.area:,.1f} m² of floor. They are left out."
                self.doubts.append(Doubt(text, name, shape))


def is_room(shape: BaseGeometry) -> bool:
    """Whether it is large and wide enough for somebody to be in."""
    return shape.area >= _SMALLEST_ROOM and not shape.buffer(-0.4).is_empty


def closed(shape: BaseGeometry, gap: float) -> BaseGeometry:
    """With every gap below `gap` filled."""
    return shapely.union_all([shape, shapely.make_valid(grown(grown(shape, gap / 2), -gap / 2))])


def without_slivers(shape: BaseGeometry) -> BaseGeometry:
    kept = shapely.make_valid(grown(grown(shape, -_SLIVER / 2), _SLIVER / 2 + 1e-5))
    return tidy(kept.intersection(shape))


def tidy(shape: BaseGeometry) -> BaseGeometry:
    """The polygons of a shape, to a millimetre and without needless corners."""
    shape = shapely.set_precision(shapely.union_all(polygons(shape)), 0.001).simplify(0.002)
    return shapely.MultiPolygon(polygons(shapely.set_precision(shape, 0)))


def filled(shape: BaseGeometry) -> BaseGeometry:
    return shapely.union_all([Polygon(part.exterior) for part in polygons(shape)])


def swept(ends: Floats, near: float, far: float) -> Polygon:
    """The rectangle that a segment (2, 2) sweeps from `near` to `far` metres to its left."""
    left = left_of(ends)
    return Polygon([*(ends + near * left), *(ends[::-1] + far * left)])


def left_of(ends: Floats) -> Floats:
    x, y = ends[1] - ends[0]
    return np.array([-y, x]) / np.hypot(x, y)


def width_of(ends: Floats) -> float:
    return float(np.hypot(*(ends[1] - ends[0])))


def resized(ends: Floats, width: float) -> Floats:
    middle = ends.mean(axis=0)
    return middle + (ends - middle) * width / width_of(ends)


def free_name(wanted: str, taken: Container[str]) -> str:
    """A name that is printable, not endless, and not yet taken."""
    wanted = name = " ".join("".join(c if c.isprintable() else " " for c in wanted).split())[:60] or "unnamed"
    number = 1
    while name in taken:
        name = f"{wanted} {(number := number + 1)}"
    return name

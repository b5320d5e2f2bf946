"""The scene key `sources`: groups of people, each with the spots where it can start."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Protocol, Self

import numpy as np
import shapely
from numpy.random import Generator
from pydantic import Field, field_validator, model_validator
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.modules import find_entrance
from pedcast.routing.shortest_path import IMPASSABLE, NARROWEST
from pedcast.scene import limits
from pedcast.scene.corridor_profile import CorridorProfile
from pedcast.scene.fields import Area, Name, Section, Segment, under
from pedcast.scene.spots import WALL_GAP, spots_in_area, spots_on_line
from pedcast.support.arrays import Array, Bools, Floats, Ints
from pedcast.support.errors import InputError

if TYPE_CHECKING:
    from pedcast.geometry.plan import Plan
    from pedcast.routing.routes import Route
    from pedcast.scene.layout import Layout

_NOOKS = 0.02  # the share of a start area that may be cut off; it is left empty
_WAY_REMEDY = f"Open a way, or move it. A gap below {NARROWEST} m is no way through."
Time = Annotated[float, Field(ge=0, le=limits.MAX_TIME)]


class _Spread(Section):
    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Section) else {"mean": value, "spread": 0}


class Pace(_Spread):
    """Free walking speed in m/s; by default Weidmann's (1993)."""

    mean: float = Field(default=1.34, ge=0.1, le=3)
    spread: float = Field(default=0.26, ge=0, le=1)


class Delay(_Spread):
    """How long a person stands before they set off."""

    mean: Time = 0
    spread: Time = 0


class SourceKeys(Section):
    name: Name | None = None
    area: Area = None
    line: Segment | None = None
    module: Name | None = None
    entrance: Name | None = None
    count: int = Field(ge=0, le=limits.MAX_PEOPLE)
    rate: float | None = Field(default=None, gt=0)  # persons/s; without it everyone is due at once
    start: Time = 0
    exit: dict[Name, Annotated[float, Field(ge=0, le=1e9)]] | None = None  # shares; without them the nearest
    pace: Pace = Pace()
    delay: Delay = Delay()
    profile: CorridorProfile | None = None  # random arrivals, placed and paced as in a corridor

    @field_validator("exit", mode="before")
    @classmethod
    def _as_shares(cls, value: Any) -> Any:
        names = value if isinstance(value, list | tuple) else [value]
        return value if isinstance(value, Mapping) else {str(name): 1 for name in names}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if sum(place is not None for place in (self.area, self.line, self.module, self.entrance)) != 1:
            raise InputError("Say where people start, with exactly one of: area, line, module, entrance.")
        if self.profile is not None and (self.line is None or self.rate is None):
            raise InputError("A 'profile' needs a 'line' from wall to wall, and a 'rate'. Add them.")
        if self.profile is not None and self.model_fields_set & {"pace", "delay"}:
            raise InputError("A 'profile' sets how people walk in. Remove 'pace' and 'delay'.")
        if self.exit is not None and not sum(self.exit.values()) > 0:
            raise InputError("The shares of 'exit' add up to zero. Give one a share, or remove the key.")
        if self.rate is not None and self.count / self.rate > limits.MAX_TIME:
            raise InputError(
                "Its arrivals last longer than the limit of a day. Raise 'rate' or lower 'count'."
            )
        return self


SLOWEST, FASTEST = 0.3, 3.0  # m/s: no drawn pace lies beyond these, unless the mean does
_SPREADS = 2.5  # a drawn value lies within this many spreads of its mean


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    spots: Floats  # (spots, 2)
    region: BaseGeometry | None  # where centres may lie, if the source is an area
    count: int
    rate: float | None  # persons/s; None if all are due at once
    start: float  # s
    shares: Floats | None  # per exit; None for the nearest
    pace: tuple[float, float]  # mean and spread
    delay: tuple[float, float]
    line: Floats | None = None  # (2, 2), if the source is one
    profile: CorridorProfile | None = None  # draws places on that line, and paces

    def due(self, person: int) -> float:
        return self.start + (person / self.rate if self.rate else 0.0)

    def draw(self, rng: Generator) -> dict[str, Array]:
        """Each person's pace, delay and exit, which is -1 for the nearest."""
        return {
            "pace": draw_paces(rng, *self.pace, self.count),
            "delay": np.maximum(_normal(rng, *self.delay, self.count), 0),
            "exit": np.full(self.count, -1) if self.shares is None else _deal(rng, self.shares, self.count),
        }


def draw_paces(rng: Generator, mean: float, spread: float, count: int) -> Floats:
    return np.clip(_normal(rng, mean, spread, count), min(SLOWEST, mean), FASTEST)


def _normal(rng: Generator, mean: float, spread: float, count: int) -> Floats:
    return mean + spread * np.clip(rng.standard_normal(count), -_SPREADS, _SPREADS)


def _deal(rng: Generator, shares: Floats, count: int) -> Ints:
    """Exits in random order, each as often as its share says, to within one person."""
    bounds = np.cumsum(shares) / np.sum(shares) * count
    return rng.permutation(np.searchsorted(bounds[:-1], np.arange(count) + rng.random(), side="right"))


class Routed(Protocol):
    """A plan with the route to each of its exits."""

    @property
    def plan(self) -> Plan: ...

    def route(self, exit_index: int, /) -> Route: ...


def form_groups(sources: list[SourceKeys], layout: Layout, world: Routed) -> list[Group]:
    if not sources:
        return []
    standing_room = layout.plan.area.buffer(-WALL_GAP)
    shapely.prepare(standing_room)
    groups = []
    for index, source in enumerate(sources):
        with under(f"sources[{index}]" + (f" ('{source.name}')" if source.name else "")):
            groups.append(_form(source, layout, world, standing_room))
    samples = np.concatenate([group.spots[:: len(group.spots) // 100 + 1] for group in groups])
    for index, name in enumerate(layout.plan.exit_names):
        if not _reach(world, index, samples).any():
            raise InputError(f"exits.{name}: It is cut off from every source. {_WAY_REMEDY}")
    return groups


def _form(source: SourceKeys, layout: Layout, world: Routed, standing_room: BaseGeometry) -> Group:
    place, names = _place(source, layout), layout.plan.exit_names
    if strange := [name for name in source.exit or () if name not in names]:
        raise InputError(f"There is no exit '{strange[0]}'. Choose from: {', '.join(names)}.")
    shares = None if source.exit is None else np.array([source.exit.get(name, 0.0) for name in names])
    region = place.intersection(standing_room) if place.area else None
    if region is None:
        spots = spots_on_line(shapely.get_coordinates(place), layout.plan.area, standing_room)
    else:
        spots = spots_in_area(region, source.count)
    walled_off = place.intersection(layout.cut_off)
    if walled_off.area > _NOOKS * place.area or (not len(spots) and not walled_off.is_empty):
        raise InputError(f"It is cut off from every exit, at {_at(walled_off)}. {_WAY_REMEDY}")
    if not len(spots):
        raise InputError(
            f"It lies outside the area, or within {WALL_GAP} m of a wall. Move it onto the floor."
        )
    spots = _with_a_way_out(spots, shares, world)
    if region is not None and source.rate is None and source.count > len(spots):
        raise InputError(
            f"Its area has room for {len(spots):,} people, not {source.count:,}. Lower 'count', enlarge the "
            "area, or give a 'rate' at which they arrive."
        )
    return Group(
        spots=spots,
        region=region,
        count=source.count,
        rate=source.rate,
        start=source.start,
        shares=shares,
        pace=(source.pace.mean, source.pace.spread),
        delay=(source.delay.mean, source.delay.spread),
        line=None if source.line is None else np.array(source.line),
        profile=source.profile,
    )


def _place(source: SourceKeys, layout: Layout) -> BaseGeometry:
    if source.area is not None:
        return source.area
    if source.line is not None:
        return shapely.LineString(source.line)
    if not layout.modules:
        raise InputError("This scene has no modules. Give 'area' or 'line'.")
    if source.entrance is not None:
        name, side = find_entrance(layout.modules, source.entrance)
        return shapely.LineString(layout.modules[name].entrances[side].reshape(2, 2))
    if source.module not in layout.modules:
        raise InputError(f"There is no module '{source.module}'. Choose from: {', '.join(layout.modules)}.")
    return layout.modules[str(source.module)].plan.area


def _with_a_way_out(spots: Floats, shares: Floats | None, world: Routed) -> Floats:
    """The spots from which people reach every exit that they may be given."""
    names = world.plan.exit_names
    if shares is None:
        ways = {"every exit": np.any([_reach(world, index, spots) for index in range(len(names))], axis=0)}
    else:
        ways = {
            f"exit '{names[index]}'": _reach(world, index, spots) for index in np.flatnonzero(shares).tolist()
        }
    for target, reached in ways.items():
        if reached.mean() < 1 - _NOOKS:
            where = _at(shapely.Point(spots[~reached][0]))
            raise InputError(f"It is cut off from {target}, at {where}. {_WAY_REMEDY}")
    return spots[np.all(list(ways.values()), axis=0)]


def _reach(world: Routed, exit_index: int, points: Floats) -> Bools:
    return world.route(exit_index).at(points).distance < IMPASSABLE


def _at(shape: BaseGeometry) -> str:
    point = shape.representative_point()
    return f"({point.x:.1f}, {point.y:.1f})"

"""The scene key `sources`: groups of people, each with the spots where it can start."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol, Self

import numpy as np
import shapely
from numpy.random import Generator
from pydantic import Field, ValidationInfo, field_validator, model_validator
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.modules import find_entrance
from pedcast.routing.shortest_path import IMPASSABLE, NARROWEST
from pedcast.scene import limits
from pedcast.scene.arrivals import Arrivals, entry_rows, indices, off_the_walls
from pedcast.scene.corridor_profile import CorridorProfile
from pedcast.scene.fields import Area, Name, Section, Segment, under
from pedcast.scene.spots import WALL_GAP, spots_in_area, spots_on_line
from pedcast.support.arrays import Array, Bools, Floats, Ints
from pedcast.support.errors import InputError, warn

if TYPE_CHECKING:
    from pedcast.data.arrivals import ArrivalTable
    from pedcast.geometry.plan import Plan
    from pedcast.routing.routes import Route
    from pedcast.scene.layout import Layout

_PLACES = ("area", "line", "module", "entrance", "people")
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
    people: Arrivals = None
    count: int = Field(default=None, validate_default=True, ge=0, le=limits.MAX_PEOPLE)  # type: ignore[assignment]
    rate: float | None = Field(default=None, gt=0)  # persons/s; without it everyone is due at once
    start: float = 0  # on the clock of the scene's tables of arrivals, if it has any
    exit: dict[Name, Annotated[float, Field(ge=0, le=1e9)]] | None = None  # shares; without them the nearest
    pace: Pace = Pace()
    delay: Delay = Delay()
    profile: CorridorProfile | None = None  # random arrivals, placed and paced as in a corridor

    @field_validator("count", mode="before")
    @classmethod
    def _from_the_table(cls, count: Any, info: ValidationInfo) -> Any:
        if count is None and info.data.get("people") is None:
            raise InputError("This is missing. Add it.")
        return len(np.unique(info.data["people"].ids)) if count is None else count

    @field_validator("exit", mode="before")
    @classmethod
    def _as_shares(cls, value: Any) -> Any:
        names = value if isinstance(value, list | tuple) else [value]
        return value if isinstance(value, Mapping) else {str(name): 1 for name in names}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if sum(getattr(self, key) is not None for key in _PLACES) != 1:
            raise InputError(f"Say where people start, with exactly one of: {', '.join(_PLACES)}.")
        if self.people is not None and (
            keys := self.model_fields_set & {"count", "rate", "start", "profile"}
        ):
            raise InputError(f"The table of 'people' says who comes and when. Remove '{min(keys)}'.")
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
    region: BaseGeometry | None = None  # where centres may lie, if the source is an area
    count: int
    rate: float | None  # persons/s; None if all are due at once
    start: float  # s
    shares: Floats | None  # per exit; None for the nearest
    pace: tuple[float, float]  # mean and spread
    delay: tuple[float, float]
    line: Floats | None = None  # (2, 2), if the source is one
    profile: CorridorProfile | None = None  # draws places on that line, and paces

    # A table of arrivals has a spot and a time per person, and may give a pace (or NaN) and an exit (or -1).
    times: Floats | None = None
    paces: Floats | None = None
    exits: Ints | None = None
    ids: Ints | None = None  # None if they count up as people enter
    labels: Mapping[int, str] = field(default_factory=dict)  # a table's own name for an id

    @property
    def stands(self) -> bool:
        """Whether all are there at once, and at rest."""
        return self.region is not None and self.rate is None

    def due(self) -> Floats:
        """When each person is due, in seconds."""
        if self.times is not None:
            return self.times
        return self.start + np.arange(self.count) / (self.rate or np.inf)

    def draw(self, rng: Generator) -> dict[str, Array]:
        """Each person's pace, delay and exit, which is -1 for the nearest."""
        who = {
            "pace": draw_paces(rng, *self.pace, self.count),
            "delay": np.maximum(_normal(rng, *self.delay, self.count), 0),
            "exit": np.full(self.count, -1),
        }
        if self.paces is not None and self.exits is not None:
            who |= {
                "pace": np.where(np.isnan(self.paces), who["pace"], self.paces),
                "exit": self.exits.copy(),
            }
        if self.shares is not None:
            undecided = who["exit"] < 0
            who["exit"][undecided] = _deal(rng, self.shares, undecided.sum())
        return who if self.ids is None else who | {"id": self.ids}


def start_time(groups: Sequence[Group]) -> float:
    """When a run begins: at 0, or with the first who is due where a table of arrivals sets the clock."""
    if all(group.times is None for group in groups):
        return 0.0
    return min(group.start for group in groups if group.count)


def all_ids(groups: Sequence[Group]) -> Ints | None:
    """Everyone's id, ascending; None if they count up from 1 as people enter."""
    ids = [group.ids for group in groups if group.ids is not None]
    return np.sort(np.concatenate(ids)) if ids else None


def id_labels(groups: Sequence[Group]) -> dict[int, str]:
    """The names of those whose table gave them no number, or one that was taken."""
    return {person: label for group in groups for person, label in group.labels.items()}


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
    _check_clock(groups)
    return _numbered(groups, sources) if any(source.people for source in sources) else groups


def _check_clock(groups: list[Group]) -> None:
    tables = [group.times for group in groups if group.times is not None]
    first = min((times.min() for times in tables), default=0.0)
    earliest = first - limits.MAX_TIME if tables else 0.0
    for index, group in enumerate(groups):
        last = group.start if group.times is None else group.times.max()
        if not group.count or earliest <= group.start <= last <= first + limits.MAX_TIME:
            continue
        if group.times is not None:
            raise InputError(
                f"sources[{index}].people: Its last arrival is {last - first:,.0f} s after the first, "
                "above the limit of a day. Give seconds, on one clock for all tables."
            )
        remedy = f"The table's clock starts at {first:.1f} s; give a time within a day of that."
        remedy = remedy if tables else f"Give 0 to {limits.MAX_TIME:,.0f} s."
        raise InputError(f"sources[{index}].start: It is {group.start:g}. {remedy}")


def _numbered(groups: list[Group], sources: list[SourceKeys]) -> list[Group]:
    """Tables keep their ids. Everyone else is numbered on from the highest, as is a table that clashes."""
    own = [group.ids for group in groups if group.ids is not None and not group.labels]
    free, taken, numbered = 1 + max((ids.max(initial=0) for ids in own), default=0), set[str](), []
    for group, source in zip(groups, sources, strict=True):
        names = [] if group.ids is None else [group.labels.get(k, str(k)) for k in group.ids.tolist()]
        if clashes := not taken.isdisjoint(names):
            prefix = source.name or Path(source.people.name).stem
            names = [f"{prefix}:{name}" for name in names]
            warn(f"{source.people.name} repeats ids of an earlier table. They become labels like {names[0]}.")
        taken.update(names)
        if clashes or group.labels or group.ids is None:
            ids = np.arange(free, free := free + group.count)
            group = replace(group, ids=ids, labels=dict(zip(ids.tolist(), names, strict=False)))
        numbered.append(group)
    return numbered


def _form(source: SourceKeys, layout: Layout, world: Routed, standing_room: BaseGeometry) -> Group:
    names = layout.plan.exit_names
    if strange := [name for name in source.exit or () if name not in names]:
        raise InputError(f"There is no exit '{strange[0]}'. Choose from: {', '.join(names)}.")
    shares = None if source.exit is None else np.array([source.exit.get(name, 0.0) for name in names])
    group = Group(
        spots=np.empty((0, 2)),
        count=source.count,
        rate=source.rate,
        start=source.start,
        shares=shares,
        pace=(source.pace.mean, source.pace.spread),
        delay=(source.delay.mean, source.delay.spread),
        line=None if source.line is None else np.array(source.line),
        profile=source.profile,
    )
    if source.people is not None:
        return _listed(group, source.people, world)
    place = _place(source, layout)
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
    return replace(group, spots=spots, region=region)


def _listed(group: Group, table: ArrivalTable, world: Routed) -> Group:
    """`group`, with the people of a table."""
    plan = world.plan
    rows = entry_rows(table, table.positions, plan.area)
    spots = off_the_walls(table.positions[rows], plan.area)
    exits = indices(table, table.exits, plan.exit_names, "exit")[rows]
    ways = np.array([_reach(world, index, spots) for index in range(len(plan.exits))])
    otherwise = ways.any(axis=0) if group.shares is None else ways[group.shares > 0].all(axis=0)
    if not (has_way := np.where(exits < 0, otherwise, ways[exits, np.arange(len(rows))])).all():
        table.refuse(rows[has_way.argmin()], f"the spot is cut off from its exit. {_WAY_REMEDY}")
    return replace(
        group,
        spots=spots,
        count=len(rows),
        start=float(table.times[rows].min()),
        times=table.times[rows],
        paces=table.paces[rows],
        exits=exits,
        ids=table.ids[rows] if table.has_ids else None,
        labels=table.labels,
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

"""The scene key `sources`: groups of people, each with the spots where it can start."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import shapely
from numpy.random import Generator
from pydantic import Field, ValidationInfo, field_validator, model_validator
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.modules import find_entrance
from pedcast.routing.shortest_path import IMPASSABLE, NARROWEST
from pedcast.routing.world import Surface, World
from pedcast.scene import limits
from pedcast.scene.arrivals import Arrivals, entry_spots, indices
from pedcast.scene.corridor_profile import CorridorProfile
from pedcast.scene.fields import Area, Name, Segment, under
from pedcast.scene.people import Delay, Kind, Mixture, Pace, Population, Share, Speeds, deal
from pedcast.scene.seats import Seats
from pedcast.scene.spots import WALL_GAP, spots_in_area, spots_on_line
from pedcast.support.arrays import Array, Bools, Floats, Ints
from pedcast.support.errors import InputError, warn

if TYPE_CHECKING:
    from pedcast.data.arrivals import ArrivalTable
    from pedcast.scene.layout import Layout

_PLACES = ("area", "line", "module", "entrance", "seats", "people")
_SETTLES = {  # a key, what it settles, and the keys that would say the same
    "people": ("The table of 'people' says who comes and when", {"count", "rate", "start", "profile"}),
    "seats": ("People in 'seats' are all there at once", {"rate"}),
    "profile": ("A 'profile' sets how people walk in", {"pace", "delay", "population"}),
    "population": ("A 'population' sets how fast people are", {"pace", "pace_down", "pace_up"}),
}
_NOOKS = 0.02  # the share of a start area that may be cut off; it is left empty
_WAY_REMEDY = f"Open a way, or move it. A gap below {NARROWEST} m is no way through."
_USUAL_SLOPE = 18 / 28  # rise over run of a stair
_ANYONE, _NO_DELAY = Population("anyone", (Kind(1, Pace()),)), Delay()


class SourceKeys(Speeds):
    name: Name | None = None
    floor: Name | None = None
    area: Area = None
    line: Segment | None = None
    module: Name | None = None
    entrance: Name | None = None
    seats: Seats | None = None
    people: Arrivals = None
    count: int = Field(default=None, validate_default=True, ge=0, le=limits.MAX_PEOPLE)
    rate: float | None = Field(default=None, gt=0)  # persons/s; without it everyone is due at once
    start: float = 0  # on the clock of the scene's tables of arrivals, if it has any
    exit: dict[Name, Share] | None = None  # shares; without them the nearest
    journey: list[Name] = Field(default=[])  # places to visit on the way, in order
    routing: Literal["nearest", "quickest"] | None = None  # without it, the scene's
    population: Mixture = None
    distracted: float = Field(default=0, ge=0, le=1)  # share of the people
    delay: Delay = Delay()
    profile: CorridorProfile | None = None  # random arrivals, placed and paced as in a corridor

    @field_validator("count", mode="before")
    @classmethod
    def _all_by_default(cls, count: Any, info: ValidationInfo) -> Any:
        if count is None and (table := info.data.get("people")):
            return len(np.unique(table.ids))
        if count is None and (seats := info.data.get("seats")):
            return len(seats.spots())
        if count is None:
            raise InputError("This is missing. Add it.")
        return count

    @field_validator("journey", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else [value]

    @field_validator("exit", mode="before")
    @classmethod
    def _as_shares(cls, value: Any) -> Any:
        names = value if isinstance(value, list | tuple) else [value]
        return value if isinstance(value, Mapping) else {str(name): 1 for name in names}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if sum(getattr(self, key) is not None for key in _PLACES) != 1:
            raise InputError(f"Say where people start, with exactly one of: {', '.join(_PLACES)}.")
        for key, (sets, others) in _SETTLES.items():
            if getattr(self, key) is not None and (surplus := self.model_fields_set & others):
                raise InputError(f"{sets}. Remove {' and '.join(map(repr, sorted(surplus)))}.")
        if self.profile is not None and (self.line is None or self.rate is None):
            raise InputError("A 'profile' needs a 'line' from wall to wall, and a 'rate'. Add them.")
        if self.exit is not None and not sum(self.exit.values()) > 0:
            raise InputError("The shares of 'exit' add up to zero. Give one a share, or remove the key.")
        if self.rate is not None and self.count / self.rate > limits.MAX_TIME:
            raise InputError(
                "Its arrivals last longer than the limit of a day. Raise 'rate' or lower 'count'."
            )
        return self

    @property
    def solids(self) -> list[BaseGeometry]:
        """The obstacles that this source adds to its floor."""
        return self.seats.solids() if self.seats else []

    @property
    def walkers(self) -> Population:
        """The population that is named, or the one that the paces make."""
        return self.population or Population(
            str(self.pace), (Kind(1, self.pace, self.pace_down, self.pace_up),)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    """The people of one source, ready to be drawn for a run. Coordinates are those of the world's plane."""

    spots: Floats  # (spots, 2)
    count: int
    region: BaseGeometry | None = None  # where centres may lie, if the source is an area
    seated: bool = False  # the spots are seats
    rate: float | None = None  # persons/s; None if all are due at once
    start: float = 0.0  # s
    shares: Floats | None = None  # per exit; None for the nearest
    walkers: Population = _ANYONE
    slope: float = _USUAL_SLOPE  # of the scene's stairs
    delay: Delay = _NO_DELAY
    distracted: float = 0.0  # share of the people
    way: Mapping[str, Any] = field(
        default_factory=dict
    )  # columns of the crowd that say how they find their way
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
        """Each person's delay, and their columns of the crowd. An exit of -1 is the nearest."""
        who: dict[str, Array] = {name: np.full(self.count, value) for name, value in self.way.items()}
        who |= self.walkers.draw(rng, self.count, self.slope)
        who |= {"delay": self.delay.draw(rng, self.count), "exit": np.full(self.count, -1)}
        if self.paces is not None and self.exits is not None:
            who["pace"] = np.where(np.isnan(self.paces), who["pace"], self.paces)
            who["exit"] = self.exits.copy()
        if self.shares is not None:
            undecided = who["exit"] < 0
            who["exit"][undecided] = deal(rng, self.shares, undecided.sum())
        who["any_exit"] = who["exit"] < 0
        if self.distracted:  # from a stream of its own, so that the crowd is otherwise the same
            shares = np.array([self.distracted, 1 - self.distracted])
            who["distracted"] = deal(rng.spawn(1)[0], shares, self.count) == 0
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


def form_groups(sources: list[SourceKeys], layout: Layout, world: World) -> list[Group]:
    if not sources:
        return []
    standing_room = cache(lambda floor: floor.area.buffer(-WALL_GAP))
    groups = []
    for index, source in enumerate(sources):
        with under(f"sources[{index}]" + (f" ('{source.name}')" if source.name else "")):
            groups.append(_form(source, layout, standing_room))
    samples = np.concatenate([group.spots[:: len(group.spots) // 100 + 1] for group in groups])
    # Telling that of a floor's every exit would take the routes that sharing one spares.
    for index, name in enumerate(() if world.shares_one_route else layout.plan.exit_names):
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


def _form(source: SourceKeys, layout: Layout, standing_room: Callable[[Surface], BaseGeometry]) -> Group:
    names = layout.plan.exit_names
    if strange := [name for name in source.exit or () if name not in names]:
        raise InputError(f"There is no exit '{strange[0]}'. Choose from: {', '.join(names)}.")
    group = Group(
        spots=np.empty((0, 2)),
        count=source.count,
        rate=source.rate,
        start=source.start,
        shares=None if source.exit is None else np.array([source.exit.get(name, 0.0) for name in names]),
        walkers=source.walkers,
        delay=source.delay,
        distracted=source.distracted,
        profile=source.profile,
    )
    if source.people is not None:
        group = _listed(group, source.people, source.floor, layout)
    elif source.seats is not None:
        group = _seated(group, source, layout)
    else:
        group = _at_random(group, source, layout, standing_room(layout.floor(source.floor)))
    exits = [name for name, share in source.exit.items() if share] if source.exit else None
    way = layout.way_columns(journey=source.journey, routing=source.routing, exits=exits, points=group.spots)
    return replace(group, way=way)


def _at_random(group: Group, source: SourceKeys, layout: Layout, standing_room: BaseGeometry) -> Group:
    """`group`, with the spots of an area or a line."""
    floor = layout.floor(source.floor)
    place = floor.place(_place(source, layout))
    shapely.prepare(standing_room)
    region = place.intersection(standing_room) if place.area else None
    if region is None:
        spots = spots_on_line(shapely.get_coordinates(place), floor.area, standing_room)
    else:
        spots = spots_in_area(region, source.count, all_at_once=source.rate is None)
    walled_off = place.intersection(layout.cut_off)
    if walled_off.area > _NOOKS * place.area or (not len(spots) and not walled_off.is_empty):
        raise InputError(f"It is cut off from every exit, at {_at(walled_off, floor)}. {_WAY_REMEDY}")
    if not len(spots):
        raise InputError(
            f"It lies outside the area, or within {WALL_GAP} m of a wall. Move it onto the floor."
        )
    spots = _with_a_way_out(spots, group.shares, layout.world, floor)
    if region is not None and source.rate is None and source.count > len(spots):
        raise InputError(
            f"Its area has room for {len(spots):,} people, not {source.count:,}. Lower 'count', enlarge the "
            "area, or give a 'rate' at which they arrive."
        )
    line = None if source.line is None else shapely.get_coordinates(place)
    return replace(group, spots=spots, region=region, line=line)


def _seated(group: Group, source: SourceKeys, layout: Layout) -> Group:
    """`group`, with its seats. One where a wall or a pillar stands is left out."""
    assert source.seats is not None
    if layout.modules and source.seats.backs:
        raise InputError(
            "seats: Modules take no obstacles. Add backs: false, or draw the floor as an 'area'."
        )
    floor = layout.floor(source.floor)
    seats = source.seats.spots() + floor.shift
    if (shut_in := shapely.intersects_xy(layout.cut_off, *seats.T)).any():
        raise InputError(
            f"seats: The row at {_at(shapely.Point(seats[shut_in][0]), floor)} has no way out. Leave an "
            "aisle beside the area, or add backs: false."
        )
    seats = seats[shapely.intersects_xy(floor.area.buffer(-0.95 * WALL_GAP), *seats.T)]
    if not len(seats):
        raise InputError("seats: They lie outside the area. Move them onto the floor.")
    seats = np.asarray(_with_a_way_out(seats, group.shares, layout.world, floor), float)
    if "count" in source.model_fields_set and source.count > len(seats):
        raise InputError(
            f"It has {len(seats):,} seats, not {source.count:,}. Lower 'count', or leave it out."
        )
    return replace(group, spots=seats, seated=True, count=min(source.count, len(seats)))


def _listed(group: Group, table: ArrivalTable, floor: str | None, layout: Layout) -> Group:
    """`group`, with the people of a table."""
    world = layout.world
    rows, spots = entry_spots(table, floor, layout)
    exits = indices(table, table.exits, world.plan.exit_names, "exit")[rows]
    has_way, free = np.ones(len(rows), bool), exits < 0
    for index in np.unique(exits[~free]).tolist():
        has_way[exits == index] = _reach(world, index, spots[exits == index])
    for index in [-1] if group.shares is None else np.flatnonzero(group.shares).tolist():
        has_way[free] &= _reach(world, index, spots[free])
    if not has_way.all():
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


def _with_a_way_out(spots: Floats, shares: Floats | None, world: World, floor: Surface) -> Floats:
    """The spots from which people reach every exit that they may be given."""
    names = world.plan.exit_names
    if shares is None:
        ways = {"every exit": _reach(world, -1, spots)}
    else:
        ways = {
            f"exit '{names[index]}'": _reach(world, index, spots) for index in np.flatnonzero(shares).tolist()
        }
    for target, reached in ways.items():
        if reached.mean() < 1 - _NOOKS:
            where = _at(shapely.Point(spots[~reached][0]), floor)
            raise InputError(f"It is cut off from {target}, at {where}. {_WAY_REMEDY}")
    return spots[np.all(list(ways.values()), axis=0)]


def _reach(world: World, exit_index: int, points: Floats) -> Bools:
    """Whether each point has a way to the exit, or with -1 to any."""
    way = world.nearest_exits(points)[0] if exit_index < 0 else world.towards(exit_index, points)
    return way.distance < IMPASSABLE


def _at(shape: BaseGeometry, floor: Surface) -> str:
    """Where a shape of the plane lies in the drawing."""
    return "({:.1f}, {:.1f})".format(*shapely.get_coordinates(shape.representative_point())[0] - floor.shift)

"""A building made ready for walking: rooms side by side in one plane, and the ways from room to room.

A *room* is floor that walls, doors and the ends of links enclose; a link is one too. A *target* is an opening
as seen from one room, or a place in a room. Each target has a route field over its room alone, and a graph
over the targets gives the rest of the way.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.links import LinkShape
from pedcast.geometry.plan import Plan, inward, middle_of
from pedcast.geometry.walls import WallIndex, index_walls
from pedcast.routing import seams
from pedcast.routing.atlas import Atlas, look_up, pack
from pedcast.routing.handbook import DOOR_FLOW, USUAL_PACE
from pedcast.routing.lattice import Grid, interpolate, spacing_for
from pedcast.routing.routes import Directions, Route, area_field
from pedcast.routing.shortest_path import IMPASSABLE
from pedcast.routing.world import USUAL_REACH, Passage, Surface, World
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.errors import InputError
from pedcast.support.jit import kernel

MOST_NODES = 30_000_000  # in all route fields; each takes 25 bytes
# m added to the distance to a place. A model looks for the opening of a target that is nearer than this.
NO_OPENING_NEAR = USUAL_REACH
_JUST_INSIDE = 0.1  # m from an opening


class Side(NamedTuple):
    """An opening as seen from one room."""

    passage: int
    opening: int  # the same for both sides
    meter: int  # sides that share a limit on flow have the same number
    flow: float = math.inf  # that limit, in persons/s
    allowed: bool = True  # false against a one-way door or an escalator
    counted: bool = True  # false for the way off a link, as people are counted on entering it
    climb: int = 0  # at a link's end: 1 if people who pass here go up the link, -1 if down
    slowness: float = 1.0  # how much longer a metre of the way here takes than on the level


class Room(NamedTuple):
    surface: int
    plan: Plan  # in the drawing's coordinates. Its exits are its openings, named as the building's sides.


@dataclass(frozen=True, eq=False, kw_only=True)
class Place(Passage):
    """Gates, a counter, a waiting area or a waypoint. Coordinates are the drawing's."""

    service: Any = None  # seconds per person, with a method `draw(rng, count)`
    until: tuple[float, ...] = ()  # s: when those who wait go on
    desks: Floats | None = None  # (servers, 2): where people are served
    line: Floats | None = None  # (n, 2): where they stand in line, from its head


@dataclass(frozen=True, eq=False, kw_only=True)
class Link(Surface):
    shape: LinkShape  # without flights if only its outline is known
    rise: float  # m from its `from` end to its `to` end
    slope: float  # the mean rise or fall per metre in plan
    belt: float = 0.0  # an escalator's horizontal speed, m/s


class Targets(NamedTuple):
    """One entry per target: exits, then other openings, then places. The last parts are those of `Side`."""

    room: Ints
    back: Ints  # the same opening from its other side; -1 for an exit or a place
    passage: Ints
    meter: Ints
    flow: Floats
    allowed: Bools
    counted: Bools
    climb: Ints
    slowness: Floats


class Graph(NamedTuple):
    """Each row is a walk through one room, from where one target leads to the next target."""

    start: Ints
    end: Ints
    metres: Floats


class Onward(NamedTuple):
    """The best way to one goal, from the moment of reaching each target."""

    metres: Floats  # infinite if there is none
    wait: Floats  # s in the longest queue after that target. Queues in a row drain at the same time.
    last: Ints  # the target at which the way ends


class Building(World):
    """A world of several rooms. A *goal* is a passage's index, or `any_exit`.

    `parts` are the rooms before doors cut them. `journeys` are the sequences of passages that people follow.
    """

    def __init__(
        self,
        surfaces: Sequence[Surface],
        passages: Sequence[Passage],
        sides: Mapping[str, Side],
        *,
        parts: Sequence[Room],
        rooms: Sequence[Room],
        journeys: Sequence[tuple[int, ...]],
        modules: tuple[World, ...] = (),
    ) -> None:
        exits = [passage.name for passage in passages if passage.kind == "exit"]
        super().__init__(Plan.joined([(s.plan, s.shift) for s in surfaces], exits), modules)
        self.surfaces, self.passages = tuple(surfaces), tuple(passages)
        self.rooms, self.journeys, self.any_exit = tuple(rooms), tuple(journeys), len(passages)
        self.surface_of = np.array([room.surface for room in rooms])
        self.areas = np.array([surfaces[room.surface].place(room.plan.area) for room in rooms])
        self._number = {name: target for target, name in enumerate(sides)}
        self._list_targets(sides)
        self._outline = self._with_aprons(parts)
        # Here every door and seam is an edge, which only those who have it as their target may pass.
        self.barriers = index_walls(self._as_plan([self._edges(room) for room in rooms]), USUAL_REACH)
        self.atlas, self.graph = self._solve(used := self._worth_solving())
        # Room k offers the targets `offered[first_offered[k]:first_offered[k + 1]]`.
        self.offered = used[np.argsort(self.targets.room[used], kind="stable")]
        self.first_offered = np.searchsorted(self.targets.room[self.offered], np.arange(len(rooms) + 1))
        self._nearest: dict[int, Onward] = {}

    shares_one_route = False  # each room has routes of its own
    __setattr__ = object.__setattr__  # a world is frozen, and this one takes several steps to build

    @property
    def openings(self) -> Floats:
        return self._openings

    def walls(self, reach: float = USUAL_REACH) -> WallIndex:
        reach = max(reach, USUAL_REACH)
        if reach not in self._indexes:
            self._indexes[reach] = index_walls(self._outline, reach)
        return self._indexes[reach]

    def route(self, target: int, /) -> Route:
        return _RouteInRoom(self, target)

    def images(self, positions: Floats) -> tuple[Ints, Floats]:
        if not len(self._seams.rectangles):
            return super().images(positions)
        return seams.with_images(self._seams, np.ascontiguousarray(positions))

    def towards(self, exit_index: int, points: Floats) -> Directions:
        return self.way_to(exit_index, points)[0]

    def look_up(self, targets: Ints, points: Floats) -> Directions:
        """The way from each point to its own target in the same room."""
        way = Directions.empty(len(points))
        look_up(self.atlas, self.barriers, targets, np.ascontiguousarray(points), way, 0, len(points))
        return way

    def rooms_at(self, points: Floats) -> Ints:
        """The room of each point, or -1. A point in a doorway counts to either side."""
        point, room = self._room_tree.query(shapely.points(points))
        shapely.prepare(self.areas)
        inside = shapely.intersects_xy(self.areas[room], *points[point].T)
        rooms = np.full(len(points), -1)
        rooms[point[inside]] = room[inside]
        if len(rest := np.flatnonzero(rooms < 0)):
            point, room = self._room_tree.query_nearest(shapely.points(points[rest]), _JUST_INSIDE)
            rooms[rest[point]] = room
        return rooms

    def options(self, rooms: Ints) -> tuple[Ints, Ints]:
        """The targets that these rooms offer. The k-th room has the entries `offsets[k]:offsets[k + 1]`."""
        first = self.first_offered[rooms]
        counts = np.where(rooms < 0, 0, self.first_offered[rooms + 1] - first)
        offsets = np.concatenate([[0], np.cumsum(counts)])
        return offsets, self.offered[np.repeat(first - offsets[:-1], counts) + np.arange(offsets[-1])]

    def way_to(self, goal: int, points: Floats) -> tuple[Directions, Ints]:
        """The shortest way from each point to a goal with every door open, and the target where it ends."""
        if goal not in self._nearest:
            self._nearest[goal] = self.onward(goal)
        onward, count = self._nearest[goal], len(points)
        offsets, targets = self.options(self.rooms_at(points))
        owner = np.repeat(np.arange(count), np.diff(offsets))
        near = self.look_up(targets, points[owner])
        total = near.distance + onward.metres[targets]
        best = np.lexsort((total, owner))[offsets[:-1][np.diff(offsets) > 0]]
        way, last = (
            Directions(np.zeros((count, 2)), np.zeros((count, 2)), np.full(count, np.inf)),
            np.full(count, -1),
        )
        rows = owner[best]
        way.heading[rows], way.shortest[rows] = near.heading[best], near.shortest[best]
        way.distance[rows], last[rows] = total[best], onward.last[targets[best]]
        return way, last

    def onward(self, goal: int, extra: Floats | float = 0.0, waits: Floats | None = None) -> Onward:
        """The ways to a goal, where passing a target costs `extra` metres.

        With the seconds of `waits` at each target they are the quickest ways, and otherwise the shortest.
        """
        targets, graph = self.targets, self.graph
        if waits is not None:
            graph = graph._replace(metres=graph.metres * targets.slowness[graph.end])
        extra = np.where(targets.allowed, extra, np.inf)
        waits = np.zeros(len(extra)) if waits is None else waits
        return Onward(*_relax(graph, self._ends(goal), extra, waits))

    def arrival_points(self, targets: Ints) -> Floats:
        """Where people are just after reaching these targets."""
        return self._arrivals[targets]

    @cached_property
    def capacities(self) -> Floats:
        """The persons per second that each target is expected to take."""
        widths = np.hypot(*(self.openings[:, 2:] - self.openings[:, :2]).T)
        return np.where(
            np.arange(len(widths)) < len(self._number),
            np.minimum(self.targets.flow, DOOR_FLOW * widths),
            np.inf,
        )

    @cached_property
    def _room_tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.areas)

    def _ends(self, goal: int) -> Bools:
        if goal == self.any_exit:
            return self.targets.passage < len(self.plan.exits)
        return (self.targets.passage == goal) & self.targets.counted

    def _list_targets(self, sides: Mapping[str, Side]) -> None:
        homes = {
            name: (k, room.plan.exits[j])
            for k, room in enumerate(self.rooms)
            for j, name in enumerate(room.plan.exit_names)
        }
        rooms, segments = (list(part) for part in zip(*(homes[name] for name in sides), strict=True))
        arrivals = [middle_of(segment) + _JUST_INSIDE * inward(segment) for segment in segments]
        listed = list(sides.values())
        self.regions: dict[int, BaseGeometry] = {}  # of each place's target, in the drawing's coordinates
        for index, place in enumerate(self.passages):
            if isinstance(place, Place) and place.kind != "gates":
                own = [k for k, room in enumerate(self.rooms) if room.surface == place.surface]
                inside = [self.rooms[k].plan.area.intersection(place.shape) for k in own]
                best = int(np.argmax(shapely.area(inside)))
                self.regions[len(listed)] = inside[best]
                x, y = inside[best].representative_point().coords[0]
                rooms.append(own[best])
                segments.append(np.array([x - 0.5, y, x + 0.5, y]))
                arrivals.append(np.array([x, y]))
                listed.append(Side(index, -len(listed), 0))
        passage, opening, *rest = map(np.array, zip(*listed, strict=True))
        back = np.full(len(listed), -1)
        order = np.argsort(opening, kind="stable")
        pairs = np.flatnonzero(np.diff(opening[order]) == 0)
        back[order[pairs]], back[order[pairs + 1]] = order[pairs + 1], order[pairs]
        self.targets = Targets(np.array(rooms), back, passage, *rest)
        self.target_shifts = self.shifts[self.surface_of[rooms]]
        self._openings = np.array(segments) + np.tile(self.target_shifts, 2)
        self._arrivals = (np.array(arrivals) + self.target_shifts)[
            np.where(back < 0, np.arange(len(back)), back)
        ]

    def _edges(self, room: Room) -> Floats:
        """Rows of both ends in the plane, and the target or -1."""
        targets = np.array([*(self._number[name] for name in room.plan.exit_names), -1])
        return np.column_stack(
            [room.plan.edges + np.tile(self.shifts[room.surface], 2), targets[room.plan.edge_exit]]
        )

    def _as_plan(self, edges: list[Floats]) -> Plan:
        rows = np.concatenate(edges)
        corners = rows[:, :2]
        return Plan(
            shapely.box(*corners.min(axis=0), *corners.max(axis=0)),
            (),
            self.openings,
            rows[:, :4].copy(),
            rows[:, 4].astype(int),
        )

    def _with_aprons(self, parts: Sequence[Room]) -> Plan:
        """The walls as models see them. An apron's far end is open to those who head for its seam."""
        back, names = self.targets.back, list(self._number)
        home = self.surface_of[self.targets.room]
        joins = np.flatnonzero((back >= 0) & (home != home[back]))
        joins = joins[np.argsort(home[joins], kind="stable")]
        depths = np.zeros(len(back))
        for index, surface in enumerate(self.surfaces):
            own = joins[home[joins] == index]
            depths[own] = seams.apron_depths(surface.area, list(self.openings[own]))
        edges = [rows[~np.isin(rows[:, 4], joins)] for rows in map(self._edges, parts)]
        rectangles = np.empty((len(joins), 7))
        for k, target in enumerate(joins):
            if depths[target] < seams.SHALLOWEST_APRON:
                raise InputError(
                    f"{names[target]}: Less than {seams.SHALLOWEST_APRON} m behind this end the floor goes "
                    "on, or another link begins. Cut the link's space out of the floor, as an obstacle."
                )
            seam, shift = self.openings[target], self.target_shifts[back[target]] - self.target_shifts[target]
            edges.append(
                np.column_stack([seams.apron_edges(seam, depths[target]), np.array([-1.0, -1, target])])
            )
            rectangles[k] = seams.rectangle(
                self.surfaces[home[target]].area, seam, depths[back[target]], shift[0]
            )
        borders = np.array(
            [*(surface.area.bounds[2] + seams.APRON for surface in self.surfaces[:-1]), np.inf]
        )
        self._seams = seams.Seams(
            borders, np.searchsorted(home[joins], np.arange(len(borders) + 1)), rectangles
        )
        return self._as_plan(edges)

    def _entrances(self, target: int) -> Ints:
        """The targets that lead into this one's room, except through its own opening."""
        others = np.flatnonzero((self.targets.room == self.targets.room[target]) & (self.targets.back >= 0))
        entrances = self.targets.back[others[others != target]]
        return entrances[self.targets.allowed[entrances]]

    def _worth_solving(self) -> Ints:
        """The targets on some way to a goal, nearest first. The door into a dead end is on none."""
        goals = {self.any_exit, *(goal for journey in self.journeys for goal in journey)}
        found = np.any([self._ends(goal) for goal in goals], axis=0) & self.targets.allowed
        order = np.flatnonzero(found).tolist()
        for target in order:
            entrances = self._entrances(target)
            order += entrances[~found[entrances]].tolist()
            found[entrances] = True
        return np.array(order)

    def _solve(self, used: Ints) -> tuple[Atlas, Graph]:
        """Solve each field once, however many equal rooms need it, and measure the walks through rooms."""
        names, alike = list(self._number), dict[tuple[bytes, ...], dict[bytes, list[int]]]()
        for target in used.tolist():
            plan = self.rooms[self.targets.room[target]].plan
            aim = (
                self.regions[target].wkb
                if target in self.regions
                else plan.exits[plan.exit_names.index(names[target])].tobytes()
            )
            alike.setdefault((plan.edges.tobytes(), (plan.edge_exit < 0).tobytes()), {}).setdefault(
                aim, []
            ).append(target)
        firsts = [twins[0] for room in alike.values() for twins in room.values()]
        if (
            sum(area / spacing_for(area) ** 2 for area in shapely.area(self.areas[self.targets.room[firsts]]))
            > MOST_NODES
        ):
            raise InputError(
                f"Its {len(firsts):,} route fields need more than the limit of {MOST_NODES:,} nodes. Leave "
                "out doors that never matter, draw equal floors exactly alike, or split the scene."
            )
        fields: list[tuple[Grid, Floats]] = []
        walls_of = lru_cache(maxsize=1)(partial(index_walls, reach=USUAL_REACH))
        field_of, walks = np.full(len(self.openings), -1), {}
        for twins in (twins for room in alike.values() for twins in room.values()):
            plan = self.rooms[self.targets.room[twins[0]]].plan
            walls = walls_of(plan)
            if twins[0] in self.regions:
                grid, values = area_field(plan, walls, self.regions[twins[0]], NO_OPENING_NEAR)
            else:
                route = Route(plan, walls, plan.exit_names.index(names[twins[0]]))
                grid, values = route.grid, route.values
            field_of[twins] = len(fields)
            fields.append((grid, values.astype(np.float32)))
            for target in twins:
                entrances = self._entrances(target)
                points = self._arrivals[entrances] - self.target_shifts[target]
                metres = interpolate(grid, walls, values, points)[:, 4] + _JUST_INSIDE
                walks[target] = np.column_stack([entrances, np.full(len(points), target), metres])[
                    metres < IMPASSABLE
                ]
        start, end, metres = np.concatenate([walks[target] for target in used.tolist()]).T
        middles = (self.openings[:, :2] + self.openings[:, 2:]) / 2
        return pack(fields, field_of, self.target_shifts, middles), Graph(
            start.astype(int), end.astype(int), metres.copy()
        )


class _RouteInRoom(Route):
    def __init__(self, building: Building, target: int) -> None:
        self._building, self._target = building, target

    def fill(self, points: Floats, way: Directions, exits: Ints) -> None:
        exits[:] = self._target
        way.heading[:], way.shortest[:], way.distance[:] = self._building.look_up(exits, points)

    def flow_at(self, points: Floats) -> Floats:
        return self.at(points).heading


@kernel
def _relax(graph: Graph, ends: Bools, extra: Floats, waits: Floats) -> tuple[Floats, Floats, Ints]:
    """Bellman and Ford's method. The graph lists the walks nearest to a goal first, so few passes do."""
    metres, wait, last = np.where(ends, extra, np.inf), np.zeros(len(ends)), np.arange(len(ends))
    changed = True
    while changed:
        changed = False
        for row in range(len(graph.start)):
            start, end = graph.start[row], graph.end[row]
            further, longest = extra[start] + graph.metres[row] + metres[end], max(waits[end], wait[end])
            if (
                not ends[start]
                and further + USUAL_PACE * longest < metres[start] + USUAL_PACE * wait[start] - 1e-9
            ):
                metres[start], wait[start], last[start], changed = further, longest, last[end], True
    return metres, wait, last

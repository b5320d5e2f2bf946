"""The tactics of a building: people go from room to room, by way of the stops of their journey."""

from functools import partial

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.geometry.rooms import in_front_of
from pedcast.geometry.sliding import slide, slide_one
from pedcast.geometry.walls import NO_OPENING, WallIndex, edge_buffer
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.tactics.choice import NO_TARGET, Choice
from pedcast.rollout.tactics.log import held_up
from pedcast.rollout.tactics.openings import Openings
from pedcast.rollout.tactics.places import Visits
from pedcast.rollout.tactics.slopes import Slopes
from pedcast.rollout.tactics.straight import Straight
from pedcast.routing.atlas import look_up
from pedcast.routing.building import Building
from pedcast.routing.routes import Directions
from pedcast.support.arrays import Array, Bools, Floats, Ints
from pedcast.support.jit import kernel
from pedcast.support.parallel.threads import in_parts

_HAIR = 0.004  # m that people keep from a door that they may not pass, and land beyond one that they do
_JAMB = 0.02  # m from the side of an opening, where they land
_LANDING, _FULL = 1.5, 3.5  # m deep, and persons/m²: with so many at its far end, nobody boards an escalator


class Wayfinding(Straight):
    """It keeps the columns `room`, `stage` (the stops of the journey that are done) and `stranded`."""

    world: Building

    def __init__(self, crowd: Crowd, building: Building, rng: Generator) -> None:
        super().__init__(crowd, building)
        crowd.declare("room", dtype=np.int64, fill=-1)
        crowd.declare("stage", dtype=np.int64)
        crowd.declare("stranded", dtype=bool)  # every way out is closed for good
        self._choice, self._openings = Choice(crowd, building, rng), Openings(building, rng)
        self._slopes = Slopes(building) if len(building.surfaces) > 1 else None
        self._visits = Visits(crowd, building, rng) if building.regions else None
        # Stop k of journey j is `_stops[j, k]`, and -1 is the way out. The last row is for no journey.
        self._stops = np.full(
            (len(building.journeys) + 1, max(map(len, building.journeys), default=0) + 1), -1
        )
        for index, journey in enumerate(building.journeys):
            self._stops[index, : len(journey)] = journey
        self._landings = self._escalator_landings()
        # Who changes room in this step, and at what share of it.
        self._crossing: tuple[Ints, Floats] = np.empty(0, np.int64), np.empty(0)

    def welcome(self, crowd: Crowd) -> None:
        if not len(new := np.flatnonzero(crowd["room"] < 0)):
            return
        building = self.world
        crowd["room"][new] = rooms = building.rooms_at(crowd.position[new])
        assert rooms.min() >= 0, "a source put someone outside the building"
        crowd.target[new] = NO_TARGET
        for row in new[
            ~shapely.contains_xy(building.areas[rooms], *crowd.position[new].T)
        ].tolist():  # in a doorway
            inner = building.areas[crowd["room"][row]].buffer(-_HAIR)
            crowd.position[row] = shapely.shortest_line(inner, shapely.Point(crowd.position[row])).coords[0]

    def set_course(self, crowd: Crowd) -> None:
        if self._openings.have_changed(crowd.time):
            self._choice.tell(crowd, self._openings.opens_at)
        if self._visits is not None and len(done := self._visits.go_on(crowd)):
            self.log.note(
                crowd, done, self.world.targets.passage[crowd.target[done]], np.full(len(done), crowd.time)
            )
            crowd["stage"][done] += 1
            crowd["waited"][done], crowd.target[done] = 0.0, NO_TARGET
            self._choice.start_over(crowd, done)
        if len(thinking := np.flatnonzero(crowd["think_at"] <= crowd.time)):
            self._choose(crowd, thinking)
        way = Directions(crowd.route_heading, crowd.route_shortest, crowd.distance)
        routes = self.world.atlas, self.world.barriers
        in_parts(len(crowd), partial(look_up, *routes, crowd.target, crowd.position, way))
        crowd.heading = way.heading
        crowd.desired_speed = crowd.pace * ((crowd.time >= crowd.moves_from) & ~crowd["stranded"])
        if self._slopes is not None:
            self._slopes.set_speeds(crowd, self.world.surface_of[crowd["room"]])
        if self._visits is not None:
            self._visits.steer(crowd)

    def _choose(self, crowd: Crowd, rows: Ints) -> None:
        """A stop that cannot be reached is left out, and an exit that cannot is swapped for any other."""
        building = self.world
        crowd["stranded"][rows] = False
        while len(rows):
            stop, any_exit = self._stops[crowd.journey[rows], crowd["stage"][rows]], crowd.any_exit[rows]
            goals = np.where(stop >= 0, stop, np.where(any_exit, building.any_exit, crowd.exit[rows]))
            chosen, last = self._choice.choose(crowd, rows, goals)
            found = chosen != NO_TARGET
            crowd.target[rows] = chosen
            crowd.exit[rows[found & (stop < 0)]] = last[found & (stop < 0)]
            crowd["stage"][rows[~found & (stop >= 0)]] += 1
            crowd.any_exit[rows[~found & (stop < 0)]] = True
            stranded = ~found & (stop < 0) & any_exit
            if stranded.any():
                rooms = crowd["room"][rows[stranded]]
                crowd.target[rows[stranded]] = np.argmax(building.targets.room == rooms[:, None], axis=1)
                crowd["stranded"][rows[stranded]] = True
            rows = rows[~found & ~stranded]

    def let_through(self, crowd: Crowd, steps: Floats, leaves_at: Floats, dt: float) -> None:
        building, position, target = self.world, crowd.position, crowd.target
        if self.log.is_due(crowd.time):
            self.log.look(crowd, building.targets.passage[target], self._queuing(crowd), dt)
        in_parts(len(crowd), partial(_stop_at_doors, building.barriers, position, target, steps, leaves_at))
        rows = np.flatnonzero(leaves_at <= 1)
        self._crossing = rows[:0], np.empty(0)
        if not len(rows):
            return
        rows = rows[np.lexsort((leaves_at[rows], -crowd["waited"][rows]))]
        shares, leaves_at[rows] = leaves_at[rows], np.inf
        passes = self._has_room(crowd, target[rows])
        passes[passes] = self._openings.admit(target[rows[passes]], crowd.time + dt * shares[passes])
        held, (_, normals) = rows[~passes], _axes(building.openings[target[rows[~passes]]])
        approach = np.maximum(-(steps[held] * normals).sum(axis=1), 1e-9)
        steps[held] *= np.maximum(shares[~passes] - _HAIR / approach, 0)[:, None]
        if passes.any():
            self._pass(crowd, rows[passes], shares[passes], dt)
            is_exit = building.targets.back[target[rows]] < 0
            leaves_at[rows[passes & is_exit]] = shares[passes & is_exit]
            self._crossing = rows[passes & ~is_exit], shares[passes & ~is_exit]
            self._land(crowd, steps)

    def _queuing(self, crowd: Crowd) -> Bools:
        if self._visits is None:
            return held_up(crowd)
        arrived, waiting = self._visits.waiting(crowd)
        return np.where(arrived, waiting, held_up(crowd))

    def _pass(self, crowd: Crowd, rows: Ints, shares: Floats, dt: float) -> None:
        targets, target, times = self.world.targets, crowd.target[rows], crowd.time + dt * shares
        counted, passages = targets.counted[target], targets.passage[target]
        self.log.note(crowd, rows[counted], passages[counted], times[counted])
        np.maximum.at(self.log.emptied, self.surfaces(crowd, rows), times)
        crowd["stage"][rows] += counted & (passages == self._stops[crowd.journey[rows], crowd["stage"][rows]])
        crowd["waited"][rows] = 0.0

    def _land(self, crowd: Crowd, steps: Floats) -> None:
        """Let the rest of a step go on in the next room, along its walls."""
        (rows, shares), building = self._crossing, self.world
        back = building.targets.back[crowd.target[rows]]
        start = (
            crowd.position[rows] + building.target_shifts[back] - building.target_shifts[crowd.target[rows]]
        )
        first, (along, normal) = building.openings[back, :2], _axes(building.openings[back])
        width = ((building.openings[back, 2:] - first) * along).sum(axis=1)
        aside = np.clip(
            ((start + shares[:, None] * steps[rows] - first) * along).sum(axis=1), _JAMB, width - _JAMB
        )
        landing, rest = first + aside[:, None] * along + _HAIR * normal, (1 - shares[:, None]) * steps[rows]
        slide(building.barriers, landing, rest, np.full(len(rows), NO_OPENING), _HAIR)
        steps[rows] = landing + rest - start

    def as_drawn(self, crowd: Crowd, rows: Ints, positions: Floats, share: float) -> dict[str, Array]:
        if self._slopes is None:
            return {}
        building, (crossing, shares) = self.world, self._crossing
        rooms = crowd["room"].copy()
        positions -= building.shifts[building.surface_of[rooms[rows]]]
        across = crossing[shares < share]
        rooms[across] = building.targets.room[building.targets.back[crowd.target[across]]]
        floors = building.surface_of[rooms[rows]]
        return {"z": self._slopes.heights(floors, building.to_plane(positions, floors)), "floor": floors}

    def finish_step(self, crowd: Crowd) -> None:
        rows, building = self._crossing[0], self.world
        if len(rows):
            back = building.targets.back[crowd.target[rows]]
            crowd.position[rows] += building.target_shifts[back] - building.target_shifts[crowd.target[rows]]
            self._choice.start_over(crowd, rows)
            crowd["room"][rows], crowd["shunned"][rows, 0] = building.targets.room[back], back
            crowd.target[rows], self._crossing = NO_TARGET, (rows[:0], np.empty(0))

    def surfaces(self, crowd: Crowd, rows: Ints) -> Ints:
        return self.world.surface_of[crowd["room"][rows]]

    def _escalator_landings(self) -> dict[int, tuple[int, shapely.Polygon]]:
        """By the target that boards an escalator: the room at its far end, and the floor just there."""
        building, targets, landings = self.world, self.world.targets, {}
        for index, passage in enumerate(building.passages):
            if passage.kind == "escalator":
                own = targets.allowed & (targets.passage == index)
                on, arrival = (
                    np.argmax(own & targets.counted),
                    targets.back[np.argmax(own & ~targets.counted)],
                )
                landings[int(on)] = (
                    targets.room[arrival],
                    in_front_of(building.openings[arrival], 0, _LANDING),
                )
        return landings

    def _has_room(self, crowd: Crowd, targets: Ints) -> Bools:
        has_room = np.ones(len(targets), bool)
        for target in self._landings.keys() & targets.tolist():
            room, landing = self._landings[target]
            there = shapely.contains_xy(landing, *crowd.position[crowd["room"] == room].T).sum()
            has_room[targets == target] = there <= _FULL * landing.area
        return has_room


@kernel
def _stop_at_doors(
    barriers: WallIndex,
    position: Floats,
    target: Ints,
    steps: Floats,
    leaves_at: Floats,
    first: int,
    stop: int,
) -> None:
    near = edge_buffer(barriers)
    for i in range(first, stop):
        x, y, wanted_x, wanted_y = position[i, 0], position[i, 1], steps[i, 0], steps[i, 1]
        dx, dy, leaves_at[i] = slide_one(barriers, x, y, wanted_x, wanted_y, target[i], _HAIR, near)
        # Models see no wall in an opening that is not theirs, and could press into its corner for good.
        if 4 * (dx * dx + dy * dy) < wanted_x * wanted_x + wanted_y * wanted_y and leaves_at[i] > 1:
            dx, dy, _ = slide_one(
                barriers, x, y, 2 * dx - wanted_x, 2 * dy - wanted_y, NO_OPENING, _HAIR, near
            )
        steps[i, 0], steps[i, 1] = dx, dy


def _axes(openings: Floats) -> tuple[Floats, Floats]:
    """The unit vectors along each opening, and into its room."""
    along = openings[:, 2:] - openings[:, :2]
    along /= np.hypot(along[:, :1], along[:, 1:])
    return along, along[:, ::-1] * (-1, 1)

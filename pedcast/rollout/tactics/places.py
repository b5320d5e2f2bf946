"""What people do at a waypoint, in a waiting area and at a counter."""

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.rollout.crowd import Crowd
from pedcast.routing.building import Building, Place
from pedcast.support.arrays import Bools, Floats, Ints

_THERE = 0.2  # m from a spot, to stand
_SLOWING = 0.7  # s: near a spot, people walk at the speed that gets them there in this time
_TRIED = 12  # spots of a waiting area, of which each newcomer takes the loneliest
_AMBLING = 0.4  # m/s; whoever gets to their spot more slowly than this stays where they are
_JOINING = 1.5  # m from a counter or its line, to take a place in it
_NEXT = 1.5  # m from the head of the line, to be called
_AT_DESK = 0.6  # m
_PATIENCE = 10.0  # s after which someone who is kept from the head of the line, or a desk, counts as there
_NO_DESK = -1


class Visits:
    """All the places of a building. It keeps the columns `spot`, `since`, `until`, `settled` and `desk`."""

    def __init__(self, crowd: Crowd, building: Building, rng: Generator) -> None:
        self._blank = {"spot": np.nan, "since": np.nan, "until": np.nan, "settled": np.nan, "desk": _NO_DESK}
        crowd.declare("spot", shape=(2,), fill=np.nan)  # where the person walks to or stands
        for name in ("since", "until", "settled"):  # times: of arriving, of going on, and of giving up a spot
            crowd.declare(name, fill=np.nan)
        crowd.declare("desk", dtype=np.int64, fill=_NO_DESK)
        kinds = {"waypoint": _Waypoint, "wait": _WaitingArea, "counter": _Counter}
        self._places = {}
        for target in building.regions:
            place = building.passages[building.targets.passage[target]]
            assert isinstance(place, Place)
            self._places[target] = kinds[place.kind](building, target, place, rng)

    def go_on(self, crowd: Crowd) -> Ints:
        """Let people arrive, wait and move up. Returns the rows of those who are done."""
        done = [np.empty(0, np.int64)]
        for target, place in self._places.items():
            if len(rows := np.flatnonzero(crowd.target == target)):
                done.append(rows[place.step(crowd, rows)])
        rows = np.concatenate(done)
        for name, value in self._blank.items():
            crowd[name][rows] = value
        return rows

    def steer(self, crowd: Crowd) -> None:
        """Lead those who have a spot straight to it."""
        rows = np.flatnonzero(np.isfinite(crowd["spot"][:, 0]))
        offsets = crowd["spot"][rows] - crowd.position[rows]
        metres = np.hypot(*offsets.T)
        walks = metres > _THERE
        crowd.heading[rows[walks]] = offsets[walks] / metres[walks, None]
        crowd.desired_speed[rows] = np.minimum(crowd.pace[rows], metres / _SLOWING) * walks

    def waiting(self, crowd: Crowd) -> tuple[Bools, Bools]:
        """Who has arrived at a place, and who of those is not being served."""
        arrived = np.isfinite(crowd["since"])
        return arrived, arrived & (crowd["desk"] == _NO_DESK)


class _Waypoint:
    def __init__(self, building: Building, target: int, place: Place, rng: Generator) -> None:
        self._place, self._rng, self._shift = place, rng, building.target_shifts[target]
        self._room = building.areas[building.targets.room[target]]
        self._region = building.surfaces[place.surface].place(building.regions[target])
        shapely.prepare([self._room, self._region])

    def step(self, crowd: Crowd, rows: Ints) -> Bools:
        """Which of those who head for this place are done."""
        return shapely.contains_xy(self._region, *crowd.position[rows].T)

    def _in_sight(self, points: Floats, spots: Floats) -> Bools:
        return shapely.covers(
            self._room, shapely.linestrings(np.stack(np.broadcast_arrays(points, spots), axis=1))
        )


class _WaitingArea(_Waypoint):
    """People spread out over the area, and stand until their time has come."""

    def __init__(self, building: Building, target: int, place: Place, rng: Generator) -> None:
        super().__init__(building, target, place, rng)
        core = self._region.buffer(-_THERE)
        triangles = shapely.get_parts(
            shapely.constrained_delaunay_triangles(core if core.area else self._region)
        )
        self._corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
        self._shares = shapely.area(triangles) / shapely.area(triangles).sum()

    def step(self, crowd: Crowd, rows: Ints) -> Bools:
        now, spots, until = crowd.time, crowd["spot"], crowd["until"]
        coming = rows[np.isnan(until[rows]) & (now >= crowd.moves_from[rows])]
        for row in coming[super().step(crowd, coming)].tolist():
            stay = 0.0 if self._place.service is None else self._place.service.draw(self._rng, 1)[0]
            until[row] = next((time for time in self._place.until if time >= now + stay), now + stay)
            spots[row] = self._loneliest(crowd.position[row], spots[rows])
            crowd["since"][row] = now
            crowd["settled"][row] = now + 2 + np.hypot(*(spots[row] - crowd.position[row])) / _AMBLING
        tired = rows[now >= crowd["settled"][rows]]
        spots[tired], crowd["settled"][tired] = crowd.position[tired], np.nan
        crowd.moves_from[tired] = until[tired]  # so that a run does not end as stalled during a long wait
        return now + 1e-6 >= until[rows]

    def _loneliest(self, position: Floats, taken: Floats) -> Floats:
        corners = self._corners[self._rng.choice(len(self._shares), _TRIED, p=self._shares)]
        spots = np.einsum("nc,ncd->nd", self._rng.dirichlet(np.ones(3), _TRIED), corners)
        spots = np.vstack([spots[self._in_sight(position, spots)], position])
        taken = taken[np.isfinite(taken[:, 0])]
        room = np.linalg.norm(spots[:, None] - taken, axis=2).min(axis=1, initial=np.inf)
        room[-1] = 0  # the place where they came in is in everyone's way
        return spots[np.minimum(room, 1.5).argmax()]


class _Counter(_Waypoint):
    """One line for all desks, served in the order of arrival. Service includes stepping up to the desk."""

    def __init__(self, building: Building, target: int, place: Place, rng: Generator) -> None:
        super().__init__(building, target, place, rng)
        assert place.desks is not None and place.line is not None
        self._desks, self._line = place.desks + self._shift, place.line + self._shift
        self._last_call = -np.inf
        self._next_look = -np.inf

    def step(self, crowd: Crowd, rows: Ints) -> Bools:
        now, since, desk, until = crowd.time, crowd["since"], crowd["desk"], crowd["until"]
        line = rows[np.isfinite(since[rows]) & (desk[rows] == _NO_DESK)]
        line = line[np.lexsort((crowd.id[line], since[line]))]
        served = rows[desk[rows] != _NO_DESK]
        free = np.setdiff1d(np.arange(len(self._desks)), desk[served])
        if not (len(free) and len(line)):
            self._last_call = now
        elif (
            np.hypot(*(crowd.position[line[0]] - self._line[0])) < _NEXT or now > self._last_call + _PATIENCE
        ):
            row, line, self._last_call = line[0], line[1:], now
            desk[row], until[row] = free[0], now + self._place.service.draw(self._rng, 1)[0]
            crowd["spot"][row], self._next_look = self._desks[free[0]], now
        if now >= self._next_look:
            self._next_look = now + 0.25
            self._move_up(crowd, np.concatenate([line, self._join(crowd, rows, line)]))
        at_desk = np.hypot(*(crowd.position[rows] - crowd["spot"][rows]).T) < _AT_DESK
        standing = rows[at_desk & (desk[rows] != _NO_DESK)]
        crowd.moves_from[standing] = until[standing]
        return now + 1e-6 >= until[rows] + _PATIENCE * ~at_desk

    def _join(self, crowd: Crowd, rows: Ints, line: Ints) -> Ints:
        """Those who come near the desks or the line take their turn, the nearest to the desks first."""
        coming = rows[np.isnan(crowd["since"][rows]) & (crowd.time >= crowd.moves_from[rows])]
        marks = np.vstack([self._desks, self._line[: len(line) + 1], crowd.position[line[len(self._line) :]]])
        gaps = np.linalg.norm(crowd.position[coming, None] - marks, axis=2)
        near = gaps.min(axis=1) < _JOINING
        coming, nearest = coming[near], marks[gaps[near].argmin(axis=1)]
        coming = coming[self._in_sight(crowd.position[coming], nearest)]
        coming = coming[np.argsort(crowd.distance[coming], kind="stable")]
        crowd["since"][coming] = crowd.time + 1e-5 * np.arange(len(coming))
        return coming

    def _move_up(self, crowd: Crowd, line: Ints) -> None:
        """Give everyone their place, or the nearest to it that they can see. Those beyond its end stand."""
        crowd["spot"][line] = crowd.position[line]
        line = line[: len(self._line)]
        crowd["spot"][line] = self._line[: len(line)]
        for rank in np.flatnonzero(~self._in_sight(crowd.position[line], self._line[: len(line)])).tolist():
            seen = np.flatnonzero(self._in_sight(crowd.position[line[rank]], self._line))
            crowd["spot"][line[rank]] = (
                self._line[seen[np.abs(seen - rank).argmin()]] if len(seen) else np.nan
            )

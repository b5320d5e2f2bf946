"""Waypoints, waiting areas and counters, laid on their floor."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.plan import ON_OUTLINE, Plan
from pedcast.routing.building import Place
from pedcast.scene.building_keys import PlaceKeys
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

_RADIUS = 1.0  # m from a waypoint, to have reached it
_SMALLEST = 0.1  # m² of floor in a place
_WALL_GAP = 0.3  # m from someone at a counter or in its line
_IN_LINE, _AT_DESKS = 0.6, 0.8  # m between neighbours
_DISCRETION = 1.0  # m from the desks to the head of the line
_GANGWAY = 1.5  # m that a line keeps from openings, and from its own earlier stretches when it turns back
_LONGEST_LINE = 150  # people; any more stand round its end
_TURNS = np.radians([0, 45, -45, 90, -90])


def place_on(floor: int, rooms: list[Plan], name: str, keys: PlaceKeys) -> Place:
    """The place, in the one of a floor's `rooms` that holds most of it."""
    shape = keys.area if keys.at is None else shapely.Point(keys.at).buffer(keys.radius or _RADIUS)
    room = max(rooms, key=lambda plan: plan.area.intersection(shape).area)
    if keys.kind == "counter":
        room = min(rooms, key=lambda plan: plan.area.distance(shapely.Point(keys.at)))
    is_outside = keys.at is not None and room.area.distance(shapely.Point(keys.at)) > ON_OUTLINE
    if room.area.intersection(shape).area < _SMALLEST or (is_outside and keys.kind == "counter"):
        raise InputError("It lies outside the floor, in an obstacle, or walled off. Move it onto the floor.")
    if keys.kind != "counter":
        return Place(
            name, keys.kind, floor, shape, service=keys.duration, until=tuple(sorted(keys.until or ()))
        )
    desks, line = _counter(room, np.array(keys.at), keys.servers or 1, keys.queue)
    shape = shapely.MultiPoint(desks).buffer(_AT_DESKS / 2)
    return Place(name, keys.kind, floor, shape, service=keys.service, desks=desks, line=line)


def _counter(room: Plan, at: Floats, servers: int, queue: list | None) -> tuple[Floats, Floats]:
    """Where people are served, side by side, and where they stand in line."""
    standing = room.area.buffer(-_WALL_GAP)
    if standing.is_empty or standing.distance(shapely.Point(at)) > 3 * _WALL_GAP:
        raise InputError("It is in a gap too narrow to stand in. Move it to the open floor.")
    middle = _onto(standing, at[None])[0]
    free = standing.difference(shapely.multilinestrings(room.exits.reshape(-1, 2, 2)).buffer(_GANGWAY))
    if queue is not None and not room.area.covers(path := shapely.LineString([middle, *queue])):
        raise InputError(
            "queue: It leaves the counter's room or crosses a wall. List its corners from the head."
        )
    if queue is not None and math.dist(queue[0], middle) > 1e-3:
        away = np.array(queue[0]) - middle
    else:
        away = middle - at if math.dist(middle, at) > 1e-3 else _longest_view(room, free, middle)
    away = away / np.linalg.norm(away)
    aside = (np.arange(servers) - (servers - 1) / 2)[:, None] * _AT_DESKS * np.array([-away[1], away[0]])
    desks = _onto(standing, middle + aside)
    if queue is None:
        return desks, _winding_line(
            room, free, desks, _onto(standing, (middle + _DISCRETION * away)[None])[0], away
        )
    start = max(math.dist(queue[0], middle) if len(queue) > 1 else 0, min(_DISCRETION, path.length))
    steps = np.arange(start, path.length + 1e-6, _IN_LINE)
    return desks, shapely.get_coordinates(shapely.line_interpolate_point(path, steps))


def _onto(area: BaseGeometry, points: Floats) -> Floats:
    return shapely.get_coordinates(shapely.shortest_line(area, shapely.points(points)))[::2]


def _longest_view(room: Plan, free: BaseGeometry, point: Floats) -> Floats:
    """Of the four directions along and across the nearest wall, the one with most room for a line."""
    walls = shapely.linestrings(room.edges.reshape(-1, 2, 2))
    x0, y0, x1, y1 = room.edges[np.argmin(shapely.distance(walls, shapely.Point(point)))]
    angles = math.atan2(y1 - y0, x1 - x0) + np.pi / 2 * np.array([1, 0, 2, 3])
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    spots = point + (_DISCRETION + _IN_LINE * np.arange(30))[:, None, None] * directions
    fits = shapely.contains_xy(free, spots[..., 0], spots[..., 1])
    return directions[np.cumprod(fits, axis=0).sum(axis=0).argmax()]


def _winding_line(room: Plan, free: BaseGeometry, desks: Floats, head: Floats, away: Floats) -> Floats:
    """Straight on from `head` where there is room, and otherwise round a bend."""
    shapely.prepare(free)
    spots, angle = [head], math.atan2(away[1], away[0])
    while len(spots) < _LONGEST_LINE:
        earlier = np.array([*desks, *spots[:-4]]) if len(spots) > 4 else np.empty((0, 2))
        for turn in _TURNS:
            spot = spots[-1] + _IN_LINE * np.array([math.cos(angle + turn), math.sin(angle + turn)])
            is_apart = np.hypot(*(earlier - spot).T).min(initial=np.inf) >= _GANGWAY
            if (
                is_apart
                and shapely.contains_xy(free, *spot)
                and room.area.covers(shapely.LineString([spots[-1], spot]))
            ):
                spots.append(spot)
                angle += turn
                break
        else:
            break
    return np.array(spots)

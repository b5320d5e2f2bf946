"""One walker's rules: how they pick a place, stay and give up, and how they find a valid step."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.geometry.plan import Plan
from pedcast.geometry.sliding import MARGIN, first_met
from pedcast.geometry.walls import AX, AY, BX, BY, EXIT, nearest_point
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel

KINDS = ("reactive", "proactive", "motivated")
REACTIVE, PROACTIVE, MOTIVATED = range(3)
PASSER_BY = -1  # the kind of someone whom a source let in
NO_GOAL, WAY_OUT = -1, -2  # goals other than a place


class Gaits(NamedTuple):
    """One entry per kind."""

    pace: Floats  # steps per tick
    step: Floats  # m
    comfort: Floats  # m
    sight: Floats  # m
    half_angle: Floats  # rad


class Rules(NamedTuple):
    axis: float  # rad: along the street
    reach: float
    stay: float
    patience: float
    patience_per_metre: float
    herding: float
    herd_limit: int
    tries: int
    spread: float  # rad per try
    curiosity: float


class Places(NamedTuple):
    """Shops and objects: each a disc round its centre, or a polygon with `edges[first[k]:first[k + 1]]`."""

    centre: Floats
    radius: Floats
    edges: Floats
    first: Ints
    attraction: Floats  # A
    opens: Floats  # s
    closes: Floats


class Walkers(NamedTuple):
    """The crowd's columns."""

    position: Floats
    target: Ints
    shortest: Floats
    kind: Ints
    facing: Floats  # rad
    goal: Ints
    until: Floats  # s: when the stay ends, or the goal is abandoned
    visiting: Ints  # the place's number from 1; 0 while walking
    done: Bools  # (walkers, places): visited or abandoned
    steps_due: Floats
    seen: Bools  # (walkers, places): in sight at some time since setting out for a goal
    weighed: Floats  # the sum of those places' weights


def street_axis(plan: Plan) -> float:
    """The direction of the long side of the smallest rectangle round the plan, in radians from 0 to π."""
    sides = np.diff(shapely.get_coordinates(shapely.oriented_envelope(plan.area)), axis=0)
    x, y = sides[np.argmax(np.hypot(*sides.T))]
    return float(np.arctan2(y, x) % np.pi)


@kernel
def decide(
    walkers: Walkers,
    i: int,
    gaits: Gaits,
    places: Places,
    rules: Rules,
    stopped: Ints,
    time: float,
    rng: Generator,
) -> None:
    """Update walker i's goal and stay, and `stopped`, the head count at each place."""
    kind, goal = walkers.kind[i], walkers.goal[i]
    if kind == REACTIVE or goal == WAY_OUT:
        return
    x, y = walkers.position[i, 0], walkers.position[i, 1]
    if goal >= 0 and (time >= walkers.until[i] or time >= places.closes[goal]):
        if walkers.visiting[i]:
            walkers.visiting[i] = 0
            stopped[goal] -= 1
            walkers.facing[i] = rules.axis + math.pi * (rng.random() < 0.5)
        walkers.done[i, goal] = True
        goal = WAY_OUT if kind == MOTIVATED else NO_GOAL
    if goal == NO_GOAL:
        walkers.seen[i], walkers.weighed[i] = False, 0.0
    if goal == NO_GOAL or (kind == PROACTIVE and not walkers.visiting[i] and rules.curiosity > 0):
        weights = places.attraction**2 * ((places.opens <= time) & (time < places.closes))
        if kind != MOTIVATED:
            weigh_by_sight(
                weights, places.centre, x, y, walkers.facing[i], gaits.sight[kind], gaits.half_angle[kind]
            )
            for place in range(len(weights)):
                herd = 1 + rules.herding * min(stopped[place], rules.herd_limit)
                weights[place] *= 0.0 if walkers.done[i, place] or walkers.seen[i, place] else herd
                walkers.seen[i, place] |= weights[place] > 0
        # What has newly come into sight competes with all that was seen before, so each has its fair chance.
        new = weights.sum() * (1.0 if goal == NO_GOAL else rules.curiosity)
        walkers.weighed[i] += new
        if new > 0 and (goal == NO_GOAL or rng.random() * walkers.weighed[i] < new):
            goal = _draw(weights, rng)
            way = math.hypot(places.centre[goal, 0] - x, places.centre[goal, 1] - y)
            walkers.until[i] = time + rules.patience + rules.patience_per_metre * way
    if goal >= 0 and not walkers.visiting[i] and distance_to(places, goal, x, y) <= rules.reach:
        walkers.visiting[i], walkers.until[i] = goal + 1, time + rules.stay * places.attraction[goal]
        stopped[goal] += 1
    walkers.goal[i] = goal


@kernel
def weigh_by_sight(
    weights: Floats, centres: Floats, x: float, y: float, facing: float, sight: float, half_angle: float
) -> None:
    """Zero the weights of places outside the fan of sight. Nothing hides a place."""
    ahead_x, ahead_y, cosine = math.cos(facing), math.sin(facing), math.cos(half_angle)
    for place in range(len(weights)):
        dx, dy = centres[place, 0] - x, centres[place, 1] - y
        distance = math.sqrt(dx * dx + dy * dy)
        if distance > sight or dx * ahead_x + dy * ahead_y < cosine * distance:
            weights[place] = 0.0


@kernel
def _draw(weights: Floats, rng: Generator) -> int:
    running = np.cumsum(weights)
    left = rng.random() * running[-1]
    place = 0
    while running[place] <= left:
        place += 1
    return place


@kernel
def distance_to(places: Places, place: int, x: float, y: float) -> float:
    """From a shop's point or an object's edge; zero inside."""
    if places.first[place] == places.first[place + 1]:
        return max(
            math.hypot(places.centre[place, 0] - x, places.centre[place, 1] - y) - places.radius[place], 0.0
        )
    least, inside = math.inf, False
    for edge in range(places.first[place], places.first[place + 1]):
        ax, ay = places.edges[edge, 0] - x, places.edges[edge, 1] - y
        bx, by = places.edges[edge, 2] - x, places.edges[edge, 3] - y
        near_x, near_y = nearest_point(ax, ay, bx, by)
        least = min(least, math.hypot(near_x, near_y))
        inside ^= (ay > 0) != (by > 0) and ax - ay * (bx - ax) / (by - ay) > 0
    return 0.0 if inside else least


class Surroundings(NamedTuple):
    """What is near one walker, relative to them."""

    edges: Floats  # rows of `edges_near`
    others: Floats  # (n, 2)
    open_exit: int  # the nearest one
    step: float
    comfort: float


@kernel
def is_valid(around: Surroundings, angle: float) -> bool:
    """Whether a step stays clear of walls, and comes no nearer to anyone within the comfort radius."""
    dx, dy = around.step * math.cos(angle), around.step * math.sin(angle)
    for other in range(len(around.others)):
        x, y = around.others[other, 0], around.others[other, 1]
        after = (x - dx) ** 2 + (y - dy) ** 2
        if after < around.comfort**2 and after < x * x + y * y:
            return False
    edges = around.edges
    met, _ = first_met(edges, len(edges), dx, dy)
    if met >= 0:
        return edges[met, EXIT] == around.open_exit
    for edge in range(len(edges)):
        ax, ay, bx, by = edges[edge, AX], edges[edge, AY], edges[edge, BX], edges[edge, BY]
        # Corners count along the whole step, since the edge behind one is out of sight.
        if edges[edge, EXIT] != around.open_exit and (
            _grazes(ax - dx, ay - dy, bx - dx, by - dy)
            or _grazes(-ax, -ay, dx - ax, dy - ay)
            or _grazes(-bx, -by, dx - bx, dy - by)
        ):
            return False
    return True


@kernel
def _grazes(ax: float, ay: float, bx: float, by: float) -> bool:
    """Whether a segment comes so near to the origin that the loop would push someone away."""
    x, y = nearest_point(ax, ay, bx, by)
    return x * x + y * y < MARGIN**2


@kernel
def wander(around: Surroundings, facing: float, half_angle: float, tries: int, rng: Generator) -> float:
    """An angle within the fan of sight if both its edges are free, else any; NaN for a rest."""
    free = is_valid(around, facing - half_angle) and is_valid(around, facing + half_angle)
    for _ in range(tries):
        angle = facing + (2 * rng.random() - 1) * (half_angle if free else math.pi)
        if is_valid(around, angle):
            return angle
    return math.nan


@kernel
def seek(around: Surroundings, bearing: float, spread: float, tries: int, rng: Generator) -> float:
    """Try k lies within ±k·spread of the bearing; NaN for a rest."""
    for attempt in range(tries):
        angle = bearing + (2 * rng.random() - 1) * attempt * spread
        if is_valid(around, angle):
            return angle
    return math.nan

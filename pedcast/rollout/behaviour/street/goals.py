"""How one walker picks a place, arrives, stays and gives up."""

import math

import numpy as np
from numpy.random import Generator

from pedcast.geometry.walls import nearest_point
from pedcast.rollout.behaviour.street.walkers import (
    MOTIVATED,
    NO_GOAL,
    REACTIVE,
    WAY_OUT,
    Gaits,
    Places,
    Rules,
    Walkers,
)
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import kernel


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
        weights = places.attraction**2 * ((places.opens <= time) & (time < places.closes))
        if kind != MOTIVATED:
            weigh_by_sight(
                weights, places.centre, x, y, walkers.facing[i], gaits.sight[kind], gaits.half_angle[kind]
            )
            for place in range(len(weights)):
                herd = 1 + rules.herding * min(stopped[place], rules.herd_limit)
                weights[place] *= 0.0 if walkers.done[i, place] else herd
        goal = _draw(weights, rng)
        if goal >= 0:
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
    if not len(running) or running[-1] <= 0:
        return NO_GOAL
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

"""How fast people go on stairs, ramps and escalators, and how high they are."""

from typing import NamedTuple

import numpy as np

from pedcast.geometry.links import height_at
from pedcast.geometry.plan import middle_of
from pedcast.rollout.crowd import Crowd
from pedcast.routing import handbook
from pedcast.routing.building import Building, Link
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import kernel

_APPROACH = 0.5  # m before a stair, from where people take up its speed


class Flights(NamedTuple):
    """Surface k has the rows `first[k]:first[k + 1]`, in the drawing's coordinates."""

    first: Ints
    rows: Floats
    shifts: Floats


class Slopes:
    def __init__(self, building: Building) -> None:
        self._building, surfaces = building, building.surfaces
        links = {index: link for index, link in enumerate(surfaces) if isinstance(link, Link)}
        flights = [links[k].shape.flights if k in links else np.empty((0, 10)) for k in range(len(surfaces))]
        self._flights = Flights(np.cumsum([0, *map(len, flights)]), np.concatenate(flights), building.shifts)
        self._kinds = np.array([surface.kind for surface in surfaces])
        self._is_stair, self._is_ramp = self._kinds == "stair", self._kinds == "ramp"
        self._areas = np.array([surface.plan.area.area for surface in surfaces])
        self._elevations = np.array([surface.elevation for surface in surfaces], float)
        self._slopes, self._belts = np.zeros(len(surfaces)), np.zeros((len(surfaces), 2))
        self._outlined = {}
        for index, link in links.items():
            self._slopes[index] = link.slope
            if link.belt:
                along = middle_of(link.shape.flights[0, 4:8]) - middle_of(link.shape.flights[0, :4])
                self._belts[index] = link.belt * along / np.linalg.norm(along)
            if not len(link.shape.flights):
                self._outlined[index] = (
                    World(next(r.plan for r in building.rooms if r.surface == index)),
                    link,
                )
        # The link that each target leads onto or off.
        self._link_of = np.array([passage.surface for passage in building.passages])[building.targets.passage]

    def set_speeds(self, crowd: Crowd, surfaces: Ints) -> None:
        """Lower the desired speed on slopes, and put those on escalators on the belt."""
        target, targets = crowd.target, self._building.targets
        link = self._link_of[target]
        if self._belts.any():
            crowd.replayed = riding = np.asarray(self._belts[surfaces].any(axis=1))
            crowd.replay_velocity[riding] = self._belts[surfaces[riding]]
            crowd.desired_speed[riding] = np.hypot(*crowd.replay_velocity[riding].T)
        is_on = link == surfaces
        rows = np.flatnonzero((targets.climb[target] != 0) & (is_on | (crowd.distance < _APPROACH)))
        if not len(rows):
            return
        link, is_on, up, pace = link[rows], is_on[rows], targets.climb[target[rows]] > 0, crowd.pace[rows]
        steepness = _heights(self._flights, np.where(is_on, link, 0), crowd.position[rows])[1]
        steepness = np.where(np.isnan(steepness), self._slopes[link], steepness)
        given = np.where(up, crowd.pace_up[rows], crowd.pace_down[rows])
        derived = pace * np.where(up, handbook.STAIR_PACE_UP, handbook.STAIR_PACE_DOWN)
        density = (np.bincount(link, is_on, len(self._areas)) - 1) / self._areas
        on_stairs = np.minimum(
            np.where(np.isnan(given), derived, given), handbook.fastest_on_stairs(density[link], up)
        )
        on_ramps = pace * (1 - handbook.RAMP_SLOWING * steepness * up)
        desired = crowd.desired_speed[rows]
        sloped = (steepness > 0) & (desired > 0)
        desired = np.where(sloped & self._is_stair[link], on_stairs, desired)
        crowd.desired_speed[rows] = np.where(sloped & self._is_ramp[link], on_ramps, desired)

    def heights(self, surfaces: Ints, positions: Floats) -> Floats:
        """The elevation of points of the plane."""
        heights = _heights(self._flights, surfaces, positions)[0]
        heights = np.where(np.isnan(heights), self._elevations[surfaces], heights)
        for index, (world, link) in self._outlined.items():
            rows = np.flatnonzero(surfaces == index)
            behind, ahead = (world.route(end).at(positions[rows] - link.shift).distance for end in (0, 1))
            heights[rows] += link.rise * behind / (behind + ahead)
        return heights


@kernel
def _heights(flights: Flights, surfaces: Ints, positions: Floats) -> Floats:
    """(2, n): elevation and steepness; NaN on a surface without flights."""
    found = np.full((2, len(surfaces)), np.nan)
    for i, k in enumerate(surfaces):
        if flights.first[k] < flights.first[k + 1]:
            own = flights.rows[flights.first[k] : flights.first[k + 1]]
            found[0, i], found[1, i] = height_at(own, positions[i, 0] - flights.shifts[k, 0], positions[i, 1])
    return found

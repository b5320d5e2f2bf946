"""Distracted walkers in a scene: they are slower, and each stair is watched for the published warning."""

import math
from typing import Any

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.geometry.areas import polygons
from pedcast.rollout.behaviour.distraction.model import Parameters
from pedcast.rollout.behaviour.distraction.warning import MOST_DENSITY, critical_share
from pedcast.rollout.behaviour.tallies import TimeSpent
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.protocols import Model
from pedcast.routing.building import Building
from pedcast.routing.world import World
from pedcast.support.arrays import Floats
from pedcast.support.sections import Section

_APPROACH = 3.0  # widths of the stair: the paper's passage is 18 m long and 6 m wide
_FEWEST = 10  # people in an approach, below which there can be no queue by the paper's definition
_COLUMNS = {
    "name": "Stair",
    "warned_from": "First warning (s)",
    "warned_for": "Under warning (s)",
    "density": "Density (1/m²)",
    "share": "Distracted share",
    "critical_share": "Critical share",
}


class Distraction:
    """Multiplies the desired speed of everyone marked `distracted` by their own γ."""

    def __init__(self, locomotion: Model) -> None:
        self.locomotion, self.dt = locomotion, locomotion.dt

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self.locomotion.start(crowd, world, rng)
        crowd.declare("speed_ratio", fill=1.0)
        crowd.recorded.append("distracted")
        self._rng, self._where, self._count, self._next_look = rng.spawn(1)[0], TimeSpent(), 0, -math.inf
        self._approaches = _approaches(world) if isinstance(world, Building) else []

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        if len(new := np.flatnonzero(crowd.distracted & (crowd.age == 0))):
            crowd["speed_ratio"][new] = Parameters().draw(self._rng, len(new))[0]
            self._count += len(new)
        crowd.desired_speed *= crowd["speed_ratio"]
        if crowd.time >= self._next_look - 1e-6:
            self._next_look = math.floor(crowd.time + 1e-6) + 1
            self._where.add(crowd.position[crowd.distracted], 1.0)
            for approach in self._approaches:
                approach.look(crowd)
        return self.locomotion.velocities(crowd, world)

    def section(self, outcome: Any) -> Section:
        rows = {approach.name: approach.row for approach in self._approaches if approach.row}
        notes = [f"{self._count:,} of {len(outcome.ids):,} people are distracted, and walk more slowly."]
        if warned := [name for name, row in rows.items() if row["warned_for"]]:
            notes.append(
                f"WARN: a queue is to be expected at {'; '.join(warned)}. Use announcements and stewards "
                "first, and entry limits second."
            )
        if rows:
            notes.append(
                "Density and shares are those of the second that was nearest to a warning, or furthest "
                "beyond it. The threshold was fitted for one passage, 6 m wide, by Ma, Wang and Li (2022)."
            )
        where = self._where.map("Time of distracted walkers")
        return Section("distraction", "Distracted walkers", _COLUMNS, rows, notes, where)


class Approach:
    """The floor before one end of a stair, and the people on it who are bound for the stair."""

    def __init__(self, name: str, target: int, length: float, area: float) -> None:
        self.name, self._target, self._length, self._area = name, target, length, area
        self.row: dict[str, Any] = {}  # empty until somebody comes
        self._worst = (False, -math.inf, 0)

    def look(self, crowd: Crowd) -> None:
        """Call it once a second."""
        distracted = crowd.distracted[(crowd.target == self._target) & (crowd.distance <= self._length)]
        if not len(distracted):
            return
        density, share = len(distracted) / self._area, float(distracted.mean())
        critical, is_enough = critical_share(min(density, MOST_DENSITY)), len(distracted) >= _FEWEST
        self.row = self.row or {"warned_from": None, "warned_for": 0}
        if is_enough and share >= critical:
            if not self.row["warned_for"]:
                self.row["warned_from"] = float(crowd.time)
            self.row["warned_for"] += 1
        if (rank := (is_enough, share / critical if is_enough else 0.0, len(distracted))) > self._worst:
            self._worst = rank
            self.row |= {"density": density, "share": share, "critical_share": critical}


def _approaches(building: Building) -> list[Approach]:
    found, targets = [], building.targets
    for target in np.flatnonzero((targets.climb != 0) & targets.counted):
        passage, room = building.passages[targets.passage[target]], building.rooms[targets.room[target]]
        if passage.kind == "stair":
            end = shapely.LineString(building.openings[target].reshape(2, 2))
            length, floor = _APPROACH * end.length, building.surfaces[room.surface].place(room.plan.area)
            near = min(polygons(floor.intersection(end.buffer(length))), key=end.centroid.distance)
            name = f"{passage.name}, going {'up' if targets.climb[target] > 0 else 'down'}"
            found.append(Approach(name, int(target), length, near.area))
    return found

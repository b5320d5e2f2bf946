"""A sink that takes every measurement of a run as the frames go by, and keeps no frames."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from pedcast.analysis.crossings import LONGEST_STEP, SegmentIndex, narrow_openings
from pedcast.analysis.density import DensityMeter
from pedcast.features.neighbours import find_neighbours, grid_people
from pedcast.geometry.plan import Segment
from pedcast.rollout.loop import Outcome
from pedcast.routing.world import World
from pedcast.support.arrays import Array, Bools, Floats, Ints
from pedcast.support.jit import kernel
from pedcast.support.vectors import prefetch

# How training measures a model's `highest_density`.
_RADIUS = 1.0  # m
_PERCENTILE = 99.5
_SET_OUT = 0.3  # m from their first place, beyond which someone is under way
_STAIRS = ("stair", "escalator")


class Measurements:
    """With a model's `limits`, it also measures what those speak of.

    The run begins at the time `start`. Give everyone's `ids`, ascending, unless they count up from 1.
    """

    def __init__(
        self,
        world: World,
        lines: Mapping[str, Segment],
        fps: float,
        limits: Mapping[str, float],
        start: float = 0.0,
        ids: Ints | None = None,
    ) -> None:
        self.fps = fps
        self.limits = limits
        self.world = world
        self.lines = {name: np.reshape(line, (1, 4)) for name, line in lines.items()}
        zones = [(surface.area, "stairs") for surface in world.surfaces if surface.kind in _STAIRS]
        waits = (passage for passage in world.passages if passage.kind == "wait")
        zones += [(world.surfaces[wait.surface].place(wait.shape), "queues") for wait in waits]
        self.density = DensityMeter(world.plan, fps, start, zones)
        self._ids = ids
        # By line and person: the time of the first crossing, and whether it went from left to right.
        self.crossings: dict[str, dict[int, tuple[float, bool]]] = {name: {} for name in lines}
        self._by_line = list(self.crossings.values())
        segments = list(self.lines.values())
        if "narrowest_opening" in limits:
            segments.append(narrow_openings(world.plan, limits["narrowest_opening"]))
        self._index = SegmentIndex(world.plan, np.concatenate([np.empty((0, 4)), *segments]))
        self._used_openings: set[int] = set()
        self._company: Counter[int] = Counter()  # how often someone had so many others within reach
        self._last = np.empty((0, 6))  # by id: x, y, frame, surface, and the x and y of their first place

    def write(self, frame: int, ids: Ints, positions: Floats, columns: Mapping[str, Array]) -> None:
        if not len(ids):
            return
        ids = self._slots(ids)
        before, speeds, under_way = np.empty((len(ids), 2)), np.empty(len(ids)), np.empty(len(ids), bool)
        while missing := _follow(self._last, ids, positions, frame, self.fps, before, speeds, under_way):
            more = np.full((max(missing, len(self._last)), 6), np.nan)
            more[:, 3] = np.nan if len(self.world.surfaces) > 1 else 0
            self._last = np.concatenate([self._last, more])
        floors = columns["floor"] if len(self.world.surfaces) > 1 else None
        self._cross(ids, before, positions, floors, frame)
        if floors is not None:  # a step from one surface to the next may cross a line on either
            earlier = self._last[ids, 3]
            moved = np.isfinite(earlier) & (earlier != floors)
            self._cross(ids[moved], before[moved], positions[moved], earlier[moved].astype(int), frame)
            self._last[ids, 3] = floors
        positions = self.world.to_plane(positions, floors)
        self.density.add(frame, positions, speeds, under_way)
        if "highest_density" in self.limits and frame % max(1, round(self.fps)) == 0:
            grid = grid_people(positions, self.world)
            near = find_neighbours(grid, self.world.walls(), positions, slice(0, len(ids)), _RADIUS)
            self._company.update(dict(enumerate(np.bincount(np.diff(near.offsets)).tolist())))

    def _cross(self, ids: Ints, before: Floats, after: Floats, floors: Ints | None, frame: int) -> None:
        before, after = self.world.to_plane(before, floors), self.world.to_plane(after, floors)
        for row, segment, share, rightwards in self._index.crossings(before, after):
            self._note(segment, int(ids[row]), (frame - 1 + share) / self.fps, rightwards)

    def finish(self, outcome: Outcome) -> None:
        """Count the last steps too, which end on an exit and in no frame."""
        self.density.finish()
        ids = self._slots(outcome.ids)
        gone = np.flatnonzero(np.isfinite(outcome.left) & (ids < len(self._last)))
        gone = gone[np.isfinite(self._last[ids[gone], 2])]
        last = self._last[ids[gone]]
        before, times = self.world.to_plane(last[:, :2], last[:, 3].astype(int)), last[:, 2] / self.fps
        steps = outcome.last_positions[gone] - last[:, :2]
        beyond = before + 1.001 * steps  # a line may lie on the exit itself
        for row, segment, share, rightwards in self._index.crossings(before, beyond):
            time = times[row] + share * (outcome.left[gone[row]] - times[row])
            self._note(segment, int(ids[gone[row]]), time, rightwards)

    def _slots(self, ids: Ints) -> Ints:
        """Small numbers in place of ids, to index arrays with."""
        return ids if self._ids is None else np.searchsorted(self._ids, ids)

    def _note(self, segment: int, person: int, time: float, rightwards: bool) -> None:
        if segment < len(self._by_line):
            self._by_line[segment].setdefault(person, (time, rightwards))
        else:
            self._used_openings.add(segment)

    def line_times(self, name: str) -> Floats:
        return np.sort([time for time, _ in self.crossings[name].values()])

    @property
    def used_openings(self) -> Floats:
        """The gaps (n, 4), narrower than the model knows, that someone walked through."""
        return self._index.segments[sorted(self._used_openings)]

    @property
    def close_density(self) -> float:
        """People within 1 m of a person, that person included, per m²: its 99.5th percentile."""
        if not self._company:
            return 0.0
        so_far = np.cumsum([self._company[others] for others in range(max(self._company) + 1)])
        return (int(np.searchsorted(so_far, so_far[-1] * _PERCENTILE / 100)) + 1) / (math.pi * _RADIUS**2)


@kernel
def _follow(
    last: Floats,
    ids: Ints,
    positions: Floats,
    frame: int,
    fps: float,
    before: Floats,
    speeds: Floats,
    under_way: Bools,
) -> int:
    """Fill in everyone's position a frame ago, their speed since, and whether they are under way.

    A newcomer has not moved. If `last` is too short, it does nothing but return how many rows are missing.
    """
    missing = 0
    for i in range(len(ids)):
        missing = max(missing, ids[i] + 1 - len(last))
    for i in range(0 if missing else len(ids)):
        prefetch(last, 6 * ids[min(i + 8, len(ids) - 1)])
        person, x, y = ids[i], positions[i, 0], positions[i, 1]
        before[i, 0], before[i, 1], speeds[i], under_way[i] = x, y, 0.0, False
        step = math.sqrt((x - last[person, 0]) ** 2 + (y - last[person, 1]) ** 2)
        if step < LONGEST_STEP:  # else new, or wrapped round an endless corridor
            before[i, 0], before[i, 1], speeds[i] = last[person, 0], last[person, 1], step * fps
        if math.isnan(step):
            last[person, 4], last[person, 5] = x, y
        if (x - last[person, 4]) ** 2 + (y - last[person, 5]) ** 2 > _SET_OUT**2:
            last[person, 4], under_way[i] = math.inf, True  # for good, should they pass that place again
        last[person, 0], last[person, 1], last[person, 2] = x, y, frame
    return missing

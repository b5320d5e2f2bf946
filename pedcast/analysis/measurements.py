"""A sink that takes every measurement of a run as the frames go by, and keeps no frames."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from pedcast.analysis.crossings import LONGEST_STEP, SegmentIndex
from pedcast.analysis.density import DensityMeter
from pedcast.analysis.openings import narrow_openings
from pedcast.features.neighbours import find_neighbours, grid_people
from pedcast.geometry.plan import Segment
from pedcast.rollout.loop import Outcome
from pedcast.routing.world import World
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.support.jit import kernel

# How training measures a model's `highest_density`.
_RADIUS = 1.0  # m
_PERCENTILE = 99.5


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
        self.plan = world.plan
        self.lines = {name: np.reshape(line, (1, 4)) for name, line in lines.items()}
        self.density = DensityMeter(world.plan, fps, start)
        self._ids = ids
        # By line and person: the time of the first crossing, and whether it went from left to right.
        self.crossings: dict[str, dict[int, tuple[float, bool]]] = {name: {} for name in lines}
        self._world = world
        self._by_line = list(self.crossings.values())
        segments = list(self.lines.values())
        if "narrowest_opening" in limits:
            segments.append(narrow_openings(world.plan, limits["narrowest_opening"]))
        self._index = SegmentIndex(world.plan, np.concatenate([np.empty((0, 4)), *segments]))
        self._used_openings: set[int] = set()
        self._company: Counter[int] = Counter()  # how often someone had so many others within reach
        self._last = np.empty((0, 3))  # by id: x, y and frame

    def write(self, frame: int, ids: Ints, positions: Floats, columns: Mapping[str, Array]) -> None:
        if not len(ids):
            return
        ids = self._slots(ids)
        if (missing := ids.max() + 1 - len(self._last)) > 0:
            self._last = np.concatenate([self._last, np.full((max(missing, len(self._last)), 3), np.nan)])
        before, speeds = _follow(self._last, ids, positions, frame, self.fps)
        self.density.add(frame, positions, speeds)
        for row, segment, share, rightwards in self._index.crossings(before, positions):
            self._note(segment, int(ids[row]), (frame - 1 + share) / self.fps, rightwards)
        if "highest_density" in self.limits and frame % max(1, round(self.fps)) == 0:
            grid = grid_people(positions, self._world)
            near = find_neighbours(grid, self._world.walls(), positions, slice(0, len(ids)), _RADIUS)
            self._company.update(dict(enumerate(np.bincount(np.diff(near.offsets)).tolist())))

    def finish(self, outcome: Outcome) -> None:
        """Count the last steps too, which end on an exit and in no frame."""
        self.density.finish()
        ids = self._slots(outcome.ids)
        gone = np.flatnonzero(np.isfinite(outcome.left) & (ids < len(self._last)))
        gone = gone[np.isfinite(self._last[ids[gone], 2])]
        last = self._last[ids[gone]]
        before, times = np.ascontiguousarray(last[:, :2]), last[:, 2] / self.fps
        steps = outcome.last_positions[gone] - before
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
def _follow(last: Floats, ids: Ints, positions: Floats, frame: int, fps: float) -> tuple[Floats, Floats]:
    """Everyone's position a frame ago, and speed since. A newcomer has not moved."""
    before, speeds = positions.copy(), np.zeros(len(ids))
    for i in range(len(ids)):
        person = ids[i]
        step = math.sqrt((positions[i, 0] - last[person, 0]) ** 2 + (positions[i, 1] - last[person, 1]) ** 2)
        if step < LONGEST_STEP:  # else new, or wrapped round an endless corridor
            before[i, 0], before[i, 1], speeds[i] = last[person, 0], last[person, 1], step * fps
        last[person, 0], last[person, 1], last[person, 2] = positions[i, 0], positions[i, 1], frame
    return before, speeds

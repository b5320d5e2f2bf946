"""A episode is one recording within one floor plan, ready to be replayed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from shapely import box

from pedcast.data.datasets.manifest import Run
from pedcast.data.recording import Recording
from pedcast.evaluation.cases import Case
from pedcast.geometry.plan import Plan
from pedcast.rollout.forecast import choose_exits
from pedcast.rollout.sources.replay import WINDOW, entry_velocities
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Episode:
    kind: str  # episodes of one kind share one part of each batch
    world: World
    tracks: Recording  # everyone with a whole window inside, at 16 Hz
    exits: Ints  # per person
    entry_speeds: Floats
    steering_only: bool = False  # its speeds along the route are not to be learnt

    @classmethod
    def of(cls, case: Case, *, steering_only: bool = False) -> Episode:
        recording = case.clipped.recording
        lengths = np.diff(recording.offsets)
        tracks = recording.select(np.repeat(lengths >= WINDOW, lengths))
        exits = choose_exits(case.world, tracks, case.clipped.exit[lengths >= WINDOW])
        speeds = np.hypot(*entry_velocities(tracks).T)
        return cls(case.geometry, case.world, tracks, exits, speeds, steering_only)

    @cached_property
    def headings(self) -> Floats:
        """The route's direction at each row of `tracks`."""
        exits = np.repeat(self.exits, np.diff(self.tracks.offsets))
        headings = np.empty((len(exits), 2))
        for index in np.unique(exits):
            headings[exits == index] = (
                self.world.route(index).at(self.tracks.positions[exits == index]).heading
            )
        return headings


def extra_views(run: Run) -> dict[str, Plan]:
    """Further plans, by kind, in which the same tracks can be seen.

    In the benchmark's areas every opening is the exit, and every room is shallow. Users' plans have deep
    rooms, and doors with something behind them.
    """
    half = run.width / 2
    if run.geometry == "bottleneck":
        room, end = box(-3.5, -10, 3.5, 0), 3.8  # the records end at about y = 4
        return {
            "deep room": Plan.of(room, {"exit": [(-half, 0), (half, 0)]}),
            "passage": Plan.of(room | box(-half, 0, half, end), {"exit": [(-half, end), (half, end)]}),
        }
    if run.geometry == "door":
        x0, door, x1, _ = run.plan.area.bounds
        middle, wall, end = (x0 + x1) / 2, door - 0.1, door - 1.8
        beyond = box(middle - half, wall, middle + half, door) | box(x0 - 1, end, x1 + 1, wall)
        return {"door": Plan.of(run.plan.area | beyond, {"exit": [(x0 - 1, end), (x1 + 1, end)]})}
    return {}

"""An episode is one recording within one floor plan, ready to be replayed. One run can give several."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from shapely import Polygon, box

from pedcast.data.clipping import clip
from pedcast.data.datasets.manifest import Run
from pedcast.data.recording import Recording
from pedcast.data.resample import resample
from pedcast.evaluation.cases import Case, world_of
from pedcast.geometry import shapes
from pedcast.geometry.plan import Plan
from pedcast.rollout.forecast import choose_exits
from pedcast.rollout.sources.replay import WINDOW, entry_velocities
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints
from pedcast.support.errors import PedcastWarning
from pedcast.training.targets import Paths, crowding

_SHAPES: dict[str | None, Callable[[float], Plan]] = {
    "corridor": shapes.corridor,
    "corner": shapes.corner,
    "tjunction": lambda width: shapes.tjunction(width, left=max(4.5, width + 0.9)),
}
_ROW = 0.5  # m
_RADIUS = 1.0  # m, within which the density that training covered is counted
_PERCENTILE = 99.5  # a density that was met only in passing has not been learnt


@dataclass(frozen=True, eq=False)
class Episode:
    kind: str  # episodes of one kind share one part of each batch
    world: World
    tracks: Recording  # everyone with a whole window inside, at 16 Hz
    exits: Ints  # per person
    entry_speeds: Floats
    steering_only: bool = False  # its speeds along the route are not to be learnt
    observed: Polygon | None = None  # if set, only recorded states within it are learnt from

    @classmethod
    def of(cls, case: Case, *, steering_only: bool = False) -> Episode:
        recording = case.clipped.recording
        lengths = np.diff(recording.offsets)
        tracks = replace(recording, columns={}).select(np.repeat(lengths >= WINDOW, lengths))
        exits = choose_exits(case.world, tracks, case.clipped.exit[lengths >= WINDOW])
        speeds = np.hypot(*entry_velocities(tracks).T)
        return cls(case.geometry, case.world, tracks, exits, speeds, steering_only, case.observed)

    @cached_property
    def paths(self) -> Paths:
        tracks = self.tracks
        exits = np.repeat(self.exits, np.diff(tracks.offsets))
        headings = np.empty((len(exits), 2))
        for index in np.unique(exits):
            headings[exits == index] = self.world.route(index).at(tracks.positions[exits == index]).heading
        near = crowding(tracks.frames, tracks.positions, headings)
        return Paths(tracks.positions, tracks.offsets, headings, near, tracks.fps)


def extra_views(run: Run) -> dict[str, Plan]:
    """Further plans, by kind, in which the same tracks can be seen.

    In the benchmark's areas every opening is the exit, and every room is shallow. Users' plans have deep
    rooms, and doors with something behind them.
    """
    half = run.width / 2
    if run.shape == "bottleneck":
        room, end = box(-3.5, -10, 3.5, 0), 3.8  # the records end at about y = 4
        return {
            "deep room": Plan.of(room, {"exit": [(-half, 0), (half, 0)]}),
            "passage": Plan.of(room | box(-half, 0, half, end), {"exit": [(-half, end), (half, end)]}),
        }
    if run.shape == "door":
        x0, door, x1, _ = run.plan.area.bounds
        middle, wall, end = (x0 + x1) / 2, door - 0.1, door - 1.8
        beyond = box(middle - half, wall, middle + half, door) | box(x0 - 1, end, x1 + 1, wall)
        return {"door": Plan.of(run.plan.area | beyond, {"exit": [(x0 - 1, end), (x1 + 1, end)]})}
    return {}


def widened(run: Run, recorded: Case, factors: Iterable[float]) -> list[Case]:
    """Synthetic copies of a corridor or bend, enlarged about the origin, which is a bend's inner corner.

    Recorded bends all have one width, and a network that knows only those cuts wider corners too sharply.
    The shape of a path carries over to the copy. Its speed does not, as the crowd is thinner, so only
    steering is taught. Arms keep their length, so that the network also meets a flow field of another shape.
    """
    tracks, copies = recorded.clipped.recording, []
    for factor in factors if run.shape in _SHAPES else ():
        plan = _SHAPES[run.shape](factor * run.width)
        slowed = replace(tracks, positions=factor * tracks.positions, fps=tracks.fps / factor)
        with warnings.catch_warnings(action="ignore", category=PedcastWarning):  # they would blame the file
            clipped = clip(resample(slowed, tracks.fps), plan)
        copies.append(Case(run.name, f"wider {run.geometry}", world_of(plan), clipped))
    return copies


def narrowed(run: Run, recorded: Case) -> list[Case]:
    """A synthetic copy of a single file, between walls that are only as far apart as rows of seats."""
    if run.loop is None:
        return []
    tracks, (x0, _, x1, half) = recorded.clipped.recording, run.plan.area.bounds
    plan = Plan.of(box(x0, -_ROW / 2, x1, _ROW / 2), {"exit": [(x1, -_ROW / 2), (x1, _ROW / 2)]})
    squeezed = replace(tracks, positions=tracks.positions * (1, _ROW / 3 / half))
    return [replace(recorded, world=world_of(plan), clipped=clip(squeezed, plan))]


def coverage(episodes: Sequence[Episode], before: Mapping[str, float]) -> dict[str, float]:
    """How far the episodes reach, so that `simulate` can warn of a scene that goes further.

    That is the narrowest exit in metres, and the highest density in 1/m². `before` is that of the model
    that training started from.
    """
    exits = np.concatenate([episode.world.plan.exits for episode in episodes])
    narrowest = float(np.hypot(*(exits[:, 2:] - exits[:, :2]).T).min())
    densest = max(map(_high_density, episodes))
    return {
        "narrowest_opening": round(min(narrowest, before.get("narrowest_opening", math.inf)), 2),
        "highest_density": round(max(densest, before.get("highest_density", 0.0)), 1),
    }


def _high_density(episode: Episode) -> float:
    tracks = episode.tracks
    rows = (tracks.frames - tracks.frames[0]) % round(tracks.fps) == 0
    points = np.column_stack([tracks.positions[rows], tracks.frames[rows]])  # frames lie too far apart to mix
    counts = KDTree(points).query_ball_point(points, _RADIUS, return_length=True)
    return float(np.percentile(counts, _PERCENTILE)) / (math.pi * _RADIUS**2)

"""Lessons on passages that are wider than any recorded one, made by enlarging a run.

Recorded bends all have one width, and a network that knows only those cuts wider corners too sharply, and
drifts to the walls of a wide corridor. The shape of a path carries over to the larger copy. Its speed does
not, as the crowd is thinner, so only steering is taught.
"""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace

from pedcast.data.clipping import clip
from pedcast.data.datasets.manifest import Run
from pedcast.data.recording import Recording
from pedcast.data.resample import resample
from pedcast.evaluation.cases import Case
from pedcast.geometry import shapes
from pedcast.geometry.plan import Plan
from pedcast.routing.world import World
from pedcast.support.errors import PedcastWarning

_SHAPES: dict[str, Callable[[float], Plan]] = {
    "corridor": shapes.corridor,
    "corner": shapes.corner,
    "tjunction": lambda width: shapes.tjunction(width, left=max(4.5, width + 0.9)),
}


def widened(run: Run, recorded: Case, factors: Iterable[float]) -> list[Case]:
    """Arms keep their length, so that the network also meets a flow field of another shape."""
    if run.geometry not in _SHAPES:
        return []
    plans = {factor: _SHAPES[run.geometry](factor * run.width) for factor in factors}
    # Warnings would blame the user's file.
    with warnings.catch_warnings(action="ignore", category=PedcastWarning):
        return [
            Case(run.name, f"wider {run.geometry}", World(plan), clip(_enlarged(recorded, factor), plan))
            for factor, plan in plans.items()
        ]


def _enlarged(recorded: Case, factor: float) -> Recording:
    """About the origin, a bend's inner corner. It is slowed alike, so that speeds stay as they were."""
    tracks = recorded.clipped.recording
    return resample(replace(tracks, positions=factor * tracks.positions, fps=tracks.fps / factor), tracks.fps)

"""How far the training data reach, so that `simulate` can warn of a scene that goes further."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from pedcast.networks.model_file import ModelFile
from pedcast.training.episodes import Episode

_RADIUS = 1.0  # m
_PERCENTILE = 99.5  # a density that was met only in passing has not been learnt


def coverage(episodes: Sequence[Episode], earlier: ModelFile | None = None) -> dict[str, float]:
    """The narrowest exit in metres, and the highest density in 1/m², counted within 1 m of a person."""
    exits = np.concatenate([episode.world.plan.exits for episode in episodes])
    narrowest = float(np.hypot(*(exits[:, 2:] - exits[:, :2]).T).min())
    densest = max(map(_high_density, episodes))
    before = {} if earlier is None else earlier.limits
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

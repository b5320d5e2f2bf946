"""Keeps what people saw during a run of the loop, and turns it into samples."""

import numpy as np

from pedcast.features.axes import into_axes
from pedcast.rollout.crowd import Crowd
from pedcast.support.arrays import Array, Floats
from pedcast.training.episodes import Episode
from pedcast.training.samples import Samples
from pedcast.training.settings import Targets
from pedcast.training.targets import next_velocities, tracking_velocities


class SampleCollector:
    def __init__(self, episode: Episode) -> None:
        self._episode = episode
        self._entries: list[tuple[Array, ...]] = []

    def note(self, crowd: Crowd, rows: slice, features: Floats, axes: Floats) -> None:
        frames = np.full(len(features), round(crowd.time * self._episode.tracks.fps))
        state = (column[rows].copy() for column in (crowd.id, crowd.age, crowd.position, crowd.replayed))
        self._entries.append((*state, frames, features, axes.copy()))

    def samples(self, targets: Targets | None, *, led: bool) -> Samples | None:
        """The rows in which people were `led`, or else those in which they were not, get weight 1."""
        if not self._entries:
            return None
        columns = [np.concatenate(column) for column in zip(*self._entries, strict=True)]
        order = np.lexsort((columns[1], columns[0]))
        ids, age, positions, was_led, frames, features, axes = (column[order] for column in columns)
        tracks = self._episode.tracks
        people = np.searchsorted(tracks.people, ids)
        if targets is None:
            velocities = next_velocities(tracks, people, frames)
        else:
            velocities = tracking_velocities(
                tracks, self._episode.headings, people, frames, positions, targets
            )
        usable = (was_led == led) & np.isfinite(velocities[:, 0])
        wanted = into_axes(axes, velocities).astype(np.float32)
        if self._episode.steering_only:
            wanted[:, 0] = np.nan
        return Samples(features, wanted, age, usable.astype(float))

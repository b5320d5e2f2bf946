"""Samples of the states that the model itself gets into (dataset aggregation; Ross, Gordon and Bagnell 2011).

A network that has seen only recorded states learns to repeat its last velocity, and drifts.
"""

import numpy as np
from numpy.random import Generator

from pedcast.data.recording import Recording
from pedcast.rollout.locomotion.learned import Learned
from pedcast.rollout.loop import run
from pedcast.rollout.sources.replay import WINDOW, Replay
from pedcast.training.collector import SampleCollector
from pedcast.training.episodes import Episode
from pedcast.training.samples import Samples
from pedcast.training.settings import TrainingSettings

_HISTORY = 16  # frames of the record that fill the network's memory before it takes over


def visited_samples(
    model: Learned, episode: Episode, training: TrainingSettings, rng: Generator
) -> Samples | None:
    """Hand the whole crowd to the model at a random recorded frame, and label what follows."""
    assert training.closed_loop is not None
    tracks, frames = episode.tracks, round(training.closed_loop.seconds * episode.tracks.fps)
    # Drawn about a recorded row, so that busy times and the first arrivals both get their share.
    handover = 2 * int((rng.choice(tracks.frames) - frames * rng.random()) // 2)
    lead = _lead(tracks, handover, frames)
    if not len(lead):
        return None
    people = np.searchsorted(tracks.people, lead.people)
    speeds = episode.entry_speeds[people]
    if rng.random() < training.withhold_entry_speed:
        speeds = np.full(len(people), np.nan)
    collector = SampleCollector(episode)
    model.tap = collector.note
    source = Replay(lead, episode.exits[people], speeds)
    run(
        model,
        episode.world,
        [source],
        rng=rng,
        start=lead.times.min(),
        until=(handover + frames) / tracks.fps,
    )
    model.tap = None
    return collector.samples(training.targets, led=False)


def _lead(tracks: Recording, handover: int, frames: int) -> Recording:
    """The recent past of those who are inside at `handover`, and the first steps of those who enter later."""
    lengths = np.diff(tracks.offsets)
    first = np.repeat(tracks.frames[tracks.offsets[:-1]], lengths)
    present = (first + np.repeat(lengths, lengths) > handover) & (first < handover + frames)
    known = (tracks.frames >= handover - _HISTORY) & (
        tracks.frames <= np.maximum(handover, first + WINDOW - 1)
    )
    return tracks.select(present & known)

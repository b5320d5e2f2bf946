"""Samples of the states that the model itself gets into (dataset aggregation; Ross, Gordon and Bagnell 2011).

A network that has seen only recorded states learns to repeat its last velocity, and drifts.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pedcast.data.recording import Recording
from pedcast.rollout.loop import run
from pedcast.rollout.models.learned import Learned
from pedcast.rollout.replay import WINDOW, Replay
from pedcast.training.lessons import Lesson
from pedcast.training.logbook import Logbook
from pedcast.training.samples import Samples
from pedcast.training.settings import TrainingSettings

_HISTORY = 16  # frames of the record that fill the network's memory before it takes over
_WRONG_SPEEDS = (0.0, 1.5)  # m/s
_CRAWL = 0.2  # m/s; scaling a slower crowd up would only magnify its sway


def visited_samples(
    model: Learned, lesson: Lesson, training: TrainingSettings, rng: Generator
) -> Samples | None:
    """Hand the whole crowd to the model at a random recorded frame, and label what follows."""
    assert training.closed_loop is not None
    tracks, frames = lesson.tracks, round(training.closed_loop.seconds * lesson.tracks.fps)
    # Drawn about a recorded row, so that busy times and the first arrivals both get their share.
    handover = 2 * int((rng.choice(tracks.frames) - frames * rng.random()) // 2)
    lead = _lead(tracks, handover, frames)
    if not len(lead):
        return None
    people = np.searchsorted(tracks.people, lead.people)
    speeds = lesson.entry_speeds[people]
    if rng.random() < training.withhold_entry_speed:
        speeds = np.full(len(people), np.nan)
        if rng.random() < training.closed_loop.wrong_speed:
            lead = _at_speed(lead, handover, rng.uniform(*_WRONG_SPEEDS))
    logbook = Logbook(lesson)
    model.tap = logbook.note
    source = Replay(lead, lesson.exits[people], speeds)
    run(
        model, lesson.world, [source], rng=rng, start=lead.times.min(), until=(handover + frames) / tracks.fps
    )
    model.tap = None
    return logbook.samples(training.targets, led=False)


def _lead(tracks: Recording, handover: int, frames: int) -> Recording:
    """The recent past of those who are inside at `handover`, and the first steps of those who enter later."""
    lengths = np.diff(tracks.offsets)
    first = np.repeat(tracks.frames[tracks.offsets[:-1]], lengths)
    present = (first + np.repeat(lengths, lengths) > handover) & (first < handover + frames)
    known = (tracks.frames >= handover - _HISTORY) & (
        tracks.frames <= np.maximum(handover, first + WINDOW - 1)
    )
    return tracks.select(present & known)


def _at_speed(lead: Recording, handover: int, speed: float) -> Recording:
    """Those inside at `handover` appear there with no past, moving as recorded but at a mean of `speed`.

    In recordings a dense crowd is always slow, so the network would take its speed from its neighbours.
    Started cold, it would then pour through a door, dense and fast.
    """
    first, last = lead.offsets[:-1], lead.offsets[1:] - 1
    inside = np.flatnonzero((lead.frames[last] == handover) & (last > first))
    if not len(inside):
        return lead
    first, last = first[inside], last[inside]
    steps = (lead.positions[last] - lead.positions[first]) / (last - first)[:, None]
    positions, frames = lead.positions.copy(), lead.frames.copy()
    positions[last - 1] = positions[last]
    positions[last] += steps * speed / max(np.hypot(*steps.T).mean() * lead.fps, _CRAWL)
    frames[last - 1], frames[last] = handover, handover + 1
    keep = ~np.isin(lead.ids, lead.people[inside])
    keep[last - 1] = keep[last] = True
    return replace(lead, positions=positions, frames=frames).select(keep)

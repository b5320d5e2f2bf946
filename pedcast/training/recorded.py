"""Samples of recorded states. The recording is led through the loop, so features are a rollout's."""

import numpy as np
from numpy.random import Generator

from pedcast.features.frames import world_frames
from pedcast.features.neighbours import grid_people
from pedcast.networks.blueprint import Blueprint
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.loop import run
from pedcast.rollout.models import ivid, learned
from pedcast.rollout.replay import WINDOW, Replay
from pedcast.rollout.world import World
from pedcast.support.arrays import Floats
from pedcast.training.lessons import Lesson
from pedcast.training.logbook import Logbook
from pedcast.training.samples import Samples
from pedcast.training.settings import TrainingSettings


class _Onlooker:
    """Looks as the model would, and moves nobody."""

    def __init__(self, blueprint: Blueprint, logbook: Logbook) -> None:
        self._blueprint, self._logbook = blueprint, logbook
        self.dt = ivid.STEP if blueprint.kind == "paper" else learned.STEP

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        pass

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        everyone, blueprint = slice(0, len(crowd)), self._blueprint
        if blueprint.kind == "paper":
            state = np.arange(len(crowd)), crowd.position, crowd.velocity, crowd.exit
            features = ivid.see(blueprint.features, world, ivid.Snapshot.of(crowd, world), *state)
            axes = world_frames(len(crowd))
        else:
            features, axes, _, _ = learned.see(
                blueprint.features, crowd, world, grid_people(crowd.position), everyone
            )
        self._logbook.note(crowd, everyone, features, axes)
        return np.zeros((len(crowd), 2))


def recorded_samples(
    lesson: Lesson, blueprint: Blueprint, training: TrainingSettings, rng: Generator
) -> Samples:
    withheld = rng.random(len(lesson.exits)) < training.withhold_entry_speed
    replay = Replay(lesson.tracks, lesson.exits, np.where(withheld, np.nan, lesson.entry_speeds))
    logbook, times = Logbook(lesson), lesson.tracks.times
    run(
        _Onlooker(blueprint, logbook),
        lesson.world,
        [replay],
        rng=rng,
        start=times.min(),
        until=times.max() + 1,
        watch=lambda crowd: crowd.remove(~crowd.led),  # the record ends here
    )
    samples = logbook.samples(training.targets, led=True)
    assert samples is not None
    if blueprint.kind == "paper":
        samples.weights[samples.age < WINDOW - 1] = 0  # it never acts on less than a whole window
    return samples

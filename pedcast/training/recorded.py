"""Samples of recorded states. The recording is led through the loop, so features are a rollout's."""

import numpy as np
from numpy.random import Generator

from pedcast.features.axes import world_axes
from pedcast.features.neighbours import grid_people
from pedcast.networks.config import ModelConfig
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion import ivid, learned
from pedcast.rollout.loop import run
from pedcast.rollout.sources.replay import WINDOW, Replay
from pedcast.routing.world import World
from pedcast.support.arrays import Floats
from pedcast.training.collector import SampleCollector
from pedcast.training.episodes import Episode
from pedcast.training.samples import Samples
from pedcast.training.settings import TrainingSettings


class _Onlooker:
    """Looks as the model would, and moves nobody."""

    def __init__(self, config: ModelConfig, collector: SampleCollector) -> None:
        self._config, self._collector = config, collector
        self.dt = ivid.STEP if config.kind == "paper" else learned.STEP

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        pass

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        everyone, config = slice(0, len(crowd)), self._config
        if config.kind == "paper":
            state = np.arange(len(crowd)), crowd.position, crowd.velocity, crowd.exit
            features = ivid.see(config.features, world, ivid.Snapshot.of(crowd, world), *state)
            axes = world_axes(len(crowd))
        else:
            features, axes, _, _ = learned.see(
                config.features, crowd, world, grid_people(crowd.position), everyone
            )
        self._collector.note(crowd, everyone, features, axes)
        return np.zeros((len(crowd), 2))


def recorded_samples(
    episode: Episode, config: ModelConfig, training: TrainingSettings, rng: Generator
) -> Samples:
    withheld = rng.random(len(episode.exits)) < training.withhold_entry_speed
    replay = Replay(episode.tracks, episode.exits, np.where(withheld, np.nan, episode.entry_speeds))
    collector, times = SampleCollector(episode), episode.tracks.times
    run(
        _Onlooker(config, collector),
        episode.world,
        [replay],
        rng=rng,
        start=times.min(),
        until=times.max() + 1,
        watch=lambda crowd: crowd.remove(~crowd.replayed),  # the record ends here
    )
    samples = collector.samples(training.targets, led=True)
    assert samples is not None
    if config.kind == "paper":
        samples.weights[samples.age < WINDOW - 1] = 0  # it never acts on less than a whole window
    return samples

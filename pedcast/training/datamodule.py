"""One epoch is one round: roll the present weights out, then draw from recorded and visited states."""

from collections import Counter, deque
from collections.abc import Callable, Sequence

import numpy as np
import pytorch_lightning as pl
import torch
from numpy.random import Generator

from pedcast.networks.config import ModelConfig, RouteConfig
from pedcast.networks.module import VelocityModule
from pedcast.rollout.locomotion.learned import Learned
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError
from pedcast.support.progress import progress
from pedcast.training.closed_loop import visited_samples
from pedcast.training.episodes import Episode
from pedcast.training.recorded import recorded_samples
from pedcast.training.samples import Batches, Samples
from pedcast.training.settings import TrainingSettings

_VALIDATION_BATCHES = 40
_ROWS_FOR_SCALING = 20_000


class CrowdData(pl.LightningDataModule):
    """Under DDP each process makes its own share of the rollouts and draws its own batches."""

    def __init__(
        self,
        episodes: Sequence[Episode],
        config: ModelConfig,
        training: TrainingSettings,
        seed: int,
        *,
        warm: bool,
    ) -> None:
        """`warm` says that the first round's weights can already walk."""
        super().__init__()
        if config.kind == "paper" or config.features.frame == "world":  # steering has no axis of its own
            episodes = [episode for episode in episodes if not episode.steering_only]
        self._episodes, self._training, self._seed, self._warm = episodes, training, seed, warm
        self._shares = _shares(episodes)
        self._visited: deque[Samples] = deque(
            maxlen=training.closed_loop.rounds_kept if training.closed_loop else 0
        )
        rng = np.random.default_rng(seed)
        self.recorded = self._pool(
            lambda episode: recorded_samples(episode, config, training, rng),
            np.arange(len(episodes)),
            "Extracting features",
        )
        usable = rng.permutation(np.flatnonzero(self.recorded.weights))
        if len(usable) < 2:
            raise InputError(
                "No track is longer than the window of 8 steps (0.5 s). Train on longer recordings."
            )
        self._validation = usable[: max(int(training.validation_share * len(usable)), 1)]
        self.recorded.weights[self._validation] = 0

    def scaling_rows(self) -> torch.Tensor:
        rows = self.recorded.draw(_ROWS_FOR_SCALING, np.random.default_rng(self._seed))
        return torch.from_numpy(self.recorded.features[rows])

    def train_dataloader(self) -> Batches:
        trainer, training = self.trainer, self._training
        assert trainer is not None
        rng = np.random.default_rng([self._seed, trainer.current_epoch, trainer.global_rank])
        if training.closed_loop and (self._warm or trainer.current_epoch):
            self._roll_out(-(-training.closed_loop.rollouts // trainer.world_size), rng)
        size = -(-training.batch_size // trainer.world_size)
        each = (
            int(training.closed_loop.share * size / len(self._visited))
            if training.closed_loop and self._visited
            else 0
        )
        counts = [
            (self.recorded, size - each * len(self._visited)),
            *((pool, each) for pool in self._visited),
        ]
        pools = [(pool, pool.draw(training.steps * n, rng).reshape(-1, n)) for pool, n in counts if n]
        return Batches(pools, self._module.network.window)

    def val_dataloader(self) -> Batches:
        size = min(self._training.batch_size, len(self._validation))
        rows = self._validation[: size * min(len(self._validation) // size, _VALIDATION_BATCHES)]
        return Batches([(self.recorded, rows.reshape(-1, size))], self._module.network.window)

    @property
    def _module(self) -> VelocityModule:
        assert self.trainer is not None and isinstance(self.trainer.lightning_module, VelocityModule)
        return self.trainer.lightning_module

    def _roll_out(self, rollouts: int, rng: Generator) -> None:
        config = self._module.config
        assert isinstance(config, RouteConfig)
        # Recorded people have no known pace to take up, and keep to their recorded side of a queue.
        walking = config.walking.model_copy(
            update={"free_density": 0.0, "queue_density": 0.0, "fan_out": 0.0}
        )
        model = Learned(config.model_copy(update={"walking": walking}), self._module.weights(), {})
        # Evenly spaced draws give every episode its share of the rollouts, to within one.
        picks = np.searchsorted(np.cumsum(self._shares), (np.arange(rollouts) + rng.random()) / rollouts)
        pool = self._pool(
            lambda episode: visited_samples(model, episode, self._training, rng), picks, "Rolling out"
        )
        if pool.weights.any():
            self._visited.append(pool)

    def _pool(
        self, make: Callable[[Episode], Samples | None], picks: np.ndarray, description: str
    ) -> Samples:
        parts = []
        for index in progress(picks, description):
            if (samples := make(self._episodes[index])) is not None:
                if self._training.balance and samples.weights.any():
                    samples.weights[:] *= self._shares[index] / (picks == index).sum() / samples.weights.sum()
                parts.append(samples)
        return Samples.join(parts)


def _shares(episodes: Sequence[Episode]) -> Floats:
    """Equal for each kind and, within it, each person: scores weigh people, not the seconds they queued."""
    people: Counter[str] = Counter()
    for episode in episodes:
        people[episode.kind] += len(episode.exits)
    return np.array([len(episode.exits) / people[episode.kind] / len(people) for episode in episodes])

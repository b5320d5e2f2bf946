"""One epoch is one round: roll the present weights out, then draw from recorded and visited states."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch

from pedcast.networks.config import ModelConfig
from pedcast.networks.model_file import ModelFile
from pedcast.networks.module import VelocityModule
from pedcast.rollout.locomotion.learned import NetworkModel
from pedcast.rollout.locomotion.trained import as_model
from pedcast.support.arrays import Floats, Ints
from pedcast.support.errors import InputError
from pedcast.support.progress import progress
from pedcast.training.collecting import lone_samples, queue_samples, recorded_samples, visited_samples
from pedcast.training.dataset import TrainingSet
from pedcast.training.episodes import Episode
from pedcast.training.samples import Batches, Samples
from pedcast.training.settings import TrainingSettings

_VALIDATION_BATCHES = 40
_ROWS_FOR_SCALING = 20_000


class CrowdData(pl.LightningDataModule):
    """Under DDP each process makes its own share of the rollouts and draws its own batches.

    A checkpoint holds the weights that made each kept round's rollouts. A resumed training makes those
    again, and so goes on exactly as an unbroken one would.
    """

    def __init__(
        self, dataset: TrainingSet, config: ModelConfig, training: TrainingSettings, seed: int, *, warm: bool
    ) -> None:
        """`warm` says that the first round's weights can already walk."""
        super().__init__()
        episodes = dataset.episodes
        if config.kind == "paper" or config.features.frame == "world":  # steering has no axis of its own
            episodes = [episode for episode in episodes if not episode.steering_only]
        self._config, self._training, self._seed, self._warm = config, training, seed, warm
        self._replayable = [episode for episode in episodes if episode.observed is None]
        self._rolled_by: dict[int, dict[str, Floats]] = {}  # weights, by round
        self._visited: dict[int, Samples] = {}
        rng = np.random.default_rng(seed)

        def recorded(episode: Episode) -> Samples:
            return recorded_samples(episode, config, training, rng)

        self.recorded = self._pool(recorded, episodes, np.arange(len(episodes)), "Extracting features")
        usable = rng.permutation(np.flatnonzero(self.recorded.weights))
        if len(usable) < 2:
            raise InputError(
                "No track is longer than the window of 8 steps (0.5 s). Train on longer recordings."
            )
        if config.kind == "paper" or not dataset.validation:  # the paper pools all samples, and splits those
            self._validation = self.recorded, usable[: max(int(training.validation_share * len(usable)), 1)]
            self.recorded.weights[self._validation[1]] = 0
        else:
            held = self._pool(recorded, dataset.validation, np.arange(len(dataset.validation)), "Validation")
            self._validation = held, held.draw(_VALIDATION_BATCHES * training.batch_size, rng)
        self._alone = None
        if config.kind == "spacing" and training.alone:
            plans = progress(range(training.alone.plans), "Walking alone")
            self._alone = Samples.join([lone_samples(config, plan, rng) for plan in plans])

    def scaling_rows(self) -> torch.Tensor:
        rows = self.recorded.draw(_ROWS_FOR_SCALING, np.random.default_rng(self._seed))
        return torch.from_numpy(self.recorded.features[rows]).float()

    def train_dataloader(self) -> Batches:
        trainer, training = self.trainer, self._training
        assert trainer is not None
        this_round, size = trainer.current_epoch, -(-training.batch_size // trainer.world_size)
        counts = []
        if training.closed_loop and self._replayable and (self._warm or this_round):
            self._roll_out(this_round)
            pools = [pool for pool in self._visited.values() if pool.weights.any()]
            counts += [(pool, int(training.closed_loop.share * size / len(pools))) for pool in pools]
        if self._alone and training.alone:
            counts.append((self._alone, int(training.alone.share * size)))
        counts.append((self.recorded, max(size - sum(n for _, n in counts), 1)))
        rng = np.random.default_rng([self._seed, this_round, trainer.global_rank])
        chosen = [(pool, pool.draw(training.steps * n, rng).reshape(-1, n)) for pool, n in counts if n]
        return Batches(chosen, self._module.network.window)

    def val_dataloader(self) -> Batches:
        pool, rows = self._validation
        size = min(self._training.batch_size, len(rows))
        rows = rows[: size * min(len(rows) // size, _VALIDATION_BATCHES)]
        return Batches([(pool, rows.reshape(-1, size))], self._module.network.window)

    def state_dict(self) -> dict[str, Any]:
        return {
            str(number): {name: torch.tensor(values) for name, values in weights.items()}
            for number, weights in self._rolled_by.items()
        }

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._rolled_by = {
            int(number): {name: values.numpy() for name, values in weights.items()}
            for number, weights in state_dict.items()
        }

    @property
    def _module(self) -> VelocityModule:
        assert self.trainer is not None and isinstance(self.trainer.lightning_module, VelocityModule)
        return self.trainer.lightning_module

    def _roll_out(self, this_round: int) -> None:
        """Lightning may ask twice for one round, which must add nothing."""
        assert self._training.closed_loop is not None
        self._rolled_by.setdefault(this_round, self._module.weights())
        kept = sorted(self._rolled_by)[-self._training.closed_loop.rounds_kept :]
        self._rolled_by = {number: self._rolled_by[number] for number in kept}
        self._visited = {number: self._visited[number] for number in kept if number in self._visited}
        self._visited = {number: self._visited.get(number) or self._visit(number) for number in kept}

    def _visit(self, number: int) -> Samples:
        trainer, training, config = self.trainer, self._training, self._config
        assert trainer is not None and training.closed_loop is not None
        if config.kind == "route":
            # Recorded people have no known pace to take up, and keep to their recorded side of a queue.
            rules = {"free_density": 0.0, "queue_density": 0.0, "fan_out": 0.0}
            config = config.model_copy(update={"walking": config.walking.model_copy(update=rules)})
        model = as_model(ModelFile(config, self._rolled_by[number]))
        assert isinstance(model, NetworkModel)
        rng = np.random.default_rng([self._seed, number, trainer.global_rank, 1])
        rollouts = -(-training.closed_loop.rollouts // trainer.world_size)
        # Evenly spaced draws give every episode its share of the rollouts, to within one.
        draws = (np.arange(rollouts) + rng.random()) / rollouts
        picks = np.searchsorted(np.cumsum(_shares(self._replayable))[:-1], draws)
        visited = self._pool(
            lambda episode: visited_samples(model, config, episode, training, rng),
            self._replayable,
            picks,
            "Rolling out",
        )
        if config.kind != "spacing" or training.queues is None:
            return visited
        count, parts = training.queues.rollouts, [visited]
        each = training.queues.share / training.closed_loop.share * visited.weights.sum() / count
        for k in range(count):
            hall = 5 * (
                (number * trainer.world_size + trainer.global_rank) * count + k
            )  # far from the last one
            parts.append(queue_samples(model, config, hall, rng))
            parts[-1].weights[:] *= each / max(parts[-1].weights.sum(), 1)
        return Samples.join([part for part in parts if len(part.age)])

    def _pool(
        self, make: Callable[[Episode], Samples | None], episodes: Sequence[Episode], picks: Ints, title: str
    ) -> Samples:
        """Each pick keeps at most its part of `training.most_rows`, so memory does not grow with data."""
        shares, parts = _shares(episodes), []
        most = self._training.most_rows
        for index in progress(picks, title):
            if (samples := make(episodes[index])) is None:
                continue
            if most is not None:
                samples = samples.thinned(most // len(picks), np.random.default_rng([self._seed, index]))
            if self._training.balance and samples.weights.any():
                samples.weights[:] *= shares[index] / (picks == index).sum() / samples.weights.sum()
            parts.append(samples)
        return Samples.join(parts)


def _shares(episodes: Sequence[Episode]) -> Floats:
    """Equal for each kind and, within it, each person: scores weigh people, not the seconds they queued."""
    people: Counter[str] = Counter()
    for episode in episodes:
        people[episode.kind] += len(episode.exits)
    return np.array([len(episode.exits) / people[episode.kind] / len(people) for episode in episodes])

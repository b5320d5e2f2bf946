"""Windows of features with their targets, and batches drawn from them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from pedcast.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Samples:
    """One row per person and step, each track's rows together and in order. A window ends at its row."""

    features: Floats  # (rows, size), float32
    targets: Floats  # (rows, 2), float32; NaN where any value will do
    age: Ints  # rows of the same track before this one
    weights: Floats  # the chance of being drawn, in proportion; 0 for a row that is only history

    @classmethod
    def join(cls, parts: list[Samples]) -> Samples:
        """Empties `parts` as it copies them, so that the features are never in memory twice."""
        small = [
            np.concatenate([getattr(part, name) for part in parts]) for name in ("targets", "age", "weights")
        ]
        stop = len(small[0])
        features = np.empty((stop, parts[0].features.shape[1]), np.float32)
        while parts:
            rows = parts.pop().features
            features[stop - len(rows) : stop] = rows
            stop -= len(rows)
        return cls(features, *small)

    def draw(self, count: int, rng: Generator) -> Ints:
        return rng.choice(len(self.weights), count, p=self.weights / self.weights.sum())

    def windows(self, rows: Ints, out: Tensor) -> None:
        """Fill `out` (rows, window, size). Before a track's start its first row repeats, as in a rollout."""
        back = np.minimum(np.arange(out.shape[1])[::-1], self.age[rows, None])
        index = torch.from_numpy((rows[:, None] - back).ravel())
        torch.index_select(torch.from_numpy(self.features), 0, index, out=out.view(len(index), out.shape[2]))


@dataclass(frozen=True, eq=False)
class Batches:
    """Batch k holds the rows `chosen[k]` of each pool."""

    pools: Sequence[tuple[Samples, Ints]]
    window: int

    def __len__(self) -> int:
        return len(self.pools[0][1])

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        sizes = [chosen.shape[1] for _, chosen in self.pools]
        for k in range(len(self)):
            windows = torch.empty(sum(sizes), self.window, self.pools[0][0].features.shape[1])
            for (samples, chosen), part in zip(self.pools, windows.split(sizes), strict=True):
                samples.windows(chosen[k], part)
            targets = np.concatenate([samples.targets[chosen[k]] for samples, chosen in self.pools])
            yield windows, torch.from_numpy(targets)

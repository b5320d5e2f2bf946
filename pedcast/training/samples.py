"""Windows of features with their targets, and batches drawn from them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from pedcast.support.arrays import Floats, Ints

_STRETCH, _HISTORY = 64, 7  # rows


@dataclass(frozen=True, eq=False)
class Samples:
    """One row per person and step, each track's rows together and in order. A window ends at its row."""

    features: Floats  # (rows, size), float32 or float16
    targets: Floats  # (rows, 2), float32; NaN where any value will do
    age: Ints  # rows of the same track before this one
    weights: Floats  # the chance of being drawn, in proportion; 0 for a row that is only history

    @classmethod
    def join(cls, parts: list[Samples]) -> Samples:
        """Empties `parts` as it copies them, so that the features are never in memory twice."""
        if not parts:
            return cls(np.empty((0, 0)), np.empty((0, 2)), np.empty(0, np.int64), np.empty(0))
        small = [
            np.concatenate([getattr(part, name) for part in parts]) for name in ("targets", "age", "weights")
        ]
        stop = len(small[0])
        features = np.empty((stop, parts[0].features.shape[1]), parts[0].features.dtype)
        while parts:
            rows = parts.pop().features
            features[stop - len(rows) : stop] = rows
            stop -= len(rows)
        return cls(features, *small)

    def thinned(self, most: int, rng: Generator) -> Samples:
        """About `most` rows at the most, in stretches that keep their history."""
        if len(self.age) <= most:
            return self
        stretch = np.cumsum(self.age % _STRETCH == 0) - 1
        useful = np.bincount(stretch, self.weights) > 0
        kept = (useful & (rng.random(len(useful)) < most / max(useful[stretch].sum(), 1)))[stretch]
        rows = np.flatnonzero(kept)
        # Where the stretch before was dropped, the first rows serve as history alone.
        since_cut = np.arange(len(rows))
        since_cut -= np.maximum.accumulate(np.where(np.diff(rows, prepend=-2) > 1, since_cut, 0))
        age = np.minimum(self.age[rows], since_cut)
        weights = self.weights[rows] * ((age == self.age[rows]) | (age >= _HISTORY))
        return Samples(self.features[rows], self.targets[rows], age, weights)

    def draw(self, count: int, rng: Generator) -> Ints:
        return rng.choice(len(self.weights), count, p=self.weights / self.weights.sum())

    def windows(self, rows: Ints, out: Tensor) -> None:
        """Fill `out` (rows, window, size). Before a track's start its first row repeats, as in a rollout."""
        back = np.minimum(np.arange(out.shape[1])[::-1], self.age[rows, None])
        index = torch.from_numpy((rows[:, None] - back).ravel())
        out.view(len(index), out.shape[2]).copy_(torch.from_numpy(self.features).index_select(0, index))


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

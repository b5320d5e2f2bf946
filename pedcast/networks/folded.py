"""`RouteTCN` as one kernel that answers for `LANES` people at once, with half the multiply-adds.

Every value has a mirror partner. *Folding* replaces each such pair by its sum and its difference. In a
mirror-symmetric layer sums depend only on sums and differences only on differences, so half of its folded
weights are zero, and are left out. Nothing is approximated, and a network without that symmetry works too.

The kernel works on a table with a column per person. Its rows are the features, then the first layer's
output for the earlier steps of the window, then each layer's output.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pedcast.features.route_view import RouteView
from pedcast.networks.config import RouteShape
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline
from pedcast.support.vectors import load, positive, repeat, store

LANES = 16  # with `_GROUP`, the sums fill 12 of AVX2's 16 registers
_GROUP = 6  # rows that are computed together
_ROUNDING = 1e-6  # of its two terms: a folded weight below this is zero


class Folded(NamedTuple):
    rows: int
    features: int
    pairs: Ints  # (n, 3): two features that mirror each other, and the sign
    layers: Ints  # (n, 4): first group, last group + 1, the number of sums, first row of what is added or -1
    first_output: int  # the row that group 0 begins at
    offsets: Ints  # group g has the terms offsets[g]:offsets[g + 1]
    sources: Ints  # per term: where its row begins in the table
    weights: Floats  # (terms, _GROUP)
    biases: Floats  # (groups, _GROUP)
    earlier: int  # steps in a person's memory
    width: int  # values in each


class _Rows(NamedTuple):
    """Where a vector lies in the table."""

    first: int
    unfold: Floats  # the vector is `unfold @ table[first : first + unfold.shape[1]]`


def fold(view: RouteView, shape: RouteShape, weights: Mapping[str, Floats]) -> Folded:
    """Raises ValueError or KeyError for weights that do not fit, as the kernel checks no bounds."""
    order, sign = view.mirror
    pairs = np.array([(k, other, sign[k]) for k, other in enumerate(order) if k < other])
    (own, other, signs), unfold = pairs.T, np.eye(view.size)
    unfold[own, own] = unfold[own, other] = 0.5
    unfold[other, own], unfold[other, other] = signs / 2, -signs / 2
    features = _Rows(0, unfold)
    scale, mean = (
        weights[f"standardise.{name}"].astype(float).reshape(view.size) for name in ("scale", "mean")
    )

    def linear(name: str, outputs: int) -> tuple[Floats, Floats]:
        weight, bias = (weights[f"{name}.{part}"].astype(float) for part in ("weight", "bias"))
        if (weight.shape[:-1], bias.shape) != ((outputs,), (outputs,)):
            raise ValueError(f"{name} must have {outputs} outputs")
        return weight, bias

    def reading_features(name: str, outputs: int) -> tuple[Floats, Floats]:
        weight, bias = linear(name, outputs)
        return weight * scale, bias - (weight * scale) @ mean

    channels = _unfolding(shape.channels)
    width = channels.shape[1]
    steps = [_Rows(view.size + k * width, channels) for k in range(shape.window - 1)]
    layers = _Layers(view.size + len(steps) * width)
    steps.append(layers.add(*reading_features("encode", shape.channels), [features]))
    for level in range(shape.levels):
        convolution = linear(f"convolutions.{level}", shape.channels)
        steps = [layers.add(*convolution, steps[k : k + 2], steps[k + 1]) for k in range(0, len(steps), 2)]
    past, present = linear("past", shape.head[0]), reading_features("present", shape.head[0])
    hidden = layers.add(np.hstack([past[0], present[0]]), past[1] + present[1], [steps[0], features])
    for k, outputs in enumerate(shape.head[1:]):
        hidden = layers.add(*linear(f"head.{k}", outputs), [hidden])
    layers.add(*linear(f"head.{len(shape.head) - 1}", 2), [hidden], is_last=True)
    return Folded(
        rows=layers.first_row + _GROUP * len(layers.biases),
        features=view.size,
        pairs=pairs,
        layers=np.array(layers.spans),
        first_output=layers.first_row,
        offsets=np.cumsum([0, *map(len, layers.sources)]),
        sources=(LANES * np.concatenate(layers.sources)).astype(np.uint32),
        weights=np.ascontiguousarray(np.concatenate(layers.weights), np.float32),
        biases=np.array(layers.biases, np.float32),
        earlier=shape.window - 1,
        width=width,
    )


def _unfolding(size: int) -> Floats:
    """From sums and differences, each filled up to whole groups, to a layer whose mirror is its reversal."""
    half = np.eye(size // 2, -(-size // (2 * _GROUP)) * _GROUP)
    return np.block([[half, half], [half[::-1], -half[::-1]]]) / 2


class _Layers:
    """Collects the terms of each group of rows."""

    def __init__(self, first_row: int) -> None:
        self.first_row = first_row
        self.spans: list[tuple[int, int, int, int]] = []
        self.sources: list[Ints] = []
        self.weights: list[Floats] = []
        self.biases: list[Floats] = []

    def add(
        self,
        weight: Floats,
        bias: Floats,
        inputs: list[_Rows],
        plus: _Rows | None = None,
        is_last: bool = False,
    ) -> _Rows:
        unfold = np.eye(len(bias), _GROUP) if is_last else _unfolding(len(bias))
        incoming = np.block(
            [
                [a.unfold if a is b else np.zeros((len(a.unfold), b.unfold.shape[1])) for b in inputs]
                for a in inputs
            ]
        )
        rows = np.concatenate([part.first + np.arange(part.unfold.shape[1]) for part in inputs])
        folded = unfold.T @ weight @ incoming
        is_zero = np.abs(folded) <= _ROUNDING * (np.abs(unfold.T) @ np.abs(weight) @ np.abs(incoming))
        first = len(self.biases)
        for row in range(0, len(folded), _GROUP):
            used = ~is_zero[row : row + _GROUP].all(axis=0)
            self.sources.append(rows[used])
            self.weights.append(folded[row : row + _GROUP, used].T)
            self.biases.append(unfold.T[row : row + _GROUP] @ bias)
        self.spans.append(
            (first, len(self.biases), 0 if is_last else len(folded) // 2, plus.first if plus else -1)
        )
        return _Rows(self.first_row + _GROUP * first, unfold)


@inline
def predict(network: Folded, table: Floats, memory: Floats, age: Ints, people: Ints) -> int:
    """Answer for the first columns of `table`, which hold the features of `people`.

    `memory` and `age` have a row for everyone. At age 0 the whole window is filled with the present step.
    Returns the row of the speed along +x, which is followed by that along +y.
    """
    for k in range(len(network.pairs)):
        a, b = LANES * network.pairs[k, 0], LANES * network.pairs[k, 1]
        first, second = load(table, a, LANES), network.pairs[k, 2] * load(table, b, LANES)
        store(table, a, first + second)
        store(table, b, first - second)
    for layer in range(len(network.layers)):
        for group in range(network.layers[layer, 0], network.layers[layer, 1]):
            _multiply(network, table, group)
        row = network.first_output + _GROUP * network.layers[layer, 0]
        _activate(table, row, network.layers[layer, 2], network.layers[layer, 3])
        if layer == 0 and network.earlier:
            for lane in range(len(people)):
                _remember(network, table, lane, memory[people[lane]], age[people[lane]])
    return network.rows - _GROUP


@inline
def _multiply(network: Folded, table: Floats, group: int) -> None:
    bias = network.biases[group]
    a, b, c = repeat(bias[0], LANES), repeat(bias[1], LANES), repeat(bias[2], LANES)
    d, e, f = repeat(bias[3], LANES), repeat(bias[4], LANES), repeat(bias[5], LANES)
    for term in range(np.uint64(network.offsets[group]), np.uint64(network.offsets[group + 1])):
        x, w = load(table, network.sources[term], LANES), network.weights[term]
        a, b, c, d, e, f = a + w[0] * x, b + w[1] * x, c + w[2] * x, d + w[3] * x, e + w[4] * x, f + w[5] * x
    at = LANES * (network.first_output + _GROUP * group)
    store(table, at, a)
    store(table, at + LANES, b)
    store(table, at + 2 * LANES, c)
    store(table, at + 3 * LANES, d)
    store(table, at + 4 * LANES, e)
    store(table, at + 5 * LANES, f)


@inline
def _activate(table: Floats, row: int, sums: int, plus: int) -> None:
    """Unfold, apply the ReLU, fold again, and add the rows from `plus` on."""
    for k in range(sums):
        upper, lower = LANES * (row + k), LANES * (row + sums + k)
        even, odd = load(table, upper, LANES), load(table, lower, LANES)
        a, b = positive(even + odd), positive(even - odd)
        even, odd = a + b, a - b
        if plus >= 0:
            even = even + load(table, LANES * (plus + k), LANES)
            odd = odd + load(table, LANES * (plus + sums + k), LANES)
        store(table, upper, even)
        store(table, lower, odd)


@inline
def _remember(network: Folded, table: Floats, lane: int, ring: Floats, age: int) -> None:
    """Copy a person's earlier steps into the table, oldest first, and put the present one in its place."""
    width, present, slot = np.uint64(network.width), np.uint64(network.first_output), age % network.earlier
    for step in range(network.earlier):
        kept, row = ring[slot], np.uint64(network.features + step * network.width)
        for c in range(width):
            table[row + c, lane] = kept[c] if age else table[present + c, lane]
        if step == 0 or age == 0:
            for c in range(width):
                kept[c] = table[present + c, lane]
        slot = slot + 1 if slot + 1 < network.earlier else 0


@inline
def repeat_step(ring: Floats, age: int) -> None:
    """In place of `predict`, let one person's memory take this step to be as the last."""
    for c in range(ring.shape[1] if len(ring) else 0):
        ring[age % len(ring), c] = ring[(age - 1) % len(ring), c]

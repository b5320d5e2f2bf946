"""`RouteTCN` for rollouts, in numpy: one step at a time, keeping the first layer's output for old ones."""

from collections.abc import Mapping

import numpy as np

from pedcast.networks.config import RouteShape
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import kernel


class RouteStepper:
    def __init__(self, shape: RouteShape, weights: Mapping[str, Floats]) -> None:
        def layer(name: str, outputs: int) -> tuple[Floats, Floats]:
            weight, bias = weights[f"{name}.weight"], weights[f"{name}.bias"]
            if (weight.shape[:-1], bias.shape) != ((outputs,), (outputs,)):  # the kernels check no bounds
                raise ValueError(f"{name} must have {outputs} outputs")
            return np.ascontiguousarray(weight.T), bias

        # Both layers that read the features are one product, with the standardisation folded in.
        readers = layer("encode", shape.channels), layer("present", shape.head[0])
        weight, bias = (np.hstack(pair) for pair in zip(*readers, strict=True))
        weight = weights["standardise.scale"].reshape(len(weight), 1) * weight
        self._first = weight, bias - weights["standardise.mean"].ravel() @ weight
        self._convolutions = [layer(f"convolutions.{level}", shape.channels) for level in range(shape.levels)]
        self._past = layer("past", shape.head[0])
        self._head = [layer(f"head.{k}", outputs) for k, outputs in enumerate((*shape.head[1:], 2))]
        self.memory_shape = shape.window, shape.channels

    def __call__(self, features: Floats, memory: Floats, age: Ints) -> Floats:
        """Push `features` into each person's `memory`, all of it at age 0, and predict (people, 2)."""
        channels = memory.shape[2]
        first = features @ self._first[0]
        _remember(memory, first, self._first[1], age)
        h = memory.reshape(-1, channels)
        for weight, bias in self._convolutions:
            pairs = h.reshape(-1, 2 * channels)
            h = _residual(pairs @ weight, bias, pairs)
        h = h @ self._past[0]
        h += first[:, channels:]
        bias = self._past[1] + self._first[1][channels:]
        for weight, next_bias in self._head:
            h, bias = _activate(h, bias) @ weight, next_bias
        return h + bias


@kernel
def _remember(memory: Floats, first: Floats, bias: Floats, age: Ints) -> None:
    people, window, channels = memory.shape
    for i in range(people):
        for step in range(window):
            if step == window - 1 or age[i] == 0:
                for c in range(channels):
                    memory[i, step, c] = max(first[i, c] + bias[c], np.float32(0))
            else:
                for c in range(channels):
                    memory[i, step, c] = memory[i, step + 1, c]


@kernel
def _activate(h: Floats, bias: Floats) -> Floats:
    for i in range(len(h)):
        for c in range(len(bias)):
            h[i, c] = max(h[i, c] + bias[c], np.float32(0))
    return h


@kernel
def _residual(h: Floats, bias: Floats, pairs: Floats) -> Floats:
    for i in range(len(h)):
        later = pairs[i, len(bias) :]
        for c in range(len(bias)):
            h[i, c] = later[c] + max(h[i, c] + bias[c], np.float32(0))
    return h

"""The published network: residual blocks of dilated causal convolutions (Bai, Kolter and Koltun 2018).

Only the last position's output is used. So each convolution is computed at just the positions that reach it,
and without the taps that fall on padding, as plain matrix products. The result is exact.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import dropout, linear, relu
from torch.nn.utils.parametrizations import weight_norm

from pedcast.features.paper_view import PaperView
from pedcast.networks.config import PAPER_WINDOW, PaperShape
from pedcast.networks.standardise import Standardise


def _causal(conv: nn.Conv1d, x: Tensor, positions: range) -> Tensor:
    """`conv` at `positions`. `x` is (batch, time, channels), already thinned to the dilation."""
    weight = conv.weight.transpose(1, 2).flatten(1)  # (out, taps × in), oldest tap first
    outputs = []
    for position in positions:
        past = x[:, max(position + 1 - conv.kernel_size[0], 0) : position + 1].flatten(1)
        outputs.append(linear(past, weight[:, -past.shape[1] :], conv.bias))
    return torch.stack(outputs, dim=1)


class Block(nn.Module):
    def __init__(self, inputs: int, outputs: int, kernel: int, dilation: int, drop: float) -> None:
        super().__init__()
        self.first = weight_norm(nn.Conv1d(inputs, outputs, kernel, dilation=dilation))
        self.second = weight_norm(nn.Conv1d(outputs, outputs, kernel, dilation=dilation))
        self.skip = nn.Linear(inputs, outputs) if inputs != outputs else nn.Identity()
        self.drop = drop

    def forward(self, x: Tensor, is_last: bool) -> Tensor:
        """(batch, time, inputs) to every second position, which is all that the next block reads."""
        time = x.shape[1]
        kept = range(time - 1, time) if is_last else range((time - 1) % 2, time, 2)
        y = dropout(relu(_causal(self.first, x, range(time))), self.drop, self.training)
        y = dropout(relu(_causal(self.second, y, kept)), self.drop, self.training)
        return relu(y + self.skip(x[:, kept.start :: 2]))


class PaperTCN(nn.Module):
    window = PAPER_WINDOW

    def __init__(self, view: PaperView, shape: PaperShape) -> None:
        super().__init__()
        self.shape = shape
        self.standardise = Standardise(view.size)
        sizes = (view.size, *shape.channels)
        self.blocks = nn.ModuleList(
            Block(sizes[level], sizes[level + 1], shape.kernel, 2**level, shape.dropout)
            for level in range(len(shape.channels))
        )
        self.out = nn.Linear(sizes[-1], 2)

    def fit_inputs(self, features: Tensor) -> None:
        if self.shape.standardise:
            self.standardise.fit(features)

    def forward(self, windows: Tensor) -> Tensor:
        x = self.standardise(windows)  # (batch, 8, features)
        for level, block in enumerate(self.blocks, start=1):
            x = block(x, level == len(self.blocks))  # (batch, 4, 32), (batch, 2, 64), (batch, 1, 96)
        return self.out(x[:, -1])  # (batch, 2)

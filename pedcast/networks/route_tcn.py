"""The default network: a narrow TCN over the last steps, and a wider head that also sees the present one.

It is mirror-symmetric by construction. Mirroring the features reverses the order of every hidden layer, and
so flips the sign of the sideways output.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import linear, relu

from pedcast.features.route_view import RouteView
from pedcast.networks.shapes import RouteShape
from pedcast.networks.standardise import Standardise

Mirror = tuple[Tensor, Tensor]  # order and sign: the mirror image of x is x[order] * sign


def _reversal(size: int, parts: int = 1) -> Mirror:
    """The mirror of `parts` hidden layers side by side."""
    return torch.arange(size * parts).view(parts, size).flip(1).flatten(), torch.ones(size * parts)


class MirrorLinear(nn.Linear):
    """A linear layer that commutes with mirroring. Its stored weights are those of a plain one."""

    in_order: Tensor
    out_order: Tensor
    in_sign: Tensor
    out_sign: Tensor

    def __init__(self, inputs: Mirror, outputs: Mirror, symmetric: bool) -> None:
        super().__init__(len(inputs[0]), len(outputs[0]))
        self.symmetric = symmetric
        for name, value in zip(
            ("in_order", "in_sign", "out_order", "out_sign"), inputs + outputs, strict=True
        ):
            self.register_buffer(name, value, persistent=False)
        # Gradients are symmetric too, so weights that start so stay so.
        with torch.no_grad():
            weight, bias = self._averaged()
            self.weight.copy_(weight * 2**0.5)
            self.bias.copy_(bias)

    def _averaged(self) -> tuple[Tensor, Tensor]:
        if not self.symmetric:
            return self.weight, self.bias
        image = self.weight.index_select(0, self.out_order).index_select(1, self.in_order)
        weight = self.weight + image * self.in_sign * self.out_sign[:, None]
        return weight / 2, (self.bias + self.bias[self.out_order] * self.out_sign) / 2

    def forward(self, input: Tensor) -> Tensor:
        return linear(input, *self._averaged())


class RouteTCN(nn.Module):
    def __init__(self, view: RouteView, shape: RouteShape) -> None:
        super().__init__()
        self.view, self.shape, self.window = view, shape, shape.window
        order, sign = view.mirror
        features = self.mirror = torch.from_numpy(order), torch.from_numpy(sign).float()
        channels, symmetric = _reversal(shape.channels), shape.mirror_symmetric
        head = [*map(_reversal, shape.head), (torch.arange(2), torch.tensor([1.0, -1.0]))]

        self.standardise = Standardise(view.size)
        self.encode = MirrorLinear(features, channels, symmetric)
        pair = _reversal(shape.channels, parts=2)
        self.convolutions = nn.ModuleList(
            MirrorLinear(pair, channels, symmetric) for _ in range(shape.levels)
        )
        self.past = MirrorLinear(channels, head[0], symmetric)
        self.present = MirrorLinear(features, head[0], symmetric)
        self.head = nn.ModuleList(
            MirrorLinear(head[k], head[k + 1], symmetric) for k in range(len(shape.head))
        )

    def fit_inputs(self, features: Tensor) -> None:
        if self.shape.mirror_symmetric:
            order, sign = self.mirror
            features = torch.cat([features, features[:, order] * sign])
        self.standardise.fit(features)
        for part in self.shape.blind_to:
            self.standardise.scale[self.view.columns[part]] = 0

    def forward(self, windows: Tensor) -> Tensor:
        x = self.standardise(windows)  # (batch, 8, features)
        h = relu(self.encode(x))  # (batch, 8, channels)
        # Residual causal convolutions of kernel 2 and dilations 1, 2, 4, at the positions that reach the last.
        for convolution in self.convolutions:
            h = h[:, 1::2] + relu(convolution(h.reshape(len(h), -1, 2 * h.shape[2])))  # time 4, 2, 1
        h = self.past(h[:, 0]) + self.present(x[:, -1])  # (batch, head[0])
        for layer in self.head:
            h = layer(relu(h))
        return h  # (batch, 2)

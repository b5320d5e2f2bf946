"""The default network: a narrow TCN over the last steps, and a wider head that also sees the present one.

Its weights are kept mirror-symmetric. Mirroring the features reverses the order of every hidden layer, and
so flips the sign of the sideways output.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import relu

from pedcast.features.route_view import RouteView
from pedcast.networks.config import RouteShape
from pedcast.networks.standardise import Standardise

Mirror = tuple[Tensor, Tensor]  # order and sign: the mirror image of x is x[order] * sign


def _reversal(size: int, parts: int = 1) -> Mirror:
    """The mirror of `parts` hidden layers side by side."""
    return torch.arange(size * parts).view(parts, size).flip(1).flatten(), torch.ones(size * parts)


class MirrorLinear(nn.Linear):
    """A linear layer that can be made to commute with mirroring."""

    image: Tensor
    sign: Tensor

    def __init__(self, inputs: Mirror, outputs: Mirror) -> None:
        super().__init__(len(inputs[0]), len(outputs[0]))
        self.outputs = outputs
        self.register_buffer("image", outputs[0][:, None] * len(inputs[0]) + inputs[0], persistent=False)
        self.register_buffer("sign", outputs[1][:, None] * inputs[1], persistent=False)

    @torch.no_grad()
    def symmetrise(self) -> None:
        order, sign = (part.to(self.bias.device) for part in self.outputs)
        self.weight.addcmul_(self.weight.take(self.image), self.sign).mul_(0.5)
        self.bias.addcmul_(self.bias[order], sign).mul_(0.5)


class RouteTCN(nn.Module):
    def __init__(self, view: RouteView, shape: RouteShape) -> None:
        super().__init__()
        self.view, self.shape, self.window = view, shape, shape.window
        order, sign = view.mirror
        features = self.mirror = torch.from_numpy(order), torch.from_numpy(sign).float()
        channels = _reversal(shape.channels)
        head = [*map(_reversal, shape.head), (torch.arange(2), torch.tensor([1.0, -1.0]))]

        self.standardise = Standardise(view.size)
        self.encode = MirrorLinear(features, channels)
        pair = _reversal(shape.channels, parts=2)
        self.convolutions = nn.ModuleList(MirrorLinear(pair, channels) for _ in range(shape.levels))
        self.past = MirrorLinear(channels, head[0])
        self.present = MirrorLinear(features, head[0])
        self.head = nn.ModuleList(MirrorLinear(head[k], head[k + 1]) for k in range(len(shape.head)))
        self.constrain()

    def constrain(self) -> None:
        """Call after each change of the weights. It is much cheaper than a symmetric parametrisation."""
        for layer in self.modules():
            if self.shape.mirror_symmetric and isinstance(layer, MirrorLinear):
                layer.symmetrise()

    def fit_inputs(self, features: Tensor) -> None:
        if self.shape.mirror_symmetric:
            order, sign = self.mirror
            features = torch.cat([features, features[:, order] * sign])
        self.standardise.fit(features)
        for part in self.shape.blind_to:
            self.standardise.scale[self.view.columns[part]] = 0

    def forward(self, windows: Tensor) -> Tensor:
        x = self.standardise(windows)  # (batch, 4, features)
        h = relu(self.encode(x))  # (batch, 4, channels)
        # Residual causal convolutions, kernel 2 and dilations 1, 2, where they reach the last step.
        for convolution in self.convolutions:
            h = h[:, 1::2] + relu(convolution(h.reshape(len(h), -1, 2 * h.shape[2])))  # time 2, 1
        h = self.past(h[:, 0]) + self.present(x[:, -1])  # (batch, head[0])
        for layer in self.head:
            h = layer(relu(h))
        return h  # (batch, 2)

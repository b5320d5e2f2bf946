import numpy as np
import pytest
import torch
from torch.nn.functional import conv1d, pad, relu

from pedcast.networks.config import PaperConfig, PaperShape, RouteConfig, RouteShape, SpacingConfig
from pedcast.networks.folded import LANES, fold, predict, repeat_step
from pedcast.networks.route_stepper import RouteStepper
from pedcast.support.jit import kernel


def built(config):
    torch.manual_seed(0)
    network = config.build()
    network.fit_inputs(2 * torch.randn(50, config.features.size) + 1)
    return network


def plain_tcn(network, windows):
    """Bai's TCN at every position, with padded, dilated convolutions."""
    x = network.standardise(windows).transpose(1, 2)
    for block in network.blocks:
        y = x
        for conv in (block.first, block.second):
            y = relu(conv(pad(y, ((conv.kernel_size[0] - 1) * conv.dilation[0], 0))))
        x = relu(y + block.skip(x.transpose(1, 2)).transpose(1, 2))
    return network.out(x[:, :, -1])


@pytest.mark.parametrize("shape", [{}, {"kernel": 3}, {"channels": (8, 8)}, {"channels": (4, 6, 8, 8, 8)}])
def test_the_shortcut_gives_the_outputs_and_gradients_of_the_plain_convolutions(shape):
    config = PaperConfig(network=PaperShape(**shape))
    network = built(config).double()
    windows = torch.randn(5, 8, config.features.size).double()
    fast, plain = network(windows), plain_tcn(network, windows)
    torch.testing.assert_close(fast, plain)
    gradients = [torch.autograd.grad(out.square().sum(), list(network.parameters())) for out in (fast, plain)]
    torch.testing.assert_close(*gradients)


def test_the_published_network_has_the_published_sizes():
    convs = [
        (c.out_channels, *c.kernel_size, *c.dilation)
        for b in PaperConfig().build().blocks
        for c in (b.first, b.second)
    ]
    assert convs == [(32, 8, 1)] * 2 + [(64, 8, 2)] * 2 + [(96, 8, 4)] * 2


def test_the_default_network_is_a_dilated_causal_convolution():
    network = built(RouteConfig())
    windows = torch.randn(5, network.window, network.view.size)
    x = network.standardise(windows)
    h = relu(network.encode(x)).transpose(1, 2)
    for level, layer in enumerate(network.convolutions):
        weight = layer.weight.view(len(layer.weight), 2, -1).transpose(1, 2)
        h = h + relu(conv1d(pad(h, (2**level, 0)), weight, layer.bias, dilation=2**level))
    h = network.past(h[:, :, -1]) + network.present(x[:, -1])
    for layer in network.head:
        h = layer(relu(h))
    torch.testing.assert_close(network(windows), h)


@pytest.mark.parametrize("window", [1, 4, 8])
def test_stepping_with_kept_products_equals_the_network_on_whole_windows(window):
    config = RouteConfig(network=RouteShape(window=window))
    network = built(config)
    stepper = RouteStepper(config.network, {name: w.numpy() for name, w in network.state_dict().items()})
    steps = torch.randn(3, 12, network.view.size)
    memory = np.zeros((3, *stepper.memory_shape), np.float32)
    for age in range(12):
        expected = network(steps[:, np.maximum(np.arange(age - window + 1, age + 1), 0)]).detach().numpy()
        assert stepper(steps[:, age].numpy(), memory, np.full(3, age)) == pytest.approx(expected, abs=1e-5)


def test_mirrored_features_give_the_mirrored_velocity():
    network = built(RouteConfig())
    windows = torch.randn(5, network.window, network.view.size)
    order, sign = network.mirror
    assert network(windows)[:, 1].abs().min() > 1e-4
    torch.testing.assert_close(network(windows[..., order] * sign), network(windows) * torch.tensor([1, -1]))


def test_a_network_that_is_blind_to_a_part_ignores_it():
    network = built(RouteConfig(network=RouteShape(blind_to=("radar",))))
    windows = torch.randn(5, network.window, network.view.size)
    changed = windows.clone()
    changed[..., network.view.columns["radar"]] += 1
    torch.testing.assert_close(network(changed), network(windows))
    assert not torch.allclose(network(windows + 1), network(windows))


_predict = kernel(predict)


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"window": 1},
        {"window": 8, "channels": 10, "head": (14,)},
        {"mirror_symmetric": False},
        {"blind_to": ("rays",)},
    ],
    ids=str,
)
def test_the_folded_kernel_equals_the_network_on_whole_windows(shape):
    config = SpacingConfig(network=RouteShape(**shape))
    network, size = built(config), config.features.size
    folded = fold(
        config.features, config.network, {name: w.numpy() for name, w in network.state_dict().items()}
    )
    steps, people = torch.randn(3, 12, size), np.array([4, 0, 2])
    memory, table = (
        np.zeros((5, folded.earlier, folded.width), np.float32),
        np.zeros((folded.rows, LANES), np.float32),
    )
    for age in range(12):
        if age == 6:  # a repeated step is as if the person had seen the same again
            steps[:, 6] = steps[:, 5]
            for person in people:
                repeat_step(memory[person], age)
            continue
        expected = (
            network(steps[:, np.maximum(np.arange(age - network.window + 1, age + 1), 0)]).detach().numpy()
        )
        table[:size, :3] = steps[:, age].T
        row = _predict(folded, table, memory, np.full(5, age), people)
        assert pytest.approx(expected, abs=1e-5) == table[row : row + 2, :3].T


def test_folding_halves_the_work_of_a_symmetric_network():
    def terms(symmetric):
        config = SpacingConfig(network=RouteShape(mirror_symmetric=symmetric))
        weights = {name: w.numpy() for name, w in built(config).state_dict().items()}
        return len(fold(config.features, config.network, weights).weights)

    assert terms(True) / terms(False) == pytest.approx(0.5, abs=0.01)

"""The published model's wall correction."""

import numpy as np
import pytest

from pedcast.geometry import shapes
from pedcast.networks.config import PaperConfig
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.ivid import FRAME, Ivid, Snapshot, _features
from pedcast.rollout.loop import set_course
from pedcast.routing.world import World


def always(velocity):
    """The published model with weights that give one answer."""
    weights = {name: values.numpy() for name, values in PaperConfig().build().state_dict().items()}
    weights["out.weight"][:], weights["out.bias"][:] = 0, velocity
    return Ivid(PaperConfig(), weights, {})


@pytest.mark.parametrize("side", [-1, 1])
def test_a_step_into_the_wall_becomes_a_remembered_walk_along_it_towards_the_door(side):
    world, crowd, model = World(shapes.bottleneck(1.0)), Crowd(), always([0.6 * side, 0.8])
    model.start(crowd, world, np.random.default_rng(0))
    crowd.add([[2.0 * side, -0.04], [2.0 * side, -0.7]])
    set_course(crowd, world)
    for _ in range(8):
        velocities = model.velocities(crowd, world)
        crowd.age += 1
    assert velocities.ravel() == pytest.approx([-side, 0, 0.6 * side, 0.8])

    walked = crowd.position[0] - FRAME * np.arange(8)[::-1, None] * velocities[0]
    first = np.zeros(8, int)
    expected = _features(
        model.view, world, Snapshot.of(crowd, world), first, walked, np.tile(velocities[0], (8, 1)), first
    )
    assert crowd["window"][0] == pytest.approx(expected, abs=1e-5)
    assert not crowd["window"][1, :, :2].any()

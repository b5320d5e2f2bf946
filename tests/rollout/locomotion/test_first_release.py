"""The rules that the model files of the first release still walk by."""

import numpy as np
import pytest
from shapely import box

import pedcast
from pedcast.geometry.plan import Plan
from pedcast.networks.model_file import read_model
from pedcast.rollout.locomotion.first_release import fan_out, sidestep
from pedcast.rollout.locomotion.trained import as_model
from pedcast.rollout.registry import model_path
from pedcast.routing.routes import unit
from pedcast.routing.world import World
from pedcast.studies.validation.set_ups import endless_corridor
from pedcast.training.capacity import with_rules


def test_only_those_who_are_held_up_in_a_cold_start_drift_to_the_emptier_side(packed, walkers):
    rng, positions, neighbours = packed
    heading, speeds = unit(rng.normal(size=(40, 2))), rng.uniform(0, 1.5, 40)
    entry_speeds, found = np.where(rng.random(40) < 0.2, 1, np.nan), speeds[:, None] * heading
    sidestep(found, walkers(positions, heading=heading, entry_speed=entry_speeds), neighbours, 0.3)
    for i, (cos, sin) in enumerate(heading):
        offsets, left = positions - positions[i], np.array([-sin, cos])
        push = -np.maximum(1 - (offsets**2).sum(axis=1) / 0.64, 0) @ (offsets @ left) / 0.4
        drift = 0.3 * max(1 - speeds[i], 0) * np.clip(push, -1, 1) * np.isnan(entry_speeds[i])
        assert found[i] == pytest.approx(speeds[i] * heading[i] + drift * left)


def test_those_who_are_held_up_in_a_cold_start_fan_out_to_the_thinner_side_unless_a_wall_is_there(walkers):
    walls = World(Plan.of(box(-5, -5, 5, 5), {"end": [(5, -1), (5, 1)]})).walls()
    positions = np.column_stack([np.zeros(6), [0, 0, 0, 0, 4.1, 4.5]])
    crowding = np.zeros((6, 4, 3, 3), np.float32)
    crowding[:, 1:, 0, 0] = [[1], [5], [1], [1], [1], [1]]  # persons/m² on the right
    crowding[:, 0, 2, 0] = 9  # behind, where it does not count
    found, entry_speeds = np.tile([0.5, 0], (6, 1)), np.full(6, np.nan)
    found[2, 0] = entry_speeds[3] = 1
    own = walkers(positions, entry_speed=entry_speeds)
    fan_out(found, own, walls, crowding, np.full(6, np.inf), 0.4)
    assert not found[:, 1].any()
    fan_out(found, own, walls, crowding, np.full(6, 0.5), 0.4)
    assert found[:, 1] == pytest.approx([0.1, 0.2, 0, 0, 0.05, 0])


def test_the_sidestep_keeps_a_dense_corridor_as_fast_as_the_recorded_ones():
    without = as_model(with_rules(read_model(model_path("first_release")), sidestep=0.0))
    slow, usual = (endless_corridor(variant, 0, 3.0)["speed"] for variant in (without, "first_release"))
    assert slow < 0.34 < usual < 0.69  # the middle 95 % of the recorded speeds


@pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")
def test_the_ready_room_clears_as_it_did_in_the_first_release():
    summary = pedcast.simulate("room", model="first_release").summary
    assert summary["clearance_time"] == pytest.approx(47.7, rel=0.04)  # rounding differs between processors


def test_the_ready_room_clears_in_the_time_that_the_first_release_gave():
    assert pedcast.simulate("room", model="first_release").summary["clearance_time"] == pytest.approx(
        47.7, abs=1.2
    )

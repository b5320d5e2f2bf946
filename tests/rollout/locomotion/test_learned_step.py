"""The default model's one kernel, against its parts called one after another in Python."""

import numpy as np
import pytest
import shapely

import pedcast
from pedcast.features.axes import out_of_axes
from pedcast.features.neighbours import grid_people
from pedcast.geometry.sliding import slide
from pedcast.networks.model_file import read_model
from pedcast.networks.route_stepper import RouteStepper
from pedcast.rollout.locomotion import bounds, learned
from pedcast.rollout.locomotion.bounds import STEP
from pedcast.rollout.simulation import run_scene
from pedcast.weights import SHIPPED


class Twin:
    """Walks as the default model, and does each step again plainly."""

    dt = STEP

    def __init__(self):
        trained, self.fast, self.errors = read_model(SHIPPED["default"]), pedcast.load_model(), []
        self.network = RouteStepper(trained.config.network, trained.weights)
        self.limits = bounds.Limits(**trained.config.bounds.model_dump())
        self.kinds = set()

    def start(self, crowd, world, rng):
        self.fast.start(crowd, world, rng)
        self.leavers = bounds.Leavers()
        crowd.declare("plain_memory", shape=self.network.memory_shape, dtype=np.float32)
        crowd.declare("seen", shape=(self.fast.view.size,), dtype=np.float32)
        crowd.declare("said", shape=(2,))
        crowd.declare("steps", dtype=np.int64)

    def proposed(self, crowd, world, features):
        walks = crowd.desired_speed > 0
        in_the_open = shapely.distance(world.plan.area.boundary, shapely.points(crowd.position)) > 1.2
        asked = ~in_the_open | (crowd["steps"] % 2 == 0)
        crowd["seen"][asked] = features[asked]
        crowd["said"][asked] = self.network(crowd["seen"], crowd["plain_memory"], crowd["steps"])[asked]
        crowd["steps"][:] = (crowd["steps"] + 1) * walks
        self.kinds |= set(zip(walks.tolist(), asked.tolist(), strict=True))
        return out_of_axes(crowd.heading, crowd["said"])

    def velocities(self, crowd, world):
        own, count, limits, view = learned.walkers_of(crowd), len(crowd), self.limits, self.fast.view
        around = learned.surroundings(view, own, world, grid_people(crowd.position), slice(0, count))
        velocities = self.proposed(crowd, world, view.features(around, own))
        contacts, margins = bounds.Contacts.empty(count), np.empty(count)

        def slid(i):
            step = STEP * velocities[i : i + 1]
            leaves = (
                slide(around.walls, own.position[i : i + 1], step, own.target[i : i + 1], margins[i]) <= 1
            )
            return step[0] / STEP, leaves[0]

        for i in range(count):
            bounds.find_contacts(around.neighbours, i, i, contacts)
            bounds.grant_right_of_way(own, i, contacts)
            gap = bounds.headway(around.neighbours, i, own, i, limits.aspect)
            gap = min(gap, bounds.headway_outside(self.leavers.gone, crowd.time, own, i, limits.aspect))
            *velocities[i], passing = bounds.bound(
                around, i, i, *velocities[i], gap, limits, np.empty((9, 8))
            )
            margins[i] = bounds.SIDEWAYS if passing else limits.shoulder
            velocities[i] = bounds.round_post(*slid(i)[0], *velocities[i], *own.heading[i])
        velocities = learned.part_bodies(velocities, crowd.replayed, contacts, limits.body, passes=3)
        velocities, leaving = map(np.array, zip(*map(slid, range(count)), strict=True))
        self.leavers.add(crowd, leaving, velocities)
        fast = self.fast.velocities(crowd, world)
        self.errors.append(np.abs(fast - velocities).max())
        return fast


def test_one_kernel_gives_what_its_parts_do_in_counterflow_with_people_who_stand():
    room, doors = shapely.box(0, 0, 8, 5), {"east": [[8, 2], [8, 3]], "west": [[0, 2], [0, 3]]}
    sources = [
        {"area": room, "count": 35, "exit": name, "delay": delay}
        for name, delay in (("east", 0), ("west", 1.5))
    ]
    outcome = run_scene(pedcast.Scene(area=room, exits=doors, sources=sources), twin := Twin(), duration=5)
    assert np.isfinite(outcome.left).any() and len(twin.kinds) == 3
    assert max(twin.errors) == pytest.approx(0, abs=1e-4)

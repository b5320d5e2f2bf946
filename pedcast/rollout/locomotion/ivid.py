"""The published IVID and its forerunner VID (Liang, Chen, Lee and Xie, arXiv 2504.03758, 2311.02996)."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely
import torch
from numpy.random import Generator

from pedcast.features.neighbours import PeopleGrid, find_neighbours, grid_people
from pedcast.features.paper_view import PaperView
from pedcast.geometry.sliding import MARGIN, slide
from pedcast.networks.config import PAPER_WINDOW, PaperConfig
from pedcast.rollout.crowd import Crowd
from pedcast.routing.routes import unit
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints

FRAME = 1 / 16  # s
_FASTEST = 5.0  # m/s; far from its training data the network's own speed feeds back without bound


class Snapshot(NamedTuple):
    """The crowd at one step."""

    grid: PeopleGrid
    ids: Ints
    velocities: Floats

    @classmethod
    def of(cls, crowd: Crowd, world: World) -> "Snapshot":
        return cls(grid_people(crowd.position, world), crowd.id.copy(), crowd.velocity.copy())


def _features(
    view: PaperView,
    world: World,
    others: Snapshot,
    rows: Ints,
    positions: Floats,
    velocities: Floats,
    exits: Ints,
) -> Floats:
    """The features of people at `positions`, who are `rows` of `others`.

    In a modular scene, walls and exit are those of the module that a person is in. People are seen across
    junctions.
    """
    features = np.empty((len(rows), view.size), np.float32)
    part_of = np.zeros(len(rows), int)  # 0 is the whole plan
    for index, module in reversed(list(enumerate(world.modules, start=1))):
        part_of[shapely.intersects_xy(module.plan.area, *positions.T)] = index
    for index in np.unique(part_of):
        part, inside = (world, *world.modules)[index], part_of == index
        neighbours = find_neighbours(
            others.grid, world.walls(), positions[inside], rows[inside], view.radar_radius
        )
        own_exit = np.zeros_like(exits[inside]) if index else exits[inside]
        features[inside] = view.see(
            part.walls(math.inf),
            part.openings,
            neighbours,
            others.velocities,
            positions[inside],
            velocities[inside],
            own_exit,
        )
    return features


def features_of(view: PaperView, crowd: Crowd, world: World, now: Snapshot | None = None) -> Floats:
    """What everyone sees at this step."""
    now = now or Snapshot.of(crowd, world)
    return _features(view, world, now, np.arange(len(crowd)), crowd.position, crowd.velocity, crowd.target)


class Ivid:
    """Its network knows no pace and no heading. So it walks as published, unless a behaviour steps in.

    Someone who is steered keeps the network's speed and takes the `heading`. Someone whose desired speed is
    below their pace goes no faster than that. Both hold for everyone in a building of several floors, where
    the network would never find the stairs.
    """

    fingerprint = ""  # of the model file, if it came from one
    table_note = ""

    def __init__(
        self, config: PaperConfig, weights: Mapping[str, Floats], limits: Mapping[str, float]
    ) -> None:
        self.view, self.limits = config.features, dict(limits)
        self.dt = config.stride * FRAME
        self._network = config.build().eval()
        self._network.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
        for layer in self._network.modules():
            if torch.nn.utils.parametrize.is_parametrized(layer):
                torch.nn.utils.parametrize.remove_parametrizations(layer, "weight")
        self._past: deque[Snapshot] = deque(maxlen=PAPER_WINDOW)

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        crowd.declare("window", shape=(PAPER_WINDOW, self.view.size), dtype=np.float32)
        self._past.clear()

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        self._past.append(now := Snapshot.of(crowd, world))
        features = features_of(self.view, crowd, world, now)
        window, new = crowd["window"], crowd.age == 0
        window[:, :-1] = window[:, 1:]
        window[:, -1] = features
        window[new] = features[new, None]
        with torch.inference_mode():
            velocities = self._network(torch.from_numpy(window)).double().numpy()
        is_led = len(world.surfaces) > 1
        speeds, steered = np.hypot(*velocities.T), crowd.steered | is_led
        velocities[steered] = speeds[steered, None] * crowd.heading[steered]
        most = np.where((crowd.desired_speed < crowd.pace) | is_led, crowd.desired_speed, _FASTEST)
        velocities *= np.divide(most, speeds, out=np.ones(len(most)), where=speeds > most)[:, None]
        self._turn_along_walls(crowd, world, velocities)
        return velocities

    def _turn_along_walls(self, crowd: Crowd, world: World, velocities: Floats) -> None:
        """The paper's correction: whoever would step into a wall has instead been walking along it.

        The walk keeps their predicted speed and leads towards the exit. It replaces what the network
        remembers, not the track already written.
        """
        steps = velocities * self.dt
        slide(world.walls(), crowd.position, steps, crowd.target, MARGIN)
        pushed = steps - velocities * self.dt
        rows = np.flatnonzero(pushed.any(axis=1) & ~crowd.replayed)
        if not len(rows):
            return
        along = unit(pushed[rows])[:, ::-1] * (-1, 1)
        along *= np.where((along * crowd.shortest[rows]).sum(axis=1, keepdims=True) < 0, -1, 1)
        walk = velocities[rows] = along * np.hypot(*velocities[rows].T)[:, None]
        for ago, then in enumerate(reversed(self._past)):
            back = -ago * self.dt * walk
            slide(
                world.walls(), crowd.position[rows], back, np.full(len(rows), -2), MARGIN
            )  # -2: no exit is open
            same = then.ids == crowd.id[rows, None]
            own = np.where(same.any(axis=1), same.argmax(axis=1), -1)
            positions = crowd.position[rows] + back
            crowd["window"][rows, -1 - ago] = _features(
                self.view, world, then, own, positions, walk, crowd.target[rows]
            )

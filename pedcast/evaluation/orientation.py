"""The same case in other axes."""

import math
from dataclasses import replace

import numpy as np
import shapely

from pedcast.evaluation.cases import Case
from pedcast.geometry.plan import Plan
from pedcast.routing.world import World
from pedcast.support.arrays import Floats


def transformed(
    case: Case, *, turn: float = 0.0, shift: tuple[float, float] = (0, 0), mirror: bool = False
) -> Case:
    """Mirrored in the y axis, then turned by `turn` degrees, then shifted."""
    cos, sin = math.cos(math.radians(turn)), math.sin(math.radians(turn))
    matrix = np.diag([-1 if mirror else 1, 1]) @ np.array([[cos, sin], [-sin, cos]])

    def move(points: Floats) -> Floats:
        return points @ matrix + shift

    plan, recording = case.world.plan, case.clipped.recording
    exits = dict(zip(plan.exit_names, move(plan.exits.reshape(-1, 2, 2)), strict=True))
    world = World(Plan.of(shapely.transform(plan.area, move), exits))
    measured = recording.measured._replace(positions=move(recording.measured.positions))
    recording = replace(recording, positions=move(recording.positions), area=None).made_from(measured)
    return replace(case, world=world, clipped=replace(case.clipped, recording=recording))

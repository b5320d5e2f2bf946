"""Seeded random scenes for comparing the kernels with plain shapely."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from shapely import affinity

from pedcast.features.neighbours import find_neighbours, grid_people
from pedcast.geometry.plan import Plan
from pedcast.routing.routes import unit
from pedcast.routing.world import World


@pytest.fixture(params=range(6))
def scene(request):
    """A convex room with a pillar, a block and a thin wall, two exits and a crowd."""
    rng = np.random.default_rng(request.param)
    angles = (np.arange(6) + rng.uniform(-0.3, 0.3, 6)) * np.pi / 3
    corners = rng.uniform(-50, 50, 2) + 4 * np.column_stack([np.cos(angles), np.sin(angles)])
    area = shapely.Polygon(corners)
    for obstacle in (
        shapely.Point(0, 0).buffer(0.4, 3),
        shapely.box(0, 0, 0.8, 0.5),
        shapely.box(-1, 0, 1, 0.02),
    ):
        turned = affinity.rotate(obstacle, rng.uniform(0, 180))
        area -= affinity.translate(turned, *(corners.mean(axis=0) + rng.uniform(-1.4, 1.4, 2)))
    area = max(shapely.get_parts(area), key=lambda part: part.area)
    exits = {str(k): [corners[k] + t * (corners[k + 1] - corners[k]) for t in (0.3, 0.7)] for k in (0, 3)}
    world = World(Plan.of(area, exits))
    positions = rng.uniform(area.bounds[:2], area.bounds[2:], (60, 2))
    positions = positions[shapely.contains_xy(area, *positions.T)]
    count = len(positions)
    return SimpleNamespace(
        world=world,
        plan=world.plan,
        positions=positions,
        velocities=rng.normal(size=(count, 2)),
        frames=unit(rng.normal(size=(count, 2))),
        exits=rng.integers(2, size=count),
        neighbours=lambda radius: find_neighbours(
            grid_people(positions), world.walls(), positions, slice(0, count), radius
        ),
    )

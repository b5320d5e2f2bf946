import numpy as np
import pytest
import shapely

from pedcast.evaluation.random_plans import random_scene


@pytest.fixture(scope="session", params=range(8))
def plan(request):
    """Rooms, U-turns, a hall and a fine curve, twice each: slanted, with thin walls and pillars."""
    return random_scene(request.param).plan


@pytest.fixture
def scatter():
    def points_in(area, count, seed=0):
        points = np.random.default_rng(seed).uniform(area.bounds[:2], area.bounds[2:], (40 * count, 2))
        return points[shapely.contains_xy(area, *points.T)][:count]

    return points_in

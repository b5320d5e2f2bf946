import numpy as np
import pytest

from pedcast.features.neighbours import find_neighbours, grid_people
from pedcast.features.route_view import Walkers
from pedcast.geometry import shapes
from pedcast.routing.world import World


@pytest.fixture(params=range(3))
def packed(request):
    rng = np.random.default_rng(request.param)
    positions = rng.uniform((-1.5, -3), (1.5, -1), (40, 2))
    walls = World(shapes.bottleneck(1.0)).walls()
    return rng, positions, find_neighbours(grid_people(positions), walls, positions, slice(0, 40), 4.0)


@pytest.fixture
def walkers():
    """People who stand and want to go along x at 1 m/s, unless told otherwise."""

    def make(positions, **given):
        count = len(positions)
        along = np.tile([1.0, 0], (count, 1))
        usual = Walkers(
            position=np.array(positions, float),
            velocity=0 * along,
            heading=along,
            shortest=along,
            distance=np.zeros(count),
            target=np.zeros(count, int),
            entry_speed=np.full(count, np.nan),
            desired_speed=np.ones(count),
            pace=np.ones(count),
        )
        return usual._replace(**given)

    return make

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm
from shapely import box

import pedcast
from pedcast.analysis.summary import percentile_95


class Frozen:
    dt = 0.5

    def start(self, crowd, world, rng):
        pass

    def velocities(self, crowd, world):
        return np.tile([2.4 * (crowd.time == 0), 0], (len(crowd), 1))  # one step, so that they have set out


@pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")
def test_two_standing_blocks_are_two_jams_of_their_size_and_level():
    blocks = [
        np.mgrid[x : x + side : gap, 2 : 2 + side : gap].reshape(2, -1).T
        for x, side, gap in ((2, 4, 0.4), (14, 3, 0.6))
    ]
    x, y = np.vstack([*blocks, (26, 4)]).T + 0.1
    people = pd.DataFrame({"time": 0.0, "x": x, "y": y})
    scene = pedcast.Scene(
        area=box(0, 0, 30, 10), exits={"door": [(30, 4), (30, 5)]}, sources=[{"people": people}]
    )
    summary = pedcast.simulate(scene, model=Frozen(), duration=60).summary
    packed, dense = summary["jams"]
    assert packed["people"] == pytest.approx(100, abs=10)
    assert 4**2 <= packed["area"] <= 5**2  # those at the rim have the open floor beside them too
    assert (
        packed["peak_density"] == pytest.approx(6.25) and packed["significant"] and not dense["significant"]
    )
    assert 3 < packed["x"] < 7 and 15 < dense["x"] < 18.2 and packed["duration"] == pytest.approx(60, abs=5)
    assert summary["level_of_service"]["A"] == pytest.approx(1 / 126, abs=0.002)


@pytest.mark.parametrize("runs", [50, 100, 300])
def test_the_interval_of_the_95th_percentile_covers_the_true_one(runs):
    times, rng = lognorm(0.1, scale=100), np.random.default_rng(0)
    found = np.array([percentile_95(times.rvs(runs, random_state=rng)) for _ in range(400)])
    assert np.median(found[:, 0]) == pytest.approx(times.ppf(0.95), rel=0.01)
    assert ((found[:, 1] < times.ppf(0.95)) & (times.ppf(0.95) < found[:, 2])).mean() > 0.92

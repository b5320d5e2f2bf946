"""The 8 steps that a forecast is given must not depend on anything that was measured after the last one."""

import numpy as np
import pytest
from shapely import box

import pedcast
from pedcast.data.clipping import WINDOW, as_known_then, clip
from pedcast.data.resample import resample
from pedcast.geometry.plan import Plan

pytestmark = pytest.mark.filterwarnings("ignore::pedcast.support.errors.PedcastWarning")
EXITS = {"east": [(20, -9), (20, 9)]}
PLAN = Plan.of(box(0, -9, 20, 9), EXITS)


def written(path, times, positions):
    rows = (f"1,{time},{x},{y}\n" for time, (x, y) in zip(times, positions, strict=True))
    path.write_text("id,time (s),x (m),y (m)\n" + "".join(rows))
    return path


def given_steps(path, fps):
    tracks = clip(resample(pedcast.load(path, fps=fps), 16), PLAN).recording
    return as_known_then(tracks.select(np.arange(WINDOW)), PLAN)


@pytest.mark.parametrize("seed", range(40))
def test_nothing_measured_after_the_given_steps_changes_them(seed, tmp_path):
    rng = np.random.default_rng(seed)
    fps = [1, 2.5, 16, 25, 30][seed % 5]
    times = np.arange(round(12 * fps)) / fps
    if seed % 4 == 3:  # an unsteady clock
        times = times + rng.uniform(0, 0.4, len(times)) / fps
    gap = rng.uniform(0.7, 1.4)
    times = times[(times < gap) | (times > gap + rng.uniform(0, 0.8))]
    positions = np.c_[1.2 * times - 1, np.sin(times)]  # enters at about the time of the gap
    given = given_steps(written(tmp_path / "a.csv", times, positions), fps)

    later = times > given.times[-1] + 1e-6
    positions[later] += [0, rng.choice([0.1, 0.5, 3])]  # the larger ones are jumps, which get smoothed
    again = given_steps(written(tmp_path / "b.csv", times, positions), fps)

    np.testing.assert_array_equal(again.frames, given.frames)
    np.testing.assert_allclose(again.positions, given.positions, atol=1e-12)
    assert np.diff(given.positions[:, 0]).mean() * 16 == pytest.approx(1.2, abs=0.05)


def test_measured_steps_are_given_as_they_are(tmp_path):
    positions = 1 + np.random.default_rng(0).uniform(0, 0.1, (40, 2)).cumsum(axis=0).round(4)
    given = given_steps(written(tmp_path / "a.csv", np.arange(40) / 16, positions), 16)
    np.testing.assert_array_equal(given.positions, positions[:WINDOW])


def test_a_forecast_does_not_see_across_a_gap(tmp_path):
    times = np.r_[0:5, 16:48] / 16
    scene = pedcast.Scene(area=PLAN.area, exits=EXITS)
    paths = [
        written(tmp_path / f"{side}.csv", times, np.c_[1 + 1.2 * times, side * (times > 0.5)])
        for side in (-1, 1)
    ]
    left, right = (pedcast.forecast(path, scene, model="entry_speed", duration=2) for path in paths)
    np.testing.assert_array_equal(left.tracks.positions, right.tracks.positions)
    assert left.recorded.positions[WINDOW - 1, 1] < 0 < right.recorded.positions[WINDOW - 1, 1]

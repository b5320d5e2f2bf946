from dataclasses import replace

import numpy as np
import pytest

from pedcast.data.repair import repair
from pedcast.data.resample import resample
from pedcast.support.errors import PedcastWarning

pytestmark = pytest.mark.filterwarnings("error")


def line(count=60, speed=1.0):
    return np.c_[np.arange(count) * speed / 16, np.zeros(count)]


@pytest.mark.parametrize(("source", "target"), [(25, 16), (16, 25), (16, 8), (29.97, 16), (2, 16)])
def test_resampling_is_interpolation_of_each_track_on_the_same_clock(source, target, crowd):
    tracks = crowd(fps=source)
    found = resample(replace(tracks, columns={"was": tracks.frames}), target)
    for (_, old), (_, new) in zip(tracks.tracks(), found.tracks(), strict=True):
        times, grid = tracks.times[old], np.arange(30_000) / target
        np.testing.assert_allclose(found.times[new], grid[(grid >= times[0]) & (grid <= times[-1])])
        for axis in (0, 1):
            expected = np.interp(found.times[new], times, tracks.positions[old, axis])
            np.testing.assert_allclose(found.positions[new, axis], expected, atol=1e-9)
    np.testing.assert_array_equal(found.columns["was"], np.floor(found.times * source + 1e-9))


def test_an_equal_rate_changes_nothing_unless_frames_were_skipped(walks):
    tracks = walks(line(61))
    assert resample(tracks, 16) is tracks
    np.testing.assert_allclose(resample(tracks.select(tracks.frames % 10 == 0), 16).positions, line(61))


def test_a_short_gap_is_filled(walks, assert_same_tracks):
    tracks = walks(line(), line())
    with pytest.warns(PedcastWarning, match=r"filled 2 short gap\(s\) with 6"):
        assert_same_tracks(repair(tracks.select(~np.isin(tracks.frames, [5, 6, 7]))), tracks)


def test_a_long_gap_splits_the_track(walks):
    tracks = replace(walks(line(), line()), labels={0: "a", 1: "b"})
    with pytest.warns(PedcastWarning, match="split tracks at 1 gap"):
        found = repair(tracks.select((tracks.ids == 1) | (tracks.frames < 10) | (tracks.frames >= 40)))
    assert np.diff(found.offsets).tolist() == [10, 60, 20]
    assert found.labels == {0: "a", 1: "b", 2: "a (from frame 40)"}


@pytest.mark.parametrize("rows", [[0], [1], [30], [30, 31], [58], [59]])
@pytest.mark.parametrize("size", [0.5, 40])
def test_a_leap_away_and_back_is_undone(rows, size, walks):
    path = line()
    path[rows, 1] += size
    with pytest.warns(PedcastWarning, match="repaired 1 tracking jump"):
        found = repair(walks(line(), path, line()))
    np.testing.assert_allclose(found.positions, np.tile(line(), (3, 1)), atol=1e-9)


def test_a_small_lasting_shift_is_spread_and_a_large_one_is_reported(walks):
    shift = np.outer(np.arange(60) >= 30, [0, 1])
    with pytest.warns(PedcastWarning, match="repaired 1"):
        assert np.abs(np.diff(repair(walks(line() + 0.5 * shift)).positions, axis=0)).max() < 3 / 16
    with pytest.warns(PedcastWarning, match="too far to repair"):
        np.testing.assert_array_equal(repair(walks(line() + 9 * shift)).positions, line() + 9 * shift)


def test_runners_and_thinned_files_are_left_alone(walks, assert_same_tracks):
    runner, walker = walks(line(speed=8)), walks(line(200))
    for tracks in (runner, walker.select(walker.frames % 40 == 0)):
        assert_same_tracks(repair(tracks), tracks)

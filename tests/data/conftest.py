import numpy as np
import pytest

from pedcast.data.recording import Recording


@pytest.fixture
def crowd():
    """`crowd(seed)`: a few people walking at about 1.2 m/s, with positions to a tenth of a millimetre."""

    def make(seed=0, *, fps=16.0, people=4, **fields):
        rng = np.random.default_rng(seed)
        lengths = rng.integers(20, 40, people)
        ids = np.repeat(np.sort(rng.choice(500, people, replace=False)), lengths)
        frames = np.concatenate([rng.integers(0, 3000) + np.arange(length) for length in lengths])
        steps = [rng.normal([1.2, 0], 0.1, (length, 2)) / fps for length in lengths]
        positions = np.concatenate([rng.uniform(-5, 5, 2) + step.cumsum(axis=0) for step in steps])
        return Recording.from_rows(ids, frames, positions.round(4), fps=fps, **fields)

    return make


@pytest.fixture
def walks():
    """`walks(path, …)`: one person per list of points, from frame 0."""

    def make(*paths, fps=16.0):
        ids = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        frames = np.concatenate([np.arange(len(path)) for path in paths])
        return Recording.from_rows(ids, frames, np.concatenate(paths), fps=fps)

    return make


@pytest.fixture
def assert_same_tracks():
    def check(found, expected, *, ids=True):
        assert found.fps == pytest.approx(expected.fps, rel=1e-9)
        np.testing.assert_array_equal(found.offsets, expected.offsets)
        np.testing.assert_array_equal(found.frames, expected.frames)
        np.testing.assert_allclose(found.positions, expected.positions, atol=1e-6, rtol=0)
        if ids:
            np.testing.assert_array_equal(found.ids, expected.ids)

    return check

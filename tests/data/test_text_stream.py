import io

import numpy as np
import pedpy

from pedcast.data.formats.text import write_text_tracks
from pedcast.data.formats.text_stream import TextStream
from pedcast.data.loading import load
from pedcast.rollout.tracks import TrackCollector


def test_numbers_are_written_as_python_rounds_them():
    rng = np.random.default_rng(0)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-8, 9, 2000)
    values = np.r_[values, 0, -0.0, -4e-7, 0.9999996, -9.9999999, 10, 1e15, 2.0**62]
    file = io.BytesIO()
    TextStream(file, 8).write(3, np.arange(len(values)), np.column_stack([values, -values]), {})
    cells = [line.split() for line in file.getvalue().decode().splitlines()[2:]]
    assert [float(row[2]) for row in cells] == [float(f"{value:.6f}") for value in values]
    assert not any(cell == "-0" for row in cells for cell in row)


def test_a_value_that_is_not_finite_is_written_as_nan():
    file = io.BytesIO()
    TextStream(file, 8).write(0, np.arange(3), np.ones((3, 2)), {"v": np.array([np.nan, np.inf, 1e300])})
    assert file.getvalue().decode().splitlines()[2:] == [f"{k} 0 1 1 0 nan" for k in range(3)]


def test_a_streamed_file_reads_like_one_written_at_once_and_pedpy_loads_it(tmp_path):
    start = np.random.default_rng(1).uniform(-5, 5, (4, 2))
    collector = TrackCollector(8)
    with (tmp_path / "stream.txt").open("wb") as file:
        for sink in (TextStream(file, 8), collector):
            for frame in range(20):
                columns = {"looking": np.arange(4) < frame % 3, "kind": np.arange(4)}
                sink.write(frame, np.array([7, 2, 9, 4]), start + 0.1 * frame, columns)
    write_text_tracks(collector.recording(), tmp_path / "whole.txt")
    streamed, whole = (load(tmp_path / name).to_dataframe() for name in ("stream.txt", "whole.txt"))
    assert list(streamed) == list(whole) and "looking" in streamed
    np.testing.assert_allclose(streamed.to_numpy(float), whole.to_numpy(float), atol=1e-9)
    theirs = pedpy.load_trajectory(trajectory_file=tmp_path / "stream.txt")
    assert theirs.frame_rate == 8
    np.testing.assert_allclose(theirs.data.sort_values(["id", "frame"]).x, whole.x, atol=1e-9)

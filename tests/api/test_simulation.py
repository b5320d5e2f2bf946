import errno
import json
import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from shapely import box

import pedcast
from pedcast.analysis.flow import crossing_times
from pedcast.api import simulation as simulating
from pedcast.data.formats.text_stream import TextStream
from pedcast.rollout.locomotion.entry_speed import EntrySpeed
from pedcast.support.errors import PedcastWarning

LINES = {"middle": [[6, 0], [6, 4]], "on the exit": [[10, 3], [10, 1]], "behind": [[0.1, 0], [0.1, 4]]}
TABLES = ("measures.csv", "exits.csv", "jams.csv", "level_of_service.csv")
pytestmark = pytest.mark.filterwarnings("error::pedcast.support.errors.PedcastWarning")


def corridor(count=20, **keys):
    source = {"area": box(1, 1.3, 5, 2.7), "count": count, "pace": 1.0}
    defaults = {"area": box(0, 0, 10, 4), "exits": {"east": [[10, 1], [10, 3]]}, "sources": [source]}
    return pedcast.Scene(**defaults | keys)


def simulate(scene=None, **options):
    return pedcast.simulate(scene or corridor(), **{"model": "entry_speed"} | options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


class Limited(EntrySpeed):
    def __init__(self, **limits):
        self.limits = limits


class Frozen(EntrySpeed):
    dt = 0.5

    def velocities(self, crowd, world):
        return np.zeros((len(crowd), 2))


def test_people_who_walk_at_one_metre_per_second_give_the_times_of_their_distances():
    result = simulate(corridor(exits={"east": [[10, 0], [10, 4]]}))
    summary, tracks = result.summary, result.tracks
    times = np.sort(10 - tracks.positions[tracks.offsets[:-1], 0])
    assert summary["people"] == {"total": 20, "left": 20, "inside": 0, "never_entered": 0}
    assert summary["clearance_time"] == pytest.approx(times[-1], abs=0.02)
    assert list(summary["time_until_out"].values()) == pytest.approx(times[[9, 17, 18]], abs=0.02)
    assert summary["travel_time"]["mean"] == pytest.approx(times.mean(), abs=0.02)
    assert (tracks.fps, len(tracks.to_pedpy().data)) == (8, len(tracks))


def test_timed_arrivals_pass_the_exit_at_their_rate():
    source = {"line": [[1, 1.5], [1, 2.5]], "rate": 0.5, "count": 20, "pace": 1.0}
    summary = simulate(corridor(sources=[source])).summary
    assert summary["exits"]["east"]["flow"] == pytest.approx(0.5, rel=0.01)
    assert summary["exits"]["east"]["specific_flow"] == pytest.approx(0.25, rel=0.01)
    assert summary["travel_time"]["max"] == pytest.approx(9, abs=0.2)


def test_lines_count_what_the_tracks_show_even_on_an_exit():
    result = simulate(corridor(lines=LINES))
    middle, on_exit, behind = result.summary["lines"].values()
    times = crossing_times(result.tracks, LINES["middle"])
    assert (middle["count"], middle["left_to_right"], middle["right_to_left"]) == (20, 20, 0)
    assert (middle["first"], middle["last"]) == pytest.approx(times[[0, -1]], abs=1e-3)
    assert (on_exit["count"], on_exit["right_to_left"]) == (20, 20)
    assert on_exit["last"] == pytest.approx(result.summary["clearance_time"], abs=2e-3)
    assert (behind["count"], behind["flow"]) == (0, None)


@pytest.mark.parametrize("duration", [0, 3, None])
def test_those_who_did_not_leave_are_named_and_no_time_is_made_up(duration, tmp_path):
    with pytest.warns(PedcastWarning, match="20 people had not left"):
        result = simulate(model=Frozen(), duration=duration, out=tmp_path, report=duration == 0)
    summary = result.summary
    assert (
        summary["clearance_time"] is summary["time_until_out"]["50"] is summary["travel_time"]["max"] is None
    )
    assert [person["id"] for person in summary["did_not_leave"]] == list(range(1, 21))
    assert summary["settings"]["fps"] == 2


def test_an_inner_door_narrower_than_the_model_knows_is_named_only_if_it_is_used():
    wall = [box(7, -1, 7.1, 1.7), box(7, 2.3, 7.1, 5)]
    with pytest.warns(PedcastWarning, match=r"opening at x = 7\.[01] m, y = 2\.0 m is 0\.60 m wide"):
        simulate(corridor(obstacles=wall), model=Limited(narrowest_opening=0.8))
    unused = corridor(obstacles=[box(7, 0.4, 7.5, 0.7)])
    assert simulate(unused, model=Limited(narrowest_opening=0.8)).summary["beyond_training"] == {}
    assert simulate(corridor(obstacles=wall), model=Limited(narrowest_opening=0.6)).summary["warnings"] == []


def test_a_narrow_exit_and_a_dense_crowd_are_warned_of():
    with pytest.warns(PedcastWarning) as caught:
        summary = simulate(model=Limited(narrowest_opening=2.5, highest_density=1.5)).summary
    assert summary["warnings"] == [str(warning.message) for warning in caught]
    assert "Exit 'east' is 2.00 m wide" in summary["warnings"][0]
    assert summary["beyond_training"]["highest_density"]["value"] > 1.5
    assert simulate(model=Limited(narrowest_opening=2, highest_density=9)).summary["warnings"] == []


def test_several_runs_give_students_interval_over_the_single_seeds_on_any_number_of_workers():
    scene = corridor(exits={"width": [[10, 1], [10, 3]]})  # named like a key that is not averaged
    summary = simulate(scene, seed=5, runs=3, workers=1).summary
    times = [simulate(scene, seed=seed).summary["clearance_time"] for seed in (5, 6, 7)]
    spread = summary["over_runs"]["clearance_time"]
    assert [run["clearance_time"] for run in summary["runs"]] == times and len(set(times)) == 3
    expected = stats.t.interval(0.95, 2, np.mean(times), stats.sem(times))
    assert (spread["low"], spread["high"]) == pytest.approx(expected, abs=1e-3)
    assert summary["over_runs"]["exits"]["width"]["count"]["mean"] == 20
    assert simulate(scene, seed=5, runs=3, workers=2).summary == summary


def test_a_run_that_does_not_clear_leaves_no_flattering_mean():
    times = sorted(run["clearance_time"] for run in simulate(runs=3, workers=1).summary["runs"])
    with pytest.warns(PedcastWarning, match="worst of 3 runs"):
        result = simulate(corridor(), runs=3, workers=1, duration=times[-1] - 0.07)
    assert result.summary["over_runs"]["clearance_time"]["mean"] is None
    assert "not everyone got out" in str(result)


def test_a_streamed_result_equals_a_saved_one(tmp_path):
    held, streamed = simulate(), simulate(out=tmp_path / "a")
    held.save(tmp_path / "b")
    streamed.save(tmp_path / "c")
    first, second, third = (contents(tmp_path / name) for name in "abc")
    assert first == third and set(first) == {
        "plan.json",
        "report.html",
        "summary.json",
        "trajectories.txt",
        *TABLES,
    }
    assert first["report.html"] == second["report.html"]
    assert json.loads(first["summary.json"]) == held.summary
    np.testing.assert_allclose(streamed.tracks.positions, held.tracks.positions, atol=1e-6)


def test_tracks_that_another_run_replaced_are_not_passed_off_as_ours(tmp_path):
    first = simulate(out=tmp_path, report=False)
    simulate(seed=1, out=tmp_path, report=False, overwrite=True)
    with pytest.raises(pedcast.InputError, match="replaced"):
        first.tracks  # noqa: B018


@pytest.mark.parametrize("mishap", [KeyboardInterrupt(), OSError(errno.ENOSPC, "full")])
def test_an_interrupted_run_leaves_the_earlier_result_whole(mishap, tmp_path, monkeypatch):
    simulate(out=tmp_path / "old", report=False)
    before, write = contents(tmp_path / "old"), TextStream.write

    def failing(self, frame, *rest):
        if frame == 10:
            raise mishap
        write(self, frame, *rest)

    monkeypatch.setattr(TextStream, "write", failing)
    for name in ("old", "new"):
        with pytest.raises((KeyboardInterrupt, pedcast.InputError)):
            simulate(seed=1, out=tmp_path / name, overwrite=True)
    assert contents(tmp_path / "old") == before and not (tmp_path / "new").exists()


def test_interrupted_runs_resume(tmp_path, monkeypatch):
    seeds, measure = [], simulating.measure

    def noting(scene, model, seed, *rest, **options):
        seeds.append(seed)
        if seeds == [1, 2]:
            raise KeyboardInterrupt
        return measure(scene, model, seed, *rest, **options)

    monkeypatch.setattr(simulating, "measure", noting)
    with pytest.raises(KeyboardInterrupt):
        simulate(runs=3, workers=1, out=tmp_path, report=False)
    simulate(runs=3, workers=1, out=tmp_path, report=False)
    assert seeds == [1, 2, 2, 0]
    assert set(contents(tmp_path)) == {"plan.json", "summary.json", "trajectories.txt", "runs.csv", *TABLES}


def test_streaming_takes_no_more_memory_for_a_longer_run(tmp_path):
    scene, peaks = corridor(sources=[{"area": box(0, 0, 10, 4), "count": 100}]), []
    for duration in (1, 20, 200):
        tracemalloc.start()
        with pytest.warns(PedcastWarning, match="had not left"):
            simulate(scene, model=Frozen(), duration=duration, out=tmp_path, report=False, overwrite=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 200_000  # keeping the 36,000 further rows would take over 1 MB


def test_every_key_of_the_summary_is_documented():
    def keys(value):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from [key] if isinstance(key, str) else []
            yield from keys(item) if isinstance(item, dict | list) else []

    model = Limited(narrowest_opening=3, highest_density=1)
    with pytest.warns(PedcastWarning):
        summary = simulate(corridor(lines=LINES), model=model, runs=2, workers=1, duration=7).summary
    manual = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    assert set(keys(summary)) - set(re.findall(r"`(\w+)`", manual)) == {"east", *LINES}


def test_the_package_offers_its_names_without_importing_them_first():
    code = "import pedcast, sys; assert 'numpy' not in sys.modules; assert 'simulate' in dir(pedcast)"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(getattr(pedcast, name) for name in pedcast.__all__)
    assert not hasattr(pedcast, "nothing")


def hall(count):
    floor = box(0, 0, 40, 30)
    return pedcast.Scene(
        area=floor, exits={"door": [[40, 10], [40, 20]]}, sources=[{"area": floor, "count": count}]
    )


def test_two_threads_write_the_same_files_as_one(tmp_path):
    for threads in (1, 2):
        out = tmp_path / str(threads)
        with pytest.warns(PedcastWarning, match="had not left"):
            pedcast.simulate(hall(1200), duration=9, threads=threads, out=out, report=False)
    for name in ("trajectories.txt", "summary.json"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


@pytest.mark.parametrize("failing_frame", [3, 8])
def test_a_write_that_fails_on_another_thread_still_stops_the_run(tmp_path, monkeypatch, failing_frame):
    def write(self, frame, *rest):
        if frame == failing_frame:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(TextStream, "write", write)
    with pytest.raises((OSError, pedcast.InputError), match="No space"):
        pedcast.simulate(hall(10), model="entry_speed", duration=1, threads=2, out=tmp_path / "out")
    assert not (tmp_path / "out" / "summary.json").exists()

import json

import numpy as np
import pytest

import pedcast
from pedcast.data.datasets.runs import identify
from pedcast.data.formats.text import write_text_tracks
from pedcast.data.recording import Recording
from pedcast.data.resample import resample
from pedcast.evaluation.benchmark import compare
from pedcast.evaluation.cases import case_of
from pedcast.rollout.locomotion.entry_speed import EntrySpeed
from pedcast.rollout.registry import NAMES
from pedcast.rollout.sources.replay import first_steps

SCENE = """
area: POLYGON ((0 0, 8 0, 8 3, 0 3, 0 0))
exits: {west: [[0, 0], [0, 3]], east: [[8, 0], [8, 3]]}
"""


def two_way(fps=25, seconds=9.0):
    """Six people who sway, slow down and pass through, from both ends in turn. One starts along a wall."""
    rows = []
    for k in range(6):
        times = np.arange(int(seconds * fps)) / fps
        x = 0.1 + 1.3 * times - 0.03 * times**2
        y = 0.02 + 0.5 * k + 0.01 * np.sin(5 * times)
        frames = 1003 + 11 * k + np.arange(len(times))
        rows.append(np.column_stack([np.full(len(x), 70 - 7 * k), frames, 8 - x if k % 2 else x, y]))
    table = np.concatenate(rows)
    return Recording.from_rows(table[:, 0], table[:, 1], table[:, 2:], fps=fps)


@pytest.fixture
def scene(tmp_path):
    (path := tmp_path / "scene.yaml").write_text(SCENE)
    return path


@pytest.fixture
def forecast(cli, tmp_path, scene):
    def run(recording, *options, out="out", model="entry_speed"):
        write_text_tracks(recording, path := tmp_path / "walk.txt")
        return cli("forecast", path, "--scene", scene, "--model", model, "--out", tmp_path / out, *options)

    return run


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.mark.parametrize("fps", [16, 25])
@pytest.mark.parametrize("model", NAMES)
def test_cutting_a_recording_after_the_first_steps_changes_no_forecast(forecast, tmp_path, model, fps):
    whole = two_way(fps)
    lead = first_steps(resample(whole, 16))
    ends = np.repeat(lead.times[7::8], np.diff(whole.offsets))
    cut = whole.select(whole.frames <= np.ceil(ends * fps))
    for name, recording in (("whole", whole), ("cut", cut)):
        done = forecast(recording, "--no-report", out=name, model=model)
        assert done.status == 0, done.stderr
    tracks = [pedcast.load(tmp_path / name / "trajectories.txt") for name in ("whole", "cut")]
    assert tracks[0].fps == 16 and len(tracks[0]) > 8 * len(lead)
    assert tracks[0].to_dataframe().equals(tracks[1].to_dataframe())
    assert [summary_in(tmp_path / name)["people"]["scored"] for name in ("whole", "cut")] == [6, 0]


@pytest.mark.parametrize("dt", [1 / 16, 1 / 8, 1 / 6])
def test_a_forecast_begins_with_the_recorded_rows_and_has_no_gaps(scene, dt):
    model = EntrySpeed()
    model.dt = dt
    tracks = pedcast.forecast(two_way(16), scene, model=model).tracks
    assert first_steps(tracks).to_dataframe().equals(first_steps(two_way(16)).to_dataframe())
    assert (np.diff(tracks.frames)[np.diff(tracks.ids) == 0] == 1).all()


@pytest.mark.filterwarnings("ignore:No recorded track")
def test_slow_people_in_a_short_recording_reach_the_exit_that_they_walk_towards(scene):
    steps = np.arange(8)[:, None] * np.array([0.1 / 16, 0])
    positions = np.concatenate([np.array([1, 1]) + steps, np.array([7, 2]) - steps])
    result = pedcast.forecast(
        Recording.from_rows(*np.divmod(np.arange(16), 8), positions, fps=16), scene, model="entry_speed"
    )
    assert result.tracks.positions[result.tracks.offsets[1:] - 1, 0] == pytest.approx([8, 0], abs=0.01)
    assert result.summary["people"]["left"] == 2


def test_a_time_limit_names_who_is_left_and_where(forecast, tmp_path):
    done = forecast(two_way(16), "--duration", 1, "--no-report")
    summary = summary_in(tmp_path / "out")
    assert [person["id"] for person in summary["did_not_leave"]] == [63, 70]
    assert summary["did_not_leave"][1]["x"] == pytest.approx(1.39, abs=0.01)
    assert summary["people"]["never_entered"] == 4 and summary["scores"]["ade"] is None
    assert "id 70 at x = 1.4 m" in done.stdout and "time limit" in done.stderr


def test_a_result_is_whole_and_replaced_only_on_request(forecast, tmp_path):
    assert forecast(two_way()).status == 0
    out = tmp_path / "out"
    assert {path.name for path in out.iterdir()} == {"trajectories.txt", "summary.json", "report.html"}
    assert summary_in(out)["format_version"] == 1 and summary_in(out)["scores"]["ade"] < 0.05
    assert (out / "report.html").read_text().count("<figure>") == 2
    assert forecast(two_way()).status == 2
    assert forecast(two_way(), "--overwrite", "--no-report").status == 0
    assert not (out / "report.html").exists()


@pytest.mark.parametrize(
    ("recording", "options", "cause"),
    [
        (two_way(seconds=0.3), [], "all tracks are shorter"),
        (two_way().select(two_way().positions[:, 0] > 8.2), [], "nobody is ever inside"),
        (two_way(), ["--duration", "nan"], "duration"),
        (two_way(), ["--seed", "-1"], "seed"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(forecast, tmp_path, recording, options, cause):
    done = forecast(recording, *options)
    assert done.status == 2 and cause in done.stderr and done.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


@pytest.fixture
def data(tmp_path):
    """Made-up tracks under the name of one test run per geometry."""
    ways = {
        "b160": [(0, -2.5), (0, -1), (0, 1)],
        "uo-080-300-300": [(1, 3), (1, 0), (1, -5)],
        "eo-300-050-300": [(3, -1), (-1, -1), (-1, 4)],
        "ko-300-050-300": [(3, -1), (-1, -1), (-1, 4)],
    }
    ids, frames = np.divmod(np.arange(3 * 120), 120)
    for name, corners in ways.items():
        x, y = (np.interp(frames, [0, 60, 119], values) for values in zip(*corners, strict=True))
        tracks = Recording.from_rows(ids, frames + 20 * ids, np.column_stack([x, y]), fps=16)
        write_text_tracks(tracks, tmp_path / "data" / f"{name}.txt")
    return tmp_path / "data"


def test_only_a_known_run_needs_no_scene(cli, data, tmp_path):
    options = ("--model", "entry_speed", "--no-report", "--out")
    assert cli("forecast", data / "b160.txt", *options, tmp_path / "known").status == 0
    assert summary_in(tmp_path / "known")["scores"]["people"] == 3
    unknown = cli("forecast", (data / "b160.txt").rename(data / "mine.txt"), *options, tmp_path / "unknown")
    assert unknown.status == 2 and "--scene" in unknown.stderr


def test_evaluate_prints_a_narrow_table_beside_the_paper_and_writes_the_metrics(cli, data, tmp_path):
    models = ("--model", "entry_speed", "--model", "social_force_published")
    done = cli("evaluate", "--data", data, *models, "--workers", 1, "--out", tmp_path / "out")
    assert done.status == 0, done.stderr
    assert max(map(len, done.stdout.splitlines()[:-1])) <= 80
    assert "paper: IVID" in done.stdout and "approximate" in done.stdout and "b220" in done.stdout
    metrics = json.loads((tmp_path / "out" / "metrics.json").read_text())
    assert list(metrics["entry_speed"]) == ["bottleneck", "corridor", "corner", "tjunction"]
    corridor = metrics["entry_speed"]["corridor"]
    forecasts = {"ade", "ade_t", "fde", "tte", "close", "stuck", "people", "close_recorded"}
    from_arrivals = {f"arrivals_{name}" for name in ("ade", "time", "peak", "map", "stuck", "people")}
    assert set(corridor) == forecasts | from_arrivals
    assert corridor["people"] == 3 and corridor["ade"] < 0.01
    assert (tmp_path / "out" / "report.html").read_text().count("<figure>") == 8


def test_synthetic_data_is_not_compared_with_the_paper_and_a_models_note_is_printed(data, tmp_path, capsys):
    model = EntrySpeed()
    model.table_note = "blind to others"
    cases = [case_of(identify(data / "b160.txt"))]
    compare({"mine": model}, cases, tmp_path / "out", note="SYNTHETIC data.", workers=1, report=False)
    printed = capsys.readouterr().out
    assert "paper" not in printed and "SYNTHETIC" in printed and "mine: blind to others." in printed


def test_evaluate_names_what_is_missing(cli, data, tmp_path):
    out = ("--out", tmp_path / "out")
    assert "PEDCAST_DATA" in cli("evaluate", *out).stderr
    assert "no model 'x'" in cli("evaluate", "--data", data, "--model", "x", *out).stderr
    assert "no transfer run" in cli("evaluate", "--data", data, "--split", "transfer", *out).stderr
    (data / "eo-300-050-300.txt").unlink()
    done = cli("evaluate", "--data", data, *out)
    assert done.status == 2 and "no test run for: corner" in done.stderr
    assert not (tmp_path / "out").exists()

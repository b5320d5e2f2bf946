"""The published trends of distracted walkers in a few runs, a start from film, and the warning."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pedcast.rollout.behaviour.distraction.model import Parameters
from pedcast.rollout.behaviour.distraction.passage import Passage
from pedcast.studies.distraction.demand import Intervention
from pedcast.studies.distraction.filmed import filmed_start, load_film
from pedcast.studies.distraction.trial import Congestion, Trial, crossing, final_queues, measure
from pedcast.studies.runner import run_study, study_settings
from pedcast.support.errors import InputError, PedcastWarning

# id, x, y, speed, distracted. The first two share a cell.
PEOPLE = [(1, 1.05, 1.1, 1.0, 0), (2, 1.2, 1.4, 0.8, 1), (3, 4.0, 3.0, 0.5, 1)]


@pytest.fixture(scope="module")
def setup():
    return study_settings("distraction_warning")[1]


def write_film(path, people=PEOPLE, flag="distracted"):
    rows = [f"{i},{7 + k},{x + k * v / 5},{y},{kind}" for i, x, y, v, kind in people for k in range(51)]
    path.write_text("\n".join([f"id,frame,x,y,{flag}", *rows]))
    return str(path)


def start_from(path):
    return filmed_start(load_film(path, fps=5, unit="m"), Passage(), path)


def test_the_config_and_the_code_have_the_same_defaults(setup):
    assert (setup.passage, setup.walkers, setup.congestion) == (Passage(), Parameters(), Congestion())


@pytest.mark.parametrize(
    ("queues", "share"), [([0, 2, 4], 0.25), ([0, 5, 1], 0.1), ([3, 4, 5], 0), ([0, 1, 2], math.nan)]
)
def test_the_threshold_is_where_the_queue_first_reaches_congestion(queues, share):
    assert crossing([0, 0.2, 0.4], np.array(queues, float), 2.5) == pytest.approx(share, nan_ok=True)


def test_the_quick_and_the_full_measurement_find_the_same_queues(setup):
    trial = Trial.of(setup, 2.25, 0.3, 8)
    assert final_queues(trial, range(2)) == measure(trial, range(2)).queues[:, -1].tolist() != [0, 0]


def test_arrivals_keep_their_rate_and_follow_an_announcement(setup):
    trial = replace(Trial.of(setup, 1, 0.4, 40), intervention=Intervention(20, 0.1))
    tracks = measure(trial, range(1)).tracks
    rows = pd.DataFrame(
        {"id": tracks.ids, "time": tracks.times, "on": tracks.columns["kind"] == "distracted"}
    )
    people = rows.groupby("id").first()
    assert (people["time"] > 0).sum() == pytest.approx(6 * 40, rel=0.15)
    assert people.groupby(people["time"] >= 20)["on"].mean().tolist() == pytest.approx([0.4, 0.1], abs=0.07)
    distracted = rows.groupby("time")["on"].sum()
    assert distracted[20] / distracted[19.8] == pytest.approx(0.25, abs=0.13)


def test_those_who_find_no_room_wait_outside(setup):
    result = measure(replace(Trial.of(setup, 7, 0.5, 5), arrival_speed=2), range(1))
    assert result.series["waiting_outside"].iloc[-1] > 200 and result.unaccounted == 0


def test_in_a_sparse_crowd_the_distracted_walk_at_about_two_thirds_of_the_others_speed(setup):
    speeds = measure(Trial.of(setup, 0.2, 0.5, 20), range(10)).series.mean()
    assert 0.6 <= speeds["speed_distracted"] / speeds["speed_attentive"] <= 0.7


def test_the_four_experiments_show_the_published_trends(tmp_path, unplotted):
    sizes = ["runs=3", "threshold.densities=[1.75,2]", "threshold.shares=[0.2,0.45,0.8]"]
    film = [
        f"validation.recording={write_film(tmp_path / 'film.csv')}",
        "validation.fps=5",
        "validation.unit=m",
    ]
    summary = run_study("attention_shift", [*sizes, *film, f"out={tmp_path}"])
    assert len(summary["checks"]) == 6
    trends = "queue at 20 s", "what distraction adds", "queue at the announcement", "critical share from"
    assert [check["holds"] for check in summary["checks"] if check["name"].startswith(trends)] == [True] * 4
    values = {check["name"].partition(",")[0]: check["value"] for check in summary["checks"]}
    without, _ = values["queue at 20 s without and with distraction"]
    _, announced, unchecked = values["queue at the announcement"]
    assert without < 1.5 and announced < 1 and unchecked > 4
    assert summary["checks"][-1]["value"][-1] == pytest.approx(0.37, abs=0.1)  # the critical share at 2 /m²
    assert {"validation_snapshots", "effect_series", "threshold", "intervention_density"} < set(unplotted)


@pytest.mark.parametrize(
    ("settings", "published", "simulated"),
    [
        (["density=2.25", "share=0.6"], True, True),
        (["density=1", "share=0.1"], False, False),
        (["density=2", "share=0.6", "passage.slope=ramp_down", "passage.width=3"], True, False),
        (["density=1.5", "share=0.1", "passage.stair_coefficient=0.3"], False, True),
    ],
)
def test_the_warning_has_a_published_and_a_simulated_basis(
    settings, published, simulated, tmp_path, unplotted, monkeypatch
):
    monkeypatch.setattr("pedcast.studies.distraction.distraction_warning.add_experiment", lambda *_: None)
    summary = run_study("distraction_warning", [*settings, "runs=1", "shares=[0,0.1]", f"out={tmp_path}"])
    assert summary["results"]["warn"] == {"published": published, "simulated": simulated}
    assert summary["notes"][-1].startswith("WARN" if published or simulated else "No warning")


def test_a_film_gives_places_speeds_and_kinds_with_a_cell_for_each(tmp_path):
    start = start_from(write_film(tmp_path / "film.csv"))
    assert start.distracted.tolist() == [False, True, True]
    assert start.speeds == pytest.approx([1, 0.8, 0.5])
    moved = np.linalg.norm(start.positions - np.array(PEOPLE)[:, 1:3], axis=1)
    assert (moved > 0).sum() == 1 and moved.max() < 0.3 and Passage().head_counts(start.positions).max() == 1


def test_whoever_is_filmed_outside_the_passage_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(PedcastWarning, match="left out"):
        start = start_from(write_film(tmp_path / "film.csv", [(0, 3, -2, 1, 1), *PEOPLE]))
    assert start.distracted.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"flag": "phone"}, "has no column 'distracted'"),
        ({"people": [(1, 1, 1, 1, 2)]}, "Write 1 or 0"),
        ({"people": [(1, 1, -3, 1, 1)]}, "0 people in the passage"),
    ],
)
def test_a_film_that_gives_no_start_is_refused(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        start_from(write_film(tmp_path / "film.csv", **options))

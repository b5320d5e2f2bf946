import numpy as np
import pandas as pd
import pytest

from pedcast.analysis.fundamental_diagram import Diagram
from pedcast.evaluation.capacity import PEOPLE, cold_start_flow
from pedcast.studies.ivid.composite import share_in_scatter
from pedcast.studies.runner import run_study
from pedcast.support.errors import InputError


class Turnstile:
    """Sends the foremost person straight out, two a second, until only `keep` are left."""

    dt = 0.5

    def __init__(self, keep=0):
        self.keep = keep

    def start(self, crowd, world, rng):
        pass

    def velocities(self, crowd, world):
        velocities = np.zeros((len(crowd), 2))
        if len(crowd) > self.keep:
            first = crowd.position[:, 1].argmax()
            crowd.position[first], velocities[first] = (0, -0.1), (0, 1)
        return velocities


def checks_of(name, tmp_path, *overrides):
    summary = run_study(name, [f"out={tmp_path}", "workers=1", *overrides])
    return {check["name"]: check["holds"] for check in summary["checks"]}, summary["notes"]


def test_a_turnstile_has_its_known_flow_and_a_clog_lowers_it():
    assert cold_start_flow(Turnstile(), 1.0, passage=0) == pytest.approx((2, 0))
    flow, stuck = cold_start_flow(Turnstile(keep=PEOPLE - 20), 1.0, passage=0)
    assert stuck == PEOPLE - 20
    assert flow == pytest.approx(0.5, abs=0.02)


def test_the_capacity_study_fails_a_model_that_ignores_other_people(tmp_path):
    checks, _ = checks_of("capacity", tmp_path, "models=entry_speed", "widths=[0.8,1.2]", "runs=1")
    assert checks["entry_speed: people stuck"]
    assert not checks["entry_speed: mean error of the flow"]
    assert pd.read_csv(tmp_path / "flow.csv")["measured"][1] == 2.265


def test_rimea_passes_a_free_walker_alone_but_not_in_a_crowd(tmp_path):
    checks, _ = checks_of("rimea", tmp_path, "models=entry_speed", "cases=[1,4,6]", "densities=[1,6]")
    assert [name for name, holds in checks.items() if not holds] == [
        "entry_speed, case 4: speed falls as density rises"
    ]
    assert pd.read_csv(tmp_path / "case_1.csv")["time"][0] == pytest.approx(40 / 1.33, abs=0.02)


def test_composite_says_when_it_has_no_recorded_side(tmp_path):
    checks, notes = checks_of(
        "composite", tmp_path, "models=entry_speed", "cases=[W120-E050]", "data.root=null"
    )
    assert checks == {"entry_speed: people stuck": True}
    assert "no recorded side" in notes[0]


def test_composite_replays_the_recordings(tmp_path, juelich):
    checks, _ = checks_of(
        "composite", tmp_path, "models=entry_speed", "cases=[W160-E080]", f"data.root={juelich}"
    )
    assert checks["entry_speed: people stuck"]
    assert len(checks) == 5


def test_a_point_is_in_the_scatter_only_at_a_recorded_density_and_speed():
    recorded = Diagram(np.ones(50), np.linspace(1, 1.4, 50))
    assert share_in_scatter(Diagram(np.array([1, 1, 1, 3]), np.array([1.2, 0.9, 1.5, 1.2])), recorded) == 0.25


def test_an_unknown_model_is_refused_before_any_run(tmp_path):
    with pytest.raises(InputError, match="no model 'socialforce'"):
        checks_of("capacity", tmp_path, "models=[entry_speed,socialforce]")

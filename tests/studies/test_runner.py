"""`pedcast study`: its listing, its refusals, its output folder, and resuming."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from pedcast.studies.distraction import distraction_warning, trial
from pedcast.studies.listing import list_studies
from pedcast.studies.runner import run_study, study_settings
from pedcast.support.config import CONF

NAMES = sorted(path.stem for path in CONF.glob("study/*.yaml"))
TINY = ["runs=1", "shares=[0,0.5,1]", "congestion.time=4", "workers=1"]


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """A study that does no work, and a working folder of its own."""

    def run(settings, study):
        study.table("names", pd.DataFrame({"name": ["=1+1", "café"], "share": settings.share}))
        study.check("kept", np.float64(1), "1", np.True_)
        study.check("missed <b>", [np.nan], "a number", False)

    monkeypatch.setattr(distraction_warning, "run", run)
    monkeypatch.chdir(tmp_path)
    return "distraction_warning"


def test_the_listing_has_one_line_for_each_study(cli):
    lines = [line.split(maxsplit=1) for line in cli("study").stdout.splitlines()]
    assert [name for name, _ in lines] == NAMES and all(about.endswith(".") for _, about in lines)


def test_the_manual_names_every_study():
    manual = (Path(__file__).parents[2] / "docs" / "studies.md").read_text(encoding="utf-8")
    assert [name for name in list_studies() if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("name", NAMES)
def test_every_config_builds_in_each_of_its_sizes(name, monkeypatch, tmp_path):
    monkeypatch.setenv("PEDCAST_DATA", str(tmp_path))
    common, settings = study_settings(name)
    assert common.size == "default" and settings.model_dump(mode="json")
    if yaml.safe_load((CONF / "study" / f"{name}.yaml").read_bytes()).get("paper"):
        assert study_settings(name, ["size=paper"])[1] != settings


def test_an_override_wins_over_the_published_size(cli):
    shown = cli("study", "attention_shift", "size=paper", "threshold.shares=[0,1]", "--settings").stdout
    grid = yaml.safe_load(shown)["threshold"]
    assert grid["shares"] == [0, 1] and grid["densities"][-1] == 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("shoping_street", "Did you mean shopping_street?"),
        ("../study", "There is no study"),
        ("shopping_street run=2", "Did you mean runs?"),
        ("shopping_street +colour=red", "colour"),
        ("shopping_street --out", "Write key=value"),
        ("shopping_street runs=0", "runs=0: Input should be greater than or equal to 1"),
        ("shopping_street runs=1,2", "several values"),
        ("shopping_street a.angle=400", "a.angle=400"),
        ("shopping_street minutes=[]", "minutes"),
        ("shopping_street seed=-1", "seed=-1"),
        ("shopping_street workers=0", "workers=0"),
        ("shopping_street size=huge", "'default' or 'paper'"),
        ("street_design size=paper", "only one size"),
        ("street_design after=absent.yaml", "absent.yaml"),
        ("distraction_warning width=4", "Did you mean passage.width?"),
        ("distraction_warning share=40", "share=40"),
        ("distraction_warning density=nan", "density=nan"),
        ("distraction_warning passage.width=3.2", "multiple of 0.5"),
        ("distraction_warning passage.level_length=5", "at least 10 m"),
        ("distraction_warning congestion.length=19", "passage.level_length"),
        ("attention_shift intervention.time=60", "less than duration"),
        ("attention_shift validation.recording=absent.csv", "absent.csv"),
    ],
)
def test_bad_input_is_refused_in_one_line_before_any_work(words, message, cli, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pedcast.studies.study.sweep", lambda *_, **__: pytest.fail("work began"))
    outcome = cli("study", *words.split())
    assert outcome.status == 2 and message in outcome.stderr and outcome.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_miss_is_reported_and_is_no_error(stand_in, cli):
    outcome, out = cli("study", stand_in, "seed=3"), Path("runs", stand_in)
    assert outcome.status == 0 and "MISS   missed" in outcome.stdout and "1 of 2" in outcome.stdout
    summary = json.loads((out / "summary.json").read_bytes())
    assert (summary["format_version"], summary["study"], summary["settings"]["seed"]) == (1, stand_in, 3)
    assert summary["checks"] == [
        {"name": "kept", "value": 1, "expected": "1", "holds": True},
        {"name": "missed <b>", "value": [None], "expected": "a number", "holds": False},
    ]
    assert "missed &lt;b&gt;" in (out / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv(out / "names.csv")["name"].tolist() == ["'=1+1", "café"]


def test_a_strict_study_exits_with_status_1_on_a_miss_and_keeps_its_result(stand_in, cli, monkeypatch):
    assert cli("study", stand_in, "strict=true", "out=missed").status == 1
    assert Path("missed", "summary.json").is_file()
    monkeypatch.setattr(distraction_warning, "run", lambda _, study: study.check("kept", 1, 1, True))
    assert cli("study", stand_in, "strict=true", "out=held").status == 0


def test_a_closed_pipe_costs_no_result(stand_in, monkeypatch):
    def refuse(*_, **__):
        raise BrokenPipeError

    monkeypatch.setattr("builtins.print", refuse)
    with pytest.raises(BrokenPipeError):
        run_study(stand_in, ["out=here"])
    assert {path.name for path in Path("here").iterdir()} == {"names.csv", "report.html", "summary.json"}


def test_a_result_is_replaced_only_on_request(stand_in, cli):
    def run(*settings):
        return cli("study", stand_in, "out=here", *settings).status, pd.read_csv("here/names.csv")["share"][0]

    assert run("share=0.1") == (0, 0.1)
    assert run("share=0.2") == (2, 0.1)
    assert run("share=0.2", "overwrite=true") == (0, 0.2)


def test_an_interrupted_study_resumes_and_gives_the_same_result(monkeypatch, tmp_path, unplotted):
    monkeypatch.setattr(distraction_warning, "add_experiment", lambda *_: None)
    run_study("distraction_warning", [*TINY, f"out={tmp_path / 'whole'}"])
    started, run_once, out = [], trial._run, tmp_path / "resumed"

    def interrupt_the_fourth(one, *rest):
        started.append(one.share)
        if len(started) == 4:
            raise KeyboardInterrupt
        return run_once(one, *rest)

    monkeypatch.setattr(trial, "_run", interrupt_the_fourth)
    with pytest.raises(KeyboardInterrupt):
        run_study("distraction_warning", [*TINY, f"out={out}"])
    assert [path.name for path in out.iterdir()] == [".cache"]
    run_study("distraction_warning", [*TINY, f"out={out}"])
    assert started == [0, 0.4, 0, 0.5, 0.5, 1]
    files = [{path.name: path.read_bytes() for path in one.iterdir()} for one in (tmp_path / "whole", out)]
    assert files[0] == files[1]

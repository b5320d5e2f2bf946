import json
import subprocess
import sys

import pytest

import pedcast

QUICK = ("--model", "entry_speed")


def test_simulate_prints_the_answers_that_it_writes(cli, tmp_path):
    outcome = cli("simulate", "room", *QUICK, "--seed", 3, "--threads", 2, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert outcome.status == 0
    assert f"All 100 people are out after {summary['clearance_time']:.1f} s." in outcome.stdout
    assert (summary["format_version"], summary["settings"]["seed"]) == (1, 3)
    assert "door" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert json.loads(cli("inspect", tmp_path / "trajectories.txt", "--json").stdout)["people"] == 100


def test_a_result_is_replaced_only_on_request_and_keeps_no_stale_report(cli, tmp_path):
    for name in ("summary.json", "report.html", "notes.txt"):
        (tmp_path / name).write_text("earlier")
    command = ("simulate", "room", *QUICK, "--duration", 1, "--no-report", "--out", tmp_path)
    refused = cli(*command)
    assert refused.status == 2 and "--overwrite" in refused.stderr
    replaced = cli(*command, "--overwrite")
    assert replaced.status == 0 and "Warning: 100 people had not left" in replaced.stderr
    assert sorted(path.name for path in tmp_path.iterdir() if path.suffix != ".csv") == [
        "notes.txt",
        "plan.json",
        "summary.json",
        "trajectories.txt",
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        "nowhere",
        "missing.yaml",
        "room --model nothing",
        "room --runs 0",
        "room --seed -1",
        "room --seed -1 --runs 2",
        "room --threads 0",
        "room --workers 0",
        "room --duration -1",
        "room --duration nan",
    ],
)
def test_bad_input_gives_one_message_and_no_folder(cli, tmp_path, arguments):
    outcome = cli("simulate", *QUICK, *arguments.split(), "--out", tmp_path / "out")
    assert outcome.status == 2
    assert outcome.stderr.startswith("Error: ") and outcome.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_run_with_its_report_imports_none_of_the_slow_libraries(tmp_path):
    code = (
        "import sys, pedcast; pedcast.simulate('room', model='entry_speed', out=sys.argv[1]);"
        "assert not {'torch', 'pedpy', 'pandas', 'matplotlib.pyplot'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)


def test_the_second_process_of_a_first_run_compiles_the_step_that_a_run_uses():
    from pedcast.cli.first_run import _take_one_step
    from pedcast.rollout.locomotion import learned

    pedcast.simulate("room", duration=0.25)
    used = list(learned._propose.signatures)
    _take_one_step()
    assert learned._propose.signatures == used and not learned.needs_compiling()

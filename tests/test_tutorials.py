"""The tutorials, followed as they are written."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

TUTORIALS = Path(__file__).parents[1] / "docs/tutorials"
pytestmark = pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")


def shows(printed, quoted):
    """Whether the words are there, with times that differ by at most 10 s on another processor."""
    time = r"(\d+) min (\d+) s"
    found = re.search(time.join(map(re.escape, re.split(r"\d+ min \d+ s", quoted))), printed)
    seconds = [
        [60 * int(a) + int(b) for a, b in re.findall(time, text)]
        for text in (quoted, found[0] if found else "")
    ]
    return found and seconds[1] == pytest.approx(seconds[0], abs=10)


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """YAML goes to the end of the scene file. The editor returns at once, and TensorBoard's log is read."""
    monkeypatch.chdir(tmp_path)
    served = []
    monkeypatch.setattr("uvicorn.Server.run", lambda server, sockets: served.append(sockets[0].close()))
    monkeypatch.setattr("webbrowser.open", lambda address: None)

    def follow(page, scene):
        text = (TUTORIALS / page).read_text(encoding="utf-8")
        for language, block in re.findall(r"```(\w*)\n(.*?)```", text, re.S):
            if language == "yaml":
                with Path(scene).open("a") as file:
                    file.write(block)
            elif language == "python":
                exec(block, {})
            elif language == "sh":
                for program, *arguments in map(shlex.split, block.splitlines()):
                    if program == "tensorboard":
                        (log,) = {path.parent for path in Path(arguments[1]).rglob("events.*")}
                        tags = EventAccumulator(str(log)).Reload().Tags()
                        assert tags["images"] and any("loss" in tag for tag in tags["scalars"])
                    else:
                        status, printed, error = cli(*arguments)
                        assert program == "pedcast" and status == 0, error
            else:
                assert all(shows(printed, line) for line in block.splitlines()), printed
        assert len(served) == text.count("\npedcast edit")
        for file in re.findall(r"`(\w+[/_]\w+\.(?:html|png))`", text):
            assert Path(file).is_file()

    return follow


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def test_the_planner_finds_that_only_the_widest_door_meets_the_target(follow):
    shutil.copy(TUTORIALS / "hall.dxf", ".")
    follow("planner.md", "hall.yaml")
    answers = [variant["answers"] for variant in summary("widths")["variants"]]
    assert [each["clearance_time"]["high"] < 150 for each in answers] == [False, False, True]
    assert all(each["peak_density"]["mean"] > 6 for each in answers)


def test_the_researcher_gets_a_model_that_is_better_on_the_day_held_out(follow):
    follow("researcher.md", "lab.yaml")
    assert summary("after")["scores"]["tte"] < summary("before")["scores"]["tte"]

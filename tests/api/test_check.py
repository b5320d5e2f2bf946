import json
import math

import pytest
import yaml
from shapely import box

import pedcast
from pedcast.scene.scene import ready_scenes

ROOM = {"area": box(0, 0, 10, 8).wkt, "exits": {"door": [[10, 3], [10, 4.5]]}}


def written(folder, **keys):
    (folder / "plan.yaml").write_text(yaml.safe_dump(ROOM | keys))
    return folder / "plan.yaml"


def test_a_scene_without_sources_passes_with_its_sizes(tmp_path, cli):
    result = cli("check", written(tmp_path), "--json")
    found = json.loads(result.stdout)
    assert result.status == 0 and "no sources" in found["notices"][0]
    assert [found[key] for key in ("floor_area", "floors", "links", "people")] == [80, 1, 0, 0]
    assert found["exits"]["door"]["width"] == 1.5
    assert found["longest_walk"]["metres"] == pytest.approx(math.hypot(10, 3.5), abs=0.4)


def test_walled_off_floor_and_narrow_gaps_are_found():
    walls = [box(2, 0, 2.2, 8), box(4, 0, 4.2, 7.75), box(6, 0, 6.2, 7.58)]
    findings = pedcast.check(pedcast.Scene(**ROOM, obstacles=walls)).summary["findings"]
    where = [(each["kind"], round(each["x"])) for each in findings]
    assert sorted(where) == [("cut_off", 1), ("cut_off", 3), ("too_narrow", 4), ("unseen", 6)]


@pytest.mark.parametrize(
    "keys",
    [
        {"exits": {"door": [[9, 3], [9, 4]]}},
        {"sources": [{"area": box(20, 0, 22, 2).wkt, "count": 5}]},
        {"area": "POLYGON ((0 0, 10 8, 10 0, 0 9, 0 0))"},
    ],
)
def test_a_faulty_scene_is_refused_and_drawn_with_the_fault_in_red(tmp_path, cli, keys):
    result = cli("check", written(tmp_path, **keys), "--out", tmp_path / "plan.svg")
    assert result.status == 2 and f"plan.yaml: {next(iter(keys))}" in result.stderr
    assert "stroke: #c81e1e; stroke-width: 3.5" in (tmp_path / "plan.svg").read_text()


@pytest.mark.parametrize("name", ready_scenes())
def test_every_ready_scene_is_drawn_and_has_no_floor_cut_off(tmp_path, name):
    found = pedcast.check(name)
    assert found.save(tmp_path / "scene.png").stat().st_size > 5000
    assert not [each for each in found.summary["findings"] if each["kind"] == "cut_off"]

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import stats

import pedcast
from pedcast.analysis.comparison import difference
from pedcast.scene.variants import with_value

pytestmark = pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")
QUICK = {"model": "entry_speed", "workers": 1}


@pytest.mark.parametrize(("seeds", "test"), [(range(8), stats.ttest_rel), (range(20, 28), stats.ttest_ind)])
def test_the_interval_of_a_difference_is_that_of_the_t_test(seeds, test):
    old, new = np.random.default_rng(0).normal([[50], [48]], [[1], [3]], (2, 8))
    found = difference(dict(enumerate(old)), dict(zip(seeds, new, strict=True)))
    expected = test(new, old) if test is stats.ttest_rel else test(new, old, equal_var=False)
    assert (found["low"], found["high"]) == pytest.approx(tuple(expected.confidence_interval()))
    assert found["exceeds_chance"] == (expected.pvalue < 0.05)


def test_a_wider_door_clears_sooner_and_workers_change_nothing(tmp_path, cli):
    for workers in (1, 2):
        arguments = ["--vary", "exits.door.width=1,2", "--runs", 3, "--workers", workers]
        result = cli("compare", "room", *arguments, "--out", tmp_path / str(workers))
        assert result.status == 0 and "more than chance explains" in result.stdout
    one, two = (json.loads((tmp_path / name / "summary.json").read_text()) for name in "12")
    assert one == two and one["variants"][1]["differences"]["clearance_time"]["high"] < -10
    alone = pedcast.simulate(with_value(pedcast.Scene.load("room"), "door.width", 2), seed=2).summary
    assert one["variants"][1]["answers"]["clearance_time"]["values"][2] == alone["clearance_time"]


def test_a_finished_result_is_paired_with_a_scene_on_its_own_seeds(tmp_path):
    pedcast.simulate("room", seed=5, runs=2, out=tmp_path / "before", report=False, **QUICK)
    found = pedcast.compare(
        {"<b>old</b>": tmp_path / "before", "=new": "room"}, out=tmp_path / "both", **QUICK
    )
    change = found.summary["variants"][1]["differences"]["clearance_time"]
    assert (found.summary["variants"][1]["seeds"], change["mean"], change["pairs"]) == ([5, 6], 0, 2)
    assert "<b>old" not in (tmp_path / "both/report.html").read_text(encoding="utf-8")
    assert "'=new" in (tmp_path / "both/answers.csv").read_text(encoding="utf-8")


def test_a_result_of_the_first_release_can_be_compared(tmp_path):
    stored = Path(__file__).parents[1] / "format_1"
    found = pedcast.compare(stored / "result", stored / "scene.yaml", out=tmp_path, **QUICK)
    assert found.summary["variants"][1]["differences"]["people_left"]["mean"] == 0


def test_a_stair_is_widened_at_both_ends():
    scene = with_value(pedcast.Scene.load("metro_station"), "links.stair.width", 1.6)
    assert pedcast.check(scene).summary["passages"]["stair"]["width"] == pytest.approx(1.6)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("nothing=1,2", "no such key"),
        ("count=5,-1", "count=-1"),
        ("count=5", "2 to 100"),
        ("count", "one key"),
    ],
)
def test_a_wrong_sweep_is_refused_before_any_run(tmp_path, cli, vary, words):
    result = cli("compare", "room", "--vary", vary, "--out", tmp_path / "out")
    assert result.status == 2 and words in result.stderr and not (tmp_path / "out").exists()


def test_a_film_has_a_picture_for_each_moment_and_people_move_in_it(tmp_path, cli):
    av = pytest.importorskip("av")
    pedcast.simulate("room", out=tmp_path / "result", report=False, **QUICK)
    for name in ("room.gif", "room.mp4"):
        assert (
            cli("video", tmp_path / "result", "--out", tmp_path / name, "--end", 2, "--width", 320).status
            == 0
        )
    assert Image.open(tmp_path / "room.gif").n_frames == 21
    with av.open(tmp_path / "room.mp4") as film:
        pictures = np.array([picture.to_ndarray(format="gray") for picture in film.decode(video=0)], int)
    assert pictures.shape[::2] == (51, 320)
    assert (np.abs(pictures[-1] - pictures[0]) > 50).mean() > 0.02


def test_a_doorway_in_a_thick_wall_widens_with_its_exit():
    room = 1000 * np.array([[0, 0], [6, 0], [6, 2], [6.3, 2], [6.3, 3], [6, 3], [6, 5], [0, 5]])
    scene = pedcast.Scene(unit="mm", area=room, exits={"door": room[3:5]})
    assert with_value(scene, "width", 2).plan.area.area == pytest.approx(30 + 2 * 0.3)
    assert with_value(scene, "width", 0.8).plan.area.area == pytest.approx(30 + 0.3)
    with pytest.raises(pedcast.InputError, match="does not lie on the outline"):
        with_value(scene, "width", 6)

import zipfile
from collections import Counter

import numpy as np
import pytest
from shapely import Polygon

from pedcast.data.clipping import clip
from pedcast.data.datasets.catalogue import find_runs, identify, load_run, require_geometries
from pedcast.data.datasets.runs import benchmark_runs
from pedcast.support.errors import InputError, PedcastWarning

WALK = "".join(f"1 {frame} 90 {400 - 8 * frame}\n" for frame in range(30))


@pytest.mark.parametrize(
    ("file", "facts"),
    [
        ("uo-050-180-180.txt", ("uo-050-180-180", "corridor", "train", 16, 1.8)),
        ("traj_UO_80_300_300_combined_MB.TXT", ("uo-080-300-300", "corridor", "test", 16, 3.0)),
        ("uo-180-180-070.txt", ("uo-180-180-070", "door", "extra", 16, 0.7)),
        ("EO-240-060-240 (1).txt", ("eo-240-060-240", "corner", "train", 16, 2.4)),
        ("ko_300_150_300.h5", ("ko-300-150-300", "tjunction", "test", 16, 3.0)),
        ("BOT-360-075-075.txt", ("bot-360-075-075", "counterflow", "counterflow", 16, 3.6)),
        ("bo-360-075-075.txt", ("bo-360-075-075", "counterflow", "extra", 16, 3.6)),
        ("B110_combined.txt", ("b110", "bottleneck", "train", 25, 1.1)),
        ("traj_l4.txt", ("l4", "bottleneck", "test", 25, 1.2)),
        ("ao-300.txt", ("traj_AO_300", "transfer", "transfer", 16, 3.0)),
        ("030-C-56-h0.txt", ("030_c_56_h0", "transfer", "transfer", 25, 0.5)),
        ("b090.txt", ("b090", "bottleneck", "extra", 25, 0.9)),
        ("uo-240-240-100.txt", ("uo-240-240-100", "door", "extra", 16, 1.0)),
        ("uo-120-240-240.txt", ("uo-120-240-240", "corridor", "extra", 16, 2.4)),
    ],
)
def test_a_run_is_known_however_a_copy_spells_it(file, facts):
    run = identify(file)
    assert (run.name, run.geometry, run.split, run.fps, run.width) == facts
    assert np.hypot(*(run.plan.exits[0, 2:] - run.plan.exits[0, :2])) == pytest.approx(run.width)


@pytest.mark.parametrize(
    "file",
    [
        "uo-300-300-120",
        "uo-050-300-300",
        "ko-300-100-300",
        "l2",
        "lobby_b120",
        "duo-050-180-180",
        "geo_AO_300",
    ],
)
def test_unlisted_runs_at_a_test_width_and_strangers_get_no_split(file):
    assert identify(f"{file}.txt") is None


@pytest.mark.parametrize(
    ("name", "corners"),
    [
        ("b160", [(-3.5, -3.5), (3.5, -3.5), (3.5, 0), (-3.5, 0)]),
        ("uo-080-300-300", [(0, -4), (3, -4), (3, 4), (0, 4)]),
        ("eo-300-050-300", [(0, 3.5), (0, 0), (3.5, 0), (3.5, -3), (-3, -3), (-3, 3.5)]),
        (
            "ko-300-050-300",
            [(0, 3.5), (0, 0), (3.5, 0), (3.5, -3), (-4.5, -3), (-4.5, 0), (-3, 0), (-3, 3.5)],
        ),
    ],
)
def test_the_benchmark_s_areas_are_in_the_recordings_own_frames(name, corners):
    assert identify(name).plan.area.equals(Polygon(corners))


def test_runs_are_found_once_in_folders_and_zips(tmp_path):
    (tmp_path / "deep").mkdir()
    names = "deep/uo-050-180-180.txt UO_050_180_180_MB.txt ._b110.txt b120.pdf uo-050-300-300.txt"
    for name in names.split():
        (tmp_path / name).write_text(WALK)
    with zipfile.ZipFile(tmp_path / "corner.ZIP", "w") as archive:
        for name in ("a/eo-240-050-240.txt", "uo-050-180-180.txt", "__MACOSX/b140.txt"):
            archive.writestr(name, WALK)
    with pytest.warns(PedcastWarning, match="left out.*uo-050-300-300"):
        runs = find_runs(tmp_path)
    assert [run.name for run in runs] == ["eo-240-050-240", "uo-050-180-180"]
    assert [load_run(run).positions[0].tolist() for run in runs] == [[0.9, 4], [0.9, 4]]


def test_a_fault_in_a_zipped_run_names_the_member(tmp_path):
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        archive.writestr("b110.txt", WALK + "1 31 x 0\n")
    with pytest.raises(InputError, match=r"runs\.zip.b110\.txt, line 31"):
        load_run(find_runs(tmp_path)[0])


@pytest.mark.parametrize("folder", ["", "missing"])
def test_a_folder_without_runs_says_how_to_get_them(folder, tmp_path):
    with pytest.raises(InputError, match="pedcast fetch"):
        find_runs(tmp_path / folder)


def test_a_geometry_without_test_runs_is_named():
    runs = [identify(name) for name in benchmark_runs("train") + benchmark_runs("test")]
    require_geometries(runs)
    with pytest.raises(InputError, match="no corner test run"):
        require_geometries([run for run in runs if not run.name.startswith("eo-300")])


@pytest.mark.filterwarnings("ignore::pedcast.support.errors.PedcastWarning")
def test_the_test_runs_hold_the_benchmark_s_people(juelich):
    people = Counter()
    for run in find_runs(juelich):
        if run.split == "test":
            people[run.geometry] += (clip(load_run(run), run.plan).exit >= 0).sum()
    assert people == {"bottleneck": 533, "corridor": 1221, "corner": 703, "tjunction": 966}


@pytest.mark.parametrize(("name", "flow"), [("b110", 2.00), ("b250", 5.32)])
def test_the_runs_with_jumps_are_repaired_and_keep_their_measured_flow(name, flow, juelich):
    run = next(run for run in find_runs(juelich) if run.name == name)
    with pytest.warns(PedcastWarning, match="repaired 1 tracking jump"):
        inside = clip(load_run(run), run.plan).recording
    assert np.hypot(*np.diff(inside.positions, axis=0)[np.diff(inside.ids) == 0].T).max() * 16 < 4
    leaving = inside.times[inside.offsets[1:] - 1]
    assert 0.8 * len(leaving) / np.ptp(np.percentile(leaving, [10, 90])) == pytest.approx(flow, rel=0.02)

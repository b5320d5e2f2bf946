import csv
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import replace

import h5py
import numpy as np
import openpyxl
import pedpy
import pytest
import shapely

from pedcast.data.formats.registry import writer_for
from pedcast.data.loading import load
from pedcast.support.errors import InputError, PedcastWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*(rectangle|state its unit)")
SUFFIXES = [".txt", ".csv", ".tsv", ".xlsx", ".h5", ".sqlite"]
AREA = shapely.box(-20, -20, 20, 20).difference(shapely.box(15, 15, 16.25, 16))
AWKWARD = ["#7", "=1+1", "@Zoë, A", 'say "hi"']
PEDPY_LOADERS = {
    ".txt": pedpy.load_trajectory,
    ".h5": pedpy.load_trajectory_from_ped_data_archive_hdf5,
    ".sqlite": pedpy.load_trajectory_from_jupedsim_sqlite,
}


def write(recording, path):
    writer_for(path)(recording, path)
    return path


def with_labels(recording):
    return replace(recording, labels=dict(zip(recording.people.tolist(), AWKWARD, strict=True)))


def assert_agrees(recording, theirs):
    rows = theirs.data.sort_values(["id", "frame"])
    assert recording.fps == theirs.frame_rate
    np.testing.assert_array_equal(rows[["id", "frame"]], np.c_[recording.ids, recording.frames])
    np.testing.assert_allclose(rows[["x", "y"]], recording.positions, atol=1e-6)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(("seed", "fps"), [(0, 16), (1, 25), (2, 30000 / 1001), (3, 2.5)])
def test_what_is_written_is_read_back(suffix, seed, fps, crowd, tmp_path, assert_same_tracks):
    tracks, rng = crowd(seed, fps=fps), np.random.default_rng(seed)
    columns = {
        "z": rng.uniform(1.5, 2, len(tracks)).round(3),
        "looking": rng.random(len(tracks)) < 0.5,
        "score": rng.choice([0.25, np.nan], len(tracks)),
        "badge": rng.choice(np.array(["007", "012"], object), len(tracks)),
        "note": rng.choice(np.array([*AWKWARD, "", "a # b"], object), len(tracks)),
    }
    found = load(write(replace(tracks, columns=columns), tmp_path / f"a{suffix}"))
    assert_same_tracks(found, tracks)
    for name, values in columns.items():
        np.testing.assert_array_equal(found.columns[name], values)
    assert found.area is None


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_text_ids_survive_every_format(suffix, crowd, tmp_path, assert_same_tracks):
    found = load(write(with_labels(crowd()), tmp_path / f"a{suffix}"))
    assert list(found.labels.values()) == AWKWARD
    assert_same_tracks(found, crowd(), ids=False)


def test_an_id_that_looks_like_a_formula_stays_text_in_spreadsheets(crowd, tmp_path):
    with write(with_labels(crowd()), tmp_path / "a.csv").open(encoding="utf-8") as file:
        assert {"'=1+1", "'@Zoë, A"} < {row["id"] for row in csv.DictReader(file)}
    sheet = openpyxl.load_workbook(write(with_labels(crowd()), tmp_path / "a.xlsx")).active
    assert ("=1+1", "s") in {(cell.value, cell.data_type) for cell in sheet["A"]}


@pytest.mark.parametrize("suffix", PEDPY_LOADERS)
def test_pedpy_loads_what_is_written_with_no_further_argument(suffix, crowd, tmp_path):
    tracks = with_labels(crowd())
    tracks = replace(tracks, columns={"height in cm": np.full(len(tracks), 180), "x/cm": tracks.ids})
    assert_agrees(tracks, PEDPY_LOADERS[suffix](trajectory_file=write(tracks, tmp_path / f"a{suffix}")))


@pytest.mark.parametrize(
    ("suffix", "load_area"),
    [
        (".h5", pedpy.load_walkable_area_from_ped_data_archive_hdf5),
        (".sqlite", pedpy.load_walkable_area_from_jupedsim_sqlite),
    ],
)
def test_the_geometry_reaches_both_pedcast_and_pedpy(suffix, load_area, crowd, tmp_path):
    path = write(crowd(area=AREA), tmp_path / f"a{suffix}")
    assert load(path).walkable_area().polygon.equals(AREA)
    assert load_area(trajectory_file=path).polygon.equals(AREA)


def test_a_recording_converts_to_pedpy(crowd):
    assert_agrees(crowd(), crowd().to_pedpy())


def edit_sqlite(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)
    return path


@pytest.mark.parametrize(
    ("version", "script"),
    [
        (1, "DROP TABLE frame_data; DROP INDEX geometry_hash; ALTER TABLE geometry DROP hash"),
        (3, "ALTER TABLE trajectory_data DROP ori_x; ALTER TABLE trajectory_data DROP ori_y"),
    ],
)
def test_older_and_newer_jupedsim_files_are_read(version, script, crowd, tmp_path, assert_same_tracks):
    script += f"; UPDATE metadata SET value = {version} WHERE key = 'version'"
    found = load(edit_sqlite(write(crowd(area=AREA), tmp_path / "a.sqlite"), script))
    assert_same_tracks(found, crowd())
    assert found.area.equals(AREA)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("UPDATE metadata SET value = 4 WHERE key = 'version'", "version 4"),
        ("UPDATE trajectory_data SET pos_x = 'abc' WHERE rowid = 3", "row 3: pos_x is 'abc'"),
        ("DELETE FROM trajectory_data", "no rows"),
        ("DROP TABLE trajectory_data; CREATE VIEW trajectory_data AS SELECT 1", "no table trajectory_data"),
    ],
)
def test_unfit_jupedsim_files_are_refused(script, message, crowd, tmp_path):
    with pytest.raises(InputError, match=message):
        load(edit_sqlite(write(crowd(), tmp_path / "a.sqlite"), script))


def test_a_broken_geometry_does_not_cost_the_tracks(crowd, tmp_path):
    path = edit_sqlite(
        write(crowd(area=AREA), tmp_path / "a.sqlite"), "UPDATE geometry SET wkt = 'POLYGON (('"
    )
    with pytest.warns(PedcastWarning, match="geometry"):
        assert len(load(path)) == len(crowd())


def test_hdf5_links_to_other_files_are_not_followed(crowd, tmp_path):
    with h5py.File(tmp_path / "link.h5", "w") as file:
        file["trajectory"] = h5py.ExternalLink(write(crowd(), tmp_path / "a.h5"), "trajectory")
    with pytest.raises(InputError, match="of its own"):
        load(tmp_path / "link.h5")


def test_a_workbook_may_have_a_cover_sheet_a_title_and_empty_rows(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["About this survey"])
    sheet = workbook.create_sheet()
    for row in (
        ["Framerate", 2],
        [],
        [None, "Y (cm)", "X (cm)", "Person", "Frame"],
        [None, 0, "50,5", "a", 0],
    ):
        sheet.append(row)
    sheet.append([])
    sheet.append([None, 0, 100, "a", 1])
    workbook.save(tmp_path / "a.xlsx")
    found = load(tmp_path / "a.xlsx")
    assert (found.fps, found.labels, found.positions[:, 0].tolist()) == (2, {1: "a"}, [0.505, 1])


@pytest.mark.parametrize("seed", range(5))
def test_vadere_walkers_move_during_a_footstep_and_stand_between_two(seed, tmp_path):
    rng = np.random.default_rng(seed)
    times = np.cumsum(np.c_[rng.choice([0, 3.0], 8), rng.uniform(0.4, 0.8, 8)])  # a pause, a step, …
    places = np.repeat(np.cumsum(rng.uniform(0, 0.7, 9)), 2)[1:-1]
    steps = [
        f"5 {a} {b} {x0} 1 {x1} 1"
        for (a, b), (x0, x1) in zip(times.reshape(-1, 2), places.reshape(-1, 2), strict=True)
    ]
    names = "pedestrianId simTime endTime-PID1 startX-PID1 startY-PID1 endX-PID1 endY-PID1"
    (tmp_path / "a.traj").write_text("\n".join([names, *rng.permutation(steps)]))
    found = load(tmp_path / "a.traj", fps=10)
    np.testing.assert_array_equal(found.frames, np.arange(np.ceil(times[0] * 10), times[-1] * 10))
    np.testing.assert_allclose(found.positions[:, 0], np.interp(found.times, times, places))


@pytest.mark.parametrize(
    ("name", "counts", "options"),
    [
        ("bi_corr_400_b_03.txt", (120_790, 480), {}),
        ("traj_UNI_CORR_500_01.txt", (25_536, 148), {"default_unit": pedpy.TrajectoryUnit.METER}),
        ("00_01a.h5", (30_701, 46), {}),
        ("trajectories.sqlite", (8_083, 30), {}),
    ],
)
def test_the_samples_agree_with_pedpy(name, counts, options, formats):
    path = formats / name
    found = load(path)
    assert (len(found), len(found.people)) == counts
    assert (found.area is None) == (path.suffix == ".txt")
    assert_agrees(found, PEDPY_LOADERS[path.suffix](trajectory_file=path, **options))


def test_the_vadere_sample_agrees_with_pedpy_on_the_frames_that_pedpy_keeps(formats):
    path = formats / "vadere_postvis.traj"
    theirs = pedpy.load_trajectory_from_vadere(trajectory_file=path, frame_rate=25).data
    both = theirs.merge(load(path, fps=25).to_dataframe(), on=["id", "frame"])
    assert len(both) == len(theirs)
    np.testing.assert_allclose(both[["x_x", "y_x"]], both[["x_y", "y_y"]], atol=1e-6)


def test_the_sample_of_every_tenth_frame_has_no_gaps(formats):
    found = load(formats / "n34_cam2.csv", fps=25)
    assert (len(found), len(found.people), list(found.columns)) == (1101, 71, ["v_x", "v_y"])


@pytest.mark.filterwarnings("ignore::pedcast.support.errors.PedcastWarning")
@pytest.mark.parametrize("suffix", [*SUFFIXES, ".zip"])
def test_a_damaged_file_is_read_or_refused_but_never_a_crash(suffix, crowd, tmp_path):
    path, rng = tmp_path / f"a{suffix}", np.random.default_rng(0)
    if suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(write(crowd(), tmp_path / "b.txt"), "b.txt")
    else:
        write(crowd(area=AREA), path)
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    refused = 0
    for trial in range(25):
        data = whole[: rng.integers(1, len(whole))].copy() if trial % 3 == 0 else whole.copy()
        data[rng.integers(len(data), size=3)] = rng.choice(list(b'0 9,;"\n-e\xff'), 3)
        path.write_bytes(data.tobytes())
        try:
            assert np.isfinite(load(path).positions).all()
        except InputError as error:
            assert path.name in str(error)
            refused += 1
    assert refused

"""Tracks with a looking flag. The layouts are made up, as that of the real data set is unknown."""

import numpy as np
import openpyxl
import pytest

from pedcast.data.datasets.tianchi.labels import assign_groups, resample_labelled
from pedcast.data.loading import load, load_labelled
from pedcast.data.recording import Recording
from pedcast.support.errors import InputError, PedcastWarning

pytestmark = pytest.mark.filterwarnings("ignore::pedcast.support.errors.PedcastWarning")

# id, seconds, x and y in centimetres, flag
ROWS = [(who, k / 2, 50 * who, 60 * k - 200, int(2 <= k < 2 + who)) for who in (1, 2) for k in range(6)]
ENGLISH = "id,time,x (cm),y (cm),looking"
CHINESE = "行人编号,时间（秒）,横坐标（厘米）,纵坐标（厘米）,是否注视"


def write(path, header, rows=ROWS, encoding="utf-8"):
    path.parent.mkdir(exist_ok=True)
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(filter(None, lines)) + "\n", encoding=encoding)
    return path


def mapping(folder, text):
    (folder / "map.yaml").write_text(text, encoding="utf-8")
    return folder / "map.yaml"


def assert_holds_the_rows(recording):
    expected = np.array(ROWS)
    assert np.diff(recording.offsets).tolist() == [6, 6]
    np.testing.assert_allclose(recording.times, expected[:, 1])
    np.testing.assert_allclose(recording.positions, expected[:, 2:4] / 100, atol=1e-9)
    assert recording.columns["looking"].tolist() == (expected[:, 4] == 1).tolist()


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        (ENGLISH, "utf-8"),
        ("PedID,Timestamp,Pos X (cm),Pos Y (cm),Attention", "utf-8"),
        (CHINESE, "utf-8"),
        (CHINESE, "utf-8-sig"),
        (CHINESE, "gb18030"),
        (CHINESE, "utf-16"),
    ],
)
def test_likely_names_are_read_in_both_languages(tmp_path, header, encoding):
    path = write(tmp_path / "tracks.csv", header, encoding=encoding)
    assert_holds_the_rows(load(path))
    assert_holds_the_rows(load_labelled(path))


def test_a_workbook_with_chinese_names_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in [CHINESE.split(","), *ROWS]:
        book.active.append(row)
    book.save(tmp_path / "tracks.xlsx")
    assert_holds_the_rows(load(tmp_path / "tracks.xlsx"))


@pytest.mark.parametrize(
    ("header", "guess"),
    [(CHINESE, "'是否注视' as looking"), ("id,time,x (cm),y (cm),flag", "'flag' as looking")],
)
def test_a_guessed_column_is_named_in_a_warning(tmp_path, header, guess):
    with pytest.warns(PedcastWarning, match=guess):
        load_labelled(write(tmp_path / "tracks.csv", header))


def test_a_folder_holds_one_person_per_file(tmp_path):
    for who in (1, 2):
        own = [row[1:] for row in ROWS if row[0] == who]
        write(tmp_path / f"walker{who}.csv", CHINESE.partition(",")[2], own, "gb18030")
    recording = load(tmp_path)
    assert_holds_the_rows(recording)
    assert list(recording.labels.values()) == ["walker1", "walker2"]


def test_files_that_reuse_an_id_hold_different_people(tmp_path):
    for who in (1, 2):
        write(tmp_path / f"{who}.csv", ENGLISH, [(7, *row[1:]) for row in ROWS if row[0] == who])
    with pytest.warns(PedcastWarning, match="different people"):
        assert_holds_the_rows(load(tmp_path))


def test_files_in_different_units_are_refused(tmp_path):
    write(tmp_path / "1.csv", ENGLISH, ROWS[:6])
    write(tmp_path / "2.csv", ENGLISH.replace("cm", "mm"), ROWS[6:])
    with pytest.raises(InputError, match=r"2\.csv differs from 1\.csv"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("甲,乙,丙,丁,戊", "{id: 甲, frame: 乙, y: 丙, x: 丁, looking: 戊}"),
        ("", "{id: 1, frame: 2, y: 3, x: 4, looking: 5}"),
    ],
)
def test_a_mapping_names_columns_and_turns_pixels_into_metres(tmp_path, header, columns):
    pixels = [(who, int(30 * t), 400 - y / 2, 960 + x / 2, flag) for who, t, x, y, flag in ROWS]
    write(tmp_path / "data" / "all.csv", header, pixels, "gb18030")
    text = f"files: 'data/*.csv'\ncolumns: {columns}\nfps: 30\nscale: [0.02, -0.02]\norigin: [960, 400]"
    assert_holds_the_rows(load_labelled(mapping(tmp_path, text)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("columns: {x: 1}", "under `files`"),
        ("files: gone.csv", "matches no file"),
        ("files: *.csv", "not valid YAML"),
        ("files: a.csv\nscale: 0", "cannot be 0"),
        ("files: a.csv\nscal: 1", "scal=1"),
        ("files: a.csv\ncolumns: {looking: head}", "no column 'head' for looking"),
        ("files: a.csv\ncolumns: {x: 3, y: 3}", "twice"),
        ("files: a.csv\nformat_version: 99", "99"),
    ],
)
def test_a_faulty_mapping_is_refused(tmp_path, text, message):
    write(tmp_path / "a.csv", ENGLISH)
    with pytest.raises(InputError, match=message):
        load(mapping(tmp_path, text))


@pytest.mark.parametrize("header", [ENGLISH, CHINESE])
@pytest.mark.parametrize(
    ("flag", "shown"), [(2, "is '2"), (0.5, "is '0.5'"), ("often", "often"), ("", "empty")]
)
def test_a_flag_that_is_not_0_or_1_is_refused_with_its_line(tmp_path, header, flag, shown):
    rows = [*ROWS[:3], (*ROWS[3][:4], flag), *ROWS[4:]]
    with pytest.raises(InputError, match=f"line 5: the flag .*{shown}.* must be 1"):
        load(write(tmp_path / "tracks.csv", header, rows))


def test_a_bad_flag_in_a_folder_is_refused_with_its_file(tmp_path):
    write(tmp_path / "1.csv", ENGLISH, ROWS[:6])
    write(tmp_path / "2.csv", ENGLISH, [*ROWS[6:-1], (*ROWS[-1][:4], 3)])
    with pytest.raises(InputError, match=r"line 7 of 2\.csv"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("id,time,x (cm),y (cm),age", "no column `looking`.*age"),
        (CHINESE.replace("纵坐标", "身高"), "no column for y"),
        (CHINESE.replace("时间", "年龄"), r"no column for time"),
    ],
)
def test_a_missing_column_is_named(tmp_path, header, message):
    with pytest.raises(InputError, match=message):
        load_labelled(write(tmp_path / "tracks.csv", header))


@pytest.mark.parametrize("header", ["id,time,x (cm),y (cm),gaze,attention", f"{CHINESE},注意力"])
def test_two_likely_flags_are_refused_until_a_mapping_chooses(tmp_path, header):
    path = write(tmp_path / "tracks.csv", header, [(*row, 0) for row in ROWS])
    with pytest.raises(InputError, match="could each be"):
        load_labelled(path)
    assert_holds_the_rows(load_labelled(mapping(tmp_path, "files: tracks.csv\ncolumns: {looking: 5}")))


def test_a_column_with_a_similar_name_and_other_values_is_left_alone(tmp_path):
    path = write(tmp_path / "tracks.csv", "id,time,x (cm),y (cm),gaze", [(*row[:4], 37.5) for row in ROWS])
    assert list(load(path).columns) == ["gaze"]


def test_resampling_holds_each_label_and_follows_a_cubic():
    def path(t):
        return np.column_stack([0.1 * t**3 - 0.3 * t**2, 1.2 * t])

    frames, flags = np.arange(5), np.array([0, 1, 1, 0, 1], bool)
    sparse = Recording.from_rows(np.ones(5), frames, path(frames / 2), fps=2, columns={"looking": flags})
    dense = resample_labelled(sparse, 6)
    assert dense.columns["looking"].tolist() == np.repeat(flags, 3)[:13].tolist()
    np.testing.assert_allclose(dense.positions, path(np.arange(13) / 6), atol=1e-9)


def test_groups_tell_passers_by_from_lookers_and_visitors():
    tracks = [
        ([(0, -4), (0, 0), (0, 4)], 0),
        ([(2.5, -4), (2.5, 0), (2.5, 4)], 1),  # brushes past the door
        ([(0, -4), (2, -1), (4, 0)], 1),  # walks in
        ([(2.6, 1), (1, 2), (0, 4)], 0),  # first seen on the doorstep
    ]
    recording = Recording.from_rows(
        np.repeat(range(4), 3),
        np.tile(range(3), 4),
        np.concatenate([points for points, _ in tracks]),
        fps=1,
        columns={"looking": np.ravel([(0, flag, 0) for _, flag in tracks]) == 1},
    )
    assert assign_groups(recording, np.array([2.7, -2.1, 2.7, 2.1])).tolist() == [1, 2, 3, 3]

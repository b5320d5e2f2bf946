import random

import numpy as np
import pytest

from pedcast.data.loading import load
from pedcast.support.errors import InputError, PedcastWarning

pytestmark = pytest.mark.filterwarnings("error")
HEADER = "# framerate: 16 fps\n# id frame x/cm y/cm\n"


def rows(recording, separator=" ", *, scale=100, point=".", order="id frame x y", prefix=""):
    for person, frame, (x, y) in zip(
        recording.ids, recording.frames, recording.positions * scale, strict=True
    ):
        cells = {"id": f"{prefix}{person}", "frame": frame, "x": f"{x:.4f}", "y": f"{y:.4f}"}
        cells["time"] = f"{frame / recording.fps:.2f}"
        yield separator.join(str(cells[name]).replace(".", point) for name in order.split()) + "\n"


@pytest.fixture
def read(tmp_path):
    def run(text, name="tracks.txt", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return load(tmp_path / name, **options)

    return run


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_everyday_spellings_gives_the_same_tracks(seed, crowd, read, assert_same_tracks):
    rng, clean = random.Random(seed), crowd(seed)
    separator, point = rng.choice([" .", "\t.", ",.", ";,", ";.", "\t,", " ,", (", ", "."), ("   ", ".")])
    prefix, order = rng.choice(["", "p"]), ["id", "frame", "x", "y"]
    names = rng.choice(["", "# ", "#", None])
    if names is not None:
        rng.shuffle(order)
    lines = list(rows(clean, separator, point=point, order=" ".join(order), prefix=prefix))
    lines += rng.sample(lines, 2)
    rng.choice([rng.shuffle, list.reverse, len])(lines)
    for filler in rng.sample(["\n", "  \n", "# a remark\n", separator * 3 + "\n"], 2):
        lines.insert(rng.randrange(len(lines)), filler)
    head = rng.choice(["", "Versuch in Jülich, 2009\n", "Experiment 2009 05 12\n", "\n"])
    head += rng.choice(["# framerate: 16 fps\n", "#framerate: 16\n", "Framerate 16fps\n", "# fps=16.00\n"])
    head += (
        rng.choice(["# unit: cm\n", "#X,Y,Z: the coordinates (in centimetres)\n"]) + "# recorded in March\n"
    )
    if names is not None:
        head += names + separator.join(rng.choice([str.upper, str.lower])(name) for name in order) + "\n"
    text = (head + "".join(lines)).replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])

    found = read(text, encoding=encoding)

    assert_same_tracks(found, clean, ids=not prefix)
    assert list(found.labels.values()) == [f"p{person}" for person in clean.people if prefix]


@pytest.mark.parametrize(
    ("line", "scale"),
    [
        ("# id frame x/m y/m z/m", 1),
        ("# id frame x/mm y/mm", 1000),
        ("# ID FR X [cm] Y [cm]", 100),
        ("# columns: id frame x/cm y/cm", 100),
        ("# Person ID Frame X in mm Y in mm", 1000),
        ("# the columns are id frame x/cm y/cm", 100),
        ("# heights in cm\n# X,Y: positions (in metres)", 1),
    ],
)
def test_the_header_gives_the_unit(line, scale, crowd, read, assert_same_tracks):
    assert_same_tracks(read(f"# framerate: 16\n{line}\n" + "".join(rows(crowd(), scale=scale))), crowd())


@pytest.mark.parametrize(("unit", "scale"), [("m", 1), ("cm", 100), ("mm", 1000)])
def test_a_missing_unit_is_inferred_from_speeds_and_announced(unit, scale, crowd, read, assert_same_tracks):
    with pytest.warns(PedcastWarning, match=f"Took {unit},"):
        found = read("# framerate: 16\n# recorded in March\n" + "".join(rows(crowd(), scale=scale)))
    assert_same_tracks(found, crowd())


@pytest.mark.parametrize("scale", [0, 10, 200])  # standing; 12 or 0.12 m/s; 2.4 or 0.24 m/s
def test_speeds_that_fit_no_unit_or_two_ask_for_the_flag(scale, crowd, read):
    with pytest.raises(InputError, match="--unit"):
        read("".join(rows(crowd(), scale=scale)), fps=16)


def test_a_missing_rate_asks_for_the_flag(crowd, read):
    with pytest.raises(InputError, match="--fps"):
        read("".join(rows(crowd())))


def test_flags_beat_the_header_which_beats_the_catalogue(crowd, read, assert_same_tracks):
    body = "".join(rows(crowd()))
    assert read(body, "b120.txt").fps == 25
    assert_same_tracks(read(HEADER + body, "b120.txt"), crowd())
    with pytest.warns(PedcastWarning, match="says 16 fps"):
        assert read(HEADER + body, fps=20).fps == 20
    with pytest.warns(PedcastWarning, match="says its unit is cm"):
        np.testing.assert_allclose(read(HEADER + body, unit="mm").positions, crowd().positions / 10)


def test_a_known_run_copied_in_metres_is_not_shrunk(crowd, read, assert_same_tracks):
    with pytest.warns(PedcastWarning, match="Took m,"):
        assert_same_tracks(read("".join(rows(crowd(), scale=1)), "uo-050-180-180.txt"), crowd())


@pytest.mark.parametrize("fps", [2, 2.5, 10, 12.5, 16, 25, 30])
@pytest.mark.parametrize("order", ["id time x y", "id frame time x y"])
def test_rounded_times_give_the_exact_rate(fps, order, crowd, read, assert_same_tracks):
    text = order.replace(" ", ",") + "\n" + "".join(rows(crowd(fps=fps), ",", order=order))
    assert_same_tracks(read(text, unit="cm"), crowd(fps=fps))


def test_uneven_times_are_interpolated_and_long_gaps_still_split(read):
    times = np.cumsum(np.random.default_rng(0).uniform(0.07, 0.13, 60))
    times[40:] += 5
    with pytest.warns(PedcastWarning) as caught:
        found = read("id,t,x_m,y_m\n" + "".join(f"1,{t},{1.3 * t},2\n" for t in times))
    assert ["interpolated" in str(warning.message) for warning in caught] == [True, False]
    assert len(found.people) == 2
    np.testing.assert_allclose(found.positions[:, 0], 1.3 * found.times)


@pytest.mark.parametrize(
    ("name", "pattern"), [("timestamp", "2024-03-01T12:00:0{}"), ("time", "12:00:0{}"), ("time (ms)", "{}e3")]
)
def test_dates_and_milliseconds_are_times_too(name, pattern, read):
    found = read(f"id,{name},x/m,y/m\n" + "".join(f"1,{pattern.format(k / 2)},{k / 2},0\n" for k in range(6)))
    assert (found.fps, found.frames.tolist()) == (2, [0, 1, 2, 3, 4, 5])


def test_grouped_thousands_are_not_taken_for_decimals(read):
    found = read('id,frame,x_mm,y_mm\n1,999,950,0.5\n1,"1,000","1,030","1,000.5"\n', fps=1)
    assert found.frames.tolist() == [999, 1000]
    np.testing.assert_allclose(found.positions, [[0.95, 0.0005], [1.03, 1.0005]])


@pytest.mark.parametrize(
    ("first", "second", "frames"), [("1,000", "1,001", [1000, 1001]), ("1,000", "2,000", [1, 2])]
)
def test_a_comma_in_a_frame_groups_thousands_unless_only_zeros_follow(read, first, second, frames):
    assert read(f"id;frame;x/m;y/m\n1;{first};0;0\n1;{second};1;0\n", fps=1).frames.tolist() == frames


@pytest.mark.parametrize(("unit", "step"), [("m", 130), ("mm", 1.3)])
def test_a_stated_unit_in_which_nobody_could_walk_gets_a_warning(read, unit, step):
    with pytest.warns(PedcastWarning, match="Check --unit"):
        read(f"id,frame,x/{unit},y/{unit}\n1,0,0,0\n1,1,{step},0\n", fps=1)


def test_a_first_row_with_the_only_text_id_is_not_a_title(read):
    assert len(read(HEADER + "7b 0 1 2\n8 0 1 9\n7b 1 2 2\n8 1 2 9\n")) == 4


def test_a_closing_total_is_not_a_person(read):
    with pytest.warns(PedcastWarning, match="closing row"):
        assert len(read("id,frame,x/m,y/m\n1,0,0,0\n1,1,1,0\nTotal,1,1,0\n", fps=1)) == 2


def test_ids_that_look_like_comments_are_not_dropped_in_silence(read):
    with pytest.warns(PedcastWarning, match="skipped 1 row"):
        read("id,frame,x/m,y/m\n#1,0,0,0\n2,1,1,0\n", fps=1)


def test_joined_files_may_repeat_their_header(read):
    part = "id;frame;x/m;y/m\n{0};0;0,5;0\n{0};1;1,5;0\n"
    assert read(part.format(1) + part.format(2), fps=1).ids.tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1 0 abc 2\n1 1 1 2\n", r"line 3: x/cm is 'abc'"),
        ("1 0 1 2\n\n# remark\n1 1 1 nan\n", r"line 6: y/cm is 'nan'"),
        ("1 0 1 2\n1 1 inf 2\n", r"line 4: x/cm is 'inf'"),
        ("1 0 1 2\n1 1 1", r"line 4: y/cm is empty"),
        ("1 0 1 2\n1 1.5 1 2\n", r"line 4: frame .* whole number"),
        ("1 0 1 2\n1 1 1 2 3\n", r"line 4: more values"),
        ("1 0 1 2\n1 1 1 2 3 4 5\n", r"line 4: more values"),
        ("1 0 1 2\n1 1 1 2\n1 0 9 2\n", r"line 5: person 1 has a second position in frame 0.* line 3"),
        ("1 0 1 2\n1 1 1e30 2\n", r"line 4: the position is beyond"),
        ('1 0 1 2\n"1 1 1 2\n', r"line 4: a quotation mark"),
        ('1 0 1 2\n"\t" 1 1 2\n', r"line 4: id is .* a number or a name"),
        ("", r"no rows of data"),
    ],
)
def test_a_bad_row_is_refused_with_file_and_line(body, message, read):
    with pytest.raises(InputError, match=f"tracks.txt.*{message}"):
        read(HEADER + body)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("who,frame,x,y", "no column for id"),
        ("frame,id,east,north", "no column for x or y"),
        ("id,frame,x_px,y_px", "positions in px"),
        ("id,frame,x_m,y_cm", "mixes the units"),
    ],
)
def test_columns_that_cannot_be_understood_are_not_guessed(names, message, read):
    with pytest.raises(InputError, match=message):
        read(f"{names}\n1,0,0,0\n1,1,1,0\n", fps=1)

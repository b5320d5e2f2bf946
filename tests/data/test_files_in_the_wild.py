"""The made-up files in `faults/`, each of which was once misread or refused, and others of their kinds."""

import gzip
import inspect
import json
import sys
import zipfile
from importlib.resources import files
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

from pedcast.data import formats
from pedcast.data.loading import load
from pedcast.support.errors import InputError, PedcastWarning

pytestmark = pytest.mark.filterwarnings("ignore::pedcast.support.errors.PedcastWarning")
FAULTS = Path(__file__).with_name("faults")


@pytest.fixture
def read(tmp_path):
    def run(text, name="a.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return load(tmp_path / name, **options)

    return run


def walk(pattern, steps=20):
    """Two people at 1.25 m/s and 10 fps, in rows of this pattern."""
    rows = [{"id": i, "f": k, "t": k / 10, "x": k / 8, "y": 2.0 * i} for i in (1, 2) for k in range(steps)]
    return "".join(pattern(**row) + "\n" for row in rows)


def assert_is_the_walk(found):
    assert np.diff(found.offsets).tolist() == [20, 20] and found.fps == pytest.approx(10)
    np.testing.assert_allclose(found.positions, [(k / 8, y) for y in (2, 4) for k in range(20)], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "options", "people", "duration", "shown"),
    [
        ("frame_first.txt", "--fps 25", 6, 11.6, {"columns": "frame, id, x, y (inferred)"}),
        ("frame_first.txt", "", 6, 11.6, {"rate": "25 fps (usual for this data set)"}),
        ("atc.csv", "", 4, 2.56, {"format": "ATC"}),
        ("mot.txt", "--fps 25 --scale 0.01", 4, 2.56, {"format": "MOT", "unit": "0.01 m (from --scale)"}),
        ("header_title.csv", "--fps 25", 4, 2.56, {"unit": "m (inferred from walking speeds)"}),
        ("sumo.csv", "", 6, 11.6, {"format": "SUMO"}),
        ("viswalk.pp", "", 6, 11.6, {"format": "Viswalk"}),
        ("viswalk1s.pp", "", 6, 29, {"rate": "1 fps (from its times)"}),
        ("pt_name3.txt", "", 4, 2.56, {"rate": "25 fps (from the file)"}),
        ("pt_1100.txt", "", 4, 2.56, {"unit": "cm (from the file)"}),
        ("time_ms_plain.csv", "", 4, 2.56, {"time": "ms (inferred)"}),
        ("time_ms_plain.csv", "--time-unit ms --unit mm", 4, 2.56, {"time": "ms (from --time-unit)"}),
        ("unity.csv", "", 4, 2.56, {"up": "y (inferred)"}),
        ("units_row.csv", "", 4, 2.56, {"format": "Pathfinder", "unit": "m (from the file)"}),
    ],
)
def test_inspect_finds_the_right_walk_and_says_how(name, options, people, duration, shown, cli):
    facts = json.loads(cli("inspect", FAULTS / name, "--json", *options.split()).stdout)
    assert (facts["people"], facts["rows"]) == (people, 200 if people == 4 else 120)
    assert (facts["duration"], facts["median_speed"]) == pytest.approx((duration, 1.3), abs=0.01)
    assert facts["reading"].items() >= shown.items()
    text = cli("inspect", FAULTS / name, *options.split()).stdout
    assert all(value in text for value in shown.values())


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("frame_first.txt", "frame,id,x,y.*--columns"),
        ("header_title.csv", "'x_est' as x.*--columns"),
        ("time_ms_plain.csv", "Took ms.*--time-unit"),
        ("unity.csv", "height.*--up z"),
    ],
)
def test_a_guess_is_announced_with_the_option_that_overrides_it(name, said):
    with pytest.warns(PedcastWarning, match=said):
        load(FAULTS / name, fps=25)


def test_options_override_each_guess():
    assert len(load(FAULTS / "frame_first.txt", fps=1, unit="m", columns="id,frame,x,y").people) == 30
    assert load(FAULTS / "time_ms_plain.csv", time_unit="s", unit="m").fps == 0.025
    assert set(load(FAULTS / "unity.csv", up="z").positions[:, 1]) == {0.9}
    assert load(FAULTS / "header_title.csv", fps=25).positions[:, 0].max() == pytest.approx(3.35, abs=0.005)


@pytest.mark.parametrize("command", ["inspect", "convert", "forecast", "fit"])
def test_every_command_that_reads_a_recording_has_the_same_options(command, cli):
    text = cli(command, "--help").stdout
    assert all(
        f"--{name} " in text for name in ["fps", "unit", "columns", "time-unit", "up", "scale", "homography"]
    )


@pytest.mark.parametrize(
    "name", ["data/juelich", "study/attention_models", "study/attention_inputs", "study/attention_shift"]
)
def test_training_and_studies_have_those_options_as_keys(name):
    keys = yaml.safe_load((files("pedcast.conf") / f"{name}.yaml").read_text("utf-8"))
    assert keys.get("validation", keys).keys() >= inspect.signature(load).parameters.keys() - {"path"}


@pytest.mark.parametrize(
    ("head", "columns"),
    [
        ("y,who,step,x", "y,id,frame,x"),
        ("north,who,step,east", "x=east,y=North,id=who,frame=step"),
        ("north,who,step,east", {"x": 4, "y": 1, "id": 2, "frame": 3}),
        ("x,frame,id,y", "x=y,y=x,id=frame,frame=id"),
        ("a,b,c,d", ["y", "id", "frame", "x"]),
        ("", "y id frame x"),
    ],
)
def test_columns_can_be_named_in_order_or_one_by_one(head, columns, read):
    assert_is_the_walk(read(f"{head}\n" + walk("{y},{id},{f},{x}".format), fps=10, columns=columns))


@pytest.mark.parametrize(
    ("head", "options", "message"),
    [
        ("a,b,c,d,e", {}, "no column for id.*--columns"),
        ("id,frame,x_raw,x_smooth,y", {}, "no column for x.*--columns"),
        ("id,frame,c,vel_x,vel_y", {}, "no column for x or y"),
        ("id,frame,c,east,north", {"columns": "id,frame,east,north"}, "5 columns, but --columns lists 4"),
        ("id,frame,c,east,north", {"columns": "x=west"}, "no column 'west'"),
        ("id,frame,c,x,y", {"up": "y"}, "no column z"),
        ("id,frame,c,x,y", {"unit": "m", "scale": 2}, "Pass one of them"),
        ("id,frame,c,x,y", {"homography": np.ones((3, 3))}, "no homography"),
        ("id,frame,c,x,y", {"homography": [[1, 0, 0], [0, 1, 0], [1, 0, -1.01]]}, "horizon"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(head, options, message, read):
    with pytest.raises(InputError, match=message):
        read(f"{head}\n" + walk("{id},{f},0.9,{x},{y}".format), fps=10, **options)


def test_a_title_that_could_be_the_header_is_not_dropped_in_silence(read):
    with pytest.warns(PedcastWarning, match="line 1, 'Wer Bild Ost Nord', as a title"):
        assert_is_the_walk(read("Wer Bild Ost Nord\n" + walk("{id} {f} {x} {y}".format), fps=10))


@pytest.mark.parametrize(
    "line",
    [
        "# PeTrack project: 30fps.pet",
        "# raw trajectory file: framerate 50 x in cm.trc",
        "# video: cam 50 fps 2.mp4",
        "# cut from 50 fps 2 years later",
        "#  7| seen at fps: 3",
    ],
)
def test_file_names_and_remarks_do_not_beat_the_stated_rate_and_unit(line, read):
    assert_is_the_walk(read(f"{line}\n# framerate: 10 fps\n" + walk("{id} {f} {x} {y}".format)))


def test_a_rate_in_a_file_name_alone_is_not_trusted(read):
    with pytest.raises(InputError, match="--fps"):
        read("# video: cam 50 fps.mp4\n" + walk("{id} {f} {x} {y}".format))


@pytest.mark.parametrize("ticks", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize(("start", "unit"), [(0, ""), (1_700_000_000, "_m")])
def test_times_may_count_seconds_or_any_thousandth_of_them(ticks, start, unit, read):
    rows = walk(lambda id, f, x, y, **_: f"{id},{start * ticks + f * ticks / 10:f},{x},{y}")
    assert_is_the_walk(read(f"id,timestamp,x{unit},y{unit}\n{rows}"))


def test_a_slow_clock_in_seconds_is_kept_if_the_unit_vouches_for_it(read):
    assert read("id,time,x/m,y/m\n" + "".join(f"1,{10 * k},{13 * k},0\n" for k in range(5))).fps == 0.1


@pytest.mark.parametrize("heading", [0, 0.8, np.pi / 2])
def test_y_is_found_to_be_the_height_whichever_way_people_walk(heading, read):
    east, north = np.cos(heading), np.sin(heading)
    found = read("id,t,x,y,z\n" + walk(lambda id, t, x, y, **_: f"{id},{t},{x * east},1.7,{y + x * north}"))
    assert set(found.columns["z"]) == {1.7}


@pytest.mark.parametrize(
    ("names", "z"), [("z", "{id}.5"), ("z,floor", "{x},0"), ("z/cm", "1{id}0"), ("z", "0")]
)
def test_heights_of_people_and_stairs_are_not_taken_for_a_walk(names, z, read):
    found = read(f"id,t,x/m,y/m,{names}\n" + walk(("{id},{t},{x},0.{id}," + z).format))
    assert set(found.positions[:, 1]) == {0.1, 0.2} and found.columns["z"].max() < 3


@pytest.mark.parametrize("units", [",s,ft,ft", "[-],[sec],[feet],[feet]", ",(s),(ft),(ft)"])
def test_a_row_of_units_is_used(units, read):
    rows = walk(lambda id, t, x, y, **_: f"{id},{t},{x / 0.3048},{y / 0.3048}")
    assert_is_the_walk(read(f"id,time,x_est,y_est\n{units}\n{rows}"))


@pytest.mark.parametrize(
    ("names", "size", "question"),
    [
        ("x/cm,y/cm", 1, "Are the positions in m"),
        ("x/m,y/m", 100, "Are the positions in cm"),
        ("x/m,y/m", 10, "pixels"),
        ("x/m,y/m", 1e-5, "longitude and latitude"),
    ],
)
def test_implausible_walking_is_a_question_with_its_likely_cause(names, size, question, read):
    with pytest.warns(PedcastWarning, match=question):
        read(f"id,t,{names}\n" + walk(lambda id, t, x, y, **_: f"{id},{t},{x * size},{y * size}"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ((FAULTS / "mot.txt").read_text(), "pixels.*--homography"),
        ("version 4\n2\n1 175 0 1 0\n", "PeTrack.*export"),
        ('{"type": "Feature"}', "is JSON"),
        ("<?xml version='1.0'?><net/>", "is XML"),
    ],
    ids=["mot", "trc", "json", "xml"],
)
def test_a_file_that_cannot_be_read_is_refused_for_its_true_cause(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_convert_keeps_petracks_markers_in_every_format(cli, tmp_path):
    for name in ("a.h5", "a.csv"):
        assert cli("convert", FAULTS / "petrack.h5", tmp_path / name).status == 0
        found = load(tmp_path / name)
        assert found.columns["marker_id"][found.offsets[:-1]].tolist() == [41, 42, 43]
    with h5py.File(tmp_path / "a.h5") as file:
        assert file["personal_details"]["id", "marker_id"].tolist() == [(1, 41), (2, 42), (3, 43)]


def test_convert_keeps_attributes_and_counts_what_it_cannot_keep(cli, tmp_path):
    (source := tmp_path / "a.h5").write_bytes((FAULTS / "petrack.h5").read_bytes())
    attributes = {"data_archive": "Jülich", "runs": [1, 2], "names": ["a", "b"], "fixed": np.bytes_("x")}
    with h5py.File(source, "a") as file:
        file.attrs.update(attributes)
        file["trajectory"].attrs["x"] = "metres"
        file["calibration"] = np.eye(3)
    assert "1 further table(s): calibration" in cli("convert", source, tmp_path / "b.h5").stderr
    assert "5 attribute(s)" in cli("convert", source, tmp_path / "b.txt").stderr
    with h5py.File(tmp_path / "b.h5") as file:
        assert file["trajectory"].attrs["x"] == "metres"
        for name, value in attributes.items():
            np.testing.assert_array_equal(file.attrs[name], value)


def test_messages_about_a_packed_file_use_its_own_name(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("b.txt.gz", gzip.compress((FAULTS / "mot.txt").read_bytes().replace(b"25.2", b"x")))
    with pytest.warns(PedcastWarning, match="b.txt.gz has no"), pytest.raises(InputError, match="gz, line 2"):
        load(tmp_path / "a.zip")


def test_a_format_is_added_in_one_file(tmp_path, monkeypatch, read):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "from pedcast.data.formats.raw import RawTracks\n"
        "def read(file):\n"
        "    if file.head.startswith('MINE'):\n"
        "        rows = np.loadtxt(file.path, skiprows=1)\n"
        "        return RawTracks(ids=rows[:, 0].astype(int), times=rows[:, 1], positions=rows[:, 2:])\n"
    )
    monkeypatch.setattr(formats, "__path__", [*formats.__path__, str(tmp_path)])
    found = read("MINE\n" + walk("{id} {t} {x} {y}".format))
    del sys.modules[f"{formats.__name__}.mine"]
    assert_is_the_walk(found)
    assert "format" not in found.facts.reading  # so no other reader had it

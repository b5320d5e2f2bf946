import json

import pytest


@pytest.fixture
def walk(tmp_path):
    path = tmp_path / "walk.txt"
    path.write_text("# framerate: 2\n" + "".join(f"7 {10 + step} {60 * step} -50\n" for step in range(5)))
    return path


def test_inspect_prints_json_alone_and_warns_in_one_plain_line(cli, walk):
    status, stdout, stderr = cli("inspect", walk, "--json")
    expected = {"people": 1, "rows": 5, "fps": 2, "duration": 2, "bounds": [0, -0.5, 2.4, -0.5]}
    assert status == 0 and json.loads(stdout).items() >= expected.items()
    assert stderr.startswith("Warning: ") and stderr.count("\n") == 1


def test_inspect_names_a_known_run(cli, walk):
    stdout = cli("inspect", walk.rename(walk.with_name("B160.txt"))).stdout
    assert "b160 (bottleneck, split: test)" in stdout and "1.20 m/s" in stdout


@pytest.mark.parametrize("options", [["--fps", "0"], ["--fps", "nan"], ["--unit", "feet"]])
def test_an_impossible_flag_is_refused(options, cli, walk):
    status, stdout, stderr = cli("inspect", walk, *options)
    assert (status, stdout) == (2, "") and options[0] in stderr


def test_a_chain_of_conversions_needs_the_unit_only_once(cli, walk, tmp_path):
    source, options = walk, ["--unit", "mm"]
    for name in ("a.csv", "b.h5", "c.xlsx", "d.sqlite", "new/e.txt"):
        assert cli("convert", source, tmp_path / name, *options).status == 0
        source, options = tmp_path / name, []
    assert json.loads(cli("inspect", source, "--json").stdout)["bounds"] == [0, -0.05, 0.24, -0.05]


def test_convert_replaces_a_file_only_when_asked_and_never_its_input(cli, walk, tmp_path):
    (target := tmp_path / "old.csv").write_text("precious")
    assert cli("convert", walk, target).status == 2
    assert cli("convert", tmp_path / "missing.txt", target, "--overwrite").status == 2
    assert target.read_text() == "precious"
    assert cli("convert", walk, walk, "--overwrite").status == 2
    assert cli("convert", walk, target, "--overwrite").status == 0
    assert target.read_text().startswith("id,frame,time,x,y,unit\n7,10,5.0,0.0,-0.5,m\n")


def test_an_unknown_target_format_lists_the_known_ones(cli, walk, tmp_path):
    status, _, stderr = cli("convert", walk, tmp_path / "a.doc")
    assert status == 2 and ".sqlite" in stderr

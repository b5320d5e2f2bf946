"""Random crowds, written in the layouts of other data sets and tools, and read back."""

import bz2
import gzip
import json
import lzma
from collections import defaultdict
from itertools import groupby

import numpy as np
import pedpy
import pytest

from pedcast.data.loading import load
from pedcast.data.recording import Recording
from pedcast.support.errors import InputError, PedcastWarning

pytestmark = pytest.mark.filterwarnings("ignore::pedcast.support.errors.PedcastWarning")
TO_METRES = np.array([[0.02, 0.001, -8], [-0.002, -0.025, 9], [0, 0.0002, 1]])


def street(seed, fps, stride=1):
    """Pairs who walk abreast, both ways, and are often in view together."""
    rng = np.random.default_rng(seed)
    ids, frames, positions = [], [], []
    for pair in range(rng.integers(2, 8)):
        steps = np.arange(rng.integers(15, 40))
        start, place = rng.integers(0, 20), rng.uniform(-3, 3, 2)
        velocity = [rng.choice([-1, 1]) * rng.uniform(0.9, 1.5), rng.normal(0, 0.1)]
        for side in (0, 1):
            ids += [2 * pair + side + 1] * len(steps)
            frames += list((start + steps) * stride)
            positions += list(place + np.array([0, 0.7 * side]) + np.outer(steps * stride / fps, velocity))
    return Recording.from_rows(ids, frames, np.round(positions, 3), fps=fps)


def rows(tracks, *, by_frame=True):
    """Each row's id, frame, time, place in metres (x, y) and place in pixels (u, v)."""
    pixels = np.c_[tracks.positions, np.ones(len(tracks))] @ np.linalg.inv(TO_METRES).T
    columns = (
        tracks.ids,
        tracks.frames,
        tracks.times.round(4),
        *tracks.positions.T,
        *(pixels / pixels[:, 2:]).T[:2],
    )
    found = [
        dict(zip("iftxyuv", row, strict=True)) for row in zip(*(c.tolist() for c in columns), strict=True)
    ]
    return sorted(found, key=lambda row: row["f"]) if by_frame else found


def lines(head, pattern):
    return lambda found: head + "".join(pattern(**row) + "\n" for row in found)


def pathfinder_json(found):
    people = defaultdict(dict)
    for row in found:
        people[row["i"]][row["t"]] = {"name": "a", "position": {"x": row["x"], "y": row["y"], "z": 0}}
    return json.dumps(people, indent=1)


def sumo_xml(found):
    person = '<person id="p{i}" x="{x}" y="{y}" angle="90" speed="1"/>\n'.format
    steps = (
        f'<timestep time="{time}"><vehicle id="car" x="0" y="0"/>\n'
        f"{''.join(person(**row) for row in some)}</timestep>"
        for time, some in groupby(sorted(found, key=lambda row: row["t"]), lambda row: row["t"])
    )
    return f'<?xml version="1.0"?>\n<!-- by SUMO -->\n<fcd-export>{"".join(steps)}</fcd-export>'


def ucy_splines(found):
    people = [list(own) for _, own in groupby(sorted(found, key=lambda row: row["i"]), lambda row: row["i"])]
    corners = lines("", "{u} {v} {f} 0 - (2D point, m_id)".format)
    splines = (f"{len(own)} - Num of control points\n{corners(own)}" for own in people)
    return f"{len(people)} - the number of splines\n{''.join(splines)}0 - number of line obstacles\n"


VISWALK = "$VISION\n* File: a 50 fps.inpx\n* No;SimSec;CoordCentX;CoordCentY\n*\n$PEDESTRIAN:"
SUMO = "timestep_time;person_id;person_x;person_y;vehicle_id;vehicle_x;vehicle_y\n0;;;;car;1;1\n0.1;;;;;;\n"
IND = "recordingId,trackId,frame,trackLifetime,xCenter,yCenter,width,length\n0,99,0,0,5,5,1.8,4.4\n"
SCENE = '{"scene": {"id": 0, "p": 1, "s": 0, "e": 200, "fps": 2.5, "tag": [1, []]}}\n'
PIXELS = {"homography": TO_METRES}
LAYOUTS = {  # the rate, the frames from row to row, the writer, and the options that it needs
    "archive": (25, 1, lines("", "{i} {f} {x} {y} 1.7".format), {"fps": 25}),
    "frame first": (10, 1, lines("", "{f},{i},{x},{y}".format), {"fps": 10}),
    "time first": (10, 1, lines("", "{t} p{i} {x} {y}".format), {}),
    "time second": (10, 1, lines("", "{i} {t} {x} {y}".format), {}),
    "TrajNet": (25, 10, lines("", "{f:.1f}\t{i:.1f}\t{x}\t{y}".format), {}),
    "obsmat": (
        15,
        6,
        lines("", "  {f:.7e}  {i:.7e}  {x:.7e}  0.0e+00  {y:.7e}  1.1e+00  0.0e+00  1e-1".format),
        {},
    ),
    "TrajNet++": (25, 10, lines(SCENE, '{{"track": {{"f": {f}, "p": {i}, "x": {x}, "y": {y}}}}}'.format), {}),
    "ATC": (
        25,
        1,
        lines("", lambda i, t, x, y, **_: f"{t + 1351e6:.3f},{i},{x * 1e3:.0f},{y * 1e3:.0f},1700,900,0.1,3"),
        {},
    ),
    "inD": (25, 1, lines(IND, "0,{i},{f},0,{x},{y},0,0".format), {}),
    "Viswalk": (5, 1, lines(VISWALK + "NO;SIMSEC;COORDCENTX;COORDCENTY\n", "{i};{t};{x};{y}".format), {}),
    "Viswalk, one cell": (5, 1, lines(VISWALK + "SIMSEC;COORDCENT;NO\n", "{t};{x} {y} 0.000;{i}".format), {}),
    "Pathfinder": (2, 1, lines("t,id,name,active,x,y\ns,,,,m,m\n", '{t},{i},"a",1,{x},{y}'.format), {}),
    "Pathfinder JSON": (2, 1, pathfinder_json, {}),
    "crowd:it": (10, 1, lines("time,pedID,posX,posY\n", "{t},{i},{x},{y}".format), {}),
    "SUMO": (1, 1, lines(SUMO, "{t};p{i};{x};{y};;;".format), {}),
    "SUMO XML": (10, 1, sumo_xml, {}),
    "Unity": (50, 1, lines("id,time,x,y,z\n", lambda i, t, x, y, **_: f"{i},{t * 1e3:.0f},{x},1.1,{y}"), {}),
    "MOT": (
        30,
        1,
        lines("0,99,5,5,90,91,1,3,1\n", lambda i, f, u, v, **_: f"{f},{i},{u - 20},{v - 90},40,90,1,1,1"),
        PIXELS | {"fps": 30},
    ),
    "Stanford Drone": (
        30,
        1,
        lines(
            '99 1 1 5 5 0 0 0 0 "Biker"\n',
            lambda i, f, u, v, **_: f'{i} {u - 9} {v - 9} {u + 9} {v + 9} {f} 0 0 1 "Pedestrian"',
        ),
        PIXELS,
    ),
    "UCY splines": (25, 1, ucy_splines, PIXELS),
}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_crowd_in_any_layout_packing_and_encoding_is_read_back(layout, seed, tmp_path, assert_same_tracks):
    fps, stride, write, options = LAYOUTS[layout]
    rng, tracks = np.random.default_rng([seed, len(layout)]), street(seed, fps, stride)
    text = write(rows(tracks, by_frame=rng.random() < 0.5)).replace("\n", rng.choice(["\n", "\r\n"]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    (tmp_path / "a").write_bytes(rng.choice([bytes, gzip.compress, bz2.compress, lzma.compress])(data))
    assert_same_tracks(load(tmp_path / "a", **options), tracks)


@pytest.mark.parametrize(
    ("layout", "loader"),
    [
        ("Viswalk", pedpy.load_trajectory_from_viswalk),
        ("Pathfinder", pedpy.load_trajectory_from_pathfinder_csv),
        ("Pathfinder JSON", pedpy.load_trajectory_from_pathfinder_json),
        ("crowd:it", pedpy.load_trajectory_from_crowdit),
    ],
)
def test_pedpy_reads_the_same_tracks(layout, loader, tmp_path):
    fps, _, write, _ = LAYOUTS[layout]
    (path := tmp_path / "a.txt").write_text(write(rows(street(0, fps))))
    ours, theirs = load(path), loader(trajectory_file=path)
    assert ours.fps == theirs.frame_rate
    names = ["id", "frame", "x", "y"]
    np.testing.assert_allclose(ours.to_dataframe()[names], theirs.data.sort_values(["id", "frame"])[names])


@pytest.mark.parametrize("layout", ["SUMO", "SUMO XML", "inD", "MOT", "Stanford Drone", "UCY splines"])
def test_what_is_no_pedestrian_is_counted(layout, tmp_path):
    fps, _, write, options = LAYOUTS[layout]
    (tmp_path / "a").write_text(write(rows(street(0, fps))))
    with pytest.warns(PedcastWarning, match=r"left out \d+ "):
        load(tmp_path / "a", **options)


def test_ind_takes_its_rate_and_classes_from_the_files_beside_it(tmp_path):
    text = LAYOUTS["inD"][2](rows(street(0, 30)))
    (tmp_path / "07_tracks.csv.gz").write_bytes(gzip.compress(text.encode()))
    (tmp_path / "07_tracksMeta.csv").write_text("trackId,class\n1,pedestrian\n2,bicycle\n3,pedestrian\n")
    (tmp_path / "07_recordingMeta.csv").write_text("recordingId,frameRate\n7,30\n")
    found = load(tmp_path / "07_tracks.csv.gz")
    assert (found.fps, found.people.tolist()) == (30, [1, 3])


@pytest.mark.parametrize(("separator", "point"), [("  ", "."), (",", "."), (", ", "."), (";", ",")])
def test_a_homography_is_read_from_a_file(separator, point, cli, tmp_path, assert_same_tracks):
    tracks = street(0, 25)
    (tmp_path / "a.vsp").write_text(ucy_splines(rows(tracks)))
    matrix = (separator.join(f"{value:e}".replace(".", point) for value in row) for row in -3 * TO_METRES)
    (tmp_path / "H.txt").write_text("\n".join(matrix))
    cli("convert", tmp_path / "a.vsp", tmp_path / "a.txt", "--homography", tmp_path / "H.txt")
    assert_same_tracks(load(tmp_path / "a.txt"), tracks)


@pytest.mark.parametrize("layout", ["TrajNet", "obsmat"])
def test_the_real_eth_entrance_opens_by_itself_in_its_published_layouts(layout, juelich, tmp_path):
    if not (path := juelich.parent / "more" / "unseen" / "eth.txt").exists():
        pytest.skip("needs the ETH recording beside PEDCAST_DATA")
    tracks = load(path)
    (tmp_path / "a.txt").write_text(LAYOUTS[layout][2](rows(tracks)))
    found = load(tmp_path / "a.txt")
    assert found.fps == 15 and found.to_dataframe()[["id", "frame", "x", "y"]].equals(tracks.to_dataframe())


def damaged(data, rng):
    """Cut short, with bytes changed, or with a cell replaced by something awkward."""
    data = bytearray(data[: rng.integers(1, len(data))] if rng.random() < 0.3 else data)
    awkward = [
        b"",
        b"-",
        b"nan",
        b"1e999",
        b"9" * 30,
        b"\n",
        b'"',
        b",",
        b";",
        b" ",
        b"null",
        b"[]",
        b"\xff",
        b"0",
    ]
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(min(len(data), rng.choice([200, 10**9])) + 1)
        data[at : at + rng.integers(6)] = awkward[rng.integers(len(awkward))]
    return bytes(data)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_damaged_file_gives_tracks_or_a_refusal_that_names_it(layout, tmp_path):
    fps, stride, write, options = LAYOUTS[layout]
    rng, whole = np.random.default_rng(0), write(rows(street(0, fps, stride))[:30]).encode()
    for trial in range(8):
        (tmp_path / "a.txt").write_bytes(damaged(whole if trial else gzip.compress(whole, mtime=0), rng))
        try:
            assert np.isfinite(load(tmp_path / "a.txt", **options).positions).all()
        except InputError as error:
            assert "a.txt" in str(error)

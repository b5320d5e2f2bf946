import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist
from shapely import box

import pedcast
from pedcast import InputError, PedcastWarning, Recording, Scene
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.entry_speed import EntrySpeed
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.sources.arrivals import arrivals
from pedcast.scene.spots import clear_of

EXITS = {"west": [(0, 1), (0, 3)], "east": [(10, 1), (10, 3)]}
TABLE = pd.DataFrame(
    {"id": [30, 10, 20], "time": [2.0, 0.5, 1.0], "x": [1.5, 2.0, 8.25], "y": [1.0, 2.0, 3.0]}
)


def hall(*sources):
    return Scene(area=box(0, 0, 10, 4), exits=EXITS, lines={"middle": [(5, 0), (5, 4)]}, sources=sources)


def entries(scene):
    """The id, time, x and y at which each person first appears."""
    tracks = pedcast.simulate(scene, model="entry_speed").tracks
    first = tracks.offsets[:-1]
    return np.column_stack([tracks.people, tracks.times[first], tracks.positions[first]])


def test_people_enter_when_and_where_the_table_says_and_keep_their_ids():
    assert entries(hall({"people": TABLE})) == pytest.approx(TABLE.sort_values("id").to_numpy())


@pytest.mark.parametrize(
    "text",
    [
        "time,x,y\n0.5,2,2\n1,8.25,3\n",
        "Y;X;Time (ms)\r\n2;2;500\r\n3;8,25;1000\r\n",
        "time x y\n0.5 2 2\n1 8.25 3\n",
        "time x y pace\n0.5 2 2 1\n1 8.25 3 1\n",
        "# t\tx/cm\ty/cm\n0.5\t200\t200\n1\t825\t300\n",
        "# framerate: 10\nframe,x [mm],y [mm]\n5,2000,2000\n10,8250,3000\n",
        "# framerate: 2\n# id frame x/m y/m\n1 1 2 2\n1 2 2.5 2\n1 9 3 2\n2 2 8.25 3\n2 3 8 3\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_may_take_any_form_that_tracks_may(tmp_path, text, encoding):
    (tmp_path / "arrivals.csv").write_bytes(text.encode(encoding))
    (group,) = hall({"people": tmp_path / "arrivals.csv"}).groups
    assert np.column_stack([group.times, group.spots]).tolist() == [[0.5, 2, 2], [1, 8.25, 3]]


def test_a_workbook_without_ids_is_found_beside_its_scene_file(tmp_path):
    pytest.importorskip("openpyxl")
    TABLE.drop(columns="id").to_excel(tmp_path / "arrivals.xlsx", index=False)
    (tmp_path / "hall.yaml").write_text(
        "area: [[0, 0], [10, 0], [10, 4], [0, 4]]\nexits: {west: [[0, 1], [0, 3]]}\n"
        "sources: [{people: arrivals.xlsx}]"
    )
    assert entries(Scene.load(tmp_path / "hall.yaml")) == pytest.approx(TABLE.assign(id=[1, 2, 3]).to_numpy())


def test_a_recording_gives_each_persons_first_row_on_the_floor():
    positions = [(2, 2), (3, 2), (5, -1), (5, 1), (50, 1)]
    recording = Recording.from_rows([4, 4, 6, 6, 7], [8, 9, 8, 12, 8], positions, fps=4)
    with pytest.warns(PedcastWarning, match="2 track.s. begin off the floor.* 1 never do"):
        scene = hall({"people": recording})
    assert entries(scene).tolist() == [[4, 2, 2, 2], [6, 3, 5, 1]]


def test_empty_cells_fall_back_on_the_keys_of_the_source():
    table = TABLE.assign(Exit=["East", None, ""], pace=[0.5, np.nan, 2.0])
    outcome = run_scene(hall({"people": table, "pace": 1}), "entry_speed")
    assert outcome.exits.tolist() == [0, 1, 1]
    assert outcome.left - outcome.entered == pytest.approx([2, 0.9, 17], rel=0.1)
    assert run_scene(hall({"people": table, "exit": "west"}), "entry_speed").exits.tolist() == [0, 0, 1]


@pytest.mark.parametrize("model", ["entry_speed", "social_force"])
@pytest.mark.parametrize("start", [3600, -500, 1_700_000_000])
def test_the_clock_changes_nothing_but_the_times(start, model, tmp_path):
    table = TABLE.assign(exit="east", id=[10**12, -4, 0])
    plain = pedcast.simulate(hall({"people": table}), model=model)
    late = pedcast.simulate(
        hall({"people": table.assign(time=table.time + start)}), model=model, out=tmp_path / "out"
    )
    assert late.tracks.people.tolist() == [-4, 0, 10**12]
    assert (late.tracks.frames - 8 * start).tolist() == plain.tracks.frames.tolist()
    assert late.tracks.positions == pytest.approx(plain.tracks.positions, abs=1e-4)
    assert late.summary["start_time"] == start + 0.5
    assert late.summary["clearance_time"] == pytest.approx(plain.summary["clearance_time"], abs=0.002)
    assert late.summary["peak_density"]["value"] == plain.summary["peak_density"]["value"]
    assert late.summary["lines"]["middle"]["count"] == 2
    first = plain.summary["lines"]["middle"]["first"]
    assert late.summary["lines"]["middle"]["first"] - start == pytest.approx(first, abs=0.002)


def test_the_time_limit_counts_from_the_first_arrival():
    outcome = run_scene(hall({"people": TABLE.assign(time=TABLE.time + 3600)}), "entry_speed", duration=1)
    assert (outcome.end_time, outcome.never_entered) == (3601.5, 1)


def test_empty_time_is_not_stepped_through():
    looks = []
    scene = hall({"people": TABLE.assign(time=[0, 40_000, 80_000])})
    outcome = run_scene(scene, EntrySpeed(), watch=lambda crowd: looks.append(crowd.time))
    assert sorted(outcome.entered) == [0, 40_000, 80_000]
    assert len(looks) < 200


def test_other_sources_are_numbered_on_from_the_highest_id():
    others = {"area": box(4, 0, 6, 4), "count": 12}, {"people": TABLE.drop(columns="id")}
    outcome = run_scene(hall(*others, {"people": TABLE}), "entry_speed")
    assert outcome.ids.tolist() == [10, 20, *range(30, 46)]


@pytest.mark.parametrize("streamed", [False, True])
def test_names_and_ids_that_clash_are_kept_as_labels(tmp_path, streamed):
    named = TABLE.assign(id=["Ann B", "Zoë", "p7"])
    with pytest.warns(PedcastWarning, match="repeats ids"):
        scene = hall({"people": TABLE}, {"people": TABLE, "name": "bus"}, {"people": named})
    tracks = pedcast.simulate(
        scene, model="entry_speed", out=tmp_path / "out" if streamed else None, report=False
    ).tracks
    labels = tracks.row_labels()[tracks.offsets[:-1]].tolist()
    assert labels == ["10", "20", "30", "bus:10", "bus:20", "bus:30", "Ann B", "Zoë", "p7"]


def test_people_due_at_one_spot_enter_in_turn_as_soon_as_it_is_clear():
    table = pd.DataFrame({"time": [0.2, 0.1, 0.0], "x": 1.0, "y": 2.0, "exit": "east", "pace": 1.0})
    outcome = run_scene(hall({"people": table}), "entry_speed")
    assert outcome.entered == pytest.approx([10 / 16, 5 / 16, 0])  # 0.3 m takes five steps of 1/16 s


@pytest.mark.parametrize(("x", "speed"), [(5, 0.3), (8, 1.5)])
def test_a_newcomer_moves_as_those_around_do_or_else_at_their_pace(x, speed):
    crowd = Crowd()
    crowd.add([(5.6, 2), (4.4, 2)], velocity=[(0.2, 0), (0.4, 0)])
    arrivals([0], [(x, 2)], exits=1, paces=1.5).admit(crowd, hall().world, 0.1)
    assert crowd.velocity[-1] == pytest.approx((speed, 0), abs=0.02)


def test_a_spot_in_a_door_counts_as_on_the_floor():
    table = pd.DataFrame({"time": [0, 0], "x": [0, -0.01], "y": [2, 4], "exit": "east"})
    assert np.isfinite(run_scene(hall({"people": table}), "entry_speed").left).all()


@pytest.mark.parametrize("seed", range(5))
def test_clear_spots_are_those_that_a_plain_search_finds(seed):
    spots, others = np.random.default_rng(seed).uniform(-3, 3, (2, 150, 2))
    kept = []
    for row in np.flatnonzero(cdist(spots, others).min(axis=1) >= 0.3):
        if pdist(spots[[*kept, row]]).min(initial=1) >= 0.3:
            kept.append(row)
    assert np.flatnonzero(clear_of(spots, others, 0.3)).tolist() == kept


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            {"people": TABLE.assign(x=[1, 200, 300])},
            r"row 2: the spot \(200, 2\) is not on the floor, nor are 1",
        ),
        ({"people": TABLE.assign(exit="north")}, "no exit 'north'. Choose from: west, east"),
        ({"people": TABLE.assign(pace=["1", "fast", "1"])}, "row 2: pace is 'fast'"),
        ({"people": TABLE.assign(pace=0)}, "pace is '0'"),
        ({"people": TABLE.assign(time=[0, None, 1])}, "row 2: time is empty"),
        ({"people": TABLE.assign(time=[0, 1e6, 1])}, "limit of a day"),
        ({"people": TABLE.assign(time=1.7e12)}, "milliseconds"),
        ({"people": TABLE.drop(columns="time")}, "no column for time"),
        ({"people": TABLE.rename(columns={"time": "frame"}).assign(frame=1)}, "no rate"),
        ({"people": TABLE[:0]}, "no rows"),
        ({"people": TABLE, "count": 3}, "Remove 'count'"),
        ({"people": 100}, "give a 'count'"),
        ({"people": "absent.csv"}, "absent.csv"),
    ],
)
def test_a_faulty_table_is_refused_at_load(source, message):
    with pytest.raises(InputError, match=message):
        hall(source)


def test_a_start_far_from_the_clock_of_a_table_is_refused():
    table, crowd = {"people": TABLE.assign(time=1.7e9)}, {"area": box(4, 0, 6, 4), "count": 2}
    with pytest.raises(
        InputError, match=r"sources\[1\].start: It is 0. The table's clock starts at 1700000000"
    ):
        hall(table, crowd)
    assert hall(table, crowd | {"start": 1.7e9 - 5}).start_time == 1.7e9 - 5


def test_a_table_without_a_unit_is_in_the_coordinates_of_its_scene():
    in_metres = TABLE.rename(columns={"x": "x/m", "y": "y/m"})
    sources = [
        {"people": TABLE.assign(x=TABLE.x * 100, y=TABLE.y * 100, id=[3, 1, 2])},
        {"people": in_metres},
    ]
    scene = Scene(unit="cm", area=box(0, 0, 1000, 400), exits={"west": [(0, 100), (0, 300)]}, sources=sources)
    assert scene.groups[0].spots == pytest.approx(scene.groups[1].spots)

"""What `simulate` reports of stores, attractions, streets and distraction, against the tracks."""

import numpy as np
import pytest
from shapely import box

import pedcast
from pedcast.rollout.behaviour.tallies import row_names

pytestmark = pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")
STREAM = {"line": [(0, 1), (0, 5)], "rate": 1, "count": 40}


def hall(**keys):
    return pedcast.Scene(
        area=box(0, 0, 30, 6), exits={"end": [(30, 0), (30, 6)]}, **{"sources": [STREAM]} | keys
    )


def seconds_by_person(tracks, column):
    seconds = tracks.to_dataframe().groupby("id")[column].sum() / tracks.fps
    return seconds[seconds > 0]


def test_a_store_has_its_lookers_in_the_terminal_the_summary_and_the_report(tmp_path):
    result = pedcast.simulate(
        hall(stores=[{"name": "<b>shoes", "entrance": [(12, 6), (17, 6)]}]), out=tmp_path
    )
    row, looked = (
        result.summary["sections"]["stores"]["rows"]["<b>shoes"],
        seconds_by_person(result.tracks, "looking"),
    )
    assert row["lookers"] == len(looked) > 10 and row["mean_look"] == pytest.approx(looked.mean(), abs=0.02)
    assert 0 < row["speed_loss"] < 0.5 and "<b>shoes" in str(result)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Time looking" in page and "<b>shoes" not in page and (tmp_path / "stores.csv").exists()


def test_an_attraction_has_its_visitors_their_stay_and_its_largest_audience():
    result = pedcast.simulate(
        hall(attractions=[{"name": "busker", "position": (15, 0), "influence": 6, "stay": 10}])
    )
    row, stays = (
        result.summary["sections"]["attractions"]["rows"]["busker"],
        seconds_by_person(result.tracks, "attending"),
    )
    assert row["visits"] == len(stays) > 5 and row["mean_stay"] == pytest.approx(stays.mean(), abs=0.05)
    assert row["largest_audience"] == result.tracks.to_dataframe().groupby("frame").attending.sum().max()


def test_a_street_takes_sources_and_attractions_too():
    counts = {kind: {"count": 5} for kind in ("reactive", "proactive", "motivated")}
    street = {"shops": {"bakery": {"at": (12, 6), "attraction": "H"}}, "walkers": counts}
    scene = hall(street=street, attractions=[{"position": (22, 0), "influence": 3, "stay": 5}])
    result = pedcast.simulate(scene, duration=150)
    sections, people = result.summary["sections"], result.tracks.to_dataframe().groupby("id").last()
    assert (
        sections["shops"]["rows"]["bakery"]["visits"]
        > 3
        < sections["attractions"]["rows"]["attraction 1"]["visits"]
    )
    assert (people.kind == -1).sum() == 40 and (people.x[people.kind == -1] > 29).all()


def test_motivated_shoppers_walk_faster_than_the_rest():
    tracks = pedcast.simulate("shopping_street", duration=60).tracks
    moves, same = np.hypot(*np.diff(tracks.positions, axis=0).T), np.diff(tracks.ids) == 0
    speeds = [moves[same & (moves > 0) & (tracks.columns["kind"][1:] == kind)].mean() for kind in range(3)]
    assert speeds[2] > 1.3 * max(speeds[:2])


@pytest.mark.parametrize(("share", "count", "warns"), [(0.8, 120, True), (0.05, 20, False)])
def test_a_stair_gets_the_warning_if_its_approach_is_dense_and_distracted(share, count, warns):
    scene = pedcast.Scene(
        floors={"low": {"area": box(0, 0, 10, 6)}, "high": {"area": box(15, 0, 18, 6), "elevation": 3}},
        links={
            "steps": {
                "from": {"floor": "low", "line": [(10, 2), (10, 4)]},
                "to": {"floor": "high", "line": [(15, 2), (15, 4)]},
            }
        },
        exits={"end": {"floor": "high", "line": [(18, 0), (18, 6)]}},
        sources=[{"floor": "low", "area": box(0, 0, 9, 6), "count": count, "distracted": share}],
    )
    result = pedcast.simulate(scene)
    assert (result.summary["sections"]["distraction"]["rows"]["steps, going up"]["warned_for"] > 0) == warns
    assert ("WARN" in str(result)) == warns


def test_rows_get_distinct_names():
    assert row_names(["a", None, "a", "store 2"], "store") == ["a 1", "store 2'", "a 3", "store 2"]

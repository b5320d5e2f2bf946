"""The measures of a street, its published findings in short runs, and before beside after."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
import yaml

from pedcast.data.recording import Recording
from pedcast.scene import Scene
from pedcast.studies.runner import run_study
from pedcast.studies.street.measures import find_trips, find_visits

PICTURES = ("heat", "visits", "tracks", "tracks_reactive", "tracks_proactive", "tracks_motivated")
SHOPS = {"bakery": {"at": [10, 0], "attraction": "H"}, "=shoes $x": {"at": [20, 6], "attraction": "M"}}


def write_street(path, **keys):
    """A street that runs from west to east."""
    scene = {
        "area": [[0, 0], [30, 0], [30, 6], [0, 6]],
        "exits": {"west": [[0, 0], [0, 6]], "east": [[30, 0], [30, 6]]},
        "street": {"walkers": {"proactive": {"count": 10}}, **keys},
    }
    path.write_text(yaml.safe_dump(scene))
    return path


def test_visits_are_split_by_place_and_by_person():
    columns = {"visiting": np.array([0, 2, 2, 1, 1, 1, 1, 0]), "kind": np.repeat([1, 2], [5, 3])}
    ids, frames = np.repeat([1, 2], [5, 3]), np.array([0, 1, 2, 3, 4, 0, 1, 2])
    tracks = Recording.from_rows(ids, frames, np.zeros((8, 2)), fps=1.0, columns=columns)
    assert find_visits(tracks).to_numpy().tolist() == [[1, 1, 1, 2], [1, 1, 0, 2], [2, 2, 0, 2]]


def test_a_trip_joins_two_successive_shops_of_one_proactive_walker():
    scene = Scene.load("shopping_street")
    names = ["east 1", "east 2", "west 2", "fountain", "west 5", "west 6", "east 1", "east 2"]
    places = [list(scene.keys.street.places).index(name) for name in names]
    visits = pd.DataFrame({"id": [1] * 5 + [2, 3, 3], "kind": [1] * 6 + [2, 2], "place": places})
    trips = find_trips(visits, scene.keys.street, scene.plan)
    assert trips["length"].tolist() == pytest.approx([130 / 21, 16], abs=0.01)
    assert trips["crosses"].tolist() == [False, True]


def test_the_ready_street_has_the_published_shops():
    shops = Scene.load("shopping_street").keys.street.shops.values()
    assert Counter(shop.sells for shop in shops) == {"food": 10, "clothing": 24, "other": 5, "crafts": 3}
    assert Counter(shop.attraction for shop in shops) == {10: 6, 5: 25, 0: 11}


def test_the_published_findings_show_within_a_quarter_of_an_hour(tmp_path, unplotted, monkeypatch):
    for part in ("add_maps", "add_replay"):  # the next test draws them
        monkeypatch.setattr(f"pedcast.studies.street.shopping_street.{part}", lambda *_: None)
    summary = run_study("shopping_street", ["runs=1", "minutes=[15]", f"out={tmp_path}"])
    assert len(summary["checks"]) == 10
    assert [check for check in summary["checks"] if not check["holds"]] == []


def test_a_design_stands_beside_the_street_as_it_was(tmp_path):
    before = write_street(tmp_path / "before.yaml", shops=SHOPS)
    stand = {"stand": {"at": [15, 3], "radius": 1, "attraction": "H"}}
    after = write_street(tmp_path / "after (2).yaml", shops={"bakery": SHOPS["bakery"]}, objects=stand)
    out = tmp_path / "out"
    run_study("street_design", [f"before={before}", f"after={after}", "runs=2", "minutes=[3]", f"out={out}"])
    visits = pd.read_csv(out / "visits.csv", index_col="place")
    assert visits.loc["stand", "change"] == visits.loc["stand", "visits_after"] > 0
    assert visits.loc["'=shoes $x", "change"] == -visits.loc["'=shoes $x", "visits_before"] < 0
    overview = pd.read_csv(out / "overview.csv", index_col="measure")
    assert overview.loc["visits", "change"] == pytest.approx(visits["change"].sum())
    assert {path.stem for path in out.glob("*.png")} == set(PICTURES)


def test_a_street_with_nothing_to_see_has_no_visits(tmp_path, unplotted):
    empty = write_street(tmp_path / "empty.yaml")
    settings = [f"before={empty}", f"after={empty}", "runs=1", "minutes=[0.2]", f"out={tmp_path}"]
    assert run_study("street_design", settings)["results"]["overview"]["after"]["visits"] == 0


def test_a_scene_that_is_no_street_is_refused(cli, tmp_path):
    outcome = cli("study", "street_design", "after=room", f"out={tmp_path / 'out'}")
    assert outcome.status == 2 and "room has no key 'street'" in outcome.stderr
    assert not list(tmp_path.iterdir())

"""The shipped model still has the scores that the README gives it."""

import re
from pathlib import Path

import pytest

import pedcast
from pedcast.data.datasets.runs import GEOMETRIES

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
# Crowds are chaotic, so another processor changes the last digits.
TABLES = {
    "arrivals": {
        "arrivals_ade": (1, 0.006),
        "arrivals_time": (100, 3),
        "arrivals_peak": (100, 6),
        "arrivals_map": (100, 2),
    },
    "steps": {"ade": (1, 0.005), "fde": (1, 0.01), "tte": (1, 0.15)},
}


@pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")
@pytest.mark.parametrize("given", TABLES)
def test_the_shipped_model_has_its_published_scores(juelich, given):
    row = re.findall(r"^\| \*\*pedcast\*\* \|(.*)\|$", README, re.M)[list(TABLES).index(given)]
    scores = pedcast.evaluate("default", juelich, given=given, workers=1)["default"]
    for geometry, cell in zip(GEOMETRIES, row.split("|"), strict=True):
        for (key, (factor, slack)), published in zip(TABLES[given].items(), cell.split("/"), strict=True):
            assert factor * scores[geometry][key] == pytest.approx(float(published), abs=slack), (
                geometry,
                key,
            )
        assert scores[geometry]["stuck" if given == "steps" else "arrivals_stuck"] == 0

import numpy as np
import pytest
import shapely

from pedcast import InputError, Scene
from pedcast.scene import fields

FLOOR = {"area": shapely.box(0, 0, 100, 100), "exits": {"door": [[100, 1], [100, 3]]}}
ACROSS = [shapely.LineString([(5, y), (95, y)]) for y in np.linspace(10, 90, 320)]
ALONG = [shapely.LineString([(x, 5), (x, 95)]) for x in np.linspace(10, 90, 320)]


@pytest.mark.parametrize(
    "obstacles",
    [
        [shapely.MultiLineString(ACROSS + ALONG)],
        ACROSS + ALONG,
        [shapely.Polygon(np.random.default_rng(0).uniform(10, 90, (2000, 2)))],
    ],
    ids=["one grid", "a grid of single walls", "shuffled corners"],
)
def test_lines_that_cross_too_often_are_refused_before_they_are_joined(obstacles):
    with pytest.raises(InputError, match=r"obstacles.*cross more often"):
        Scene(**FLOOR, obstacles=obstacles)


def test_many_walls_that_do_not_cross_are_fine():
    assert len(Scene(**FLOOR, obstacles=ACROSS).plan.area.interiors) == len(ACROSS)


def test_a_file_counts_at_each_mention(tmp_path, monkeypatch):
    monkeypatch.setattr(fields, "MAX_FILE_CORNERS", 10)
    (pillar := tmp_path / "pillar.wkt").write_text(shapely.box(4, 4, 5, 5).wkt)
    Scene(**FLOOR, obstacles=[pillar] * 2)
    with pytest.raises(InputError, match="more corners than the limit"):
        Scene(**FLOOR, obstacles=[pillar] * 4)

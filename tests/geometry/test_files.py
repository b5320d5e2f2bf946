import json
from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import box

from pedcast.geometry.areas import THIN_WALL, solid
from pedcast.geometry.drawings.files import parse_wkt
from pedcast.geometry.drawings.reader import read_shape
from pedcast.support.errors import InputError

ROOM = box(0, 0, 10, 8)


def drawing(unit=6):
    document = pytest.importorskip("ezdxf").new()
    document.units = unit
    return document


def as_geojson(area):
    feature = {"type": "Feature", "properties": {}, "geometry": shapely.geometry.mapping(area)}
    return json.dumps({"type": "FeatureCollection", "features": [feature]})


def test_a_plan_is_the_same_from_every_kind_of_file(plan, tmp_path):
    (tmp_path / "a.wkt").write_text(plan.area.wkt, encoding="utf-16")
    (tmp_path / "a.GeoJSON").write_text(as_geojson(plan.area), encoding="utf-8-sig")
    millimetres = drawing(unit=4)
    for ring in shapely.get_rings(plan.area):
        millimetres.modelspace().add_lwpolyline(1000 * shapely.get_coordinates(ring)[:-1], close=True)
    millimetres.saveas(tmp_path / "a.dxf")
    millimetres.saveas(tmp_path / "binary.dxf", fmt="bin")
    for path in tmp_path.iterdir():
        assert solid(read_shape(path)).symmetric_difference(plan.area).area < 1e-3 * plan.area.length


def test_a_drawing_may_hold_loose_lines_circles_blocks_and_other_layers(tmp_path):
    document = drawing(unit=0)
    space, walls = document.modelspace(), {"layer": "Walls"}
    corners = 100 * shapely.get_coordinates(ROOM)
    for start, end in [*pairwise(corners), ((500, 0), (500, 600))]:
        space.add_line(start, end, walls)
    document.blocks.new("pillar").add_circle((0, 0), 50)
    space.add_blockref("pillar", (200, 200), walls)
    space.add_text("Hall", dxfattribs=walls)
    space.add_lwpolyline(
        [(-900, -900), (2000, -900), (2000, 2000)], close=True, dxfattribs={"layer": "Frame"}
    )
    document.saveas(path := tmp_path / "plan.dxf")
    floor = read_shape(path, unit="cm", layer="walls")
    assert floor.area == pytest.approx(80 - np.pi / 4 - 6 * THIN_WALL, abs=0.02)
    with pytest.raises(InputError, match="Layers that hold some: Frame, Walls"):
        read_shape(path, layer="doors")


def test_a_block_that_holds_itself_is_refused(tmp_path):
    document = drawing()
    document.blocks.new("loop").add_blockref("loop", (0, 0))
    document.modelspace().add_blockref("loop", (0, 0))
    document.saveas(tmp_path / "plan.dxf")
    with pytest.raises(InputError, match=r"plan\.dxf"):
        read_shape(tmp_path / "plan.dxf")


@pytest.mark.parametrize(
    "text",
    [
        "polygon((0 0,10 0,10 8,0 8))",
        "SRID=25832;POLYGON Z ((0 0 3, 10 0 3, 10 8 3,\n 0 8 3, 0 0 3))",
        "POLYGON ((0 0, 6 0, 6 8, 0 8, 0 0))\nPOLYGON ((5 0, 10 0, 10 8, 5 8, 5 0))",
        "MULTIPOLYGON (((0 0, 6 0, 6 8, 0 8, 0 0)), ((6 0, 10 0, 10 8, 6 8, 6 0)))",
        "GEOMETRYCOLLECTION (POLYGON ((0 0, 12 0, 12 8, 0 8, 0 0), (10 -1, 13 -1, 13 9, 10 9, 10 -1)))",
    ],
)
def test_ordinary_ways_to_write_a_room_give_the_room(text):
    assert solid(parse_wkt(text)).equals(ROOM)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("POLYGON ((0 0, 10 8, 10 0, 0 8, 0 0))", "crosses itself"),
        ("POLYGON ((0 0, 10,5 0, 10,5 8, 0 0))", "not WKT"),
        ("POLYGON ((0 0, inf 0, 10 8, 0 0))", "not finite"),
        ("LINESTRING (0 0, 1 1)", "covers no floor"),
        ("POLYGON EMPTY", "covers no floor"),
        ("GEOMETRYCOLLECTION (" * 100_000, "collections"),
    ],
    ids=lambda text: text[:30],
)
def test_what_is_no_floor_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        solid(parse_wkt(text))


@pytest.mark.parametrize("suffix", [".wkt", ".geojson", ".dxf"])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, suffix):
    path, rng = tmp_path / f"plan{suffix}", np.random.default_rng(0)
    area = ROOM.difference(box(2, 2, 3, 3))
    if suffix == ".dxf":
        corners = "".join(f"10\n{x}\n20\n{y}\n" for x, y in ROOM.exterior.coords)
        pytest.importorskip("ezdxf")
        text = "0\nSECTION\n2\nENTITIES\n0\nLWPOLYLINE\n100\nAcDbEntity\n100\nAcDbPolyline\n90\n5\n"
        text += f"{corners}0\nENDSEC\n0\nEOF\n"
    else:
        text = area.wkt if suffix == ".wkt" else as_geojson(area)
    refused = 0
    for _ in range(40 if suffix == ".dxf" else 300):
        at = rng.integers(len(text))
        path.write_text(
            text[:at] + rng.choice(["", "9", "[", ")", ",", "e99", '"']) + text[at + rng.integers(4) :]
        )
        try:
            assert solid(read_shape(path)).is_valid
        except InputError:
            refused += 1
    assert refused

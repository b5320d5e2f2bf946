"""One flat, drawn in the ways that architects draw, must always give the same floor."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely
import yaml
from shapely import box

import pedcast
from pedcast.geometry.importing import layers

ezdxf = pytest.importorskip("ezdxf")

# Rooms of 6 by 6 and 3.8 by 6 m. A door of 0.9 m joins them, one of 1 m leads out, and there is a window.
OUTER, ROOMS = box(-0.3, -0.3, 10.3, 6.3), box(0, 0, 6, 6) | box(6.2, 0, 10, 6)
INNER_DOOR, FRONT_DOOR, WINDOW = box(6, 2, 6.2, 2.9), box(2, -0.3, 3, 0), box(7, 6, 9, 6.3)
FLOOR = (ROOMS | INNER_DOOR | FRONT_DOOR).area
ENGLISH = ("A-WALL", "A-DOOR", "A-GLAZ", "A-FURN", "Tiles")
UNITS = {"m": (6, 1.0), "mm": (4, 0.001), "cm": (5, 0.01), "in": (1, 0.0254), "ft": (2, 0.3048)}


def draw(path, *, names=ENGLISH, unit="m", says=None, turn=0, origin=(0, 0), style="lines", in_block=False):
    walls_on, doors_on, windows_on, furniture_on, tiles_on = names
    document, scale = ezdxf.new(units=UNITS[says or unit][0]), UNITS[unit][1]
    space = document.blocks.new("Floor plan") if in_block else document.modelspace()
    if in_block:
        document.modelspace().add_blockref("Floor plan", (0, 0))
    cos, sin = math.cos(math.radians(turn)), math.sin(math.radians(turn))

    def at(points):
        return ((np.array(points, float) @ [[cos, sin], [-sin, cos]] + origin) / scale).tolist()

    def lines(points, layer):
        for pair in pairwise(points):
            space.add_line(*at(pair), dxfattribs={"layer": layer})

    holes = WINDOW if style == "drawn shut" else INNER_DOOR | FRONT_DOOR | WINDOW
    for wall in shapely.get_parts(OUTER - ROOMS - holes):
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(wall)]
        if style == "hatched":
            hatch = space.add_hatch(dxfattribs={"layer": walls_on})
            for ring in rings:
                hatch.paths.add_polyline_path(at(ring))
            continue
        for pair in (ring[k : k + 2] for ring in rings for k in range(len(ring) - 1)):
            if style != "open ends" or math.dist(*pair) > 0.31:
                lines(pair, walls_on)
    for hinge, radius, start, leaf in (((2, 0), 1.0, 0, (2, 1)), ((6.2, 2), 0.9, 0, (7.1, 2))):
        space.add_arc(
            at(hinge), radius / scale, start + turn, start + turn + 90, dxfattribs={"layer": doors_on}
        )
        lines([hinge, leaf], doors_on)
    for y in (6, 6.15, 6.3):
        lines([(7, y), (9, y)], windows_on)
    if furniture_on:
        lines([(2, 3), (4, 3), (4, 4), (2, 4), (2, 3)], furniture_on)
    for k in np.arange(0.5, 6, 0.5) if tiles_on else ():
        lines([(k, 0), (k, 6)], tiles_on)
        lines([(0, k), (6, k)], tiles_on)
    space.add_text("Kitchen", dxfattribs={"layer": "Notes", "insert": at((3, 5))})
    lines([(14, 0), (24, 0), (24, 3), (14, 3), (14, 0)], walls_on)  # a section beside the plan
    document.saveas(path)
    return path


def imported(drawing, **options):
    return pedcast.check(pedcast.import_drawing(drawing, drawing.with_suffix(".yaml"), **options)).summary


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"style": "hatched"},
        {"style": "open ends"},
        {"style": "drawn shut"},
        {"unit": "m", "says": "mm"},
        {"unit": "in", "says": "mm", "in_block": True},
        {"unit": "mm", "says": "m", "turn": 31, "origin": (691_000, 5_334_000)},
        {"unit": "cm", "says": "in", "turn": 200},
        {"unit": "ft"},
        {"names": ("EG$0$Außenwände", "Türen", "Fenster", "Möbel", "Fliesen")},
        {"names": ("MUROS", "PUERTAS", "VENTANAS", "MUEBLES", "PAVIMENTO")},
        {"names": ("Стены", "Двери", "Окна", "Мебель", "")},
        {"names": ("Walls", "Openings", "Openings", "", "")},
        {"names": ("L1", "L2", "L3", "", "L5")},
        {"names": ("0", "0", "0", "", "")},
    ],
    ids=str,
)
def test_the_floor_and_its_one_exit_are_found(tmp_path, capsys, how):
    found = imported(draw(tmp_path / "flat.dxf", **how), density=0.5)
    assert found["fault"] is None
    assert found["floor_area"] == pytest.approx(FLOOR, rel=0.01)
    assert [door["width"] for door in found["exits"].values()] == pytest.approx([1.0], abs=0.05)
    assert found["people"] == 18 + 11
    assert "stands apart" in capsys.readouterr().out


@pytest.mark.parametrize("end", [b"  \r\n", b"\r"])
def test_line_ends_do_not_matter(tmp_path, end):
    drawing = draw(tmp_path / "flat.dxf")
    drawing.write_bytes(end.join(drawing.read_bytes().splitlines()) + end)
    assert imported(drawing)["floor_area"] == pytest.approx(FLOOR, rel=0.01)


def test_flags_overrule_the_layers_and_the_unit(tmp_path, cli):
    drawing, out = draw(tmp_path / "flat.dxf"), tmp_path / "flat.yaml"
    result = cli("import", drawing, "--out", out, "--columns", "*furn", "--unit", "2", "--density", "0")
    assert result.status == 0 and "One unit of the drawing is 2 m" in result.stdout
    assert pedcast.check(out).summary["floor_area"] == pytest.approx(4 * (FLOOR - 2), rel=0.02)
    assert out.with_suffix(".png").read_bytes()[1:4] == b"PNG"


def test_a_room_without_a_door_gives_a_scene_to_finish(tmp_path, cli):
    document = ezdxf.new(units=6)
    document.modelspace().add_lwpolyline([(0, 0), (9, 0), (9, 6), (0, 6)], close=True)
    document.saveas(tmp_path / "box.dxf")
    result = cli("import", tmp_path / "box.dxf", "--out", tmp_path / "box.yaml")
    assert result.status == 0 and "No exit was found" in result.stdout
    assert list(yaml.safe_load((tmp_path / "box.yaml").read_text())["floors"]) == ["ground"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--walls", "nothing"], "no layer 'nothing'"),
        (["--unit", "cubits"], "metres per unit"),
        (["--unit", "1000"], "Correct --unit"),
        (["--density", "9"], "0 to 4"),
        (["--ignore", "*"], "No walls"),
    ],
)
def test_a_refusal_names_the_remedy_and_writes_nothing(tmp_path, cli, arguments, words):
    result = cli("import", draw(tmp_path / "flat.dxf"), "--out", tmp_path / "flat.yaml", *arguments)
    assert result.status == 2 and words in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["flat.dxf"]


def test_an_edited_scene_is_not_replaced_unasked(tmp_path, cli):
    (tmp_path / "flat.yaml").write_text("mine")
    assert cli("import", draw(tmp_path / "flat.dxf"), "--out", tmp_path / "flat.yaml").status == 2
    assert (tmp_path / "flat.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("xref$0$S-STEM-WALL", "ignored"),
        ("A-WALL-IDEN", "ignored"),
        ("ExtWalls", "walls"),
        ("Structure", "unknown"),
    ],
)
def test_the_role_in_a_layers_name(name, role):
    assert layers.role_of(name) == role


@pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")
@pytest.mark.parametrize(
    ("name", "options", "area", "exits"),
    [("dxfparser_floorplan.dxf", {}, 180, 4), ("barcelona_pavilion.dxf", {"windows": ["Cancel"]}, 235, 3)],
)
def test_real_drawings_clear(plans, tmp_path, name, options, area, exits):
    scene = pedcast.import_drawing(plans / name, tmp_path / "scene.yaml", **options)
    found = pedcast.check(scene).summary
    assert (found["floor_area"], len(found["exits"])) == (pytest.approx(area, rel=0.02), exits)
    assert pedcast.simulate(scene).summary["clearance_time"] < 60

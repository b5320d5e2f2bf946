"""Plans as they come from GIS and CAD programs. The files in `faults` are made up."""

import gzip
import json
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import yaml
from shapely import LineString, box
from shapely.affinity import rotate

from pedcast import InputError, PedcastWarning, Scene
from pedcast.geometry.areas import THIN_WALL, solid

FAULTS = Path(__file__).parent / "faults"
ROOM = box(0, 0, 10, 8)
DOOR = [[10, 3.4], [10, 4.6]]

pytestmark = pytest.mark.filterwarnings("error::pedcast.PedcastWarning")  # unless a test expects one


def drawing(unit=6):
    document = pytest.importorskip("ezdxf").new()
    document.units = unit
    return document


def fault(name, **changes):
    pytest.importorskip("ezdxf")
    path = FAULTS / name
    text = path.read_text().replace(" " + path.stem, f" {path.parent / path.stem}") if changes else None
    return Scene(**(yaml.safe_load(text) | changes)) if changes else Scene.load(path)


def geojson(path, shapes, crs=None):
    features = [
        {"type": "Feature", "geometry": shape and shapely.geometry.mapping(shape)} for shape in shapes
    ]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    text = json.dumps({"type": "FeatureCollection", **named, "features": features}).encode()
    path.write_bytes(gzip.compress(text) if path.suffix == ".gz" else text)
    return str(path)


def placed(crs, longitude=13.4, latitude=52.5):
    """The function that lays true metres on the globe, by another projection than any that is read."""
    local = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84"
    transformer = pyproj.Transformer.from_crs(local, crs, always_xy=True)
    return lambda points: np.column_stack(transformer.transform(*np.array(points, float).T.tolist()))


def room_from(document, tmp_path, exit=DOOR, **keys):
    document.saveas(path := tmp_path / "plan.dxf")
    return Scene(area=str(path), exits={"door": exit}, **keys).plan.area


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("dxf-walls-dropped/layers", 80 - 6.02 * THIN_WALL),
        ("dxf-walls-dropped/part", 80 - 6.02 * THIN_WALL),
        ("dxf-walls-dropped/part2", 80 - 6.02 * THIN_WALL - np.pi * 0.3**2),
        ("dxf-walls-dropped/mline", 80 - 6 * 0.2),
        ("dxf-walls-dropped/wide", 77),
        ("dxf-wrong-floor/double", 80),
        ("dxf-wrong-floor/gap", 80 - np.pi / 4),
        ("dxf-units/survey", 80),
    ],
)
def test_a_drawing_gives_its_floor_with_every_wall(name, area):
    floor = fault(f"{name}.yaml").plan.area
    assert floor.area == pytest.approx(area, abs=0.01)
    if "walls" in name:
        assert floor.intersection(LineString([(6.01, 0), (6.01, 6)])).length < 1e-9


def test_a_wrong_unit_is_refused_with_the_size_that_was_read_and_the_key_that_mends_it():
    with pytest.raises(InputError, match=r"1.016 by 0.762 m.*area: {file: inch.dxf, unit: m}"):
        fault("dxf-units/inch.yaml")
    mended = fault("dxf-units/inch.yaml", area={"file": FAULTS / "dxf-units/inch.dxf", "unit": "m"})
    assert mended.plan.area.area == pytest.approx(1200)
    with pytest.raises(InputError, match=r"80.0 m².*10 by 8 m: x from 0 to 10, y from 0 to 8.*add unit: mm"):
        fault("dxf-units/mm_exit.yaml")
    path = str(FAULTS / "dxf-units/mm.dxf")
    mended = Scene(area=path, unit="mm", exits={"door": 1000 * np.array(DOOR)})
    assert mended.plan.exits[0] == pytest.approx(np.ravel(DOOR))


def test_a_refused_source_says_what_floor_was_read():
    with pytest.raises(InputError, match=r"sources\[0\].*80.0 m².*x from 0 to 10, y from 0 to 8"):
        Scene(area=ROOM, exits={"door": DOOR}, sources=[{"area": box(20, 0, 25, 5), "count": 3}])


def test_web_mercator_gives_the_room_in_true_metres():
    plan = Scene.load(FAULTS / "geojson-crs-ignored/mercator.yaml").plan
    # The file was made on a sphere; the ellipsoid is 0.2 % wider there.
    assert plan.area.area == pytest.approx(80, rel=0.003)
    assert plan.exits[0] == pytest.approx(np.ravel(DOOR), rel=0.003)


def test_tracks_are_written_back_in_longitude_and_latitude(cli, tmp_path):
    move = placed("EPSG:4326")
    geojson(tmp_path / "room.geojson", [room := shapely.transform(ROOM, move)])
    keys = {"area": "room.geojson", "exits": {"door": move(DOOR).tolist()}}
    keys["sources"] = [{"area": shapely.transform(box(0, 0, 3, 8), move).wkt, "count": 3}]
    (tmp_path / "scene.yaml").write_text(yaml.safe_dump(keys))
    arguments = ["--model", "social_force", "--no-report", "--overwrite", "--out", out := tmp_path / "out"]
    status, stdout, stderr = cli("simulate", tmp_path / "scene.yaml", *arguments)
    assert (status, "EPSG:4326" in stdout, "read as longitude and latitude" in stderr) == (0, True, True)
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["coordinates"]["crs"], summary["people"]["left"]) == ("EPSG:4326", 3)
    assert "longitude" in summary["warnings"][0]
    rows, metres = pd.read_csv(out / "trajectories_on_plan.csv"), np.loadtxt(out / "trajectories.txt")
    assert shapely.dwithin(room, shapely.points(rows[["longitude", "latitude"]]), 3e-6).all()
    assert rows[["longitude", "latitude"]].to_numpy() == pytest.approx(move(metres[:, 2:4]), abs=2e-8)
    assert cli("simulate", "room", "--duration", 1, *arguments).status == 0
    assert not (out / "trajectories_on_plan.csv").exists()


SYSTEMS = [
    ("urn:ogc:def:crs:OGC:1.3:CRS84", -58.4, -34.6),
    ("EPSG:4326", 151.2, -33.9),
    ("urn:ogc:def:crs:EPSG::3857", 18.9, 69.6),
    ("EPSG:3857", 103.8, 1.3),
    ("EPSG:2263", -74.0, 40.7),  # US survey feet
    ("EPSG:25832", 6.4, 50.9),
    ("EPSG:3035", -9.1, 38.7),  # equal areas, so its axes are not square here
    ("EPSG:27572", 2.4, 51.0),  # its angles are grads
    ("EPSG:31467", 9.2, 48.8),  # lists the northing first
]


@pytest.mark.parametrize("seed", range(2 * len(SYSTEMS)))
def test_a_plan_on_any_map_reads_back_in_true_metres(seed, tmp_path):
    rng, (crs, *place) = np.random.default_rng(seed), SYSTEMS[seed % len(SYSTEMS)]
    (width, depth), turn = rng.uniform(8, 30, 2), rng.uniform(0, 360)
    hall, pillar = box(0, 0, width, depth), box(3, 3, 4, 5)
    door, start = LineString([(width, 2), (width, 3.5)]), box(0, 0, 2, 4)

    def on_map(shape, system=crs):
        return shapely.transform(rotate(shape, turn, (0, 0)), placed(system, *place))

    form = rng.choice(["a.geojson", "a.geojson.gz", "a.wkt", "typed"])
    keys = {"area": on_map(hall).wkt, "crs": crs}
    if "geojson" in form:
        keys = {"area": geojson(tmp_path / form, [on_map(hall)], crs)}
    elif form == "a.wkt":
        code = pyproj.CRS(crs).to_epsg() or 4326
        (tmp_path / form).write_text(f"SRID={code};{on_map(hall).wkt}")
        keys = {"area": str(tmp_path / form)}
    scene = Scene(
        **keys,
        obstacles=[geojson(tmp_path / "pillar.geojson", [on_map(pillar, "EPSG:4326")], "EPSG:4326")],
        exits={"door": list(on_map(door).coords)},
        lines={"across": list(on_map(LineString([(6, 0), (6, 5)])).coords)},
        sources=[{"area": on_map(start), "count": 2}],
    )
    assert scene.plan.area.area == pytest.approx(width * depth - 2, rel=1e-3)
    assert scene.plan.area.length == pytest.approx(hall.length + 6, rel=1e-3)
    assert LineString(scene.plan.exits.reshape(2, 2)).length == pytest.approx(1.5, rel=1e-3)
    assert LineString(scene.lines["across"]).length == pytest.approx(5, rel=1e-3)
    assert scene.keys.sources[0].area.area == pytest.approx(8, rel=1e-3)
    back = scene.coordinates.from_metres(scene.lines["across"])
    assert back == pytest.approx(np.array(on_map(LineString([(6, 0), (6, 5)])).coords), rel=1e-12)


@pytest.mark.parametrize(
    ("crs", "shift", "warning"),
    [
        ("EPSG:25832", (500_000, 5_600_000), None),
        ("EPSG:3857", (0, 0), None),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", (0, 0), "its coordinates cannot be"),
        (None, (500_000, 5_600_000), "taken as true metres: 10 by 8 m"),
    ],
)
def test_a_plan_that_is_in_metres_already_keeps_its_exact_coordinates(crs, shift, warning, tmp_path):
    room, pillar = (shapely.transform(shape, lambda xy: xy + shift) for shape in (ROOM, box(2, 2, 2.3, 2.3)))
    keys = {"area": geojson(tmp_path / "a.geojson", [room], crs), "exits": {"door": np.add(DOOR, shift)}}
    with pytest.warns(PedcastWarning, match=warning) if warning else warnings.catch_warnings():
        scene = Scene(**keys, obstacles=geojson(tmp_path / "b.geojson", [pillar]))
    assert scene.plan.area.equals(room.difference(pillar))


def test_a_wrong_coordinate_system_can_be_overridden_or_is_refused(tmp_path):
    path = FAULTS / "geojson-crs-ignored/mercator.geojson"
    door = {"door": [[1490016.427, 6891005], [1490016.427, 6891007]]}
    for keys in ({"area": path, "crs": "none"}, {"area": {"file": path, "crs": "none"}}):
        assert Scene(**keys, exits=door).plan.area.area == pytest.approx(16.427 * 13.141)
    with pytest.raises(InputError, match="crs: The coordinate system 'EPSG:1' is unknown"):
        Scene(area=path, crs="EPSG:1", exits=door)
    with pytest.raises(InputError, match="longitude or the easting first"):
        Scene(area=box(35.6, 139.7, 35.6001, 139.7001), crs=4326, exits=door)
    with pytest.raises(InputError, match=r"obstacles.*floor names no coordinate system"):
        Scene(area=ROOM, obstacles=[path], exits={"door": DOOR})


@pytest.mark.parametrize("seed", range(12))
def test_rooms_that_miss_each_other_by_rounding_are_one_floor(seed):
    rng = np.random.default_rng(seed)
    gaps, turn, shift = 10 ** rng.uniform(-12, -3, 4), rng.uniform(0, 360), rng.choice([0, 5e6])
    rooms = [box(0, 0, 20, 2), *(box(5 * k, 2 + gap, 5 * k + 4, 6) for k, gap in enumerate(gaps))]
    rooms = [shapely.transform(rotate(room, turn, (0, 0)), lambda xy: xy + shift) for room in rooms]
    floor = solid(shapely.GeometryCollection(rooms))
    assert (floor.geom_type, len(floor.interiors)) == ("Polygon", 0)
    assert (floor.area, floor.length) == pytest.approx((104, 76), abs=0.01)


def test_a_curved_seam_leaves_no_specks():
    hall = shapely.Point(0, 0).buffer(5)
    gallery = shapely.Point(0, 0).buffer(8) - shapely.Point(0, 0).buffer(5.0008)
    floor = solid(shapely.GeometryCollection([hall, gallery]))
    assert floor.equals(shapely.Point(0, 0).buffer(8))


def test_a_gap_that_was_meant_stays_and_so_does_every_corner():
    apart = shapely.MultiPolygon([box(0, 0, 4.1, 3.3), box(4.11, 0, 9.7, 3.3)])
    assert solid(apart).normalize().equals_exact(apart.normalize(), 0)


def as_lines(space, ring, rng):
    """Loose lines, each of which ends a few millimetres before or past its corner."""
    for start, end in pairwise(ring):
        along = (end - start) / np.linalg.norm(end - start)
        space.add_line(start, end + along * rng.uniform(-0.006, 0.006) * space.scale)


def as_double_lines(space, ring, rng):
    outer = shapely.Polygon(ring).buffer(rng.uniform(0.1, 1.2) * space.scale, join_style="mitre")
    for corners in (ring, shapely.get_coordinates(outer)):
        space.add_lwpolyline(corners[:-1], close=True)


def as_wall_blocks(space, ring, rng):
    outer = shapely.Polygon(ring).buffer(0.3 * space.scale, join_style="mitre")
    as_lines(space, ring, rng)
    as_lines(space, shapely.get_coordinates(outer), rng)
    for corner in ring[:-1]:
        space.add_line(corner, min(outer.exterior.coords, key=lambda far: np.linalg.norm(far - corner)))


def as_wide_polyline(space, ring, rng):
    centre = shapely.Polygon(ring).buffer(0.15 * space.scale, join_style="mitre").exterior.coords[:-1]
    space.add_lwpolyline(centre, close=True, dxfattribs={"const_width": 0.3 * space.scale})


def as_multiline(space, ring, rng):
    centre = shapely.Polygon(ring).buffer(0.1 * space.scale, join_style="mitre").exterior.coords[:-1]
    space.add_mline(centre, close=True, dxfattribs={"scale_factor": 0.2 * space.scale, "justification": 1})


def as_hatch(space, ring, rng):
    hatch, outer = space.add_hatch(), shapely.Polygon(ring).buffer(0.25 * space.scale, join_style="mitre")
    for corners in (ring, shapely.get_coordinates(outer)):
        hatch.paths.add_polyline_path(corners[:-1].tolist())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "draw", [as_lines, as_double_lines, as_wall_blocks, as_wide_polyline, as_multiline, as_hatch]
)
def test_a_room_drawn_in_any_style_and_unit_reads_back(draw, seed, tmp_path):
    rng = np.random.default_rng([seed, len(draw.__name__)])
    code, metres = [(6, 1), (4, 0.001), (1, 0.0254), (2, 0.3048), (21, 1200 / 3937), (14, 0.1)][
        rng.integers(6)
    ]
    (width, depth), turn, shift = rng.uniform(8, 30, 2), rng.uniform(0, 360), rng.uniform(-1e4, 1e4, 2)
    room, door = (
        shapely.transform(rotate(shape, turn, (0, 0)), lambda xy: xy + shift)
        for shape in (box(0, 0, width, depth) - box(0, 0, 3, 4), LineString([(width, 2), (width, 3.5)]))
    )
    document = drawing(code)
    space = document.blocks.new("all") if seed == 1 else document.modelspace()
    space.scale = 1 / metres
    draw(space, shapely.get_coordinates(room) / metres, rng)
    if seed == 1:
        document.modelspace().add_blockref("all", (0, 0))
    document.saveas(path := tmp_path / "plan.dxf", fmt=rng.choice(["asc", "bin"]))
    if seed == 2:
        (tmp_path / "plan.DXF.gz").write_bytes(gzip.compress(path.read_bytes()))
        path = tmp_path / "plan.DXF.gz"
    floor = Scene(area=str(path), exits={"door": door}).plan.area
    assert floor.hausdorff_distance(room) < 0.01


@pytest.mark.parametrize("as_obstacle", [False, True])
@pytest.mark.parametrize("kind", ["solid", "hatch", "tapered", "old polyline"])
def test_a_partition_that_is_only_filled_blocks_the_way(kind, as_obstacle, tmp_path):
    document = drawing()
    space, layer = document.modelspace(), {"layer": "Partitions"}
    space.add_lwpolyline(ROOM.exterior.coords)
    if kind == "solid":
        space.add_solid([(6, 0), (6.5, 0), (6, 6), (6.5, 6)], layer)
    elif kind == "hatch":
        space.add_hatch(dxfattribs=layer).paths.add_polyline_path(box(6, 0, 6.5, 6).exterior.coords)
    elif kind == "tapered":
        space.add_lwpolyline([(6, 0, 0.6, 0.4), (6, 6, 0, 0)], "xyse", dxfattribs=layer)
    else:
        widths = {"default_start_width": 0.5, "default_end_width": 0.5}
        space.add_polyline2d([(6, 0), (6, 6)], dxfattribs=layer | widths)
    document.saveas(path := tmp_path / "plan.dxf")
    apart = {"area": {"file": path, "layer": "0"}, "obstacles": {"file": path, "layer": "partitions"}}
    scene = Scene(**(apart if as_obstacle else {"area": path}), exits={"door": DOOR})
    assert scene.plan.area.area == pytest.approx(77)


def test_the_exits_tell_a_narrow_ring_of_floor_from_a_wall(tmp_path):
    document = drawing()
    for ring in (ROOM, ROOM.buffer(-0.6)):
        document.modelspace().add_lwpolyline(ring.exterior.coords)
    assert room_from(document, tmp_path).area == pytest.approx(80 - 8.8 * 6.8)
    assert room_from(document, tmp_path, [[9.4, 3], [9.4, 4]]).area == pytest.approx(8.8 * 6.8)


def test_an_outline_may_be_open_at_its_exit_or_drawn_with_a_broad_pen(tmp_path):
    document = drawing()
    line = document.modelspace().add_lwpolyline([DOOR[1], (10, 8), (0, 8), (0, 0), (10, 0), DOOR[0]])
    assert room_from(document, tmp_path).equals(ROOM)
    line.closed, line.dxf.const_width = True, 0.2
    assert room_from(document, tmp_path).equals(ROOM)


def test_whatever_a_drawing_holds_that_is_not_used_is_counted(tmp_path):
    document = drawing(unit=0)
    space = document.modelspace()
    space.add_lwpolyline(ROOM.exterior.coords)
    document.layers.add("Old").off()
    for x in (2, 3):
        space.add_line((x, 0), (x, 5), {"layer": "Old"})
    space.add_text("Hall")
    space.add_line((30, 0), (30, 5))
    space.add_hatch().paths.add_polyline_path(ROOM.exterior.coords)
    with pytest.warns(PedcastWarning) as caught:
        assert room_from(document, tmp_path).equals(ROOM)
    text = " ".join(str(warning.message) for warning in caught)
    for words in (
        "names no unit",
        "2 LINE on the hidden layer 'Old'",
        "1 TEXT",
        "1 HATCH",
        "1 LINE on the layer '0'",
    ):
        assert words in text


def test_a_layer_that_no_key_names_is_counted_and_a_misspelt_one_is_refused():
    path = FAULTS / "dxf-walls-dropped/part.dxf"
    with pytest.warns(PedcastWarning, match="1 LINE on the layer 'Partitions'"):
        fault("dxf-walls-dropped/layers.yaml", area={"file": path, "layer": "Walls"})
    with (
        pytest.raises(InputError, match=r"'partition'.*Partitions, Walls"),
        warnings.catch_warnings(action="ignore"),
    ):
        fault("dxf-walls-dropped/layers.yaml", area={"file": path, "layer": ["Walls", "Partition"]})


def test_geojson_may_hold_labels_empty_features_and_an_outline_of_lines(tmp_path):
    outline = LineString([(0, 0), (10, 0), (10, 8), (0, 8), (0, 0.004)])
    path = geojson(tmp_path / "a.geojson", [outline, shapely.Point(1, 1), None])
    with pytest.warns(PedcastWarning, match="points: 1, features without a geometry: 1"):
        assert Scene(area=path, exits={"door": DOOR}).plan.area.equals(ROOM)


@pytest.mark.parametrize("point", ["[10, null]", "null", "[10]", "[10, 0, null]"])
def test_a_null_coordinate_is_named_unless_it_is_a_height(point, tmp_path):
    path = Path(geojson(tmp_path / "a.geojson", [ROOM]))
    path.write_text(path.read_text().replace("[10.0, 8.0]", f"{point}, [10.0, 8.0]"))
    if point == "[10, 0, null]":
        assert Scene(area=path, exits={"door": DOOR}).plan.area.equals(ROOM)
    else:
        with pytest.raises(InputError, match=r"a\.geojson: Feature 1 has the point .* null or missing"):
            Scene(area=path, exits={"door": DOOR})


def test_a_gzipped_plan_that_is_cut_short_or_unpacks_to_too_much_is_refused(tmp_path):
    path = tmp_path / "a.wkt.gz"
    for content, cause in [
        (gzip.compress(b"POLYGON")[:-5], "damaged"),
        (gzip.compress(b" " * 2**26, 1), "limit"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=rf"a\.wkt\.gz: .*{cause}"):
            Scene(area=str(path), exits={"door": DOOR})


@pytest.mark.parametrize(
    "sources",
    ["\t- area: AREA\n\t\tcount: 5", "  - area: AREA\n\tcount: 5", "-\tarea: AREA\n\tcount: 5", None],
)
def test_a_tab_as_indent_is_read_or_named(sources, tmp_path):
    text = f"area: AREA\nexits:\n\tdoor: {DOOR}\nsources:\n" + (sources or "- area: AREA\n \t\t\tcount: 5")
    (path := tmp_path / "a.yaml").write_text(text.replace("AREA", ROOM.wkt))
    if sources:
        assert Scene.load(path).people == 5
    else:
        with pytest.raises(InputError, match="line 6: it is indented with a tab"):
            Scene.load(path)

import pickle

import numpy as np
import pytest
import shapely
from shapely import box

from pedcast.scene import Scene
from pedcast.scene.scene import ready_scenes
from pedcast.support.errors import InputError

PLAIN = """\
area: POLYGON ((0 0, 10 0, 10 8, 0 8, 0 0))    # WKT, holes allowed; or a .wkt, .geojson or .dxf file
exits:
  door: [[10, 3.4], [10, 4.6]]                 # a segment on the outline
sources:                                       # not needed by forecast
  - {area: "POLYGON ((0 0, 6 0, 6 8, 0 8, 0 0))", count: 100}      # there at the start
  - {line: [[0, 1], [0, 3]], rate: 1.5, count: 50, exit: door}     # arrivals per second
"""
FLOOR = PLAIN[: PLAIN.index("sources")]
BOMB = "a0: &a0 [0, 0]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60))


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "hall.yaml").write_text(text, encoding=encoding)
        return Scene.load(tmp_path / "hall.yaml")

    return load


def test_the_plain_form_loads(load):
    scene = load(PLAIN)
    assert (scene.name, scene.people, scene.plan.exit_names) == ("hall", 150, ("door",))
    assert scene.plan.area.equals(box(0, 0, 10, 8))
    assert pickle.loads(pickle.dumps(scene)).people == 150


def test_python_takes_the_same_keys_and_shapely_objects(load):
    scene = Scene(
        area=box(0, 0, 10, 8),
        exits={"door": shapely.LineString([(10, 3.4), (10, 4.6)])},
        sources=[
            {"area": [(0, 0), (6, 0), (6, 8), (0, 8)], "count": np.int64(100)},
            {"line": np.array([[0, 1], [0, 3]]), "rate": 1.5, "count": 50, "exit": "door"},
        ],
    )
    assert scene.keys.sources == load(PLAIN).keys.sources
    assert scene.plan.exits.tolist() == [[10, 3.4, 10, 4.6]]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n  ", "\n\t"),
        PLAIN.replace("\n  ", "\n\xa0\xa0"),
        PLAIN.replace("count: 100", "count: 1e2"),
        PLAIN.replace("count: 100", "count: 0100"),
        PLAIN.replace("count: 100", "count: '100'"),
        "---\nformat_version: 1\nlines:\n" + PLAIN,
    ],
    ids=["crlf", "tabs", "no-break spaces", "exponent", "leading zero", "quoted", "empty key"],
)
def test_a_file_typed_another_way_means_the_same(load, text):
    assert load(text, "utf-16").keys == load(PLAIN).keys


@pytest.mark.parametrize("name", ["no", "1", "01", "2024-01-01", "Tür Süd", "<b>"])
def test_a_name_stays_text(load, name):
    assert load(PLAIN.replace("door", name)).plan.exit_names == (name,)


def test_sources_can_share_settings_through_anchors(load):
    scene = load(FLOOR + "sources:\n- &a {line: [[0, 1], [0, 3]], count: 5, pace: 1}\n- {<<: *a, count: 7}\n")
    assert [(source.count, source.pace.mean) for source in scene.keys.sources] == [(5, 1), (7, 1)]


@pytest.mark.parametrize("area", ["plan (1).wkt", "{file: cm.wkt, unit: cm}"])
def test_an_area_file_is_found_beside_the_scene(load, tmp_path, area):
    (tmp_path / "plan (1).wkt").write_text(box(0, 0, 10, 8).wkt)
    (tmp_path / "cm.wkt").write_text(box(0, 0, 1000, 800).wkt)
    assert load(f"area: {area}\n" + FLOOR[FLOOR.index("exits") :]).plan.area.area == pytest.approx(80)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no scene file"),
        ("exits: {}", "area: This is missing"),
        (PLAIN.replace("exits", "exit"), "'exit' is unknown. Did you mean 'exits'"),
        (PLAIN.replace("count: 50", "count: -5"), r"sources\[1\].count: .* 0, but got -5"),
        (PLAIN.replace(", count: 50", ""), r"sources\[1\].count: This is missing"),
        (
            PLAIN.replace("exit: door", "exit: gate"),
            r"sources\[1\]: There is no exit 'gate'. Choose from: door",
        ),
        (PLAIN.replace("exit: door", "pace: 5"), r"sources\[1\].pace.mean"),
        (PLAIN.replace("1.5", ".nan"), r"sources\[1\].rate"),
        (PLAIN.replace("1.5", "1,5"), r"sources\[1\]: The key '5' is unknown"),
        (PLAIN.replace('"', ""), r"sources\[0\].*quotes"),
        (PLAIN.replace("[10, 4.6]]", "[10]]"), "exits.door: .*two different points"),
        (PLAIN.replace("4.6", "3.5"), "exits.door: Nobody fits"),
        (PLAIN + "lines: {far: [[20, 0], [20, 5]]}", "lines.far: It lies outside"),
        (PLAIN + "exits: {}", "line 7: 'exits' is given twice"),
        (PLAIN + "  - [", r"line \d.*not YAML"),
        (PLAIN + "format_version: 2\nstairs: []", "format version 2.*Upgrade"),
        ("area: gone.wkt", r"area: .*gone\.wkt does not exist"),
        ("area: {file: a.wkt, unit: yard}", "area.*unit"),
        ("modules: {a: {shape: corridor, width: 2, turn: left}}", "modules.a: A corridor has no 'turn'"),
        # Limits
        ("area: !!python/object/apply:os.getcwd []", "line 1: scene files take no tags"),
        ("area: " + "[" * 30 + "]" * 30, "nested deeper than the limit"),
        ("area: " + "[" * 100_000, "nest"),
        ("area: &a [*a]", "holds itself"),
        (BOMB, "more values than the limit"),
        ("#" * 11 * 1024**2, "above the limit of 10 MB"),
        (FLOOR.replace("10 0, 10 8", "10000 0, 10000 8"), "area: .*limit of 2,000 m.*unit"),
        (FLOOR.replace("10 0, 10 8, 0 8", "1100 0, 1100 1100, 0 1100"), "area: .*more floor than the limit"),
        (FLOOR.replace("10 0, 10 8, 0 8", ".001 0, .001 .001"), "area: .*longitude"),
        (FLOOR.replace("10 0,", "10 0," * 100_001), "area: .*more wall segments than the limit"),
        (PLAIN.replace("count: 100", "count: 999999"), "More people than the limit"),
    ],
    ids=lambda text: text[-25:],
)
def test_a_fault_is_refused_with_file_key_and_remedy(load, text, message):
    with pytest.raises(InputError, match=rf"hall\.yaml.*{message}"):
        load(text)


def test_a_mistyped_file_is_read_or_refused_but_never_crashes(load):
    rng = np.random.default_rng(0)
    whole = FLOOR + "obstacles: [[[2, 2], [3, 2], [3, 3]]]\nlines: {a: [[5, 0], [5, 8]]}\n"
    whole += "sources: [{line: [[0, 1], [0, 3]], count: 0, exit: {door: 1}, pace: {mean: 1}}]"
    refused = 0
    for _ in range(150):
        at = rng.integers(len(whole))
        try:
            scene = load(
                whole[:at] + rng.choice([*"[]{}:,-&*!9 \n", "", "e99"]) + whole[at + rng.integers(4) :]
            )
            assert scene.plan.area.is_valid
        except InputError:
            refused += 1
    assert 0 < refused < 150


def test_a_modular_scene_has_one_world_per_module_with_its_own_exit():
    world = Scene.load("composite").world
    assert [len(module.plan.exits) for module in world.modules] == [1] * 4
    assert world.modules[0].plan.exits.tolist() == [[0.8, 0.1, -0.8, 0.1]]
    assert world.modules[-1].plan.exits.tolist() == world.plan.exits.tolist()


def test_the_ready_scenes_load_by_name():
    people = {name: Scene.load(name).people for name in ready_scenes()}
    assert (
        people.items() >= {"room": 100, "composite": 220, "two_way_corridor": 160, "concourse": 500}.items()
    )
    with pytest.raises(InputError, match=r"no scene 'rom'.*room"):
        Scene.load("rom")

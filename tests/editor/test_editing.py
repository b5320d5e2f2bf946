"""The editor in a real browser, used with mouse and keys."""

import json
import shutil
from pathlib import Path

import pytest
import shapely
from PIL import Image

import pedcast
from pedcast.scene.document import read_document
from pedcast.scene.scene import ready_scenes, scene_file

expect = pytest.importorskip("playwright.sync_api", reason="needs Playwright").expect
expect.set_options(timeout=180_000)  # the first check compiles kernels
HALL = Path(__file__).parents[2] / "docs/tutorials/hall.dxf"


class Planner:
    """Works in the plan's metres."""

    def __init__(self, tab, server, folder):
        self.tab, self.server, self.folder = tab, server, folder
        tab.goto(server.address)
        tab.wait_for_selector("body.ready")

    def press(self, title):
        self.tab.get_by_role("button", name=title, exact=True).click()

    def start(self, title):
        self.tab.locator("#start").get_by_text(title, exact=True).click()
        expect(self.tab.locator("#start")).to_be_hidden()

    def point(self, x, y):
        box = self.tab.locator("#live").bounding_box()
        left, top = self.tab.evaluate("point => toScreen(point)", [x, y])
        self.tab.mouse.move(box["x"] + left, box["y"] + top, steps=2)

    def click(self, *points):
        for point in points:
            self.point(*point)
            self.tab.mouse.down()
            self.tab.mouse.up()

    def drag(self, start, end):
        self.point(*start)
        self.tab.mouse.down()
        self.point(*end)
        self.tab.mouse.up()

    def type(self, text):
        self.tab.keyboard.type(text + "\n")

    def fill(self, label, value):
        field = self.tab.locator("#form").get_by_label(label, exact=True)
        field.fill(str(value))
        field.press("Tab")

    def choose(self, label, option):
        self.tab.locator("#form").get_by_label(label, exact=True).select_option(label=option)

    def sees(self, where, text):
        expect(self.tab.locator(where)).to_contain_text(text)

    def save(self):
        self.press("Save")
        self.sees("#saved", "Saved")
        return self.folder / self.tab.locator("#name").inner_text()

    def saved(self):
        return read_document(self.save())


@pytest.fixture
def edit(browser, serve, folder):
    """Fails the test on any error of the page, and any request to another address."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    troubles, requests, origins = [], [], []
    context.on("weberror", lambda error: troubles.append(error.error))
    context.on("console", lambda line: "Policy" in line.text and troubles.append(line.text))
    context.on("request", lambda request: requests.append(request.url))

    def start(*arguments):
        origins.append((server := serve(*arguments)).origin)
        return Planner(context.new_page(), server, folder)

    yield start
    context.close()
    assert not troubles and all(url.startswith(("data:", "blob:", *origins)) for url in requests)


def test_from_an_empty_page_to_a_comparison_of_two_doors(edit):
    me = edit()
    me.start("From nothing")
    me.click((0, 0))
    me.point(3, 3)
    me.type("14x8")
    me.press("Wall")
    me.click((8, 0), (8, 8))
    me.press("Door")
    me.click((8, 4))
    me.press("Exit")
    me.point(14, 4)
    me.type("3")
    me.press("Obstacle")
    me.click((10, 1), (12, 1), (11, 2), (10, 1))
    me.press("Start area")
    me.drag((1, 1), (7, 7))
    me.fill("count", 60)
    me.sees("#status", "60 people on 111 m²")
    assert me.saved() == {
        "format_version": 1,
        "area": [[0, 0], [14, 0], [14, 8], [0, 8]],
        "obstacles": [[[8, 0], [8, 3.5]], [[8, 4.5], [8, 8]], [[10, 1], [12, 1], [11, 2]]],
        "doors": {"door 1": [[8, 3.5], [8, 4.5]]},
        "exits": {"exit 1": [[14, 2.5], [14, 5.5]]},
        "sources": [{"area": [[1, 1], [7, 1], [7, 7], [1, 7]], "count": 60}],
    }

    me.press("Run")
    report = me.tab.frame_locator("#report")
    expect(report.locator(".replay.ready")).to_be_visible()
    shown = json.loads((me.folder / "scene_runs/latest/summary.json").read_text())
    assert shown["clearance_time"] == pedcast.simulate(me.folder / "scene.yaml").summary["clearance_time"]

    me.press("Keep to compare")
    me.sees("#banner", "kept")
    me.click((8, 4))
    me.fill("width (m)", 2)
    assert me.saved()["obstacles"][:2] == [[[8, 0], [8, 3]], [[8, 5], [8, 8]]]
    me.press("Run")
    me.sees("#pages [aria-pressed=true]", "Comparison")
    expect(report.locator(".replay.ready")).to_be_visible()
    wider = json.loads((me.folder / "scene_runs/comparison/summary.json").read_text())["variants"][1]
    assert wider["differences"]["clearance_time"]["high"] < -5


def test_a_building_is_drawn_floor_by_floor_and_clears(edit):
    me = edit("room")
    for tool, points in {"Gates": [(8, 0), (8, 8)], "Store": [(3, 0)], "Count": [(7, 0), (7, 8)]}.items():
        me.press(tool)
        me.click(*points)
    me.press("+ Floor")
    me.sees("#status", "no way out")
    me.fill("floor name", "upstairs")
    me.press("Stair")
    me.click((1, 6), (6, 6))
    me.fill("width (m)", 1.6)
    me.drag((3, 6), (3, 6.5))
    me.press("Start area")
    me.drag((1, 1), (9, 4))
    me.choose("population", "named")
    me.choose("exit", "one exit")
    me.press("ground")
    me.click((10, 4))
    me.fill("name", "main")
    me.sees("#status", "Ready to run")
    values = me.saved()
    assert values["links"]["stair 1"]["from"] == {"floor": "upstairs", "line": [[1, 7.3], [1, 5.7]]}
    assert values["sources"][1]["exit"] == "main" and values["sources"][1]["population"] == "imo_passengers"
    summary = pedcast.simulate(me.save()).summary
    assert summary["people"]["left"] == 112 and summary["links"]["stair 1"]["count"] == 12
    assert summary["places"]["gates 1"]["count"] == 112 and "stores" in summary["sections"]


def test_a_source_that_is_written_without_a_list_has_its_form_and_gets_a_floor(edit, folder):
    values = read_document(scene_file("room"))
    (folder / "a.yaml").write_text(json.dumps(values | {"sources": values["sources"][0]}))
    me = edit("a.yaml")
    me.click((3, 4))
    me.fill("count", 12)
    me.press("+ Floor")
    assert me.saved()["sources"] == values["sources"][0] | {"count": 12, "floor": "ground"}


def test_an_unknown_key_can_be_removed_in_the_form(edit, folder):
    values = read_document(scene_file("room"))
    misspelt = values | {"rooting": "nearest", "sources": [values["sources"][0] | {"cuont": 3}]}
    (folder / "a.yaml").write_text(json.dumps(misspelt))
    me = edit("a.yaml")
    me.press("Remove this unknown key")
    me.click((3, 4))
    me.press("Remove this unknown key")
    assert me.saved() == values


def test_dragging_snaps_takes_the_exit_along_and_can_be_undone(edit):
    me = edit("room")
    before = me.saved()
    me.drag((10, 1), (11.02, 1.3))
    assert me.saved()["exits"]["door"] == [[11, 3.4], [11, 4.6]]
    assert shapely.from_wkt(me.saved()["area"]).equals(shapely.box(0, 0, 11, 8))
    me.drag((11, 4), (8.01, 7.9))
    assert sorted(me.saved()["exits"]["door"]) == [[7.4, 8], [8.6, 8]]
    me.press("Floor")
    me.drag((11, 0), (11.5, 3))
    me.sees("#status", "90 m²")
    after = me.saved()
    for _ in range(3):
        me.tab.keyboard.press("Control+z")
    assert me.saved() == before
    for _ in range(3):
        me.press("Redo")
    assert me.saved() == after


RED_PIXELS = """() => {
  const canvas = $("still"), found = [];
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  for (let i = 0; i < pixels.length; i += 4)
    if (pixels[i] > 140 && pixels[i + 1] < 115 && pixels[i + 2] < 115)
      found.push(toPlan([(i / 4) % canvas.width, Math.floor(i / 4 / canvas.width)]));
  return found.length && boundsOf(found);
}"""


def test_a_fault_is_marked_where_it_is_and_names_stay_text(edit, folder):
    odd = "<img src=x onerror=window.ran=1>"
    values = read_document(scene_file("room")) | {"exits": {odd: [[8, 3], [8, 5]]}}
    (folder / "a.yaml").write_text(json.dumps(values))
    me = edit("a.yaml")
    me.sees("#status", f"'{odd}' from")
    assert me.tab.wait_for_function(f"({RED_PIXELS})").json_value() == [
        pytest.approx([8, 3], abs=0.15),
        pytest.approx([8, 5], abs=0.15),
    ]
    me.drag((8, 4), (10, 4))
    me.sees("#status", "Ready to run")
    assert not me.tab.evaluate("window.ran")


def test_a_picture_is_scaled_by_one_length_and_traced(edit, tmp_path):
    Image.new("RGB", (400, 200), "yellow").save(tmp_path / "plan.png")
    me = edit()
    me.tab.locator("#picture-file").set_input_files(tmp_path / "plan.png")
    me.sees("#hint", "Scale the picture")
    me.click((5, 0), (15, 0))  # half of its width
    me.tab.locator("#answer").fill("30")
    me.press("OK")
    me.tab.wait_for_function("() => drawing.pictures.ground.width > 21")
    assert me.tab.evaluate("pictureCorners(drawing.pictures.ground).flat()") == pytest.approx(
        [-15, 0, 45, 30], abs=0.2
    )
    me.press("Floor")
    me.drag((0, 0), (30, 20))
    assert me.saved()["area"] == [[0, 0], [30, 0], [30, 20], [0, 20]]


def test_a_drawing_is_imported_and_its_doorways_are_widened_and_cut(edit, tmp_path):
    me = edit()
    me.tab.locator("#drawing-file").set_input_files(shutil.copy(HALL, tmp_path / "my hall.dxf"))
    me.sees("#status", "26 people on 263 m²")
    me.press("exit 1")
    me.fill("width (m)", 2)
    me.press("Exit")
    me.click((0, 4))
    me.press("Door")
    me.click((16, 10))
    me.fill("width (m)", 1.5)
    found = pedcast.check(me.save()).summary
    exits = found["exits"]
    assert found["passages"]["door 1"]["width"] == pytest.approx(1.5, abs=0.01)
    assert found["floor_area"] == pytest.approx(262.7 + 1.01 * 0.31 + 1.5 * 0.21, abs=0.06)
    assert {name: keys["width"] for name, keys in exits.items()} == {"exit 1": 2, "exit 2": 1.2}
    assert "# remove those that people may not use" in (me.folder / "my hall.yaml").read_text()


def test_every_ready_scene_opens_shows_its_forms_and_is_saved_as_it_was(edit):
    me = edit()
    for name in ready_scenes():
        me.start(name.replace("_", " "))
        me.sees("#status", "Ready to run")
        assert me.tab.evaluate("items.every(item => item.shapes.length || drawing.values.modules)"), name
        me.tab.evaluate("items.forEach(item => reveal({item}))")
        assert me.save().read_text() == scene_file(name).read_text()
        me.press("New or open")


@pytest.mark.parametrize(
    ("keys", "scale", "origin"),
    [({"unit": "mm"}, (1000, 1000), (0, 0)), ({"crs": "EPSG:4326"}, (1 / 67_910, 1 / 111_277), (13.4, 52.5))],
)
def test_a_plan_in_other_coordinates_is_edited_in_metres(edit, folder, keys, scale, origin):
    corners = [
        [origin[0] + x * scale[0], origin[1] + y * scale[1]]
        for x, y in shapely.box(0, 0, 10, 8).exterior.coords
    ]
    (folder / "a.yaml").write_text(json.dumps(keys | {"area": corners}))
    me = edit("a.yaml")
    me.press("Exit")
    me.click((10, 4))
    assert pedcast.check(me.save()).summary["exits"]["exit 1"]["width"] == pytest.approx(1.2, abs=0.01)


def test_a_closed_tab_and_a_killed_server_lose_no_drawing(edit, folder):
    shutil.copy(scene_file("room"), folder)
    me = edit("room.yaml")
    me.click((3, 4))
    me.fill("count", 33)
    me.sees("#saved", "Kept as a draft")
    me.server.kill()
    me.fill("count", 34)
    me.sees("#banner", "only in this tab")
    with me.tab.expect_download() as download:
        me.press("Download them")
    assert read_document(download.value.path())["sources"][0]["count"] == 34
    me.tab.close()

    me = edit()
    me.start("room.yaml (draft)")
    me.sees("#status", "33 people")
    me.sees("#banner", "not saved yet")
    (folder / "room.yaml").write_text(theirs := scene_file("room").read_text().replace("100", "7"))
    me.press("Save")
    me.sees("#banner", "changed on disk")
    assert (folder / "room.yaml").read_text() == theirs
    me.press("Load the file from disk")
    me.sees("#status", "7 people")
    me.press("Undo")
    assert me.saved()["sources"][0]["count"] == 33


def test_a_run_shows_progress_and_can_be_cancelled(edit, folder):
    me = edit("office_tower")
    me.tab.locator("#runs").select_option("50")
    me.press("Run")
    me.sees("#progress", "of 49")
    me.press("Cancel")
    expect(me.tab.locator("#progress")).to_be_hidden()
    expect(me.tab.locator("#banner")).to_be_hidden()
    assert not list(folder.rglob("summary.json"))


def test_a_drag_draws_the_plan_anew_only_as_it_begins_and_ends(edit, folder):
    walls = [[[x, y], [x + 0.5, y]] for x in range(1, 21) for y in range(1, 11)]
    (folder / "a.yaml").write_text(
        json.dumps({"area": [[0, 0], [22, 0], [22, 11], [0, 11]], "obstacles": walls})
    )
    me = edit("a.yaml")
    me.point(5.25, 5)
    me.tab.mouse.down()
    me.point(5.25, 5.4)
    next_frame = "new Promise(requestAnimationFrame)"
    me.tab.evaluate(next_frame)
    me.tab.evaluate(
        "() => { const draw = drawStill; window.drawn = 0; drawStill = p => (drawn++, draw(p)); }"
    )
    for y in range(2, 10):
        me.point(5.25, y + 0.5)
        me.tab.evaluate(next_frame)
    assert me.tab.evaluate("window.drawn") <= 1  # the check may come back meanwhile
    me.tab.mouse.up()
    assert [[5, 9.5], [5.5, 9.5]] in me.saved()["obstacles"]

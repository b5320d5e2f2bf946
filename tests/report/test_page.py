"""The pages, in a real browser."""

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

import pedcast
from pedcast.geometry.plan import Plan
from pedcast.report import replay
from pedcast.report.page import Page
from pedcast.report.plots import draw_plan, draw_tracks, new_figure
from pedcast.scene.marks import Mark

ODD_NAMES = [
    "</script><script>window.ran=1</script>",
    '"><img src=x onerror=window.ran=1>',
    r"_$\no$ <!-- 出口",
]
EAST, NORTH = 500_000, 5_600_000  # map coordinates
PLAN = Plan.of(box(EAST, NORTH, EAST + 20, NORTH + 10), {"door": [[EAST, NORTH + 1], [EAST, NORTH + 3]]})
# The centre of the pixels of one colour, in metres from the plan's corner.
FIND_COLOUR = """(canvas, [red, green, blue]) => {
  const {width, height} = canvas, pixels = canvas.getContext("2d").getImageData(0, 0, width, height).data;
  let x = 0, y = 0, n = 0;
  for (let i = 0; i < width * height; i++)
    if (pixels[4 * i] === red && pixels[4 * i + 1] === green && pixels[4 * i + 2] === blue)
      x += i % width + 0.5, y += Math.floor(i / width) + 0.5, n++;
  const scale = Math.min((width - 44) / 20, (height - 44) / 10);
  return n ? [10 + (x / n - width / 2) / scale, 5 - (y / n - height / 2) / scale] : null;
}"""
STANDING, BRISK, SECOND_KIND = [178, 24, 43], [33, 102, 172], [213, 94, 0]


@pytest.fixture
def visit(browser):
    """Opens a file, and fails the test on any error or any request for something else."""
    tab, troubles, requests = browser.new_page(), [], []
    tab.on("pageerror", lambda error: troubles.append(error))
    tab.on("console", lambda message: troubles.append(message.text) if message.type == "error" else None)
    tab.on("request", lambda request: requests.append(request.url))

    def open_file(path):
        tab.goto(path.as_uri())
        tab.wait_for_selector(".replay.ready")
        return tab

    yield open_file
    tab.close()
    assert troubles == []
    assert len([url for url in requests if not url.startswith("data:")]) == 1


def walker(fps, first, last, speed, y):
    frames = np.arange(first * fps, last * fps + 1)
    positions = np.c_[EAST + 1 + speed * frames / fps, np.full(len(frames), NORTH + y)]
    ids = np.ones(len(frames), int)
    return pedcast.Recording.from_rows(
        ids, frames, positions, fps=fps, columns={"looking": frames >= 6 * fps}
    )


def scrub(tab, time):
    tab.locator(".scrub").fill(str(time))


@pytest.fixture
def pair(tmp_path, visit):
    page = Page("Pair")
    page.replay({"recorded": walker(25, 2, 10, 1.6, 7), "simulated": walker(8, 4, 8, 0, 2)}, PLAN)
    page.write(tmp_path / "page.html")
    return visit(tmp_path / "page.html")


def test_recordings_of_different_rates_are_drawn_in_their_places_on_one_clock(pair):
    recorded, simulated = pair.locator("canvas").all()
    assert pair.locator(".clock").inner_text() == "2.2 / 9.8 s"
    assert simulated.evaluate(FIND_COLOUR, STANDING) is None
    scrub(pair, 5.1)
    assert recorded.evaluate(FIND_COLOUR, BRISK) == pytest.approx([1 + 1.6 * 5.1, 7], abs=0.05)
    assert simulated.evaluate(FIND_COLOUR, STANDING) == pytest.approx([1, 2], abs=0.05)
    assert recorded.bounding_box()["y"] == simulated.bounding_box()["y"]


def test_people_can_be_coloured_by_a_column_and_the_view_zooms(pair):
    canvas = pair.locator("canvas").first
    pair.get_by_label("Colour by").select_option("looking")
    scrub(pair, 5)
    assert canvas.evaluate(FIND_COLOUR, SECOND_KIND) is None
    scrub(pair, 7)
    assert canvas.evaluate(FIND_COLOUR, SECOND_KIND) == pytest.approx([12.2, 7], abs=0.05)
    assert pair.locator(".legend").inner_text() == "noyes"
    pair.get_by_label("Zoom in").click()
    assert canvas.evaluate(FIND_COLOUR, SECOND_KIND) == pytest.approx([14.4, 9], abs=0.1)


def test_play_runs_to_the_end_and_pause_stops_the_clock(pair):
    pair.locator(".rate").select_option("0.25×")
    pair.get_by_role("button", name="Play").click()
    pair.get_by_role("button", name="Pause").click()
    paused_at = pair.locator(".scrub").input_value()
    pair.wait_for_timeout(150)
    assert pair.locator(".scrub").input_value() == paused_at
    pair.locator(".rate").select_option("64×")
    pair.get_by_role("button", name="Play").click()
    pair.get_by_text("9.8 / 9.8 s").wait_for()
    assert pair.locator(".play").inner_text() == "Play"


def test_odd_names_stay_text_in_every_part_of_a_page(tmp_path, visit):
    shapes = [Point(EAST + 3, NORTH + 3), LineString(PLAN.exits.reshape(2, 2)), PLAN.area.buffer(-3)]
    marks = [Mark(name, shape, "#aa00aa") for name, shape in zip(ODD_NAMES, shapes, strict=True)]
    tracks = walker(1, 0, 2, 1, 5)
    tracks.columns[ODD_NAMES[0]] = np.array(ODD_NAMES, object)
    figure, ax = new_figure()
    draw_plan(ax, PLAN, marks)
    draw_tracks(ax, tracks)
    page = Page(ODD_NAMES[0], ODD_NAMES[1])
    page.table(pd.DataFrame({ODD_NAMES[1]: ODD_NAMES, "value": [1.23456, np.nan, 12345.6]}))
    page.figure(figure, ODD_NAMES[1])
    page.replay({ODD_NAMES[1]: tracks, "empty": tracks.select([])}, PLAN, marks=marks, colour_by=ODD_NAMES[0])
    page.write(tmp_path / "page.html")
    tab = visit(tmp_path / "page.html")
    assert tab.title() == ODD_NAMES[0] and tab.evaluate("window.ran") is None
    assert tab.locator("td").all_inner_texts()[::2] == ODD_NAMES
    assert tab.locator("td").all_inner_texts()[1::2] == ["1.235", "–", "12,346"]
    assert tab.locator(".panel b").first.inner_text() == ODD_NAMES[1]
    assert tab.locator(".legend").inner_text() == "".join(sorted(ODD_NAMES))
    assert (tab.locator("img").count(), tab.locator("script").count()) == (1, 2)


def test_a_simulations_report_shows_its_answers_figures_and_odd_names(tmp_path, visit):
    scene = pedcast.Scene(
        name=ODD_NAMES[0],
        area=box(0, 0, 8, 4),
        exits={ODD_NAMES[2]: [[8, 1], [8, 3]]},
        lines={ODD_NAMES[1]: [[6, 0], [6, 4]]},
        sources=[{"name": ODD_NAMES[0], "area": box(0, 0, 4, 4), "count": 12}],
    )
    summary = pedcast.simulate(scene, model="entry_speed", runs=2, workers=1, out=tmp_path).summary
    tab = visit(tmp_path / "report.html")
    mean = summary["over_runs"]["clearance_time"]["mean"]
    assert tab.locator(".cards strong").first.inner_text() == f"{mean:.1f} s"
    assert set(ODD_NAMES) <= set(tab.locator("td").all_inner_texts())
    assert tab.locator(".panel span").inner_text() == "12 shown"
    assert tab.locator("img").evaluate_all("images => images.map(i => i.naturalWidth > 0)") == [True] * 6
    assert tab.evaluate("window.ran") is None


def test_a_replay_that_is_too_large_is_thinned_and_says_so(tmp_path, visit, monkeypatch):
    monkeypatch.setattr(replay, "MOST_ROWS", 600)
    ids, frames = np.mgrid[:200, :80].reshape(2, -1)
    positions = np.c_[EAST + ids / 10, NORTH + frames / 8]
    page = Page("Many")
    page.replay({"": pedcast.Recording.from_rows(ids, frames, positions, fps=8)}, PLAN)
    page.write(tmp_path / "page.html")
    assert visit(tmp_path / "page.html").locator(".panel span").inner_text().endswith("shown (1 in 4)")

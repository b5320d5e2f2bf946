"""The examples in the manual run, and its links lead somewhere."""

import re
import runpy
from pathlib import Path

import pytest
import yaml

import pedcast

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "pedcast/weights/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
pytestmark = pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.S)


def test_the_model_and_the_behaviour_of_the_page_on_extending_run(capsys):
    for code in blocks("how-to/extend.md", "python"):
        exec(code, {})
    assert capsys.readouterr().out.count("All 100 people are out") == 2


def test_the_scenes_of_the_page_on_buildings_clear():
    building, journey = map(yaml.safe_load, blocks("buildings.md", "yaml"))
    journey |= {"area": building["floors"]["ground"]["area"], "exits": {"main": [[25, 3], [25, 5]]}}
    for keys in (building, journey):
        assert pedcast.simulate(pedcast.Scene(**keys)).summary["clearance_time"] > 60


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_to_a_file_and_a_heading(page):
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], link


def test_the_reference_is_that_of_the_present_code():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["reference"]().items():
        assert path.read_text(encoding="utf-8") == text, "Run: python docs/generate.py"

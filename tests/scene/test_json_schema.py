"""The published schema agrees with what a scene accepts."""

import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import pedcast
from pedcast.scene.document import parse, read_document
from pedcast.scene.json_schema import scene_schema
from pedcast.scene.scene import ready_scenes, scene_file

ROOT = Path(__file__).parents[2]
SCHEMA = scene_schema()
VALIDATOR = Draft202012Validator(SCHEMA)
ROOM = read_document(scene_file("room"))


def with_source(**keys):
    return ROOM | {"sources": [ROOM["sources"][0] | keys]}


def test_the_command_prints_a_valid_schema(cli):
    Draft202012Validator.check_schema(printed := json.loads(cli("schema").stdout))
    assert printed == SCHEMA


def test_the_ready_scenes_and_those_of_the_manual_fit():
    scenes = [read_document(scene_file(name)) for name in ready_scenes()]
    for page in ROOT.glob("docs/**/*.md"):
        examples = map(parse, re.findall(r"```yaml\n(.*?)```", page.read_text(encoding="utf-8"), re.S))
        scenes += [each for each in examples if each and each.keys() & SCHEMA["properties"].keys()]
    assert len(scenes) > 18
    for scene in scenes:
        VALIDATOR.validate(scene)


@pytest.mark.parametrize(
    "scene",
    [
        *(
            with_source(delay=form)
            for form in (5, "imo_day", "imo", {"uniform": [1, 2]}, {"mean": 1, "cut": 2})
        ),
        *(with_source(delay={"lognormal": form}) for form in ([3, 1], {"mu": 3, "sigma": 1}, {"mu": 3})),
        *(with_source(pace=form) for form in (1.2, 9, {"mean": 1, "spread": 0.1}, {"men": 1})),
        *(with_source(exit=form) for form in ("door", ["door"], {"door": 2}, {"door": -1})),
        *(with_source(population=form) for form in ("rimea_adults", "adults", ["rimea_adults"])),
        with_source(population={"rimea_adults": 3, "children": {"share": 1, "pace": 1}}),
        with_source(count=-1),
        with_source(name=101),
        ROOM | {"sources": ROOM["sources"][0], "obstacles": "LINESTRING (7 0, 7 1)"},
        ROOM | {"exit": {}},
        ROOM | {"routing": "fastest"},
        ROOM | {"exits": {"a": [[10, 3]]}},
        ROOM | {"doors": {"a": {"line": [[8, 0], [8, 8]], "one_way": True}}},
        ROOM | {"places": {"a": {"kind": "counter", "at": [8, 1], "service": 5}}},
        ROOM | {"places": {"a": {"kind": "counter", "at": [8, 1]}}},
        ROOM | {"places": {"a": {"kind": "waypoint", "at": [8, 1], "servers": 2}}},
    ],
)
def test_it_accepts_what_a_scene_accepts(scene):
    if VALIDATOR.is_valid(scene):
        pedcast.Scene(**scene)
    else:
        with pytest.raises(pedcast.InputError):
            pedcast.Scene(**scene)


def test_every_key_is_described():
    for name, section in (SCHEMA["$defs"] | {"Scene": SCHEMA}).items():
        for form in section.get("anyOf", [section]) if name[0].isupper() else ():
            for key, value in form.get("properties", {}).items():
                assert value.get("description"), (name, key)

"""What users may rely on. A line of public_surface.json may be added, but never changed or removed.

After adding to the surface: python tests/test_public_surface.py
"""

import inspect
import json
import warnings
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import typer
from matplotlib.figure import Figure
from pydantic import BaseModel

import pedcast
from pedcast.cli.app import build_app
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.registry import NAMES
from pedcast.scene.behaviour import behaviours
from pedcast.scene.scene import ready_scenes
from pedcast.scene.schema import SceneKeys
from pedcast.studies.listing import list_studies
from pedcast.studies.runner import study_settings
from pedcast.support.config import CONF
from pedcast.training.settings import Job

PINNED = Path(__file__).with_name("public_surface.json")

# Classes have further members, which serve pedcast itself.
MEMBERS = {
    "Recording": "ids frames positions fps columns labels area people times from_rows select to_dataframe "
    "to_pedpy walkable_area",
    "Scene": "load name people",
    "Result": "summary tracks save",
    "Check": "summary save",
    "Comparison": "summary save",
    "Forecast": "summary tracks recorded save",
}


def described(name, thing):
    """A function with its arguments and their defaults; anything else by its name."""
    if not inspect.isroutine(thing):
        return name
    signature = inspect.signature(thing)
    bare = [argument.replace(annotation=argument.empty) for argument in signature.parameters.values()]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def python_names():
    result = pedcast.simulate("room", model="entry_speed", duration=2)
    forecast = pedcast.forecast(result.tracks, "room", model="entry_speed", duration=1)
    examples = {
        "Recording": result.tracks,
        "Scene": pedcast.Scene.load("room"),
        "Result": result,
        "Forecast": forecast,
        "Check": pedcast.check("room", model="entry_speed"),
        "Comparison": pedcast.compare(result, result),
    }
    yield from (described(name, getattr(pedcast, name)) for name in pedcast.__all__)
    for owner, members in MEMBERS.items():
        assert isinstance(examples[owner], getattr(pedcast, owner))
        yield from (described(f"{owner}.{name}", getattr(examples[owner], name)) for name in members.split())
    for name in ("declare", "time", "id", "position", "velocity", "heading", "desired_speed", "pace", "exit"):
        yield described(f"crowd.{name}", getattr(Crowd(), name))


def keys_of(annotation, prefix=""):
    """The dotted keys of every pydantic model within a type."""
    if not (inspect.isclass(annotation) and issubclass(annotation, BaseModel)):
        return {key for part in get_args(annotation) for key in keys_of(part, prefix)}
    keys = set()
    for name, field in annotation.model_fields.items():
        key = prefix + (field.alias or name)
        keys |= keys_of(field.annotation, f"{key}.") or {key}
    return keys


def surface():
    commands = typer.main.get_command(build_app()).commands
    studies = {name: study_settings(name) for name in list_studies()}
    parts = {
        "python": python_names(),
        **{
            f"pedcast {name}": [o for p in command.params for o in p.opts]
            for name, command in commands.items()
        },
        "models": NAMES,
        "ready scenes": ready_scenes(),
        "scene keys": keys_of(SceneKeys).union(
            *(keys_of(kind.schema, f"{key}.") for key, kind in behaviours().items())
        ),
        "experiments": [path.stem for path in CONF.glob("experiment/*.yaml")],
        "train keys": keys_of(Job),
        "study keys": keys_of(type(studies["rimea"][0])),
        **{f"study {name}": keys_of(type(own)) for name, (_, own) in studies.items()},
    }
    return {part: sorted(names) for part, names in parts.items()}


def arguments(line):
    """The positional and the keyword-only arguments of a described function, each with its default."""
    positional, _, keywords = line.partition("(")[2].removesuffix(")").partition("*, ")
    return [part.removesuffix(", ").split(", ") if part else [] for part in (positional, keywords)]


def serves(line, pinned):
    """Whether every call of the `pinned` function still works: it may only have gained options."""
    if line.startswith(f"{pinned}."):  # a key that has gained parts
        return True
    if line.partition("(")[0] != pinned.partition("(")[0]:
        return False
    (positional, keywords), (old_positional, old_keywords) = arguments(line), arguments(pinned)
    gained = [*positional[len(old_positional) :], *(set(keywords) - set(old_keywords))]
    kept = positional[: len(old_positional)] == old_positional and set(old_keywords) <= set(keywords)
    return kept and all("=" in argument for argument in gained)


@pytest.fixture(scope="module")
def present():
    with warnings.catch_warnings(action="ignore", category=pedcast.PedcastWarning):
        return surface()


def pinned():
    return json.loads(PINNED.read_text(encoding="utf-8"))


def test_everything_that_was_released_still_works(present):
    lost = {
        (part, old)
        for part, lines in pinned().items()
        for old in lines
        if not any(serves(line, old) for line in present.get(part, ()))
    }
    assert not lost


def test_what_the_notebooks_of_the_first_release_import_still_works():
    from pedcast.data.catalogue import find_runs
    from pedcast.evaluation.plots import COLOURS, draw_plan, draw_tracks
    from pedcast.features.neighbours import find_neighbours, grid_people
    from pedcast.features.paper_view import PaperView
    from pedcast.training.job import train
    from pedcast.training.synthetic import NOTICE, write_sample

    scene, view = pedcast.Scene.load("room"), PaperView()
    positions, me, door = np.array([[5.0, 4], [5.5, 4]]), np.array([0]), np.zeros(1, int)
    walls = scene.world.walls(np.inf)
    near = find_neighbours(grid_people(positions), walls, positions[me], me, view.radar_radius)
    (features,) = view.see(
        walls, scene.plan.exits, near, 0 * positions, positions[me], 0 * positions[me], door
    )
    assert len(features) == 230 and features[2:4] == pytest.approx([0.5, 0])
    draw_plan(ax := Figure().subplots(), scene.plan, scene.marks)
    draw_tracks(ax, pedcast.simulate(scene, model="entry_speed").tracks)
    assert all(map(callable, (find_runs, train, write_sample))) and COLOURS and "SYNTHETIC" in NOTICE


def test_everything_that_is_public_is_pinned(present):
    known = pinned()
    assert not {(part, line) for part in present for line in present[part] if line not in known.get(part, ())}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("f(a, b=1, *, c=2, d=3)", True),
        ("f(a, b=1, e=0, *, d=3, c=2)", True),
        ("f(a, b=1, *, c=2, d)", False),
        ("f(a, b=2, *, c=2)", False),
        ("f(a, *, b=1, c=2)", False),
        ("f(a, b=1)", False),
    ],
)
def test_a_function_may_gain_options_and_change_in_no_other_way(line, expected):
    assert serves(line, "f(a, b=1, *, c=2)") == expected


if __name__ == "__main__":
    before = pinned()
    grown = before | {part: sorted({*before.get(part, ()), *lines}) for part, lines in surface().items()}
    PINNED.write_text(json.dumps(grown, indent=1) + "\n", encoding="utf-8")

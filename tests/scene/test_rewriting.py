"""New values in a scene file's text."""

import copy
import random
import re

import pytest

from pedcast.scene.document import parse
from pedcast.scene.rewriting import rewritten, same
from pedcast.scene.scene import ready_scenes, scene_file

TEXT = """\
# Über der Halle, 出口
name: 'Hall # 1'   # not a comment before this

area: &hall >   # folded
  POLYGON ((0 0, 10 0, 10 8,
  0 8, 0 0))
obstacles:
# solid things
- [[1, 1], [2, 1.50], [2, 2]]  # the desk
- [[5, 5], [6, 5]]             # a screen
exits:   # remove what is locked
  main: [[10, 3], [10, 4]]   # to the street
  # the one at the back
  no: {line: [[0, 3],  # left
              [0, 4]], closes: 60}
lines:
sources:
  - &first
    area: *hall
    count: 10  # guessed
  - {<<: *first, count: 20}
# the end
"""


def after(change, text=TEXT):
    change(values := copy.deepcopy(plain(parse(text))))
    result = rewritten(text, values)
    assert same(parse(result), values)
    return result


def plain(value):
    """Without what aliases share."""
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    return [plain(part) for part in value] if isinstance(value, list) else value


def rename(mapping, old, new):
    mapping[new] = mapping.pop(old)


@pytest.mark.parametrize(
    ("change", "old", "new"),
    [
        (lambda v: None, "", ""),
        (lambda v: v["sources"][0].update(count=11), "count: 10", "count: 11"),
        (lambda v: v["obstacles"][0][0].__setitem__(0, 0.5), "[[1, 1]", "[[0.5, 1]"),
        (lambda v: v["exits"]["no"].update(closes=30), "60", "30"),
        (lambda v: rename(v["exits"], "main", "yes"), "main:", '"yes":'),
        (lambda v: v["obstacles"].pop(0), "- [[1, 1], [2, 1.50], [2, 2]]  # the desk\n", ""),
        (lambda v: v["obstacles"].append([[7, 7], [8, 7]]), "screen\n", "screen\n- [[7, 7], [8, 7]]\n"),
        (lambda v: v.update(lines={"a": [[1, 2], [3, 4]]}), "lines:\n", "lines:\n  a: [[1, 2], [3, 4]]\n"),
        (lambda v: v.update(routing="quickest"), "20}\n", "20}\nrouting: quickest\n"),
        (lambda v: v["sources"][1].update(delay=5), "count: 20", "count: 20, delay: 5"),
        (
            lambda v: v["exits"].update(main={"line": [[10, 3], [10, 4]], "opens": 5}),
            "[[10, 3], [10, 4]]   #",
            "{line: [[10, 3], [10, 4]], opens: 5}  #",
        ),
    ],
)
def test_a_change_touches_only_its_own_place(change, old, new):
    assert after(change) == TEXT.replace(old, new)


def comments(text):
    return re.findall(r"(?m)(?:^| )(# (?!1').*)", text)


def test_comments_move_with_what_they_describe():
    def add_floors(values):
        values["floors"] = {"ground": {key: values.pop(key) for key in ("area", "obstacles")}}

    result = after(add_floors)
    assert "[[5, 5], [6, 5]]  # a screen" in result and set(comments(result)) == set(comments(TEXT))


def places(value):
    for key, part in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(part, dict | list):
            yield from places(part)


NEW = [
    3,
    -0.25,
    1e-7,
    "a b",
    "no",
    "1",
    'x: "y" # z',
    "é\n😀",
    True,
    [],
    {},
    [[1, 2], [3, 4]],
    {"a": [{"b": 1}]},
]


@pytest.mark.parametrize("name", ["", *ready_scenes()])
def test_random_changes_read_back_and_keep_the_comments_on_their_own_lines(name):
    text, rng = scene_file(name).read_text() if name else TEXT, random.Random(0)

    def change(values):
        for _ in range(rng.randint(1, 3)):
            holder, key = rng.choice(list(places(values)))
            new, kind = copy.deepcopy(rng.choice(NEW)), rng.randrange(3)
            if kind == 0 and len(values) > 1:
                del holder[key]
            elif kind == 1:
                holder[key] = new
            elif isinstance(holder, list):
                holder.insert(key, new)
            else:
                holder[f"{key} too"] = new

    for _ in range(40):
        result = after(change, f"{text}# still last\n")
        assert result.endswith("# still last\n")  # writing it all anew would put this on top
        assert set(re.findall(r"(?m)^ *(# .*)", text)) <= set(comments(result))


@pytest.mark.parametrize(
    "text", ["", "# only this", "{}", '{"name": "a"}', "---\nname: a\n...\n", "exits:\n\ta: 1\n"]
)
def test_any_layout_takes_new_values(text):
    values = {"name": "b", "sources": [{"count": 1, "area": "POLYGON " + "(0 0)" * 30}]}
    assert parse(rewritten(text, values)) == values and comments(rewritten(text, values)) == comments(text)

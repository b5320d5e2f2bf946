"""Writes the manual's reference from the code: python docs/generate.py

The pages are committed, so that they can be read as plain files. MkDocs also loads this file as its hooks.
"""

import inspect
import json
import re
from pathlib import Path

DOCS = Path(__file__).parent
_NOTE = "<!-- Written by `python docs/generate.py`. Change the code, not this page. -->\n\n"
_CARD, _CARD_PAGE = "pedcast/weights/README.md", "model-card.md"
# The other members of these classes serve pedcast itself.
_MEMBERS = {
    "Scene": "load name people",
    "Recording": "people times from_rows select to_dataframe to_pedpy walkable_area",
}
_TITLES = {"Kinds": "Walkers", "Kind": "Walker", "Motivated": "Motivated walker"}
_KINDS = {
    "point": "a point `[x, y]`",
    "segment": "two points",
    "area": "a [shape](../plans.md#shapes)",
    "obstacle": "a [shape](../plans.md#shapes)",
    "arrivals": "a [file](../people.md#a-table-of-arrivals)",
    "population": "a [population](../people.md#populations)",
    "level": "a [level](../models/shopping-street.md)",
}


def _table(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


def commands():
    import typer

    from pedcast.cli.app import build_app

    page = "# Commands\n\n`pedcast COMMAND --help` prints the same.\n"
    for name, command in typer.main.get_command(build_app()).commands.items():
        arguments, rows = [], []
        for each in command.params:
            value = "" if getattr(each, "is_flag", False) else each.metavar or each.name.upper()
            is_option = each.param_type_name == "option"
            words = f"{each.opts[0]} {value}".strip() if is_option else value
            arguments += [words] * (each.required or not is_option)
            default = "" if each.default is None or each.default is False else f"`{each.default}`"
            rows.append([f"`{words}`", default, each.help or ""])
        usage = " ".join(["pedcast", name, *arguments])
        page += f"\n## {name}\n\n{inspect.cleandoc(command.help)}\n\n```\n{usage}\n```\n"
        page += f"\n{_table(['Argument', 'Default', 'Meaning'], rows)}" * bool(rows)
    return page


def _title(section):
    return _TITLES.get(section) or re.sub("(?<=.)([A-Z])", r" \1", section.removesuffix("Keys")).capitalize()


def _value(node):
    if "$ref" in node:
        title = _title(name := node["$ref"].rpartition("/")[2])
        return _KINDS.get(name) or f"[{title.lower()}](#{title.lower().replace(' ', '-')})"
    if "anyOf" in node:
        if [form["title"] for form in node["anyOf"]] == ["a list", "one"]:
            return f"{_value(node['anyOf'][1])}, or a list of them"
        return ", or ".join(map(_value, node["anyOf"]))
    if "enum" in node:
        return ", ".join(f"`{each}`" for each in node["enum"] if isinstance(each, str))
    if node["type"] == "array":
        return f"a list, each {_value(node['items'])}" if "items" in node else "two values"
    if node["type"] == "object":
        inner = node.get("additionalProperties")
        return f"by name: {_value(inner)}" if inner else " and ".join(f"`{key}`" for key in node["required"])
    if node["type"] in ("number", "integer"):
        limits = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "up to"}
        kind = "a number" if node["type"] == "number" else "a whole number"
        return " ".join([kind, *(f"{word} {node[key]:,.10g}" for key, word in limits.items() if key in node)])
    return "`true` or `false`" if node["type"] == "boolean" else "a name"


def scene_keys(schema):
    page = (
        "# Scene keys\n\nEvery key of a [scene](../scenes.md) file. Keys in bold are required. Lengths are "
        "metres and times are seconds.\n"
        "A text editor can [complete and check them](../how-to/text-editor.md).\n"
    )
    sections, waiting = {"Scene": schema}, [schema]
    while waiting:  # in the order in which they are first named
        for name in re.findall(r'#/\$defs/([A-Z]\w*)"', json.dumps(waiting.pop(0) | {"$defs": {}})):
            if name not in sections:
                sections[name] = schema["$defs"][name]
                waiting.append(sections[name])
    for name, section in sections.items():
        forms = section.get("anyOf", [section])
        rows = [
            [
                f"**`{key}`**" if key in forms[0].get("required", ()) else f"`{key}`",
                _value(node),
                json.dumps(node["default"]).strip('"') if "default" in node else "",
                node["description"],
            ]
            for form in forms
            for key, node in form.get("properties", {}).items()
        ]
        short = "; or ".join(
            f"{_value(form)} ({form['title']})" for form in forms if "properties" not in form
        )
        page += f"\n## {_title(name)}\n\n" + f"In place of keys, you may write {short}.\n\n" * bool(short)
        page += _table(["Key", "Value", "Default", "Meaning"], rows)
    return page


def api():
    import pedcast

    names = [name for name in pedcast.__all__ if not name.startswith("_")]
    names.sort(key=lambda name: name[0].isupper())
    rows = [[f"`{name}`", inspect.getdoc(getattr(pedcast, name)).partition("\n")[0]] for name in names]
    page = (
        "# Python API\n\nThese names [stay in every later release](../architecture.md#what-stays)."
        "\nThe built manual shows each one's arguments and an example below. In Python, use "
        f"`help(pedcast.simulate)`.\n\n{_table(['Name', 'Purpose'], rows)}"
    )
    for name in names:
        page += f"\n::: pedcast.{name}\n"
        if name in _MEMBERS:
            page += f"    options:\n      members: [{', '.join(_MEMBERS[name].split())}]\n"
    return page


def reference():
    """Each file's text, by its path."""
    from pedcast.scene.json_schema import scene_schema

    schema, folder = scene_schema(), DOCS / "reference"
    return {
        folder / "commands.md": _NOTE + commands(),
        folder / "scene-keys.md": _NOTE + scene_keys(schema),
        folder / "api.md": _NOTE + api(),
        folder / "scene.schema.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n",
    }


def on_files(files, config):
    """The model card ships beside the weights, and is also a page of the manual."""
    from mkdocs.structure.files import File

    card = (DOCS.parent / _CARD).read_text(encoding="utf-8").replace("../../docs/", "")
    files.append(File.generated(config, _CARD_PAGE, content=card))
    return files


def on_page_markdown(markdown, **_):
    return markdown.replace(f"../{_CARD}", _CARD_PAGE).removeprefix(_NOTE)


if __name__ == "__main__":
    for path, text in reference().items():
        path.write_text(text, encoding="utf-8")

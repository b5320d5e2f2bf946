"""A scene file's YAML as plain values. No tag builds an object, and aliases cannot blow it up."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import yaml

from pedcast.scene.limits import MAX_FILE_BYTES, MAX_NESTING, MAX_VALUES
from pedcast.support.errors import InputError
from pedcast.support.text import read_text

_TAG = "tag:yaml.org,2002:"
_TAB = re.compile(r"(?m)^[ \xa0]*-?\t")
# YAML 1.1 would read an exit called `no` as false, `010` as 8 and `1e3` as text.
_PLAIN = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "merge": r"<<",
    "int": r"[-+]?(0|[1-9][0-9]{0,17})",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)",
}


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    yaml_implicit_resolvers: ClassVar = {
        None: [(_TAG + kind, re.compile(f"(?:{pattern})$")) for kind, pattern in _PLAIN.items()]
    }

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        """Keys stay text, and a repeated one is refused: PyYAML would keep the last without a word."""
        if getattr(node, "is_flat", False):
            return
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != _TAG + "merge":
                if key.value in seen:
                    raise InputError(
                        f"line {key.start_mark.line + 1}: '{key.value}' is given twice. Remove one."
                    )
                seen.add(key.value)
                key.tag = _TAG + "str"
        super().flatten_mapping(node)
        node.is_flat = True  # type: ignore[attr-defined]


def read_document(path: Path) -> dict[str, Any]:
    typed = read_text(path, max_bytes=MAX_FILE_BYTES)
    try:
        values = parse(typed)
    except InputError as error:
        raise InputError(f"{path}, {error}") from error
    except yaml.MarkedYAMLError as error:
        marks = [mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark]
        if tabs := [line for line in marks[::-1] if _TAB.match("".join(typed.split("\n")[line - 1 : line]))]:
            raise InputError(
                f"{path}, line {tabs[0]}: it is indented with a tab, and does not line up with its "
                f"neighbours ({error.problem}). Indent with spaces."
            ) from error
        raise InputError(
            f"{path}, line {' to '.join(map(str, sorted(set(marks))))}: this is not YAML ({error.problem}). "
            "Check the indentation and brackets, and put WKT in quotes."
        ) from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(
            f"{path} is not YAML ({' '.join(str(error).split())}). Save it as plain text."
        ) from error
    if not isinstance(values, dict):
        raise InputError(f"{path} is no scene file. It needs the keys 'area' and 'exits', or 'modules'.")
    return values


def read_values(typed: str) -> list[Any]:
    """Values with commas between them, each read as in a scene file."""
    try:
        return list(parse(f"[{typed}]"))
    except yaml.YAMLError as error:
        raise InputError(
            f"Cannot read the values '{typed}'. Put commas between them, as in 1,1.5,2."
        ) from error


def parse(typed: str) -> Any:
    return yaml.load(as_read(typed), _Loader)


def events(text: str) -> Iterator[Any]:
    return yaml.parse(text, _Loader)


def as_read(typed: str) -> str:
    """YAML forbids tabs as indents. They count as the first of the usual widths at which the lines fit."""
    errors = []
    for tab in (4, 2, 8) if _TAB.search(typed) else (4,):
        try:
            _check_size(text := _as_typed(typed, tab))
            return text
        except yaml.MarkedYAMLError as error:
            errors.append(error)
    raise errors[0]


def _as_typed(text: str, tab: int) -> str:
    """Undo what editors and web pages do to indentation and minus signs."""
    indents = r"(?m)^[ \t\xa0]*(?:-[ \t]+)?"
    text = re.sub(indents, lambda indent: indent[0].replace("\xa0", " ").expandtabs(tab), text)
    return re.sub(r"−(?=[\d.])", "-", re.sub(r"(?<=[:,-])\xa0", " ", text))


def _check_size(text: str) -> None:
    """Count values as they stream by, each alias as everything that it stands for."""
    count = 0
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    for event in events(text):
        line = f"line {event.start_mark.line + 1 if event.start_mark else 1}"
        if tag := getattr(event, "tag", None):
            raise InputError(f"{line}: scene files take no tags ({tag}). Remove it, or add quotes.")
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise InputError(f"{line}: the alias *{event.anchor} holds itself. Write its value out.")
            count += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1 + len(event.value) // 100  # long WKT is parsed at each mention
            count += sizes[event.anchor]
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        if len(opened) > MAX_NESTING:
            raise InputError(f"{line}: nested deeper than the limit of {MAX_NESTING} levels. Flatten it.")
        if count > MAX_VALUES:
            raise InputError(
                f"{line}: more values than the limit of {MAX_VALUES:,}, counting what aliases stand for. "
                "Put large shapes in a .wkt file."
            )

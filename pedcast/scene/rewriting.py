"""Puts new values into a scene file's text, and leaves its comments, order and layout as they are.

Round-trip libraries lay the whole file out anew, and read plain values by other rules than `document`. So
this splices the text, at the places that the parser reports.
"""

from __future__ import annotations

import json
import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import Any

import yaml

from pedcast.scene.document import as_read, events, parse
from pedcast.support.errors import InputError

_LONGEST_FLOW = 100  # characters
_PLAIN = re.compile(r"(?!(null|true|false|yes|no|on|off|y|n)$)[a-z]([\w ./-]*\w)?", re.IGNORECASE)
_MERGE = "<<"


def rewritten(text: str, values: dict[str, Any]) -> str:
    """`text`, changed as little as possible so that it reads as `values`."""
    text = as_read(text)
    splice = _Splice(text)
    plain = "".join(f"{splice.entry(f'{_flow(key)}:', value, 0)}\n" for key, value in values.items())
    if splice.root is None:
        return splice.all_comments + plain
    with suppress(yaml.YAMLError, InputError):
        start, end = splice.root.start, splice.root.end
        spliced = text[:start] + splice.changed(splice.root, splice.old, values) + text[end:]
        if same(parse(spliced), parse(plain)):
            return spliced
    return splice.all_comments + plain


def same(a: Any, b: Any) -> bool:
    """Equal, where 1 is 1.0 but is not true."""
    return _canonical(a) == _canonical(b)


def _canonical(value: Any) -> str:
    return json.dumps(json.loads(json.dumps(value), parse_int=float), sort_keys=True)


@dataclass
class _Node:
    event: Any
    start: int
    end: int
    children: list[_Node] = field(default_factory=list)  # of a mapping: keys and values in turn
    has_anchors: bool = False  # or aliases, here or within

    @property
    def is_block(self) -> bool:
        return isinstance(self.event, yaml.CollectionStartEvent) and not self.event.flow_style


class _Splice:
    def __init__(self, text: str) -> None:
        self._text, self._blanked = text, list(text)
        self.root = self._read(events(text))
        self.old = None if self.root is None else parse(text)
        self._comments = {found.start(): found[0] for found in re.finditer("#.*", "".join(self._blanked))}
        self._starts = list(self._comments)
        self._anchors: dict[str, Any] = {}  # the new value of each that has been written so far
        self._remarks: dict[str, str] = {}  # by value: the comment on its line, which moves with it
        if self.root is not None and self._comments:
            self._note_remarks(self.root, self.old)

    def _read(self, stream: Iterator[Any]) -> _Node | None:
        opened = [_Node(None, 0, 0)]
        for event in stream:
            start, end = event.start_mark.index, event.end_mark.index
            if isinstance(event, yaml.CollectionEndEvent):
                node = opened.pop()
                node.end = self._line_end(node.children[-1].end) if node.is_block else end
                opened[-1].has_anchors |= node.has_anchors
            elif isinstance(event, yaml.NodeEvent):
                opened[-1].children.append(node := _Node(event, start, end, has_anchors=bool(event.anchor)))
                opened[-1].has_anchors |= node.has_anchors
                if isinstance(event, yaml.CollectionStartEvent):
                    opened.append(node)
                    continue
                if getattr(event, "style", None) in ("|", ">"):  # its first line may hold a comment
                    node.end, start = start + len(self._text[start:end].rstrip()), self._line_end(start)
                self._blanked[start : node.end] = re.sub(".", "x", self._text[start : node.end])
        root = next(iter(opened[0].children), None)
        return root if root and root.children else None

    def _line_end(self, index: int) -> int:
        return found if (found := self._text.find("\n", index)) >= 0 else len(self._text)

    def _comment_starts(self, start: int, end: int) -> list[int]:
        return self._starts[bisect_left(self._starts, start) : bisect_left(self._starts, end)]

    def comments(self, start: int, end: int) -> list[str]:
        return [self._comments[index] for index in self._comment_starts(start, end)]

    def _is_alone(self, index: int) -> bool:
        """Whether it begins its line."""
        return not self._text[self._text.rfind("\n", 0, index) + 1 : index].strip()

    @property
    def all_comments(self) -> str:
        return "".join(f"{comment}\n" for comment in self._comments.values())

    def _note_remarks(self, node: _Node, value: Any) -> None:
        for key, child in _members(node) if node.is_block else ():
            if key != _MERGE:
                if not child.is_block and (found := self.comments(child.start, self._line_end(child.end))):
                    self._remarks[_canonical(value[key])] = found[0]
                self._note_remarks(child, value[key])

    def changed(self, node: _Node, old: Any, new: Any) -> str:
        """The text in place of `node`. If that is a block, `new` is of the same kind and not empty."""
        anchor = node.event.anchor
        if isinstance(node.event, yaml.AliasEvent):
            return f"*{anchor}" if self._still_stands_for(node, new) else _flow(new)
        if anchor:
            self._anchors[anchor] = new
        if not (node.has_anchors and node.children) and same(old, new):
            return self._text[node.start : node.end]
        if not node.children or type(old) is not type(new):
            return f"&{anchor} {_flow(new)}" if anchor else _flow(new)
        if isinstance(new, dict):
            old, new = self._apart_from_merged(node, old, new)
        return (self._block if node.is_block else self._brackets)(node, old, new)

    def _still_stands_for(self, alias: _Node, value: Any) -> bool:
        return alias.event.anchor in self._anchors and same(self._anchors[alias.event.anchor], value)

    def _apart_from_merged(self, node: _Node, old: dict, new: dict) -> tuple[dict, dict]:
        """The mapping's own keys. `<<` stays one of them while all that it brings is still wanted."""
        members = dict(_members(node))
        if (merge := members.get(_MERGE)) is None:
            return old, new
        merged = self._anchors.get(merge.event.anchor)
        if isinstance(merged, dict) and merged.keys() <= new.keys():
            own = {k: v for k, v in new.items() if k in members or k not in merged or not same(merged[k], v)}
            new = {_MERGE: merged, **own}
        return {key: old.get(key, merged) for key in members}, new

    def _brackets(self, node: _Node, old: Any, new: Any) -> str:
        members, text = dict(_members(node)), self._text
        pairs = list(_pairs(old, new))
        if all(before == after for before, after in pairs):
            parts, at = [], node.start
            for key, child in members.items():
                parts += [text[at : child.start], self.changed(child, old[key], new[key])]
                at = child.end
            return "".join(parts) + text[at : node.end]
        parts = [
            (f"{_key(after)}: " if isinstance(new, dict) else "")
            + (
                _flow(new[after])
                if before is None
                else self.changed(members[before], old[before], new[after])
            )
            for before, after in pairs
            if after is not None
        ]
        edges = [
            node.start,
            *(edge for child in node.children for edge in (child.start, child.end)),
            node.end,
        ]
        comments = [
            each for a, b in zip(edges[::2], edges[1::2], strict=True) for each in self.comments(a, b)
        ]
        inside = "".join(f" {each}\n{' ' * (node.event.start_mark.column + 1)}" for each in comments)
        opening, closing = "{}" if isinstance(new, dict) else "[]"
        anchor = f"&{node.event.anchor} " if node.event.anchor else ""
        return f"{anchor}{opening}{inside}{', '.join(parts)}{closing}"

    def _block(self, node: _Node, old: Any, new: Any) -> str:
        """An entry goes with the comment on its line. Comments on lines of their own stay."""
        members, is_mapping = dict(_members(node)), isinstance(new, dict)
        spans, at = (
            {},
            node.start,
        )  # by key: where the gap before it begins, and its key or dash does and ends
        for index, (key, child) in enumerate(members.items()):
            if is_mapping:
                spans[key] = at, node.children[2 * index].start, node.children[2 * index].end
            else:
                between = re.sub("[#&].*", lambda found: "x" * len(found[0]), self._text[at : child.start])
                spans[key] = at, at + between.index("-"), at + between.index("-") + 1
            at = self._line_end(child.end)
        _, first, _ = next(iter(spans.values()))
        indent = first - self._text.rfind("\n", 0, first) - 1
        lines = []
        for before, after in _pairs(old, new):
            head = _key(after) if is_mapping else "-"
            if before is None:
                lines.append(f"\n{' ' * indent}{self.entry(head + ':' * is_mapping, new[after], indent)}")
                continue
            (gap, start, head_end), child = spans[before], members[before]
            lead = f"\n{' ' * indent}" if start == first else self._text[gap:start]
            if after is None:
                notes = filter(self._is_alone, self._comment_starts(start, child.end))
                lines.append(lead.rstrip() + "".join(f"\n{' ' * indent}{self._comments[at]}" for at in notes))
                continue
            head, end = self._text[start:head_end] if before == after else head, self._line_end(child.end)
            if _fits(child, old[before], new[after]):
                value = self.changed(child, old[before], new[after])
                lines.append(
                    f"{lead}{head}{self._text[head_end : child.start]}{value}{self._text[child.end : end]}"
                )
            else:
                comments = self.comments(head_end, end)
                lines.append(lead + self.entry(head + ":" * is_mapping, new[after], indent, comments))
        return self._text[node.start : first] + "".join(lines).lstrip()

    def entry(self, head: str, value: Any, indent: int, comments: list[str] | None = None) -> str:
        """A new entry of a block, after its key or dash. The first line is not indented."""
        if comments is None:
            comments = [remark] if (remark := self._remark(value)) else []
        else:  # they must not also move with a part of the value
            self._remarks = {key: remark for key, remark in self._remarks.items() if remark not in comments}
        remarks = f"\n{' ' * indent}".join(comments)
        remarks, flow = remarks and f"  {remarks}", _flow(value)
        inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
        is_short = indent > 0 and len(flow) <= _LONGEST_FLOW and not self._has_remarks(inner)
        if is_short or not inner or _is_drawn(value):
            return f"{head} {flow}{remarks}"
        heads = [f"{_key(key)}:" for key in value] if isinstance(value, dict) else ["-"] * len(value)
        lines = [self.entry(each, part, indent + 2) for each, part in zip(heads, inner, strict=True)]
        body = "".join(f"\n{' ' * (indent + 2)}{line}" for line in lines)
        return f"- {body.lstrip()}" if head == "-" and not remarks else f"{head}{remarks}{body}"

    def _remark(self, value: Any) -> str | None:
        is_distinct = isinstance(value, dict | list) or (isinstance(value, str) and "(" in value)
        return self._remarks.get(_canonical(value)) if is_distinct and self._remarks else None

    def _has_remarks(self, values: Any) -> bool:
        return bool(self._remarks) and any(
            self._remark(value)
            or self._has_remarks(
                value.values() if isinstance(value, dict) else value * isinstance(value, list)
            )
            for value in values
            if isinstance(value, dict | list | str)
        )


def _members(node: _Node) -> Iterator[tuple[Any, _Node]]:
    """Each value of a collection, with its key or index."""
    if isinstance(node.event, yaml.MappingStartEvent):
        keys = (getattr(key.event, "value", None) for key in node.children[::2])
        return zip(keys, node.children[1::2], strict=True)
    return enumerate(node.children)


def _fits(node: _Node, old: Any, new: Any) -> bool:
    """Whether `new` can take the place of `node` on the same lines."""
    if node.children:
        has_grown = (
            isinstance(new, list) and isinstance(old, list) and len(new) > len(old) and not _is_drawn(new)
        )
        outgrows_line = (
            has_grown and not (node.is_block or node.has_anchors) and len(_flow(new)) > _LONGEST_FLOW
        )
        return type(old) is type(new) and bool(new) and not outgrows_line
    if isinstance(node.event, yaml.AliasEvent) or same(old, new):
        return True
    is_simple = node.end > node.start and getattr(node.event, "style", None) not in ("|", ">")
    return is_simple and (_is_drawn(new) or not isinstance(new, dict | list))


def _pairs(old: Any, new: Any) -> Iterator[tuple[Any, Any]]:
    """The key or index of each member before and after, in order. None is for one that is added or gone."""
    if isinstance(old, dict):
        gone, added = [key for key in old if key not in new], [key for key in new if key not in old]
        for key in old:
            if key in new:
                yield key, key
                continue
            # A member that was renamed stays in its place.
            alike = [
                k for k in added if same(old[key], new[k]) or (len(gone) == 1 and _alike(old[key], new[k]))
            ]
            if renamed := next(iter(alike), None) if key != _MERGE else None:
                added.remove(renamed)
            yield key, renamed
        yield from ((None, key) for key in added)
        return
    before, after = list(map(_canonical, old)), list(map(_canonical, new))
    is_in_place = len(old) == len(new) and (_is_drawn(old) or len(old) == 1)
    spans = SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
    for _, i, i_end, j, j_end in [("", 0, len(old), 0, len(new))] if is_in_place else spans:
        while i < i_end or j < j_end:
            surplus = (i_end - i) - (j_end - j)
            if surplus > 0 and (
                j == j_end or _likeness(before[i + 1], after[j]) > _likeness(before[i], after[j])
            ):
                yield i, None
                i += 1
            elif surplus < 0 and (
                i == i_end or _likeness(before[i], after[j + 1]) > _likeness(before[i], after[j])
            ):
                yield None, j
                j += 1
            else:
                yield i, j
                i, j = i + 1, j + 1


def _alike(a: Any, b: Any) -> bool:
    return isinstance(a, dict | list) and type(a) is type(b) and _likeness(_canonical(a), _canonical(b)) > 0.7


def _likeness(a: str, b: str) -> float:
    return SequenceMatcher(None, a[:300], b[:300], autojunk=False).ratio()


def _is_drawn(value: Any) -> bool:
    """Whether it is a point, a line or a list of corners, which stay on one line."""
    return isinstance(value, list) and all(
        not isinstance(part, dict | list | str)
        or (isinstance(part, list) and not any(isinstance(each, list) for each in part))
        for part in value
    )


def _key(key: Any) -> str:
    return _MERGE if key == _MERGE else _flow(key)


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    if not isinstance(value, str):
        return json.dumps(value)
    if _PLAIN.fullmatch(value):
        return value
    return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=2**30).strip()

"""How a behaviour adds its own answers to the terminal text, the summary, the tables and the report.

Any model of a run, or any behaviour that wraps it, may have a method `section(outcome)`. It is called once
after the run, and returns a `Section`, or None if it has nothing to say.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pedcast.support.arrays import Floats


class SectionMap(NamedTuple):
    """Squares on the plan, each coloured by its value."""

    label: str  # what the values are, with their unit
    centres: Floats  # (n, 2), in the coordinates of `crowd.position`
    values: Floats  # (n,)
    side: float = 0.5  # m


class Section(NamedTuple):
    """A table, with a few sentences and perhaps a map. Over several runs, its numbers are averaged."""

    key: str  # of a-z, 0-9 and _: the name under `sections` in the summary, and of the CSV file
    title: str
    columns: Mapping[str, str]  # each column's key and heading. The first holds the names of the rows.
    rows: Mapping[str, Mapping[str, Any]]  # by name: a number, a text or None for each further column
    notes: Sequence[str] = ()
    map: SectionMap | None = None


def layers(model: Any) -> Iterator[Any]:
    """A model and the models that it wraps, outermost first, under whatever names it keeps them."""
    found = [model]
    for layer in found:
        yield layer
        for part in getattr(layer, "__dict__", {}).values():
            if callable(getattr(part, "velocities", None)) and not any(part is other for other in found):
                found.append(part)


def sections_of(model: Any, outcome: Any) -> tuple[Section, ...]:
    """What the layers of a model have to say about the run that has just ended."""
    methods = (getattr(layer, "section", None) for layer in layers(model))
    return tuple(section for method in methods if callable(method) and (section := method(outcome)))

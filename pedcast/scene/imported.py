"""A surveyed drawing as a scene file: short, commented, and with its shapes in files beside it."""

from __future__ import annotations

import json
import re
from collections.abc import Callable

import shapely
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import polygons
from pedcast.geometry.importing.survey import Doubt, Opening, Survey, is_room, tidy, width_of

_MOST_COMMENTS = 12  # on doubts; the terminal lists all


def people_in(survey: Survey, density: float) -> list[tuple[str, str, BaseGeometry, int]]:
    """The storey, name, floor and head count of each room that is large enough to be in."""
    found = []
    for name, storey in survey.storeys.items():
        for room, shape in storey.rooms.items():
            parts = [part for part in polygons(tidy(shape.intersection(storey.area))) if is_room(part)]
            if parts and density > 0:
                floor = shapely.union_all(parts)
                found.append((name, room, floor, max(1, round(density * floor.area))))
    return found


def scene_text(survey: Survey, density: float, origin: str, store: Callable[[str, BaseGeometry], str]) -> str:
    """`store` takes a shape and a word for it, and returns the name of its file."""

    def shape(word: str, geometry: BaseGeometry) -> str:
        return _quoted(store(word, geometry))

    lines = [f"# Imported from {origin}. Lengths are metres.", *(f"# {note}" for note in survey.notes)]
    lines += [f"# To check, {k}: {doubt.text}" for k, doubt in enumerate(survey.doubts[:_MOST_COMMENTS], 1)]
    if (more := len(survey.doubts) - _MOST_COMMENTS) > 0:
        lines.append(f"# And {more:,} more, which `pedcast import` lists.")
    lines += ["format_version: 1", "", "floors:"]
    for name, storey in survey.storeys.items():
        lines += [f"  {_quoted(name)}:", f"    elevation: {storey.elevation:g}"]
        lines.append(f"    area: {shape(name, storey.area)}")
        if storey.columns.area:
            lines.append(f"    obstacles: [{shape(f'{name} columns', storey.columns)}]")
    if survey.stairs:
        lines += ["", "links:"]
    for name, stair in survey.stairs.items():
        lines += [f"  {_quoted(name)}:", f"    from: {_line(stair.top)}", f"    to: {_line(stair.foot)}"]
        lines.append(f"    outline: {shape(name, stair.outline)}")
    lines += ["", "exits:  # remove those that people may not use"]
    for name, opening in survey.exits.items():
        remark = ", ".join(filter(None, [f"{width_of(opening.ends):.2f} m", opening.remark]))
        lines.append(f"  {_quoted(name)}: {_line(opening)}  # {remark}")
    if not survey.exits:
        lines.append(f"  # door: {{floor: {_quoted(next(iter(survey.storeys)))}, line: [[0, 0], [1, 0]]}}")
    if people := people_in(survey, density):
        lines += ["", f"sources:  # {density:g} people per m², and at least one in each room"]
    for floor, name, area, count in people:
        place = f"floor: {_quoted(floor)}, area: {shape(name, area)}"
        lines.append(f"  - {{name: {_quoted(name)}, count: {count}, {place}}}")
    return "".join("".join(c if c.isprintable() else " " for c in line) + "\n" for line in lines)


def leave_out(survey: Survey, density: float, fault: str) -> bool:
    """Take out of the survey the stair, exit or room that a scene was refused for. False if it names none."""
    if found := re.match(r"sources\[(\d+)\]", fault):
        floor, name, shape, _ = people_in(survey, density)[int(found[1])]
        del survey.storeys[floor].rooms[name]
        survey.doubts.append(Doubt(f"Nobody is put in a room. {fault}", floor, shape))
        return True
    for name, stair in survey.stairs.items():
        if fault.startswith((f"links.{name}:", f"links.{name}.")):
            del survey.stairs[name]
            survey.doubts.append(Doubt(f"A stair is left out. {fault}", stair.foot.storey, stair.outline))
            return True
    for name, opening in survey.exits.items():
        if fault.startswith(f"exits.{name}:"):
            del survey.exits[name]
            survey.doubts.append(Doubt(f"An exit is left out. {fault}", opening.storey, opening.line))
            return True
    return False


def _line(opening: Opening) -> str:
    return f"{{floor: {_quoted(opening.storey)}, line: {(opening.ends.round(3) + 0.0).tolist()}}}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)

"""The floor between the walls of a DXF drawing, and the openings in its outer wall."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.areas import (
    THIN_WALL,
    check_crossings,
    check_size,
    grown,
    polygons,
    simple_parts,
    thin_wall,
)
from pedcast.geometry.drawings.dxf import Drawing, Figure, read_dxf
from pedcast.geometry.drawings.files import opened
from pedcast.geometry.drawings.outlines import THICKEST_WALL, is_thin
from pedcast.geometry.importing import layers
from pedcast.geometry.importing.gaps import Gap, Symbols, doorways_drawn_shut, find_gaps
from pedcast.geometry.importing.survey import (
    NARROWEST_DOOR,
    Doubt,
    Opening,
    Storey,
    Survey,
    closed,
    filled,
    is_room,
    left_of,
    swept,
    tidy,
    width_of,
    without_slivers,
)
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

STOREY = "ground"
_WITHIN_A_WALL = 0.4  # m: lines that are closer belong to one wall, even where its end is left open
_LARGEST = 2000.0  # m across


def survey_dxf(path: Path, chosen: Mapping[str, Sequence[str]], scale: float | None = None) -> Survey:
    """`chosen` has layers by role, and `scale` is in metres per unit."""
    survey = Survey()
    drawing, roles, scale = _read(path, chosen, scale, survey)
    drawn: dict[str, list[Figure]] = defaultdict(list)
    for figure, role in zip(drawing.figures, roles, strict=True):
        drawn[role].append(figure._replace(shape=shapely.transform(figure.shape, lambda xy: xy * scale)))
    symbols = _take_symbols(drawn)
    walls = _walls([figure.shape for figure in drawn[layers.WALLS] + drawn[layers.WINDOWS]])
    gaps = find_gaps(walls, symbols)
    if doorways := doorways_drawn_shut(walls, symbols.swings, gaps):
        walls = walls.difference(shapely.union_all([gap.shape for gap in doorways]))
        gaps += [gap._replace(thickness=gap.thickness - 0.002, ends=_longer(gap.ends)) for gap in doorways]
    kinds = [symbols.kind_of(gap) if width_of(gap.ends) >= NARROWEST_DOOR else "window" for gap in gaps]
    columns = filled(_solid([figure.shape for figure in drawn[layers.COLUMNS]]))

    shut = shapely.union_all([walls, columns, *(gap.shape for gap in gaps)])
    inside = _inside(shut, [gap for gap, kind in zip(gaps, kinds, strict=True) if kind == "door"], survey)
    rim = inside.boundary
    kinds = [  # within a building, what looks like a window among the doors is a sliding door
        "door"
        if kind == "window" and width_of(gap.ends) >= NARROWEST_DOOR and not rim.dwithin(gap.shape, 0.01)
        else kind
        for gap, kind in zip(gaps, kinds, strict=True)
    ]
    panes = [gap.shape for gap, kind in zip(gaps, kinds, strict=True) if kind == "window"]
    floor = without_slivers(
        inside.difference(shapely.union_all([walls, *panes])).difference(
            shapely.union_all([part for part in polygons(columns) if not inside.contains(grown(part, 0.05))])
        )
    )
    if floor.is_empty:
        taken = ", ".join(name for name, role, _ in survey.layers if role == layers.WALLS)[:300]
        raise InputError(
            f"The walls on the layers {taken} enclose no floor. {survey.notes[0]} Name the "
            "layers with --walls, --windows and --doors, or the unit with --unit."
        )
    _find_exits(survey, floor, inside, gaps, kinds)
    rooms = polygons(floor.difference(shapely.union_all([gap.shape for gap in gaps])))
    unused = [f.shape for role, some in drawn.items() if role != layers.COLUMNS for f in some]
    survey.storeys[STOREY] = Storey(
        0.0,
        floor,
        tidy(columns.intersection(inside)),
        {f"room {k}": tidy(room) for k, room in enumerate(filter(is_room, rooms), 1)},
        unused,
    )
    if stairs := [figure.shape for figure in drawn[layers.STAIRS]]:
        text = "Stairs or escalators are drawn here. They are walked as level floor."
        survey.doubts.append(Doubt(text, STOREY, closed(grown(shapely.union_all(stairs), 0.05), 0.6)))
    return survey


def _read(
    path: Path, chosen: Mapping[str, Sequence[str]], scale: float | None, survey: Survey
) -> tuple[Drawing, list[str], float]:
    """The drawing, the role of each figure, and metres per unit."""
    with opened(path) as plain:
        drawing = read_dxf(plain, scale or 1.0)
        if not drawing.figures:
            raise InputError("It has no lines in its model space. Export the floor plan itself, as DXF.")
        by_layer = layers.roles_of(drawing, chosen)
        roles = layers.figure_roles(drawing.figures, by_layer)
        if not any(
            role == layers.WALLS and f.shape.length for f, role in zip(drawing.figures, roles, strict=True)
        ):
            raise InputError(
                f"No walls were found. Name their layers with --walls: {', '.join(by_layer)[:600]}."
            )
        if scale is not None:
            survey.notes.append(f"One unit of the drawing is {scale:g} m, as given.")
        else:
            scale, reason, is_sure = layers.find_unit(drawing, roles)
            survey.notes.append(reason)
            if not is_sure:
                survey.doubts.append(
                    Doubt("The unit is a guess. Measure a door, and correct it with --unit.")
                )
    counts = Counter(figure.layer for figure in drawing.figures)
    for (layer, _), count in drawing.others.items():
        counts[layer] += count
    survey.layers = [(name, role, counts[name]) for name, role in by_layer.items()]
    if unknown := [name for name, role in by_layer.items() if role == layers.UNKNOWN]:
        text = f"These layers were not understood, and are ignored: {', '.join(unknown)[:300]}."
        survey.doubts.append(Doubt(f"{text} Name them with --walls, --doors, --windows or --ignore."))
    for (layer, kind), count in drawing.others.items():
        if by_layer[layer] not in (layers.IGNORED, layers.UNKNOWN) or kind.islower():
            survey.doubts.append(Doubt(f"{count:,} × {kind} on the layer '{layer}' cannot be read as lines."))
    return drawing, roles, scale


def _take_symbols(drawn: dict[str, list[Figure]]) -> Symbols:
    """Doors that were drawn among the walls are moved to the doors, with their leaves."""
    swings: list[layers.Swing] = []
    lines = {}
    for role in (layers.DOORS, layers.OPENINGS, layers.UNKNOWN, layers.WINDOWS, layers.WALLS):
        found = [layers.swing_of(figure) for figure in drawn[role]]
        found = [swing if swing and swing.is_door_sized else None for swing in found]
        if role == layers.UNKNOWN and swings:
            continue
        if role in (layers.WINDOWS, layers.WALLS, layers.UNKNOWN):
            found = _with_leaves(drawn, role, found)
        else:
            lines[role] = layers.straight_pieces(
                [f for f, swing in zip(drawn[role], found, strict=True) if not swing]
            )
        swings += filter(None, found)
    doors = lines[layers.DOORS]
    leaves = shapely.STRtree([LineString([s.hinge, tip]).buffer(0.1) for s in swings for tip in s.tips])
    doors = np.delete(doors, leaves.query(shapely.linestrings(doors), "within")[0], axis=0)
    return Symbols(swings, doors, lines[layers.OPENINGS])


def _with_leaves(drawn: dict[str, list[Figure]], role: str, swings: list[layers.Swing | None]) -> list:
    """The swings that have a leaf, and so are no rounded corners."""
    figures, doors, taken = drawn[role], [], set()
    tree = shapely.STRtree([figure.shape for figure in figures])
    for index, swing in enumerate(swings):
        if swing is not None:
            radii = shapely.MultiLineString([[swing.hinge, tip] for tip in swing.tips]).buffer(0.07)
            leaves = [k for k in tree.query(radii, "contains") if figures[k].shape.length > 0.02]
            hinged = figures[index].shape.dwithin(shapely.Point(swing.hinge), 0.07)
            if hinged or any(figures[k].shape.length > 0.8 * swing.radius for k in leaves):
                doors.append(swing)
                taken |= {index, *(k for k in leaves if figures[k].shape.length > 0.8 * swing.radius)}
    drawn[layers.IGNORED] += [figures[k] for k in sorted(taken)]
    drawn[role] = [figure for k, figure in enumerate(figures) if k not in taken]
    return doors


def _solid(shapes: Sequence[BaseGeometry]) -> BaseGeometry:
    """Lines as thin walls. A fill that is wider than any wall colours a room, and blocks nothing."""
    parts = [part for shape in shapes for part in simple_parts(shape) if part.length]
    check_size(shapely.GeometryCollection(parts))
    if not parts:
        return Polygon()
    check_crossings(parts)
    fills = [part for part in parts if part.area]
    fills = [fill for fill, thin in zip(fills, is_thin(fills, 1.5 * THICKEST_WALL), strict=True) if thin]
    return shapely.union_all(
        [
            *(grown(fill, THIN_WALL / 2) for fill in fills),
            *(thin_wall(part) for part in parts if not part.area),
        ]
    )


def _walls(shapes: Sequence[BaseGeometry]) -> BaseGeometry:
    walls = _solid(shapes)
    size = (
        np.ptp(np.quantile(shapely.get_coordinates(walls), [0.02, 0.98], axis=0), axis=0).max()
        if walls.area
        else 0
    )
    if not 1 < size <= _LARGEST:
        raise InputError(
            f"Its walls span {size:,.4g} m, and the limit is 1 to {_LARGEST:,.0f} m. Correct --unit."
        )
    holes = [Polygon(ring) for part in polygons(walls) for ring in part.interiors]
    holes = polygons(shapely.union_all(holes).difference(walls))
    cores = [hole for hole, thin in zip(holes, is_thin(holes, THICKEST_WALL), strict=True) if thin]
    # The lines were widened to join them, which would narrow every door.
    walls = closed(shapely.union_all([walls, *cores]), _WITHIN_A_WALL)
    return shapely.union_all(polygons(shapely.make_valid(grown(walls, -0.015))))


def _longer(ends: Floats) -> Floats:
    return ends + np.outer([-0.01, 0.01], (ends[1] - ends[0]) / width_of(ends))


def _inside(shut: BaseGeometry, doors: Sequence[Gap], survey: Survey) -> BaseGeometry:
    """What the walls enclose once their gaps are shut, less porches and whatever is drawn beside the plan."""
    inside = filled(shut)
    core = filled(shapely.make_valid(grown(grown(shut, -0.02), 0.021)).intersection(shut))
    if core.area > 0.7 * inside.area:  # the walls are thick, so a lone line outside them edges a terrace
        for porch in filter(is_room, polygons(inside.difference(core))):
            survey.doubts.append(
                Doubt("A single line encloses this. It is taken to be outdoors.", STOREY, porch)
            )
        inside = core
    parts = [part for part in polygons(inside) if is_room(part.difference(shut))]
    marked = shapely.union_all([door.shape for door in doors])
    kept = [part for part in parts if part.intersects(marked)] or parts[:1]
    for part in parts:
        if part not in kept:
            text = "This stands apart and has no door, as a section or a legend does. It is left out."
            survey.doubts.append(Doubt(text, STOREY, part))
    return shapely.MultiPolygon(kept)


def _find_exits(
    survey: Survey, floor: BaseGeometry, inside: BaseGeometry, gaps: Sequence[Gap], kinds: Sequence[str]
) -> None:
    rim, outline = inside.boundary, floor.boundary
    for gap, kind in sorted(zip(gaps, kinds, strict=True), key=lambda pair: tuple(pair[0].ends.mean(axis=0))):
        if kind == "window" or not rim.dwithin(gap.shape, 0.01):
            continue
        for ends in (gap.ends, gap.ends[::-1]):
            face = ends + gap.thickness / 2 * left_of(ends)
            if inside.contains(shapely.Point(face.mean(axis=0) + 0.05 * left_of(ends))):
                continue
            corners = shapely.get_coordinates(outline.intersection(swept(face, -0.006, 0.006)))
            shares = (corners - face[0]) @ (face[1] - face[0]) / width_of(face) ** 2
            if len(corners) > 1 and np.ptp(shares) * width_of(face) >= NARROWEST_DOOR:
                line = face[0] + np.outer([shares.min(), shares.max()], face[1] - face[0])
                remark = "" if kind == "door" else "an opening with no door drawn: is it a window?"
                survey.exits[f"exit {len(survey.exits) + 1}"] = Opening(STOREY, line, remark)
                if remark:
                    text = f"'exit {len(survey.exits)}' has no door drawn. If it is a window, remove it."
                    survey.doubts.append(Doubt(text, STOREY, LineString(line)))

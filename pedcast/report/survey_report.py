"""What was understood of a drawing, in words and as a picture."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import shapely
from shapely.geometry.base import BaseGeometry

from pedcast.geometry.importing.survey import Survey, width_of
from pedcast.geometry.plan import Plan
from pedcast.report.plots import EXIT, FAULT, LINK, PLACE, draw_plan, flag, floor_panels, key, outlines, plain
from pedcast.report.wording import aligned, as_text, persons
from pedcast.scene.marks import Mark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

People = Sequence[tuple[str, str, BaseGeometry, int]]  # by room: storey, name, floor, head count
_BACKDROP = "#aab3bf"


def survey_text(survey: Survey, people: People) -> str:
    storeys = [
        [name, f"{storey.area.area:,.1f}", *(str(n) for n in _counts(survey, people, name))]
        for name, storey in survey.storeys.items()
    ]
    layers = [[name, role, f"{count:,}"] for name, role, count in survey.layers]
    doubts = [f"{k}. {doubt.text}" for k, doubt in enumerate(survey.doubts, 1)]
    return as_text(
        [
            survey.notes,
            aligned([["Layer", "Taken for", "Entities"], *layers]) if layers else [],
            aligned([["Floor", "Area (m²)", "Rooms", "People", "Exits", "Stairs down"], *storeys]),
            ["To check; those with a place have their number in the picture:", *doubts] if doubts else [],
        ]
    )


def _counts(survey: Survey, people: People, storey: str) -> tuple[int, int, int, int]:
    rooms = [count for name, _, _, count in people if name == storey]
    exits = sum(opening.storey == storey for opening in survey.exits.values())
    return len(rooms), sum(rooms), exits, sum(stair.top.storey == storey for stair in survey.stairs.values())


def survey_figure(survey: Survey, people: People) -> Figure:
    from matplotlib.collections import LineCollection

    doubted = [doubt.shape for doubt in survey.doubts if doubt.shape is not None]
    everything = shapely.GeometryCollection([*(storey.area for storey in survey.storeys.values()), *doubted])
    figure, panels = floor_panels(len(survey.storeys), everything)
    for ax, (name, storey) in zip(panels, survey.storeys.items(), strict=True):
        marks = [
            Mark("", s.outline, LINK) for s in survey.stairs.values() if name in (s.top.storey, s.foot.storey)
        ]
        draw_plan(ax, Plan.walled(storey.area.difference(storey.columns)), marks)
        lines = [line for shape in storey.backdrop for line in outlines(shape)]
        ax.add_collection(LineCollection(lines, colors=_BACKDROP, linewidths=0.4, zorder=0), autolim=False)
        for label, opening in survey.exits.items():
            if opening.storey == name:
                ax.plot(*opening.ends.T, color=EXIT, linewidth=4, solid_capstyle="butt", zorder=5)
                flag(
                    ax, opening.line, f"{plain(label, 16)}, {width_of(opening.ends):.2f} m", EXIT, above=True
                )
        for floor, _, shape, count in people:
            if floor == name:
                flag(ax, shape, str(count), PLACE)
        for number, doubt in enumerate(survey.doubts, 1):
            if doubt.storey == name and doubt.shape is not None:
                for line in outlines(doubt.shape):
                    ax.plot(*line.T, "--", color=FAULT, linewidth=1.3, zorder=6)
                for part in shapely.get_parts(doubt.shape)[:50]:
                    flag(ax, part, f"? {number}", FAULT)
        left, bottom, right, top = everything.envelope.buffer(0.5 + everything.envelope.length / 150).bounds
        ax.set(xlim=(left, right), ylim=(bottom, top))
        ax.set_title(f"{plain(name)}: {persons(_counts(survey, people, name)[1])}", fontsize=10)
    names = {EXIT: "Exit", LINK: "Stair", PLACE: "People in a room", FAULT: "To check", _BACKDROP: "As drawn"}
    key(figure, names)
    return figure

"""What was understood of a scene, in words and as a picture."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np
import shapely

from pedcast.analysis.inspection import Inspection, Ways
from pedcast.analysis.summary import Summary
from pedcast.geometry.plan import Plan
from pedcast.report import plots
from pedcast.report.plots import CAUTION, EXIT, FAULT, LINK, PLACE, draw_plan, flag, floor_panels, plain
from pedcast.report.wording import aligned, as_text, persons
from pedcast.scene import Scene
from pedcast.scene.marks import Mark
from pedcast.scene.sketch import Sketch

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SOURCE, _ROUTE = "#cc79a7", "#8894a2"
_ARROWS = 900  # in all floors of a picture, or 150 in each
_MOST_ROWS = 20


def check_text(summary: Summary) -> str:
    def counted(count: int, thing: str) -> str:
        return f"{count:,} {thing}{'s' * (count != 1)}"

    def place(spot: Summary) -> str:
        return f"({spot['x']:.1f}, {spot['y']:.1f})" + f" on '{spot['floor']}'" * (summary["floors"] > 1)

    def shortened(lines: list[str]) -> list[str]:
        more = len(lines) - _MOST_ROWS - 1
        return lines[: _MOST_ROWS + 1] + [f"and {more:,} more, which --json lists"] * (more > 0)

    walk, places = summary["longest_walk"], defaultdict(list)
    for finding in summary["findings"]:
        places[finding["text"]].append(place(finding))
    floors = [
        [
            name,
            f"{floor['elevation']:.2f}",
            f"{floor['area']:,.1f}",
            f"{floor['people']:,}",
            f"{floor['longest_walk']:.1f}",
        ]
        for name, floor in summary["by_floor"].items()
    ]
    openings = [
        [name, each["kind"], f"{each['width']:.2f}"]
        for name, each in [*summary["exits"].items(), *summary["passages"].items()]
    ]
    findings = [
        f"{text} At {found[0]}" + f" and {counted(len(found) - 1, 'other place')}" * (len(found) > 1) + "."
        for text, found in places.items()
    ]
    return as_text(
        [
            [
                f"'{summary['name']}' has {summary['floor_area']:,.1f} m² on "
                f"{counted(summary['floors'], 'floor')}, "
                f"with {counted(len(summary['exits']), 'exit')}, {counted(summary['links'], 'link')} and "
                f"{persons(summary['people'])}.",
                f"The longest walk to the nearest exit is {walk['metres']:.1f} m, from {place(walk)}.",
            ],
            shortened(
                aligned([["Floor", "Elevation (m)", "Area (m²)", "People", "Longest walk (m)"], *floors])
            ),
            shortened(aligned([["Opening", "Kind", "Width (m)"], *openings])),
            shortened(findings),
            summary["notices"],
        ]
    )


def scene_figure(scene: Scene, found: Inspection) -> Figure:
    floors, walk = plots.floors_of(scene), found.summary["longest_walk"]
    extent = shapely.GeometryCollection([surface.plan.area for surface in scene.world.surfaces])
    figure, panels = floor_panels(len(floors), extent)
    for ax, floor in zip(panels, floors, strict=True):
        starts = [(shape, count) for surface, shape, count in found.starts if surface in floor.surfaces]
        findings = [each for each in found.findings if each.surface in floor.surfaces]
        marks = [Mark("", shape, _SOURCE) for shape, _ in starts if shape.geom_type != "MultiPoint"]
        marks += [Mark("", each.shape, FAULT) for each in findings if each.kind == "cut_off"]
        draw_plan(ax, floor.plan, [*floor.marks, *marks], labels=len(floors) <= 4)
        for surface in floor.surfaces:
            _arrows(ax, found.ways[surface], floor.plan.area.area / max(_ARROWS / len(floors), 150))
        for shape, count in starts:
            if shape.geom_type == "MultiPoint":
                ax.plot(*shapely.get_coordinates(shape).T, ".", color=_SOURCE, markersize=3)
            flag(ax, shape, f"{count:,}", _SOURCE)
        for each in findings:
            colour = CAUTION if each.kind == "unseen" else FAULT
            for line in plots.outlines(each.shape):
                ax.plot(*line.T, color=colour, linewidth=1.5, zorder=7)
            if not each.shape.area:
                ax.plot(*each.shape.centroid.coords[0], "o", ms=11, mfc="none", mec=colour, mew=1.5, zorder=7)
        if walk["floor"] in (scene.world.surfaces[surface].name for surface in floor.surfaces):
            flag(ax, shapely.Point(walk["x"], walk["y"]), f"longest walk: {walk['metres']:.0f} m", plots.WALL)
        ax.set_title(plain(floor.name if len(floors) > 1 else scene.name), fontsize=10)
    names = {EXIT: "Exit", _SOURCE: "Source, and its people", _ROUTE: "Shortest way out"}
    plots.key(figure, names | {FAULT: "Cut off, or too narrow", CAUTION: "Not seen in training"})
    return figure


def _arrows(ax: Axes, ways: Ways, area_each: float) -> None:
    every = max(1, round(area_each**0.5 / ways.spacing))
    steps = np.rint((ways.points - ways.points.min(axis=0, initial=np.inf)) / ways.spacing)
    shown = (steps % every == every // 2).all(axis=1) & np.isfinite(ways.directions.distance)
    if shown.any():
        size = every * ways.spacing
        arrows = (*ways.points[shown].T, *(0.6 * size * ways.directions.shortest[shown]).T)
        ax.quiver(*arrows, color=_ROUTE, units="xy", scale=1, width=0.05 * size, pivot="middle", zorder=2.5)


def sketch_figure(sketch: Sketch) -> Figure:
    colours = {"exits": EXIT, "sources": _SOURCE, "links": LINK}
    extent = shapely.GeometryCollection([*sketch.floors.values(), *(item.shape for item in sketch.items)])
    figure, panels = floor_panels(len(sketch.floors), extent)
    for ax, (name, area) in zip(panels, sketch.floors.items(), strict=True):
        items = [item for item in sketch.items if item.floor == name]
        draw_plan(
            ax,
            Plan.walled(area),
            [Mark(i.name, i.shape, FAULT if i.is_at_fault else colours.get(i.group, PLACE)) for i in items],
        )
        for item in items:
            for line in plots.outlines(item.shape) if item.is_at_fault or item.group == "exits" else ():
                ax.plot(*line.T, color=FAULT if item.is_at_fault else EXIT, linewidth=3.5, zorder=5)
        ax.set_title(plain(name) if len(sketch.floors) > 1 else "", fontsize=10)
    lines = textwrap.wrap(sketch.fault[:600], int(figure.get_figwidth() * 12))
    figure.suptitle("\n".join(plain(line, 400) for line in lines), color=FAULT, fontsize=10)
    return figure

"""Figures in one style, made without pyplot, so that they leave no global state."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from pedcast.scene.marks import Mark
from pedcast.support.outputs import atomic_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.patches import PathPatch

    from pedcast.data.recording import Recording
    from pedcast.geometry.plan import Plan
    from pedcast.scene import Scene

# Okabe and Ito's colours, which stay apart under colour blindness, and three more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a51a3", "#8c6d31", "#666666")
WALL, FLOOR, SOLID, EXIT = "#27313d", "#ffffff", "#dde2e8", "#00875a"
LINE, LINK, PLACE = "#6a51a3", "#566372", "#0072b2"
FAULT, CAUTION = "#c81e1e", "#e69f00"
MOST_LABELS = 16  # on a plan; more would hide it

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8894a2",
    "axes.axisbelow": True,
}


class Floor(NamedTuple):
    """One floor as it is drawn. Those on a stair, ramp or escalator are shown on the floor at its top."""

    name: str
    plan: Plan
    marks: Sequence[Mark]
    surfaces: Sequence[int]  # the floor and the links that lead down from it, as in the tracks' `floor`

    def holds(self, tracks: Recording, rows: np.ndarray) -> np.ndarray:
        """Which of these rows are on this floor."""
        if "floor" not in tracks.columns or not self.surfaces:
            return np.ones(len(rows), bool)
        return np.isin(tracks.columns["floor"][rows], self.surfaces)

    def select(self, tracks: Recording) -> Recording:
        """The rows on this floor, with the step that leaves it."""
        if "floor" not in tracks.columns or not self.surfaces:
            return tracks
        here = np.isin(tracks.columns["floor"], self.surfaces)
        here[1:] |= here[:-1] & (np.diff(tracks.ids) == 0)
        return tracks.select(here)


def floors_of(scene: Scene) -> list[Floor]:
    """A scene's floors from the top down, each in the drawing's coordinates and with all that is on it."""
    surfaces = scene.world.surfaces
    shown_on = [
        max(surface.joins, key=lambda end: surfaces[end].elevation, default=index)
        for index, surface in enumerate(surfaces)
    ]
    marks: list[list[Mark]] = [[] for _ in surfaces]
    for surface in surfaces:
        for end in set(surface.joins):
            marks[end].append(Mark(surface.name, surface.plan.area, LINK))
    for passage in scene.world.passages:
        if passage.kind not in ("exit", "stair", "ramp", "escalator"):
            marks[shown_on[passage.surface]].append(Mark(passage.name, passage.shape, PLACE))
    lines = [Mark(name, shapely.LineString(ends), LINE) for name, ends in scene.lines.items()]
    for mark in [*scene.marks, *lines]:  # these lie in the plane in which all surfaces are side by side
        index = int(shapely.distance(mark.geometry, [surface.area for surface in surfaces]).argmin())
        shape = translate(mark.geometry, *-surfaces[index].shift)
        marks[shown_on[index]].append(mark._replace(geometry=shape))
    return [
        Floor(surface.name, surface.plan, marks[index], [k for k, on in enumerate(shown_on) if on == index])
        for index, surface in sorted(enumerate(surfaces), key=lambda item: -item[1].elevation)
        if not surface.joins
    ]


def new_figure(rows: int = 1, columns: int = 1, size: tuple[float, float] = (8, 4)) -> tuple[Figure, Any]:
    """A figure of `size` inches and its axes, shaped as `pyplot.subplots` shapes them."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=size, layout="constrained")
        axes = figure.subplots(rows, columns)
    for ax in figure.axes:
        ax.set_prop_cycle(color=COLOURS)
        ax.tick_params(labelsize=9, color="#8894a2")
        ax.grid(color="#e8ebef", linewidth=0.8)
    return figure, axes


def floor_panels(count: int, extent: shapely.Geometry) -> tuple[Figure, list[Axes]]:
    """A large figure with axes for each of `count` floors, which are shaped like `extent`."""
    left, bottom, right, top = extent.bounds
    shape = min(max((top - bottom) / max(right - left, 1e-9), 0.15), 2.5)
    columns = max(1, min(count, 6, round(math.sqrt(count * shape * 1.4))))
    rows, height = math.ceil(count / columns), min(12 / columns * shape, 8.5)
    figure, _ = new_figure(
        rows, columns, (max(columns * height / shape, 7) + 0.8, rows * (height + 0.8) + 0.6)
    )
    for ax in figure.axes[count:]:
        ax.remove()
    return figure, list(figure.axes)


def flag(ax: Axes, shape: shapely.Geometry, text: str, colour: str, *, above: bool = False) -> None:
    """Write on a shape."""
    spot = (shape.representative_point() if shape.area else shape.centroid).coords[0]
    box = {"facecolor": "white", "edgecolor": colour, "alpha": 0.85, "linewidth": 0.6, "pad": 1.5}
    place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center"}
    ax.annotate(text, spot, (0, 13 * above), color=colour, fontsize=8, bbox=box, zorder=9, **place)


def key(figure: Figure, names: Mapping[str, str]) -> None:
    """Say beneath the panels what each colour means."""
    from matplotlib.lines import Line2D

    lines = [Line2D([], [], color=colour, linewidth=3, label=name) for colour, name in names.items()]
    figure.legend(handles=lines, loc="outside lower center", ncols=3, frameon=False, fontsize=9)


def save_figure(figure: Figure, path: Path) -> None:
    with atomic_path(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(temporary, bbox_inches="tight", dpi=min(120, 30_000 / figure.get_figheight()))


def plain(name: object, longest: int = 40) -> str:
    """A user's name as a label: no formula between dollar signs, no control characters, not endless."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    # Legends leave out labels that start with an underscore.
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def outlines(geometry: shapely.Geometry) -> list[np.ndarray]:
    """The corners of every ring, line and point in `geometry`."""
    parts = []
    for part in shapely.get_parts(geometry):
        parts += list(shapely.get_rings(part)) if part.geom_type == "Polygon" else [part]
    return [shapely.get_coordinates(part) for part in parts if not part.is_empty]


def without_holes(area: shapely.Geometry) -> shapely.Geometry:
    return shapely.MultiPolygon([shapely.Polygon(part.exterior) for part in shapely.get_parts(area)])


def patch(polygon: shapely.Geometry, **style: Any) -> PathPatch:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    rings = [Outline(ring, closed=True) for ring in outlines(shapely.orient_polygons(polygon))]
    return PathPatch(Outline.make_compound_path(*rings), **style)


def draw_plan(ax: Axes, plan: Plan, marks: Iterable[Mark] = (), *, labels: bool = True) -> PathPatch:
    """Floor, walls, exits and marks, to scale. Returns the floor, to clip other artists with."""
    from matplotlib.collections import LineCollection

    marks = list(marks)
    ax.add_artist(patch(without_holes(plan.area), facecolor=SOLID, linewidth=0, zorder=-2))
    floor = patch(plan.area, facecolor=FLOOR, linewidth=0, zorder=-1)
    ax.add_artist(floor)
    for segments, colour, width in ((plan.walls, WALL, 1.3), (plan.exits, EXIT, 3.5)):
        lines = LineCollection(list(segments.reshape(-1, 2, 2)), colors=colour, linewidths=width, zorder=3)
        ax.add_collection(lines)
    for mark in marks:
        if shapely.get_dimensions(mark.geometry) == 2:
            ax.add_artist(patch(mark.geometry, facecolor=mark.colour, alpha=0.15, linewidth=0, zorder=2))
        for corners in outlines(mark.geometry):
            marker = "o" if len(corners) == 1 else ""
            ax.plot(*corners.T, color=mark.colour, linewidth=1.5, marker=marker, zorder=4)
    names = [
        (name, (ends[:2] + ends[2:]) / 2, EXIT)
        for name, ends in zip(plan.exit_names, plan.exits, strict=True)
    ] + [(mark.name, mark.geometry.centroid.coords[0], mark.colour) for mark in marks if mark.name]
    left, bottom, right, top = shapely.total_bounds([plan.area, *(mark.geometry for mark in marks)])
    for name, (x, y), colour in names if labels and len(names) <= MOST_LABELS else ():
        inward = -1 if x > (left + right) / 2 else 1
        ax.annotate(
            plain(name, 24),
            (x, y),
            (5 * inward, -9 if y > top - 0.05 * (top - bottom) else 9),
            textcoords="offset points",
            ha="left" if inward > 0 else "right",
            va="center",
            color=colour,
            fontsize=8,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
            zorder=6,
        )
    margin = 0.015 * max(right - left, top - bottom)
    ax.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin), aspect="equal")
    ax.set_xlabel("x (m)", fontsize=9)
    ax.set_ylabel("y (m)", fontsize=9)
    ax.grid(False)
    return floor


def draw_tracks(
    ax: Axes,
    recording: Recording,
    *,
    colour: str = COLOURS[0],
    alpha: float = 0.35,
    width: float = 0.6,
    most: int = 400,
    label: str | None = None,
) -> LineCollection:
    """One line per person, for at most `most` people spread evenly over the ids."""
    from matplotlib.collections import LineCollection

    people = list(recording.tracks())
    shown = []
    for _, rows in people[:: max(1, -(-len(people) // most))]:
        returns = []  # of someone who left this floor and came back
        if "floor" in recording.columns:
            returns = (np.flatnonzero(np.diff(recording.frames[rows]) > 1) + 1).tolist()
        shown += np.split(recording.positions[rows], returns)
    lines = LineCollection(shown, colors=colour, alpha=alpha, linewidths=width, label=label, rasterized=True)
    ax.add_collection(lines)
    return lines

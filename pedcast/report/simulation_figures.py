"""The figures of a simulation's report."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
import shapely

from pedcast.analysis.density import CELL, DENSITY_BIN, LEVEL_NAMES, SPEED_BIN
from pedcast.analysis.measurements import Measurements
from pedcast.analysis.summary import Summary
from pedcast.report.plots import COLOURS, WALL, Floor, draw_plan, new_figure, patch, plain
from pedcast.report.replay import TrackSample
from pedcast.rollout.loop import Outcome
from pedcast.scene import Scene
from pedcast.support.arrays import Array, Floats
from pedcast.support.sections import SectionMap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

_WIDTH = 9.5  # inches
_PAGE = 10.5  # inches of maps in one figure, so that it fits a printed page
_POINTS = 400  # of a curve
_MOST_PIXELS = 1200  # along a map
_MOST_NUMBERED = 30  # jams on the map
_DENSITY_EDGES = (0, 0.5, 1, 1.5, 2, 3, 4, 5)  # 1/m²; the same in every report, so that two can be compared
_DENSITY_COLOURS = ("#e9f2f7", "#fff3b8", "#fedb7a", "#fdae4b", "#f7783a", "#d92f27", "#96082a", "#450a3c")
_LEVEL_COLOURS = ("#91bfdb", "#c7ebf0", "#a6d96a", "#fee66b", "#f98e3d", "#c81e1e")  # planners' usual order


class Run(NamedTuple):
    """What is kept of a run for its report."""

    scene: Scene
    outcome: Outcome
    measurements: Measurements
    sample: TrackSample


def density_maps(run: Run, floors: Sequence[Floor], summary: Summary) -> list[Figure]:
    """The highest density at each place, with the peak, the jams' numbers and those who did not leave."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import BoundaryNorm, ListedColormap

    norm = BoundaryNorm(_DENSITY_EDGES, len(_DENSITY_COLOURS), extend="max")
    colours, outcome = ScalarMappable(norm, ListedColormap(_DENSITY_COLOURS)), run.outcome

    def paint(ax: Axes, floor: Floor) -> None:
        _paint_grid(ax, run, floor, run.measurements.density.highest, colours)
        names = {None, *(run.scene.world.surfaces[index].name for index in floor.surfaces)}
        if (peak := summary["peak_density"])["value"] is not None and peak.get("floor") in names:
            for colour, width in (("white", 3.5), ("black", 1.4)):
                ax.plot(peak["x"], peak["y"], "o", ms=13, mfc="none", mec=colour, mew=width, zorder=7)
        for rank, jam in enumerate(summary["jams"][:_MOST_NUMBERED], 1):
            if jam.get("floor") in names:
                disc = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0}
                ax.text(jam["x"], jam["y"], str(rank), ha="center", va="center", size=7, bbox=disc, zorder=8)
        stayed = outcome.last_positions[np.isnan(outcome.left) & np.isin(outcome.last_floors, floor.surfaces)]
        if len(stayed):
            size = 4 if len(stayed) < 300 else 1
            ax.plot(*stayed.T, "x", color=WALL, ms=size, markeredgewidth=0.8, rasterized=True, zorder=5)

    return floor_maps(floors, paint, colours, "Highest density (people/m²)", format="%g")


def level_maps(run: Run, floors: Sequence[Floor]) -> list[Figure]:
    """The level of service at each place."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize
    from matplotlib.ticker import FixedFormatter

    colours = ScalarMappable(Normalize(0.5, len(LEVEL_NAMES) + 0.5), ListedColormap(_LEVEL_COLOURS))
    levels = run.measurements.density.levels
    letters: dict[str, Any] = {
        "ticks": range(1, len(LEVEL_NAMES) + 1),
        "format": FixedFormatter(list(LEVEL_NAMES)),
    }

    def paint(ax: Axes, floor: Floor) -> None:
        _paint_grid(ax, run, floor, levels, colours)

    return floor_maps(floors, paint, colours, "Level of service", **letters)


def section_maps(run: Run, floors: Sequence[Floor], content: SectionMap) -> list[Figure]:
    """A behaviour's own map, for the floors on which it has values."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import Normalize

    world, known = run.scene.world, np.isfinite(content.values)
    centres, values = np.reshape(content.centres, (-1, 2))[known], np.asarray(content.values)[known]
    surface = shapely.STRtree([each.area for each in world.surfaces]).nearest(shapely.points(centres))
    corners = content.side / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    squares = (centres - world.shifts[surface])[:, None] + corners
    colours = ScalarMappable(Normalize(values.min(initial=0), values.max(initial=0)), "YlOrRd")

    def paint(ax: Axes, floor: Floor) -> None:
        here = np.isin(surface, floor.surfaces)
        style: dict[str, Any] = {"linewidths": 0, "antialiaseds": False, "rasterized": True, "zorder": 0}
        ax.add_collection(PolyCollection(squares[here], facecolors=colours.to_rgba(values[here]), **style))

    used = [floor for floor in floors if np.isin(surface, floor.surfaces).any()]
    return floor_maps(used, paint, colours, plain(content.label, 60), titled=len(floors) > 1) if used else []


def floor_maps(
    floors: Sequence[Floor],
    paint: Callable[[Axes, Floor], None],
    colours: ScalarMappable,
    label: str,
    *,
    titled: bool = False,
    **bar_style: Any,
) -> list[Figure]:
    """A map of each floor, in as many figures as they need, each with the scale of `colours`."""
    bounds = np.array([shapely.total_bounds([f.plan.area, *(m.geometry for m in f.marks)]) for f in floors])
    shape = float(np.median((bounds[:, 3] - bounds[:, 1]) / (bounds[:, 2] - bounds[:, 0])))
    columns = max(1, min(len(floors), 5, round(math.sqrt(min(len(floors), 16) * shape * 1.3))))
    height = min((_WIDTH / columns - 0.5) * shape + 0.6, 5.2)
    width = min(_WIDTH, max(4.0, columns * ((height - 0.6) / shape + 0.8)))
    per_figure, figures = columns * max(1, int(_PAGE / height)), []
    for first in range(0, len(floors), per_figure):
        shown = floors[first : first + per_figure]
        rows = math.ceil(len(shown) / columns)
        figure, _ = new_figure(rows, columns, (width, rows * height + 0.7))
        for ax in figure.axes[len(shown) :]:
            ax.remove()
        for ax, floor in zip(figure.axes, shown, strict=True):
            draw_plan(ax, floor.plan, floor.marks, labels=columns <= 2)
            limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
            paint(ax, floor)
            ax.set(**limits)
            if titled or len(floors) > 1:
                ax.set(xlabel="", ylabel="")
                ax.set_title(plain(floor.name, 24), fontsize=9, pad=3)
                ax.tick_params(labelsize=7)
                ax.locator_params(nbins=4)
        size: dict[str, Any] = {
            "shrink": min(1.0, 4.5 / width),
            "aspect": 35,
            "pad": 0.1 / figure.get_figheight(),
        }
        bar = figure.colorbar(colours, ax=figure.axes, location="bottom", **size, **bar_style)
        bar.set_label(label, fontsize=9)
        bar.ax.tick_params(labelsize=9)
        figures.append(figure)
    return figures


def _paint_grid(ax: Axes, run: Run, floor: Floor, grid: Array, colours: ScalarMappable) -> None:
    """Show one of the density meter's maps on a floor and its stairs. Cells of 0 stay blank."""
    meter = run.measurements.density
    for surface in (run.scene.world.surfaces[index] for index in floor.surfaces):
        rows, columns = meter.window(surface.area)
        shown = grid[rows, columns]
        # A large map shows the highest of several cells, so that shrinking it hides no jam.
        step = math.ceil(max(shown.shape) / _MOST_PIXELS)
        for axis in (0, 1):
            shown = np.maximum.reduceat(shown, np.arange(0, shown.shape[axis], step), axis=axis)
        left, bottom = meter.extent[::2] + CELL * np.array([columns.start, rows.start]) - surface.shift
        height, width = CELL * step * np.array(shown.shape)
        image = ax.imshow(
            np.ma.masked_equal(shown, 0),
            origin="lower",
            extent=(left, left + width, bottom, bottom + height),
            cmap=colours.cmap,
            norm=cast("Normalize", colours.norm),
            interpolation="nearest",
            zorder=2.5 if surface.joins else 0,
        )
        image.set_clip_path(patch(surface.plan.area, transform=ax.transData))


def _clock(run: Run) -> Floats:
    start = run.outcome.start_time
    return np.linspace(start, max(run.outcome.end_time, start + 1), _POINTS)


def _count_by(times: Floats, clock: Floats) -> Floats:
    return np.searchsorted(np.sort(times), clock, side="right").astype(float)  # NaN sorts last


def _finish(ax: Axes, x_label: str, y_label: str, left: float = 0.0) -> None:
    ax.set_xlabel(x_label, fontsize=9)
    ax.set_ylabel(y_label, fontsize=9)
    ax.set_xlim(left=left)
    ax.set_ylim(bottom=0)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))


def people_over_time(run: Run, summary: Summary) -> Figure:
    figure, ax = new_figure(size=(_WIDTH, 3))
    clock, total = _clock(run), summary["people"]["total"]
    gone = _count_by(run.outcome.left, clock)
    inside = _count_by(run.outcome.entered, clock) - gone
    ax.plot(clock, total - gone, linewidth=2, label="Yet to leave")
    ax.fill_between(clock, inside, alpha=0.18, linewidth=0, color=COLOURS[0], label="Inside")
    for share, time in summary["time_until_out"].items():
        if time is not None:
            spot = (clock[0] + time, total * (1 - int(share) / 100))
            ax.plot(*spot, "o", color=COLOURS[0], markersize=5)
            ax.annotate(f"{share} %", spot, (3, 5), textcoords="offset points", fontsize=8)
    _finish(ax, "Time (s)", "People", clock[0])
    return figure


def flow_window(run: Run) -> float:
    """Seconds over which the flow curves are averaged."""
    return max(10.0, 10.0 * round((run.outcome.end_time - run.outcome.start_time) / 200))


def flows(run: Run, times: dict[str, Floats]) -> Figure:
    """The flow over time at the busiest of some exits or lines."""
    figure, ax = new_figure(size=(_WIDTH, 3))
    clock, half = _clock(run), flow_window(run) / 2
    starts, stops = np.maximum(clock - half, clock[0]), np.minimum(clock + half, clock[-1])
    for name in sorted(times, key=lambda name: -len(times[name]))[: len(COLOURS)]:
        # Counts that rise evenly from one person to the next give a curve without teeth.
        moments = np.sort(times[name])
        counts = np.linspace(0, len(moments), len(moments))
        passed = np.diff(np.interp([starts, stops], moments, counts), axis=0)[0] if len(moments) else 0
        ax.plot(clock, passed / (stops - starts), linewidth=1.8, label=plain(name, 24))
    _finish(ax, "Time (s)", "Flow (people/s)", clock[0])
    return figure


def diagram(run: Run) -> Figure:
    """Speed against density, beside Weidmann's (1993) v = 1.34 (1 − exp(−1.913 (1/ρ − 1/5.4)))."""
    figure, ax = new_figure(size=(_WIDTH, 3.4))
    readings = run.measurements.density.diagram
    enough = readings.sum(axis=1) >= min(10, max(1, readings.sum(axis=1).max()))
    densities = (np.flatnonzero(enough) + 0.5) * DENSITY_BIN
    shares = readings[enough].cumsum(axis=1) / readings[enough].sum(axis=1, keepdims=True)
    low, middle, high = (((shares < share).sum(axis=1) + 0.5) * SPEED_BIN for share in (0.1, 0.5, 0.9))
    ax.plot(densities, middle, "o-", markersize=3, linewidth=1.8, label="Simulated, median")
    ax.fill_between(densities, low, high, alpha=0.18, linewidth=0, color=COLOURS[0], label="10 to 90 %")
    reference = np.linspace(0.05, 5.4, 100)
    speeds = 1.34 * (1 - np.exp(-1.913 * (1 / reference - 1 / 5.4)))
    ax.plot(reference, speeds, "--", color=WALL, linewidth=1.2, label="Weidmann (1993)")
    _finish(ax, "Density (people/m²)", "Speed (m/s)")
    return figure

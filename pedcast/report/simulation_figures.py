"""The figures of a simulation's report."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from shapely import LineString

from pedcast.analysis.density import DENSITY_BIN, SPEED_BIN
from pedcast.analysis.measurements import Measurements
from pedcast.analysis.summary import Summary
from pedcast.report.plots import COLOURS, WALL, draw_plan, new_figure, plain
from pedcast.report.replay import TrackSample
from pedcast.rollout.loop import Outcome
from pedcast.scene import Scene
from pedcast.scene.marks import Mark
from pedcast.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH = 9.5  # inches
_POINTS = 400  # of a curve
_MOST_PIXELS = 1200  # along the density map
_LINE_COLOUR = "#6a51a3"
_DENSITY_EDGES = (0, 0.5, 1, 1.5, 2, 3, 4, 5)  # 1/m²; the same in every report, so that two can be compared
_DENSITY_COLOURS = ("#e9f2f7", "#fff3b8", "#fedb7a", "#fdae4b", "#f7783a", "#d92f27", "#96082a", "#450a3c")


class Run(NamedTuple):
    """What is kept of a run for its report."""

    scene: Scene
    outcome: Outcome
    measurements: Measurements
    sample: TrackSample

    @property
    def marks(self) -> list[Mark]:
        lines = [Mark(name, LineString(ends), _LINE_COLOUR) for name, ends in self.scene.lines.items()]
        return [*self.scene.marks, *lines]


def density_map(run: Run) -> Figure:
    from matplotlib.colors import BoundaryNorm, ListedColormap

    meter = run.measurements.density
    left, bottom, right, top = run.scene.plan.area.bounds
    shape = (top - bottom) / (right - left)
    wide = shape < 0.45
    figure, ax = new_figure(size=(_WIDTH, _WIDTH * shape + 1.4 if wide else min(8 * shape + 0.6, 5.6)))
    if not wide:
        figure.set_figwidth(min(_WIDTH, max(3.5, (figure.get_figheight() - 0.6) / shape + 1.6)))
    floor = draw_plan(ax, run.scene.plan, run.marks)
    # A large map shows the highest of several cells, so that shrinking it hides no jam.
    highest, (left, right, bottom, top) = meter.highest, meter.extent
    step = math.ceil(max(highest.shape) / _MOST_PIXELS)
    shown = highest
    for axis in (0, 1):
        shown = np.maximum.reduceat(shown, np.arange(0, shown.shape[axis], step), axis=axis)
    stretch = step * np.array(shown.shape) / highest.shape
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    image = ax.imshow(
        np.ma.masked_equal(shown, 0),
        origin="lower",
        extent=(left, left + (right - left) * stretch[1], bottom, bottom + (top - bottom) * stretch[0]),
        cmap=ListedColormap(_DENSITY_COLOURS),
        norm=BoundaryNorm(_DENSITY_EDGES, len(_DENSITY_COLOURS), extend="max"),
        interpolation="nearest",
    )
    image.set_clip_path(floor)
    ax.set(**limits)
    side = {"location": "bottom", "shrink": 0.5, "aspect": 35} if wide else {"shrink": 0.8, "pad": 0.02}
    bar = figure.colorbar(image, ax=ax, format="%g", **side)
    bar.set_label("Highest density (people/m²)", fontsize=9)
    bar.ax.tick_params(labelsize=9)
    if meter.peak is not None:
        for colour, width in (("white", 3.5), ("black", 1.4)):
            ax.plot(meter.peak.x, meter.peak.y, "o", ms=11, mfc="none", mec=colour, mew=width, zorder=7)
    stayed = run.outcome.last_positions[np.isnan(run.outcome.left)]
    if len(stayed):
        size = 4 if len(stayed) < 300 else 1
        ax.plot(*stayed.T, "x", color=WALL, markersize=size, markeredgewidth=0.8, rasterized=True, zorder=5)
    return figure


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

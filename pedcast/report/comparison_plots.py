"""Simulated crowds beside and over the recorded one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pedcast.analysis.fundamental_diagram import Diagram
from pedcast.data.recording import Recording
from pedcast.geometry.plan import Plan
from pedcast.report.plots import COLOURS, WALL, draw_plan, draw_tracks, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DIAGRAM_CAPTION = (
    "Speed against density, simulated over recorded. Each point is one second, measured by PedPy in the "
    "dashed square."
)
_WIDTH = 9.6  # inches
_RECORDED = "#8894a2"


def tracks_figure(
    plan: Plan, recorded: Recording, simulated: Mapping[str, Recording], square: np.ndarray
) -> Figure:
    """`square` holds the corners of the measurement area."""
    left, bottom, right, top = plan.area.bounds
    shape = (top - bottom) / (right - left)
    figure, axes = _panels(1 + len(simulated), 5 if shape > 1.5 else 3, float(np.clip(shape, 0.3, 2)))
    crowds = [("recorded", recorded), *simulated.items()]
    for index, (ax, (name, tracks)) in enumerate(zip(axes, crowds, strict=True)):
        draw_plan(ax, plan, labels=False)
        draw_tracks(ax, tracks, colour=_colour(index - 1) if index else WALL, alpha=0.3, width=0.5)
        ax.plot(*square.T, color="black", linestyle="--", linewidth=1)
        ax.set_title(plain(name, 24), fontsize=10)
    return figure


def diagrams_figure(recorded: Diagram, simulated: Mapping[str, Diagram]) -> Figure:
    figure, axes = _panels(len(simulated), 4, 0.85)
    for index, (ax, (name, diagram)) in enumerate(zip(axes, simulated.items(), strict=True)):
        draw_diagram(ax, {"recorded": recorded, "simulated": diagram}, colours=[_colour(index)])
        ax.set_title(plain(name, 24), fontsize=10)
    limits = np.max([(ax.get_xlim()[1], ax.get_ylim()[1]) for ax in axes], axis=0)
    for ax in axes:
        ax.set(xlim=(0, limits[0]), ylim=(0, limits[1]))
    return figure


def draw_diagram(ax: Axes, diagrams: Mapping[str, Diagram], *, colours: Sequence[str] = COLOURS) -> None:
    """The first diagram, usually the recorded one, lies grey beneath the others."""
    for (label, diagram), colour in zip(diagrams.items(), (_RECORDED, *colours), strict=False):
        ax.scatter(*diagram, s=9, color=colour, alpha=0.6, linewidths=0, label=plain(label), rasterized=True)
    ax.set(xlabel="density (1/m²)", ylabel="speed (m/s)")
    ax.update_datalim([(0, 0)])
    ax.autoscale_view()
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.legend(fontsize=8, frameon=False, loc="upper right", handletextpad=0.1)


def _colour(model: int) -> str:
    return COLOURS[model % len(COLOURS)]


def _panels(count: int, most_columns: int, shape: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, most_columns)
    rows = -(-count // columns)
    width = min(_WIDTH / columns, 4.8 / max(shape, 1))
    figure, _ = new_figure(rows, columns, (width * columns, rows * ((width - 0.5) * shape + 0.8)))
    for ax in figure.axes[count:]:
        ax.remove()
    return figure, figure.axes

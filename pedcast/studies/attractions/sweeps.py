"""What the three studies share: runs at the points of a sweep, and plots of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from pedcast.report.plots import COLOURS, WALL
from pedcast.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pedcast.data.recording import Recording

MOST_RUNS = 10_000  # per point

_Value = TypeVar("_Value")
Axis = Annotated[
    tuple[_Value, ...], Field(min_length=1), AfterValidator(lambda axis: tuple(sorted(set(axis))))
]
Runs = Annotated[int, Field(ge=1, le=MOST_RUNS)]


def seed_of(study: Study, run: int = 0) -> int:
    """Every point uses the same seeds, and two seeds of a study share none."""
    return study.seed * MOST_RUNS + run


def repeat(
    study: Study,
    function: Callable[..., Mapping[str, Any]],
    keys: Sequence[str],
    points: Mapping[Any, int],
    description: str,
    **common: Any,
) -> pd.DataFrame:
    """One row per run. `points` maps the values of the arguments `keys` to the number of runs there."""
    jobs = [
        dict(zip(keys, point, strict=True)) | {"seed": seed_of(study, run)}
        for point, runs in sorted(points.items())
        for run in range(runs)
    ]
    return tabulate(study, function, jobs, description, **common)


def tabulate(
    study: Study,
    function: Callable[..., Mapping[str, Any]],
    jobs: Sequence[dict[str, Any]],
    description: str,
    **common: Any,
) -> pd.DataFrame:
    """One row per job, with its own arguments and its results."""
    results = study.sweep(function, [common | job for job in jobs], description)
    return pd.DataFrame([job | dict(result) for job, result in zip(jobs, results, strict=True)])


def with_checked(grid: Iterable[Any], runs: int, checked: Iterable[Any], checked_runs: int) -> dict[Any, int]:
    """The user's grid, and the published points that the checks need whatever the grid is."""
    return dict.fromkeys(grid, runs) | dict.fromkeys(checked, max(runs, checked_runs))


_MOST_LINES = 8  # in one plot; a finer sweep shows an even choice


def draw_lines(ax: Axes, table: pd.DataFrame, label: str) -> None:
    """One line per column over the index, from dark to light. `label` is a format for the column's name."""
    from matplotlib import colormaps

    shown = np.unique(np.linspace(0, table.shape[1] - 1, _MOST_LINES).round().astype(int))
    for column, shade in zip(table.columns[shown], np.linspace(0, 0.9, len(shown)), strict=True):
        line = table[column].dropna()
        ax.plot(line.index, line, ".-", color=colormaps["viridis"](shade), label=label.format(column))


def draw_cells(ax: Axes, table: pd.DataFrame, **style: Any) -> Any:
    """A table as coloured cells of equal size, with its index upwards."""
    image = ax.imshow(table.to_numpy(float), origin="lower", aspect="auto", **style)
    for set_ticks, values in ((ax.set_xticks, table.columns), (ax.set_yticks, table.index)):
        at = np.arange(0, len(values), -(-len(values) // 14))
        set_ticks(at, [f"{value:g}" for value in values[at]])
    ax.grid(False)
    return image


def draw_phases(
    ax: Axes, table: pd.DataFrame, colours: Mapping[str, str], published: Mapping[tuple[float, float], str]
) -> list[Any]:
    """A table of phases as cells, and the `published` ones by row and column as rings. Returns a legend."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    numbers = table.map({phase: k for k, phase in enumerate(colours)}.get)
    draw_cells(ax, numbers, cmap=ListedColormap(list(colours.values())), vmin=0, vmax=len(colours) - 1)
    for (row, column), phase in published.items():
        if row in table.index and column in table.columns:
            at = table.columns.get_loc(column), table.index.get_loc(row)
            ax.scatter(*at, s=90, color=colours[phase], edgecolor="white", linewidth=2)
    return [Patch(color=colour, label=phase) for phase, colour in colours.items()]


def draw_last_frame(ax: Axes, tracks: Recording, size: tuple[float, float], radius: float) -> None:
    """People to scale in a corridor of `size`: orange for attendees, else blue or green by direction."""
    from matplotlib.collections import EllipseCollection

    rows = tracks.frames == tracks.frames.max()
    shade = np.where(tracks.ids[rows] % 2, COLOURS[0], COLOURS[2])  # `Counterflow` alternates directions
    if "attending" in tracks.columns:
        shade = np.where(tracks.columns["attending"][rows], COLOURS[1], shade)
    where: dict[str, Any] = {"offsets": tracks.positions[rows], "offset_transform": ax.transData}
    ax.add_collection(
        EllipseCollection(2 * radius, 2 * radius, 0, units="xy", facecolors=list(shade), **where)
    )
    ax.hlines([0, size[1]], 0, size[0], color=WALL)
    ax.set(xlim=(0, size[0]), ylim=(-0.3, size[1] + 0.3), aspect="equal", yticks=[0, size[1]])
    ax.grid(False)

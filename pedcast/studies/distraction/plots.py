"""Pictures of the passage, and of what is measured in it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from pedcast.data.recording import Recording
from pedcast.report.plots import COLOURS, WALL, draw_plan, new_figure
from pedcast.rollout.behaviour.distraction.model import KINDS
from pedcast.rollout.behaviour.distraction.passage import Passage
from pedcast.rollout.behaviour.distraction.warning import critical_share
from pedcast.scene.marks import Mark
from pedcast.studies.distraction.trial import Congestion, Measured

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pedcast.studies.study import Study


def add_experiment(
    study: Study,
    name: str,
    results: Mapping[str, Measured],
    passage: Passage,
    congestion: Congestion,
    times: Sequence[int],
) -> None:
    """Snapshots, density maps, time series and a replay of some cases side by side."""
    tracks = {case: result.tracks for case, result in results.items()}
    study.figure(f"{name}_snapshots", snapshots(tracks, passage, times), "The first run.")
    study.figure(f"{name}_density", density_maps(results, passage, times), "Density, averaged over the runs.")
    study.figure(
        f"{name}_series", time_series(results, congestion), "Means over the runs. The band holds 80% of them."
    )
    series = pd.concat({case: result.series for case, result in results.items()}, names=["case", "row"])
    study.table(f"{name}_series", series.droplevel("row"), show=False)
    study.page.replay(tracks, passage.world.plan, marks=_marks(passage), colour_by="kind")


def snapshots(tracks: Mapping[str, Recording], passage: Passage, times: Sequence[int]) -> Figure:
    def draw(ax: Any, case: str, time: int) -> None:
        now = tracks[case].select(tracks[case].frames == round(time * tracks[case].fps))
        for kind, colour in zip(KINDS, COLOURS, strict=False):
            ax.scatter(
                *now.positions[now.columns["kind"] == kind].T, s=9, color=colour, linewidths=0, label=kind
            )

    figure = _grid(list(tracks), times, passage, draw)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=2,
        frameon=False,
        markerscale=2,
    )
    return figure


def density_maps(results: Mapping[str, Measured], passage: Passage, times: Sequence[int]) -> Figure:
    def draw(ax: Any, case: str, time: int) -> None:
        extent = (0, passage.length, 0, passage.width)
        ax.imshow(
            results[case].densities[time].T,
            extent=extent,
            origin="lower",
            cmap="magma_r",
            vmin=0,
            vmax=8,
            interpolation="bilinear",
        )

    figure = _grid(list(results), times, passage, draw)
    figure.colorbar(figure.axes[0].images[0], ax=figure.axes, label="persons/m²", shrink=0.7)
    return figure


def time_series(results: Mapping[str, Measured], congestion: Congestion) -> Figure:
    panels = {
        "queue_m": "queue length (m)",
        "density": "level zone (persons/m²)",
        "outflow": "outflow (persons/s)",
        "speed_attentive": "speed of the attentive (m/s)",
        "speed_distracted": "speed of the distracted (m/s)",
        "waiting_outside": "waiting outside",
    }
    figure, axes = new_figure(2, 3, (10, 5.4))
    for (case, result), colour in zip(results.items(), COLOURS, strict=False):
        time = result.series["time_s"]
        axes[0, 0].fill_between(
            time, *np.quantile(result.queues, (0.1, 0.9), axis=0), color=colour, alpha=0.15, linewidth=0
        )
        for ax, column in zip(axes.flat, panels, strict=True):
            ax.plot(time, result.series[column], color=colour, label=case)
    for ax, label in zip(axes.flat, panels.values(), strict=True):
        ax.set(xlabel="time (s)", ylabel=label, ylim=(0, max(1.1 * ax.get_ylim()[1], 1)))
    axes[0, 0].axhline(congestion.length, color=WALL, linestyle=":", label="congestion")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def threshold_plot(curve: pd.DataFrame, state: tuple[float, float] | None = None) -> Figure:
    """`state` is a density and a share to mark."""
    figure, ax = new_figure(size=(6.5, 4))
    densities = np.linspace(0, max(4.0, curve["density"].max() + 0.25), 100)
    published = [critical_share(density) for density in densities]
    ax.plot(densities, published, color=WALL, label="published fit (Ma, Wang and Li 2022)")
    ax.fill_between(
        densities, published, 1.3, color=WALL, alpha=0.07, linewidth=0, label="warn, by the published fit"
    )
    ax.plot(
        curve["density"], curve["simulated"], "o-", color=COLOURS[1], label="simulated here", clip_on=False
    )
    if state is not None:
        ax.plot(*state, "*", color=COLOURS[0], markersize=13, label="your crowd", clip_on=False)
    ax.set(
        xlabel="density (persons/m²)",
        ylabel="critical share of distracted walkers",
        xlim=(0, densities[-1]),
        ylim=(0, 1),
    )
    ax.legend(frameon=False, loc="upper right", fontsize=8)
    return figure


def _marks(passage: Passage) -> list[Mark]:
    zone = shapely.box(passage.level_length, 0, passage.length, passage.width)
    return [Mark(passage.slope.replace("_", " "), zone, "#8c6d31")] if passage.slope_length else []


def _grid(
    cases: Sequence[str], times: Sequence[int], passage: Passage, draw: Callable[[Any, str, int], None]
) -> Figure:
    height = min(4.6 * passage.width / passage.length, 4) + 0.4
    figure, axes = new_figure(len(times), len(cases), (5 * len(cases) + 0.5, height * len(times) + 0.8))
    figure.set_layout_engine("compressed")  # plans have a fixed shape, and would crowd out the titles
    for (row, column), ax in np.ndenumerate(np.reshape(axes, (len(times), len(cases)))):
        draw(ax, cases[column], times[row])
        draw_plan(ax, passage.world.plan, _marks(passage), labels=False)
        ax.set_title(f"{cases[column]}, {times[row]} s", fontsize=9)
        ax.label_outer()
    return figure

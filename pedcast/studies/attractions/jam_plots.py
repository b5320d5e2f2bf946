"""The plots of the jamming study."""

import numpy as np
import pandas as pd

from pedcast.report.plots import COLOURS, new_figure
from pedcast.studies.attractions.jam_run import LENGTH, UNHINDERED
from pedcast.studies.attractions.sweeps import draw_lines
from pedcast.studies.study import Study

_LABELS = {"P_f": "freezing probability", "E_a": "efficiency beside", "E_up": "efficiency upstream"}
_FLOWS = {"two_way": "two-way", "one_way": "one-way"}


def draw_sweep(points: pd.DataFrame, study: Study) -> None:
    labels = _LABELS | {"r_c": "cluster radius (m)"}
    figure, axes = new_figure(2, len(labels), (12, 5.5))
    for row, (flow, title) in zip(axes, _FLOWS.items(), strict=True):
        for ax, (measure, label) in zip(row, labels.items(), strict=True):
            draw_lines(ax, points.loc[flow].pivot_table(measure, "influence", "influx"), "Q = {:g} /s")
            ax.set(xlabel="social influence s", ylabel=label, title=title)
            ax.set_ylim((0, None) if measure == "r_c" else (-0.05, 1.05))
            if measure.startswith("E"):
                ax.axhline(UNHINDERED, color=COLOURS[8], linestyle=":", linewidth=1)
        row[0].legend(frameon=False)
    study.figure("freezing_and_efficiency", figure, "Above the dotted line, passers-by count as unhindered.")


def draw_samples(samples: pd.DataFrame, study: Study) -> None:
    """One column per run: E(x, t) above n_c(t) and r_c(t)."""
    figure, axes = new_figure(3, len(samples), (12, 6.5))
    for (top, middle, bottom), (_, run) in zip(axes.T, samples.iterrows(), strict=True):
        seconds = len(run.radius_by_second)
        image = top.imshow(
            run.efficiency_by_second.T,
            origin="lower",
            aspect="auto",
            extent=(0, seconds, 0, LENGTH),
            cmap="inferno",
            vmin=0,
            vmax=1,
        )
        top.grid(False)
        top.set_title(f"{_FLOWS[run.flow]}, Q = {run.influx:g}, s = {run.influence:g}")
        for ax, name in ((middle, "conflicts_by_second"), (bottom, "radius_by_second")):
            most = max(0.5, *(series.max() for series in samples[name]))
            ax.plot(np.arange(1, seconds + 1), run[name], linewidth=0.7)
            ax.set(xlim=(0, seconds), ylim=(0, 1.05 * most))
        bottom.set_xlabel("time (s)")
    for ax, label in zip(axes[:, 0], ("x (m)", "conflict index n_c", "cluster radius (m)"), strict=True):
        ax.set_ylabel(label)
    figure.colorbar(image, ax=axes[0, -1], label="efficiency E(x, t)")
    study.figure(
        "space_time", figure, "Single runs. The attraction is at x = 30 m; one-way flow runs upwards."
    )


def draw_comparison(pairs: pd.DataFrame, study: Study) -> None:
    figure, axes = new_figure(2, len(_LABELS), (10, 5))
    for row, (flow, title) in zip(axes, _FLOWS.items(), strict=True):
        part = pairs[pairs.flow == flow].sort_values("r_c")
        for ax, (measure, label) in zip(row, _LABELS.items(), strict=True):
            ax.plot(part.r_c, part[measure], "o-", label="cluster")
            ax.plot(part.r_c, part[f"{measure}_static"], "s--", fillstyle="none", label="fixed half circle")
            ax.set(xlabel="radius (m)", ylabel=label, title=title, ylim=(-0.05, 1.05))
    axes[0, 0].legend(frameon=False)
    study.figure("static_bottleneck", figure, "Each cluster at Q = 5 beside an obstacle of its mean radius.")

"""The plots of the jamming study."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pedcast.report.plots import COLOURS, new_figure
from pedcast.studies.attractions.jam_run import BESIDE, LENGTH, UNHINDERED, UPSTREAM, flow_against_density
from pedcast.studies.attractions.sweeps import draw_lines, draw_phases
from pedcast.studies.study import Study

_LABELS = {"P_locked": "share of runs that lock", "E_a": "efficiency beside", "E_up": "efficiency upstream"}
_FLOWS = {"two_way": "two-way", "one_way": "one-way"}


_PHASES = {"free": 5, "localized jam": 4, "extended jam": 1, "coexisting": 3, "freezing": 8}


def _title(run: pd.Series) -> str:
    return f"{_FLOWS[run.flow]}, Q = {run.influx:g}, s = {run.influence:g}"


def draw_phase_diagrams(
    points: pd.DataFrame, published: Mapping[tuple[str, float, float], str], study: Study
) -> None:
    figure, axes = new_figure(1, 2, (10, 3.6))
    colours = {phase: COLOURS[k] for phase, k in _PHASES.items()}
    for ax, (flow, title) in zip(axes, _FLOWS.items(), strict=True):
        rings = {point[1:]: phase for point, phase in published.items() if point[0] == flow}
        handles = draw_phases(ax, points.phase[flow].unstack("influence"), colours, rings)
        ax.set(xlabel="social influence s", ylabel="influx Q (persons/s)", title=title)
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    study.figure("phase_diagram", figure, "Cells are simulated. Rings show the published phase.")


def draw_fundamental_diagrams(samples: pd.DataFrame, width: float, study: Study) -> None:
    figure, axes = new_figure(2, len(samples), (12, 5.5))
    for (top, bottom), (_, run) in zip(axes.T, samples.iterrows(), strict=True):
        for name, segments in (("beside the attraction", BESIDE), ("upstream", UPSTREAM)):
            diagram = flow_against_density(run.passers, segments, width)
            top.plot(diagram.density, diagram.flow, ".", markersize=3, label=name)
            bottom.plot(diagram.index, diagram.speed, linewidth=0.8)
        top.set(xlabel="density (1/m²)", xlim=(0, None), ylim=(0, 1.8), title=_title(run))
        bottom.set(xlabel="time (s)", ylim=(-0.05, 1.4))
    axes[0, 0].set_ylabel("specific flow (1/(m·s))")
    axes[1, 0].set_ylabel("speed (m/s)")
    axes[0, 0].legend(frameon=False)
    study.figure(
        "fundamental_diagrams", figure, "Passers-by in two stretches of 6 m, every 5 s, in single runs."
    )


def draw_stop_and_go(samples: pd.DataFrame, study: Study) -> None:
    """For the one-way runs: some tracks, and the speed along the corridor, in the last quarter."""
    runs = samples[samples.flow == "one_way"]
    figure, axes = new_figure(2, len(runs), (10, 6))
    for (top, bottom), (_, run) in zip(axes.T, runs.iterrows(), strict=True):
        late = run.passers[run.passers.time >= 0.75 * run.passers.time.max()]
        for _, track in late[late.id % 25 == 0].groupby("id"):
            top.plot(track.time, track.x, linewidth=0.8)
        speeds = late.vx.groupby(late.x // 1 + 0.5).agg(["mean", "std"])
        bottom.plot(speeds["mean"])
        bottom.fill_between(
            speeds.index, speeds["mean"] - speeds["std"], speeds["mean"] + speeds["std"], alpha=0.25
        )
        top.set(xlabel="time (s)", ylabel="x (m)", title=_title(run))
        bottom.set(xlabel="x (m)", ylabel="speed along x (m/s)")
    caption = "Above, every 25th passer-by: a flat stretch is a stop. Below, mean speed ± one deviation."
    study.figure("stop_and_go", figure, caption)


def draw_stays_and_widths(table: pd.DataFrame, study: Study) -> None:
    figure, axes = new_figure(1, 2, (9, 3.4))
    for ax, (key, other, label) in zip(
        axes, (("stay", "width", "mean stay (s)"), ("width", "stay", "width (m)")), strict=True
    ):
        for _, line in table[table[other] == table[other].mode()[0]].groupby("flow"):
            (drawn,) = ax.plot(line[key], line.E_a, "o-", label=_title(line.iloc[0]))
            ax.plot(line[key], line.E_up, "s--", color=drawn.get_color(), fillstyle="none")
        ax.set(xlabel=label, ylabel="efficiency", ylim=(-0.05, 1.05))
    axes[0].legend(frameon=False)
    study.figure("stay_and_width", figure, "Solid lines are beside the attraction, and dashed ones upstream.")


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
        top.set_title(_title(run))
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

"""When an attraction draws everyone in: saturation by influence and length of stay (Kwak et al. 2015)."""

from itertools import product
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.report.plots import COLOURS, new_figure
from pedcast.rollout.locomotion import kwak
from pedcast.rollout.tracks import TrackCollector
from pedcast.studies.attractions.corridor import JOINING_CORRIDOR, joining_run
from pedcast.studies.attractions.sweeps import (
    Axis,
    Runs,
    draw_cells,
    draw_last_frame,
    draw_lines,
    repeat,
    seed_of,
    with_checked,
)
from pedcast.studies.study import Study
from pedcast.support import settings

KEYS = ["influence", "stay"]
UNSATURATED, SATURATED, LONG_STAY, SHORT_STAY = CHECKED = (0.4, 30.0), (1.5, 60.0), (0.2, 200.0), (2.0, 30.0)
EFFECTIVE = {"influence": 30.0, "stay": 0.3}  # visitors per unit of s, and per second of t_d
_LABELS = {"influence": "social influence s", "stay": "mean stay (s)"}


class Settings(settings.Settings):
    influences: Axis[Annotated[float, Field(gt=0, le=1000)]]
    stays: Axis[Annotated[float, Field(gt=0, le=300)]]
    runs: Runs
    check_runs: Runs
    duration: float = Field(ge=2, le=86_400)
    substeps: int = Field(ge=1, le=10)


def run(settings: Settings, study: Study) -> None:
    grid = list(product(settings.influences, settings.stays))
    points = with_checked(grid, settings.runs, CHECKED, settings.check_runs)
    runs = repeat(
        study, joining_run, KEYS, points, "joining", duration=settings.duration, substeps=settings.substeps
    )
    means = runs.groupby(KEYS)[["near", "visitors", "attending"]].mean()
    means["share"], means["saturated"] = means.visitors / means.near, means.near - means.visitors < 1
    diagram = means.loc[grid].reset_index()
    gains = pd.concat([marginal_gains(diagram, key) for key in KEYS], ignore_index=True)
    _draw_saturation(diagram, study)
    _draw_gains(diagram, gains, study)
    _draw_zones(diagram, gains, study)
    _draw_snapshots(settings, study)
    least = diagram.influence.where(diagram.saturated).groupby(diagram.stay).min()
    study.table("critical_influence", least.to_frame("s_c"), "The least influence of the grid that saturates")
    study.table("saturation", diagram, show=False)
    study.table("marginal_gains", gains, show=False)
    study.table("runs", runs, show=False)
    study.note(
        f"Each point is the mean of {settings.runs} run(s), and each published point of "
        f"{points[SATURATED]}. With few runs, points near the boundary and the gains are noisy."
    )
    _check(means, least, gains, study)


def marginal_gains(diagram: pd.DataFrame, key: str) -> pd.DataFrame:
    """ΔN_v/Δ`key` between neighbours of the grid, placed halfway between them."""
    table = diagram.sort_values(key)
    steps = table.groupby([other for other in KEYS if other != key])[[key, "visitors"]].diff()
    table = table[KEYS].assign(
        per=key, gain=steps.visitors / steps[key], **{key: table[key] - steps[key] / 2}
    )
    return table.dropna().assign(effective=lambda rows: rows.gain > EFFECTIVE[key])


def _check(means: pd.DataFrame, least: pd.Series, gains: pd.DataFrame, study: Study) -> None:
    """Saturated means that on average less than one person within reach has not joined."""
    others = means.near - means.visitors
    for point, saturates in ((UNSATURATED, False), (SATURATED, True), (LONG_STAY, True)):
        name = f"{'' if saturates else 'no '}saturation at s={point[0]:g}, stay {point[1]:g} s: N_p − N_v"
        study.check(name, others[point], "< 1" if saturates else "≥ 1", (others[point] < 1) == saturates)
    fewest = others[means.eval("stay < 43")].min()
    study.check("no saturation at stays under 43 s: the least N_p − N_v", fewest, "≥ 1", fewest >= 1)
    if len(critical := least[least.index > 43].fillna(np.inf).to_numpy()) > 1:
        holds = (critical[1:] <= critical[:-1]).all() and critical[-1] < critical[0]
        study.check("s_c by stay, beyond 43 s", least[least.index > 43].tolist(), "it falls", holds)
    for key, part in gains.groupby("per"):
        value, expected = [part.gain.min(), part.gain.max()], f"on both sides of {EFFECTIVE[str(key)]:g}"
        study.check(
            f"a feasible zone: least and most gain per unit of {key}",
            value,
            expected,
            part.effective.nunique() == 2,
        )


def _draw_zones(diagram: pd.DataFrame, gains: pd.DataFrame, study: Study) -> None:
    figure, ax = new_figure(size=(7, 4.2))
    ax.scatter(*diagram[KEYS].to_numpy().T, s=25, facecolors="white", edgecolors=COLOURS[8], zorder=3)
    ax.scatter(*diagram[diagram.saturated][KEYS].to_numpy().T, s=25, color="k", zorder=4, label="saturated")
    for key, colour in zip(KEYS, COLOURS, strict=False):
        values = np.unique(diagram[key])
        ax.plot([], [], color=colour, linewidth=7, alpha=0.6, label=f"more {key} is effective")
        for _, row in gains[(gains.per == key) & gains.effective].iterrows():
            above = np.searchsorted(values, row[key])
            ends = [values[above - 1 : above + 1] if name == key else [row[name]] * 2 for name in KEYS]
            ax.plot(*ends, color=colour, linewidth=7, alpha=0.6, solid_capstyle="butt")
    ax.set(xlabel=_LABELS["influence"], ylabel=_LABELS["stay"])
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    caption = (
        "Bars mark steps of the grid that gain over 30 visitors per unit of s, or 0.3 per second of stay."
    )
    study.figure("feasible_zones", figure, caption)


def _draw_saturation(diagram: pd.DataFrame, study: Study) -> None:
    figure, ax = new_figure(size=(6.5, 4))
    cells = diagram.pivot_table("share", "stay", "influence")
    figure.colorbar(draw_cells(ax, cells, cmap="YlGnBu", vmin=0, vmax=1), label="share of visitors N_v/N_p")
    rows, columns = np.nonzero(diagram.pivot_table("saturated", "stay", "influence").to_numpy())
    ax.scatter(columns, rows, color="white", s=25)
    ax.set(xlabel=_LABELS["influence"], ylabel=_LABELS["stay"], title="Dots mark saturation")
    caption = "Published: no influence saturates below a stay of 43 s, and about 0.2 does so beyond 180 s."
    study.figure("saturation", figure, caption)


def _draw_gains(diagram: pd.DataFrame, gains: pd.DataFrame, study: Study) -> None:
    figure, axes = new_figure(2, 2, (10, 6))
    for (top, bottom), key, other, label in zip(
        axes.T, KEYS, KEYS[::-1], ("stay {:g} s", "s = {:g}"), strict=True
    ):
        draw_lines(top, diagram.pivot_table("visitors", key, other), label)
        top.set(xlabel=_LABELS[key], ylabel="visitors N_v")
        if len(part := gains[gains.per == key]):
            draw_lines(bottom, part.pivot_table("gain", key, other), label)
        bottom.legend(*top.get_legend_handles_labels(), frameon=False, fontsize=8, loc="upper right")
        bottom.axhline(EFFECTIVE[key], color=COLOURS[1], linestyle="--")
        bottom.set(xlabel=_LABELS[key], ylabel=f"visitors gained per unit of {key}", xlim=top.get_xlim())
    study.figure("marginal_gains", figure, "Above the dashed line, the paper calls an improvement effective.")


def _draw_snapshots(settings: Settings, study: Study) -> None:
    figure, axes = new_figure(2, 1, (8, 4.2))
    end = min(settings.duration, 300.0)
    for ax, (influence, stay) in zip(axes, (UNSATURATED, SATURATED), strict=True):
        sink = TrackCollector(1 / end)
        joining_run(
            influence=influence,
            stay=stay,
            duration=end,
            substeps=settings.substeps,
            seed=seed_of(study),
            sink=sink,
        )
        draw_last_frame(ax, sink.recording(), JOINING_CORRIDOR, kwak.JOINING.radius)
        ax.set_title(f"s = {influence:g}, stay {stay:g} s", fontsize=9)
    study.figure("snapshots", figure, f"One run after {end:g} s. Orange attends; blue walks to the right.")

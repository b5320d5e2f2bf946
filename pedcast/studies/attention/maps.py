"""Maps of P_long and speed loss."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pedcast.report.plots import new_figure
from pedcast.rollout.behaviour.stores import COLOUR
from pedcast.studies.attention.corridor import RECORDED
from pedcast.studies.attention.experiment import Trial
from pedcast.studies.attention.measures import MAP_REACH
from pedcast.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAPTION = (
    "P_long is the share of a cell's walkers who look for 2.5 s or more. Speed loss is their speed without "
    "the store minus that with it. The thick line is the entrance. Cells with under 10 walkers are blank."
)


def draw_maps(trials: Sequence[Trial]) -> Figure:
    """One row per corridor, to scale, with the store at the top and one pair of colour scales for all."""
    heights = [trial.corridor.width for trial in trials]
    figure, axes = new_figure(len(trials), 2, (9, 1.1 + sum(0.2 * height + 0.45 for height in heights)))
    axes = np.reshape(axes, (-1, 2))
    axes[0, 0].get_gridspec().set_height_ratios(heights)
    columns = [trial.on.p_long_map for trial in trials], [trial.loss_map for trial in trials]
    for column, (maps, label) in enumerate(zip(columns, ("P_long", "speed loss (m/s)"), strict=True)):
        known = np.abs(maps)[np.isfinite(maps)]
        top = max(np.percentile(known, 99.5) if len(known) else 0, 0.01)
        style = {"cmap": "RdBu_r", "vmin": -top} if column else {"cmap": "viridis", "vmin": 0}
        for ax, trial, values in zip(axes[:, column], trials, maps, strict=True):
            size, half = trial.corridor, trial.corridor.width / 2
            image = ax.imshow(
                values, origin="lower", extent=(-MAP_REACH, MAP_REACH, -half, half), vmax=top, **style
            )
            door = min(size.entrance_width / 2, MAP_REACH)
            ax.plot(
                [-door, door], [half, half], color=COLOUR, linewidth=4, clip_on=False, solid_capstyle="butt"
            )
            title = f"corridor {size.width:g} m, entrance {size.entrance_width:g} m"
            ax.set_title(f"{title}, display {size.display_depth:g} m deep", fontsize=9)
            ax.set(xlim=(MAP_REACH, -MAP_REACH), ylabel="x (m)")  # seen from above, +y then points left
            ax.grid(False)
        axes[-1, column].set_xlabel("y (m)")
        figure.colorbar(
            image, ax=axes[:, column], location="bottom", label=label, aspect=35, pad=0.02, extend="max"
        )
    return figure


def show_replay(study: Study, trial: Trial) -> None:
    scene = trial.corridor.cut_at(RECORDED)
    study.page.heading("Replay")
    name = f"corridor of {trial.corridor.width:g} m"
    study.page.replay({name: trial.opening}, scene.plan, marks=scene.marks, colour_by="looking")

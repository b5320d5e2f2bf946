"""The page that shows a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pedcast.data.recording import Recording
from pedcast.report.page import Page
from pedcast.report.plots import COLOURS, new_figure
from pedcast.rollout.behaviour.attention_chain import Chain
from pedcast.scene import Scene
from pedcast.training.attention.chain import ChainFit
from pedcast.training.attention.inflow import InflowFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GROUPS = ("Never look", "Look", "Enter or leave the store")
_SEPARATIONS = (0.6, 1.1, 1.6)  # rad


def fit_page(
    name: str,
    scene: Scene,
    tracks: Recording,
    groups: dict[str, int],
    chain: ChainFit,
    inflow: InflowFit | None,
) -> Page:
    page = Page("Attention fit", name)
    counts = zip(_GROUPS, groups.values(), strict=True)
    page.cards((label, f"{count:,}", f"group {number}") for number, (label, count) in enumerate(counts, 1))
    page.heading("The chain")
    page.text(
        "S is the angle that the entrance spans, and O the angle between the way ahead and the entrance."
    )
    page.table(chain.table)
    page.figure(_chances(chain.chain), "Chances per tick of 1/6 s. Dashed: the chain of Li et al. (2024).")
    if inflow is not None:
        page.heading("The inflow")
        page.table({"exit": s.exit, "walkers": s.walkers, "mean gap (s)": s.mean_gap} for s in inflow.streams)
        page.table([inflow.profile.model_dump()])
        page.figure(_profile(inflow), "Where those who never look come in, and how fast they walk.")
    page.heading("The tracks")
    page.replay({name: tracks}, scene.plan, marks=scene.marks, colour_by="looking")
    return page


def _chances(chain: Chain) -> Figure:
    figure, axes = new_figure(1, 2, (8, 3))
    angles = np.linspace(0, np.pi, 100)
    for ax, key in zip(axes, ("start", "keep"), strict=True):
        for separation, colour in zip(_SEPARATIONS, COLOURS, strict=False):
            fitted, published = (getattr(c, key).chance(separation, angles) for c in (chain, Chain()))
            ax.plot(angles, fitted, color=colour, label=f"S = {separation}")
            ax.plot(angles, published, "--", color=colour, linewidth=1)
        ax.set(xlabel="O (rad)", ylabel=f"chance to {key} looking", ylim=(0, 1))
    axes[0].legend(frameon=False)
    return figure


def _profile(inflow: InflowFit) -> Figure:
    figure, (places, paces) = new_figure(1, 2, (8, 3))
    profile, label = inflow.profile, "from the right-hand wall (m)"
    across, density = profile.density()
    places.hist(inflow.from_right, 20, range=(0, profile.width), density=True, alpha=0.4)
    places.plot(across, density)
    places.set(xlabel=label, ylabel="share per metre")
    paces.plot(inflow.from_right, inflow.paces, ".", alpha=0.4, rasterized=True)
    paces.plot(across, profile.mean_pace(across))
    paces.set(xlabel=label, ylabel="speed (m/s)")
    return figure

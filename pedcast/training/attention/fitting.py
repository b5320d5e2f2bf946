"""From a labelled recording and its scene to a model file, a scene with the fitted inflow, and a report."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import yaml

from pedcast.data.datasets.tianchi.labels import VISITS
from pedcast.data.formats.text import write_text_tracks
from pedcast.data.loading import load_labelled
from pedcast.data.recording import Recording
from pedcast.report.page import Page
from pedcast.report.plots import COLOURS, new_figure
from pedcast.rollout.behaviour import stores
from pedcast.rollout.behaviour.attention import Chain
from pedcast.rollout.registry import PARAMETER_FORMAT
from pedcast.scene import Scene
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError, warn
from pedcast.support.extras import require
from pedcast.support.outputs import claim_output, staged, write_json, write_text
from pedcast.training.attention.chain import ChainFit, fit_chain
from pedcast.training.attention.inflow import InflowFit, fit_inflow
from pedcast.training.attention.looks import (
    LOOKS_CAPTION,
    Comfort,
    draw_looks,
    find_looks,
    fit_comfort,
    sideways_drift,
)
from pedcast.training.attention.observations import observe, prepare

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TELLING = 500  # ticks below the cutoff without a look, which no chance explains


@dataclass(frozen=True, eq=False)
class Fit:
    tracks: Recording  # at the chain's rate, with `looking` and `group`
    chain: ChainFit
    inflow: InflowFit | None
    comfort: Comfort | None = None

    @property
    def comfort_text(self) -> str:
        if self.comfort is None:
            return "Too few lookers are seen to slow down, so ω* keeps its published value."
        return "ω* is {:.3f} rad/s with a deviation of {:.3f}, from {:,} lookers who slowed down.".format(
            *self.comfort
        )

    @property
    def groups(self) -> dict[str, int]:
        counts = np.bincount(self.tracks.columns["group"][self.tracks.offsets[:-1]], minlength=4)[1:]
        return dict(zip(("never_look", "look", "visit"), counts.tolist(), strict=True))


def the_store(scene: Scene) -> Floats:
    """The flag does not say which store is looked at, so a scene for fitting has one."""
    if len(found := scene.keys.stores or []) != 1:
        raise InputError(
            f"Scene '{scene.name}' has {len(found)} stores. List exactly the one that the looking flag "
            "refers to, as in stores: [{entrance: [[2.7, -2.1], [2.7, 2.1]]}]."
        )
    return stores.locate(found, scene.layout)[0]


def fit_attention(
    recording: str | Path,
    scene: str | Path | Scene,
    out: str | Path,
    *,
    fps: float | None = None,
    unit: str | None = None,
    cutoff: float = 0.0,
    report: bool = True,
    overwrite: bool = False,
    **reading: Any,
) -> Fit:
    """Fit the chain, ω* and the inflow, and write them to the folder `out`."""
    if not 0 <= cutoff < np.pi:
        raise InputError(f"The cutoff is {cutoff}. Give an angle in radians, from 0 to below π.")
    folder = claim_output(out, marker="model.json", overwrite=overwrite)
    require("statsmodels", "fit")
    scene = Scene.load(scene)
    store = the_store(scene)
    tracks = prepare(load_labelled(recording, fps=fps, unit=unit, **reading), store, recording)
    pairs = observe(tracks, store)
    inflow = fit_inflow(tracks, store, scene.plan, recording)
    fit = Fit(tracks, fit_chain(pairs, cutoff=cutoff, name=recording), inflow, fit_comfort(pairs))
    _warn_of_cutoff(pairs, cutoff, recording)
    with staged(folder) as scratch:
        write_text_tracks(tracks, scratch / "groups.txt")
        write_text(scratch / "coefficients.csv", fit.chain.table.to_csv(index=False, lineterminator="\n"))
        write_text(scratch / "scene.yaml", _scene_text(scene, inflow))
        if report:
            fit_page(Path(recording).name, scene, store, fit).write(scratch / "report.html")
        comfort = (
            {} if fit.comfort is None else {"comfort_mean": fit.comfort.mean, "comfort_sd": fit.comfort.sd}
        )
        model = {
            "format_version": PARAMETER_FORMAT,
            "model": "attention",
            "parameters": {"chain": fit.chain.chain.model_dump()} | comfort,
            "fitted_to": {"recording": Path(recording).name, "scene": scene.name, "walkers": fit.groups},
            "inflow": inflow and inflow.sources(),
        }
        write_json(scratch / "model.json", model)
    return fit


def _scene_text(scene: Scene, inflow: InflowFit | None) -> str:
    keys = scene.keys.model_dump(mode="json", exclude_unset=True, by_alias=True)
    keys = {"format_version": scene.keys.format_version} | keys
    if inflow is not None:
        keys["sources"] = inflow.sources()
    return yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True)


def _warn_of_cutoff(pairs: pd.DataFrame, cutoff: float, name: object) -> None:
    usual = Chain().cutoff
    far = pairs["looking"][pairs["S"].between(cutoff, 0.9 * usual)]
    if len(far) >= _TELLING and not far.any():
        warn(
            f"{name}: nobody looks in the {len(far):,} ticks at which the entrance spans well under "
            f"{usual} rad. For simulated tracks, pass --cutoff {usual}, or that rule distorts the fit."
        )


_GROUPS = ("Never look", "Look", "Enter or leave the store")
_SEPARATIONS = (0.6, 1.1, 1.6)  # rad


def fit_page(name: str, scene: Scene, store: Floats, fit: Fit) -> Page:
    tracks, groups, chain, inflow = fit.tracks, fit.groups, fit.chain, fit.inflow
    page = Page("Attention fit", name)
    counts = zip(_GROUPS, groups.values(), strict=True)
    page.cards((label, f"{count:,}", f"group {number}") for number, (label, count) in enumerate(counts, 1))
    page.heading("The chain")
    page.text(
        "S is the angle that the entrance spans, and O the angle between the way ahead and the entrance."
    )
    page.table(chain.table)
    page.figure(_chances(chain.chain), "Chances per tick of 1/6 s. Dashed: the chain of Li et al. (2024).")
    page.heading("The looks")
    page.text(f"ω* is how fast a display may turn before a looker slows down. {fit.comfort_text}")
    passing = tracks.select(tracks.columns["group"] != VISITS)
    along = (store[2:4] - store[:2]) / np.hypot(*(store[2:4] - store[:2]))
    drift = sideways_drift(passing, (along[1], -along[0]))
    page.figure(
        draw_looks(find_looks(passing.ids, passing.columns["looking"].astype(bool))[1], drift), LOOKS_CAPTION
    )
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

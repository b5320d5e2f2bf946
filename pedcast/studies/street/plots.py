"""Maps and charts of a street, with its variants side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pedcast.report.plots import COLOURS, draw_plan, draw_tracks, new_figure, plain
from pedcast.rollout.behaviour.street.keys import COLOURS as SHOP_COLOURS
from pedcast.rollout.behaviour.street.walkers import KINDS
from pedcast.studies.street.measures import Variant, heat_edges

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pedcast.studies.study import Study

KIND_COLOURS = dict(zip(KINDS, ("#009e73", "#0072b2", "#d7301f"), strict=True))  # Chen's green, blue and red
# The replay deals out blue, red and green in alphabetical order, so these give each kind its colour above.
_REPLAY_NAMES = ("wandering (reactive)", "browsing (proactive)", "on an errand (motivated)")
_REPLAY_SECONDS = 900
_MOST_BARS = 60


def track_maps(variants: Mapping[str, Variant], minutes: Sequence[float], kinds: Sequence[str]) -> Figure:
    """The first run's tracks up to each time."""
    from matplotlib.lines import Line2D

    panels = [(until, name, variant) for until in minutes for name, variant in variants.items()]
    figure, axes = _panels([variant for _, _, variant in panels])
    for ax, (until, name, variant) in zip(axes, panels, strict=True):
        tracks = variant.tracks
        shown = (tracks.times <= 60 * until) & (tracks.frames % 3 == 0)
        for kind in kinds:
            some = tracks.select(shown & (tracks.columns["kind"] == KINDS.index(kind)))
            draw_tracks(ax, some, colour=KIND_COLOURS[kind], alpha=0.25, width=0.3, most=10**6)
        ax.set_title(f"{name}, {until:g} min", fontsize=9)
    keys = [Line2D([], [], color=KIND_COLOURS[kind], label=kind) for kind in kinds]
    keys += [
        Line2D([], [], color=c, marker="o", linestyle="", label=sells) for sells, c in SHOP_COLOURS.items()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=8)
    return figure


def heat_maps(variants: Mapping[str, Variant]) -> Figure:
    figure, axes = _panels(list(variants.values()))
    heats = [variant.mean("heat") for variant in variants.values()]
    top = max(np.quantile(heat[heat > 0], 0.995) for heat in heats)
    for ax, (name, variant), heat in zip(axes, variants.items(), heats, strict=True):
        mesh = ax.pcolormesh(
            *heat_edges(variant.scene.plan), heat.T, cmap="magma_r", vmin=0, vmax=top, rasterized=True
        )
        ax.set_title(name, fontsize=9)
    figure.colorbar(mesh, ax=list(axes), label="mean density (persons/m²)", shrink=0.5, extend="max")
    return figure


def visit_bars(places: pd.DataFrame, names: Sequence[str]) -> Figure:
    """`places` is from `visit_table`. Of very many places, the most visited."""
    visits = places[[f"visits_{name}" for name in names]]
    shown = places[places.index.isin(visits.max(axis=1).nlargest(_MOST_BARS).index)]
    figure, ax = new_figure(size=(10, 3.8))
    for index, name in enumerate(names):
        left = np.arange(len(shown)) + 0.8 * ((index + 0.5) / len(names) - 0.5)
        heights, errors = shown[f"visits_{name}"], shown[f"visits_se_{name}"]
        ax.bar(
            left,
            heights,
            0.8 / len(names),
            yerr=errors,
            color=COLOURS[index],
            label=name,
            error_kw={"lw": 0.6},
        )
    ax.set_xticks(range(len(shown)), [plain(name, 20) for name in shown.index], rotation=90, fontsize=8)
    ax.set(ylabel="visits per run", xlim=(-1, len(shown)))
    figure.legend(loc="outside upper right", ncols=len(names), frameon=False)
    return figure


def visit_table(variants: Mapping[str, Variant]) -> pd.DataFrame:
    """A row per place, matched by name. A cell is empty where a variant lacks the place."""
    tables = {name: variant.places() for name, variant in variants.items()}
    table = pd.concat(
        [one.drop(columns="sells").add_suffix(f"_{name}") for name, one in tables.items()], axis=1
    )
    table.insert(0, "sells", pd.concat(tables.values())["sells"].groupby(level=0).last())
    return table.rename_axis("place")


def add_maps(study: Study, variants: Mapping[str, Variant], minutes: Sequence[float]) -> None:
    study.page.heading("Where people are")
    study.figure("heat", heat_maps(variants), "Density over the whole time, averaged over the runs.")
    study.page.heading("Tracks")
    study.figure(
        "tracks", track_maps(variants, minutes, KINDS), "Everyone's tracks so far, in the first run."
    )
    for kind in KINDS:
        study.figure(f"tracks_{kind}", track_maps(variants, minutes, [kind]), f"The {kind} walkers alone.")


def add_replay(study: Study, variants: Mapping[str, Variant]) -> None:
    """One player for the variants that share a floor and its places."""
    study.page.heading(f"Replay, up to {_REPLAY_SECONDS // 60} minutes")
    players: dict[Any, dict[str, Variant]] = {}
    for name, variant in variants.items():
        players.setdefault((variant.scene.plan.area, *variant.scene.marks), {})[name] = variant
    for shared in players.values():
        recordings = {}
        for name, variant in shared.items():
            tracks = variant.tracks.select(variant.tracks.times <= _REPLAY_SECONDS)
            columns = {
                "kind": np.array(_REPLAY_NAMES)[tracks.columns["kind"]],
                "stopped": tracks.columns["visiting"] > 0,
            }
            recordings[name] = replace(tracks, columns=columns)
        study.page.replay(recordings, variant.scene.plan, marks=variant.scene.marks, colour_by="kind")


def _panels(variants: Sequence[Variant]) -> tuple[Figure, Sequence[Any]]:
    """A plan for each: in a row if the street runs up the page, else in a column."""
    left, bottom, right, top = variants[0].scene.plan.area.bounds
    slimness, count = (right - left) / (top - bottom), len(variants)
    upright = slimness < 1
    if upright:
        figure, axes = new_figure(1, count, (min(max(count * (9 * slimness + 0.2) + 1, 6), 16), 9.5))
    else:
        figure, axes = new_figure(count, 1, (10, min(count * (9 / slimness + 0.6) + 1, 24)))
    for index, (ax, variant) in enumerate(zip(np.ravel(axes), variants, strict=True)):
        draw_plan(ax, variant.scene.plan, variant.scene.marks, labels=False)
        if upright and index:
            ax.set(ylabel="", yticklabels=[])
        elif not upright and index < count - 1:
            ax.set(xlabel="", xticklabels=[])
    return figure, list(np.ravel(axes))

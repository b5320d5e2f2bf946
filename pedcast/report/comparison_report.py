"""Variants side by side: in words, in tables and on a page."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from pedcast.analysis.comparison import MAIN
from pedcast.analysis.density import CELL
from pedcast.analysis.summary import Summary
from pedcast.data.recording import Recording
from pedcast.report.page import Page
from pedcast.report.plan_file import DensityMap
from pedcast.report.plots import COLOURS, Floor, new_figure, patch, plain
from pedcast.report.simulation_figures import floor_maps
from pedcast.report.tables import NOTHING, Table
from pedcast.report.wording import aligned, as_text, seconds

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_SHOWN = 6  # variants with maps and a replay, and columns of a table
_CHANGES = (-2, -1, -0.5, -0.25, 0.25, 0.5, 1, 2)  # persons/m²
_COLOURS = ("#08458a", "#3f8fc5", "#92c5de", "#d1e5f0", "#f4f4f4", "#fddbc7", "#f4a582", "#d6604d", "#9e1127")
_VERDICTS = {True: "yes", False: "no", None: NOTHING}


class Pictures(NamedTuple):
    """What the page shows of a variant."""

    floors: Sequence[Floor]
    densities: Sequence[DensityMap]  # by floor; none for a result without a plan
    tracks: Recording | None = None  # of the first run
    one_in: int = 1  # of the people is in `tracks`


def findings(summary: Summary) -> list[str]:
    """A sentence on each variant's clearance time."""
    first, sentences = summary["variants"][0], []
    for variant in summary["variants"]:
        name, time = variant["name"], variant["answers"]["clearance_time"]
        change, runs = variant["differences"].get("clearance_time", {}), len(time["values"])
        if time["mean"] is None:
            failed = f"In {time['values'].count(None)} of {runs} runs of" if runs > 1 else "In"
            sentences.append(f"{failed} '{name}', not everyone got out.")
            continue
        words = f"'{name}' clears in {seconds(time['mean'])}" + (" on average" if runs > 1 else "")
        if change.get("mean") == 0 and change["low"] in (0, None):
            words += f", exactly as '{first['name']}' does"
        elif change.get("mean") is not None:
            way = "sooner" if change["mean"] < 0 else "later"
            words += (
                f", {seconds(abs(change['mean']))} {way} than '{first['name']}'. "
                + {
                    True: "That is more than chance explains",
                    False: "Chance could explain that",
                    None: "One run cannot tell whether that is chance",
                }[change["exceeds_chance"]]
            )
        sentences.append(f"{words}.")
    return sentences


def _figure(value: float | None, sign: str = "") -> str:
    return NOTHING if value is None else f"{value:{sign},.{1 if abs(value) >= 10 else 2}f}"


def _answer_tables(summary: Summary, keys: Sequence[str]) -> list[list[list[str]]]:
    """Means and the reach of their intervals, with a column for each variant."""

    def cell(answer: Summary) -> str:
        reach = "" if answer.get("high") is None else f" ± {_figure(answer['high'] - answer['mean'])}"
        return _figure(answer.get("mean")) + reach

    variants = summary["variants"]
    return [
        [
            ["Measure", *(variant["name"] for variant in some)],
            *([summary["measures"][key], *(cell(v["answers"].get(key, {})) for v in some)] for key in keys),
        ]
        for some in (variants[k : k + MOST_SHOWN] for k in range(0, len(variants), MOST_SHOWN))
    ]


def _difference_rows(summary: Summary, variant: Summary, keys: Sequence[str]) -> list[list[str]]:
    rows = [["Measure", "Difference", "Per cent", "95 % interval", "Exceeds chance"]]
    for key in keys:
        if change := variant["differences"].get(key):
            low, high, mean, share = (_figure(change[k], "+") for k in ("low", "high", "mean", "per_cent"))
            span = NOTHING if change["low"] is None else f"{low} to {high}"
            rows.append([summary["measures"][key], mean, share, span, _VERDICTS[change["exceeds_chance"]]])
    return rows


def terminal_text(summary: Summary) -> str:
    keys, (first, *others) = [key for key in MAIN if key in summary["measures"]], summary["variants"]
    blocks = [findings(summary), *map(aligned, _answer_tables(summary, keys))]
    for variant in others[: MOST_SHOWN - 1]:
        title = f"'{variant['name']}' less '{first['name']}'"
        blocks.append([title, *aligned(_difference_rows(summary, variant, keys))])
    return as_text(blocks)


def tables_of(summary: Summary) -> dict[str, Table]:
    """The CSV files, by name."""
    labels, variants = summary["measures"], summary["variants"]

    def listed(part: str, columns: dict[str, str]) -> Table:
        rows = [
            [variant["name"], labels[key], *(found.get(column) for column in columns)]
            for variant in variants
            for key, found in variant[part].items()
        ]
        return Table(["Variant", "Measure", *columns.values()], rows)

    interval = {"low": "Low", "high": "High"}
    verdict = {"per_cent": "Per cent", "pairs": "Pairs", "exceeds_chance": "Exceeds chance"}
    runs = [
        [
            each["name"],
            seed,
            *(each["answers"][key]["values"][k] if key in each["answers"] else None for key in labels),
        ]
        for each in variants
        for k, seed in enumerate(each["seeds"])
    ]
    return {
        "answers": listed("answers", {"mean": "Mean", **interval, "p95": "95th percentile"}),
        "differences": listed("differences", {"mean": "Difference", **interval, **verdict}),
        "runs": Table(["Variant", "Seed", *labels.values()], runs),
    }


def comparison_page(summary: Summary, pictures: dict[str, Pictures]) -> Page:
    """`pictures` has some of the variants by name, the first among them."""
    variants, keys, varied = summary["variants"], list(summary["measures"]), summary["varied"]
    scenes = list(dict.fromkeys(each["scene"] if varied else each["name"] for each in variants))
    page = Page(
        f"Comparison: {', '.join(scenes[:MOST_SHOWN])}" + (f", by {varied}" if varied else ""),
        f"{len(variants)} variants, each set against '{variants[0]['name']}'",
    )
    page.bullets(findings(summary))
    for message in summary["warnings"]:
        page.warning(message)
    page.heading("Side by side")
    page.figure(_answers_figure(summary), "Each small dot is a run. The bars are 95 % intervals of the mean.")
    page.text("The mean over the runs, and how far its 95 % interval reaches to either side.")
    for rows in _answer_tables(summary, keys):
        page.table(rows)
    page.heading("Differences")
    page.text(
        "Runs with the same seed are set against each other. A difference exceeds chance if its 95 % "
        "interval leaves out zero; about one in twenty does so by luck alone. "
        "One that does not may still be real, and "
        "more runs narrow the interval. None of this covers the error of the model."
    )
    for variant in variants[1:]:
        page.heading(f"'{variant['name']}' less '{variants[0]['name']}'", 3)
        page.table(_difference_rows(summary, variant, keys))
    _density_changes(page, pictures)
    page.heading("Replays in step")
    some = f" These are {len(pictures)} of the variants." if len(pictures) < len(variants) else ""
    page.text(f"The first run of each, on one clock.{some}")
    page.replay_variants(
        {name: (p.tracks, p.one_in, p.floors) for name, p in pictures.items() if p.tracks is not None}
    )
    page.heading("Settings")
    page.table(
        {
            "Variant": variant["name"],
            "Model": variant["settings"]["model"],
            "Seeds": f"{variant['seeds'][0]} to {variant['seeds'][-1]}",
            "Door flow": variant["settings"].get("door_flow", "measured"),
            "Routing": variant["settings"].get("routing", "nearest"),
            "Time limit": seconds(variant["settings"]["duration"]),
            "Program": f"pedcast {variant['settings']['pedcast']}",
        }
        for variant in variants
    )
    return page


def _answers_figure(summary: Summary) -> Figure:
    """Four main answers, against the varied key or by variant."""
    variants, varied = summary["variants"], summary["varied"]
    names = [str(each["value"]) if varied else each["name"] for each in variants]
    numeric = varied and all(type(each["value"]) in (int, float) for each in variants)
    ticks = list(dict.fromkeys(names))
    places = np.array([each["value"] for each in variants] if numeric else [*map(ticks.index, names)])
    series = [each["scene"] if varied else "" for each in variants]
    figure, axes = new_figure(2, 2, (9.5, 5.6))
    for ax, key in zip(axes.flat, MAIN, strict=False):
        for index, name in enumerate(dict.fromkeys(series)):
            rows = [k for k in np.argsort(places) if series[k] == name]
            answers, colour = [variants[k]["answers"][key] for k in rows], COLOURS[index % len(COLOURS)]
            mean, high = (np.array([each[part] for each in answers], float) for part in ("mean", "high"))
            style: dict[str, Any] = {"color": colour, "capsize": 4, "label": plain(name, 24)}
            ax.errorbar(places[rows], mean, high - mean, fmt="o-" if numeric else "o", **style)
            for place, answer in zip(places[rows], answers, strict=True):
                values = np.array(answer["values"], float)
                ax.plot(np.full(len(values), place), values, ".", color=colour, alpha=0.35, markersize=5)
        ax.set_title(summary["measures"][key], fontsize=10)
        ax.set_xlabel(plain(varied or ""), fontsize=9)
        if not numeric:
            tilt: dict[str, Any] = {"rotation": 25, "ha": "right"} if len("".join(ticks)) > 36 else {}
            ax.set_xticks(range(len(ticks)), [plain(tick, 24) for tick in ticks], **tilt)
            ax.set_xlim(-0.5, len(ticks) - 0.5)
    if len(set(series)) > 1:
        axes[0, 0].legend(frameon=False, fontsize=9)
    return figure


def _density_changes(page: Page, pictures: dict[str, Pictures]) -> None:
    page.heading("Where density changed")
    page.text(
        "The highest density that each place reached, less that of the first variant: red is denser, and "
        "blue less dense. It is the mean over the runs, but only the first run of a finished result."
    )
    (first_name, first), *others = pictures.items()
    for name, variant in others:
        changes = {}
        for floor, density in zip(variant.floors, variant.densities, strict=False):
            for other, before in zip(first.floors, first.densities, strict=False):
                is_same = other.name == floor.name or len(first.floors) == len(variant.floors) == 1
                if is_same and other.plan.area.intersects(floor.plan.area):
                    changes[floor.name] = DensityMap.weighted_sum([density, before], [1, -1])
        if not changes:
            page.text(
                f"'{name}' has no map: no floor of it is known to lie where one of '{first_name}' does."
            )
            continue
        for figure in _change_maps([floor for floor in variant.floors if floor.name in changes], changes):
            page.figure(figure, f"'{name}' less '{first_name}', on the plan of '{name}'.")


def _change_maps(floors: Sequence[Floor], changes: dict[str, DensityMap]) -> list[Figure]:
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import BoundaryNorm, ListedColormap

    colours = ScalarMappable(BoundaryNorm(_CHANGES, len(_COLOURS), extend="both"), ListedColormap(_COLOURS))

    def paint(ax: Axes, floor: Floor) -> None:
        cells, values = changes[floor.name]
        corners = CELL * (cells[:, None] + np.array([(0, 0), (1, 0), (1, 1), (0, 1)]))
        style: dict[str, Any] = {"linewidths": 0, "antialiaseds": False, "rasterized": True, "zorder": 0}
        squares = ax.add_collection(PolyCollection(corners, facecolors=colours.to_rgba(values), **style))
        shapes = [floor.plan.area, *(mark.geometry for mark in floor.marks if mark.geometry.area)]
        squares.set_clip_path(patch(shapely.union_all(shapes), transform=ax.transData))

    return floor_maps(floors, paint, colours, "Change in highest density (people/m²)", format="%+g")

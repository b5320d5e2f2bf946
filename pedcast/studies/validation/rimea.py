"""The 16 test cases of the RiMEA guideline, numbered as in its edition 4.1.1."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.studies.compared_models import Models
from pedcast.studies.study import Study
from pedcast.studies.validation import programme, set_ups
from pedcast.studies.validation.programme import JAM, Case, Finding, against, each, points, rising
from pedcast.support import settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Observed speeds in m/s, read off the guideline's figures by a third party: density, lowest and highest.
_DOWN = ((0.6, 0.8, 1.0, 1.2, 1.5), (0.66, 0.60, 0.55, 0.50, 0.48), (1.12, 1.00, 0.89, 0.81, 0.73))
_UP = ((0.6, 0.8, 1.0, 1.2, 1.5), (0.48, 0.46, 0.46, 0.46, 0.46), (1.02, 0.93, 0.86, 0.80, 0.74))
SINGLE_FILE = (
    (0.3, 0.7, 0.9, 1.1, 1.3, 1.5, 1.9),
    (0.84, 0.60, 0.45, 0.32, 0.19, 0.11, 0.05),
    (1.47, 1.31, 1.10, 0.84, 0.61, 0.49, 0.31),
)


class Settings(settings.Settings):
    models: Models
    cases: tuple[Annotated[int, Field(ge=1, le=16)], ...] = Field(min_length=1)
    densities: programme.Densities


def run(settings: Settings, study: Study) -> None:
    cases = {
        1: programme.walker_case(1.33, 26, 34),
        2: programme.stair_case(0.6, up=True),
        3: programme.stair_case(0.8, up=False),
        4: programme.density_case(settings.densities),
        5: programme.delay_case(),
        6: programme.corner_case(),
        7: programme.population_case("rimea_adults"),
        8: Case(
            "three storeys at three paces",
            set_ups.three_storeys,
            lambda runs: [rising("time at a pace of 1, 0.75 and 0.5 m/s", runs["time"])],
            variants=each("pace", 1.0, 0.75, 0.5),
        ),
        9: programme.large_room_case(),
        10: programme.cabin_case(),
        11: Case(
            "1,000 people choose between two exits",
            set_ups.two_exits,
            _check_choice,
            variants=each("routing", "nearest", "quickest"),
            note="People in Vadere and JuPedSim do not choose. Here they do with `routing: quickest`.",
        ),
        12: Case(
            "a short and a long bottleneck between two rooms",
            set_ups.doors_in_series,
            _check_bottlenecks,
            against("width", "flow", "width (m)", "flow (persons/s)", by="length"),
            [{"length": length, "width": width} for length in (0.2, 5.0) for width in (0.8, 1.0, 1.2)],
            note="The check of the jams is edition 3's case 12.",
        ),
        13: Case(
            "100 people on a stair",
            set_ups.crowd_on_a_stair,
            _check_stairs,
            _plot_stairs,
            each("up", True, False),
            note="JuPedSim has 95 % of its points in the band going up, and 70 % going down. Speeds on "
            "stairs come from the same handbooks as the band, so this is no independent test.",
        ),
        14: Case(
            "a short way by two stairs, or a long one on the level",
            set_ups.two_ways,
            _check_ways,
            variants=each("choice", "nearest", "quickest", "waypoint"),
            note="`routing: nearest` takes the way that is shorter in metres. `quickest` counts the time on "
            "stairs, and a waypoint in a `journey` sets the way.",
        ),
        15: Case(
            "500 people round a wide corner",
            set_ups.wide_way,
            lambda runs: [rising("time for the short way, the corner, the long way", runs["time"])],
            variants=each("way", "short", "corner", "long"),
        ),
        16: Case(
            "single file", set_ups.single_file, _check_file, _plot_file, each("density", *SINGLE_FILE[0])
        ),
    }
    programme.run_cases(study, cases, settings.cases, settings.models)


def _check_choice(runs: pd.DataFrame) -> Iterator[Finding]:
    share = runs["share_of_second"].iloc[-1]
    yield "share who take the second exit", share, "above 0.25 and below 0.5", 0.25 < share < 0.5


def _check_bottlenecks(runs: pd.DataFrame) -> Iterator[Finding]:
    short, long = (own for _, own in runs.groupby("length"))
    first, second = long.set_index("width").loc[1.0, ["density_first", "density_second"]]
    expected = f"above {JAM:g} persons/m² before the first, below it before the second"
    yield "a jam at the first door only", [first, second], expected, first > JAM > second
    yield rising("flow through 0.8, 1.0 and 1.2 m", long["flow"])
    yield rising("the same through the short bottleneck", short["flow"])
    ratio = long["flow"].sum() / short["flow"].sum()
    yield "flow through the long bottleneck over that through the short", ratio, "at most 1", ratio <= 1


def _check_stairs(runs: pd.DataFrame) -> Iterator[Finding]:
    for up, pairs in zip(runs["up"], runs["pairs"], strict=True):
        densities, low, high = _UP if up else _DOWN
        density, speed = pairs[pairs[:, 0] >= densities[0]].T  # denser points are held to the band's end
        inside = (speed >= np.interp(density, densities, low)) & (
            speed <= np.interp(density, densities, high)
        )
        share = inside.sum() / max(len(inside), 1)
        yield (
            f"share of points in the band, going {'up' if up else 'down'}",
            share,
            "at least 0.9",
            share >= 0.9,
        )
    yield rising("speed going up, and down", runs["speed"])


def _plot_stairs(ax: Axes, runs: pd.DataFrame) -> None:
    for name, band, colour in (("observed, up", _UP, "grey"), ("observed, down", _DOWN, "gold")):
        ax.fill_between(*band, color=colour, alpha=0.2, linewidth=0, label=name)
    points("pairs", "density on the stair (persons/m²)", "horizontal speed (m/s)")(ax, runs)


def _check_ways(runs: pd.DataFrame) -> Iterator[Finding]:
    nearest, _, guided = runs["by_the_stairs"]
    yield (
        "by the stairs, of 10: when nearest, and with a waypoint",
        [nearest, guided],
        [10, 0],
        nearest - guided == 10,
    )


def _check_file(runs: pd.DataFrame) -> Iterator[Finding]:
    for density, low, high, speed in zip(*SINGLE_FILE, runs["speed"], strict=True):
        yield f"speed at {density} persons/m", speed, f"{low} to {high} m/s", low <= speed <= high


def _plot_file(ax: Axes, runs: pd.DataFrame) -> None:
    ax.fill_between(
        *SINGLE_FILE, color="grey", alpha=0.2, linewidth=0, label="observed, 10th to 90th percentile"
    )
    against("density", "speed", "density (persons/m)", "speed (m/s)")(ax, runs)

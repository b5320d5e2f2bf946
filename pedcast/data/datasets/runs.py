"""What a file's name says about a run of the Jülich archive: rate, unit, floor plan and split."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from shapely import Polygon, box

from pedcast.geometry import shapes
from pedcast.geometry.plan import Plan

GEOMETRIES = ("bottleneck", "corridor", "corner", "tjunction")


def _names(pattern: str, parts: str) -> list[str]:
    return [pattern.format(part) for part in parts.split()]


TRAINING_RUNS = (
    *_names("b{}", "110 120 140 180 200 250"),
    *_names("uo-{}-180-180", "050 060 070 100 145 180"),
    *_names("uo-{}-240-240", "065 080 095 145 190 240"),
    *_names("eo-240-{}-240", "050 060 080 100 150 240"),
    *_names("ko-240-{}-240", "050 060 080 100 120 150 240"),
)
TEST_RUNS = (
    *("l4", "b160", "b220"),
    *_names("uo-{}-300-300", "080 100 120 180 240 300"),
    *_names("eo-300-{}-300", "050 060 080 100 150 300"),
    *_names("ko-300-{}-300", "050 080 120 150"),
)
# Kept out of training, to report on: light and heavy traffic, of both experiments.
COUNTERFLOW_TEST_RUNS = (*_names("bo-360-{}", "090-090 160-160"), *_names("bot-360-{}", "075-075 120-120"))
_SPLITS = {"train": TRAINING_RUNS, "test": TEST_RUNS, "counterflow": COUNTERFLOW_TEST_RUNS}
_TRAINING_WIDTHS = (1.8, 2.4)  # m, of corridors, corners and T-junctions

_WIDE_BOTTLENECK, _GATE = "traj_AO_300", "030_c_56_h0"
_HERMES = re.compile(r"(?<![a-z])(uo|eo|ko|bot|bo)-?(\d{2,3})-(\d{2,3})-(\d{2,3})(?!\d)")
_BOTTLENECK = re.compile(r"b(090|100|110|120|140|160|180|200|220|250)|l[024]")
# `b120` could be part of any name, so it counts only among words that copies of the archive add.
_AFFIX = re.compile(r"traj(ector(y|ies))?|combined|mb|ao|eg|txt|copy|bottleneck\d?|2006|\d")


@dataclass(frozen=True, kw_only=True)
class Run:
    """One recorded run of an experiment."""

    name: str  # the same for every copy
    path: Path  # may lead through a zip file
    geometry: str  # one of GEOMETRIES, or door, counterflow or transfer
    fps: float
    unit: str
    plan: Plan  # the part that is simulated and scored
    split: str  # train or extra (no part of the benchmark) to learn from; test, counterflow or transfer
    width: float  # m: of the corridor, or of the opening if there is one
    entrance: float | None  # m: width of the gate that set the inflow


def canonical_name(path: str | Path) -> str | None:
    """The run's name, whatever the letter case, separators and affixes of this copy."""
    words = re.findall(r"[a-z0-9]+", Path(path).stem.lower())
    joined = "-".join(words)
    if {"geo", "geometry", "metadata"} & set(words):
        return None
    if match := _HERMES.search(joined):
        return "-".join([match[1], *(number.zfill(3) for number in match.groups()[1:])])
    if "-030-c-56-h0-" in f"-{joined}-":
        return _GATE
    if re.search(r"(^|-)ao-300(-400)?($|-\D)", joined):
        return _WIDE_BOTTLENECK
    rest = [word for word in words if not _AFFIX.fullmatch(word)]
    return rest[0] if len(rest) == 1 and _BOTTLENECK.fullmatch(rest[0]) else None


def rate_and_unit(name: str) -> tuple[float, str]:
    """As the archive stores the run with this canonical name."""
    fps = 25.0 if name == _GATE or _BOTTLENECK.fullmatch(name) else 16.0
    return fps, "m" if name in (_GATE, _WIDE_BOTTLENECK) else "cm"


def identify(path: str | Path) -> Run | None:
    """The run in a file of this name, or None if it is unknown or unfit for use.

    The benchmark's runs are fixed by name, so every copy of the archive gives the same table. Further runs
    are `extra`, except those at a test width: training on them would give the test geometry away.
    """
    name = canonical_name(path)
    if name is None or (layout := _layout(name)) is None:
        return None
    geometry, plan, width, entrance = layout
    split = next((split for split, names in _SPLITS.items() if name in names), "extra")
    fps, unit = rate_and_unit(name)
    return Run(
        name=name,
        path=Path(path),
        geometry=geometry,
        fps=fps,
        unit=unit,
        plan=plan,
        split="transfer" if geometry == "transfer" else split,
        width=width,
        entrance=entrance,
    )


def _layout(name: str) -> tuple[str, Plan, float, float | None] | None:
    """Geometry, plan, width and entrance."""
    if name == _WIDE_BOTTLENECK:
        right = [(2.4, 0.53), (2.4, -0.53), (4, -0.53), (4, -8)]
        left = [(-2.25, -8), (-2.25, -0.53), (-0.6, -0.53), (-0.6, 0.53)]
        return "transfer", Plan.of(Polygon(right + left), {"exit": [right[0], left[-1]]}), 3.0, None
    if name == _GATE:
        right = [(0.25, -1.1), (0.25, -0.15), (0.4, 0), (2.8, 0), (2.8, 6.7)]
        left = [(-x, y) for x, y in reversed(right)]
        return "transfer", Plan.of(Polygon(right + left), {"exit": [right[0], left[-1]]}), 0.5, None
    if name in ("l0", "l2"):  # siblings of the test run l4
        return None
    if _BOTTLENECK.fullmatch(name):
        width = 1.2 if name == "l4" else int(name[1:]) / 100
        return "bottleneck", shapes.bottleneck(width), width, None

    kind, *numbers = name.split("-")
    first, second, opening = (int(number) / 100 for number in numbers)
    entrance, width = (first, second) if kind == "uo" else (second, first)
    if kind in ("bo", "bot"):
        ends = {"south": [(0, -4), (3.6, -4)], "north": [(0, 4), (3.6, 4)]}
        return ("counterflow", Plan.of(box(0, -4, 3.6, 4), ends), width, entrance) if width == 3.6 else None
    if width not in _TRAINING_WIDTHS and name not in TEST_RUNS:
        return None
    if kind == "uo" and 0.5 <= opening < width:
        return "door", shapes.corridor(width, door=opening), opening, entrance
    if opening != width:
        return None
    if kind == "uo":
        return "corridor", shapes.corridor(width), width, entrance
    if kind == "eo":
        return "corner", shapes.corner(width), width, entrance
    return "tjunction", shapes.tjunction(width), width, entrance

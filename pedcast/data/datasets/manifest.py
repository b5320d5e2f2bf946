"""A manifest lists recordings with their floor plan, rate, unit and split. docs/training.md has its keys."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

import shapely
from pydantic import BeforeValidator, Field
from shapely import LinearRing, Polygon, box

from pedcast.geometry import shapes
from pedcast.geometry.plan import Plan
from pedcast.support.errors import InputError
from pedcast.support.settings import Settings
from pedcast.support.versions import check_version

FORMAT_VERSION = 1
_SHAPES: dict[str, Callable[..., Plan]] = {
    "bottleneck": shapes.bottleneck,
    "corridor": shapes.corridor,
    "corner": shapes.corner,
    "tjunction": shapes.tjunction,
}
_SIGHT = 2.4  # m at each end of a straightened loop, within which some neighbours are missing
_RUN_OUT = 4.0  # m from its end to the exit, which nobody is to see

Point = tuple[float, float]
Split = Literal["train", "extra", "validation", "test", "counterflow", "transfer"]
Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]


@dataclass(frozen=True, kw_only=True)
class Run:
    """One recording, and how to use it."""

    name: str  # the same for every copy
    path: Path  # may lead through a zip file
    geometry: str  # the kind of place; runs that share it are weighed and scored together
    plan: Plan  # the part that is simulated and scored
    split: Split
    fps: float | None = None
    unit: str | None = None
    is_known: bool = False  # by its name, so that `load` finds the rate and unit, unless a copy states others
    options: Mapping[str, Any] = field(default_factory=dict)  # further arguments of `load`
    shape: str | None = None  # set if the plan is one of the benchmark's four
    # For a crowd that goes on beyond the plan: the part in which everyone near is tracked.
    observed: Polygon | None = None
    loop: LinearRing | None = None  # the centre line of a closed course, which `plan` lays out straight

    @property
    def width(self) -> float:
        """Of the first exit, in metres."""
        return round(shapely.LineString(self.plan.exits[0].reshape(2, 2)).length, 6)


class Loop(Settings):
    centre: tuple[Point, ...] = Field(min_length=3)
    width: float = Field(gt=0)


class Entry(Settings):
    files: Names = Field(min_length=1)
    kind: str | None = None
    split: Split = "train"
    fps: float | None = Field(default=None, gt=0)
    unit: str | None = None
    read: dict[str, Any] = Field(default_factory=dict)
    scene: str | None = None
    shape: dict[str, Annotated[float, Field(gt=0)]] | None = None
    area: str | tuple[Point, ...] | None = None
    exits: dict[str, tuple[Point, Point]] | None = None
    loop: Loop | None = None
    observed: str | tuple[Point, ...] | None = None

    def run(self, name: str, path: Path, scene_plan: Plan | None = None) -> Run:
        """`scene_plan` is the plan of the file that `scene` names."""
        if sum(key is not None for key in (self.scene, self.shape, self.area, self.loop)) != 1:
            raise InputError(
                "Give its floor plan by exactly one of scene, area (with exits), shape and loop."
            )
        observed = None if self.observed is None else _polygon(self.observed, "observed")
        shape = loop = None
        if self.shape is not None:
            shape, plan = _shape(self.shape)
        elif self.loop is not None:
            loop, half = LinearRing(self.loop.centre), self.loop.width / 2
            end = loop.length + _RUN_OUT
            plan = Plan.of(box(-_RUN_OUT, -half, end, half), {"exit": [(end, -half), (end, half)]})
            observed = box(_SIGHT, -half, loop.length - _SIGHT, half)
        elif self.area is not None:
            if not self.exits:
                raise InputError("An area needs exits. Add exits: {NAME: [[x, y], [x, y]]}.")
            plan = Plan.of(_polygon(self.area, "area"), self.exits)
        else:
            assert scene_plan is not None
            plan = scene_plan
        kind = self.kind or shape or (Path(self.scene).stem if self.scene else Path(self.files[0]).stem)
        return Run(
            name=name,
            path=path,
            geometry=kind,
            plan=plan,
            split=self.split,
            fps=self.fps,
            unit=self.unit,
            options=self.read,
            shape=shape,
            observed=observed,
            loop=loop,
        )


def entries_of(document: Mapping[str, Any], path: Path) -> list[Entry]:
    """The entries under `runs`. Any other key at the top is a default for all of them."""
    defaults = dict(document)
    check_version(path, defaults.pop("format_version", 1), FORMAT_VERSION)
    runs = defaults.pop("runs", None)
    if not runs or not isinstance(runs, list) or not all(isinstance(entry, dict) for entry in runs):
        raise InputError(f"{path} is no manifest. It needs `runs:`, a list of entries with `files` in each.")
    try:
        return [Entry.parse(defaults | entry, f"runs.{index}") for index, entry in enumerate(runs)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _shape(sizes: Mapping[str, float]) -> tuple[str, Plan]:
    name = next((key for key in sizes if key in _SHAPES), None)
    if name is None or set(sizes) - {name} - ({"door"} if name == "corridor" else set()):
        raise InputError(
            f"Write shape: {{NAME: WIDTH}} with one of {', '.join(_SHAPES)}. A corridor may add door: WIDTH."
        )
    if "door" in sizes:
        return "door", shapes.corridor(sizes[name], door=sizes["door"])
    return name, _SHAPES[name](sizes[name])


def _polygon(value: str | tuple[Point, ...], key: str) -> Polygon:
    try:
        polygon = shapely.from_wkt(value) if isinstance(value, str) else Polygon(value)
    except (shapely.errors.ShapelyError, ValueError):
        polygon = None
    if not isinstance(polygon, Polygon) or not polygon.is_valid or polygon.is_empty:
        raise InputError(f"Its {key} is no valid polygon. Give WKT or a list of corners, in metres.")
    return polygon

"""Corridors with and without attention, measured side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from pedcast.data.recording import Recording
from pedcast.rollout.behaviour.attention import Gaze, LocomotionName
from pedcast.studies.attention.corridor import Corridor, Walkers, gaze_of
from pedcast.studies.attention.measures import NEAR, Measures, measure
from pedcast.studies.study import Study
from pedcast.support import settings
from pedcast.support.arrays import Floats

_PER_JOB = 1000  # walkers who feel each other; a longer run is split, to share it out and to resume it
_REPLAYED = 90.0  # s

Value = TypeVar("Value")
OneOrMore = Annotated[
    tuple[Value, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    Field(min_length=1, max_length=12),
]


class CorridorSettings(settings.Settings):
    walkers: Walkers
    locomotion: LocomotionName
    model: str


@dataclass(frozen=True, eq=False)
class Trial:
    corridor: Corridor
    on: Measures
    off: Measures
    opening: Recording  # the first minutes with attention, for a replay
    errors: dict[str, float]  # standard errors over the separate runs; empty if there was only one

    @property
    def bands(self) -> pd.DataFrame:
        return _side_by_side(self.on, self.off)

    @property
    def loss_map(self) -> Floats:
        return self.off.speed_map - self.on.speed_map

    def row(self) -> dict[str, Any]:
        sizes = self.corridor.width, self.corridor.entrance_width, self.corridor.display_depth
        named = dict(zip(("corridor_width", "entrance_width", "display_depth"), sizes, strict=True))
        overall = self.bands.drop(columns="walkers").loc["all"].to_dict()
        return named | {"ever_look": self.on.ever_look} | overall | self.errors


def walk(corridor: dict[str, float], gaze: dict[str, Any] | None, **options: Any) -> Recording:
    """One job. Without a `gaze` there is no attention."""
    return Corridor(**corridor).walk(gaze=Gaze.parse(gaze or {}), attention=gaze is not None, **options)


def run_trials(
    study: Study,
    chosen: CorridorSettings,
    rates: dict[Corridor, tuple[float, float]],
    *,
    reach: float = NEAR,
    repeats: int = 1,
) -> dict[Corridor, Trial]:
    """Each corridor at its rates. Those of one width share their arrivals and their run without a store."""
    gaze = gaze_of(chosen.model).model_dump(include=set(Gaze.model_fields))
    parts = 1 if chosen.locomotion == "free" else -(-chosen.walkers // _PER_JOB)
    counts = [len(part) for part in np.array_split(np.arange(chosen.walkers), parts)] * repeats
    bare = {corridor.width: corridor for corridor in rates}
    runs = [*((corridor, gaze) for corridor in rates), *((corridor, None) for corridor in bare.values())]
    jobs = [
        {
            "corridor": asdict(corridor),
            "gaze": own_gaze,
            "walkers": count,
            "seed": 1000 * study.seed + part,
            "rates": rates[corridor],
            "locomotion": chosen.locomotion,
        }
        for corridor, own_gaze in runs
        for part, count in enumerate(counts)
    ]
    results = study.sweep(walk, jobs)
    tracks = [results[first : first + len(counts)] for first in range(0, len(results), len(counts))]
    off = dict(zip(bare, tracks[len(rates) :], strict=True))
    return {
        corridor: _trial(corridor, on, off[corridor.width], reach)
        for corridor, on in zip(rates, tracks, strict=False)
    }


def _trial(corridor: Corridor, on: list[Recording], off: list[Recording], reach: float) -> Trial:
    measured = partial(measure, width=corridor.width, reach=reach)
    errors = {}
    if len(on) > 1:
        runs = [_side_by_side(*map(measured, pair)).loc["all"] for pair in zip(on, off, strict=True)]
        errors = pd.DataFrame(runs)[["p_long", "speed_on", "speed_loss"]].sem().add_suffix("_se").to_dict()
    opening = on[0].select(on[0].times < on[0].times.min() + _REPLAYED)
    return Trial(corridor, measured(_pooled(on)), measured(_pooled(off)), opening, errors)


def _side_by_side(on: Measures, off: Measures) -> pd.DataFrame:
    slowed, free = on.bands["speed"], off.bands["speed"]
    return on.bands[["walkers", "p_long"]].assign(speed_off=free, speed_on=slowed, speed_loss=free - slowed)


def check_near(study: Study, name: str, value: float, expected: float, tolerance: float) -> None:
    study.check(name, float(value), f"{expected:g} ± {tolerance:g}", abs(value - expected) <= tolerance)


def report_claims(study: Study, claims: Sequence[tuple[str, str, bool]]) -> None:
    """The paper states these in words only, so they are set beside the measurements but are no checks."""
    rows = [(claim, measured, "yes" if holds else "no") for claim, measured, holds in claims]
    table = pd.DataFrame(rows, columns=["claim", "measured", "reproduced"])
    study.table("claims", table, "What Li et al. (2024) report")


def is_reference(
    study: Study, chosen: CorridorSettings, same_scene: bool, *, locomotion: str, walkers: int
) -> bool:
    """Whether the reference values apply to this run. If not, the study says so."""
    applies = same_scene and chosen.locomotion == locomotion and chosen.model == "attention"
    if not applies:
        study.note("These runs are not checked: the reference values are for the default settings.")
    elif chosen.walkers < walkers:
        study.note(f"The checks are meant for {walkers:,} walkers. With fewer, they may miss by chance.")
    return applies


def _pooled(parts: Sequence[Recording]) -> Recording:
    """The people of several runs as one recording."""
    most = max(part.ids.max() for part in parts)
    return Recording(
        ids=np.concatenate([part.ids + index * most for index, part in enumerate(parts)]),
        frames=np.concatenate([part.frames for part in parts]),
        positions=np.concatenate([part.positions for part in parts]),
        fps=parts[0].fps,
        columns={name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns},
    )

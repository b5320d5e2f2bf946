"""Corridors with and without attention: P_long and speed by band and by cell, and their maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from pedcast.data.recording import Recording
from pedcast.report.plots import new_figure
from pedcast.rollout.behaviour.attention import LONG_LOOK, Gaze, LocomotionName
from pedcast.rollout.behaviour.stores import COLOUR
from pedcast.studies.attention.corridor import RECORDED, Corridor, Walkers, gaze_of
from pedcast.studies.study import Study
from pedcast.support import settings
from pedcast.support.arrays import Array, Floats
from pedcast.training.attention.looks import find_looks, sideways_drift

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEAR = 5.0  # m along the corridor, over which bands are measured
BANDS = 5
MAP_REACH, MAP_SHAPE = 10.0, (10, 20)  # m along the corridor; cells across and along
_LEAST_WALKERS = 10  # in a cell of a map
_WELL_USED = 0.02  # of the walkers; the peak loss is sought in cells that so many cross


@dataclass(frozen=True, eq=False)
class Measures:
    """`bands` has the rows 1 (far wall) to 5 (store) and `all`, and the columns walkers, p_long and speed."""

    bands: pd.DataFrame
    ever_look: float
    p_long_map: Floats  # (across, along)
    speed_map: Floats
    walker_map: Floats


def measure(tracks: Recording, width: float, *, reach: float = NEAR) -> Measures:
    """P_long is the share of a place's walkers who look for 2.5 s in all. Speed is a mean of means."""
    looking = tracks.columns.get("looking", np.zeros(len(tracks), bool))
    looked = pd.Series(looking).groupby(tracks.ids).sum() / tracks.fps
    rows = np.flatnonzero(np.diff(tracks.ids) == 0)
    x, y = tracks.positions[rows].T
    samples = pd.DataFrame(
        {
            "id": tracks.ids[rows],
            "p_long": looked[tracks.ids[rows]].to_numpy() >= LONG_LOOK - 1e-9,
            "speed": np.hypot(*(tracks.positions[rows + 1] - tracks.positions[rows]).T)
            * tracks.fps
            / np.diff(tracks.frames)[rows],
        }
    )

    def by(places: Array, within: float) -> pd.DataFrame:
        walkers = (
            samples.assign(place=places)[np.abs(y) < within].groupby(["place", "id"]).mean().groupby("place")
        )
        return walkers.mean().assign(walkers=walkers.size())[["walkers", "p_long", "speed"]]

    def slot(share: Floats, count: int) -> Array:
        return np.clip(np.floor(share * count).astype(int), 0, count - 1)

    bands = by(slot(x / width + 0.5, BANDS), reach).reindex(range(BANDS))
    bands = pd.concat([bands, by(np.zeros(len(x), int), reach).reindex([0])])
    bands.index = pd.Index([*map(str, range(1, BANDS + 1)), "all"], name="band")
    across, along = MAP_SHAPE
    cells = by(slot(x / width + 0.5, across) * along + slot(y / MAP_REACH / 2 + 0.5, along), MAP_REACH)
    cells = cells[cells["walkers"] >= _LEAST_WALKERS].reindex(range(across * along))
    maps = (cells[name].to_numpy(float).reshape(MAP_SHAPE) for name in ("p_long", "speed", "walkers"))
    return Measures(bands, float((looked > 0).mean()), *maps)


def share_starting_a_look(tracks: Recording, *, within: float, lasting: float) -> float:
    """The share whose look begins in view of a camera over |y| < `within`, and lasts so long there."""
    seen = tracks.select(np.abs(tracks.positions[:, 1]) < within)
    starts, durations = find_looks(seen.ids, seen.columns["looking"])
    counted = ~np.isin(starts, seen.offsets) & (durations >= lasting - 1e-9)
    return len(np.unique(seen.ids[starts[counted]])) / len(seen.people)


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
    looks: Floats  # the duration of each, in seconds
    drift: pd.DataFrame  # from `sideways_drift`
    errors: dict[str, float]  # standard errors over the separate runs; empty if there was only one

    @property
    def bands(self) -> pd.DataFrame:
        return _side_by_side(self.on, self.off)

    @property
    def loss_map(self) -> Floats:
        return self.off.speed_map - self.on.speed_map

    @property
    def peak_loss(self) -> float:
        """The largest speed loss of any cell, in m/s."""
        used = self.on.walker_map >= _WELL_USED * self.on.bands["walkers"]["all"]
        return float(pd.Series(self.loss_map[used]).max())

    def row(self) -> dict[str, Any]:
        sizes = self.corridor.width, self.corridor.entrance_width, self.corridor.display_depth
        named = dict(zip(("corridor_width", "entrance_width", "display_depth"), sizes, strict=True))
        overall = self.bands.drop(columns="walkers").loc["all"].to_dict()
        return (
            named | {"ever_look": self.on.ever_look} | overall | {"peak_loss": self.peak_loss} | self.errors
        )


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
    tracks = _pooled(on)
    looks, drift = find_looks(tracks.ids, tracks.columns["looking"])[1], sideways_drift(tracks)
    return Trial(corridor, measured(tracks), measured(_pooled(off)), opening, looks, drift, errors)


def _side_by_side(on: Measures, off: Measures) -> pd.DataFrame:
    slowed, free = on.bands["speed"], off.bands["speed"]
    return on.bands[["walkers", "p_long"]].assign(speed_off=free, speed_on=slowed, speed_loss=free - slowed)


def is_published(study: Study, chosen: CorridorSettings, same_scene: bool, *, walkers: int) -> bool:
    """Whether the paper's claims apply to this run. If not, the study says so."""
    applies = same_scene and chosen.model == "attention"
    if not applies:
        study.note("These runs are not checked: the paper's claims are for its own corridors and chain.")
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


MAPS_CAPTION = (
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

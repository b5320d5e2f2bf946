"""Runs of a street, and what their tracks say about visits, trips and where people are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pedcast.data.recording import Recording
from pedcast.geometry.plan import Plan
from pedcast.rollout.behaviour.street.keys import Street
from pedcast.rollout.behaviour.street.walkers import KINDS, PROACTIVE, street_axis
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.studies.study import Study
from pedcast.support.arrays import Floats

_HEAT_CELL = 1.0  # m


class Observed(NamedTuple):
    """One run."""

    visits: pd.DataFrame
    stopped: Floats  # share of the time, per kind
    heat: Floats  # persons/m², (x, y)
    gatherings: Floats  # mean head count in each circle that was asked for
    tracks: Recording | None


@dataclass(frozen=True)
class Variant:
    """The runs of one scene. Figures are means over them."""

    scene: Scene
    runs: Sequence[Observed]

    @property
    def street(self) -> Street:
        assert self.scene.keys.street is not None
        return self.scene.keys.street

    @property
    def tracks(self) -> Recording:
        """Of the first run."""
        assert self.runs[0].tracks is not None
        return self.runs[0].tracks

    def mean(self, field: str) -> Floats:
        return np.mean([getattr(run, field) for run in self.runs], axis=0)

    def places(self) -> pd.DataFrame:
        """By name: attraction, visits per run with their standard error, and person-minutes spent there."""
        places = self.street.places

        def per_run(weigh: bool) -> Floats:
            visits = [run.visits for run in self.runs]
            return np.array(
                [np.bincount(v["place"], v["stay"] if weigh else None, len(places)) for v in visits]
            )

        columns = {
            "sells": [getattr(place, "sells", "") for place in places.values()],
            "attraction": [place.attraction for place in places.values()],
            "visits": per_run(False).mean(axis=0),
            "visits_se": pd.DataFrame(per_run(False)).sem().to_numpy(),
            "stay_min": per_run(True).mean(axis=0) / 60,
        }
        return pd.DataFrame(columns, pd.Index(list(places), name="place"))

    def overview(self) -> dict[str, float]:
        trips = [find_trips(run.visits, self.street, self.scene.plan) for run in self.runs]
        return {
            "visits": float(np.mean([len(run.visits) for run in self.runs])),
            **{f"stopped_{kind}": share for kind, share in zip(KINDS, self.mean("stopped"), strict=True)},
            "trips": float(np.mean([len(some) for some in trips])),
            "trip_length_m": pd.concat(trips)["length"].mean(),
            "trips_crossing": pd.concat(trips)["crosses"].mean(),
        }


def run_variants(
    study: Study,
    scenes: Mapping[str, Scene],
    *,
    runs: int,
    duration: float,
    circles: Sequence[Sequence[float]] = (),
) -> dict[str, Variant]:
    """Every scene under the same seeds. `circles` are (x, y, radius)."""
    jobs = [
        {"keys": scene.keys.model_dump(exclude_none=True), "seed": study.seed + run, "keep_tracks": run == 0}
        | {"duration": duration, "circles": circles}
        for scene in scenes.values()
        for run in range(runs)
    ]
    results = study.sweep(observe, jobs, "Walking the street")
    return {
        name: Variant(scene, results[index * runs : (index + 1) * runs])
        for index, (name, scene) in enumerate(scenes.items())
    }


def observe(
    keys: Mapping[str, Any], seed: int, duration: float, circles: Sequence[Sequence[float]], keep_tracks: bool
) -> Observed:
    scene, sink = Scene(**keys), TrackCollector(1.0)
    run_scene(scene, seed=seed, duration=duration, sink=sink)
    tracks = sink.recording()
    x, y = tracks.positions.T
    frames, kind = tracks.frames.max() + 1, tracks.columns["kind"]
    heat = np.histogram2d(x, y, heat_edges(scene.plan))[0] / (frames * _HEAT_CELL**2)
    stopped = pd.Series(tracks.columns["visiting"] > 0).groupby(kind).mean().reindex(range(len(KINDS)))
    return Observed(
        find_visits(tracks),
        stopped.to_numpy(),
        heat,
        np.array([(np.hypot(x - cx, y - cy) <= radius).sum() / frames for cx, cy, radius in circles]),
        tracks if keep_tracks else None,
    )


def heat_edges(plan: Plan) -> list[Floats]:
    left, bottom, right, top = plan.area.bounds
    return [
        np.arange(low, high + _HEAT_CELL - 1e-9, _HEAT_CELL) for low, high in ((left, right), (bottom, top))
    ]


def find_visits(tracks: Recording) -> pd.DataFrame:
    """A row per visit, by person and time: id, kind, place (an index from 0) and stay (s)."""
    visiting = tracks.columns["visiting"]
    starts = np.flatnonzero((np.diff(visiting, prepend=-1) != 0) | (np.diff(tracks.ids, prepend=-1) != 0))
    spells = {
        "id": tracks.ids[starts],
        "kind": tracks.columns["kind"][starts],
        "place": visiting[starts] - 1,
        "stay": np.diff(starts, append=len(tracks)) / tracks.fps,
    }
    return pd.DataFrame(spells)[visiting[starts] > 0].reset_index(drop=True)


def find_trips(visits: pd.DataFrame, street: Street, plan: Plan) -> pd.DataFrame:
    """Successive visits of a proactive walker to two shops: how far apart, and whether on opposite sides."""
    person, place = visits.loc[visits["kind"] == PROACTIVE, ["id", "place"]].to_numpy().T
    at_shop = place < len(street.shops)
    trip = (np.diff(person) == 0) & at_shop[:-1] & at_shop[1:]
    origin, target = place[:-1][trip], place[1:][trip]
    shops = np.array([shop.at for shop in street.shops.values()]).reshape(-1, 2)
    axis = street_axis(plan)
    side = (shops - plan.area.centroid.coords[0]) @ (np.sin(axis), -np.cos(axis)) > 0
    length = np.hypot(*(shops[target] - shops[origin]).T)
    return pd.DataFrame({"length": length, "crosses": side[origin] != side[target]})

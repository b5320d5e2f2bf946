"""Arrival rates, places and paces, fitted to tracks in the corridor before a store."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.optimize import minimize

from pedcast.data.datasets.tianchi.labels import NEVER_LOOKS, VISITS
from pedcast.data.recording import Recording
from pedcast.geometry.plan import Plan
from pedcast.scene.corridor_profile import CorridorProfile
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError, warn

LONGEST_GAP = 60.0  # s; a longer one is taken for a pause in the recording
_LEAST_WALKERS = 20
_LEAST_WAY = 1.0  # m along the corridor, for a track to have a direction
_ASTRAY = 0.5  # m beyond a wall, which no tracking error explains
_OFF_WALL = 0.1  # m: the density is zero on a wall, where a tracked head may well be
_SHAPE = {"wall": (0.0, 2.0), "spread": (0.02, 5.0), "peak": (0.0, 1.0), "plateau": (0.0, 1.0)}


@dataclass(frozen=True, eq=False)
class Stream:
    """Those who walk one way."""

    walkers: int
    mean_gap: float  # s
    line: Floats  # (2, 2): across the corridor, where their tracks begin
    exit: str


@dataclass(frozen=True, eq=False)
class InflowFit:
    profile: CorridorProfile
    streams: list[Stream]
    from_right: Floats  # m, for each walker that the profile was fitted to
    paces: Floats

    def sources(self) -> list[dict[str, Any]]:
        """As a scene file's `sources`."""
        profile = {key: round(value, 5) for key, value in self.profile.model_dump().items()}
        return [
            {
                "line": (stream.line.round(3) + 0.0).tolist(),
                "exit": stream.exit,
                "count": stream.walkers,
                "rate": float(f"{1 / stream.mean_gap:.4g}"),
                "profile": dict(profile),
            }
            for stream in self.streams
        ]


def fit_inflow(
    tracks: Recording, store: Floats, plan: Plan, name: object = "The recording"
) -> InflowFit | None:
    """Rates from groups 1 and 2, the profile from group 1. None, with a warning, for too few walkers."""
    along = (store[2:4] - store[:2]) / np.linalg.norm(store[2:4] - store[:2])
    inward, middle = np.array([-along[1], along[0]]), (store[:2] + store[2:4]) / 2
    width = _width(plan, middle, inward)
    inside = shapely.intersects_xy(plan.area, tracks.positions)
    beside = np.abs((tracks.positions - middle) @ inward - width / 2) > width / 2 + _ASTRAY
    if not inside.any() or beside.mean() > 0.25:
        raise InputError(
            f"{name}: over a quarter of the positions lie outside the {width:.1f} m of corridor before "
            "the store. Check the recording's unit and origin against the scene."
        )
    tracks = tracks.select(inside)  # so that the sources lie within the scene
    first, last = tracks.offsets[:-1], tracks.offsets[1:] - 1
    groups, times, start = tracks.columns["group"][first], tracks.times, tracks.positions[first] - middle
    way = (tracks.positions[last] - tracks.positions[first]) @ along
    passes = (groups != VISITS) & (np.abs(way) >= _LEAST_WAY)
    # The area lies left of the entrance, so whoever walks along it has the store on their right.
    from_right = np.where(way > 0, start @ inward, width - start @ inward)
    neutral = passes & (groups == NEVER_LOOKS)
    streams = []
    for sign in (1, -1):
        own = passes & (np.sign(way) == sign)
        gaps = np.diff(np.sort(times[first][own]))
        if (gaps := gaps[gaps <= LONGEST_GAP]).sum() > 0:
            foot = middle + np.median(start[own] @ along) * along
            ahead = (plan.exits[:, :2] + plan.exits[:, 2:]) @ along * sign
            line = np.array([foot, foot + width * inward])
            streams.append(Stream(int(own.sum()), gaps.mean(), line, plan.exit_names[int(np.argmax(ahead))]))
    if neutral.sum() < _LEAST_WALKERS or not streams:
        warn(
            f"{name}: the inflow is not fitted. It needs {_LEAST_WALKERS} passers-by who never look "
            f"(there are {neutral.sum()}), on one clock for all tracks."
        )
        return None
    walked = np.r_[0, np.cumsum(np.hypot(*np.diff(tracks.positions, axis=0).T))]
    paces = (walked[last] - walked[first])[neutral] / (times[last] - times[first])[neutral]
    from_right = np.clip(from_right[neutral], _OFF_WALL, width - _OFF_WALL)
    return InflowFit(fit_profile(from_right, paces, width), streams, from_right, paces)


def fit_profile(from_right: Floats, paces: Floats, width: float) -> CorridorProfile:
    """Places by maximum likelihood, and paces by least squares on the squared distance from mid-corridor."""

    def mean_log_loss(values: Floats) -> float:
        profile = CorridorProfile(width=width, **dict(zip(_SHAPE, values, strict=True)))
        return float(-np.log(np.interp(from_right, *profile.density()) + 1e-300).mean())

    # From both sides, as people keep left in some countries.
    starts = ([0.25, 0.2, peak, 0.4] for peak in (0.25, 0.75))
    fits = (
        minimize(mean_log_loss, start, method="Nelder-Mead", bounds=list(_SHAPE.values())) for start in starts
    )
    shape = dict(zip(_SHAPE, min(fits, key=lambda fit: fit.fun).x, strict=True))
    design = np.column_stack([np.ones(len(paces)), (from_right - width / 2) ** 2])
    speed, curvature = weights = np.linalg.lstsq(design, paces)[0]
    sd = (paces - design @ weights).std(ddof=2)
    return CorridorProfile(
        width=width, speed=max(speed, 0.01), speed_curvature=curvature, speed_sd=sd, **shape
    )


def _width(plan: Plan, middle: Floats, inward: Floats) -> float:
    """From the entrance straight across to the outline. Obstacles in between do not count."""
    ray = shapely.LineString([middle + _OFF_WALL * inward, middle + plan.area.length * inward])
    hits = shapely.get_coordinates(ray.intersection(plan.area.exterior))
    return float(((hits - middle) @ inward).min(initial=plan.area.length))

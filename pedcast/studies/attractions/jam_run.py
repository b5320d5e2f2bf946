"""One run of the open corridor, past a cluster or a fixed half circle, and its measures on passers-by."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from pedcast.rollout import loop
from pedcast.rollout.behaviour.joining import Attraction, Joining, passes
from pedcast.rollout.behaviour.streamlines import Cluster, Streamlines
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion import kwak
from pedcast.rollout.protocols import Model
from pedcast.rollout.sources.inlets import inlets
from pedcast.studies.attractions.corridor import LEFTWARD, RIGHTWARD, corridor
from pedcast.support.arrays import Bools, Floats
from pedcast.support.jit import kernel

LENGTH = 60  # m, and so many segments
MIDDLE = LENGTH / 2
FROZEN_AFTER = 120  # s in which nobody gets past the middle
TRICKLE = 0.2  # persons/s past the middle over that time, up to which a run counts as locked
UNHINDERED = 0.9  # an efficiency that counts as 1
BESIDE, UPSTREAM = slice(27, 33), slice(12, 18)  # the segments of E_a and E_up
_CONFLICT_ZONE = 5.0  # m to either side of the middle
_INTERVAL = 5  # s
_COLUMNS = ["time", "id", "exit", "x", "y", "vx", "vy", "efficiency"]

Flow = Literal["one_way", "two_way"]


def jam_run(
    *,
    flow: Flow,
    influx: float,
    duration: float,
    substeps: int,
    seed: int,
    influence: float = 0.0,
    stay: float = 30.0,
    obstacle: float | None = None,
    width: float = 4.0,
    leavers_pass: bool = True,
    bodies_fill_strips: bool = True,
    series: bool = False,
    **parameters: Any,
) -> dict[str, Any]:
    """With an `obstacle` of that radius nobody joins. `series` adds the passers-by of each second.

    `parameters` replace those of the paper's forces.
    """
    rng, p = np.random.default_rng(seed), kwak.JAMMING._replace(**parameters)
    cluster = Cluster(MIDDLE, fixed_radius=obstacle, body=p.radius * bodies_fill_strips)
    model: Model = kwak.Kwak(p, substeps, obstacle=kwak.Disc(MIDDLE, 0.0, float(obstacle or 0)))
    if obstacle is None:
        attraction = Attraction(site=cluster, influence=influence, stay=stay, leavers_pass=leavers_pass)
        model = Joining(model, [attraction])
    ends = [(p.radius, kwak.PACE, RIGHTWARD), (LENGTH - p.radius, -kwak.PACE, LEFTWARD)]
    ends = ends if flow == "two_way" else ends[:1]
    rate = influx / len(ends)
    sources = [
        inlets(x=x, width=width, rate=rate, until=duration, speed=speed, radius=p.radius, exit=exit, rng=rng)
        for x, speed, exit in ends
    ]
    meter, world = JamMeter(cluster, 2 * p.radius, leavers_pass), corridor(LENGTH, width, endless=False)
    loop.run(Streamlines(model, cluster), world, sources, rng=rng, until=duration, watch=meter)
    return meter.summary() | (meter.series() if series else {})


class JamMeter:
    """Watches a run, takes the measures once a second, and stops the run when it has frozen."""

    def __init__(self, cluster: Cluster, contact: float, leavers_pass: bool = True) -> None:
        self._cluster, self._contact, self._leavers_pass = cluster, contact, leavers_pass
        self._passers: list[Floats] = []
        self._efficiency: list[Floats] = []
        self._seconds: list[tuple[float, float, int, int]] = []  # n_c, r_c, past the middle, yet to pass
        self._past: set[int] = set()

    def __call__(self, crowd: Crowd) -> bool:
        if crowd.time < len(self._seconds) + 1 - 1e-6:
            return False
        # Leavers count as throughput: where everyone joins, they are all the flow there is.
        passing = walking_on = np.ones(len(crowd), bool)
        if not self._cluster.is_fixed:
            visit = crowd["visit"][:, 0]
            passing, walking_on = passes(visit, self._leavers_pass), passes(visit, True)
        velocity, x = crowd["end_velocity"], crowd.position[:, 0]
        efficiency = (velocity * crowd.heading).sum(axis=1) / kwak.PACE
        time = np.full(len(crowd), len(self._seconds) + 1)
        rows = np.column_stack([time, crowd.id, crowd.exit, crowd.position, velocity, efficiency])
        self._passers.append(rows[passing].astype(np.float32))
        self._efficiency.append(local_efficiency(x[passing], efficiency[passing]))
        is_past = (x > MIDDLE) == (crowd.exit == RIGHTWARD)
        self._past.update(crowd.id[walking_on & is_past].tolist())
        conflicts = conflict_index(crowd.position, crowd.heading, passing, self._contact)
        self._seconds.append((conflicts, self._cluster.radius, len(self._past), (~is_past).sum()))
        return self._is_held(0)

    def _is_held(self, rate: float) -> bool:
        """Whether no more than `rate` got past the middle of late, though people were waiting to."""
        if len(self._seconds) <= FROZEN_AFTER:
            return False
        (*_, before, waiting), (*_, now, _) = self._seconds[-1 - FROZEN_AFTER], self._seconds[-1]
        return now - before <= rate * FROZEN_AFTER and waiting > now - before

    def summary(self) -> dict[str, Any]:
        """Means over the second half. A frozen run gives its last 120 s, but the radius from before."""
        conflicts, radii, *_ = np.transpose(self._seconds)
        seconds, frozen = len(self._seconds), self._is_held(0)
        flowing = seconds - FROZEN_AFTER if frozen else seconds
        stationary = slice(flowing if frozen else seconds // 2, None)
        return {
            "frozen_at": float(flowing) if frozen else math.nan,
            "locked": self._is_held(TRICKLE),
            "profile": np.mean(self._efficiency[stationary], axis=0),
            "conflicts": float(conflicts[stationary].mean()),
            "radius": float(radii[flowing // 2 : flowing + 1].mean()),
        }

    def series(self) -> dict[str, Any]:
        conflicts, radii, *_ = np.transpose(self._seconds)
        return {
            "passers": pd.DataFrame(np.concatenate(self._passers), columns=_COLUMNS),
            "efficiency_by_second": np.array(self._efficiency, np.float32),
            "conflicts_by_second": conflicts,
            "radius_by_second": radii,
        }


def local_efficiency(x: Floats, efficiency: Floats) -> Floats:
    """E(x): the mean `efficiency` of the people in each metre, and 1 where there are none."""
    segment = np.clip(x.astype(int), 0, LENGTH - 1)
    total, count = np.bincount(segment, efficiency, LENGTH), np.bincount(segment, minlength=LENGTH)
    return np.divide(total, count, out=np.ones(LENGTH), where=count > 0)


@kernel
def conflict_index(position: Floats, heading: Floats, passing: Bools, contact: float) -> float:
    """n_c: how many people touch a passer-by from the front, on average between x = 25 and 35 m."""
    passers = conflicts = 0
    for i in range(len(position)):
        if passing[i] and abs(position[i, 0] - MIDDLE) <= _CONFLICT_ZONE:
            passers += 1
            for j in range(len(position)):
                dx, dy = position[i, 0] - position[j, 0], position[i, 1] - position[j, 1]
                is_ahead = heading[i, 0] * dx + heading[i, 1] * dy < 0
                conflicts += is_ahead & (dx * dx + dy * dy <= contact * contact)
    return conflicts / max(passers, 1)


def summarise(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """P_f, the share that locked, E_a, E_up, n_c in unfrozen runs, and ⟨r_c⟩. `keys` begins with the flow."""
    rows = []
    for point, group in runs.groupby(list(keys)):
        frozen, profile = group.frozen_at.notna(), np.mean(group.profile.tolist(), axis=0)
        locked, beside, upstream = (
            (frozen | group.locked).mean(),
            profile[BESIDE].min(),
            profile[UPSTREAM].min(),
        )
        rows.append(
            dict(zip(keys, point, strict=True))
            | {"P_f": frozen.mean(), "P_locked": locked, "E_a": beside, "E_up": upstream}
            | {"n_c": group.conflicts[~frozen].mean(), "r_c": group.radius.mean()}
            | {"phase": phase(point[0], locked, beside, upstream)}
        )
    return pd.DataFrame(rows).set_index(list(keys))


def phase(flow: str, locked: float, beside: float, upstream: float) -> str:
    """The paper has no name for slowed two-way flow that never freezes; here it is a jam, as in one way."""
    if flow == "two_way" and locked > 0:
        return "freezing" if locked == 1 else "coexisting"
    if upstream < UNHINDERED:
        return "extended jam"
    return "localized jam" if beside < UNHINDERED else "free"


def flow_against_density(passers: pd.DataFrame, segments: slice, width: float) -> pd.DataFrame:
    """For every 5 s, the passers-by's density, speed along their way, and specific flow in a stretch."""
    here = passers[passers.x.between(segments.start, segments.stop)]
    speeds = (here.vx * np.where(here.exit == RIGHTWARD, 1, -1)).groupby(
        (here.time - 1) // _INTERVAL * _INTERVAL
    )
    density = speeds.size() / (_INTERVAL * (segments.stop - segments.start) * width)
    return pd.DataFrame({"density": density, "speed": speeds.mean(), "flow": density * speeds.mean()})

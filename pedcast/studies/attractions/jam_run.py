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
from pedcast.rollout.locomotion.kwak import Parameters
from pedcast.rollout.protocols import Model
from pedcast.rollout.sources.inlets import inlets
from pedcast.studies.attractions.corridor import LEFTWARD, RIGHTWARD, corridor
from pedcast.support.arrays import Bools, Floats
from pedcast.support.jit import kernel

LENGTH = 60  # m, and so many segments
MIDDLE = LENGTH / 2
FROZEN_AFTER = 120  # s in which nobody gets past the middle
BESIDE, UPSTREAM = slice(27, 33), slice(12, 18)  # the segments of E_a and E_up
_CONFLICT_ZONE = 5.0  # m to either side of the middle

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
    leavers_pass: bool = False,
    series: bool = False,
    **parameters: Any,
) -> dict[str, Any]:
    """With an `obstacle` of that radius nobody joins. `series` adds the measures of each second.

    `parameters` replace those of the paper's forces.
    """
    rng, p = np.random.default_rng(seed), kwak.JAMMING._replace(**parameters)
    cluster = Cluster(MIDDLE, fixed_radius=obstacle)
    disc = None if obstacle is None else kwak.Disc(MIDDLE, 0.0, float(obstacle))
    model: Model = kwak.Kwak(p, substeps=substeps, obstacle=disc)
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
    meter, world = JamMeter(cluster, p, leavers_pass), corridor(LENGTH, width, endless=False)
    loop.run(Streamlines(model, cluster), world, sources, rng=rng, until=duration, watch=meter)
    return meter.summary() | (meter.series() if series else {})


class JamMeter:
    """Watches a run, takes the measures once a second, and stops the run when it has frozen."""

    def __init__(self, cluster: Cluster, parameters: Parameters, leavers_pass: bool = False) -> None:
        self._cluster, self._contact, self._leavers_pass = cluster, 2 * parameters.radius, leavers_pass
        self._efficiency: list[Floats] = []
        self._conflicts: list[float] = []
        self._radii: list[float] = []
        self._past: set[int] = set()
        self._still = 0  # seconds without throughput, while somebody was there to pass

    def __call__(self, crowd: Crowd) -> bool:
        if crowd.time < len(self._radii) + 1 - 1e-6:
            return False
        # Leavers always count as throughput: where everyone joins, they are all the flow there is.
        passing = walking_on = np.ones(len(crowd), bool)
        if not self._cluster.is_fixed:
            visit = crowd["visit"][:, 0]
            passing, walking_on = passes(visit, self._leavers_pass), passes(visit, True)
        self._efficiency.append(local_efficiency(crowd.position, crowd["momentum"], crowd.heading, passing))
        self._conflicts.append(conflict_index(crowd.position, crowd.heading, passing, self._contact))
        self._radii.append(self._cluster.radius)
        is_past = (crowd.position[:, 0] > MIDDLE) == (crowd.exit == RIGHTWARD)
        throughput = len(self._past)
        self._past.update(crowd.id[walking_on & is_past].tolist())
        is_held_up = len(self._past) == throughput and (walking_on & ~is_past).any()
        self._still = self._still + 1 if is_held_up else 0
        return self._still >= FROZEN_AFTER

    def summary(self) -> dict[str, Any]:
        """Means over the second half. A frozen run gives its last 120 s, but the radius from before."""
        seconds, frozen = len(self._radii), self._still >= FROZEN_AFTER
        flowing = seconds - FROZEN_AFTER if frozen else seconds
        stationary = slice(flowing if frozen else seconds // 2, None)
        return {
            "frozen_at": float(flowing) if frozen else math.nan,
            "profile": np.mean(self._efficiency[stationary], axis=0),
            "conflicts": float(np.mean(self._conflicts[stationary])),
            "radius": float(np.mean(self._radii[flowing // 2 : flowing + 1])),
        }

    def series(self) -> dict[str, Floats]:
        return {
            "efficiency_by_second": np.array(self._efficiency, np.float32),
            "conflicts_by_second": np.array(self._conflicts),
            "radius_by_second": np.array(self._radii),
        }


def local_efficiency(position: Floats, velocity: Floats, heading: Floats, passing: Bools) -> Floats:
    """E(x): the mean of v·e_0/v_0 over the passers-by in each metre, and 1 where there are none."""
    segment = np.clip(position[passing, 0].astype(int), 0, LENGTH - 1)
    total = np.bincount(segment, (velocity * heading).sum(axis=1)[passing] / kwak.PACE, LENGTH)
    count = np.bincount(segment, minlength=LENGTH)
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
                conflicts += (dx * dx + dy * dy <= contact * contact) & (
                    heading[i, 0] * dx + heading[i, 1] * dy < 0
                )
    return conflicts / max(passers, 1)


UNHINDERED = 0.9  # an efficiency that counts as 1


def summarise(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """P_f, E_a, E_up, n_c in the runs that did not freeze, and ⟨r_c⟩. `keys` begins with the flow."""
    rows = []
    for point, group in runs.groupby(list(keys)):
        frozen, profile = group.frozen_at.notna(), np.mean(group.profile.tolist(), axis=0)
        freezing, beside, upstream = frozen.mean(), profile[BESIDE].min(), profile[UPSTREAM].min()
        rows.append(
            dict(zip(keys, point, strict=True))
            | {"P_f": freezing, "E_a": beside, "E_up": upstream, "n_c": group.conflicts[~frozen].mean()}
            | {"r_c": group.radius.mean(), "phase": phase(point[0], freezing, beside, upstream)}
        )
    return pd.DataFrame(rows).set_index(list(keys))


def phase(flow: str, freezing: float, beside: float, upstream: float) -> str:
    """The paper has no name for slowed two-way flow that never freezes; here it is a jam, as in one way."""
    if flow == "two_way" and freezing > 0:
        return "freezing" if freezing == 1 else "coexisting"
    if upstream < UNHINDERED:
        return "extended jam"
    return "localized jam" if beside < UNHINDERED else "free"

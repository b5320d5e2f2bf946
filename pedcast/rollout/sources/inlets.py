"""Arrivals through independent inlets at one end of a corridor along x (Kwak et al. 2017)."""

import math

import numpy as np
from numpy.random import Generator

from pedcast.rollout.crowd import Crowd
from pedcast.rollout.sources.inflow import Columns, Due, Inflow
from pedcast.routing.world import World
from pedcast.scene.spots import clear_of
from pedcast.support.arrays import Ints
from pedcast.support.errors import InputError

INLET = 0.5  # m wide, as nearly as the corridor allows
LEAST_INTERVAL = 0.4  # s


def inlet_count(width: float) -> int:
    return max(round(width / INLET), 1)


def most_influx(width: float) -> float:
    """Persons per second through one end, if every interval were the least."""
    return inlet_count(width) / LEAST_INTERVAL


def inlets(
    *,
    x: float,
    width: float,
    rate: float,
    until: float,
    speed: float,
    radius: float,
    exit: int,
    rng: Generator,
) -> Inflow:
    """A source of `rate` persons per second in all, between y = 0 and `width`, until the time `until`.

    Each inlet's intervals are 0.4 s plus an exponential time. Whoever would overlap somebody waits, and those
    behind keep their own times. People walk in at the signed `speed` along x.
    """
    if not 0 < rate <= most_influx(width):
        raise InputError(
            f"An entry {width:g} m wide takes up to {most_influx(width):g} persons/s, not {rate:g}."
        )
    count = inlet_count(width)
    bounds = np.clip(np.linspace(0, width, count + 1), radius, width - radius)
    spare = max(count / rate - LEAST_INTERVAL, 0.0)
    intervals = LEAST_INTERVAL + rng.exponential(spare, (count, math.ceil(until / LEAST_INTERVAL) + 1))
    times = intervals.cumsum(axis=1)
    inlet_of = np.nonzero(times <= until)[0]

    def where(crowd: Crowd, world: World, due: Due) -> tuple[Ints, Columns]:
        used, firsts = np.unique(inlet_of[due.people], return_index=True)
        spots = np.full((len(used), 2), float(x))
        spots[:, 1] = bounds[used] + rng.random(len(used)) * (bounds[used + 1] - bounds[used])
        clear = clear_of(spots, crowd.position, 2 * radius)
        return firsts[clear], {"position": spots[clear], "velocity": np.array([speed, 0.0])}

    who = {"pace": np.full(len(inlet_of), abs(speed)), "exit": np.full(len(inlet_of), exit)}
    return Inflow(who, times[times <= until], where)

"""Exits, doors, gates and the ends of links: when they are open, and whose turn it is."""

import math

import numpy as np
from numpy.random import Generator

from pedcast.routing.building import Building, Place
from pedcast.support.arrays import Bools, Floats, Ints

# Of one interval. Someone who is this late for their turn costs the queue behind them nothing.
_GRACE = 0.9


class Openings:
    """A limit on flow is kept by letting one person through per interval."""

    def __init__(self, building: Building, rng: Generator) -> None:
        self._targets, self._rng = building.targets, rng
        passages = [building.passages[index] for index in self._targets.passage]
        hours = np.array([(passage.opens, passage.closes) for passage in passages])
        # A link that closes lets nobody on, and everybody off.
        self._opens, self._closes = np.where(self._targets.counted[:, None], hours, (-np.inf, np.inf)).T
        self._service = [passage.service if isinstance(passage, Place) else None for passage in passages]
        self._free_at = np.full(len(passages), -np.inf)  # by meter
        self._next_change = -math.inf
        self.opens_at = np.full(len(passages), -np.inf)  # when each target is next open

    def have_changed(self, time: float) -> bool:
        """Bring `opens_at` up to date, and say whether that was needed."""
        if (time := time + 1e-6) < self._next_change:
            return False
        opens, closes = self._opens, self._closes
        after, before = time >= opens, time < closes
        is_open = np.where(opens < closes, after & before, after | before)
        self.opens_at = np.where(is_open, -np.inf, np.where(after, np.inf, opens))
        changes = np.concatenate([opens, closes])
        self._next_change = changes[changes > time].min(initial=np.inf)
        return True

    def admit(self, targets: Ints, times: Floats) -> Bools:
        """Who of those that reach these targets at these times may pass. The first in order go first."""
        meter, flow = self._targets.meter[targets], self._targets.flow[targets]
        passes = self._targets.allowed[targets] & (self.opens_at[targets] == -np.inf)
        limited = np.isfinite(flow)
        passes &= ~limited | (self._free_at[meter] <= times)
        for k in np.flatnonzero(passes & limited).tolist():
            free_at, service = self._free_at[meter[k]], self._service[targets[k]]
            if free_at > times[k]:
                passes[k] = False
                continue
            interval = 1 / flow[k] if service is None else service.draw(self._rng, 1)[0]
            was_idle = times[k] - free_at > 3 / flow[k]
            self._free_at[meter[k]] = (
                times[k] if was_idle else max(free_at, times[k] - _GRACE / flow[k])
            ) + interval
        return passes

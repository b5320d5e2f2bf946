"""The source that keeps the street's population constant."""

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.geometry.plan import Plan
from pedcast.geometry.walls import clearance
from pedcast.rollout.behaviour.street.walkers import PASSER_BY, street_axis
from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints

_INSIDE = 0.1  # m between a newcomer and the outline
_SPOTS = 30  # tried per walker and tick; whoever finds none tries an entrance at the next tick


class Population:
    """Starts everyone at random valid points, and replaces each leaver by one of their kind at an entrance.

    `counts`, `comfort` and `paces` (m/s) are per kind, `levels` per exit of the plan.
    """

    def __init__(
        self, plan: Plan, counts: Ints, comfort: Floats, paces: Floats, levels: Floats, rng: Generator
    ) -> None:
        self._plan, self._counts, self._comfort, self._rng = plan, counts, comfort, rng
        self._shares, self._axis = levels / levels.sum(), street_axis(plan)
        self._paces, self._started = paces, False
        self.waiting = int(counts.sum())

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        missing = self._missing(crowd)
        if missing.any():
            kinds = self._rng.permutation(np.repeat(np.arange(len(missing)), missing))
            anywhere = None if self._started else self._anywhere(len(kinds) * _SPOTS)
            for index, kind in enumerate(kinds):
                if anywhere is None:
                    spots, facing = self._at_an_entrance()
                else:
                    spots, facing = anywhere[index :: len(kinds)], self._axis + np.pi * self._rng.integers(2)
                nearest = np.linalg.norm(spots[:, None] - crowd.position, axis=2).min(axis=1, initial=np.inf)
                valid = (nearest >= self._comfort[kind]) & shapely.contains_xy(self._plan.area, *spots.T)
                valid &= clearance(world.walls(), np.ascontiguousarray(spots), -2, _INSIDE) > _INSIDE / 2
                crowd.add(spots[valid][:1], kind=kind, facing=facing, pace=self._paces[kind])
        self._started = True
        self.waiting = int(self._missing(crowd).sum())

    def _missing(self, crowd: Crowd) -> Ints:
        kinds = crowd["kind"]
        return self._counts - np.bincount(kinds[kinds != PASSER_BY], minlength=len(self._counts))

    def _anywhere(self, count: int) -> Floats:
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(self._plan.area))
        corners, areas = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3], shapely.area(triangles)
        chosen = self._rng.choice(len(areas), count, p=areas / areas.sum())
        return np.einsum("nc,ncd->nd", self._rng.dirichlet(np.ones(3), count), corners[chosen])

    def _at_an_entrance(self) -> tuple[Floats, float]:
        start, end = self._plan.exits[self._rng.choice(len(self._shares), p=self._shares)].reshape(2, 2)
        along = end - start
        inward = np.array([-along[1], along[0]]) / np.hypot(*along)
        return start + self._rng.random((_SPOTS, 1)) * along + _INSIDE * inward, np.arctan2(*inward[::-1])

"""A plan made ready for walking."""

from __future__ import annotations

from dataclasses import dataclass, field

from pedcast.geometry.plan import Plan
from pedcast.geometry.walls import WallIndex, index_walls
from pedcast.routing.routes import Route

_USUAL_REACH = 4.0  # m: one index serves steps, neighbours, routes and the default model's rays


@dataclass(frozen=True, eq=False)
class World:
    """Indexes and routes are built on first use and kept, so share one world between runs."""

    plan: Plan
    # The parts of a modular scene, each with its own exit. Only the published model looks at them.
    modules: tuple[World, ...] = ()
    # Makes a corridor endless: x wraps into [0, period). The plan must reach well past both ends.
    period: float | None = None
    _indexes: dict[float, WallIndex] = field(default_factory=dict, init=False, repr=False)
    _routes: dict[int, Route] = field(default_factory=dict, init=False, repr=False)

    def walls(self, reach: float = _USUAL_REACH) -> WallIndex:
        reach = max(reach, _USUAL_REACH)
        if reach not in self._indexes:
            self._indexes[reach] = index_walls(self.plan, reach)
        return self._indexes[reach]

    def route(self, exit_index: int) -> Route:
        if exit_index not in self._routes:
            self._routes[exit_index] = Route(self.plan, self.walls(), exit_index)
        return self._routes[exit_index]

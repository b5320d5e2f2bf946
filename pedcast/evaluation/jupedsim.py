"""JuPedSim's collision-free speed model as a row of the benchmark. It steps within the one loop."""

from importlib.util import find_spec
from typing import Any

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.rollout.crowd import Crowd
from pedcast.routing.world import World
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

NAME = "jupedsim"
# Its defaults, 1 s and 0.2 m, carry far too little for these crowds.
TIME_GAP, RADIUS = 0.7, 0.15  # s, m
_SUBSTEPS = 12  # of about its default step, 0.01 s
_BEYOND = 0.6  # m of floor behind an exit, as its exits are areas that take people at once


def is_installed() -> bool:
    return find_spec(NAME) is not None


class JuPedSim:
    """It finds its own routes, and takes a person over as soon as it has room for them at their spot."""

    dt = 1 / 8
    table_note = f"JuPedSim's collision-free speed model, time gap {TIME_GAP} s, radius {RADIUS} m"

    def __init__(self) -> None:
        if not is_installed():
            raise InputError("The row 'jupedsim' needs JuPedSim. Install it with: pip install jupedsim")

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        import jupedsim as jps

        crowd.declare("agent", dtype=np.int64, fill=-1)
        area = world.plan.area
        porches = [_porch(area, ends) for ends in world.plan.exits.reshape(-1, 2, 2)]
        floor = shapely.union_all([area, *porches], grid_size=1e-4)
        self._simulation = jps.Simulation(
            model=jps.CollisionFreeSpeedModel(), geometry=floor, dt=self.dt / _SUBSTEPS
        )
        self._room = floor.buffer(-RADIUS - 0.005)
        self._ways: list[dict[str, int]] = []
        for porch in porches:
            stage = self._simulation.add_exit_stage((porch - area.buffer(_BEYOND / 2)).convex_hull)
            journey = self._simulation.add_journey(jps.JourneyDescription([stage]))
            self._ways.append({"stage_id": stage, "journey_id": journey})

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        agents = crowd["agent"]
        for row in np.flatnonzero((agents < 0) & ~crowd.replayed).tolist():
            agents[row] = self._add(crowd, row)
        self._simulation.iterate(_SUBSTEPS)
        now = {agent.id: agent.position for agent in self._simulation.agents()}
        ends = [now.get(agent, spot) for agent, spot in zip(agents.tolist(), crowd.position, strict=True)]
        velocities = (np.array(ends) - crowd.position) / self.dt
        gone = (agents >= 0) & ~np.isin(agents, list(now))
        velocities[gone] = crowd.pace[gone, None] * crowd.shortest[gone]
        return velocities

    def _add(self, crowd: Crowd, row: int) -> int:
        import jupedsim as jps

        spot = shapely.shortest_line(self._room, shapely.Point(crowd.position[row])).coords[0]
        speed = (
            crowd.pace[row]
            if np.isnan(crowd.entry_speed[row])
            else max(crowd.entry_speed[row], crowd.pace[row])
        )
        walker: dict[str, Any] = {
            "position": spot,
            "desired_speed": speed,
            "radius": RADIUS,
            "time_gap": TIME_GAP,
        }
        try:
            return self._simulation.add_agent(
                jps.CollisionFreeSpeedModelAgentParameters(**walker, **self._ways[crowd.exit[row]])
            )
        except RuntimeError:  # the spot is taken
            return -1


def _porch(area: shapely.Polygon, ends: Floats) -> shapely.Polygon:
    """The floor behind an exit. It reaches a little inside, so that rounding leaves no gap."""
    along = ends[1] - ends[0]
    out = np.array([along[1], -along[0]]) / np.hypot(*along)
    if area.contains(shapely.Point(ends.mean(axis=0) + 0.01 * out)):
        out = -out
    return shapely.Polygon([*(ends - 0.01 * out), *(ends[::-1] + _BEYOND * out)])

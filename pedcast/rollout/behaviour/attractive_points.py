"""The scene key `attractive_force`: displays that pull at everyone nearby (Kwak et al. 2013).

Someone who relaxes towards a desired velocity in the time τ answers a force f as if that velocity had changed
by τ·f. So the force acts through the heading and the desired speed, over any locomotion model.
"""

import numpy as np
import shapely
from numpy.random import Generator
from pydantic import Field
from scipy.spatial import KDTree

from pedcast.geometry.plan import ON_OUTLINE
from pedcast.geometry.walls import in_sight
from pedcast.rollout.behaviour.attractions import COLOUR
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion.attractive_force import AttractiveForce
from pedcast.rollout.locomotion.kwak import ATTRACTIVE_FORCE
from pedcast.rollout.protocols import Model
from pedcast.routing.routes import unit
from pedcast.routing.world import World
from pedcast.scene.behaviour import Behaviour
from pedcast.scene.fields import Name, Point, Section
from pedcast.scene.layout import Layout
from pedcast.scene.marks import Mark
from pedcast.support.arrays import Floats
from pedcast.support.errors import InputError

MAX_DISPLAYS = 1000
_REACH = 6.0  # m; beyond it, a point changes the desired velocity by under 0.016 m/s
_SHORT_OF_WALL = 0.05  # m: a line of sight ends here, or the point's own wall would block it


class Display(Section):
    name: Name | None = None
    floor: Name | None = None
    points: list[Point] = Field(min_length=1, max_length=100)  # on the floor or on a wall
    strength: float = Field(default=0.2, ge=0, le=1)  # C


class AttractivePoints(Behaviour):
    key, schema = "attractive_force", list[Display]

    def check(self, layout: Layout) -> None:
        if len(self.value) > MAX_DISPLAYS:
            raise InputError(f"There are more than the limit of {MAX_DISPLAYS:,}. Remove some.")
        for display in self.value:
            for point in display.points:
                if not layout.floor(display.floor).plan.area.dwithin(shapely.Point(point), ON_OUTLINE):
                    raise InputError(
                        f"The point {list(point)} is outside the area or inside an obstacle. Put it on the "
                        "floor or on a wall."
                    )

    def wrap(self, model: Model, layout: Layout) -> Model:
        points = np.concatenate([each.points + layout.floor(each.floor).shift for each in self.value])
        strengths = np.array([each.strength for each in self.value for _ in each.points])
        return Pulled(model, points, strengths)

    def marks(self, layout: Layout) -> list[Mark]:
        return [
            Mark(
                each.name or "display",
                layout.floor(each.floor).place(shapely.MultiPoint(each.points)),
                COLOUR,
            )
            for each in self.value
        ]


class Pulled:
    """Adds τ·f_A of each point in sight to the desired velocity of everyone who walks."""

    def __init__(self, locomotion: Model, points: Floats, strengths: Floats) -> None:
        self.locomotion, self.dt, self.points, self.strengths = locomotion, locomotion.dt, points, strengths
        self._tree = KDTree(points)

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        self.locomotion.start(crowd, world, rng)

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        p = ATTRACTIVE_FORCE
        pairs = KDTree(crowd.position).sparse_distance_matrix(self._tree, _REACH, output_type="ndarray")
        pairs = pairs[crowd.desired_speed[pairs["i"]] > 0]
        person, point, distance = pairs["i"], pairs["j"], pairs["v"]
        away = unit(crowd.position[person] - self.points[point])
        sight = -away * np.maximum(distance - _SHORT_OF_WALL, 0)[:, None]
        seen = in_sight(world.walls(_REACH), crowd.position[person], sight)
        push = AttractiveForce(self.points, self.strengths[point]).size(distance - p.radius)
        desired, rows = crowd.heading * crowd.desired_speed[:, None], np.unique(person[seen])
        np.add.at(desired, person[seen], p.relaxation * (push[:, None] * away)[seen])
        most = np.maximum(p.top_speed, crowd.desired_speed[rows])
        crowd.heading[rows] = unit(desired[rows])
        crowd.desired_speed[rows] = np.minimum(np.hypot(*desired[rows].T), most)
        return self.locomotion.velocities(crowd, world)

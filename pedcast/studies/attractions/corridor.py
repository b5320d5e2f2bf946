"""The straight corridors of the three experiments, and single runs in the two endless ones.

Measures are means over the second half of a run.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.geometry.plan import Plan
from pedcast.rollout import loop
from pedcast.rollout.behaviour.joining import APPROACHING, ATTENDING, Attraction, Joining, OpenSite
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion import kwak
from pedcast.rollout.locomotion.attractive_force import AttractiveForce
from pedcast.rollout.locomotion.kwak import PACE
from pedcast.rollout.protocols import Sink
from pedcast.routing.routes import Directions, Route
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints

RIGHTWARD, LEFTWARD = 0, 1  # the exits
_OVERHANG = 10.0  # m by which an endless corridor's plan reaches past its ends


class _Straight(Route):
    """Exactly along x, as in the papers. A route field would bend away from the walls."""

    def __init__(self, sign: float, end: float) -> None:
        self._sign, self._end = sign, end

    def fill(self, points: Floats, way: Directions, exits: Ints) -> None:
        way.heading[:] = way.shortest[:] = self._sign, 0.0
        way.distance[:] = np.abs(self._end - points[:, 0])
        exits[:] = RIGHTWARD if self._sign > 0 else LEFTWARD


class _Corridor(World):
    def route(self, exit_index: int) -> Route:
        return _Straight(1.0 if exit_index == RIGHTWARD else -1.0, self.plan.exits[exit_index, 0])


@cache
def corridor(length: float, width: float, *, endless: bool) -> World:
    """Walls at y = 0 and y = `width`, from x = 0 to x = `length`."""
    left, right = (-_OVERHANG, length + _OVERHANG) if endless else (0.0, length)
    exits = {"right": [(right, 0.0), (right, width)], "left": [(left, 0.0), (left, width)]}
    return _Corridor(Plan.of(shapely.box(left, 0, right, width), exits), period=length if endless else None)


class Counterflow:
    """A source that puts `count` people at rest into an endless corridor, half of them bound each way.

    Places are uniform and do not overlap, which leaves room for discs on up to about 40% of the floor.
    """

    def __init__(self, count: int, radius: float, rng: Generator) -> None:
        self.waiting, self._radius, self._rng = count, radius, rng

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        if not self.waiting:
            return
        length, width, radius = world.period or 0.0, world.plan.area.bounds[3], self._radius
        places, placed = np.empty((self.waiting, 2)), 0
        while placed < self.waiting:
            places[placed] = self._rng.uniform((0, radius), (length, width - radius))
            dx, dy = np.abs(places[:placed] - places[placed]).T
            placed += bool((np.hypot(np.minimum(dx, length - dx), dy) >= 2 * radius).all())
        crowd.add(places, pace=PACE, exit=np.arange(placed) % 2)
        self.waiting = 0


FORCE_CORRIDOR = 25.0, 4.0  # m
JOINING_CORRIDOR = 30.0, 6.0  # m
JOINING_SITE = OpenSite(15.0, 0.0)


def force_points(*, stagger: float = 0.0, setback: float = 0.0) -> Floats:
    """Five attractions of three points on each wall. The far wall's lie `stagger` metres further along."""
    length, width = FORCE_CORRIDOR
    xs = (np.arange(2.5, length, 5)[:, None] + (-0.5, 0, 0.5)).ravel()
    return np.array([(x, -setback) for x in xs] + [((x + stagger) % length, width + setback) for x in xs])


def force_run(
    *,
    strength: float,
    density: float,
    duration: float,
    seed: int,
    printed_sign: bool = True,
    stagger: float = 0.0,
    setback: float = 0.0,
    share: float = 1.0,
    wall_offset: float = 0.0,
    sink: Sink | None = None,
    watch: Callable[[Crowd], None] | None = None,
) -> dict[str, float]:
    """The efficiency E = ⟨v·e⟩/v_0 and the kinetic energy K = ⟨|v|²⟩/v_0² among attracting points.

    With `printed_sign`, q = d + Y as the paper prints it, and else d − Y as the thesis does. The other
    options are further readings: each point exerts this `share` of f_A.
    """
    length, width = FORCE_CORRIDOR
    rng, samples = np.random.default_rng(seed), []
    force = AttractiveForce(force_points(stagger=stagger, setback=setback), strength, 10.0 * share)
    # No heading ever changes, so a step of the loop can hold a second of physics with the same result.
    p = kwak.ATTRACTIVE_FORCE
    model = kwak.Kwak(
        p._replace(wall_offset=wall_offset, stride=-p.stride if printed_sign else p.stride), 20, force
    )

    def measure(crowd: Crowd) -> None:
        if crowd.time > duration / 2:
            if watch is not None:
                watch(crowd)
            velocity = crowd["end_velocity"] / kwak.PACE
            samples.append(
                (np.vdot(velocity, crowd.heading) / len(crowd), np.vdot(velocity, velocity) / len(crowd))
            )

    people = Counterflow(round(density * length * width), model.parameters.radius, rng)
    world = corridor(length, width, endless=True)
    loop.run(model, world, [people], rng=rng, until=duration, watch=measure, sink=sink)
    return dict(zip(("efficiency", "energy"), np.mean(samples, axis=0).tolist(), strict=True))


def joining_run(
    *,
    influence: float,
    stay: float,
    duration: float,
    substeps: int,
    seed: int,
    people: int = 100,
    sink: Sink | None = None,
) -> dict[str, float]:
    """N_p people are within reach of the attraction, N_v of them have joined on this lap, and N_a attend."""
    rng = np.random.default_rng(seed)
    samples: list[tuple[float, ...]] = []
    attraction = Attraction(site=JOINING_SITE, influence=influence, stay=stay)
    model = Joining(kwak.Kwak(kwak.JOINING, substeps=substeps), [attraction])

    def measure(crowd: Crowd) -> None:
        if crowd.time > duration / 2 + len(samples):  # once a second
            x, y = crowd.position.T
            state = crowd["visit"][np.hypot(x - JOINING_SITE.x, y - JOINING_SITE.y) <= attraction.reach, 0]
            samples.append((len(state), (state >= APPROACHING).sum(), (state == ATTENDING).sum()))

    source, world = Counterflow(people, kwak.JOINING.radius, rng), corridor(*JOINING_CORRIDOR, endless=True)
    loop.run(model, world, [source], rng=rng, until=duration, watch=measure, sink=sink)
    return dict(zip(("near", "visitors", "attending"), np.mean(samples, axis=0).tolist(), strict=True))

"""The one stepping loop: admit, set the course, ask the model, stop at walls and doors, record, let out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from pedcast.features.neighbours import grid_people
from pedcast.geometry.sliding import MARGIN, slide_one
from pedcast.geometry.walls import WallIndex, edge_buffer
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.protocols import Model, Sink, Source
from pedcast.rollout.tactics.log import Passed
from pedcast.rollout.tactics.straight import Straight
from pedcast.rollout.tactics.straight import set_course as set_course
from pedcast.rollout.tactics.wayfinding import Wayfinding
from pedcast.routing.building import Building
from pedcast.routing.world import World
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.errors import InputError
from pedcast.support.jit import kernel
from pedcast.support.parallel.threads import BLOCK, in_parts, serial_blas
from pedcast.support.sections import Section

_TICK = 1e-6  # of a step or frame: slack for times that are equal but for rounding
_LONGEST_STEP = 3.5  # m; the wall index answers no further
_LULL = 10.0  # s; a scene that stays empty for longer is not stepped through
_SORT_EVERY = 64  # steps; people in one block then stand together, and share what is in the cache


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What became of everyone who entered: the first six parts have one row per person, by id."""

    ids: Ints
    exits: Ints
    entered: Floats  # s
    left: Floats  # s; NaN for someone who was still inside at the end
    last_positions: Floats  # in the drawing's coordinates
    last_floors: Ints  # index into the world's surfaces
    passed: Passed
    queues: Ints  # (seconds, passages): how many queued for each, at every whole second from the start
    emptied: Floats  # (surfaces,): when the last person left each; NaN if some remain, 0 if none came
    never_entered: int
    end_time: float
    start_time: float = 0.0
    sections: tuple[Section, ...] = ()  # what the behaviours add to the report

    @property
    def inside(self) -> Ints:
        """The ids of those who had not left when the time was up."""
        return self.ids[np.isnan(self.left)]


def run(
    model: Model,
    world: World,
    sources: Sequence[Source],
    *,
    rng: Generator,
    until: float,
    start: float = 0.0,
    sink: Sink | None = None,
    watch: Callable[[Crowd], bool | None] | None = None,
) -> Outcome:
    """Step from time `start` until everyone has left, the clock shows `until`, or `watch` returns True.

    `watch` sees the crowd after each step.
    """
    crowd, dt = Crowd(), model.dt
    model.start(crowd, world, rng)
    tactics = (
        Wayfinding(crowd, world, rng.spawn(1)[0]) if isinstance(world, Building) else Straight(crowd, world)
    )
    departures = []
    step = math.ceil(start / dt - _TICK)
    with serial_blas():
        while True:
            crowd.time = step * dt
            for source in sources:
                source.admit(crowd, world, dt)
            tactics.welcome(crowd)
            if crowd.time >= until - _TICK * dt or not (
                len(crowd) or any(source.waiting for source in sources)
            ):
                break
            if len(crowd) > BLOCK and step % _SORT_EVERY == 0:
                crowd.reorder(grid_people(crowd.position).person)
            step += 1
            if len(crowd):
                departures += _advance(crowd, tactics, model, sink)
            elif (due := min(_next_due(sources), until)) > crowd.time + _LULL:
                step = math.floor(due / dt)
            crowd.time = step * dt
            if watch is not None and watch(crowd):
                break
    if sink is not None and len(crowd):
        instant = max(2 * _TICK / sink.fps, 32 * math.ulp(crowd.time))
        _record(crowd, tactics, sink, instant, np.zeros((len(crowd), 2)), np.ones(len(crowd)))
    departures.append(_describe(crowd, tactics, np.arange(len(crowd)), np.full(len(crowd), np.nan)))
    fields = {name: np.concatenate([part[name] for part in departures]) for name in departures[0]}
    order = np.argsort(fields["ids"], kind="stable")
    tactics.log.emptied[departures[-1]["last_floors"]] = np.nan
    waiting = sum(source.waiting for source in sources)
    return Outcome(
        **{k: v[order] for k, v in fields.items()},
        passed=tactics.log.passed(),
        queues=tactics.log.queues(start, crowd.time),
        emptied=tactics.log.emptied,
        never_entered=waiting,
        end_time=crowd.time,
        start_time=start,
        sections=(),
    )


def _next_due(sources: Sequence[Source]) -> float:
    """The earliest time at which someone may enter. A source that does not say may let them in at once."""
    return min(getattr(source, "next_due", -math.inf) for source in sources if source.waiting)


def _advance(crowd: Crowd, tactics: Straight, model: Model, sink: Sink | None) -> list[dict[str, np.ndarray]]:
    """One step for everyone at once. Returns the departures."""
    dt, world = model.dt, tactics.world
    tactics.set_course(crowd)
    steps = np.empty((len(crowd), 2))
    np.multiply(model.velocities(crowd, world), dt, out=steps)
    leaves_at, is_sane = np.empty(len(crowd)), np.empty(len(crowd), bool)
    position, replay = crowd.position, (crowd.replayed, crowd.replay_velocity)
    moving = world.walls(), position, crowd.target, *replay, dt, steps, leaves_at, is_sane
    in_parts(len(crowd), partial(_stop_at_walls, *moving))
    if np.count_nonzero(is_sane) < len(crowd):
        raise InputError(
            f"At {crowd.time:.2f} s the speed of person {crowd.id[is_sane.argmin()]} is not finite or beyond "
            "all reason. Check the unit and rate of the recording, and the model's parameters or weights."
        )
    tactics.let_through(crowd, steps, leaves_at, dt)
    if sink is not None:
        _record(crowd, tactics, sink, dt, steps, leaves_at)
    leaving = leaves_at <= 1
    rows = leaving.nonzero()[0]
    np.divide(steps, dt, out=crowd.velocity)
    if len(rows):
        steps[rows] *= leaves_at[rows, None]
    position += steps
    tactics.finish_step(crowd)
    crowd["age"][:] += 1
    if not len(rows):
        return []
    departure = _describe(crowd, tactics, rows, crowd.time + dt * leaves_at[rows])
    crowd.remove(leaving)
    return [departure]


@kernel
def _stop_at_walls(
    walls: WallIndex,
    position: Floats,
    target: Ints,
    replayed: Bools,
    replay_velocity: Floats,
    dt: float,
    steps: Floats,
    leaves_at: Floats,
    is_sane: Bools,
    first: int,
    stop: int,
) -> None:
    near = edge_buffer(walls)
    for i in range(first, stop):
        dx, dy = (
            (replay_velocity[i, 0] * dt, replay_velocity[i, 1] * dt)
            if replayed[i]
            else (steps[i, 0], steps[i, 1])
        )
        is_sane[i] = abs(dx) < _LONGEST_STEP and abs(dy) < _LONGEST_STEP
        if is_sane[i]:
            steps[i, 0], steps[i, 1], leaves_at[i] = slide_one(
                walls, position[i, 0], position[i, 1], dx, dy, target[i], MARGIN, near
            )


def _record(crowd: Crowd, tactics: Straight, sink: Sink, dt: float, steps: Floats, leaves_at: Floats) -> None:
    """Write the frames that fall into the step that begins now."""
    slack = max(_TICK, 8 * math.ulp(crowd.time * sink.fps))  # a Unix time has few digits to spare
    first, stop = math.ceil(crowd.time * sink.fps - slack), math.ceil((crowd.time + dt) * sink.fps - slack)
    for frame in range(first, stop):
        share = max(frame / sink.fps - crowd.time, 0.0) / dt
        inside = (share <= leaves_at).nonzero()[0]
        positions = (crowd.position + share * steps if share else crowd.position).take(inside, axis=0)
        columns = tactics.as_drawn(crowd, inside, positions, share)
        columns |= {name: crowd[name][inside] for name in crowd.recorded}
        sink.write(frame, crowd.id[inside], positions, columns)


def _describe(crowd: Crowd, tactics: Straight, rows: Ints, left: Floats) -> dict[str, np.ndarray]:
    floors = tactics.surfaces(crowd, rows)
    return {
        "ids": crowd.id[rows],
        "exits": crowd.exit[rows],
        "entered": crowd.entered[rows],
        "left": left,
        "last_positions": crowd.position[rows] - tactics.world.shifts[floors],
        "last_floors": floors,
    }

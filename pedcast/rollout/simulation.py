"""One run of a scene."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from pedcast.rollout.behaviour.distraction.on_any_plan import Distraction
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.loop import Outcome, run
from pedcast.rollout.protocols import Model, Sink, Source
from pedcast.rollout.registry import load_model
from pedcast.rollout.sources.groups import make_sources
from pedcast.routing.shortest_path import IMPASSABLE
from pedcast.scene import Scene
from pedcast.support.errors import InputError
from pedcast.support.parallel.threads import use_threads
from pedcast.support.sections import sections_of

PATIENCE = 300.0  # s without progress, after which a run with no set duration ends
_PROGRESS = 1.0  # m


def run_scene(
    scene: Scene | str | Path,
    model: str | Path | Model = "default",
    *,
    seed: int = 0,
    duration: float | None = None,
    threads: int = 1,
    sink: Sink | None = None,
    watch: Callable[[Crowd], bool | None] | None = None,
) -> Outcome:
    """Run until everyone has left or `duration` seconds have passed; without one, until nobody gets further.

    The people depend on the seed alone, so that models can be compared on the same crowd.
    """
    scene = Scene.load(scene)
    model, duration = model_and_duration(scene, model, duration)
    if not scene.people:
        raise InputError(f"Scene '{scene.name}' has nobody to simulate. Add 'sources' with a 'count'.")
    check_options(seed=seed, duration=duration, threads=threads)
    for_people, for_model = np.random.default_rng(seed).spawn(2)
    sources = sources_of(scene, for_people)
    is_stalled = _Stall(
        sources, max(scene.last_arrival, *(passage.opens for passage in scene.world.passages))
    )

    def stop(crowd: Crowd) -> bool:
        return bool(watch is not None and watch(crowd)) or (duration is None and is_stalled(crowd))

    walker, until = with_behaviours(scene, load_model(model)), math.inf if duration is None else duration
    clock = {"start": scene.start_time, "until": scene.start_time + until}
    with use_threads(threads):
        outcome = run(walker, scene.world, sources, rng=for_model, sink=sink, watch=stop, **clock)
    return replace(outcome, sections=sections_of(walker, outcome))


def check_options(*, seed: int, duration: float | None, threads: int) -> None:
    if duration is not None and not 0 <= duration < math.inf:
        raise InputError(f"The duration is {duration}. Give a number of seconds, or leave it out.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give at least 0.")
    if threads < 1:
        raise InputError(f"The number of threads is {threads}. Give at least 1.")


def model_and_duration(
    scene: Scene, model: str | Path | Model, duration: float | None
) -> tuple[str | Path | Model, float | None]:
    """As given, unless a behaviour brings a duration of its own, or a model and nobody else needs one."""
    is_alone = len(scene.behaviours) == 1 and not scene.groups
    for behaviour in scene.behaviours.values():
        model = (is_alone and behaviour.own_model(scene.layout)) or model
        duration = behaviour.duration if duration is None else duration
    return model, duration


def with_behaviours(scene: Scene, model: Model) -> Model:
    """`model`, wrapped in the behaviours that the scene asks for."""
    if any(group.distracted for group in scene.groups):
        model = Distraction(model)
    for behaviour in scene.behaviours.values():
        model = behaviour.wrap(model, scene.layout)
    return model


def sources_of(scene: Scene, rng: Generator) -> list[Source]:
    """Fresh sources for one run."""
    own = [
        source for behaviour in scene.behaviours.values() for source in behaviour.sources(scene.layout, rng)
    ]
    return [*own, *make_sources(scene.groups, rng)]


class _Stall:
    """True once, for `PATIENCE`, nobody has come, gone or passed anything, or got nearer to a target."""

    def __init__(self, sources: Sequence[Source], last_event: float) -> None:
        self._sources = sources
        self._next_look = last_event + PATIENCE
        self._counts = (-1, -1, -1)
        self._least_way = math.inf

    def __call__(self, crowd: Crowd) -> bool:
        if crowd.time < self._next_look:
            return False
        self._next_look = crowd.moves_from.max(initial=crowd.time) + PATIENCE
        counts = len(crowd), crowd.passings, sum(source.waiting for source in self._sources)
        way = float(np.minimum(crowd.distance, IMPASSABLE).sum())
        stalled = counts == self._counts and way > self._least_way - _PROGRESS
        self._counts, self._least_way = counts, way
        return stalled

"""Samples, taken from the one loop, so that training sees what a rollout sees.

They are of recorded states, of states that the model itself gets into (dataset aggregation; Ross, Gordon
and Bagnell 2011), and of people who walk alone.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import shapely
from numpy.random import Generator

from pedcast.data.recording import Recording
from pedcast.evaluation.random_plans import random_scene
from pedcast.features.axes import into_axes, world_axes
from pedcast.features.crowd_map import DENSITY, SPACING
from pedcast.features.neighbours import grid_people
from pedcast.features.route_view import PACE_SPREAD, TYPICAL_PACE
from pedcast.geometry.plan import Plan
from pedcast.networks.config import ModelConfig, SpacingConfig
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion import ivid, learned
from pedcast.rollout.loop import run
from pedcast.rollout.protocols import Source
from pedcast.rollout.simulation import run_scene
from pedcast.rollout.sources.arrivals import arrivals
from pedcast.rollout.sources.replay import WINDOW, Replay
from pedcast.routing.world import World
from pedcast.scene import Scene
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.training.episodes import Episode
from pedcast.training.samples import Samples
from pedcast.training.settings import Targets, TrainingSettings
from pedcast.training.targets import (
    EAGER,
    States,
    crowding,
    floor_in_bell,
    next_velocities,
    quickest_velocities,
    speed_at,
    tracking_velocities,
)

_HISTORY = 16  # frames of the record that fill the network's memory before it takes over
_FIRST_PLAN = 10_000  # seed of the random plans that are trained on; lower ones are for testing
_PACES = (0.3, 2.6)  # m/s, of those who walk alone
_HALLS, _QUEUEING = 13, 24.0  # how many there are, and the seconds of a rollout in one
_AT_THE_DOOR, _WIDE = 1.0, 2.6  # m from a door, and of its width
_DENSE = 1.0  # persons/m²
_QUEUE = 2.5  # persons/m² somewhere on the crowd map


class _Collector:
    """Keeps what people saw during a run."""

    def __init__(self, config: ModelConfig) -> None:
        self._dtype = np.float16 if config.kind == "spacing" else np.float32
        self._entries: list[dict[str, Array]] = []

    def note(self, crowd: Crowd, rows: slice, features: Floats, axes: Floats) -> None:
        names = "id", "age", "position", "replayed", "velocity", "heading", "pace", "entry_speed"
        entry = {name: crowd[name][rows].copy() for name in names}
        time = np.full(len(features), crowd.time)
        self._entries.append(
            entry | {"time": time, "features": features.astype(self._dtype), "axes": axes.copy()}
        )

    def table(self) -> dict[str, Array]:
        """Each track's rows together and in order; empty if nothing was noted."""
        if not self._entries:
            return {}
        columns = {
            name: np.concatenate([entry[name] for entry in self._entries]) for name in self._entries[0]
        }
        self._entries.clear()
        order = np.lexsort((columns["age"], columns["id"]))
        return {name: column[order] for name, column in columns.items()}


class _Observer:
    """A model that looks as the network would, and lets `walk` move people."""

    def __init__(self, config: ModelConfig, collector: _Collector, walk: Callable[[Crowd], Floats]) -> None:
        self._config, self._collector, self._walk = config, collector, walk
        self.dt = config.stride * ivid.FRAME if config.kind == "paper" else learned.STEP

    def start(self, crowd: Crowd, world: World, rng: Generator) -> None:
        pass

    def velocities(self, crowd: Crowd, world: World) -> Floats:
        everyone, config = slice(0, len(crowd)), self._config
        if config.kind == "paper":
            features, axes = ivid.features_of(config.features, crowd, world), world_axes(len(crowd))
        else:
            walkers, grid = learned.walkers_of(crowd), grid_people(crowd.position)
            around = learned.surroundings(config.features, walkers, world, grid, everyone)
            features, axes = config.features.features(around, walkers), config.features.axes(walkers)
        self._collector.note(crowd, everyone, features, axes)
        return self._walk(crowd)


class _Paces:
    """A stage after `Replay`, which gives its people the paces that the default model would meet."""

    waiting = 0

    def __init__(self, rng: Generator) -> None:
        self._rng = rng

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        new = (crowd.age == 0) & np.isnan(crowd.entry_speed)
        if new.any():
            crowd.pace[new] = _draw_paces(int(new.sum()), self._rng)
        learned.guess_paces(crowd)


def recorded_samples(
    episode: Episode, config: ModelConfig, training: TrainingSettings, rng: Generator
) -> Samples:
    """The states of the recording itself."""
    withheld = rng.random(len(episode.exits)) < training.withhold_entry_speed
    sources: list[Source] = [
        Replay(episode.tracks, episode.exits, np.where(withheld, np.nan, episode.entry_speeds))
    ]
    if config.kind == "spacing":
        sources.append(_Paces(rng))
    collector, times = _Collector(config), episode.tracks.times
    run(
        _Observer(config, collector, lambda crowd: np.zeros((len(crowd), 2))),
        episode.world,
        sources,
        rng=rng,
        start=times.min(),
        until=times.max() + 1,
        watch=lambda crowd: crowd.remove(~crowd.replayed),  # the record ends here
    )
    table = collector.table()
    samples = _labelled(table, _frames(table, episode), episode, config, training.targets)
    samples.weights[~table["replayed"]] = 0
    if episode.observed is not None:
        samples.weights[~shapely.contains_xy(episode.observed, *table["position"].T)] = 0
    if config.kind == "paper":
        samples.weights[samples.age < WINDOW - 1] = 0  # it never acts on less than a whole window
    return samples


def visited_samples(
    model: learned.NetworkModel,
    config: ModelConfig,
    episode: Episode,
    training: TrainingSettings,
    rng: Generator,
) -> Samples | None:
    """Hand the whole crowd to the model at a random recorded frame, and label what follows.

    If entry speeds are withheld from the default model, people enter as in `simulate`, and at times faster
    than they did, so that it meets the queues that a planner's crowd would form.
    """
    assert training.closed_loop is not None
    tracks, frames = episode.tracks, round(training.closed_loop.seconds * episode.tracks.fps)
    # Drawn about a recorded row, so that busy times and the first arrivals both get their share.
    handover = 2 * int((rng.choice(tracks.frames) - frames * rng.random()) // 2)
    withheld = rng.random() < training.withhold_entry_speed
    starts = None
    if withheld and config.kind == "spacing":
        rush = rng.uniform(1, training.closed_loop.rush) if rng.random() < 0.5 else 1.0
        source, starts = _entering(episode, handover, frames, rush, rng)
        start = handover / tracks.fps
    else:
        lead = _lead(tracks, handover, frames)
        if not len(lead):
            return None
        people = np.searchsorted(tracks.people, lead.people)
        speeds = np.full(len(people), np.nan) if withheld else episode.entry_speeds[people]
        source, start = Replay(lead, episode.exits[people], speeds), lead.times.min()
    collector = _Collector(config)
    model.tap = collector.note
    run(model, episode.world, [source], rng=rng, start=start, until=(handover + frames) / tracks.fps)
    model.tap = None
    if not (table := collector.table()):
        return None
    if starts is None:
        own_frames = _frames(table, episode)
    else:
        own_frames = starts[np.searchsorted(tracks.people, table["id"])] + table["age"] * round(
            model.dt * tracks.fps
        )
    samples = _labelled(table, own_frames, episode, config, training.targets)
    samples.weights[table["replayed"]] = 0
    return samples


def lone_samples(config: SpacingConfig, plan: int, rng: Generator) -> Samples:
    """Synthetic: people with nobody in their way walk the shortest path of a random plan at their pace.

    The recordings hold few who are alone, none of whom is very slow or fast, and only a few shapes of floor.
    """
    world = _lonely_floor(plan)
    floor = world.plan.area.buffer(-0.2)
    spots = rng.uniform(floor.bounds[:2], floor.bounds[2:], (400, 2))
    spots = spots[shapely.contains_xy(floor, *spots.T)][:40]
    times, paces = np.arange(len(spots)) * min(60 / floor.area, 3.0), rng.uniform(*_PACES, len(spots))
    collector = _Collector(config)

    def walk(crowd: Crowd) -> Floats:
        return crowd.pace[:, None] * crowd.shortest + rng.normal(0, 0.1, (len(crowd), 2))

    def end_early(crowd: Crowd) -> None:
        crowd.remove(crowd.age > 40)

    source = arrivals(times, spots, paces=paces)
    run(_Observer(config, collector, walk), world, [source], rng=rng, until=times.max() + 6, watch=end_early)
    table, columns = collector.table(), config.features.columns
    features = table["features"]
    others = features[:, columns["crowd_map"]][:, DENSITY::3].sum(axis=1) * SPACING**2
    free = (features[:, columns["headway"]][:, 0] > 2.3) & (others < 2)
    targets = EAGER * table["pace"][:, None] * features[:, columns["route"]]
    return Samples(features, targets.astype(np.float32), table["age"], free.astype(float))


def queue_samples(model: learned.NetworkModel, config: SpacingConfig, hall: int, rng: Generator) -> Samples:
    """Synthetic: a large crowd comes to a door along the wall, or to a wide one. No recording shows that.

    Those in or at the queue are told to move sideways as the quickest way to the door does, which leads
    round a queue. Where it is dense ahead, they are also told a speed that falls to zero at about the
    density of recorded queues.
    """
    scene, collector = _queueing_hall(hall % _HALLS), _Collector(config)
    model.tap = collector.note
    run_scene(scene, model, seed=int(rng.integers(2**31)), duration=_QUEUEING)
    model.tap = None
    table = collector.table()
    features = table["features"]
    quickest, ahead = quickest_velocities(scene.world, table["time"], table["position"], table["heading"])
    jambs = np.abs(table["position"]) - (_half_width(hall % _HALLS), 0)
    # Recordings show how people pass a door, but none is of a wide one.
    is_far = (np.hypot(*np.maximum(jambs, 0).T) > _AT_THE_DOOR) | (2 * _half_width(hall % _HALLS) > _WIDE)
    is_far |= table["position"][:, 1] > _AT_THE_DOOR / 2
    forward = np.where((ahead > _DENSE) & is_far, speed_at(ahead), np.nan)
    sideways = into_axes(table["axes"], quickest)[:, 1]
    weights = 0.2 + np.abs(sideways)
    if hall % _HALLS % 3 == 2:  # they also show how a crowd spreads that comes from the front
        sideways, weights = (
            np.full(len(sideways), np.nan),
            np.isfinite(forward) * (1.0 + 3 * (jambs[:, 1] < 2)),
        )
    densest = features[:, config.features.columns["crowd_map"]][:, DENSITY::3].max(axis=1)
    before = (densest > _QUEUE) * (table["position"][:, 1] < 0)
    within = (table["position"][:, 1] > 0) & (table["position"][:, 1] < _passage(hall % _HALLS) - 0.2)
    weights = np.where(within, 2.0 * np.isfinite(forward), weights * before) * (table["age"] > 16)
    sideways[within] = np.nan
    targets = np.column_stack([forward, sideways])
    return Samples(features, targets.astype(np.float32), table["age"], weights)


def _half_width(hall: int) -> float:
    return 0.4 * 8 ** (hall / (_HALLS - 1))


def _passage(hall: int) -> float:
    """Metres from the door to the floor behind it. With 0, the door is the exit."""
    return (0.0, 4.0, 0.0, 0.2, 4.0)[hall % 5]


@cache
def _queueing_hall(number: int) -> Scene:
    """Doors grow from 0.8 to 6.4 m with the number. People come from both sides, one side or the front."""
    half = _half_width(number)
    area, door, count = shapely.box(-20, -10, 12, 0), 0.0, 110 + round(65 * half)
    if end := _passage(number):
        area |= shapely.box(-half, 0, half, end) | shapely.box(-5, end, 5, end + 4)
        half, door = 5.0, end + 4
    ends, depth = [(-half, door), (half, door)], 4 + number % 4
    both = [shapely.box(-12, -depth, -3, 0), shapely.box(3, -depth, 12, 0)]
    starts = (both, [shapely.box(-20, -depth, -3, 0)], [shapely.box(-7, -10, 7, -1)])[number % 3]
    return Scene(
        area=area, exits={"exit": ends}, sources=[{"area": a, "count": count // len(starts)} for a in starts]
    )


def _lonely_floor(number: int) -> World:
    """An open hall, random plans, and corridors from 0.5 to 7 m, in which most recordings are slow."""
    if number % 2:
        width = 0.5 * 1.27 ** (number // 2 % 12)
        return World(Plan.of(shapely.box(0, 0, 14, width), {"end": [(14, 0), (14, width)]}))
    if number:
        return random_scene(_FIRST_PLAN + number).world
    return World(
        Plan.of(shapely.box(0, 0, 30, 30), {"wide": [(10, 0), (20, 0)], "door": [(14, 30), (15, 30)]})
    )


def _draw_paces(count: int, rng: Generator) -> Floats:
    return np.clip(rng.normal(TYPICAL_PACE, 1.3 * PACE_SPREAD, count), *_PACES)


def _frames(table: dict[str, Array], episode: Episode) -> Ints:
    return np.round(table["time"] * episode.tracks.fps).astype(np.int64)


def _labelled(
    table: dict[str, Array], frames: Ints, episode: Episode, config: ModelConfig, targets: Targets | None
) -> Samples:
    """`frames` says where in their record each row's person is due."""
    tracks = episode.tracks
    people = np.searchsorted(tracks.people, table["id"])
    rows = tracks.offsets[people] + frames - tracks.frames[tracks.offsets[people]]
    drawn = np.isnan(table["entry_speed"]) & (config.kind == "spacing")
    near = crowding(_frames(table, episode), table["position"], table["heading"])
    density = near / floor_in_bell(episode.world.plan.area, table["position"], table["heading"])
    states = States(people, rows, table["position"], near, density, np.where(drawn, table["pace"], np.nan))
    if targets is None:
        velocities = next_velocities(tracks, states, getattr(config, "stride", 1))
    else:
        velocities = tracking_velocities(episode.paths, states, targets)
    wanted = into_axes(table["axes"], velocities).astype(np.float32)
    if episode.steering_only:
        wanted[:, 0] = np.nan
    return Samples(table["features"], wanted, table["age"], np.isfinite(velocities[:, 0]).astype(float))


def _entering(
    episode: Episode, handover: int, frames: int, rush: float, rng: Generator
) -> tuple[Source, Ints]:
    """Those inside at `handover`, and later arrivals `rush` times as fast; and each one's frame of entry."""
    tracks = episode.tracks
    first, last = tracks.frames[tracks.offsets[:-1]], tracks.frames[tracks.offsets[1:] - 1]
    starts = np.maximum(first, handover)
    due = handover + (starts - handover) / rush
    people = np.flatnonzero((last > handover) & (due < handover + frames))
    source = arrivals(
        due[people] / tracks.fps,
        tracks.positions[(tracks.offsets[:-1] + starts - first)[people]],
        ids=tracks.people[people],
        exits=episode.exits[people],
        paces=_draw_paces(len(people), rng),
    )
    return source, starts


def _lead(tracks: Recording, handover: int, frames: int) -> Recording:
    """The recent past of those who are inside at `handover`, and the first steps of those who enter later."""
    lengths = np.diff(tracks.offsets)
    first = np.repeat(tracks.frames[tracks.offsets[:-1]], lengths)
    present = (first + np.repeat(lengths, lengths) > handover) & (first < handover + frames)
    known = (tracks.frames >= handover - _HISTORY) & (
        tracks.frames <= np.maximum(handover, first + WINDOW - 1)
    )
    return tracks.select(present & known)

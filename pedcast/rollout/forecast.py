"""The rolling forecast: people enter as recorded, and after their first steps a model moves them."""

from collections.abc import Callable

import numpy as np

from pedcast.data.clipping import Clipped, as_known_then
from pedcast.data.recording import Recording
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.loop import Outcome, run
from pedcast.rollout.protocols import Model
from pedcast.rollout.sources.replay import RATE, WINDOW, Replay, entry_velocities, first_steps
from pedcast.rollout.tracks import TrackCollector
from pedcast.routing.world import World
from pedcast.support.arrays import Ints
from pedcast.support.errors import InputError

GRACE = 25.0  # s after a recording's end; whoever is still inside then is stuck
_AFTER_LAST_ENTRY = 120.0  # s, so that a recording of first steps alone is forecast to its end
_DETOUR = 0.01  # m/s of progress towards an exit that make up for one more metre to walk


def check_forecastable(clipped: Clipped, name: str = "The recording") -> None:
    """Refuse a recording in which nobody can be simulated."""
    if not len(clipped.recording):
        raise InputError(
            f"{name}: nobody is ever inside the scene's area. Compare the bounds that `pedcast inspect` "
            "prints with the scene's coordinates, and check --unit."
        )
    if (longest := np.diff(clipped.recording.offsets).max()) < WINDOW:
        raise InputError(
            f"{name}: all tracks are shorter than the {WINDOW} steps of 1/{RATE:g} s inside the area that a "
            f"forecast starts from (the longest has {longest}). Check --fps, or use longer tracks."
        )


def choose_exits(world: World, recording: Recording, reached: Ints) -> Ints:
    """Each person's exit: the one `reached`, or for -1 the one that their first steps approach fastest."""
    unknown = reached < 0
    if len(world.plan.exits) == 1 or not unknown.any():
        return np.maximum(reached, 0)
    velocities = entry_velocities(recording)[unknown]
    last_given = np.minimum(recording.offsets[:-1] + WINDOW, recording.offsets[1:]) - 1
    positions = recording.positions[last_given[unknown]]
    ways = (world.route(index).at(positions) for index in range(len(world.plan.exits)))
    merits = [(velocities * way.shortest).sum(axis=1) - _DETOUR * way.distance for way in ways]
    exits = reached.copy()
    exits[unknown] = np.argmax(merits, axis=0)
    return exits


def stuck_after(clipped: Clipped) -> float:
    """The time from which someone who is still inside counts as stuck."""
    return float(clipped.recording.times.max()) + GRACE


def roll_forward(
    model: Model,
    world: World,
    clipped: Clipped,
    *,
    until: float | None = None,
    seed: int = 0,
    watch: Callable[[Crowd], bool | None] | None = None,
) -> tuple[Recording, Outcome]:
    """Simulate everyone who has `WINDOW` rows in `clipped`, which is at `RATE`.

    The tracks keep the recording's ids and clock, and begin with those rows. `until` is a time on that clock.
    """
    check_forecastable(clipped)
    recorded = clipped.recording
    if recorded.fps != RATE:
        raise ValueError(f"Resample to {RATE:g} Hz before clipping; this recording has {recorded.fps:g}.")
    lead = as_known_then(first_steps(recorded), world.plan)
    exits = choose_exits(world, lead, clipped.exit[np.diff(recorded.offsets) >= WINDOW])
    entries = lead.times[::WINDOW]
    if until is None:
        until = max(stuck_after(clipped), entries.max() + _AFTER_LAST_ENTRY)
    sink, rng = TrackCollector(RATE), np.random.default_rng(seed)
    sources = [Replay(lead, exits)]
    outcome = run(model, world, sources, rng=rng, start=entries.min(), until=until, sink=sink, watch=watch)
    tracks = _with_lead(sink.recording(world.plan.area), lead)
    return tracks.select(tracks.times <= until), outcome


def _with_lead(simulated: Recording, lead: Recording) -> Recording:
    """Put the recorded rows first. The loop only nears them, as it has its own steps and avoids walls."""
    last_given = lead.frames[WINDOW - 1 :: WINDOW]
    own = simulated.frames > last_given[np.searchsorted(lead.people, simulated.ids)]
    # What a model records beside positions comes from the person's nearest simulated row.
    firsts = np.searchsorted(simulated.ids, lead.ids)
    entered = np.isin(lead.ids, simulated.people)
    lead, firsts = lead.select(entered), firsts[entered]
    lasts = np.searchsorted(simulated.ids, lead.ids, side="right") - 1
    twins = np.clip(firsts + lead.frames - simulated.frames[firsts], firsts, lasts)
    return Recording.from_rows(
        np.concatenate([lead.ids, simulated.ids[own]]),
        np.concatenate([lead.frames, simulated.frames[own]]),
        np.concatenate([lead.positions, simulated.positions[own]]),
        fps=RATE,
        columns={name: np.concatenate([v[twins], v[own]]) for name, v in simulated.columns.items()},
        labels=lead.labels,
        area=simulated.area,
    )

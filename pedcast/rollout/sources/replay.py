"""A source that lets people in when and where a recording says, and leads them along it for a while."""

import numpy as np

from pedcast.data.clipping import WINDOW
from pedcast.data.recording import Recording
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.sources.inflow import Columns, Due, Inflow
from pedcast.routing.world import World
from pedcast.support.arrays import Floats, Ints

RATE = 16.0  # Hz: the rate of forecasts and of their scores
_TICK = 1e-6  # of a frame
_UNBOUND_PACE = 3.0  # m/s, for someone whose entry speed is withheld: their pace is not known either


def first_steps(recording: Recording) -> Recording:
    """Each person's first `WINDOW` rows; people with fewer are left out."""
    starts = recording.offsets[:-1][np.diff(recording.offsets) >= WINDOW]
    return recording.select((starts[:, None] + np.arange(WINDOW)).ravel())


def entry_velocities(recording: Recording) -> Floats:
    """Each person's mean velocity over their first `WINDOW` rows."""
    first = recording.offsets[:-1]
    last = np.minimum(first + WINDOW, recording.offsets[1:]) - 1
    seconds = np.maximum(last - first, 1) / recording.fps
    return (recording.positions[last] - recording.positions[first]) / seconds[:, None]


class Replay(Inflow):
    """Everything that a model learns of a recording comes through `lead`; after it, the model walks.

    Tracks in `lead` have no gaps and at least two rows. `exits`, `entry_speeds` and `paces` are per person.
    Without `paces`, people keep the speed at which they enter.
    """

    def __init__(
        self, lead: Recording, exits: Ints, entry_speeds: Floats | None = None, *, paces: Floats | None = None
    ) -> None:
        self._lead, self._people = lead, lead.people
        self._first, self._last = lead.frames[lead.offsets[:-1]], lead.frames[lead.offsets[1:] - 1]
        speeds = np.hypot(*entry_velocities(lead).T) if entry_speeds is None else entry_speeds
        paces = np.nan_to_num(speeds, nan=_UNBOUND_PACE) if paces is None else paces
        who = {"id": self._people, "exit": exits, "entry_speed": speeds, "pace": paces}
        super().__init__(who, (self._first - _TICK) / lead.fps, self._on_their_tracks)

    def _on_their_tracks(self, crowd: Crowd, world: World, due: Due) -> tuple[Ints, Columns]:
        position = self._position(due.people, crowd.time * self._lead.fps)
        return np.arange(len(due)), {"position": position, "replayed": np.array(True)}

    def admit(self, crowd: Crowd, world: World, dt: float) -> None:
        frame, frames_per_step, present = crowd.time * self._lead.fps, dt * self._lead.fps, len(crowd)
        super().admit(crowd, world, dt)
        rows = np.flatnonzero(crowd.replayed)
        if len(rows):
            people = np.searchsorted(self._people, crowd.id[rows])
            crowd.replayed[rows] = frame < self._last[people] - _TICK
            crowd.replay_velocity[rows] = (
                self._position(people, frame + frames_per_step) - crowd.position[rows]
            ) / dt
            crowd.velocity[present:] = crowd.replay_velocity[present:]

    def _position(self, people: Ints, frame: float) -> Floats:
        """Past a lead's end its last step goes on, for a model whose steps do not end on that frame."""
        along = frame - self._first[people]
        whole = np.clip(np.floor(along).astype(int), 0, self._last[people] - self._first[people] - 1)
        rows = self._lead.offsets[people] + whole
        before, after = self._lead.positions[rows], self._lead.positions[rows + 1]
        return before + (along - whole)[:, None] * (after - before)

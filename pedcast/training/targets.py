"""What the network should answer in a state: the recorded velocity, mended for having strayed from it."""

import math

import numpy as np

from pedcast.data.recording import Recording
from pedcast.features.axes import into, out_of
from pedcast.support.arrays import Floats, Ints
from pedcast.support.jit import inline, kernel
from pedcast.training.settings import Targets

_DRIFT = 0.1  # m/s: prices time against distance, to match someone who stands still to the right moment
_MOST_HURRY = 1.0  # m/s


def next_velocities(tracks: Recording, people: Ints, frames: Ints) -> Floats:
    """The published target: the velocity of the next frame. NaN at a track's last row."""
    rows = _rows(tracks, people, frames)
    last = tracks.offsets[people + 1] - 1
    velocities = (tracks.positions[np.minimum(rows + 1, last)] - tracks.positions[rows]) * tracks.fps
    return np.where((rows < last)[:, None], velocities, np.nan)


def tracking_velocities(
    tracks: Recording, headings: Floats, people: Ints, frames: Ints, positions: Floats, targets: Targets
) -> Floats:
    """v = v̄ + (x̄ − x) / T, where x̄ is a recorded position and v̄ the mean velocity over `horizon` from there.

    Along the route, x̄ is where the person is now and T is `catch_up`. Across it, x̄ is the nearest point of
    their path and T is `steer_back`. Either choice alone is biased: the first teaches a late walker to cut
    corners, and the second overstates speed in a queue, as most of a path is covered in its fast moments.
    `headings` is the route's direction at each row of `tracks`.
    """
    rows, horizon = _rows(tracks, people, frames), round(targets.horizon * tracks.fps)
    times = targets.catch_up, targets.steer_back
    return _track(
        tracks.positions, headings, tracks.offsets, people, rows, positions, tracks.fps, horizon, *times
    )


def _rows(tracks: Recording, people: Ints, frames: Ints) -> Ints:
    return tracks.offsets[people] + frames - tracks.frames[tracks.offsets[people]]


@kernel
def _track(
    path: Floats,
    headings: Floats,
    offsets: Ints,
    people: Ints,
    rows: Ints,
    positions: Floats,
    fps: float,
    horizon: int,
    catch_up: float,
    steer_back: float,
) -> Floats:
    velocities = np.empty((len(people), 2))
    for i in range(len(people)):
        first, last = offsets[people[i]], offsets[people[i] + 1] - 1
        x, y, now = positions[i, 0], positions[i, 1], min(rows[i], last)
        nearest, least = first, math.inf
        for row in range(first, last + 1):
            cost = (path[row, 0] - x) ** 2 + (path[row, 1] - y) ** 2 + (_DRIFT * (rows[i] - row) / fps) ** 2
            if cost < least:
                nearest, least = row, cost
        cos, sin = headings[nearest, 0], headings[nearest, 1]
        forward = _mean_velocity(path, headings, now, first, last, horizon, fps)[0]
        sideways = _mean_velocity(path, headings, nearest, first, last, horizon, fps)[1]
        chord_x, chord_y = cos + headings[now, 0], sin + headings[now, 1]
        lag = ((path[now, 0] - x) * chord_x + (path[now, 1] - y) * chord_y) / (
            math.hypot(chord_x, chord_y) + 1e-9
        )
        lag += forward * (rows[i] - now) / fps  # they have left, and walk on
        forward += min(max(lag / catch_up, -_MOST_HURRY), _MOST_HURRY)
        sideways += into(cos, sin, path[nearest, 0] - x, path[nearest, 1] - y)[1] / steer_back
        velocities[i, 0], velocities[i, 1] = out_of(cos, sin, forward, sideways)
    return velocities


@inline
def _mean_velocity(
    path: Floats, headings: Floats, row: int, first: int, last: int, horizon: int, fps: float
) -> tuple[float, float]:
    """Along and across the route at `row`."""
    end = min(row + horizon, last)
    start = max(end - horizon, first)
    rate = fps / (end - start)
    vx, vy = (path[end, 0] - path[start, 0]) * rate, (path[end, 1] - path[start, 1]) * rate
    return into(headings[row, 0], headings[row, 1], vx, vy)

"""How far a forecast is from its recording, person by person."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pedcast.data.clipping import Clipped
from pedcast.data.recording import Recording
from pedcast.geometry.walls import nearest_point
from pedcast.rollout.forecast import stuck_after
from pedcast.rollout.loop import Outcome
from pedcast.support.arrays import Array, Bools, Floats, Ints
from pedcast.support.jit import kernel

CLOSE = 0.25  # m between two heads
ERRORS = ("ade", "ade_t", "fde", "tte")

Summary = dict[str, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Scores:
    """One entry per scored person."""

    ids: Ints
    ade: Floats  # m: mean distance from the simulated points to the recorded path
    ade_t: Floats  # m: mean distance at equal times, while both are inside
    fde: Floats  # m between the two last positions
    tte: Floats  # s: absolute difference of the travel times
    stuck: Bools
    frames: Ints  # simulated
    close_frames: Ints  # of those, with someone within CLOSE
    recorded_frames: Ints
    recorded_close_frames: Ints


def summarise(runs: Sequence[Scores]) -> Summary:
    """The errors as means over all people, and `close` as the mean over runs of a share from 0 to 1.

    They are NaN if nobody was scored.
    """
    scored = [run for run in runs if len(run.ids)]
    people = sum(len(run.ids) for run in scored)
    sums = {name: sum(getattr(run, name).sum() for run in scored) for name in ERRORS}
    close = sum(run.close_frames.sum() / run.frames.sum() for run in scored)
    recorded = sum(run.recorded_close_frames.sum() / run.recorded_frames.sum() for run in scored)
    return {
        **{name: _share(total, people) for name, total in sums.items()},
        "close": _share(close, len(scored)),
        "stuck": sum(int(run.stuck.sum()) for run in scored),
        "people": people,
        "close_recorded": _share(recorded, len(scored)),
    }


def score_people(clipped: Clipped, simulated: Recording, outcome: Outcome) -> Scores:
    """Score what `roll_forward` returned, for everyone whose record reaches an exit.

    Stuck people are scored as they stand at `stuck_after`. If the run was stopped before that, those who were
    still inside have no result yet and are left out.
    """
    recorded, deadline = clipped.recording, stuck_after(clipped)
    simulated = simulated.select(simulated.times <= deadline)
    gone = outcome.ids[outcome.left <= deadline]
    settled = simulated.people if outcome.end_time >= deadline else gone
    ids = np.intersect1d(recorded.people[clipped.exit >= 0], settled)
    real, made = np.searchsorted(recorded.people, ids), np.searchsorted(simulated.people, ids)
    errors = np.empty((4, len(ids)))
    for k, (i, j) in enumerate(zip(real, made, strict=True)):
        errors[:, k] = _errors(
            recorded.positions[recorded.offsets[i] : recorded.offsets[i + 1]],
            simulated.positions[simulated.offsets[j] : simulated.offsets[j + 1]],
        )
    return Scores(
        ids=ids,
        ade=errors[0],
        ade_t=errors[1],
        fde=errors[2],
        tte=errors[3] / recorded.fps,
        stuck=~np.isin(ids, gone),
        frames=np.diff(simulated.offsets)[made],
        close_frames=_close_frames(simulated)[made],
        recorded_frames=np.diff(recorded.offsets)[real],
        recorded_close_frames=_close_frames(recorded)[real],
    )


def _errors(real: Floats, made: Floats) -> tuple[float, float, float, int]:
    """ADE, ADE-t, FDE and the difference in frames of two tracks that start in the same frame."""
    both = min(len(real), len(made))
    return (
        path_distances(made, real).mean(),
        np.hypot(*(real[:both] - made[:both]).T).mean(),
        np.hypot(*(real[-1] - made[-1])),
        abs(len(real) - len(made)),
    )


def _close_frames(recording: Recording) -> Array:
    return np.add.reduceat(has_company(recording, CLOSE).astype(np.int64), recording.offsets[:-1])


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else float("nan")


@kernel
def path_distances(points: Floats, path: Floats) -> Floats:
    """Each point's distance from the polyline `path`. Quickest when the points follow one another."""
    walked = np.zeros(len(path))
    for k in range(1, len(path)):
        walked[k] = walked[k - 1] + math.hypot(path[k, 0] - path[k - 1, 0], path[k, 1] - path[k - 1, 1])
    distances = np.empty(len(points))
    nearest = 0
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        best = math.hypot(path[nearest, 0] - x, path[nearest, 1] - y)
        too_far_until = 0.0
        for k in range(len(path) - 1):
            if walked[k + 1] <= too_far_until or walked[k + 1] - walked[k] < 1e-12:
                continue
            bx, by = path[k + 1, 0] - x, path[k + 1, 1] - y
            near_x, near_y = nearest_point(path[k, 0] - x, path[k, 1] - y, bx, by)
            distance = math.sqrt(near_x * near_x + near_y * near_y)
            if distance < best:
                best, nearest = distance, k
            # A metre along the path brings it at most a metre nearer.
            too_far_until = walked[k + 1] + math.sqrt(bx * bx + by * by) - best
        distances[i] = best
    return distances


def has_company(recording: Recording, radius: float) -> Bools:
    """For each row, whether someone else is within `radius` in that frame."""
    order = np.lexsort((recording.positions[:, 0], recording.frames))
    found = np.empty(len(order), bool)
    found[order] = _scan(recording.frames[order], recording.positions[order], radius)
    return found


@kernel
def _scan(frames: Ints, positions: Floats, radius: float) -> Bools:
    """Rows are sorted by frame, then by x."""
    found = np.zeros(len(frames), np.bool_)
    for i in range(len(frames)):
        for j in range(i + 1, len(frames)):
            dx, dy = positions[j, 0] - positions[i, 0], positions[j, 1] - positions[i, 1]
            if frames[j] != frames[i] or dx > radius:
                break
            if dx * dx + dy * dy < radius * radius:
                found[i] = found[j] = True
    return found

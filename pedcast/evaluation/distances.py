"""The two distance searches that scoring spends its time in."""

import math

import numpy as np

from pedcast.data.recording import Recording
from pedcast.geometry.walls import nearest_point
from pedcast.support.arrays import Bools, Floats, Ints
from pedcast.support.jit import kernel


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

"""Where the default model's time goes, and how near its network comes to the machine's multiply-add rate."""

import cProfile
import pstats
import time

from benchmarks.speed import ours

# Stage: the functions whose whole time it is, as (end of the file's name, function).
_STAGES = {
    "route": [("loop.py", "set_course")],
    "neighbours": [("neighbours.py", "grid_people"), ("neighbours.py", "find_neighbours")],
    "features": [("route_view.py", "see")],
    "network": [("route_stepper.py", "__call__")],
    "output and answers": [("simulating.py", "write")],
    "placing people": [("placement.py", "admit")],
}


def multiply_add_rate():
    """Per second, in large float32 matrix products on one thread."""
    import numpy as np

    matrix, best = np.ones((1024, 1024), np.float32), float("inf")
    for _ in range(20):
        start = time.perf_counter()
        matrix @ matrix
        best = min(best, time.perf_counter() - start)
    return len(matrix) ** 3 / best


def report(scene, seconds):
    pass

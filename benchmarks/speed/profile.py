"""Where the default model's time goes, and how near its network comes to the machine's multiply-add rate."""

import tempfile
import time
import warnings
from collections import Counter

from benchmarks.speed.ours import load

_BOUNDS = "headways", "bound", "find_contacts", "grant_right_of_way", "keep_apart", "round_posts"


def multiply_add_rate():
    """Per second, in large float32 matrix products on one thread."""
    import numpy as np

    matrix, best = np.ones((1024, 1024), np.float32), float("inf")
    for _ in range(30):
        start = time.perf_counter()
        matrix @ matrix
        best = min(best, time.perf_counter() - start)
    return len(matrix) ** 3 / best


def multiply_adds_per_step():
    from pedcast.networks.model_file import read_model
    from pedcast.rollout.registry import model_path

    trained = read_model(model_path("default"))
    shape = trained.config.network
    # Each level of the convolution is needed at half as many positions as the one before.
    uses = {f"convolutions.{level}.weight": shape.window >> (level + 1) for level in range(shape.levels)}
    return sum(w.size * uses.get(name, 1) for name, w in trained.weights.items() if w.ndim == 2)


def stopwatches():
    """Wrap one function per stage. A profiler would count Python's share several times over."""
    from pedcast.api import simulation as simulating
    from pedcast.features.route_view import SpacingView
    from pedcast.rollout import loop
    from pedcast.rollout.locomotion import learned

    stages = {
        "network": [(learned.RouteStepper, "__call__")],
        "features": [(SpacingView, "features")],
        "neighbours": [(learned, "grid_people"), (learned, "find_neighbours")],
        "route": [(loop.Straight, "set_course")],
        "bounds": [(learned.bounds, name) for name in _BOUNDS],
        "walls": [(learned, "slide"), (loop, "slide")],
        "trajectories and answers": [(loop, "_record"), (simulating, "_write_answers")],
    }
    spent = Counter()

    def timed(stage, function):
        def call(*args, **options):
            start = time.perf_counter()
            result = function(*args, **options)
            spent[stage] += time.perf_counter() - start
            return result

        return call

    for stage, places in stages.items():
        for owner, name in places:
            setattr(owner, name, timed(stage, getattr(owner, name)))
    return spent


def report(scene, seconds):
    from pedcast import simulate

    warnings.simplefilter("ignore")
    scene, spent = load(scene), stopwatches()
    with tempfile.TemporaryDirectory() as folder:
        options = {"out": folder, "report": False, "overwrite": True}
        simulate(scene, duration=0.125, **options)
        spent.clear()
        start = time.perf_counter()
        step = simulate(scene, duration=seconds, **options).summary["settings"]["time_step"]
        whole = time.perf_counter() - start
    steps = scene.people * seconds / step
    for stage, part in [*spent.most_common(), ("the rest", whole - spent.total()), ("all", whole)]:
        print(f"{stage:26}{1e6 * part / steps:5.2f} µs per person and step {part / whole:5.0%}")
    work, peak = multiply_adds_per_step(), multiply_add_rate()
    print(
        f"The network's {work:,} multiply-adds run at {work * steps / spent['network'] / 1e9:.0f} G/s. Large "
        f"products run at {peak / 1e9:.0f} G/s, at which they would take {1e6 * work / peak:.2f} µs.",
        flush=True,
    )

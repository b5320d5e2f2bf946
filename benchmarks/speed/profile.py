"""Where the default model's time goes, and how near its network comes to the machine's multiply-add rate."""

import tempfile
import time
import warnings
from collections import Counter

from benchmarks.speed.ours import load


def multiply_add_rate():
    """Per second, in large float32 matrix products on one thread."""
    import numpy as np

    matrix, best = np.ones((1024, 1024), np.float32), float("inf")
    for _ in range(30):
        start = time.perf_counter()
        matrix @ matrix
        best = min(best, time.perf_counter() - start)
    return len(matrix) ** 3 / best


def network_alone():
    """Its multiply-adds for one person, and the seconds that they take."""
    import numpy as np

    from pedcast import load_model
    from pedcast.networks.folded import LANES, predict
    from pedcast.support.jit import kernel

    @kernel
    def repeat(network, table, memory, age, people, times):
        for _ in range(times):
            table[: network.features] = 0.5
            predict(network, table, memory, age, people)

    network, times = load_model()._brain.network, []
    table, memory = (
        np.zeros(shape, np.float32)
        for shape in ((network.rows, LANES), (LANES, network.earlier, network.width))
    )
    for _ in range(10):
        start = time.perf_counter()
        repeat(network, table, memory, np.ones(LANES, int), np.arange(LANES), 2000)
        times.append((time.perf_counter() - start) / 2000 / LANES)
    return network.weights.size, min(times)


def stopwatches():
    """Wrap one function per stage. A profiler would count Python's share several times over."""
    from pedcast.api import simulation as simulating
    from pedcast.rollout import loop
    from pedcast.rollout.locomotion import learned
    from pedcast.rollout.sources import groups

    stages = {
        "neighbours, features, network, bounds": [(learned, "grid_people"), (learned, "_propose")],
        "route": [(loop.Straight, "set_course")],
        "bodies and walls": [(learned, "part_bodies"), (learned, "_clear_walls"), (loop, "_stop_at_walls")],
        "trajectories and answers": [(loop, "_record"), (simulating, "_write_answers")],
        "placing people": [(groups, "place")],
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
        print(f"{stage:40}{1e6 * part / steps:5.2f} µs per person and step {part / whole:5.0%}")
    (work, alone), peak = network_alone(), multiply_add_rate()
    print(
        f"One answer of the network is {work:,} multiply-adds and takes {1e6 * alone:.2f} µs: "
        f"{work / alone / 1e9:.0f} G/s. Large matrix products run at {peak / 1e9:.0f} G/s.",
        flush=True,
    )

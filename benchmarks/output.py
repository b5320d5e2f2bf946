"""What writing, measuring and reporting cost, apart from the model.

    python benchmarks/output.py

The crowds are synthetic: they drift through a square hall at 1 person/m². Times are CPU times. The peer of
the streaming writer is `numpy.savetxt` on the same rows.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from shapely import box

from pedcast.analysis.measurements import Measurements
from pedcast.data.formats.text_stream import TextStream
from pedcast.geometry.plan import Plan
from pedcast.report.page import Page
from pedcast.report.replay import TrackSample
from pedcast.routing.world import World

FPS = 8.0
LIMITS = {"narrowest_opening": 0.8, "highest_density": 5.0}


def hall(people):
    side = people**0.5
    return Plan.of(box(0, 0, side, side), {"door": [[side, 0], [side, 2]]})


def frames(people, count):
    """Everyone keeps changing speed and direction, which is harder to compress than real walking."""
    rng, side = np.random.default_rng(0), people**0.5
    places, velocities = rng.uniform(0, side, (people, 2)), rng.normal(0, 0.8, (people, 2))
    for frame in range(count):
        velocities = 0.9 * velocities + rng.normal(0, 0.35, (people, 2))
        places += velocities / FPS
        yield frame, np.arange(1, people + 1), np.abs((places + side) % (2 * side) - side), {}


def costs(people, count):
    """Microseconds per person and frame."""
    world = World(hall(people))
    world.walls()
    measurements = Measurements(
        world, {"middle": [[people**0.5 / 2, 0], [people**0.5 / 2, people**0.5]]}, FPS, LIMITS
    )
    with Path(os.devnull).open("wb") as file:
        sinks = {"text": TextStream(file, FPS), "answers": measurements, "sample": TrackSample(FPS)}
        spent = dict.fromkeys(sinks, 0.0)
        for frame in frames(people, count):
            for name, sink in sinks.items():
                start = time.process_time()
                sink.write(*frame)
                spent[name] += (time.process_time() - start) / count
        start = time.process_time()
        np.savetxt(file, np.column_stack([frame[1], frame[1], frame[2]]), "%d %d %.6f %.6f 0")
        spent["savetxt"] = time.process_time() - start
    return {name: 1e6 * seconds / people for name, seconds in spent.items()}


def replay_megabytes(people, seconds):
    sample, page = TrackSample(FPS), Page("Replay")
    for frame in frames(people, int(seconds * FPS)):
        sample.write(*frame)
    page.replay({"": sample.recording()}, hall(people))
    with tempfile.TemporaryDirectory() as folder:
        page.write(Path(folder) / "report.html")
        return (Path(folder) / "report.html").stat().st_size / 1e6, sample.thinning


if __name__ == "__main__":
    costs(100, 50)  # loads the kernels
    for people, count in ((1_000, 400), (10_000, 120), (100_000, 80)):
        shown = ", ".join(f"{name} {cost:.2f}" for name, cost in costs(people, count).items())
        print(f"{people:>7,} people, µs per person and frame: {shown}")
    for people in (1_000, 10_000):
        size, thinning = replay_megabytes(people, 300)
        kept = f"{FPS / thinning.frames:g} frames/s, 1 in {thinning.people}"
        print(f"{people:>7,} people for 5 minutes: a replay of {size:.1f} MB ({kept})")

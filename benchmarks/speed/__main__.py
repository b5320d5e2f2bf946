"""pedcast against JuPedSim, alternately on the same scenes and people.

    python -m benchmarks.speed [peer] [social_force] [threads] [scale] [plans] [tower] [commands] [profile]

With no part named, all run. Each measurement has a process of its own. Times are wall times, so the machine
must be idle. JuPedSim comes with `pip install "pedcast[peer]"`.
"""

import argparse
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.speed import ours, peer, profile, scenes

# Scene and simulated seconds. Each takes JuPedSim some seconds.
CASES = {
    "corridor, 100": (scenes.corridor(100), 30),
    "corridor, 1,000": (scenes.corridor(1_000), 15),
    "corridor, 10,000": (scenes.corridor(10_000), 4),
    "jammed door, 500": (scenes.jammed_door(500), 30),
    "concourse, 500": ("concourse", 60),
}


def apart(function, *args, **options):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args, **options).result()


def medians(runs):
    return {key: statistics.median(run[key] for run in runs) for key in runs[0]}


def against_peer(repeats, model="default", peer_model="collision_free_speed", names=CASES):
    print(f"pedcast's {model}, writing its trajectories, against JuPedSim's {peer_model}, writing nothing")
    print(f"{'':18}{'person-seconds/s':>20}{'ratio':>7}{'step, s':>15}{'start-up, s':>14}{'peak MB':>12}")
    for name in names:
        scene, seconds = CASES[name]
        people = apart(ours.arrivals, scene, seconds)
        pairs = [
            (apart(ours.measure, scene, seconds, model), apart(peer.measure, people, seconds, peer_model))
            for _ in range(repeats)
        ]
        a, b = (medians(runs) for runs in zip(*pairs, strict=True))
        print(
            f"{name:18}{a['rate']:10,.0f}{b['rate']:10,.0f}{a['rate'] / b['rate']:7.1f}"
            f"{a['step']:8g}{b['step']:7g}"
            f"{a['start']:8.1f}{b['start']:6.1f}{a['memory']:7.0f}{b['memory']:5.0f}",
            flush=True,
        )


def social_force(repeats):
    names = "corridor, 1,000", "corridor, 10,000"
    for model in ("social_force", "social_force_published"):
        against_peer(repeats, model, "social_force", names)


def threads(repeats):
    for people, seconds in ((1_000, 60), (10_000, 30), (100_000, 4)):
        pairs = [
            [apart(ours.measure, scenes.corridor(people), seconds, threads=count) for count in (1, 2)]
            for _ in range(repeats)
        ]
        gain = statistics.median(two["rate"] / one["rate"] for one, two in pairs)
        same = len({run["checksum"] for pair in pairs for run in pair}) == 1
        print(
            f"{people:>7,} people: two threads give {gain:.2f} times one; same trajectories: {same}",
            flush=True,
        )


def scale(repeats):
    for people, seconds in ((10_000, 30), (100_000, 3), (100_000, 30)):
        count = repeats if people * seconds < 1e6 else 1
        run = medians([apart(ours.measure, scenes.corridor(people), seconds) for _ in range(count)])
        print(
            f"{people:>7,} people for {seconds:2} s: {1e6 * run['step'] / run['rate']:.2f} µs per person and "
            f"step, start-up {run['start']:.1f} s, peak {run['memory']:.0f} MB",
            flush=True,
        )


def plans(repeats):
    for name, scene in (("600 by 20 m", scenes.long_hall()), ("5,000 wall segments", scenes.colonnade())):
        run = medians([apart(ours.measure, scene, 1) for _ in range(repeats)])
        print(f"{name}: ready in {run['start']:.1f} s, imports included", flush=True)


def tower(repeats):
    pairs = [
        (apart(ours.measure, (9, 300), 120), apart(ours.measure, scenes.jammed_door(500), 30))
        for _ in range(repeats)
    ]
    ratio = statistics.median(door["rate"] / nine["rate"] for nine, door in pairs)
    print(
        f"9 storeys, 2,400 people: a person's step costs {ratio:.2f} times that at a jammed door", flush=True
    )
    run = apart(ours.measure, (30, 345), 60)
    print(
        f"30 storeys, 10,005 people: ready in {run['start']:.0f} s, peak {run['memory']:.0f} MB", flush=True
    )


def commands(repeats):
    with tempfile.TemporaryDirectory() as folder:
        for words in (["--help"], ["simulate", "room", "--overwrite", "--out", folder]):
            times = []
            for _ in range(repeats + 1):  # the first warms the caches
                start = time.perf_counter()
                subprocess.run([sys.executable, "-m", "pedcast", *words], check=True, capture_output=True)
                times.append(time.perf_counter() - start)
            print(f"pedcast {' '.join(words[:2])}: {statistics.median(times[1:]):.2f} s", flush=True)


def main():
    parts = {
        "peer": against_peer,
        **{f.__name__: f for f in (social_force, threads, scale, plans, tower, commands)},
    }
    parts["profile"] = lambda _: apart(profile.report, scenes.corridor(10_000), 20)
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--repeats", type=int, default=3, help="figures are medians of so many runs")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"There is no part {', '.join(unknown)}. Choose from: {', '.join(parts)}.")
    os.environ["OMP_NUM_THREADS"] = "1"
    for part in options.parts:
        print(f"\n== {part}")
        parts[part](options.repeats)


if __name__ == "__main__":
    main()

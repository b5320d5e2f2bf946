"""pedcast against JuPedSim, alternately on the same scenes and people.

    python -m benchmarks.speed [PART ...]

The parts are peer, runs, social_force, threads, scale, plans, first_run, tower, cluster and profile.
With no part named, all run. Each measurement has a process of its own. Times are wall times, so the machine
must be idle. JuPedSim comes with `pip install ".[peer]"`. `plans` and `first_run` also run an earlier commit.
"""

import argparse
import multiprocessing
import os
import statistics
from concurrent.futures import ProcessPoolExecutor

from benchmarks.speed import before, cluster, ours, peer, profile, scenes

# Scene and simulated seconds. Each takes JuPedSim some seconds.
CASES = {
    "corridor, 100": (scenes.corridor(100), 30),
    "corridor, 1,000": (scenes.corridor(1_000), 30),
    "corridor, 10,000": (scenes.corridor(10_000), 10),
    "jammed door, 500": (scenes.jammed_door(500), 30),
    "concourse, 500": ("concourse", 60),
}


def apart(function, *args, **options):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args, **options).result()


def medians(runs):
    return {key: statistics.median(run[key] for run in runs) for key in runs[0]}


def against_peer(
    repeats, model="default", peer_model="collision_free_speed", names=CASES, steps=(0.01, 0.05)
):
    print(f"pedcast's {model}, writing its trajectories, against JuPedSim's {peer_model}, writing nothing")
    print(f"{'':18}{'person-seconds/s':>16}   then for each step of JuPedSim: its rate, and the ratio")
    for name in names:
        scene, seconds = CASES[name]
        people = apart(ours.arrivals, scene, seconds)
        rounds = [
            [apart(ours.measure, scene, seconds, model)]
            + [apart(peer.measure, people, seconds, peer_model, step) for step in steps]
            for _ in range(repeats)
        ]
        own, *others = (medians(runs) for runs in zip(*rounds, strict=True))
        ratios = "".join(
            f"   {b['step']:g} s:{b['rate']:7,.0f}{own['rate'] / b['rate']:6.1f}" for b in others
        )
        print(
            f"{name:18}{own['rate']:16,.0f}{ratios}"
            f"   start-up {own['start']:.1f} / {others[0]['start']:.1f} s,"
            f" peak {own['memory']:.0f} / {others[0]['memory']:.0f} MB",
            flush=True,
        )


def runs(repeats):
    scene, seconds = CASES["corridor, 100"]
    people = apart(ours.arrivals, scene, seconds)
    ratios = [
        apart(ours.measure, scene, seconds, runs=50)["rate"] / apart(peer.measure, people, seconds)["rate"]
        for _ in range(repeats)
    ]
    print(f"100 people, --runs 50 on one core: {statistics.median(ratios):.1f} times JuPedSim", flush=True)


def social_force(repeats):
    names = "corridor, 1,000", "corridor, 10,000"
    for model in ("social_force", "social_force_published"):
        against_peer(repeats, model, "social_force", names, steps=[0.01])


def threads(repeats):
    alone = apart(profile.multiply_add_rate)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        together = sum(job.result() for job in [pool.submit(profile.multiply_add_rate) for _ in range(2)])
    print(f"Two processes of plain matrix products give {together / alone:.2f} times one")
    for people, seconds in ((1_000, 60), (10_000, 30), (100_000, 10)):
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
    for people, standing in ((10_000, False), (10_000, True), (1_000_000, False)):
        scene = scenes.square(people, delay=100 * standing)
        run = medians([apart(ours.measure, scene, 10) for _ in range(repeats if people < 1e6 else 1)])
        print(
            f"{people:>9,} people {'stand' if standing else 'walk'} for 10 s: "
            f"{1e6 * run['step'] / run['rate']:.2f} µs per person and step, of which "
            f"{1e6 * run['step'] / run['stepping_rate']:.2f} after the first step; "
            f"start-up {run['start']:.1f} s, peak {run['memory']:.0f} MB",
            flush=True,
        )


def plans(repeats):
    listed = {
        "600 by 20 m": scenes.long_hall(),
        "5,000 wall segments": scenes.colonnade(),
        "700 by 700 m, 4 exits": scenes.hall(700, 4),
        "700 by 700 m, 200 exits": scenes.hall(700, 200),
        "90 by 90 m, 4 exits": scenes.hall(90, 4),
        "90 by 90 m, 200 exits": scenes.hall(90, 200),
        "20 offices with a door each": scenes.offices(20),
        "200 offices with a door each": scenes.offices(200),
    }
    with before.checkouts() as (earlier, present):
        for name, scene in listed.items():
            now = statistics.median(before.ready(present, scene) for _ in range(repeats))
            print(
                f"{name}: ready in {now:.1f} s; {before.compared(now, before.ready(earlier, scene))}",
                flush=True,
            )


def first_run(repeats):
    with before.checkouts() as (earlier, present):
        rounds = [[*before.first_run(present), before.first_run(earlier)[0]] for _ in range(repeats)]
    now, first_word, again, then = map(statistics.median, zip(*rounds, strict=True))
    print(f"pedcast simulate room, with no kernel compiled: {now:.1f} s; {before.compared(now, then)}")
    print(f"Its first line of progress comes after {first_word:.1f} s. The next run takes {again:.1f} s.")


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


def main():
    parts = {
        "peer": against_peer,
        **{f.__name__: f for f in (runs, social_force, threads, scale, plans, first_run, tower)},
    }
    parts["cluster"] = lambda _: apart(cluster.report)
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

"""What a job costs on a Ray cluster, and what follows for many runs on many cores."""

import math
import time
import warnings

from benchmarks.cluster import two_nodes

RUNS, CORES = 500, 100


def report():
    import pedcast
    from pedcast.support.parallel.sweep import sweep

    warnings.simplefilter("ignore")
    scene, model = pedcast.Scene.load("concourse"), pedcast.load_model()

    def seconds(function, *args, **options):
        start = time.perf_counter()
        function(*args, **options)
        return time.perf_counter() - start

    def simulate(runs, **where):
        return seconds(pedcast.simulate, scene, runs=runs, **where)

    def hand_out(count):
        """Jobs that get the scene and the model, and do nothing."""
        jobs = [{"scene": scene, "model": model, "seed": seed} for seed in range(count)]
        return seconds(sweep, lambda **job: None, jobs, description="", ray_address=nodes.address)

    simulate(1)
    run = simulate(5, workers=1) / 5
    with two_nodes() as nodes:
        few, many = (simulate(1 + count, ray=nodes.address) for count in (2, 22))
        job = (hand_out(202) - hand_out(2)) / 200
    on_node = (many - few) / 10
    start = few - on_node - run
    print(f"A run of the concourse takes {run:.2f} s here, and {on_node:.2f} s on each of two busy nodes.")
    print(
        f"Joining the cluster and starting its workers takes {start:.1f} s, and each job {1e3 * job:.0f} ms."
    )
    spread = start + RUNS * job + math.ceil(RUNS / CORES) * on_node + run
    print(
        f"So {RUNS} runs would take {spread:.0f} s on {CORES} cores, against {RUNS * run:.0f} s on one.",
        flush=True,
    )

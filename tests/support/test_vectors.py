"""Compiled vectors against the same code in numpy."""

import numpy as np

from pedcast.support.jit import kernel
from pedcast.support.parallel.threads import next_task, on_every_thread, use_threads
from pedcast.support.vectors import load, positive, prefetch, repeat, store


def mix(values, out):
    prefetch(values, 10**9)
    a, b = load(values, 1, 16), load(values, 20, 16)
    store(out, 3, positive(1 - abs(a * b)) / (2.5 + b * b) + repeat(0.5, 16) - a / 3)


def test_vectors_compute_what_numpy_does():
    values = np.random.default_rng(0).normal(size=40).astype(np.float32)
    values[5] = np.nan
    fast, plain = np.zeros((2, 24), np.float32)
    kernel(mix)(values, fast)
    mix(values, plain)
    np.testing.assert_allclose(fast, plain, atol=1e-6)
    assert np.isnan(fast).sum() == 1


@kernel
def do_tasks(done, queue):
    task = next_task(queue, False)
    while task < len(done):
        done[task] += 1
        task = next_task(queue, True)


def test_threads_do_every_task_once():
    done = np.zeros(300_000, np.int64)
    with use_threads(3):
        for _ in range(5):
            on_every_thread(len(done), lambda queue: do_tasks(done, queue))
    assert (done == 5).all()

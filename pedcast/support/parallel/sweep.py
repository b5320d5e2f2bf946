"""Independent jobs, spread over processes or a Ray cluster, that resume after an interruption."""

import os
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar

from pedcast.support.errors import InputError, warn
from pedcast.support.parallel.cache import MISSING, ResultCache
from pedcast.support.parallel.cluster import on_ray
from pedcast.support.parallel.workers import Job, Reply, in_processes
from pedcast.support.progress import progress_bar

Result = TypeVar("Result")


def sweep(
    function: Callable[..., Result],
    jobs: Sequence[Job],
    *,
    description: str,
    cache: Path | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    files: Sequence[Path] = (),
) -> list[Result]:
    """`[function(**job) for job in jobs]`, with progress. Errors and warnings reach the caller.

    A job carries its own seed, so results do not depend on where it runs. `workers=1` stays in this process,
    as does a job that another process could not import. A job whose worker dies is run again.
    Results kept in the folder `cache` are not computed again; the module `cache` lists the types it can hold.
    A job takes to a cluster the files that it names, and the `files` of a folder that it names.
    """
    workers = default_workers() if workers is None else workers
    if workers < 1:
        raise InputError(f"workers={workers}: at least one is needed.")
    store = ResultCache(cache, function, jobs) if cache is not None else None
    results: list[Any] = [MISSING] * len(jobs)
    with progress_bar(description, len(jobs)) as advance:
        for index in range(len(jobs)):
            if store is not None and (kept := store.load(index)) is not MISSING:
                results[index] = _deliver(Reply(*kept))
                advance()
        todo = {index: job for index, job in enumerate(jobs) if results[index] is MISSING}
        with closing(_replies(function, todo, workers, ray_address, files)) as replies:
            for index, reply in replies:
                results[index] = _deliver(reply)
                if store is not None:
                    store.save(index, (reply.value, reply.warnings))
                advance()
    return results


def default_workers() -> int:
    """One per core that this process may use, and at most PEDCAST_WORKERS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cap = os.environ.get("PEDCAST_WORKERS", "").strip()
    if cap and not (cap.isdecimal() and int(cap) >= 1):
        raise InputError(f"PEDCAST_WORKERS is '{cap}'. Set it to a whole number from 1, or unset it.")
    return min(cores, int(cap)) if cap else cores


def _replies(
    function: Callable[..., Any],
    jobs: Mapping[int, Job],
    workers: int,
    ray_address: str | None,
    files: Sequence[Path],
) -> Generator[tuple[int, Reply], None, None]:
    """Each job's index and reply, as they finish."""
    if ray_address is not None and jobs:
        yield from on_ray(function, jobs, ray_address, files)
    elif min(workers, len(jobs)) > 1:
        yield from in_processes(function, jobs, min(workers, len(jobs)))
    else:
        yield from ((index, Reply.of(function, job)) for index, job in jobs.items())


def _deliver(reply: Reply) -> Any:
    for message in reply.warnings:
        warn(message)
    if reply.error is not None:
        raise reply.error
    return reply.value

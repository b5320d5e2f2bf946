"""A sweep over a Ray cluster that is already running. Every node needs the same pedcast and input files."""

import logging
import os
import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import urlsplit

from pedcast.support.errors import InputError
from pedcast.support.extras import require
from pedcast.support.parallel.worker import ATTEMPTS, ONE_THREAD, Job, Reply, work

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_PATIENCE = 5.0  # s for the cluster to answer; Ray itself would try for many minutes


def on_ray(
    function: Callable[..., Any], jobs: Mapping[int, Job], address: str
) -> Iterator[tuple[int, Reply]]:
    with _connected(address) as ray:
        task = ray.remote(num_cpus=1, max_retries=ATTEMPTS - 1)(_work_in)
        pending = {task.remote(Path.cwd(), function, job): index for index, job in jobs.items()}
        try:
            while pending:
                (done,), _ = ray.wait(list(pending))
                yield pending.pop(done), ray.get(done)
        except ray.exceptions.WorkerCrashedError as error:
            raise InputError(
                f"A Ray worker died {ATTEMPTS} times on the same job, perhaps for lack of memory. "
                "Give the nodes fewer CPUs, or use a smaller job."
            ) from error
        except ray.exceptions.RayError as error:
            cause = str(error).strip().rpartition("\n")[2]
            raise InputError(
                f"Ray at {address} could not run a job: {cause}. Check that the cluster is up and that every "
                "node has this version of pedcast."
            ) from error
        finally:
            for reference in pending:
                ray.cancel(reference)


def _work_in(folder: Path, function: Callable[..., Any], job: Job) -> Reply:
    """Relative paths mean what they meant to the caller, where the node shares that folder."""
    os.environ.update(ONE_THREAD)  # Ray has limited the libraries; this reaches sweeps within a job
    with suppress(OSError):
        os.chdir(folder)
    return work(function, job)


@contextmanager
def _connected(address: str) -> Iterator[ModuleType]:
    """A connection that the caller has made stays as it is."""
    host, port = _host_and_port(address)
    if host in _LOOPBACK:
        # Read on import. Without it, Ray swaps a loopback address for that of the outward interface.
        os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    ray = require("ray", "ray")
    if ray.is_initialized():
        yield ray
        return
    try:
        socket.create_connection((host, port), _PATIENCE).close()
        ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"Cannot join a Ray cluster at {address} ({error}). Run this on one of its nodes, with the "
            "address that `ray start --head` printed."
        ) from error
    try:
        yield ray
    finally:
        ray.shutdown()


def _host_and_port(address: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.port:
            return parts.hostname, parts.port
    raise InputError(f"'{address}' is no address of a Ray cluster. Write HOST:PORT, such as 127.0.0.1:6379.")

"""Runs the jobs of a sweep on a Ray cluster. A node needs pedcast, and gets all else with the job."""

from __future__ import annotations

import logging
import os
import pickle
import signal
import socket
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import urlsplit

from pedcast.support.errors import InputError
from pedcast.support.extras import require
from pedcast.support.parallel.luggage import pack, unpack
from pedcast.support.parallel.workers import ATTEMPTS, ONE_THREAD, Job, Reply, work

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_PATIENCE = 5.0  # s for a cluster to answer; Ray itself would try for many minutes
_SMALL = 10_000  # bytes; a larger value is stored once, and fetched once by each node


def on_ray(
    function: Callable[..., Any], jobs: Mapping[int, Job], address: str, files: Sequence[Path] = ()
) -> Iterator[tuple[int, Reply]]:
    """Each job's index and reply, as they finish, from a cluster that is already running."""
    with _connected(address) as ray:
        task = ray.remote(num_cpus=1, max_retries=ATTEMPTS - 1)(_work_on_node)
        stored_file = cache(lambda path: ray.put(path.read_bytes()))
        sent: dict[int, tuple[Any, Any]] = {}  # by id, with the value itself so that the id stays its own

        def send(value: Any) -> Any:
            # Pickled here, as Ray would hand out read-only arrays, for which kernels compile anew.
            if id(value) not in sent:
                content = ray.cloudpickle.dumps(value)
                sent[id(value)] = value, content if len(content) < _SMALL else ray.put(content)
            return sent[id(value)][1]

        pending, release = {}, version("pedcast")
        try:
            for index, job in jobs.items():
                packed, paths = pack(job, files)
                contents = *map(send, packed.values()), *map(stored_file, paths)
                pending[task.remote(release, function, list(packed), paths, *contents)] = index
            while pending:
                (done,), _ = ray.wait(list(pending))
                yield pending.pop(done), ray.get(done)
        except (ray.exceptions.WorkerCrashedError, ray.exceptions.OutOfMemoryError) as error:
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


def _work_on_node(
    release: str, function: Callable[..., Any], names: list[str], paths: list[Path], *contents: bytes
) -> Reply:
    if (own := version("pedcast")) != release:
        node = socket.gethostname()
        return Reply(None, error=InputError(f"The node {node} has pedcast {own}. Install {release} there."))
    os.environ.update(ONE_THREAD)  # Ray has limited the libraries; this reaches sweeps within a job
    job = dict(zip(names, map(pickle.loads, contents), strict=False))
    with tempfile.TemporaryDirectory(prefix="pedcast-") as folder:
        files = dict(zip(paths, contents[len(names) :], strict=True))
        reply = work(function, unpack(job, files, Path(folder)))
    return reply._replace(warnings=[message.replace(folder, "") for message in reply.warnings])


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
    on_terminate = signal.getsignal(signal.SIGTERM)
    try:
        socket.create_connection((host, port), _PATIENCE).close()
        ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"Cannot join a Ray cluster at {address} ({error}). Run this on one of its nodes, with the "
            "address that `ray start --head` printed."
        ) from error
    finally:
        # Ray puts its own handler in place of the one that tidies up. Only the main thread may set one.
        with suppress(TypeError, ValueError):
            signal.signal(signal.SIGTERM, on_terminate)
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

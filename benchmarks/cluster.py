"""A Ray cluster of two nodes on this machine, each with one core and a working folder of its own.

It talks to nothing but loopback. The tests and `python -m benchmarks.speed cluster` use it.
"""

import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch


class TwoNodes:
    def __init__(self, keeper):
        self._keeper, self.address = keeper, keeper.stdout.readline().strip()
        assert self.address.startswith("127.0.0.1:")

    def replace_second_node(self):
        """Kill it without warning, and start another."""
        print(file=self._keeper.stdin, flush=True)
        self._keeper.stdout.readline()


@contextmanager
def two_nodes(python_path=""):
    settings = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # or Ray looks for its outward address
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    # The folder's path must be short enough for the names of Ray's sockets.
    with tempfile.TemporaryDirectory() as home, patch.dict(os.environ, settings):
        # Without this file, Ray asks the clouds' metadata services where it is, even with statistics off.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        kept = {"XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache"))}  # kernels
        environment = os.environ | kept | {"HOME": home, "RAY_TMPDIR": home, "PYTHONPATH": str(python_path)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(
            [sys.executable, __file__, home], env=environment, text=True, **pipes
        ) as keeper:
            yield TwoNodes(keeper)


def _keep(home):
    from ray.cluster_utils import Cluster

    cluster = Cluster()

    def add_node(**options):
        os.chdir(tempfile.mkdtemp(prefix="node", dir=home))
        sizes = {"num_cpus": 1, "num_gpus": 0, "object_store_memory": 200 * 2**20}
        return cluster.add_node(node_ip_address="127.0.0.1", include_dashboard=False, **sizes, **options)

    try:
        add_node()
        second = add_node()
        print(cluster.address, flush=True)
        for _ in sys.stdin:
            cluster.remove_node(second, allow_graceful=False)
            second = add_node()
            print(flush=True)
    finally:
        cluster.shutdown()


if __name__ == "__main__":
    _keep(sys.argv[1])

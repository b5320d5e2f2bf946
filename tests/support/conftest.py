import importlib.util
from pathlib import Path

import pytest

from benchmarks.cluster import two_nodes


@pytest.fixture(scope="module")
def cluster():
    if importlib.util.find_spec("ray") is None:
        pytest.skip("needs the extra `ray`")
    with two_nodes(python_path=Path(__file__).parent) as nodes:
        yield nodes


@pytest.fixture
def ray_address(cluster):
    return cluster.address

import pytest

from pedcast.training.synthetic import write_sample


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """A folder of synthetic runs."""
    folder = tmp_path_factory.mktemp("sample")
    write_sample(folder)
    return folder


@pytest.fixture(scope="session")
def tiny(sample):
    """Overrides for a training of a few seconds."""
    return [
        f"data.root={sample}",
        "data.extra_views=false",
        "data.widen=[]",
        "training.rounds=2",
        "training.steps=20",
        "training.batch_size=64",
        "training.closed_loop.rollouts=4",
        "training.closed_loop.seconds=2",
        "training.calibrate_capacity=false",
        "training.alone.plans=1",
        "training.queues.rollouts=1",
    ]

"""Train a variant and score it, writing nothing: what the sensitivity and ablation studies repeat."""

import gc
from collections.abc import Sequence
from functools import lru_cache

from pedcast.networks.model_file import ModelFile
from pedcast.studies.recordings import Data, recorded_runs
from pedcast.support.settings import Settings
from pedcast.training.dataset import TrainingSet, from_runs
from pedcast.training.job import job_from
from pedcast.training.settings import DataSettings

ERRORS = {"ade": "ADE (m)", "fde": "FDE (m)", "tte": "TTE (s)"}


class TrialSettings(Settings):
    data: Data
    train: tuple[str, ...]


def trial(root: str, overrides: Sequence[str]) -> tuple[ModelFile, TrainingSet]:
    from pedcast.training.fit import fit

    job = job_from([f"data.root={root}", *overrides])
    dataset = _dataset(job.data.model_dump_json())
    trained = fit(job, dataset)
    gc.collect()  # Lightning's objects refer to each other, and would keep gigabytes of samples
    assert trained is not None
    return trained, dataset


@lru_cache(maxsize=1)
def _dataset(settings: str) -> TrainingSet:
    data = DataSettings.model_validate_json(settings)
    return from_runs(recorded_runs(data.root, data.more), data)

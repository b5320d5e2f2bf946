"""Runs at the points of a sweep, as one table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, TypeVar

import pandas as pd
from pydantic import AfterValidator, Field

from pedcast.studies.study import Study

MOST_RUNS = 10_000  # per point

_Value = TypeVar("_Value")
Axis = Annotated[
    tuple[_Value, ...], Field(min_length=1), AfterValidator(lambda axis: tuple(sorted(set(axis))))
]
Runs = Annotated[int, Field(ge=1, le=MOST_RUNS)]


def seed_of(study: Study, run: int = 0) -> int:
    """Every point uses the same seeds, and two seeds of a study share none."""
    return study.seed * MOST_RUNS + run


def repeat(
    study: Study,
    function: Callable[..., Mapping[str, Any]],
    keys: Sequence[str],
    points: Mapping[Any, int],
    description: str,
    **common: Any,
) -> pd.DataFrame:
    """One row per run. `points` maps the values of the arguments `keys` to the number of runs there."""
    jobs = [
        dict(zip(keys, point, strict=True)) | {"seed": seed_of(study, run)}
        for point, runs in sorted(points.items())
        for run in range(runs)
    ]
    return tabulate(study, function, jobs, description, **common)


def tabulate(
    study: Study,
    function: Callable[..., Mapping[str, Any]],
    jobs: Sequence[dict[str, Any]],
    description: str,
    **common: Any,
) -> pd.DataFrame:
    """One row per job, with its own arguments and its results."""
    results = study.sweep(function, [common | job for job in jobs], description)
    return pd.DataFrame([job | dict(result) for job, result in zip(jobs, results, strict=True)])


def with_checked(grid: Iterable[Any], runs: int, checked: Iterable[Any], checked_runs: int) -> dict[Any, int]:
    """The user's grid, and the published points that the checks need whatever the grid is."""
    return dict.fromkeys(grid, runs) | dict.fromkeys(checked, max(runs, checked_runs))

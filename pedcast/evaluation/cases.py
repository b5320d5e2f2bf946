"""A recording within its floor plan, and a model's scores on a set of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pedcast.data.clipping import Clipped, clip
from pedcast.data.datasets.catalogue import Run, load_run
from pedcast.data.recording import Recording
from pedcast.evaluation.metrics import Scores, Summary, score_people, summarise
from pedcast.rollout.forecast import check_forecastable, roll_forward, stuck_after
from pedcast.rollout.protocols import Model
from pedcast.routing.world import World


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    geometry: str  # any label; cases that share it are pooled
    world: World
    clipped: Clipped  # at 16 Hz


def case_of(run: Run) -> Case:
    """The transfer runs have nothing in common, so each is a geometry of its own."""
    clipped = clip(load_run(run), run.plan, name=run.name)
    check_forecastable(clipped, str(run.path))
    return Case(run.name, run.name if run.split == "transfer" else run.geometry, World(run.plan), clipped)


def forecast_case(model: Model, case: Case, *, seed: int = 0) -> tuple[Recording, Scores]:
    check_forecastable(case.clipped, case.name)
    tracks, outcome = roll_forward(
        model, case.world, case.clipped, until=stuck_after(case.clipped), seed=seed
    )
    return tracks, score_people(case.clipped, tracks, outcome)


def score_model(model: Model, cases: Sequence[Case], *, seed: int = 0) -> dict[str, Summary]:
    """By geometry: ade, ade_t, fde, tte, close, stuck, people and close_recorded."""
    return pool((case.geometry, forecast_case(model, case, seed=seed)[1]) for case in cases)


def pool(scores: Iterable[tuple[str, Scores]]) -> dict[str, Summary]:
    """Sum up the scores that share a label."""
    groups: dict[str, list[Scores]] = {}
    for label, part in scores:
        groups.setdefault(label, []).append(part)
    return {label: summarise(parts) for label, parts in groups.items()}

"""A recording within its floor plan, and a model's scores on a set of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from weakref import WeakValueDictionary

from shapely import Polygon

from pedcast.data import zips
from pedcast.data.clipping import Clipped, clip
from pedcast.data.datasets.catalogue import Run, find_more, find_runs, load_run
from pedcast.data.datasets.manifest import entries_of
from pedcast.data.recording import Recording
from pedcast.evaluation.metrics import Scores, Summary, score_people, summarise
from pedcast.geometry.plan import Plan
from pedcast.rollout.forecast import check_forecastable, roll_forward, stuck_after
from pedcast.rollout.protocols import Model
from pedcast.routing.world import World
from pedcast.scene import Scene
from pedcast.scene.document import read_document
from pedcast.support.errors import InputError

_WORLDS: WeakValueDictionary[tuple, World] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    geometry: str  # any label; cases that share it are pooled
    world: World
    clipped: Clipped  # at 16 Hz
    observed: Polygon | None = None  # as in `Run`


def case_of(run: Run) -> Case:
    """The transfer runs have nothing in common, so each is a geometry of its own."""
    clipped = clip(load_run(run), run.plan, name=run.name)
    check_forecastable(clipped, str(run.path))
    return Case(
        run.name,
        run.name if run.split == "transfer" else run.geometry,
        world_of(run.plan),
        clipped,
        run.observed,
    )


def world_of(plan: Plan) -> World:
    """Runs in the same plan share one world, and so its routes."""
    return _WORLDS.setdefault((plan.area.wkb, plan.exits.tobytes(), plan.exit_names), World(plan))


def expand(patterns: Iterable[str], folder: Path = Path()) -> list[Path]:
    """A path that does not exist is tried as a pattern. If nothing matches, `load` will say so."""
    paths: list[Path] = []
    for path in (folder / Path(pattern).expanduser() for pattern in patterns):
        matches = [] if path.exists() else sorted(Path(path.anchor).glob(str(path.relative_to(path.anchor))))
        paths += matches or [path]
    return list(dict.fromkeys(paths))


def gather_runs(root: str | Path | None, more: str | None, manifests: Iterable[str | Path]) -> list[Run]:
    """The benchmark's runs below `root`, the further ones in `more`, and those of the user's manifests.

    If `more` is "auto", it is a folder of that name in or beside `root`, where there is one.
    """
    runs = [] if root is None else find_runs(root)
    if more not in (None, "auto"):
        if not (found := find_more(more) if Path(more).expanduser().is_dir() else []):
            raise InputError(
                f"data.more: {more} holds none of the further runs. Name their folder, or give null."
            )
        runs += found
    elif more and root is not None:
        folders = (Path(root).expanduser() / "more", Path(root).expanduser().resolve().parent / "more")
        runs += next((find_more(folder) for folder in folders if folder.is_dir()), [])
    return runs + [run for path in manifests for run in read_manifest(path)]


def read_manifest(path: str | Path) -> list[Run]:
    """The runs of a user's manifest. Paths in it count from its own folder."""
    path = Path(path).expanduser()
    runs: dict[Path, Run] = {}
    for index, entry in enumerate(entries_of(read_document(path), path)):
        try:
            plan = None if entry.scene is None else Scene.load(_scene_file(entry.scene, path.parent)).plan
            for file in expand(entry.files, path.parent):
                if not file.exists() and not zips.is_zip(file.parent):
                    raise InputError(f"There is no file {file}. Paths count from the manifest's folder.")
                runs.setdefault(file, entry.run(file.name.partition(".")[0], file, plan))
        except InputError as error:
            raise InputError(f"{path}, runs.{index}: {error}") from error
    return list(runs.values())


def _scene_file(name: str, folder: Path) -> str | Path:
    return folder / name if (folder / name).exists() else name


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

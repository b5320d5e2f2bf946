"""`pedcast.compare`: run variants on the same seeds, and set their answers side by side."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pedcast.analysis.comparison import compare_runs
from pedcast.analysis.summary import Summary, summarise_run
from pedcast.api.finished import Finished, is_finished, open_finished
from pedcast.api.simulation import FINISHED_RUNS, Result, check_runs, measure, prepare
from pedcast.report import comparison_report
from pedcast.report.comparison_report import MOST_SHOWN, Pictures
from pedcast.report.folder import REPORT, SUMMARY, result_folder
from pedcast.report.plan_file import DensityMap, highest_densities
from pedcast.report.plots import floors_of
from pedcast.report.replay import MOST_ROWS, TrackSample, thin
from pedcast.report.wording import cautions
from pedcast.rollout.protocols import Model
from pedcast.scene import Scene
from pedcast.scene.variants import with_value
from pedcast.support.errors import InputError, warn
from pedcast.support.outputs import claim_output, write_json
from pedcast.support.parallel.sweep import sweep
from pedcast.support.progress import progress_bar

FORMAT_VERSION = 1
USUAL_RUNS = 10
MOST_VARIANTS = 100

Given = Scene | Result | str | Path


@dataclass
class _Variant:
    name: str
    source: Scene | Finished
    scene: str  # the name before a key was varied
    value: Any = None


def compare(
    *variants: Given | Sequence[Given] | Mapping[str, Given],
    vary: Mapping[str, Iterable[Any]] | None = None,
    model: str | Path | Model = "default",
    seed: int | None = None,
    runs: int | None = None,
    duration: float | None = None,
    workers: int | None = None,
    ray: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> Comparison:
    """Run variants of a design on the same seeds, and find how each differs from the first.

    Args:
        variants: Scenes, their files or ready names; or results of `simulate`, or their folders, which are
            not run again. Give them one by one, as a list, or as a dict by name.
        vary: One scene key and the values to try, as in `{"sources.0.count": [50, 100]}`. An exit or a link
            also takes a `width` in metres.
        model: A built-in name, a model file, or a model.
        seed: The first seed. By default 0, or that of the first finished result.
        runs: How many seeds to run. By default 10, or as many as the first finished result has.
        duration: The most seconds to simulate in each run.
        workers: Processes for the runs. By default, one for each core.
        ray: The address of a Ray cluster, to use in place of those processes.
        out: A folder for the page and the tables. An interrupted comparison resumes from it.
        overwrite: Whether a result in `out` may be replaced.

    Returns:
        Each variant's answers and differences, in metres and seconds.

    Raises:
        InputError: For a file, a key or a value that cannot be used, before anything is run.

    Examples:
        >>> import pedcast
        >>> crowds = {"sources.0.count": [10, 20]}
        >>> found = pedcast.compare("room", vary=crowds, model="entry_speed", runs=2, workers=1)
        >>> found.summary["variants"][1]["differences"]["people_left"]["mean"]
        10.0
    """
    named = _named(variants)
    inputs = {Path(given).resolve() for _, given in named if isinstance(given, str | Path)}
    if out is not None and Path(out).resolve() in inputs:
        raise InputError(f"{out} is one of the results to compare. Choose another folder for the comparison.")
    folder = None if out is None else claim_output(out, marker=SUMMARY, overwrite=overwrite)
    with progress_bar("Reading the scenes and finding their routes", None, first_line=1.0):
        listed = _varied(_opened(named), vary or {})
    usual = next((list(v.source.runs) for v in listed if isinstance(v.source, Finished)), range(USUAL_RUNS))
    seed, runs = usual[0] if seed is None else seed, len(usual) if runs is None else runs
    check_runs(seed=seed, runs=runs, duration=duration, workers=workers)
    shown = {listed[k].name for k in np.linspace(0, len(listed) - 1, MOST_SHOWN).round().astype(int)}
    rows = MOST_ROWS // len(shown)

    jobs, prepared = [], {}
    for variant in listed:
        if isinstance(scene := variant.source, Scene):
            walker, settings, _ = prepared[variant.name] = prepare(scene, model, seed, runs, duration)
            job = {"scene": scene, "model": walker, "duration": settings["duration"], "fps": settings["fps"]}
            is_shown = variant.name in shown
            jobs += [job | {"seed": seed + k, "rows": rows * (is_shown and not k)} for k in range(runs)]
    kept = folder and folder / FINISHED_RUNS
    replies = iter(sweep(_run, jobs, description="Runs", cache=kept, workers=workers, ray_address=ray))

    finished, pictures = [], {}
    for variant in listed:
        if isinstance(source := variant.source, Finished):
            finished.append(source)
            pictures[variant.name] = partial(_pictures_of_finished, source, rows)
            continue
        answers, maps, replays = zip(*(next(replies) for _ in range(runs)), strict=True)
        _, settings, doubts = prepared[variant.name]
        notices = source.notices or [*doubts, *cautions(answers, settings["duration"])]
        finished.append(Finished(settings, dict(enumerate(answers, seed)), notices))
        pictures[variant.name] = partial(_pictures_of_runs, source, maps, replays[0])

    summary = _summary(listed, finished, next(iter(vary or ()), None))
    comparison = Comparison(summary, {name: draw for name, draw in pictures.items() if name in shown})
    if folder is not None:
        comparison.save(folder, overwrite=True)
        shutil.rmtree(folder / FINISHED_RUNS, ignore_errors=True)
    for message in summary["warnings"]:
        warn(message)
    return comparison


def _named(variants: Sequence[Any]) -> list[tuple[str | None, Any]]:
    named: list[tuple[str | None, Any]] = []
    for given in variants:
        if isinstance(given, Mapping):
            named += [(str(name), each) for name, each in given.items()]
        else:
            named += [(None, each) for each in (given if isinstance(given, list | tuple) else [given])]
    return named


def _opened(named: list[tuple[str | None, Any]]) -> list[_Variant]:
    """Each gets a name of its own: the one given, else its scene's or folder's, else its path."""
    sources = [open_finished(given) if is_finished(given) else Scene.load(given) for _, given in named]
    names = [name or source.name for (name, _), source in zip(named, sources, strict=True)]
    names = [
        str(given) if names.count(name) > 1 and isinstance(given, str | Path) else name
        for name, (_, given) in zip(names, named, strict=True)
    ]
    names = [f"{name} ({k})" if names.count(name) > 1 else name for k, name in enumerate(names, 1)]
    return [_Variant(name, source, name) for name, source in zip(names, sources, strict=True)]


def _varied(variants: list[_Variant], vary: Mapping[str, Iterable[Any]]) -> list[_Variant]:
    if not isinstance(vary, Mapping) or len(vary) > 1:
        raise InputError("Vary one key at a time, as in vary={'sources.0.count': [50, 100]}.")
    key, given = next(iter(vary.items()), ("", [None]))
    values = np.ravel(given).tolist() if isinstance(given, np.ndarray) or np.isscalar(given) else list(given)
    if not 2 <= (count := len(variants) * len(values)) <= MOST_VARIANTS:
        raise InputError(
            f"A comparison needs 2 to {MOST_VARIANTS} variants, and this has {count}. Give several scenes or "
            "results, or one scene and --vary KEY=1,2,3."
        )
    if len({str(value) for value in values}) < len(values):
        raise InputError(f"A value of {key} is given twice. Remove one.")
    if not vary:
        return variants
    changed = []
    for variant in variants:
        if not isinstance(variant.source, Scene):
            raise InputError(f"'{variant.name}' is a finished result, and cannot be varied. Give its scene.")
        prefix = f"{variant.name}, " if len(variants) > 1 else ""
        for value in values:
            scene = with_value(variant.source, key, value)
            changed.append(_Variant(f"{prefix}{_last_word(key)} {value}", scene, variant.name, value))
    return changed


def _last_word(key: str) -> str:
    return key.rpartition(".")[2]


def _run(scene: Scene, model: Model, seed: int, duration: float | None, fps: float, rows: int) -> tuple:
    """The answers, the density maps, and a replay of at most `rows` rows."""
    sample = TrackSample(fps, rows)
    outcome, measurements = measure(scene, model, seed, [sample] if rows else [], duration=duration)
    replay = (sample.recording(), sample.thinning.people) if rows else ()
    return summarise_run(outcome, measurements), highest_densities(measurements, floors_of(scene)), replay


def _pictures_of_runs(scene: Scene, maps: Sequence[Sequence[DensityMap]], replay: tuple) -> Pictures:
    means = [DensityMap.weighted_sum(each, [1 / len(maps)] * len(maps)) for each in zip(*maps, strict=True)]
    return Pictures(floors_of(scene), means, *replay)


def _pictures_of_finished(result: Finished, rows: int) -> Pictures:
    tracks, floors, densities = result.pictures()
    return Pictures(floors, densities, *thin(tracks, rows))


def _summary(variants: list[_Variant], results: list[Finished], varied: str | None) -> Summary:
    measures, found = compare_runs([result.runs for result in results])
    about: dict[str, list[str]] = {}
    for variant, result in zip(variants, results, strict=True):
        for message in result.warnings:
            about.setdefault(message, []).append(f"'{variant.name}'")
    warnings = [
        message if len(names) == len(variants) else f"{', '.join(names)}: {message}"
        for message, names in about.items()
    ]
    settings = [result.settings for result in results]
    if any(
        len({each[key] for each in settings if key in each}) > 1 for key in ("model", "model_fingerprint")
    ):
        warnings.append(
            "The variants were not all run with the same model, which alone can change the answers."
        )
    if any(list(result.runs) != list(results[0].runs) for result in results):
        warnings.append(
            "The variants were not all run on the same seeds. Differences use the seeds that both have or, "
            "with fewer than two of those, all runs without pairing them."
        )
    return {
        "format_version": FORMAT_VERSION,
        "varied": varied,
        "measures": {key: str(measure) for key, measure in measures.items()},
        "variants": [
            {
                "name": v.name,
                "scene": v.scene,
                "value": v.value,
                "settings": r.settings,
                "seeds": [*r.runs],
                **f,
            }
            for v, r, f in zip(variants, results, found, strict=True)
        ],
        "warnings": warnings,
    }


class Comparison:
    """What `compare` returns. `print(comparison)` gives the answers and differences in words and tables.

    Attributes:
        summary: The content of summary.json. Each of its `variants` has `answers` and `differences` by the
            keys of `measures`, in metres, seconds and people.

    Examples:
        >>> import pedcast
        >>> found = pedcast.compare({"a": "room", "b": "room"}, model="entry_speed", runs=2, workers=1)
        >>> found.summary["variants"][1]["differences"]["clearance_time"]["exceeds_chance"]
        False
    """

    def __init__(self, summary: Summary, pictures: Mapping[str, Callable[[], Pictures]]) -> None:
        self.summary = summary
        self._pictures = pictures

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write report.html, summary.json and the tables as CSV: all of them, or none.

        Args:
            folder: Where to write. It is made if need be.
            overwrite: Whether a result in `folder` may be replaced.

        Returns:
            The folder.

        Examples:
            >>> import pedcast
            >>> found = pedcast.compare("room", vary={"count": [5, 9]}, runs=1, workers=1)
            >>> sorted(path.name for path in found.save("crowds").iterdir())
            ['answers.csv', 'differences.csv', 'report.html', 'runs.csv', 'summary.json']
        """
        folder = claim_output(folder, marker=SUMMARY, overwrite=overwrite)
        tables = {f"{name}.csv": table for name, table in comparison_report.tables_of(self.summary).items()}
        with result_folder(folder, report=True) as scratch, progress_bar("Drawing the report", None):
            pictures = {name: draw() for name, draw in self._pictures.items()}
            comparison_report.comparison_page(self.summary, pictures).write(scratch / REPORT)
            for name, table in tables.items():
                table.write(scratch / name)
            write_json(scratch / SUMMARY, self.summary | {"tables": list(tables)})
        return folder

    def __str__(self) -> str:
        return comparison_report.terminal_text(self.summary)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(repr(variant['name']) for variant in self.summary['variants'])}>"

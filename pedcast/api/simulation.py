"""`pedcast.simulate`: from a scene to its answers."""

from __future__ import annotations

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pedcast
from pedcast.analysis.measurements import Measurements
from pedcast.analysis.summary import Summary, over_runs, summarise_run
from pedcast.api.result import Result, write_answers
from pedcast.data.formats.text_stream import TextStream
from pedcast.report.folder import SUMMARY, TRACKS, result_folder
from pedcast.report.replay import TrackSample
from pedcast.report.simulation_figures import Run
from pedcast.report.wording import cautions
from pedcast.rollout.loop import Outcome
from pedcast.rollout.protocols import Model, Sink
from pedcast.rollout.registry import load_model
from pedcast.rollout.simulation import check_options, model_and_duration, run_scene, with_behaviours
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.scene.sources import all_ids, id_labels
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.support.errors import InputError, warn
from pedcast.support.outputs import claim_output
from pedcast.support.parallel.sweep import sweep
from pedcast.support.parallel.threads import BackgroundJobs
from pedcast.support.parallel.workers import Reply
from pedcast.support.progress import progress_bar

FORMAT_VERSION = 1
OUTPUT_FPS = 8.0
MOST_RUNS = 10_000
_FINISHED_RUNS = ".runs"  # in the output folder, until the result is whole


def simulate(
    scene: Scene | str | Path,
    *,
    model: str | Path | Model = "default",
    seed: int = 0,
    runs: int = 1,
    duration: float | None = None,
    threads: int = 1,
    workers: int | None = None,
    ray: str | None = None,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
) -> Result:
    """Run a scene until it is empty, or for `duration` seconds.

    `runs` counts seeds up from `seed`; the tracks are those of the first. The others run on `workers`
    processes, or on the Ray cluster at the address `ray`. Without `out`, the tracks are held in memory.
    With it, they are streamed to that folder, and `report` and `overwrite` act as in `Result.save`.
    """
    if not 1 <= runs <= MOST_RUNS:
        raise InputError(f"The number of runs is {runs}. Give 1 to {MOST_RUNS:,}.")
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers is {workers}. Give at least 1.")
    check_options(seed=seed, duration=duration, threads=threads)
    folder = None if out is None else claim_output(out, marker=SUMMARY, overwrite=overwrite)
    with progress_bar("Reading the scene and finding its routes", None, first_line=1.0):
        scene = Scene.load(scene)
    model, duration = model_and_duration(scene, model, duration)
    walker, doubts, error = Reply.of(load_model, {"model": model})
    if error is not None:
        raise error
    options: dict[str, Any] = {"duration": duration, "threads": threads}
    others = sweep(
        _answers_only,
        [{"scene": scene, "model": walker, "seed": seed + k, **options} for k in range(1, runs)],
        description="Further runs",
        cache=folder and folder / _FINISHED_RUNS,
        workers=workers,
        ray_address=ray,
    )
    fps = _frame_rate(scene, walker)
    settings = {
        "scene": scene.name,
        "model": Path(model).name if isinstance(model, str | Path) else type(model).__name__,
        "seed": seed,
        "runs": runs,
        "duration": duration,
        "time_step": with_behaviours(scene, walker).dt,
        "fps": fps,
        "model_limits": _limits(walker),
        "pedcast": pedcast.__version__,
    }

    def first_run(sink: Sink) -> tuple[dict[str, Any], Run]:
        sample = TrackSample(fps)
        outcome, measurements = _measure(scene, walker, seed, [sink, sample], **options)
        answers = [summarise_run(outcome, measurements), *others]
        messages = scene.notices or [*doubts, *cautions(answers, duration)]
        return _summary(settings, answers, messages), Run(scene, outcome, measurements, sample)

    if folder is None:
        collector = TrackCollector(fps)
        result = Result(
            *first_run(collector),
            replace(collector.recording(scene.plan.area), labels=id_labels(scene.groups)),
        )
    else:
        with result_folder(folder, report=report) as scratch:
            with (scratch / TRACKS).open("wb") as file:
                stream = TextStream(file, fps, id_labels(scene.groups))
                summary, run = first_run(stream)
                stream.finish()
            write_answers(scratch, summary, run, report=report)
        result = Result(summary, run, folder.absolute() / TRACKS)
        shutil.rmtree(folder / _FINISHED_RUNS, ignore_errors=True)
    for message in result.summary["warnings"]:
        warn(message)
    return result


class _Tee:
    """Hands each frame to several sinks, none of which may change it."""

    def __init__(self, sinks: Sequence[Sink]) -> None:
        self.fps = sinks[0].fps
        self.background = BackgroundJobs()
        self._sinks = sinks

    def write(self, frame: int, ids: Ints, positions: Floats, columns: Mapping[str, Array]) -> None:
        def write_all() -> None:
            for sink in self._sinks:
                sink.write(frame, ids, positions, columns)

        self.background.run(write_all)


def _frame_rate(scene: Scene, model: Model) -> float:
    return min(OUTPUT_FPS, 1 / with_behaviours(scene, model).dt)


def _limits(model: Any) -> dict[str, float]:
    while hasattr(model, "locomotion"):
        model = model.locomotion
    return dict(getattr(model, "limits", {}))


def _measure(
    scene: Scene, model: Model, seed: int, sinks: list[Sink], **options: Any
) -> tuple[Outcome, Measurements]:
    measurements = Measurements(
        scene.world,
        scene.lines,
        _frame_rate(scene, model),
        _limits(model),
        scene.start_time,
        all_ids(scene.groups),
    )
    tee, dt = _Tee([measurements, *sinks]), with_behaviours(scene, model).dt
    with progress_bar("Simulated seconds", options["duration"]) as advance:
        outcome = run_scene(scene, model, seed=seed, sink=tee, watch=lambda crowd: advance(dt), **options)
    tee.background.finish()
    measurements.finish(outcome)
    return outcome, measurements


def _answers_only(scene: Scene, model: Model, seed: int, **options: Any) -> Summary:
    return summarise_run(*_measure(scene, model, seed, [], **options))


def _summary(settings: dict[str, Any], runs: list[Summary], messages: list[str]) -> dict[str, Any]:
    summary = {"format_version": FORMAT_VERSION, "settings": settings, **runs[0]}
    summary["warnings"] = messages
    if len(runs) > 1:
        summary["over_runs"] = over_runs(runs)
        summary["runs"] = [{"seed": settings["seed"] + k, **run} for k, run in enumerate(runs)]
    return summary

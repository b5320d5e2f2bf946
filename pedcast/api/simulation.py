"""`pedcast.simulate`: load a scene, find its routes, step and measure the crowd, and report."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import shapely

import pedcast
from pedcast.analysis.measurements import Measurements
from pedcast.analysis.summary import Summary, over_runs, summarise_run
from pedcast.api.models import fingerprint_of, limits_of, name_of
from pedcast.api.plan_tracks import write_plan_tracks
from pedcast.data.formats.text import write_text_tracks
from pedcast.data.formats.text_stream import TextStream
from pedcast.data.recording import Recording
from pedcast.report.folder import PLAN, PLAN_TRACKS, REPORT, SUMMARY, TRACKS, result_folder
from pedcast.report.plan_file import highest_densities, write_plan
from pedcast.report.plots import floors_of
from pedcast.report.replay import TrackSample
from pedcast.report.simulation_figures import Run
from pedcast.report.simulation_report import simulation_page
from pedcast.report.tables import tables_of
from pedcast.report.wording import cautions, terminal_text
from pedcast.rollout.loop import Outcome
from pedcast.rollout.protocols import Model, Sink
from pedcast.rollout.registry import load_model
from pedcast.rollout.simulation import check_options, model_and_duration, run_scene, with_behaviours
from pedcast.rollout.tracks import TrackCollector
from pedcast.scene import Scene
from pedcast.scene.sources import all_ids, id_labels
from pedcast.support.arrays import Array, Floats, Ints
from pedcast.support.errors import InputError, warn
from pedcast.support.outputs import claim_output, write_json
from pedcast.support.parallel.sweep import sweep
from pedcast.support.parallel.threads import BackgroundJobs
from pedcast.support.parallel.workers import Reply
from pedcast.support.progress import progress_bar

FORMAT_VERSION = 1
OUTPUT_FPS = 8.0
MOST_RUNS = 10_000
FINISHED_RUNS = ".runs"  # in the output folder, until the result is whole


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
    """Walk a scene's people to their exits, and measure how long that takes and where it jams.

    Args:
        scene: A scene, its file, or the name of a ready scene such as "room".
        model: A built-in name, a model file, or a model.
        seed: Fixes who starts where, and at what pace.
        runs: How many seeds to run, counted up from `seed`. The tracks are those of the first.
        duration: The most seconds to simulate. By default, until everyone is out or nobody gets further.
        threads: Threads for each run. The results do not depend on it.
        workers: Processes for the further runs. By default, one for each core.
        ray: The address of a Ray cluster, to use in place of those processes.
        out: A folder to write the result to. The tracks are then streamed there, and not held in memory.
        report: Whether `out` also gets report.html.
        overwrite: Whether a result in `out` may be replaced.

    Returns:
        The answers, in metres and seconds, and everyone's path.

    Raises:
        InputError: For a file or an argument that cannot be used. The message names the remedy.

    Examples:
        >>> import pedcast
        >>> result = pedcast.simulate("room", model="entry_speed", seed=1)
        >>> result
        <Result of 'room': 100 of 100 people left>
        >>> result.summary["clearance_time"] < 60
        True
    """
    check_runs(seed=seed, runs=runs, duration=duration, workers=workers, threads=threads)
    folder = None if out is None else claim_output(out, marker=SUMMARY, overwrite=overwrite)

    # Load and route.
    with progress_bar("Reading the scene and finding its routes", None, first_line=1.0):
        scene = Scene.load(scene)
    walker, settings, doubts = prepare(scene, model, seed, runs, duration)
    duration = settings["duration"]

    # Step and measure. The further runs come first, as they can be resumed.
    options: dict[str, Any] = {"duration": duration, "threads": threads}
    jobs = [{"scene": scene, "model": walker, "seed": seed + k, **options} for k in range(1, runs)]
    kept = folder and folder / FINISHED_RUNS
    others = sweep(_answers, jobs, description="Further runs", cache=kept, workers=workers, ray_address=ray)
    with _destination(folder, scene, settings["fps"], report=report) as (scratch, tracks):
        sample = TrackSample(settings["fps"])
        outcome, measurements = measure(scene, walker, seed, [tracks, sample], **options)

        # Report.
        answers = [summarise_run(outcome, measurements), *others]
        messages = scene.notices or [*doubts, *cautions(answers, duration)]
        summary = _summary(settings, answers, [*scene.plan_warnings, *messages])
        summary["coordinates"] = scene.coordinates.as_dict()
        run = Run(scene, outcome, measurements, sample)
        if scratch is not None:
            tracks.finish()
            _write_answers(scratch, summary, run, report=report)
    for message in summary["warnings"][len(scene.plan_warnings) :]:  # those came with loading
        warn(message)
    if folder is None:
        return Result(summary, run, replace(tracks.recording(), labels=id_labels(scene.groups)))
    shutil.rmtree(folder / FINISHED_RUNS, ignore_errors=True)
    return Result(summary, run, folder.absolute() / TRACKS)


def check_runs(
    *, seed: int, runs: int, duration: float | None, workers: int | None, threads: int = 1
) -> None:
    if not 1 <= runs <= MOST_RUNS:
        raise InputError(f"The number of runs is {runs}. Give 1 to {MOST_RUNS:,}.")
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers is {workers}. Give at least 1.")
    check_options(seed=seed, duration=duration, threads=threads)


def prepare(
    scene: Scene, model: str | Path | Model, seed: int, runs: int, duration: float | None
) -> tuple[Model, Summary, list[str]]:
    """The model, the summary's `settings`, and the warnings that came with loading the model."""
    model, duration = model_and_duration(scene, model, duration)
    walker, doubts, error = Reply.of(load_model, {"model": model})
    if error is not None:
        raise error
    settings = _settings(scene, walker, name_of(model), seed=seed, runs=runs, duration=duration)
    return walker, settings, list(doubts)


def _settings(scene: Scene, model: Model, name: str, **run: Any) -> Summary:
    dt = with_behaviours(scene, model).dt
    usual = scene.keys.routing
    routings = {source.routing or usual for source in scene.keys.sources} or {usual}
    return {
        "scene": scene.name,
        "model": name,
        "model_fingerprint": fingerprint_of(model),
        **run,
        "time_step": dt,
        "fps": _frame_rate(dt),
        "model_limits": limits_of(model),
        "door_flow": scene.keys.door_flow,
        "routing": routings.pop() if len(routings) == 1 else "mixed",
        "pedcast": pedcast.__version__,
    }


def _frame_rate(dt: float) -> float:
    return min(OUTPUT_FPS, 1 / dt)


@contextmanager
def _destination(folder: Path | None, scene: Scene, fps: float, *, report: bool) -> Iterator[tuple[Any, Any]]:
    """Yield the folder to write in, if there is one, and the sink for the tracks."""
    if folder is None:
        yield None, TrackCollector(fps)
        return
    with result_folder(folder, report=report) as scratch, (scratch / TRACKS).open("wb") as file:
        yield scratch, TextStream(file, fps, id_labels(scene.groups))


def measure(
    scene: Scene, model: Model, seed: int, sinks: list[Sink], **options: Any
) -> tuple[Outcome, Measurements]:
    """One run, whose frames go to the measurements and to `sinks`."""
    dt, ids = with_behaviours(scene, model).dt, all_ids(scene.groups)
    measurements = Measurements(
        scene.world, scene.lines, _frame_rate(dt), limits_of(model), scene.start_time, ids
    )
    tee = _Tee([measurements, *sinks])
    with progress_bar("Simulated seconds", options["duration"]) as advance:
        outcome = run_scene(scene, model, seed=seed, sink=tee, watch=lambda crowd: advance(dt), **options)
    tee.background.finish()
    measurements.finish(outcome)
    return outcome, measurements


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


def _answers(scene: Scene, model: Model, seed: int, **options: Any) -> Summary:
    return summarise_run(*measure(scene, model, seed, [], **options))


def _summary(settings: Summary, runs: list[Summary], warnings: list[str]) -> Summary:
    summary = {"format_version": FORMAT_VERSION, "settings": settings, **runs[0], "warnings": warnings}
    if len(runs) > 1:
        summary["over_runs"] = over_runs(runs)
        summary["runs"] = [{"seed": settings["seed"] + k, **run} for k, run in enumerate(runs)]
    return summary | {"tables": [f"{name}.csv" for name in tables_of(summary)]}


def _write_answers(folder: Path, summary: Summary, run: Run, *, report: bool) -> None:
    if report:
        with progress_bar("Drawing the report", None):
            simulation_page(summary, run).write(folder / REPORT)
    for name, table in tables_of(summary).items():
        table.write(folder / f"{name}.csv")
    if not run.scene.coordinates.are_metres:
        write_plan_tracks(folder / TRACKS, folder / PLAN_TRACKS, run.scene.coordinates)
    floors = floors_of(run.scene)
    write_plan(folder / PLAN, floors, highest_densities(run.measurements, floors))
    write_json(folder / SUMMARY, summary)


class Result:
    """What `simulate` returns. `print(result)` gives the answers in words.

    Attributes:
        summary: The content of summary.json, in metres, seconds and people.
        tracks: Everyone's path in the first run, at 8 frames a second.

    Examples:
        >>> import pedcast
        >>> result = pedcast.simulate("room", model="entry_speed")
        >>> result.summary["exits"]["door"]["count"], result.tracks.fps
        (100, 8.0)
    """

    def __init__(self, summary: Summary, run: Run, tracks: Recording | Path) -> None:
        self.summary = summary
        self._run = run
        self._tracks = tracks
        self._stamp = _stamp(tracks) if isinstance(tracks, Path) else None

    @cached_property
    def tracks(self) -> Recording:
        """Everyone's path, in metres. Tracks that were streamed to a folder are read from there."""
        tracks = self._tracks if isinstance(self._tracks, Recording) else pedcast.load(self._file())
        areas = [surface.plan.area for surface in self._run.scene.world.surfaces]
        return replace(tracks, area=areas[0] if len(areas) == 1 else shapely.union_all(areas))

    def save(self, folder: str | Path, *, report: bool = True, overwrite: bool = False) -> Path:
        """Write trajectories.txt, summary.json, plan.json, the tables and report.html: all of them, or none.

        Args:
            folder: Where to write. It is made if need be.
            report: Whether to write report.html.
            overwrite: Whether a result in `folder` may be replaced.

        Returns:
            The folder.

        Examples:
            >>> import pedcast
            >>> folder = pedcast.simulate("room", model="entry_speed").save("room", report=False)
            >>> (folder / "exits.csv").read_text().split(",")[:3]
            ['Exit', 'Width (m)', 'People']
        """
        folder = claim_output(folder, marker=SUMMARY, overwrite=overwrite)
        with result_folder(folder, report=report) as scratch:
            if isinstance(self._tracks, Path):
                shutil.copy2(self._file(), scratch / TRACKS)
            else:
                write_text_tracks(self._tracks, scratch / TRACKS)
            _write_answers(scratch, self.summary, self._run, report=report)
        return folder

    def _file(self) -> Path:
        path = self._tracks
        if not (isinstance(path, Path) and path.is_file() and _stamp(path) == self._stamp):
            raise InputError(f"{path} was replaced or removed after this run. Simulate again.")
        return path

    def __str__(self) -> str:
        return terminal_text(self.summary)

    def __repr__(self) -> str:
        people, name = self.summary["people"], self.summary["settings"]["scene"]
        return f"<Result of '{name}': {people['left']:,} of {people['total']:,} people left>"


def _stamp(path: Path) -> tuple[int, int]:
    return path.stat().st_size, path.stat().st_mtime_ns

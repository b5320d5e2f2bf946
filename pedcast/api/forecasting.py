"""`pedcast.forecast`: from a recording and its scene to simulated tracks and their scores."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

import pedcast
from pedcast.analysis.fundamental_diagram import busiest_square, fundamental_diagram
from pedcast.api.models import fingerprint_of, name_of
from pedcast.data.clipping import Clipped, clip
from pedcast.data.datasets.runs import identify
from pedcast.data.formats.text import write_text_tracks
from pedcast.data.loading import load
from pedcast.data.options import ReadOptions
from pedcast.data.recording import Recording
from pedcast.data.resample import resample
from pedcast.evaluation.metrics import ERRORS, Scores, score_people, summarise
from pedcast.evaluation.score_table import LEGEND, ScoreTable, wrapped
from pedcast.report.comparison_plots import DIAGRAM_CAPTION, diagrams_figure, tracks_figure
from pedcast.report.folder import REPORT, SUMMARY, TRACKS, result_folder
from pedcast.report.page import Page
from pedcast.report.plots import plain
from pedcast.report.wording import persons, place
from pedcast.rollout.forecast import check_forecastable, roll_forward
from pedcast.rollout.loop import Outcome
from pedcast.rollout.protocols import Model
from pedcast.rollout.registry import load_model
from pedcast.rollout.simulation import with_behaviours
from pedcast.rollout.sources.replay import RATE, WINDOW, first_steps
from pedcast.scene import Scene
from pedcast.support.errors import InputError, warn
from pedcast.support.outputs import claim_output, write_json
from pedcast.support.progress import progress_bar

FORMAT_VERSION = 1
_NAMED_IN_TERMINAL, _NAMED_ON_PAGE = 10, 200  # of those still inside; the summary has all


def forecast(
    recording: Recording | str | Path,
    scene: Scene | str | Path | None = None,
    *,
    model: str | Path | Model = "default",
    fps: float | None = None,
    unit: str | None = None,
    duration: float | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
    columns: str | Sequence[str] | Mapping[str, str | int] | None = None,
    time_unit: str | None = None,
    up: str | None = None,
    scale: float | None = None,
    homography: str | Path | ArrayLike | None = None,
) -> Forecast:
    """Continue a recording from each person's first 8 steps and their exit, and score the result.

    Args:
        recording: A recording, or its file.
        scene: Its floor plan, as a scene or a scene file. A file of a known run needs none.
        model: A built-in name, a model file, or a model.
        fps: The file's frames per second, if it does not say.
        unit: The file's unit of length, such as "cm", if it does not say.
        duration: The most seconds to simulate, counted from the first entry.
        seed: Fixes whatever the model draws at random.
        out: A folder to save the result in, as by `Forecast.save`.
        report: Whether `out` also gets report.html.
        overwrite: Whether a result in `out` may be replaced.
        columns: Which column of the file is which, as in `pedcast.load`.
        time_unit: The unit of its times, likewise.
        up: Its upward axis, likewise.
        scale: Its metres per pixel, likewise.
        homography: Its map from pixels to metres, likewise.

    Returns:
        The simulated tracks and their scores.

    Raises:
        InputError: For a file or an argument that cannot be used. The message names the remedy.

    Examples:
        >>> import pedcast
        >>> walked = pedcast.simulate("room", model="entry_speed").tracks
        >>> result = pedcast.forecast(walked, "room", model="entry_speed")
        >>> result.summary["people"]["left"]
        100
    """
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"The duration is {duration}. Give a positive number of seconds, or leave it out.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give at least 0.")
    if out is not None:
        claim_output(out, marker=SUMMARY, overwrite=overwrite)
    reading: dict[str, Any] = {"columns": columns, "time_unit": time_unit, "up": up, "scale": scale}
    reading["homography"] = homography
    path = None if isinstance(recording, Recording) else Path(recording)
    if not isinstance(recording, Recording):
        recording = load(recording, fps=fps, unit=unit, **reading)
    elif given := ReadOptions.parse({"fps": fps, "unit": unit, **reading}).keywords():
        raise InputError(
            f"{' and '.join(given)}: for reading a file only. Pass that to pedcast.load instead."
        )
    name = str(path or "The recording")
    scene = _known_scene(path, name) if scene is None else Scene.load(scene)
    loaded = load_model(model)
    fingerprint, walker = fingerprint_of(loaded), with_behaviours(scene, loaded)
    clipped = clip(resample(recording, RATE), scene.plan, name=name)
    check_forecastable(clipped, name)

    start = float(first_steps(clipped.recording).times.min())
    until = None if duration is None else start + duration
    with progress_bar("Simulated seconds", duration) as advance:
        tracks, outcome = roll_forward(
            walker, scene.world, clipped, until=until, seed=seed, watch=lambda crowd: advance(walker.dt)
        )
    scores = score_people(clipped, tracks, outcome)
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "settings": {
            "recording": path and path.name,
            "scene": scene.name,
            "model": name_of(model),
            "model_fingerprint": fingerprint,
            "seed": seed,
            "duration": duration,
            "fps": RATE,
            "pedcast": pedcast.__version__,
        },
        "start_time": start,
        "end_time": outcome.end_time,
        "people": {
            "recorded": len(recording.people),
            "simulated": len(outcome.ids),
            "scored": len(scores.ids),
            "left": len(outcome.ids) - len(outcome.inside),
            "inside": len(outcome.inside),
            "never_entered": outcome.never_entered,
        },
        "scores": {key: None if math.isnan(value) else value for key, value in summarise([scores]).items()},
        "warnings": _cautions(clipped, outcome, scores, duration),
        "did_not_leave": _still_inside(outcome, scene, recording),
        "scores_by_person": [
            _who(person, recording) | {key: getattr(scores, key)[k].item() for key in (*ERRORS, "stuck")}
            for k, person in enumerate(scores.ids.tolist())
        ],
    }
    if note := getattr(walker, "table_note", ""):
        summary["warnings"].append(f"{summary['settings']['model']}: {note}.")
    result = Forecast(summary, tracks, clipped.recording, scene)
    if out is not None:
        result.save(out, report=report, overwrite=overwrite)
    for message in summary["warnings"]:
        warn(message)
    return result


def _known_scene(path: Path | None, name: str) -> Scene:
    if path is None or (run := identify(path)) is None:
        raise InputError(
            f"{name} is no known run, so its floor plan is needed. Pass a scene file with --scene."
        )
    exits = dict(zip(run.plan.exit_names, run.plan.exits.reshape(-1, 2, 2).tolist(), strict=True))
    return Scene(name=run.name, area=run.plan.area, exits=exits)


def _who(person: int, recording: Recording) -> dict[str, Any]:
    return {"id": person} | ({"label": recording.labels[person]} if person in recording.labels else {})


def _still_inside(outcome: Outcome, scene: Scene, recording: Recording) -> list[dict[str, Any]]:
    rows = np.isnan(outcome.left)
    columns = (
        outcome.ids[rows].tolist(),
        outcome.last_positions[rows].round(3).tolist(),
        outcome.exits[rows],
    )
    return [
        _who(person, recording) | {"x": x, "y": y, "exit": scene.plan.exit_names[exit_index]}
        for person, (x, y), exit_index in zip(*columns, strict=True)
    ]


def _cautions(clipped: Clipped, outcome: Outcome, scores: Scores, duration: float | None) -> list[str]:
    messages = []
    if not (clipped.exit >= 0).any():
        messages.append(
            "No recorded track passes an exit, so nobody is scored. For scores, put the exits where the "
            "tracks cross them."
        )
    if len(outcome.inside) or outcome.never_entered:
        waiting = f", and {outcome.never_entered:,} had not yet entered" if outcome.never_entered else ""
        due = np.intersect1d(clipped.recording.people[clipped.exit >= 0], outcome.ids)
        partial = " The scores cover only those who had left." if len(scores.ids) < len(due) else ""
        messages.append(
            f"The time limit ended the run at {outcome.end_time:.1f} s with {persons(len(outcome.inside))} "
            f"inside{waiting}.{partial} {'Allow a longer duration.' if duration else 'See where they stand.'}"
        )
    return messages


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """What `forecast` returns. `print(result)` gives the scores.

    Attributes:
        summary: The content of summary.json, in metres and seconds.
        tracks: The simulated crowd, at 16 frames a second.
        recorded: The part of the recording that lies in the scene, at the same rate.

    Examples:
        >>> import pedcast
        >>> walked = pedcast.simulate("room", model="entry_speed").tracks
        >>> result = pedcast.forecast(walked, "room", model="entry_speed")
        >>> result.tracks.fps, len(result.recorded.people)
        (16.0, 100)
    """

    summary: dict[str, Any]
    tracks: Recording
    recorded: Recording
    _scene: Scene

    def save(self, folder: str | Path, *, report: bool = True, overwrite: bool = False) -> Path:
        """Write trajectories.txt, summary.json and, with `report`, report.html: all of them, or none.

        Args:
            folder: Where to write. It is made if need be.
            report: Whether to write report.html.
            overwrite: Whether a result in `folder` may be replaced.

        Returns:
            The folder.

        Examples:
            >>> import pedcast
            >>> walked = pedcast.simulate("room", model="entry_speed").tracks
            >>> folder = pedcast.forecast(walked, "room", model="entry_speed").save("again", report=False)
            >>> sorted(path.name for path in folder.iterdir())
            ['summary.json', 'trajectories.txt']
        """
        folder = claim_output(folder, marker=SUMMARY, overwrite=overwrite)
        with result_folder(folder, report=report) as scratch:
            write_text_tracks(self.tracks, scratch / TRACKS)
            if report:
                self._page().write(scratch / REPORT)
            write_json(scratch / SUMMARY, self.summary)
        return folder

    def __str__(self) -> str:
        blocks = [wrapped(self._head_count())]
        if self.summary["people"]["scored"]:
            blocks += [str(self._table()), wrapped(LEGEND)]
        if inside := self._inside(_NAMED_IN_TERMINAL):
            blocks.append("\n  ".join(["Still inside:", *inside]))
        return "\n\n".join(blocks)

    def __repr__(self) -> str:
        return f"<Forecast in '{self._scene.name}' of {persons(self.summary['people']['simulated'])}>"

    def _head_count(self) -> str:
        people = self.summary["people"]
        skipped = people["recorded"] - people["simulated"] - people["never_entered"]
        return (
            f"Simulated {people['simulated']:,} of {persons(people['recorded'])} in the recording. "
            f"Of those, {people['left']:,} left, and {people['scored']:,} could be scored."
        ) + (f" Skipped: {skipped:,} with fewer than {WINDOW} steps in the area." if skipped else "")

    def _table(self) -> ScoreTable:
        scores = {key: math.nan if value is None else value for key, value in self.summary["scores"].items()}
        return ScoreTable.of("Scores", {self.summary["settings"]["model"]: scores})

    def _inside(self, most: int) -> list[str]:
        people = self.summary["did_not_leave"]
        lines = [f"id {plain(who.get('label', who['id']))} at {place(who)}" for who in people[:most]]
        return lines + ([f"and {len(people) - most:,} more; {SUMMARY} has all"] if people[most:] else [])

    def _page(self) -> Page:
        settings, plan = self.summary["settings"], self._scene.plan
        page = Page(
            f"Forecast: {settings['recording'] or settings['scene']}",
            f"The model {settings['model']} was given each person's first {WINDOW} steps and their exit.",
        )
        page.text(self._head_count())
        for message in self.summary["warnings"]:
            page.warning(message)
        crowds = {"Recorded": self.recorded, "Simulated": self.tracks}
        looks = "looking" if "looking" in self.tracks.columns else None
        page.replay(crowds, plan, marks=self._scene.marks, colour_by=looks)
        if self.summary["people"]["scored"]:
            table = self._table()
            page.heading(table.title)
            page.table(table.rows)
            page.text(LEGEND)
        square = busiest_square(self.recorded, plan.area)
        page.heading("Tracks")
        page.figure(
            tracks_figure(plan, self.recorded, {"simulated": self.tracks}, shapely.get_coordinates(square))
        )
        recorded, simulated = (fundamental_diagram(crowd, plan.area, square) for crowd in crowds.values())
        page.heading("Fundamental diagram")
        page.figure(diagrams_figure(recorded, {settings["model"]: simulated}), DIAGRAM_CAPTION)
        if inside := self._inside(_NAMED_ON_PAGE):
            page.heading("Still inside")
            page.bullets(inside)
        return page

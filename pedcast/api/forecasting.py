"""`pedcast.forecast`: from a recording and its scene to simulated tracks and their scores."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import pedcast
from pedcast.api.forecast_result import Forecast
from pedcast.data.clipping import Clipped, clip
from pedcast.data.datasets.runs import identify
from pedcast.data.loading import load
from pedcast.data.recording import Recording
from pedcast.data.resample import resample
from pedcast.evaluation.metrics import ERRORS, Scores, score_people, summarise
from pedcast.report.folder import SUMMARY
from pedcast.report.wording import persons
from pedcast.rollout.forecast import check_forecastable, roll_forward
from pedcast.rollout.loop import Outcome
from pedcast.rollout.protocols import Model
from pedcast.rollout.registry import load_model
from pedcast.rollout.simulation import with_behaviours
from pedcast.rollout.sources.replay import RATE, first_steps
from pedcast.scene import Scene
from pedcast.support.errors import InputError, warn
from pedcast.support.outputs import claim_output
from pedcast.support.progress import progress_bar

FORMAT_VERSION = 1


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
) -> Forecast:
    """Give a model each person's first 8 steps and their exit, let it walk them on, and score the result.

    A file of a known Jülich run needs no `scene`. `fps` and `unit` are for reading a file. `duration` limits
    the seconds simulated from the first entry. With `out`, the result is saved as by `Forecast.save`.
    """
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"The duration is {duration}. Give a positive number of seconds, or leave it out.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give at least 0.")
    if out is not None:
        claim_output(out, marker=SUMMARY, overwrite=overwrite)
    path = None if isinstance(recording, Recording) else Path(recording)
    if not isinstance(recording, Recording):
        recording = load(recording, fps=fps, unit=unit)
    elif fps is not None or unit is not None:
        raise InputError("fps and unit are for reading a file. Pass them to pedcast.load instead.")
    name = str(path or "The recording")
    scene = _known_scene(path, name) if scene is None else Scene.load(scene)
    walker = with_behaviours(scene, load_model(model))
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
            "model": Path(model).name if isinstance(model, str | Path) else type(model).__name__,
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

"""What scores do not show of a model: free pace, speed against density, wide doors, orientation, lanes."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from shapely import Point, box

from pedcast.analysis.flow import steady_flow
from pedcast.analysis.fundamental_diagram import fundamental_diagram
from pedcast.analysis.lanes import lane_order
from pedcast.data.datasets.catalogue import Run
from pedcast.evaluation.cases import case_of, forecast_case, score_model
from pedcast.evaluation.orientation import transformed
from pedcast.report.comparison_plots import draw_diagram
from pedcast.report.plots import COLOURS, draw_plan, draw_tracks, new_figure
from pedcast.rollout.registry import load_model
from pedcast.rollout.simulation import run_scene
from pedcast.scene import Scene
from pedcast.studies.recordings import Data, recorded_runs
from pedcast.studies.study import Study
from pedcast.studies.validation.corridor_speeds import corridor_diagram, speed_percentiles
from pedcast.studies.validation.set_ups import endless_corridor, single_file
from pedcast.support import settings

_PACES = (0.4, 0.8, 1.34, 2.0)  # m/s
_DENSITIES = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0)  # 1/m²; recorded corridors go little further
_AXES: dict[str, dict[str, Any]] = {
    "as recorded": {},
    "turned": {"turn": 37.0},
    "moved": {"shift": (1234.56, -789.01)},
    "mirrored": {"mirror": True},
}


class Settings(settings.Settings):
    data: Data
    model: str
    parts: tuple[Literal["pace", "density", "ring", "doors", "orientation", "lanes"], ...] = Field(
        min_length=1
    )


def run(settings: Settings, study: Study) -> None:
    load_model(settings.model)
    runs = recorded_runs(settings.data.root, "auto")
    parts = {
        "pace": _pace,
        "density": _density,
        "ring": _ring,
        "doors": _doors,
        "orientation": _orientation,
        "lanes": _lanes,
    }
    for part in dict.fromkeys(settings.parts):
        parts[part](settings.model, runs, study)


def _pace(model: str, runs: Sequence[Run], study: Study) -> None:
    for pace in _PACES:
        source = {"area": Point(0, 0).buffer(0.01), "count": 1, "pace": pace}
        scene = Scene(
            area=box(-1, -1.5, 100, 1.5), exits={"end": [(100, -1.5), (100, 1.5)]}, sources=[source]
        )
        speed = 100 / run_scene(scene, model, seed=study.seed).left[0]
        study.check(
            f"alone for 100 m at a pace of {pace} m/s", speed, "within 3 %", abs(speed / pace - 1) < 0.03
        )


def _density(model: str, runs: Sequence[Run], study: Study) -> None:
    recorded = corridor_diagram(runs)
    jobs = [{"model": model, "seed": study.seed, "density": density} for density in _DENSITIES]
    rows = []
    for density, result in zip(_DENSITIES, study.sweep(endless_corridor, jobs), strict=True):
        low, high = speed_percentiles(recorded, density, [2.5, 97.5])
        rows.append(
            {"density": density, "speed": result["speed"], "recorded_low": low, "recorded_high": high}
        )
        expected = f"{low:.2f} to {high:.2f} m/s, the middle 95 % of the recorded"
        study.check(f"speed at {density} /m²", result["speed"], expected, low <= result["speed"] <= high)
    table = pd.DataFrame(rows)
    study.table("speed_against_density", table)
    figure, ax = new_figure(size=(5.5, 3.6))
    ax.plot(table.density, table.speed, "o-", color=COLOURS[0], label="simulated from rest", zorder=3)
    draw_diagram(ax, {"recorded corridors": recorded})
    study.figure("speed_against_density", figure, "An endless corridor of 2 m, over the recorded corridors.")


def _ring(model: str, runs: Sequence[Run], study: Study) -> None:
    """Each run of a ring or a single file, against an endless corridor of its width and mean density."""
    rows = []
    for run in (run for run in runs if run.geometry in ("ring", "single file")):
        case, (x0, y0, x1, y1) = case_of(run), run.plan.area.bounds
        assert run.observed is not None
        diagram = fundamental_diagram(case.clipped.recording, run.plan.area, run.observed)
        density, width = float(np.median(diagram.density)), min(x1 - x0, y1 - y0)
        if run.loop is None:
            speed = endless_corridor(model, study.seed, density, width)["speed"]
        else:
            speed = single_file(model, study.seed, density * width)["speed"]
        low, middle, high = np.percentile(diagram.speed, [2.5, 50, 97.5])
        rows.append({"run": run.name, "density": density, "speed": speed, "recorded": middle})
        expected = f"{low:.2f} to {high:.2f} m/s, the middle 95 % of the recorded"
        study.check(f"speed as in {run.name}", speed, expected, low <= speed <= high)
    if rows:
        study.table("rings", pd.DataFrame(rows))
    else:
        study.note("There is no ring or single file in a folder `more`, so their speeds were not checked.")


def wide_door(model: str, seed: int, width: float, along_the_wall: bool) -> float:
    """Persons/(m·s), of 400 people."""
    start = box(-25, -8, -4, 0) if along_the_wall else box(-10, -13, 10, -1)
    exits = {"door": [(-width / 2, 0), (width / 2, 0)]}
    scene = Scene(area=box(-25, -15, 15, 0), exits=exits, sources=[{"area": start, "count": 400}])
    return steady_flow(run_scene(scene, model, seed=seed).left) / width


def _doors(model: str, runs: Sequence[Run], study: Study) -> None:
    jobs = [{"width": width, "along_the_wall": along} for along in (False, True) for width in (2.5, 3, 4, 5)]
    flows = np.array(study.sweep(wide_door, [job | {"model": model, "seed": study.seed} for job in jobs]))
    study.table("wide_doors", pd.DataFrame(jobs).assign(flow_per_metre=flows))
    ahead, beside = flows[1:4] / flows[0], flows[5:] / flows[0]
    name = "flow per metre at 3, 4 and 5 m over that at 2.5 m"
    study.check(name, ahead.tolist(), "within 15 % of 1", (np.abs(ahead - 1) <= 0.15).all())
    study.check(
        "the same for a crowd that comes along the wall",
        beside.tolist(),
        "0.75 or more",
        beside.min() >= 0.75,
    )


def score_in_axes(model: str, runs: Sequence[Run], axes: dict[str, Any]) -> dict[str, dict[str, float]]:
    return score_model(load_model(model), [transformed(case_of(run), **axes) for run in runs])


def _orientation(model: str, runs: Sequence[Run], study: Study) -> None:
    tests = [run for run in runs if run.split == "test"]
    results = study.sweep(score_in_axes, [{"model": model, "runs": tests, "axes": a} for a in _AXES.values()])
    tables = {
        name: pd.DataFrame(r).T[["ade", "ade_t", "fde", "tte"]]
        for name, r in zip(_AXES, results, strict=True)
    }
    study.table("orientation", pd.concat(tables, names=["axes", "geometry"]))
    plain = tables.pop("as recorded")
    for name, table in tables.items():
        change = 100 * (table / plain - 1).abs().to_numpy().max()
        study.check(f"largest change of a benchmark mean when {name}, in %", change, "under 3", change < 3)


def _lanes(model: str, runs: Sequence[Run], study: Study) -> None:
    cases = [case_of(run) for run in runs if run.split == "counterflow"]
    if not cases:
        study.note("There is no held-out counterflow run in the data folder, so lanes were not checked.")
        return
    figure, axes = new_figure(1, 2 * len(cases), (2.6 * len(cases), 3.4))
    rows = []
    for case, pair in zip(cases, axes.reshape(-1, 2), strict=True):
        recorded, (simulated, _) = case.clipped.recording, forecast_case(load_model(model), case)
        order, unsorted = lane_order(simulated, 1), lane_order(simulated, 1, shuffle_seed=study.seed)
        rows.append(
            {"run": case.name, "recorded": lane_order(recorded, 1), "simulated": order, "shuffled": unsorted}
        )
        study.check(
            f"lanes form in {case.name}", order, f"nearer 1 than {unsorted:.2f}", order > (1 + unsorted) / 2
        )
        for ax, title, tracks in zip(pair, (case.name, "simulated"), (recorded, simulated), strict=True):
            rises = tracks.positions[tracks.offsets[1:] - 1, 1] > tracks.positions[tracks.offsets[:-1], 1]
            draw_plan(ax, case.world.plan, labels=False)
            for way, colour in zip((True, False), COLOURS, strict=False):
                draw_tracks(
                    ax, tracks.select(np.repeat(rises == way, np.diff(tracks.offsets))), colour=colour
                )
            ax.set_title(title, fontsize=8)
            ax.set_axis_off()
    study.table("lane_order", pd.DataFrame(rows))
    study.figure("lanes", figure, "Counterflow runs that were kept out of training, coloured by direction.")

"""When displays stop a crowd: phases by attraction strength and density (Kwak et al. 2013)."""

import math
from itertools import product
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.report.plots import COLOURS, new_figure
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion import kwak
from pedcast.rollout.tracks import TrackCollector
from pedcast.studies.attractions.corridor import FORCE_CORRIDOR, force_points, force_run
from pedcast.studies.attractions.sweeps import (
    Axis,
    Runs,
    draw_last_frame,
    draw_lines,
    draw_phases,
    repeat,
    seed_of,
    with_checked,
)
from pedcast.studies.study import Study
from pedcast.support import settings
from pedcast.support.arrays import Floats

_BLUR = 0.7  # R, m: the width of the weight in local measures
LEAST_EFFICIENCY, LEAST_ENERGY = 0.01, 0.002  # below these, E and K count as zero
FREE, COEXISTENCE, AGGLOMERATE, COMPETITIVE = PHASES = (
    "free moving",
    "coexistence",
    "agglomerate",
    "competitive",
)


def phases(efficiency: Floats, energy: Floats) -> list[str]:
    """Along ascending strength C, at one density. Coexistence is progress beyond the least K.

    Once progress has ended it does not resume: a few people who jostle hard give a noisy E.
    """
    moves = np.logical_and.accumulate(efficiency >= LEAST_EFFICIENCY)
    return [
        (COEXISTENCE if index > np.argmin(energy) else FREE)
        if is_moving
        else (AGGLOMERATE if k < LEAST_ENERGY else COMPETITIVE)
        for index, (is_moving, k) in enumerate(zip(moves, energy, strict=True))
    ]


def boundaries(line: pd.DataFrame) -> dict[str, float]:
    """The first strengths without progress (C_0) and with jostling (C_+), and that of the least K (C_min)."""
    halted, jostling = line.phase.isin([AGGLOMERATE, COMPETITIVE]), line.phase == COMPETITIVE
    still = line.strength[line.phase == AGGLOMERATE]
    if len(still):
        jostling &= line.strength > still.max()
    return {
        "C_0": line.strength[halted].min(),
        "C_plus": line.strength[jostling].min(),
        "C_min": line.strength[line.energy.round(4).idxmin()],
    }


def crossover_density(diagram: pd.DataFrame) -> float:
    """ρ×: halfway between the last density with still clusters and the next; NaN if there is no such pair."""
    last = diagram.density[diagram.phase == AGGLOMERATE].max()
    return math.nan if math.isnan(last) else (last + diagram.density[diagram.density > last].min()) / 2


KEYS = ["density", "strength"]
MEASURES = ["efficiency", "energy"]
PUBLISHED = {(0.6, 0.2): FREE, (0.6, 0.45): AGGLOMERATE, (0.6, 0.7): COMPETITIVE}
PUBLISHED |= {(2.0, 0.55): COEXISTENCE}
READINGS: dict[str, dict[str, float]] = {
    "as used": {},
    "the sign of the thesis": {"printed_sign": False},
    "attractions staggered": {"stagger": 2.5},
    "points 0.2 m behind the wall": {"setback": 0.2},
    "walls repel the body's edge": {"wall_offset": 0.2},
    "a third of the force per point": {"share": 1 / 3},
}


class Reading(settings.Settings):
    printed_sign: bool
    stagger: float = Field(ge=0, le=5)
    setback: float = Field(ge=0, le=2)
    wall_offset: float = Field(ge=0, le=0.5)
    share: float = Field(gt=0, le=1)


class Settings(settings.Settings):
    strengths: Axis[Annotated[float, Field(ge=0, le=1)]]
    densities: Axis[Annotated[float, Field(ge=0.01, le=3)]]
    runs: Runs
    duration: float = Field(ge=2, le=86_400)
    reading: Reading
    readings: bool


def run(settings: Settings, study: Study) -> None:
    common = {"duration": settings.duration} | dict(settings.reading)
    if settings.readings:
        return _try_readings(settings, study, common)
    grid = list(product(settings.densities, settings.strengths))
    points = with_checked(grid, settings.runs, [*PUBLISHED, (2.0, 0.5), (2.0, 0.6)], settings.runs)
    runs = repeat(study, force_run, KEYS, points, "attractive force", **common)
    means = runs.groupby(KEYS)[MEASURES].mean()
    diagram = means.loc[grid].reset_index()
    for _, line in diagram.groupby("density"):
        diagram.loc[line.index, "phase"] = phases(line.efficiency.to_numpy(), line.energy.to_numpy())
    _draw_diagram(diagram, study)
    _draw_curves(diagram, study)
    _draw_samples(study, common)
    edges = pd.DataFrame([{"density": rho} | boundaries(line) for rho, line in diagram.groupby("density")])
    study.table("boundaries", edges, "Where progress ends, jostling begins and K is least")
    study.table("phases", diagram, show=False)
    study.table("runs", runs, show=False)
    study.note(
        f"Each point is the mean of {settings.runs} run(s); the paper has 60. A boundary is no finer than "
        "the grid."
    )
    _check(means, diagram, edges, study)


def _check(means: pd.DataFrame, diagram: pd.DataFrame, edges: pd.DataFrame, study: Study) -> None:
    def point(*key: object) -> tuple[float, float, dict[str, float]]:
        e, k = means.loc[key].tolist()
        return e, k, {"E": e, "K": k}

    e, k, value = point(0.6, 0.2)
    holds = e >= LEAST_EFFICIENCY and k >= LEAST_ENERGY
    study.check("free moving at density 0.6, C=0.2", value, "E ≥ 0.01, K ≥ 0.002", holds)
    e, k, value = point(0.6, 0.45)
    holds = abs(e) < LEAST_EFFICIENCY and k < LEAST_ENERGY
    study.check("still clusters at density 0.6, C=0.45", value, "|E| < 0.01, K < 0.002", holds)
    e, k, value = point(0.6, 0.7)
    holds = abs(e) < LEAST_EFFICIENCY and k > 0.03
    study.check("jostling at density 0.6, C=0.7", value, "|E| < 0.01, K > 0.03", holds)
    e, rise = point(2.0, 0.55)[0], point(2.0, 0.6)[1] - point(2.0, 0.5)[1]
    value, holds = {"E": e, "rise of K": rise}, e > LEAST_EFFICIENCY and rise > 0
    study.check("coexistence at density 2, C=0.55", value, "E > 0.01, K rising with C", holds)
    ends = edges.C_0.to_numpy()
    holds = (np.diff(ends) >= 0).all() and ends[-1] > ends[0]
    study.check("C_0, where progress ends, by density", ends, "it rises", holds)
    study.result("crossover_density", crossover := crossover_density(diagram))
    study.check("density at which still clusters end", crossover, "1.22 ± 0.2", abs(crossover - 1.22) <= 0.2)


def _try_readings(settings: Settings, study: Study, common: dict[str, Any]) -> None:
    points = dict.fromkeys(PUBLISHED, settings.runs)
    tried = {
        name: repeat(study, force_run, KEYS, points, name, **common | changes).groupby(KEYS)[MEASURES].mean()
        for name, changes in READINGS.items()
    }
    study.table("readings", pd.concat(tried, names=["reading"]).round(4), "The published points by reading")


def _draw_diagram(diagram: pd.DataFrame, study: Study) -> None:
    figure, ax = new_figure(size=(7, 4))
    colours = dict(zip(PHASES, (COLOURS[k] for k in (5, 2, 8, 1)), strict=True))
    handles = draw_phases(
        ax, diagram.pivot(index="density", columns="strength", values="phase"), colours, PUBLISHED
    )
    ax.set(xlabel="strength C", ylabel="density (1/m²)")
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    study.figure("phase_diagram", figure, "Cells are simulated. Rings show the published phase.")


def _draw_curves(diagram: pd.DataFrame, study: Study) -> None:
    figure, axes = new_figure(1, 2, (10, 3.5))
    for ax, measure, label in zip(axes, MEASURES, ("efficiency E", "kinetic energy K"), strict=True):
        draw_lines(ax, diagram.pivot_table(measure, "strength", "density"), "{:g} /m²")
        ax.set(xlabel="strength C", ylabel=label)
    axes[0].legend(frameon=False)
    study.figure("efficiency_and_energy", figure, "Progress and motion as the attraction grows, by density.")


def local_measures(positions: Floats, speeds: Floats) -> Floats:
    """(2, places along x): speed and density under a Gaussian weight, averaged across the corridor."""
    length, width = FORCE_CORRIDOR
    dx = (np.arange(0.125, length, 0.25)[:, None] - positions[:, 0] + length / 2) % length - length / 2
    dy = np.arange(0.125, width, 0.25)[:, None] - positions[:, 1]
    along, across = np.exp(-((dx / _BLUR) ** 2)), np.exp(-((dy / _BLUR) ** 2)) / (np.pi * _BLUR**2)
    density = along @ across.T
    speed = (along * speeds) @ across.T / np.maximum(density, 1e-300)
    return np.array([speed.mean(axis=1), density.mean(axis=1)])


def _sample(
    study: Study, point: tuple[float, float], common: dict[str, Any]
) -> tuple[TrackCollector, Floats]:
    """The end of one run, and its local measures by the second."""
    sink, seconds = TrackCollector(1 / common["duration"]), []

    def watch(crowd: Crowd) -> None:
        seconds.append(local_measures(crowd.position, np.hypot(*crowd["end_velocity"].T)))

    force_run(density=point[0], strength=point[1], seed=seed_of(study), sink=sink, watch=watch, **common)
    return sink, np.array(seconds)


def _draw_samples(study: Study, common: dict[str, Any]) -> None:
    figure, axes = new_figure(len(PUBLISHED), 1, (8, 7))
    maps, rows = new_figure(len(PUBLISHED), 2, (10, 8))
    points, end = force_points(stagger=common["stagger"], setback=common["setback"]), common["duration"]
    for ax, row, (point, phase) in zip(axes, rows, PUBLISHED.items(), strict=True):
        sink, seconds = _sample(study, point, common)
        title = f"C = {point[1]:g}, density {point[0]:g} /m² (published: {phase})"
        draw_last_frame(ax, sink.recording(), FORCE_CORRIDOR, kwak.ATTRACTIVE_FORCE.radius)
        ax.plot(*points.T, "s", color=COLOURS[4], markersize=3)
        ax.set_title(title, fontsize=9)
        for k, (cell, label) in enumerate(zip(row, ("speed (m/s)", "density (1/m²)"), strict=True)):
            place = {"origin": "lower", "aspect": "auto", "extent": (0, FORCE_CORRIDOR[0], end / 2, end)}
            image = cell.imshow(seconds[:, k], cmap="YlOrRd", vmin=0, vmax=None if k else 1.5, **place)
            maps.colorbar(image, label=label)
            cell.set(ylabel="time (s)", xlabel="x (m)" if cell in rows[-1] else "")
            cell.set_title(title, fontsize=9)
            cell.grid(False)
    study.figure("snapshots", figure, "The end of one run at each published point. Blue walks to the right.")
    study.figure(
        "local_maps", maps, "Local speed and density in the same runs, averaged across the corridor."
    )

"""When displays stop a crowd: phases by attraction strength and density (Kwak et al. 2013)."""

import math
from itertools import product
from typing import Annotated, Any, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from pedcast.report.plots import COLOURS, new_figure
from pedcast.rollout.locomotion import kwak
from pedcast.rollout.tracks import TrackCollector
from pedcast.studies.attractions.corridor import FORCE_CORRIDOR, force_points, force_run
from pedcast.studies.attractions.sweeps import (
    Axis,
    Runs,
    draw_cells,
    draw_last_frame,
    draw_lines,
    repeat,
    seed_of,
    with_checked,
)
from pedcast.studies.study import Study
from pedcast.support import settings
from pedcast.support.arrays import Floats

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


NEW, OLD = INTEGRATORS = get_args(kwak.Integrator)
KEYS = ["integrator", "density", "strength"]
MEASURES = ["efficiency", "energy"]
PUBLISHED = {(0.6, 0.2): FREE, (0.6, 0.45): AGGLOMERATE, (0.6, 0.7): COMPETITIVE}
PUBLISHED |= {(2.0, 0.55): COEXISTENCE}
READINGS: dict[str, dict[str, float]] = {
    "as used": {},
    "attractions staggered": {"stagger": 2.5},
    "points 0.2 m behind the wall": {"setback": 0.2},
    "walls repel the body's edge": {"wall_offset": 0.2},
    "a third of the force per point": {"share": 1 / 3},
}


class Reading(settings.Settings):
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
    grid = list(product(INTEGRATORS, settings.densities, settings.strengths))
    checked = [
        (integrator, *point) for integrator in INTEGRATORS for point in [*PUBLISHED, (2.0, 0.5), (2.0, 0.6)]
    ]
    points = with_checked(grid, settings.runs, checked, settings.runs)
    runs = repeat(study, force_run, KEYS, points, "attractive force", **common)
    means = runs.groupby(KEYS)[MEASURES].mean()
    diagram = means.loc[grid].reset_index()
    for _, line in diagram.groupby(KEYS[:2]):
        diagram.loc[line.index, "phase"] = phases(line.efficiency.to_numpy(), line.energy.to_numpy())
    _draw_diagram(diagram, study)
    _draw_curves(diagram, study)
    _draw_snapshots(study, common)
    lines = diagram.groupby(KEYS[:2])
    rows = [{"integrator": name, "density": rho} | boundaries(line) for (name, rho), line in lines]
    study.table("boundaries", pd.DataFrame(rows), "Where progress ends, jostling begins and K is least")
    study.table("phases", diagram, show=False)
    study.table("runs", runs, show=False)
    study.note(
        f"Each point is the mean of {settings.runs} run(s); the paper has 60. A boundary is no finer than "
        "the grid. Checks marked † are published results that no other implementation has confirmed."
    )
    _check(means, diagram, study)


def _check(means: pd.DataFrame, diagram: pd.DataFrame, study: Study) -> None:
    def point(*key: object) -> tuple[float, float, dict[str, float]]:
        e, k = means.loc[key].tolist()
        return e, k, {"E": e, "K": k}

    e, k, value = point(NEW, 0.6, 0.2)
    holds = abs(e - 0.74) <= 0.1 and abs(k - 0.69) <= 0.1
    study.check("free moving at density 0.6, C=0.2", value, "E 0.74 ± 0.1, K 0.69 ± 0.1", holds)
    e, k, value = point(NEW, 0.6, 0.45)
    holds = abs(e) < LEAST_EFFICIENCY and k < LEAST_ENERGY
    study.check("still clusters at density 0.6, C=0.45", value, "|E| < 0.01, K < 0.002", holds)
    e, k, value = point(OLD, 0.6, 0.7)
    holds = abs(e) < LEAST_EFFICIENCY and k > 0.03
    study.check("jostling at density 0.6, C=0.7, old velocity", value, "|E| < 0.01, K > 0.03", holds)
    e, rise = point(OLD, 2.0, 0.55)[0], point(OLD, 2.0, 0.6)[1] - point(OLD, 2.0, 0.5)[1]
    value, holds = {"E": e, "rise of K": rise}, e > LEAST_EFFICIENCY and rise > 0
    study.check("† coexistence at density 2, C=0.55, old velocity", value, "E > 0.01, K rising with C", holds)
    crossover = {name: crossover_density(part) for name, part in diagram.groupby("integrator")}
    study.result("crossover_density", crossover)
    holds = abs(crossover[OLD] - 1.22) <= 0.2
    study.check("† density at which still clusters end, old velocity", crossover[OLD], "1.22 ± 0.2", holds)


def _try_readings(settings: Settings, study: Study, common: dict[str, Any]) -> None:
    points = {(integrator, *point): settings.runs for integrator in INTEGRATORS for point in PUBLISHED}
    tried = {
        name: repeat(study, force_run, KEYS, points, name, **common | changes).groupby(KEYS)[MEASURES].mean()
        for name, changes in READINGS.items()
    }
    study.table("readings", pd.concat(tried, names=["reading"]).round(4), "The published points by reading")


def _title(integrator: object) -> str:
    return f"Moving with the {str(integrator).replace('_', ' ')}"


def _draw_diagram(diagram: pd.DataFrame, study: Study) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    figure, axes = new_figure(1, 2, (10, 3.8))
    colours = [COLOURS[k] for k in (5, 2, 8, 1)]
    for ax, (integrator, part) in zip(axes, diagram.groupby("integrator"), strict=True):
        cells = part.assign(cell=part.phase.map(PHASES.index)).pivot_table("cell", "density", "strength")
        draw_cells(ax, cells, cmap=ListedColormap(colours), vmin=0, vmax=3)
        for (density, strength), phase in PUBLISHED.items():
            if density in cells.index and strength in cells.columns:
                at = cells.columns.get_loc(strength), cells.index.get_loc(density)
                ax.scatter(*at, s=70, color=colours[PHASES.index(phase)], edgecolor="white", linewidth=2)
        ax.set(title=_title(integrator), xlabel="strength C", ylabel="density (1/m²)")
    handles = [Patch(color=colour, label=phase) for colour, phase in zip(colours, PHASES, strict=True)]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    study.figure(
        "phase_diagram", figure, "Cells are simulated. Rings show the published phase at four points."
    )


def _draw_curves(diagram: pd.DataFrame, study: Study) -> None:
    figure, axes = new_figure(2, 2, (10, 6))
    for column, (integrator, part) in zip(axes.T, diagram.groupby("integrator"), strict=True):
        for ax, measure, label in zip(column, MEASURES, ("efficiency E", "kinetic energy K"), strict=True):
            draw_lines(ax, part.pivot_table(measure, "strength", "density"), "{:g} /m²")
            ax.set(xlabel="strength C", ylabel=label)
        column[0].set_title(_title(integrator))
    axes[0, 1].legend(frameon=False)
    study.figure("efficiency_and_energy", figure, "Progress and motion as the attraction grows, by density.")


def _draw_snapshots(study: Study, common: dict[str, Any]) -> None:
    figure, axes = new_figure(len(PUBLISHED), 1, (8, 7))
    points = force_points(stagger=common["stagger"], setback=common["setback"])
    for ax, ((density, strength), phase) in zip(axes, PUBLISHED.items(), strict=True):
        sink = TrackCollector(1 / common["duration"])
        force_run(
            strength=strength, density=density, integrator=OLD, seed=seed_of(study), sink=sink, **common
        )
        draw_last_frame(ax, sink.recording(), FORCE_CORRIDOR, kwak.ATTRACTIVE_FORCE.radius)
        ax.plot(*points.T, "s", color=COLOURS[4], markersize=3)
        ax.set_title(f"C = {strength:g}, density {density:g} /m² (published: {phase})", fontsize=9)
    caption = (
        "The end of one run at each published point, moving with the old velocity. Blue walks to the right."
    )
    study.figure("snapshots", figure, caption)

"""When an audience blocks a corridor: jams and freezing in one-way and two-way flow (Kwak et al. 2017)."""

from itertools import product
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, ValidationInfo, field_validator

from pedcast.rollout.sources.inlets import most_influx
from pedcast.studies.attractions import jam_plots
from pedcast.studies.attractions.jam_run import (
    BESIDE,
    FROZEN_AFTER,
    TRICKLE,
    UNHINDERED,
    flow_against_density,
    jam_run,
    summarise,
)
from pedcast.studies.attractions.sweeps import Axis, Runs, repeat, seed_of, tabulate, with_checked
from pedcast.studies.study import Study
from pedcast.support import settings

KEYS = ["flow", "influx", "influence"]
COMPARED_INFLUX = 5.0  # persons/s at which clusters and obstacles are compared
READINGS: dict[str, dict[str, Any]] = {
    "as used": {},
    "bodies overlap": {"solid": False},
    "collision horizon 0.25 s": {"collision_horizon": 0.25},
    "collision horizon 2.5 s": {"collision_horizon": 2.5},
    "walls repel the centre": {"wall_offset": 0.0},
    "own state selects λ": {"weighs_by_own_state": True},
    "stops on touch": {"stops_on_touch": True},
    "leavers do not pass": {"leavers_pass": False},
    "only centres fill strips": {"bodies_fill_strips": False},
}


class Reading(settings.Settings):
    collision_horizon: float = Field(ge=0, le=1e6)
    wall_offset: float = Field(ge=0, le=0.5)
    weighs_by_own_state: bool
    stops_on_touch: bool
    leavers_pass: bool
    solid: bool
    bodies_fill_strips: bool


class Settings(settings.Settings):
    width: float = Field(ge=2, le=30)
    two_way_influxes: Axis[Annotated[float, Field(ge=0.1)]]
    one_way_influxes: Axis[Annotated[float, Field(ge=0.1)]]
    influences: Axis[Annotated[float, Field(ge=0, le=1000)]]
    stay: float = Field(gt=0, le=300)
    stays: tuple[Annotated[float, Field(gt=0, le=300)], ...]
    widths: tuple[Annotated[float, Field(ge=2, le=30)], ...]
    runs: Runs
    check_runs: Runs
    duration: float = Field(ge=2, le=20_000)
    substeps: int = Field(ge=1, le=8)
    reading: Reading
    readings: bool

    @field_validator("two_way_influxes", "one_way_influxes")
    @classmethod
    def _fits_the_inlets(cls, influxes: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        ends = 2 if info.field_name == "two_way_influxes" else 1
        if "width" in info.data and max(influxes) > (most := ends * most_influx(info.data["width"])):
            raise ValueError(f"the inlets of a corridor this wide take at most {most:g} persons/s")
        return influxes


def run(settings: Settings, study: Study) -> None:
    common = settings.model_dump(include={"stay", "width", "duration", "substeps"}) | dict(settings.reading)
    if settings.readings:
        return _try_readings(settings, study, common)
    grid = [
        *product(["two_way"], settings.two_way_influxes, settings.influences),
        *product(["one_way"], settings.one_way_influxes, settings.influences),
    ]
    counts = with_checked([*grid, *CHECKED], settings.runs, FREE, settings.check_runs)
    # The first run at each sample point also keeps its measures by the second.
    jobs = [
        dict(zip(KEYS, point, strict=True))
        | {"seed": seed_of(study, k), "series": point in SAMPLES and k == 0}
        for point, count in sorted(counts.items())
        for k in range(count)
    ]
    runs = tabulate(study, jam_run, jobs, "clusters", **common)
    points = summarise(runs, KEYS)
    pairs = _beside_obstacles(points, settings, study, common)
    others = _stays_and_widths(points, settings, study, common)
    samples = runs[runs.series].set_index(KEYS).loc[list(SAMPLES)].reset_index()
    jam_plots.draw_phase_diagrams(points, PUBLISHED, study)
    jam_plots.draw_sweep(points, study)
    jam_plots.draw_samples(samples, study)
    jam_plots.draw_fundamental_diagrams(samples, settings.width, study)
    jam_plots.draw_stop_and_go(samples, study)
    jam_plots.draw_comparison(pairs, study)
    jam_plots.draw_stays_and_widths(others, study)
    study.table("phases", points, "Freezing, efficiency, conflicts and cluster radius")
    study.table("static_bottleneck", pairs, "Clusters and fixed half circles of the same radius")
    study.table("stay_and_width", others, "Other stays and widths")
    study.table("runs", runs[[*KEYS, "seed", "frozen_at", "locked", "conflicts", "radius"]], show=False)
    study.note(
        f"Each point has {settings.runs} run(s) of {settings.duration:g} s, and the two published points "
        f"of free flow have {counts[FREE[0]]}; the paper has 50 of over 1,350 s. A freeze that begins in "
        f"the last {FROZEN_AFTER} s is not seen. The checks expect the paper's width of 4 m and stay of 30 s."
    )
    study.note(
        f"P_f is the paper's measure: nobody gets past for {FROZEN_AFTER} s. A few may leak through a "
        f"blocked crowd, so P_locked, which is ours, allows {TRICKLE:g} a second. Phases go by P_locked."
    )
    if not settings.reading.leavers_pass:
        study.note(
            "Efficiency is that of people who never join, and is 1 where there are none. So a cluster that "
            "draws nearly everyone can count as free flow. reading.leavers_pass=true counts its leavers too."
        )
    check_clusters(points, study)
    check_obstacle(pairs, study)
    _check_capacity_drop(flow_against_density(samples.passers[1], BESIDE, settings.width), study)
    _check_stays_and_widths(others, study)


def _stays_and_widths(
    points: pd.DataFrame, settings: Settings, study: Study, common: dict[str, Any]
) -> pd.DataFrame:
    """The two points at which jams begin, with the stay or the width changed."""
    usual, keys = (settings.stay, settings.width), [*KEYS, "stay", "width"]
    changed = {*product(settings.stays, usual[1:]), *product(usual[:1], settings.widths)} - {usual}
    counts = {(*point, *pair): settings.runs for point in ONSETS for pair in changed}
    rest = {key: value for key, value in common.items() if key not in keys}
    tables = [points.loc[list(ONSETS)].assign(stay=usual[0], width=usual[1]).reset_index()]
    if counts:
        tables.append(
            summarise(repeat(study, jam_run, keys, counts, "stays and widths", **rest), keys).reset_index()
        )
    return pd.concat(tables).sort_values(keys)[[*keys, "P_f", "P_locked", "E_a", "E_up", "phase"]]


def _beside_obstacles(
    points: pd.DataFrame, settings: Settings, study: Study, common: dict[str, Any]
) -> pd.DataFrame:
    """Each cluster at the compared influx, with the measures of an obstacle of its mean radius."""
    clusters = points.xs(COMPARED_INFLUX, level="influx").reset_index()
    clusters["obstacle"], keys = clusters.r_c.round(2), ["flow", "obstacle"]
    counts = dict.fromkeys(clusters[keys].itertuples(index=False, name=None), settings.runs)
    runs = repeat(study, jam_run, keys, counts, "obstacles", influx=COMPARED_INFLUX, **common)
    measures = ["P_f", "P_locked", "E_a", "E_up"]
    pairs = clusters.join(summarise(runs, keys)[measures].add_suffix("_static"), on=keys)
    return pairs[["flow", "influence", "r_c", *measures, *(f"{name}_static" for name in measures)]]


def _try_readings(settings: Settings, study: Study, common: dict[str, Any]) -> None:
    counts, tried = dict.fromkeys(SAMPLES, settings.runs), {}
    for name, changes in READINGS.items():
        tried[name] = summarise(repeat(study, jam_run, KEYS, counts, name, **common | changes), KEYS)
    study.table("readings", pd.concat(tried, names=["reading"]), "The published points by reading")


# Flow, influx and influence.
TWO_WAY_FREE, TWO_WAY_FROZEN, SPARSE = ("two_way", 4.0, 0.5), ("two_way", 4.0, 1.0), ("two_way", 1.4, 2.0)
ONE_WAY_FREE, LOCALIZED, EXTENDED = ("one_way", 5.0, 0.5), ("one_way", 5.0, 1.0), ("one_way", 5.0, 1.8)
SAMPLES = (TWO_WAY_FREE, TWO_WAY_FROZEN, LOCALIZED, EXTENDED)
FREE = (TWO_WAY_FREE, ONE_WAY_FREE)
ONSETS = (("two_way", 4.0, 0.7), LOCALIZED)
CHECKED = (*SAMPLES, SPARSE, ONE_WAY_FREE, ONSETS[0], ("two_way", 5.0, 1.0))
PUBLISHED = dict.fromkeys((*FREE, SPARSE), "free") | {ONSETS[0]: "coexisting", TWO_WAY_FROZEN: "freezing"}
PUBLISHED |= {LOCALIZED: "localized jam", EXTENDED: "extended jam"}


def check_clusters(points: pd.DataFrame, study: Study) -> None:
    for name, key in (("two-way Q=4", TWO_WAY_FREE), ("one-way Q=5", ONE_WAY_FREE)):
        value = points.loc[key][["E_a", "E_up"]]
        study.check(f"free flow at {name}, s=0.5", value.to_dict(), "both ≥ 0.9", value.min() >= UNHINDERED)
    locked = points.P_locked[SPARSE]
    study.check("no freezing at two-way Q=1.4, s=2", locked, "P_locked = 0", locked == 0)
    for measure in ("P_f", "P_locked"):
        line = points[measure]["two_way", 4.0]
        onset = float(line.index[line > 0].min())
        study.check(
            f"freezing sets in at two-way Q=4, by {measure}",
            {"at s=0.5": line[0.5], "at s=1": line[1.0], "onset": onset},
            "0 at s=0.5, ≥ 0.9 at s=1, onset 0.7 ± 0.2",
            line[0.5] == 0 and line[1.0] >= 0.9 and 0.5 <= onset <= 0.9,
        )
    row = points.loc[LOCALIZED]
    holds = row.E_a < UNHINDERED <= row.E_up
    study.check(
        "localized jam at one-way Q=5, s=1", row[["E_a", "E_up"]].to_dict(), "E_a < 0.9 ≤ E_up", holds
    )
    row = points.loc[EXTENDED]
    study.check(
        "extended jam at one-way Q=5, s=1.8",
        row[["E_a", "E_up", "P_f", "n_c"]].to_dict(),
        "E_a and E_up < 0.9, P_f < 1, n_c 0.25 ± 0.15",
        max(row.E_a, row.E_up) < UNHINDERED and row.P_f < 1 and abs(row.n_c - 0.25) <= 0.15,
    )


def check_obstacle(pairs: pd.DataFrame, study: Study) -> None:
    both = pairs[pairs.flow == "two_way"]
    excess = both.P_locked - both.P_locked_static
    study.check(
        "a cluster freezes two-way Q=5 more often than an obstacle of its size",
        {
            "r_c": both.r_c.tolist(),
            "cluster": both.P_locked.tolist(),
            "obstacle": both.P_locked_static.tolist(),
        },
        "P_locked never lower, and higher somewhere",
        (excess >= 0).all() and (excess > 0).any(),
    )


def _check_capacity_drop(diagram: pd.DataFrame, study: Study) -> None:
    top = diagram.loc[diagram.flow.idxmax()] if len(diagram) else pd.Series(np.nan, diagram.columns)
    share = diagram.flow[diagram.density > top.density + 0.5].mean() / top.flow
    study.check(
        "capacity drops at two-way Q=4, s=1",
        {"density at the highest flow": top.density, "share of that flow in denser crowds": share},
        "at 1.2 ± 0.3 persons/m², to under half",
        abs(top.density - 1.2) <= 0.3 and share < 0.5,
    )


def _check_stays_and_widths(table: pd.DataFrame, study: Study) -> None:
    for key, other, sign, claim in (
        ("stay", "width", -1, "a longer stay lowers E_a"),
        ("width", "stay", 1, "a wider corridor raises E_a"),
    ):
        line = table[table[other] == table[other].mode()[0]].groupby(key).E_a.mean()
        if len(line) > 1:
            study.check(
                claim,
                line.to_dict(),
                "by over 0.1, from end to end",
                sign * (line.iloc[-1] - line.iloc[0]) > 0.1,
            )

"""When an audience blocks a corridor: jams and freezing in one-way and two-way flow (Kwak et al. 2017)."""

from itertools import product
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, ValidationInfo, field_validator

from pedcast.rollout.sources.inlets import most_influx
from pedcast.studies.attractions import jam_plots
from pedcast.studies.attractions.jam_run import FROZEN_AFTER, UNHINDERED, jam_run, summarise
from pedcast.studies.attractions.sweeps import Axis, Runs, repeat, seed_of, tabulate, with_checked
from pedcast.studies.study import Study
from pedcast.support import settings

KEYS = ["flow", "influx", "influence"]
COMPARED_INFLUX = 5.0  # persons/s at which clusters and obstacles are compared
READINGS: dict[str, dict[str, Any]] = {
    "as used": {},
    "collision horizon 1 s": {"collision_horizon": 1.0},
    "collision horizon 2.5 s": {"collision_horizon": 2.5},
    "walls repel the centre": {"wall_offset": 0.0},
    "own state selects λ": {"weighs_by_own_state": True},
    "stops on touch": {"stops_on_touch": True},
    "leavers pass": {"leavers_pass": True},
    "stops on touch, leavers pass": {"stops_on_touch": True, "leavers_pass": True},
}


class Reading(settings.Settings):
    collision_horizon: float = Field(ge=0, le=1e6)
    wall_offset: float = Field(ge=0, le=0.5)
    weighs_by_own_state: bool
    stops_on_touch: bool
    leavers_pass: bool


class Settings(settings.Settings):
    width: float = Field(ge=2, le=30)
    two_way_influxes: Axis[Annotated[float, Field(ge=0.1)]]
    one_way_influxes: Axis[Annotated[float, Field(ge=0.1)]]
    influences: Axis[Annotated[float, Field(ge=0, le=1000)]]
    stay: float = Field(gt=0, le=300)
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
    jam_plots.draw_sweep(points, study)
    jam_plots.draw_samples(runs[runs.series].set_index(KEYS).loc[list(SAMPLES)].reset_index(), study)
    jam_plots.draw_comparison(pairs, study)
    study.table("phases", points, "Freezing, efficiency, conflicts and cluster radius")
    study.table("static_bottleneck", pairs, "Clusters and fixed half circles of the same radius")
    study.table("runs", runs[[*KEYS, "seed", "frozen_at", "conflicts", "radius"]], show=False)
    study.note(
        f"Each point has {settings.runs} run(s) of {settings.duration:g} s, and the two published points "
        f"of free flow have {counts[FREE[0]]}; the paper has 50 of over 1,350 s. A freeze that begins in "
        f"the last {FROZEN_AFTER} s is not seen. The checks expect the paper's width of 4 m and stay of "
        "30 s. Those marked † are published results that no other implementation has confirmed."
    )
    if not settings.reading.leavers_pass:
        study.note(
            "Efficiency is that of people who never join, and is 1 where there are none. So a cluster that "
            "draws nearly everyone can count as free flow. reading.leavers_pass=true counts its leavers too."
        )
    check_clusters(points, study)
    check_obstacle(pairs, study)


def _beside_obstacles(
    points: pd.DataFrame, settings: Settings, study: Study, common: dict[str, Any]
) -> pd.DataFrame:
    """Each cluster at the compared influx, with the measures of an obstacle of its mean radius."""
    clusters = points.xs(COMPARED_INFLUX, level="influx").reset_index()
    clusters["obstacle"], keys = clusters.r_c.round(2), ["flow", "obstacle"]
    counts = dict.fromkeys(clusters[keys].itertuples(index=False, name=None), settings.runs)
    runs = repeat(study, jam_run, keys, counts, "obstacles", influx=COMPARED_INFLUX, **common)
    measures = ["P_f", "E_a", "E_up"]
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
CHECKED = (*SAMPLES, SPARSE, ONE_WAY_FREE, ("two_way", 4.0, 0.7), ("two_way", 5.0, 1.0))


def check_clusters(points: pd.DataFrame, study: Study) -> None:
    for name, key in (("two-way Q=4", TWO_WAY_FREE), ("one-way Q=5", ONE_WAY_FREE)):
        value = points.loc[key][["E_a", "E_up"]]
        study.check(f"free flow at {name}, s=0.5", value.to_dict(), "both ≥ 0.9", value.min() >= UNHINDERED)
    freezing = points.P_f
    study.check("no freezing at two-way Q=1.4, s=2", freezing[SPARSE], "P_f = 0", freezing[SPARSE] == 0)

    line = freezing["two_way", 4.0]
    onset = float(line.index[line > 0].min())
    study.check(
        "† freezing sets in at two-way Q=4",
        {"P_f at s=0.5": line[0.5], "P_f at s=1": line[1.0], "onset": onset},
        "0 at s=0.5, ≥ 0.9 at s=1, onset 0.7 ± 0.2",
        line[0.5] == 0 and line[1.0] >= 0.9 and 0.5 <= onset <= 0.9,
    )
    row = points.loc[LOCALIZED]
    holds = row.E_a < UNHINDERED <= row.E_up
    study.check(
        "† localized jam at one-way Q=5, s=1", row[["E_a", "E_up"]].to_dict(), "E_a < 0.9 ≤ E_up", holds
    )
    row = points.loc[EXTENDED]
    study.check(
        "† extended jam at one-way Q=5, s=1.8",
        row[["E_a", "E_up", "P_f", "n_c"]].to_dict(),
        "E_a and E_up < 0.9, P_f < 1, n_c 0.25 ± 0.15",
        max(row.E_a, row.E_up) < UNHINDERED and row.P_f < 1 and abs(row.n_c - 0.25) <= 0.15,
    )


def check_obstacle(pairs: pd.DataFrame, study: Study) -> None:
    both = pairs[pairs.flow == "two_way"]
    excess = both.P_f - both.P_f_static
    study.check(
        "† a cluster freezes two-way Q=5 more often than an obstacle of its size",
        {"r_c": both.r_c.tolist(), "cluster": both.P_f.tolist(), "obstacle": both.P_f_static.tolist()},
        "P_f never lower, and higher somewhere",
        (excess >= 0).all() and (excess > 0).any(),
    )

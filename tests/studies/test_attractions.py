"""The quick published results of Kwak's experiments, their measures, and each study at a tiny size."""

import math

import numpy as np
import pandas as pd
import pytest

from pedcast.rollout.behaviour.streamlines import Cluster
from pedcast.rollout.crowd import Crowd
from pedcast.studies.attractions import attractive_force as phases
from pedcast.studies.attractions.corridor import force_run, joining_run
from pedcast.studies.attractions.jam_run import (
    BESIDE,
    UPSTREAM,
    JamMeter,
    conflict_index,
    flow_against_density,
    jam_run,
    local_efficiency,
    summarise,
)
from pedcast.studies.attractions.joining import marginal_gains
from pedcast.studies.runner import run_study, study_settings
from pedcast.support.errors import InputError


def among_points(strength, **reading):
    return force_run(strength=strength, density=0.6, duration=300, seed=0, **reading).values()


def test_a_weak_attraction_leaves_the_crowd_moving():
    efficiency, energy = among_points(0.2, printed_sign=False)
    assert efficiency == pytest.approx(0.74, abs=0.1) and energy == pytest.approx(0.69, abs=0.1)


def test_a_middling_attraction_gathers_still_clusters():
    efficiency, energy = among_points(0.45, printed_sign=False)
    assert abs(efficiency) < 0.01 and energy < 0.002


def test_a_strong_attraction_makes_people_jostle_only_with_the_printed_sign():
    efficiency, energy = among_points(0.7)
    assert abs(efficiency) < 0.01 and energy > 0.03
    assert list(among_points(0.7, printed_sign=False))[1] < 0.002


def test_local_measures_give_an_even_crowd_its_density_and_speed():
    positions = np.mgrid[0.25:25:0.5, -3.75:8:0.5].reshape(2, -1).T
    speed, density = phases.local_measures(positions, np.full(len(positions), 0.7))
    assert speed == pytest.approx(0.7) and density == pytest.approx(4, rel=0.01)


def test_the_fundamental_diagram_counts_the_passers_by_of_its_stretch():
    rows = [(t, x, way, v) for t in range(1, 11) for x, way, v in ((28, 0, 1.0), (30, 1, -0.5), (40, 0, 9))]
    diagram = flow_against_density(pd.DataFrame(rows, columns=["time", "x", "exit", "vx"]), BESIDE, 4)
    assert diagram.to_numpy() == pytest.approx(np.tile([2 / 24, 0.75, 1.5 / 24], (2, 1)))


@pytest.mark.parametrize(("influence", "stay", "least", "most"), [(0.4, 30, 0, 0.5), (1.5, 60, 0.98, 1)])
def test_the_share_of_visitors_is_as_published(influence, stay, least, most):
    result = joining_run(influence=influence, stay=stay, duration=500, substeps=5, seed=0)
    assert least <= result["visitors"] / result["near"] <= most


@pytest.mark.parametrize(("flow", "influx"), [("two_way", 4.0), ("one_way", 5.0)])
def test_a_weak_influence_leaves_the_flow_free_if_bodies_may_overlap(flow, influx):
    soft = {"solid": False, "leavers_pass": False, "bodies_fill_strips": False}
    run = jam_run(flow=flow, influx=influx, influence=0.5, duration=200, substeps=4, seed=0, **soft)
    profile = run["profile"]
    assert 0.9 <= profile[BESIDE].min() < 1 and 0.9 <= profile[UPSTREAM].min() < 1


def test_solid_bodies_lock_two_way_flow_beside_a_strong_attraction():
    assert jam_run(flow="two_way", influx=4, influence=1, duration=600, substeps=4, seed=0)["locked"]


def test_an_obstacle_that_closes_the_corridor_freezes_it_and_ends_the_run():
    result = jam_run(flow="one_way", influx=0.5, obstacle=4.5, duration=900, substeps=4, seed=0, series=True)
    assert len(result["radius_by_second"]) == result["frozen_at"] + 120 < 200
    assert result["efficiency_by_second"][-30:].mean(axis=0)[:30].min() < 0.1


def test_a_corridor_that_nobody_tries_to_pass_is_not_frozen():
    meter, crowd = JamMeter(Cluster(30, fixed_radius=1), 0.4), Crowd()
    crowd.declare("end_velocity", shape=(2,))
    assert not any(meter(crowd) for crowd.time in range(1, 200))
    assert math.isnan(meter.summary()["frozen_at"])


def test_a_sparse_flow_in_which_everyone_joins_is_not_frozen():
    result = jam_run(flow="two_way", influx=1.4, influence=1000, duration=200, substeps=4, seed=0)
    assert math.isnan(result["frozen_at"]) and result["radius"] > 1


def test_efficiency_and_conflicts_count_passers_by_only():
    position = np.array([[30.1, 1], [30.4, 1], [30.7, 1], [10.5, 1], [10.6, 1]])
    heading, passing = np.tile([1.0, 0], (5, 1)), np.array([True, False, True, True, True])
    efficiency = local_efficiency(position[passing, 0], np.array([0.5, 1, 0.25, 0.25]))
    assert efficiency[[30, 10, 0]] == pytest.approx([0.75, 0.25, 1])
    assert conflict_index(position, heading, passing, 0.4) == 0.5


def test_jam_phases_follow_freezing_and_efficiency():
    def row(flow, case, frozen_at=math.nan, slow=slice(0)):
        profile = np.ones(60)
        profile[slow] = 0.5
        return {
            "flow": flow,
            "case": case,
            "frozen_at": frozen_at,
            "profile": profile,
            "conflicts": 0,
            "radius": 1,
            "locked": False,
        }

    runs = [row("one_way", 0), row("one_way", 1, slow=slice(25, 30)), row("one_way", 2, slow=slice(30))]
    runs += [row("two_way", 0), row("two_way", 0, 400), row("two_way", 1, 400)]
    found = summarise(pd.DataFrame(runs), ["flow", "case"]).phase.tolist()
    assert found == ["free", "localized jam", "extended jam", "coexisting", "freezing"]


def test_phases_and_their_boundaries_follow_efficiency_and_energy():
    sparse = phases.phases(np.array([0.8, 0, 0, 0.015]), np.array([0.7, 0.001, 0.0015, 0.1]))
    dense = phases.phases(np.array([0.5, 0.2, 0.1, 0]), np.array([0.4, 0.1, 0.2, 0.3]))
    assert sparse == ["free moving", "agglomerate", "agglomerate", "competitive"]
    assert dense == ["free moving", "free moving", "coexistence", "competitive"]
    line = pd.DataFrame(
        {"strength": [0.2, 0.4, 0.6, 0.8], "energy": [0.7, 0.001, 0.0015, 0.1], "phase": sparse}
    )
    assert phases.boundaries(line) == {"C_0": 0.4, "C_plus": 0.8, "C_min": 0.4}
    diagram = pd.DataFrame({"density": np.repeat([1.0, 1.4], 4), "phase": sparse + dense})
    assert phases.crossover_density(diagram) == pytest.approx(1.2)
    assert math.isnan(phases.crossover_density(diagram[:4]))


def test_marginal_gains_are_slopes_between_neighbours_of_the_grid():
    diagram = pd.DataFrame(
        {"influence": [0.5, 0.5, 1, 1], "stay": [30, 60, 30, 60], "visitors": [2, 8, 12, 48]}
    )
    gains = marginal_gains(diagram, "influence")[["influence", "stay", "gain", "effective"]]
    assert sorted(gains.to_numpy().tolist()) == [[0.75, 30, 20, False], [0.75, 60, 80, True]]
    assert sorted(marginal_gains(diagram, "stay").gain) == pytest.approx([0.2, 1.2])


@pytest.mark.parametrize(
    ("name", "overrides", "checks", "file"),
    [
        ("attractive_force", "strengths=[0.2] densities=[0.6] runs=1 duration=4", 6, "phase_diagram.png"),
        ("attractive_force", "readings=true runs=1 duration=2", 0, "readings.csv"),
        ("joining", "influences=[1] stays=[30,60] check_runs=1 duration=4", 5, "feasible_zones.png"),
        ("jamming", "influences=[1] runs=1 check_runs=1 duration=4", 11, "space_time.png"),
        ("jamming", "readings=true runs=1 duration=2", 0, "readings.csv"),
    ],
)
def test_each_study_runs_at_a_tiny_size(tmp_path, name, overrides, checks, file):
    summary = run_study(name, [f"out={tmp_path}", "workers=1", *overrides.split()])
    assert len(summary["checks"]) == checks and (tmp_path / file).is_file()


@pytest.mark.parametrize(("name", "runs"), [("attractive_force", 60), ("joining", 20), ("jamming", 50)])
def test_the_paper_size_has_the_published_number_of_runs(name, runs):
    assert study_settings(name, ["size=paper"])[1].runs == runs


@pytest.mark.parametrize(
    ("name", "override"),
    [
        ("attractive_force", "densities=[9]"),
        ("attractive_force", "reading.share=0"),
        ("attractive_force", "strengths=[]"),
        ("joining", "stays=[0]"),
        ("jamming", "one_way_influxes=[21]"),
        ("jamming", "reading.collision_horizon=-1"),
    ],
)
def test_a_setting_out_of_range_is_refused_before_any_work(name, override):
    with pytest.raises(InputError, match=override.partition("=")[0]):
        study_settings(name, [override])

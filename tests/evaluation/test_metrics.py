import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from pedcast.analysis.flow import crossing_times, recorded_outflow, steady_flow
from pedcast.analysis.fundamental_diagram import busiest_square, fundamental_diagram
from pedcast.data.clipping import clip
from pedcast.data.datasets.catalogue import find_runs
from pedcast.data.recording import Recording
from pedcast.evaluation.cases import Case, case_of, score_model
from pedcast.evaluation.metrics import has_company, path_distances
from pedcast.geometry.shapes import corner, corridor
from pedcast.rollout.locomotion.entry_speed import EntrySpeed
from pedcast.routing.world import World

pytestmark = pytest.mark.filterwarnings("ignore::pedcast.support.errors.PedcastWarning")


def walkers(starts, speed=1.0, frames=150):
    """Straight down from each (x, y), at 16 Hz."""
    ids, steps = np.divmod(np.arange(len(starts) * frames), frames)
    positions = np.asarray(starts, float)[ids] - np.outer(steps, [0, speed / 16])
    return Recording.from_rows(ids, steps, positions, fps=16)


class Steady(EntrySpeed):
    def __init__(self, *velocity):
        self.velocity = velocity

    def velocities(self, crowd, world):
        return np.tile(self.velocity, (len(crowd), 1)).astype(float)


def scores_of(model, recording):
    plan = corridor(3)
    return score_model(model, [Case("run", "any", World(plan), clip(recording, plan))])["any"]


@pytest.mark.parametrize("seed", range(20))
def test_path_distances_agree_with_shapely(seed):
    rng = np.random.default_rng(seed)
    steps = rng.normal(size=(rng.integers(2, 200), 2)) * rng.choice([0, 0.02, 0.3])
    path = np.cumsum(steps * (rng.random((len(steps), 1)) < 0.8), axis=0)
    points = np.cumsum(rng.normal(size=(80, 2)) * rng.choice([0.05, 1]), axis=0)
    expected = shapely.distance(shapely.points(points), shapely.LineString(path))
    assert path_distances(points, path) == pytest.approx(expected, abs=1e-9)


def test_company_is_what_all_pairs_of_a_frame_give():
    rng = np.random.default_rng(0)
    crowd = Recording.from_rows(*np.divmod(np.arange(300), 10), rng.random((300, 2)) * 3, fps=16)
    pairs = (cdist(crowd.positions, crowd.positions) < 0.25) & (crowd.frames[:, None] == crowd.frames)
    assert np.array_equal(has_company(crowd, 0.25), pairs.sum(axis=1) > 1)


def test_half_the_speed_on_the_right_path_costs_time_alone():
    scores = scores_of(Steady(0.0, -0.5), walkers([(1, 3.99)]))
    assert scores["ade"] < 1e-3
    assert scores["tte"] == pytest.approx(7.55, abs=0.07)  # 7.55 m after the given steps, at 2 s/m for 1
    assert scores["ade_t"] == pytest.approx(sum(range(121)) / 32 / 128)
    assert (scores["stuck"], scores["people"]) == (0, 1)


def test_a_sideways_drift_shows_in_ade_and_fde():
    scores = scores_of(Steady(0.1, -1.0), walkers([(1, 3.99)]))
    assert (scores["fde"], scores["tte"]) == pytest.approx((0.75, 0))
    assert scores["ade"] == pytest.approx(sum(range(121)) / 160 / 128)


def test_whoever_stands_still_is_stuck_and_stays_in_the_means():
    scores = scores_of(Steady(0.0, 0.0), walkers([(1, 3.99), (1.2, 3.99), (2.5, 3.99)]))
    assert (scores["stuck"], scores["people"]) == (3, 3)
    assert (scores["tte"], scores["fde"]) == pytest.approx((25, 7.5))
    assert (scores["close"], scores["close_recorded"]) == pytest.approx((2 / 3, 2 / 3))


def test_someone_whose_record_reaches_no_exit_is_not_scored():
    assert scores_of(EntrySpeed(), walkers([(1, 3.99), (2, -1)], frames=80))["people"] == 1


def test_a_line_is_crossed_between_frames_and_only_within_its_ends():
    crowd = walkers([(1, 2.03), (1.5, 1), (5, 1), (1, -1)])
    assert crossing_times(crowd, [(0, 0), (3, 0)]) == pytest.approx([1, 2.03])
    assert crossing_times(crowd, [(3, 0), (0, 0)]) == pytest.approx([1, 2.03])


def test_steady_flow_ignores_stragglers():
    assert steady_flow([-50, *np.arange(99) / 2, 400, np.nan]) == pytest.approx(2)
    assert np.isnan(steady_flow([])) and np.isnan(steady_flow([1, 1]))


def test_a_marching_lattice_has_its_own_density_and_speed():
    crowd = walkers([(0.25 + x / 2, y + 0.01) for x in range(6) for y in range(-4, 20)], speed=0.8)
    diagram = fundamental_diagram(crowd, corridor(3).area, shapely.box(0.5, -1, 2.5, 1))
    assert len(diagram.density) == 10
    assert diagram.density == pytest.approx(2) and diagram.speed == pytest.approx(0.8)
    assert not len(fundamental_diagram(crowd, corridor(3).area, shapely.box(50, 0, 51, 1)).speed)


def test_the_measurement_square_shrinks_to_fit_the_area():
    area = corner(1.2).area
    square = busiest_square(walkers([(-0.6, 3.4)], frames=60), area)
    assert area.covers(square) and square.area == pytest.approx(1)


@pytest.fixture(scope="module")
def benchmark_cases(juelich):
    return [case_of(run) for run in find_runs(juelich) if run.split == "test"]


def test_entry_speed_scores_as_an_independent_implementation_did(benchmark_cases):
    reference = {  # people, recorded close in per cent, ADE, FDE, TTE
        "bottleneck": (533, 0.99, 0.11, 0.13, 2.43),
        "corridor": (1221, 0.01, 0.10, 0.17, 0.47),
        "corner": (703, 0.09, 0.43, 0.67, 1.07),
        "tjunction": (966, 0.09, 0.39, 0.46, 1.72),
    }
    results = score_model(EntrySpeed(), benchmark_cases)
    for geometry, (people, close, ade, fde, tte) in reference.items():
        scores = results[geometry]
        assert (scores["people"], round(100 * scores["close_recorded"], 2)) == (people, close)
        assert (scores["ade"], scores["fde"]) == pytest.approx((ade, fde), rel=0.1)
        assert scores["tte"] == pytest.approx(tte, rel=0.03)


def test_the_recorded_bottleneck_flows_are_the_measured_ones(benchmark_cases):
    flows = {c.name: recorded_outflow(c.clipped) for c in benchmark_cases if c.geometry == "bottleneck"}
    assert flows == pytest.approx({"l4": 2.25, "b160": 2.90, "b220": 4.27}, rel=0.02)

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist
from shapely import Point, Polygon, box

from pedcast.analysis.crossings import SegmentIndex, middles, narrow_openings, widths
from pedcast.analysis.density import CELL, DENSITY_BIN, LEAST_FLOOR, SPEED_BIN, DensityMeter
from pedcast.analysis.measurements import Measurements
from pedcast.geometry.plan import Plan
from pedcast.report.replay import TrackSample
from pedcast.routing.world import World

HALL = box(0, 0, 20, 10)


def plan_of(area):
    return Plan.of(area, {"door": [[0, 1], [0, 3]]})


def meter_of(area, frames, speed=0.0):
    meter = DensityMeter(plan_of(area), 8)
    for frame, positions in frames:
        meter.add(frame, np.array(positions, float), np.full(len(positions), speed))
    meter.finish()
    return meter


def lattice(spacing):
    return np.mgrid[spacing / 2 : 20 : spacing, spacing / 2 : 10 : spacing].reshape(2, -1).T


@pytest.mark.parametrize("frames", [3, 60])
def test_an_even_crowd_has_its_own_density_at_walls_and_corners_too(frames):
    meter = meter_of(HALL, enumerate([lattice(0.4)] * frames), speed=0.5)
    np.testing.assert_allclose(np.median(meter.highest[3:-3, 3]), 6.25, rtol=1e-5)
    assert meter.peak.density == pytest.approx(6.25, rel=1e-5)
    assert meter.diagram[:, int(0.5 / SPEED_BIN)].sum() == meter.diagram.sum()
    assert meter.diagram.sum(axis=1).argmax() * DENSITY_BIN == pytest.approx(6.25, abs=1.1 * DENSITY_BIN)


def test_one_crowded_frame_makes_no_peak():
    frames = [(frame, [[10.1, 5.1]] * (40 if frame == 50 else 1)) for frame in range(100)]
    assert meter_of(HALL, frames).peak.density == pytest.approx((40 + 39) / 40 / 4)


def test_people_from_before_an_empty_spell_are_forgotten():
    frames = [(frame, [[10.1, 5.1]] * 4) for frame in [*range(10), *range(100, 120)]]
    assert meter_of(HALL, frames).peak.density == pytest.approx(4 * 20 / 40 / 4)


@pytest.mark.parametrize("seed", range(3))
def test_the_density_map_equals_a_count_over_the_floor_by_shapely(seed):
    rng = np.random.default_rng(seed)
    area = Polygon([(0, 0), (9, -1.3), (7.7, 6), (0, 4)]) - Point(rng.uniform(2.5, 3, 2)).buffer(0.9)
    people = rng.uniform((0, -1), (9, 6), (4000, 2))
    frames = np.array_split(people[shapely.contains_xy(area, *people.T)], 40)
    meter = meter_of(area, enumerate(frames))
    left, _, bottom, _ = meter.extent
    rows, columns = np.nonzero(meter.highest)
    x, y = left + CELL * (columns + 0.5), bottom + CELL * (rows + 0.5)
    floor = shapely.area(shapely.intersection(shapely.box(x - 1, y - 1, x + 1, y + 1), area))
    counts = (cdist(np.c_[x, y], np.concatenate(frames), "chebyshev") < 1).sum(axis=1)
    assert len(rows) > 200
    expected = counts / 40 / np.maximum(floor, LEAST_FLOOR)
    np.testing.assert_allclose(meter.highest[rows, columns], expected, rtol=0.02)
    assert (meter.peak.x, meter.peak.y) == pytest.approx(
        (x[k := meter.highest[rows, columns].argmax()], y[k])
    )


def test_crossings_are_those_that_shapely_finds():
    rng = np.random.default_rng(0)
    segments = rng.uniform(-2, (22, 12, 22, 12), (30, 4))
    before = rng.uniform(0, (20, 10), (500, 2))
    after = before + rng.uniform(-2.4, 2.4, (500, 2))
    found = SegmentIndex(plan_of(HALL), segments).crossings(before, after)
    steps = shapely.linestrings(np.stack([before, after], axis=1))
    expected = shapely.intersects(steps[:, None], shapely.linestrings(segments.reshape(-1, 2, 2)))
    assert len(found) > 100
    assert sorted([row, segment] for row, segment, *_ in found) == np.argwhere(expected).tolist()


def test_openings_are_doors_and_gaps_but_no_corners_or_curves():
    inner_wall = box(5, 0, 5.02, 4) | box(5, 4.6, 5.02, 10)
    pillars = Point(12, 5).buffer(1, 64) | Point(14.5, 5).buffer(1, 64)
    gaps = narrow_openings(plan_of(HALL - inner_wall - pillars), 0.8)
    at_door = middles(gaps)[:, 0] < 6
    assert widths(gaps[at_door]).min() == pytest.approx(0.6)
    assert widths(gaps[at_door]).max() <= np.hypot(0.6, 0.02) + 1e-9  # from post to post, across the wall
    assert at_door.any() and widths(gaps[~at_door]).min() == pytest.approx(0.5, abs=0.01)
    assert np.abs(middles(gaps[~at_door]) - (13.25, 5)).max() < 0.5
    assert not len(narrow_openings(plan_of(Polygon([(0, 0), (30, 2), (0, 4)])), 0.8))


def test_density_near_a_person_is_counted_as_in_training():
    people = np.random.default_rng(0).uniform(0, (20, 10), (900, 2))
    measurements = Measurements(World(plan_of(HALL)), {}, 8, {"highest_density": 3})
    measurements.write(0, np.arange(1, 901), people, {})
    counts = (cdist(people, people) <= 1).sum(axis=1)
    assert measurements.close_density == pytest.approx(
        np.percentile(counts, 99.5, method="inverted_cdf") / np.pi
    )


@pytest.mark.parametrize(("most_rows", "fps", "one_in"), [(40_000, 4, 1), (20_000, 2, 1), (3_000, 1, 4)])
def test_the_sample_thins_frames_and_then_people_and_keeps_whole_tracks(most_rows, fps, one_in):
    sample = TrackSample(8, most_rows)
    ids = np.arange(2, 402, 2)
    for frame in range(400):
        sample.write(frame, ids, np.c_[ids, np.full(200, frame)], {"kind": ids % 3})
    kept = sample.recording()
    assert (kept.fps, sample.thinning.people) == (fps, one_in)
    assert 0.7 * most_rows < len(kept) <= most_rows
    assert set(np.diff(kept.offsets)) == {50 * fps}
    np.testing.assert_array_equal(kept.positions, np.c_[kept.ids, 8 * kept.times])
    np.testing.assert_array_equal(kept.columns["kind"], kept.ids % 3)

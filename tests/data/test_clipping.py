import numpy as np
import pytest
import shapely

from pedcast.data.clipping import clip
from pedcast.data.datasets.runs import identify
from pedcast.geometry import shapes
from pedcast.support.errors import PedcastWarning

CORRIDOR = shapes.corridor(2.0)


def down(*ys, x=1.0):
    return np.c_[np.full(len(ys), x), ys]


def test_a_stay_runs_from_the_first_row_inside_to_the_last_before_the_exit(walks):
    tracks = walks(down(4.1, 3.9, 0, -3.9, -4.1, -3.9), down(6, 5), down(3, 2), down(-3.9, -4.0))
    clipped = clip(tracks, CORRIDOR)
    assert clipped.recording.people.tolist() == [0, 2, 3]
    assert clipped.recording.frames.tolist() == [1, 2, 3, 0, 1, 0]
    assert clipped.exit.tolist() == [0, -1, 0]


def test_a_record_that_was_cut_to_the_area_reaches_the_exit_it_was_about_to_cross(walks):
    heading_out, standing, turning_back, far = (-3.85, -3.93), (-3.93, -3.93), (-3.99, -3.9), (-3.0, -3.08)
    tracks = walks(*(down(*ys) for ys in (heading_out, standing, turning_back, far)))
    assert clip(tracks, CORRIDOR).exit.tolist() == [0, -1, -1, -1]


def test_a_head_that_sways_over_a_wall_or_the_entry_is_moved_inside(walks):
    with pytest.warns(PedcastWarning, match="moved 2 position"):
        clipped = clip(walks([(1, 3.98), (1, 4.05), (1, 3.9), (2.1, 0), (1, -3.9), (1, -4.1)]), CORRIDOR)
    np.testing.assert_allclose(clipped.recording.positions[[1, 3]], [(1, 3.99), (1.99, 0)])
    assert clipped.exit.tolist() == [0]


def test_someone_who_walks_back_out_reaches_no_exit(walks):
    clipped = clip(walks(down(3.5, 3.9, 5, 3, -3.9, -4.1)), CORRIDOR)
    assert (len(clipped.recording), clipped.exit.tolist()) == (2, [-1])


@pytest.mark.filterwarnings("ignore:.*moved")
def test_in_counterflow_swaying_back_over_the_entry_is_no_exit(walks):
    plan, path = identify("bo-360-050-050.txt").plan, down(4.1, 3.95, 4.02, 3.9, 0, -3.9, -4.1)
    clipped = clip(walks(path, path * [1, -1]), plan)
    assert [plan.exit_names[index] for index in clipped.exit] == ["south", "north"]
    assert len(clipped.recording) == 10


@pytest.mark.filterwarnings("ignore:.*moved")
def test_brushing_a_jamb_or_striding_through_counts_but_leaning_on_the_wall_does_not(walks):
    brush, stride = [(0.6, -0.1), (0.6, 0.02), (0.6, 0.15)], [(-0.5, -0.5), (1, 1)]
    clipped = clip(walks(brush, stride, [(2, -0.1), (2, 0.1), (2, -0.1)]), shapes.bottleneck(1.0))
    assert clipped.exit.tolist() == [0, 0, -1]


@pytest.mark.filterwarnings("ignore:.*moved")
@pytest.mark.parametrize(
    "name", ["b120", "eo-240-050-240", "ko-240-050-240", "bo-360-050-050", "030_c_56_h0"]
)
def test_kept_rows_are_inside_and_do_not_depend_on_later_ones(name, walks):
    plan, rng = identify(name).plan, np.random.default_rng(0)
    starts = rng.uniform(*np.reshape(plan.area.bounds, (2, 2)), (200, 1, 2))
    tracks = walks(*(starts + rng.normal(0, 0.25, (200, 60, 2)).cumsum(axis=1)))
    clipped = clip(tracks, plan)
    whole = clipped.recording
    assert shapely.contains_xy(plan.area, *whole.positions.T).all()
    assert (np.diff(whole.frames)[np.diff(whole.ids) == 0] == 1).all()
    assert 0 < (clipped.exit >= 0).sum() < len(whole.people)
    for end in (3, 8, 30):
        cut = clip(tracks.select(tracks.frames < end), plan).recording
        np.testing.assert_array_equal(cut.positions, whole.positions[whole.frames < end])

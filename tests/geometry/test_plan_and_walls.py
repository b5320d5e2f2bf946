import numpy as np
import pytest
import shapely
from shapely import Polygon, box

from pedcast.geometry.plan import Plan
from pedcast.geometry.sliding import MARGIN, slide
from pedcast.geometry.walls import clearance, in_sight, index_walls
from pedcast.support.errors import InputError

ROOM = box(0, 0, 10, 8)
DOOR = {"door": [(10, 3), (10, 5)]}


def lines(starts, ends):
    return shapely.linestrings(np.stack([starts, ends], axis=1))


def test_edges_cover_the_outline_and_have_the_area_on_their_left(plan):
    steps = plan.edges[:, 2:] - plan.edges[:, :2]
    lengths = np.hypot(*steps.T)
    assert lengths.sum() == pytest.approx(plan.area.length)
    left = plan.edges[:, :2] + steps / 2 + 1e-4 * steps[:, ::-1] * (-1, 1) / lengths[:, None]
    assert shapely.contains_xy(plan.area, *left.T).all()
    for index, (x0, y0, x1, y1) in enumerate(plan.exits):
        assert lengths[plan.edge_exit == index].sum() == pytest.approx(np.hypot(x1 - x0, y1 - y0))


@pytest.mark.parametrize("ends", [[(10, 3), (10, 5)], [(10, 5), (10, 3)], [(10.01, 3), (9.99, 5)]])
def test_an_exit_runs_from_right_to_left_however_it_was_typed(ends):
    assert Plan.of(ROOM.reverse(), {"door": ends}).exits[0] == pytest.approx([10, 3, 10, 5])


def test_an_exit_on_a_thin_wall_opens_one_face_only():
    plan = Plan.of(ROOM.difference(box(5, -1, 5.01, 6)), {"hatch": [(5, 1), (5, 2)]})
    assert plan.edges[plan.edge_exit == 0].tolist() == [[5, 1, 5, 2]]


@pytest.mark.parametrize(
    "ends", [[(9, 3), (9, 5)], [(10, 7), (10, 9)], [(10, 7), (9, 8)], [(10, 3), (10, 3)]]
)
def test_an_exit_off_the_outline_is_refused_by_name(ends):
    with pytest.raises(InputError, match="Exit 'side'"):
        Plan.of(ROOM, {"side": ends})


def test_exits_may_touch_but_not_overlap():
    assert len(Plan.of(ROOM, DOOR | {"next": [(10, 5), (10, 6)]}).exits) == 2
    with pytest.raises(InputError, match="'door' and 'next' overlap"):
        Plan.of(ROOM, DOOR | {"next": [(10, 4), (10, 6)]})


@pytest.mark.parametrize("corners", [4, 16, 128])
def test_an_exit_may_be_a_chord_of_a_curved_wall(corners):
    area = shapely.Point(0, 0).buffer(4, quad_segs=corners)
    ends = shapely.get_coordinates(area)[[1, 1 + corners // 4]]
    plan = Plan.of(area, {"door": ends})
    assert plan.exits[0] == pytest.approx(ends[::-1].ravel())


def test_clearance_is_shapelys_distance_to_the_outline(plan, scatter):
    points = scatter(plan.area, 500)
    expected = np.minimum(shapely.distance(shapely.points(points), plan.area.boundary), 3)
    assert clearance(index_walls(plan, 4), points, -2, 3.0) == pytest.approx(expected)


def test_a_point_is_in_sight_when_shapely_finds_the_line_inside(plan, scatter):
    points = scatter(plan.area, 2000)
    offsets = np.random.default_rng(1).uniform(-2.5, 2.5, points.shape)
    expected = shapely.covers(plan.area, lines(points, points + offsets))
    assert 0 < expected.mean() < 1
    assert (in_sight(index_walls(plan, 4), points, offsets) == expected).all()


@pytest.mark.parametrize("stride", [0.05, 0.4, 2.4])
def test_no_step_of_a_random_walk_crosses_a_wall(plan, scatter, stride):
    rng, walls = np.random.default_rng(2), index_walls(plan, 4)
    points = scatter(plan.area, 200)
    drift = rng.uniform(-stride, stride, points.shape) / 2  # presses people into corners
    for _ in range(30):
        steps = drift + rng.uniform(-stride, stride, points.shape) / 2
        stays = slide(walls, points, steps, np.zeros(len(points), int), MARGIN) > 1
        through = lines(points[~stays], (points + steps)[~stays])
        assert shapely.dwithin(through, shapely.LineString(plan.exits[0].reshape(2, 2)), 1e-6).all()
        points, steps, drift = points[stays], steps[stays], drift[stays]
        assert shapely.covers(plan.area, lines(points, points + steps)).all()
        points = points + steps


def slid(area, start, step, exit_index=0):
    steps = np.array([step], float)
    walls = index_walls(Plan.of(area, DOOR), 4)
    share = slide(walls, np.array([start], float), steps, np.array([exit_index]), MARGIN)
    return np.array(start) + steps[0], share[0]


def test_a_step_into_a_wall_keeps_its_part_along_the_wall():
    assert slid(ROOM, (5, 0.1), (0.3, -0.3))[0] == pytest.approx([5.3, MARGIN])


def test_only_ones_own_exit_is_open():
    assert slid(ROOM, (9.9, 4), (0.4, 0))[1] == pytest.approx(0.25)
    end, share = slid(ROOM, (9.9, 4), (0.4, 0), exit_index=1)
    assert share == np.inf
    assert end == pytest.approx([10 - MARGIN, 4])


def test_a_step_aimed_exactly_at_the_tip_of_a_sharp_corner_stays_inside():
    wedge = Polygon([(0, 4), (10, 3), (10, 5)])
    assert wedge.contains(shapely.Point(slid(wedge, (0.5, 4), (-1, 0))[0]))

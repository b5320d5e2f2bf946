import numpy as np
import pytest
import shapely
from shapely import box

from pedcast.geometry import shapes
from pedcast.geometry.plan import Plan
from pedcast.geometry.sliding import MARGIN, slide
from pedcast.geometry.walls import index_walls
from pedcast.routing.routes import Route
from pedcast.routing.shortest_path import IMPASSABLE


def route(plan):
    return Route(plan, index_walls(plan, 4), 0)


def two_rooms(gap, thickness=0.02, angle=0):
    wall = box(5, -1, 5 + thickness, 9).difference(box(4, 6.03, 6, 6.03 + gap))
    area = box(0, 0, 10, 8).difference(shapely.affinity.rotate(wall, angle))
    return Plan.of(area, {"door": [(10, 0.5), (10, 1.5)]})


def test_in_an_open_hall_the_way_is_the_straight_line(scatter):
    plan = Plan.of(box(0, 0, 20, 20), {"door": [(20, 9), (20, 11)]})
    points = scatter(box(1, 1, 16, 19), 300)
    straight = np.column_stack([np.full(300, 20), np.clip(points[:, 1], 9.2, 10.8)]) - points
    length = np.hypot(*straight.T)
    found = route(plan).at(points)
    assert found.distance == pytest.approx(length, rel=0.02, abs=0.15)
    assert (found.heading * straight).sum(axis=1) / length == pytest.approx(1, abs=0.003)


def test_in_a_corridor_everyone_keeps_their_lane(scatter):
    points = scatter(box(0.05, -3.9, 2.95, 3.9), 200)
    corridor = route(shapes.corridor(3))
    assert corridor.at(points).heading == pytest.approx(np.tile((0, -1), (200, 1)), abs=0.03)
    assert corridor.flow_at(points) == pytest.approx(np.tile((0, -1), (200, 1)), abs=1e-3)


def test_a_wide_straight_way_stays_straight(scatter):
    plan = Plan.of(box(0, 0, 60, 12), {"end": [(60, 0), (60, 12)]})
    heading = route(plan).at(scatter(box(1, 1, 59, 11), 300)).heading
    assert heading == pytest.approx(np.tile((1, 0), (300, 1)), abs=0.05)


def test_lanes_stay_apart_round_a_wide_corner_for_a_modest_detour():
    way = route(Plan.of(box(-34, -20, 20, 0) | box(0, 0, 20, 10), {"end": [(0, 10), (20, 10)]}))
    points = starts = np.column_stack([np.full(10, -30.0), np.linspace(-19, -1, 10)])
    walked = np.zeros(10)
    while (inside := points[:, 1] < 9.8).any() and walked.max() < 100:
        points, walked = points + 0.1 * way.at(points).heading * inside[:, None], walked + 0.1 * inside
    assert np.ptp(points[:, 0]) > 4
    assert (walked < 1.15 * (np.hypot(*starts.T) + 10)).all()


def test_the_way_leads_round_a_thin_wall_and_not_through_it():
    distances = route(two_rooms(1.0)).at(np.array([[4.6, 1.0], [5.1, 1.0], [4.98, 1.0]])).distance
    round_the_end = np.hypot(0.4, 5.03) + np.hypot(5, 4.53)
    assert round_the_end < distances[0] < round_the_end + 1.1  # routes keep a berth
    assert distances[1] == pytest.approx(4.9, abs=0.15)
    assert distances[2] > round_the_end


@pytest.mark.parametrize("angle", [0, 7, 20])
@pytest.mark.parametrize("thickness", [0.02, 0.5])
@pytest.mark.parametrize(("gap", "is_open"), [(0.15, False), (0.3, False), (0.45, True), (0.8, True)])
def test_a_gap_is_a_way_only_if_a_body_fits(gap, is_open, thickness, angle):
    distance = route(two_rooms(gap, thickness, angle)).at(np.array([[1.0, 4.0]])).distance
    assert (distance[0] < IMPASSABLE) == is_open


def test_the_way_is_never_shorter_than_the_straight_line(plan, scatter):
    points = scatter(plan.area, 500)
    straight = shapely.distance(shapely.points(points), shapely.LineString(plan.exits[0].reshape(2, 2)))
    assert (route(plan).at(points).distance > straight - 0.1).all()


@pytest.mark.parametrize("field", ["heading", "shortest"])
def test_following_a_route_leads_out_from_everywhere(plan, scatter, field):
    way, walls = route(plan), index_walls(plan, 4)
    points = scatter(plan.area, 300)
    for _ in range(int(2 * way.at(points).distance.max() / 0.1)):
        steps = 0.1 * getattr(way.at(points), field)
        stays = slide(walls, points, steps, np.zeros(len(points), int), MARGIN) > 1
        points = (points + steps)[stays]
    assert points.tolist() == []


@pytest.mark.parametrize("mirror", [1, -1])
def test_routes_turn_move_and_mirror_with_the_plan(plan, scatter, mirror):
    turn = np.array([[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]]) * (mirror, 1)
    shift = np.array([4.5e5, 5.6e6]) if mirror == 1 else np.array([-3.21, 0.07])  # as on a map, and nearby

    def move(points):
        return points @ turn + shift

    exits = {name: move(ends.reshape(2, 2)) for name, ends in zip(plan.exit_names, plan.exits, strict=True)}
    points = scatter(plan.area, 500)
    before, after = (
        route(plan).at(points),
        route(Plan.of(shapely.transform(plan.area, move), exits)).at(move(points)),
    )
    assert after.distance == pytest.approx(before.distance, abs=0.02)
    # On a ridge between two equal ways, rounding may choose either.
    assert np.mean(np.hypot(*(after.heading - before.heading @ turn).T) < 0.01) > 0.98


@pytest.mark.parametrize("width", [2.0, 2.03, 2.06, 2.09, 2.12, 2.15])
def test_no_route_leads_through_a_thin_wall_that_meets_the_exit_at_a_slant(width):
    floor = shapely.Polygon([(-3, -2), (0, -2), (0, 0), (width, 0), (9, 0.1), (9, 5), (-3, 5)])
    wall = shapely.Polygon([(0, 0), (6, 3), (6, 3.01), (-0.02, 0)]) | shapely.box(-0.02, -0.01, 0, 0)
    way = route(Plan.of(floor - wall, {"door": [(0, 0), (width, 0)]}))
    assert way.at(np.array([[-0.5, 0.5]])).distance[0] > 10

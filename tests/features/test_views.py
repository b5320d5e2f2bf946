import math

import numpy as np
import pytest
import shapely

from pedcast.features.neighbours import grid_people
from pedcast.features.paper_view import PaperView
from pedcast.features.route_view import RouteView, SpacingView
from pedcast.geometry import shapes
from pedcast.geometry.plan import Plan
from pedcast.rollout.crowd import Crowd
from pedcast.rollout.locomotion import ivid, learned
from pedcast.rollout.loop import set_course
from pedcast.routing.world import World


def paper_features(view, world, positions, velocities):
    crowd = Crowd()
    crowd.add(positions, velocity=velocities)
    return ivid.features_of(view, crowd, world)


def test_the_published_vector_for_someone_alone_in_a_corridor():
    (features,) = paper_features(PaperView(), World(shapes.corridor(3.0)), [[1.0, 0.0]], [[0.0, -1.3]])
    velocity, scan, rays, ends = np.split(features, [2, 82, 226])
    assert velocity == pytest.approx([0, -1.3])
    arc = 1.2 * math.cos(math.radians(9)), 1.2 * math.sin(math.radians(9))
    assert scan.reshape(20, 4)[0] == pytest.approx([*arc, 0, 1.3])
    assert scan.reshape(20, 4)[10] == pytest.approx([-1, 0, 0, 1.3], abs=1e-6)
    assert rays.reshape(72, 2)[::18].ravel() == pytest.approx([2, 0, 0, 4, -1, 0, 0, -100], abs=1e-6)
    assert ends == pytest.approx([-1, -4, 2, -4])


def test_vid_looks_only_ahead_and_knows_no_exit():
    view = PaperView(forward_rays=True, exit=False, ray_step=90, exit_distance=20)
    (features,) = paper_features(view, World(shapes.corridor(3.0)), [[1.0, 0.0]], [[0.0, -1.3]])
    assert features[82:] == pytest.approx([-1, 0, 0, -20, 2, 0], abs=1e-6)


def test_in_a_module_rays_end_at_its_junctions_but_the_radar_sees_people_beyond():
    def stretch(start, end):
        return Plan.of(shapely.box(start, 0, end, 3), {"exit": [(end, 0), (end, 3)]})

    world = World(stretch(0, 20), modules=(World(stretch(0, 10)), World(stretch(10, 20))))
    before, after = paper_features(
        PaperView(ray_step=90), world, [[9.5, 1.5], [10.3, 1.6]], [[1, 0], [1.5, 0]]
    )
    assert before[2:6] == pytest.approx([0.8, 0.1, 0.5, 0])
    assert before[82:] == pytest.approx([100, 0, 0, 1.5, -9.5, 0, 0, -1.5, 0.5, -1.5, 0.5, 1.5], abs=1e-6)
    assert after[86] == pytest.approx(-0.3)  # the virtual wall behind


@pytest.fixture(params=[RouteView(), SpacingView()], ids=["route", "spacing"])
def view(request):
    return request.param


def route_features(view, scene, matrix, shift):
    plan = scene.plan
    area = shapely.transform(plan.area, lambda points: points @ matrix + shift)
    exits = {
        name: ends.reshape(2, 2) @ matrix + shift
        for name, ends in zip(plan.exit_names, plan.exits, strict=True)
    }
    world, crowd = World(Plan.of(area, exits)), Crowd()
    crowd.add(scene.positions @ matrix + shift, velocity=scene.velocities @ matrix, exit=scene.exits)
    set_course(crowd, world)
    walkers = learned.walkers_of(crowd)
    around = learned.surroundings(view, walkers, world, grid_people(crowd.position), slice(0, len(crowd)))
    return view.features(around, walkers)


def test_route_features_do_not_change_when_the_scene_is_turned_and_moved(view, scene):
    turn = np.array([[math.cos(0.7), math.sin(0.7)], [-math.sin(0.7), math.cos(0.7)]])
    assert route_features(view, scene, turn, (30, -8)) == pytest.approx(
        route_features(view, scene, np.eye(2), 0), abs=1e-3
    )


def test_route_features_of_a_mirrored_scene_are_the_mirrored_features(view, scene):
    order, sign = view.mirror
    expected = route_features(view, scene, np.eye(2), 0)[:, order] * sign
    assert route_features(view, scene, np.diag([-1.0, 1.0]), 0) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "settings", [{}, {"sectors": 7, "rays": 33, "radar_radius": 2.0, "reach": 1.5}], ids=str
)
def test_the_default_features_are_the_plain_parts_side_by_side(scene, settings):
    view, crowd, count = SpacingView(**settings), Crowd(), len(scene.positions)
    speeds = np.where(np.arange(count) % 3, np.linspace(0.5, 1.5, count), np.nan)
    crowd.add(scene.positions, velocity=scene.velocities, exit=scene.exits, entry_speed=speeds)
    set_course(crowd, scene.world)
    crowd.heading = scene.frames
    own = learned.walkers_of(crowd)
    around = learned.surroundings(view, own, scene.world, grid_people(crowd.position), slice(0, count))
    found, plain_view = view.features(around, own), RouteView(**settings)
    plain = {part: plain_view.features(around, own)[:, span] for part, span in plain_view.columns.items()}
    plain["velocity"], plain["pace"] = plain["velocity"][:, 1:], crowd.desired_speed[:, None]
    plain["radar"] = plain["radar"].reshape(count, -1, 4)[:, :, :2].reshape(count, -1)
    plain["headway"], near = np.empty((count, 1)), around.neighbours
    points = 0.8 * np.array([(x, y) for x in (-1, 0, 1, 2) for y in (-1, 0, 1)])
    for i, (cos, sin) in enumerate(scene.frames):
        seen, turn = slice(*near.offsets[i : i + 2]), np.array([[cos, -sin], [sin, cos]])
        places, sideways = near.delta[seen] @ turn, (scene.frames[near.person[seen]] @ turn)[:, 1]
        shares = np.maximum(1 - np.abs(places - points[:, None]) / 0.8, 0).prod(axis=2)
        plain["crowd_map"][i, 1::3] = shares @ sideways / (shares.sum(axis=1) + 0.1)
        plain["headway"][i] = np.hypot(*(places[places[:, 0] > 0] * (1, 2)).T).min(initial=2.4)
    for part, span in view.columns.items():
        assert found[:, span] == pytest.approx(plain[part], abs=1e-5), part

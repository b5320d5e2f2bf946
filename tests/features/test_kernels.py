"""Each kernel against a slow, plain version."""

import math

import numpy as np
import pytest
import shapely
from shapely import LineString, Point

from pedcast.features.axes import fan
from pedcast.features.crowd_map import REACH, crowd_map
from pedcast.features.entry_speed import entry_context
from pedcast.features.exit import exit_ends
from pedcast.features.neighbours import find_neighbours, grid_people
from pedcast.features.radar import radar
from pedcast.features.rays import ray_lengths
from pedcast.geometry import shapes
from pedcast.routing.world import World


def walls_for(scene, person):
    edges = scene.plan.edges[scene.plan.edge_exit != scene.exits[person]]
    return shapely.multilinestrings(edges.reshape(-1, 2, 2))


def seen_by(scene, person, radius):
    here = scene.positions[person]
    return [
        other
        for other, there in enumerate(scene.positions)
        if other != person
        and math.dist(here, there) <= radius
        and scene.plan.area.covers(LineString([here, there]))
    ]


def axes_of(scene, person):
    cos, sin = scene.frames[person]
    return np.array([[cos, sin], [-sin, cos]])


def test_neighbours_are_those_in_range_and_in_sight(scene):
    found = scene.neighbours(2.0)
    for person in range(len(scene.positions)):
        entries = slice(*found.offsets[person : person + 2])
        assert sorted(found.person[entries]) == seen_by(scene, person, 2.0)
        assert found.delta[entries] == pytest.approx(
            scene.positions[found.person[entries]] - scene.positions[person]
        )


def test_neighbours_meet_across_the_seam_of_an_endless_corridor():
    world = World(shapes.bottleneck(1.0, room_width=40), period=10)
    positions = np.array([[0.2, -1.0], [9.7, -1.0]])
    found = find_neighbours(grid_people(positions, world), world.walls(), positions, slice(0, 2), 1.0)
    assert found.person.tolist() == [1, 0]
    assert found.delta[:, 0] == pytest.approx([-0.5, 0.5])


@pytest.mark.parametrize(("reach", "open_length"), [(math.inf, 100.0), (2.0, 2.0)])
def test_rays_end_at_the_first_wall_or_run_out_through_the_exit(scene, reach, open_length):
    directions = fan(24, 15)
    lengths = ray_lengths(
        scene.world.walls(reach), scene.positions, scene.frames, scene.exits, directions, reach, open_length
    )
    for person, here in enumerate(scene.positions):
        rays = shapely.linestrings([[here, here + 50 * way] for way in directions @ axes_of(scene, person)])
        hits = shapely.distance(Point(here), shapely.intersection(rays, walls_for(scene, person)))
        assert lengths[person] == pytest.approx(np.where(hits <= reach, hits, open_length))


@pytest.mark.parametrize("sectors", [20, 7])
def test_radar_gives_the_nearest_person_or_wall_point_of_each_sector(scene, sectors):
    state = scene.positions, scene.velocities, scene.frames, scene.exits
    seen = radar(scene.world.walls(), scene.neighbours(2.0), scene.velocities, *state, 1.2, sectors)
    for person, here in enumerate(scene.positions):
        axes, walls, others = axes_of(scene, person), walls_for(scene, person), seen_by(scene, person, 1.2)
        for sector in range(sectors):
            right, middle, left = fan(3, 180 / sectors, 360 * sector / sectors) @ axes
            wedge = shapely.Polygon([here, here + 5 * right, here + 5 * left])
            entities = [(here + 1.2 * middle, np.zeros(2))]
            if not (part := wedge & walls).is_empty:
                entities.append((np.array(shapely.shortest_line(Point(here), part).coords[1]), np.zeros(2)))
            inside = [other for other in others if wedge.contains(Point(scene.positions[other]))]
            entities += [(scene.positions[other], scene.velocities[other]) for other in inside]
            position, velocity = min(entities, key=lambda entity: math.dist(entity[0], here))
            expected = [*axes @ (position - here), *axes @ (velocity - scene.velocities[person])]
            assert seen[person, sector] == pytest.approx(expected, abs=1e-5)


def test_the_exits_right_end_comes_first_as_seen_when_leaving(scene):
    ends = exit_ends(scene.plan.exits, scene.positions, scene.frames, scene.exits).reshape(-1, 2, 2)
    for person, here in enumerate(scene.positions):
        right, left = here + ends[person] @ axes_of(scene, person)
        assert LineString([right, left]).equals_exact(
            LineString(scene.plan.exits[scene.exits[person]].reshape(2, 2)), 1e-9
        )
        assert shapely.is_ccw(shapely.LinearRing([here, right, left]))  # the room is convex


def test_the_crowd_map_is_a_sum_of_tents(scene):
    velocities, headings = scene.velocities, scene.frames
    maps = crowd_map(scene.neighbours(REACH), velocities, headings, velocities, headings, headings)
    for person, here in enumerate(scene.positions):
        others = seen_by(scene, person, REACH)
        where = (scene.positions[others] - here) @ axes_of(scene, person).T
        speeds = (velocities[others] - velocities[person]) @ headings[person]
        against = np.maximum(-headings[others] @ headings[person], 0)
        for row, x in enumerate([-0.8, 0, 0.8, 1.6]):
            for column, y in enumerate([-0.8, 0, 0.8]):
                weights = np.maximum(1 - np.abs(where - (x, y)) / 0.8, 0).prod(axis=1)
                expected = [
                    weights.sum() / 0.64,
                    weights @ speeds / (weights.sum() + 0.1),
                    weights @ against / 0.64,
                ]
                assert maps[person, row, column] == pytest.approx(expected, abs=1e-5)


def test_entry_speeds_are_averaged_ahead_and_behind_over_those_who_have_one(scene):
    rng = np.random.default_rng(0)
    speeds = np.where(rng.random(len(scene.positions)) < 0.3, np.nan, rng.random(len(scene.positions)))
    context = entry_context(scene.neighbours(REACH), speeds, speeds, scene.frames)
    for person, own in enumerate(speeds):
        others = np.array(list(seen_by(scene, person, REACH)), int)
        ahead = (scene.positions[others] - scene.positions[person]) @ scene.frames[person] > 0
        if np.isnan(own):
            assert not context[person].any()
        else:
            means = [np.nanmean([own, *speeds[others[side]]]) - 1 for side in (ahead, ~ahead)]
            assert context[person] == pytest.approx([1, own - 1, *means], abs=1e-6)

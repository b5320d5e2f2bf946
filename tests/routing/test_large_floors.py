"""Marching, and the one route that a large floor shares among its exits."""

import heapq
import math

import numpy as np
import pytest
import shapely
from shapely import affinity, box

import pedcast
from pedcast.geometry.plan import Plan
from pedcast.geometry.walls import EVERY_OPENING
from pedcast.routing import lattice
from pedcast.routing.shortest_path import march
from pedcast.routing.world import World


def plain_march(links, cost, seeds, limit):
    settled, front = {}, [(0.0, seed) for seed in sorted(seeds)]
    while front and front[0][0] <= limit:
        distance, node = heapq.heappop(front)
        if node not in settled:
            settled[node] = distance
            for other in set(links[node]) - {-1} - settled.keys():
                a, b = (min(settled.get(k, math.inf) for k in pair) for pair in links[other].reshape(2, 2))
                step = cost[other]
                both = abs(a - b) < step
                new = (a + b + math.sqrt(2 * step**2 - (a - b) ** 2)) / 2 if both else min(a, b) + step
                heapq.heappush(front, (new, other))
    return settled


@pytest.mark.parametrize("seed", range(4))
def test_marching_equals_a_plain_version(seed):
    rng, world = np.random.default_rng(seed), World(Plan.of(box(0, 0, 4, 3) - box(1, 1, 3, 1.5), {}))
    links = lattice.lay_lattice(world.plan, world.walls(), world.plan.edges[0]).links
    cost, limit = rng.uniform(0.1, 0.3, len(links)), (1.0, math.inf)[seed % 2]
    seeds = np.r_[rng.choice(len(links), 3), np.arange(150 * (seed // 2))]
    found, plain = march(links, cost, seeds, limit), plain_march(links, cost, seeds.tolist(), limit)
    assert found[list(plain)] == pytest.approx(list(plain.values())) and (found <= limit).sum() == len(plain)


def test_testing_whole_blocks_finds_the_nodes_that_shapely_does():
    area = affinity.rotate(box(0, 0, 90, 70) - box(20, 20, 60, 20.1) - shapely.Point(70, 50).buffer(0.3), 17)
    x, y = np.meshgrid(np.arange(-15, 105, 0.11), np.arange(-15, 85, 0.11))
    assert (lattice._inside(area, x, y, 0.11) == shapely.contains_xy(area, x, y)).all()


def round_hall(exits, **source):
    """Doors of 0.8 m at every angle to the lattice, and a wall with one more."""
    corners = 24 * np.array([(math.cos(a), math.sin(a)) for a in np.linspace(0, math.tau, exits + 1)])
    middles, along = (corners[1:] + corners[:-1]) / 2, np.diff(corners, axis=0)
    along *= 0.4 / np.hypot(*along.T)[:, None]
    doors = {f"door {k}": [list(middles[k] - along[k]), list(middles[k] + along[k])] for k in range(exits)}
    ring = box(-5, -5, 5, 5) - box(-4.8, -4.8, 4.8, 4.8) - box(4, 1, 6, 1.8)
    hall = shapely.Polygon(corners[:-1])
    return pedcast.Scene(
        area=hall, obstacles=[ring], exits=doors, sources=[{"area": hall, "count": 400, **source}]
    )


def test_the_shared_route_is_as_short_as_the_best_of_the_separate_ones(scatter):
    world = round_hall(13).world
    points = scatter(world.plan.area.buffer(-0.3), 400)
    shared, exits = world.nearest_exits(points)
    assert world.shares_one_route and list(world._routes) == [EVERY_OPENING]
    each = np.array([world.towards(index, points).distance for index in range(13)])
    assert shared.distance == pytest.approx(each.min(axis=0), abs=0.2, rel=0.02)
    assert each[exits, np.arange(400)] == pytest.approx(each.min(axis=0), abs=0.5)


def test_a_hall_with_many_doors_clears_on_one_route_as_it_does_on_one_for_each():
    scene, separate = round_hall(13), round_hall(13)
    vars(separate.world)["shares_one_route"] = False
    found, expected = (
        [pedcast.simulate(each, seed=k).summary for k in range(5)] for each in (scene, separate)
    )
    assert list(scene.world._routes) == [EVERY_OPENING] and {run["people"]["left"] for run in found} == {400}
    # Single runs differ by more, as people who are pushed towards another door may take it.
    found, expected = (np.mean([run["travel_time"]["mean"] for run in runs]) for runs in (found, expected))
    assert found == pytest.approx(expected, rel=0.05)


def test_only_the_exits_that_are_named_get_routes_of_their_own():
    scene = round_hall(40, exit="door 7", count=30)
    assert pedcast.simulate(scene).summary["exits"]["door 7"]["count"] == 30 and list(
        scene.world._routes
    ) == [7]

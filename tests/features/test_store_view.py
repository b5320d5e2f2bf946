"""How a store appears to a walker."""

import numpy as np
import pytest
import shapely

from pedcast.features.store_view import entrance_hits, store_row, view_store

STORE = store_row(np.array([2.7, -2.1, 2.7, 2.1]), 4.5)


def walkers(count):
    rng = np.random.default_rng(0)
    return rng.uniform((-2.6, -9), (2.6, 9), (count, 2)), rng.normal(size=(count, 2))


def test_the_angles_are_the_reference_values():
    view = view_store(STORE, np.array([[1.5, -2], [1.5, 2]]), np.array([[0, 1.3], [0, 1.3]]))
    assert view.separation == pytest.approx([1.369, 1.369], abs=0.001)
    assert view.observation == pytest.approx([0.540, 2.601], abs=0.001)
    assert view.angular_speed == pytest.approx([0.203, 0.203], abs=0.001)


def test_the_angular_speed_is_how_fast_the_bearing_of_the_display_turns():
    positions, velocities = walkers(50)
    before, after = (np.arctan2(*((7.2, 0) - positions - t * velocities).T[::-1]) for t in (-1e-5, 1e-5))
    found = view_store(STORE, positions, velocities).angular_speed
    np.testing.assert_allclose(found, np.abs(after - before) / 2e-5, atol=1e-6)


def test_the_rays_hit_what_shapely_says():
    positions, velocities = walkers(60)
    shares, shortest = entrance_hits(STORE, positions, velocities)
    door = shapely.LineString(STORE[:4].reshape(2, 2))
    for position, velocity, share, length in zip(positions, velocities, shares, shortest, strict=True):
        angles = np.arctan2(velocity[1], velocity[0]) + np.radians(np.linspace(-70, 70, 40))
        rays = [shapely.LineString([position, position + 10 * np.r_[np.cos(a), np.sin(a)]]) for a in angles]
        hits = np.hypot(*(shapely.get_coordinates(shapely.intersection(rays, door)) - position).T)
        assert (share, length) == pytest.approx((len(hits) / 40, hits.min(initial=10) / 10))
    assert shares.any() and not shares.all()

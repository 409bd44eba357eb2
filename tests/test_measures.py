"""The measures, on herds for which their values are known."""

import math

import numpy as np
import pytest
from oracles import make_lattice, make_ring

from selfish_herd_mesa import ParameterError, SelfishHerd, domain, measures

RING_POSITIONS = make_ring(40, 50) + np.array([1e6, -20])
RADIAL_VELOCITIES = make_ring(40, 1)
TANGENTIAL_VELOCITIES = RADIAL_VELOCITIES @ np.array([[0, 1], [-1, 0]])
RING_COSINES, _ = RADIAL_VELOCITIES.T


@pytest.mark.parametrize(
    ("velocities", "expected_order", "expected_radial"),
    [
        (TANGENTIAL_VELOCITIES, [1, 1, 1, 0], 0),
        (-TANGENTIAL_VELOCITIES, [1, 1, -1, 0], 0),
        (TANGENTIAL_VELOCITIES * np.tile([[1], [0]], (20, 1)), [0.5, 0.5, 0.5, 0], 0),
        (RADIAL_VELOCITIES, [1, 0, 0, 0], 1),
        (np.tile([0.0, 1.0], (40, 1)), [1, np.abs(RING_COSINES).mean(), 0, 1], 0),
    ],
)
def test_order_parameters(velocities, expected_order, expected_radial):
    order = measures.order_parameters(RING_POSITIONS, velocities)
    assert list(order.values()) == pytest.approx(expected_order, abs=1e-9)
    radial = measures.radial_motion(RING_POSITIONS, velocities)
    assert radial == pytest.approx(expected_radial, abs=1e-9)


def test_an_animal_at_the_centre_does_not_rotate():
    assert measures.order_parameters([(3, 3)], [(1, 0)])["rotational_order"] == 0


def test_mismatched_shapes_are_rejected():
    with pytest.raises(ParameterError, match="must both be"):
        measures.order_parameters(RING_POSITIONS, RADIAL_VELOCITIES[:5])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"target_area": 0}, 1),
        ({"target_area": 20_000}, 1 - math.pi * 5000 / 20_000),
        ({"target_area": 40_000, "field_of_view": 360}, 1 - math.pi / 4),
        ({"target_area": 0, "max_target_area": 16_000}, 0),
        ({"target_area": 20_000, "max_target_area": 30_000}, 1 - math.pi / 4),
    ],
)
def test_unhappiness_of_a_single_animal(options, expected):
    assert SelfishHerd(1, **options).unhappiness[0] == pytest.approx(expected)


def test_groups_and_pairs():
    points = [(0, 0), (5, 0), (10, 0), (50, 0), (50, 4), (90, 90)]
    assert measures.group_sizes(points, 6).tolist() == [3, 2, 1]
    assert (measures.pair_count(points, 6), measures.pair_count(points, 3)) == (1, 0)


def compute_void_radius(positions):
    _, radius = measures.largest_void(positions)
    return radius


def test_the_largest_void_is_inside_the_herd():
    grid = make_lattice(21)
    centre, radius = measures.largest_void(grid[np.hypot(*(grid - [10, 20]).T) >= 6])
    assert (*centre, radius) == pytest.approx((10, 20, 6))
    assert compute_void_radius(RING_POSITIONS) == pytest.approx(50)
    assert compute_void_radius(RING_POSITIONS[:27]) == 0  # an open arc
    assert compute_void_radius([(0, 0), (1, 1), (2, 2)]) == 0


def test_hollowness_is_0_for_a_disc_and_1_for_a_ring():
    grid = make_lattice(101) - 100
    assert measures.hollowness(grid[np.hypot(*grid.T) < 100]) == pytest.approx(0, abs=0.01)
    assert measures.hollowness(RING_POSITIONS) == pytest.approx(1)


def test_entropy_and_gini():
    assert (measures.entropy([0.3] * 9), measures.entropy([0.1, 0.3, 0.5, 1])) == (0, 2)
    assert (measures.gini([2, 2, 2]), measures.gini([0, 0, 0, 5])) == (0, 0.75)


def test_random_cells_have_six_sides_on_average_as_hamilton_states():
    points = np.random.default_rng(0).uniform(0, 60, (3600, 2))
    interior_rows = np.flatnonzero((np.abs(points - 30) < 25).all(axis=1))
    side_counts = []
    for row in interior_rows:
        nearest_points = points[np.argsort(np.hypot(*(points - points[row]).T))[:60]]
        side_counts.append(len(domain(nearest_points, 0).edges))
    standard_error = np.std(side_counts) / math.sqrt(len(side_counts))
    assert np.mean(side_counts) == pytest.approx(6, abs=3 * standard_error)


def test_most_random_points_are_mutual_neighbours_as_hamilton_states():
    points = np.random.default_rng(0).uniform(0, 1, (100_000, 2))
    is_mutual = measures.mutual_neighbours(points)[(np.abs(points - 0.5) < 0.48).all(axis=1)]
    standard_error = math.sqrt(2 * 0.6215 * 0.3785 / len(is_mutual))  # pairs double the variance
    assert is_mutual.mean() == pytest.approx(0.6215, abs=3 * standard_error)


@pytest.mark.parametrize(
    ("area", "low", "high", "expected"),
    [
        (400, 100, 100, 300 / 900),  # the maximum error is at the area of the entire sector
        (400, 800, 800, 400 / 800),  # the maximum error is at an area of 0
        (700, 100, 400, 300 / 600),
        (50, 100, 400, 50 / 600),
        (250, 100, 400, 0),
        (250, 0, 2000, 0),
    ],
)
def test_unhappiness_is_the_target_error_divided_by_its_maximum(area, low, high, expected):
    assert measures.unhappiness(area, low, high, 1000) == pytest.approx(expected)

"""Hamilton's predator: it appears at a random point and takes the nearest animal within range."""

from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.domains import domain_areas
from ..geometry.world import World
from ..parameters import DEFAULTS
from ..parameters.arrays import FloatArray, convert_points_to_complex, validate_position_array

_MOORE_NEIGHBOURHOOD = np.array([complex(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)])


def risk_shares(
    positions: ArrayLike,
    *,
    vision_radius: float = DEFAULTS["vision_radius"],
    period: float | None = None,
) -> FloatArray:
    """Compute each animal's exact probability of being the victim, from its full 360° domain.

    Args:
        positions: (n, 2) In BL.
        vision_radius: In BL.
        period: The side of a torus in BL, or None for the open plane.

    Returns:
        (n,) shares that sum to 1. Coincident animals split their common domain equally.
    """
    points = World.from_period(period).wrap_points(validate_position_array(positions))
    full_areas = domain_areas(points, vision_radius=vision_radius, period=period)
    return compute_risk_shares(points, full_areas)


def compute_risk_shares(positions: FloatArray, full_areas: FloatArray) -> FloatArray:
    """Compute :func:`risk_shares` from areas that are already measured.

    Args:
        positions: (n, 2) In BL, wrapped if on a torus.
        full_areas: (n,) The areas of the 360° domains, in BL².

    Returns:
        (n,) shares that sum to 1.
    """
    points = convert_points_to_complex(positions)
    sorted_points = np.sort(points)
    if np.count_nonzero(sorted_points[1:] == sorted_points[:-1]):
        counts = sorted_points.searchsorted(points, "right") - sorted_points.searchsorted(points)
        full_areas = full_areas / counts
    return np.asarray(full_areas / full_areas.sum())


def select_victim(
    positions: FloatArray,
    point: FloatArray,
    max_distance: float,
    world: World,
    rng: np.random.Generator,
) -> int | None:
    """Select the animal that is nearest to a strike.

    Args:
        positions: (n, 2) The animals, in BL.
        point: (2,) The position of the strike.
        max_distance: The predator's range, in BL.
        world: The world that the positions are in.
        rng: Breaks ties.

    Returns:
        The victim's row, or None if no animal is within ``max_distance``.
    """
    distances = world.compute_distances(point, positions)
    if distances.min(initial=np.inf) > max_distance:
        return None
    return int(rng.choice(np.flatnonzero(distances == distances.min())))


def sample_strike_points(
    positions: FloatArray, count: int, max_distance: float, world: World, rng: np.random.Generator
) -> FloatArray:
    """Sample points uniformly from the region within ``max_distance`` of any animal.

    This is rejection sampling over the grid squares near animals. A predator that appears outside
    the region has no victim, so it need not be simulated.

    Args:
        positions: (n, 2) The animals, in BL. There must be at least one.
        count: The number of points.
        max_distance: The predator's range, in BL.
        world: The world that the positions are in.
        rng: The source of the samples.

    Returns:
        (count, 2) points, in BL.
    """
    origin = np.zeros(2)
    square_size = max_distance
    if world.period:  # the grid must divide the period, and starts at an animal for invariance
        squares_per_period = world.period // max_distance
        origin = positions[0]
        square_size = world.period / squares_per_period
    grid_coordinates = np.floor(world.canonicalize_points(positions) / square_size)
    occupied = set(convert_points_to_complex(grid_coordinates).tolist())
    squares = (np.array(list(occupied))[:, None] + _MOORE_NEIGHBOURHOOD).view(float)
    if world.period:
        squares %= squares_per_period
    squares = np.unique(convert_points_to_complex(squares)).view(float).reshape(-1, 2)
    accepted: list[FloatArray] = []
    while len(accepted) < count:
        sample_count = 3 * (count - len(accepted)) + 8
        sampled_squares = squares[rng.integers(len(squares), size=sample_count)]
        samples = sampled_squares + rng.random((sample_count, 2))
        in_range = (
            point
            for point in world.wrap_points(origin + samples * square_size)
            if world.compute_distances(point, positions).min() <= max_distance
        )
        accepted += islice(in_range, count - len(accepted))
    return np.reshape(accepted, (count, 2))

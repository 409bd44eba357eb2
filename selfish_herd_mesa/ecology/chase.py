"""A predator that starts outside the herd and pursues its prey."""

import math

import numpy as np

from ..geometry.halfplanes import Point2D
from ..geometry.tolerances import BODY_WIDTH, LENGTH_TOLERANCE
from ..geometry.world import World
from ..parameters.arrays import FloatArray


def compute_spawn_position(
    positions: FloatArray, bearing: float, margin: float, world: World
) -> FloatArray:
    """Compute where a hunter starts its approach.

    Args:
        positions: (n, 2) The animals, in BL.
        bearing: The direction from the herd's centre, in radians.
        margin: The distance beyond the outermost animal along ``bearing``, in BL.
        world: The world that the positions are in.

    Returns:
        The (2,) position.
    """
    points = world.unwrap_points(positions)
    direction = np.array([math.cos(bearing), math.sin(bearing)])
    if np.isnan(points).any():  # a herd with no centre is unwrapped around its first animal
        points = world.find_nearest_images(positions[0], positions)
    centre = points.mean(axis=0)
    extent = ((points - centre) * direction).sum(axis=1).max()
    return world.wrap_points(centre + (extent + margin) * direction)


def find_nearest_hunters(
    positions: FloatArray, hunters: FloatArray, max_distance: float, world: World
) -> FloatArray:
    """Find the nearest hunter to each animal. On a tie, the lower index wins.

    Args:
        positions: (n, 2) The animals, in BL.
        hunters: (h, 2) The hunters, in BL.
        max_distance: The range within which a hunter is sensed, in BL.
        world: The world that the positions are in.

    Returns:
        (n, 2) The nearest image of that hunter, or NaN if none is within ``max_distance``.
    """
    nearest = np.full(positions.shape, np.nan)
    min_distances = np.full(len(positions), max_distance + LENGTH_TOLERANCE)
    for hunter in hunters:
        distances = world.compute_distances(hunter, positions)
        nearest[distances < min_distances] = hunter
        min_distances = np.minimum(min_distances, distances)
    return world.find_nearest_images(positions, nearest)


def pursue_prey(
    position: Point2D, prey_position: Point2D, speed: float, world: World
) -> tuple[Point2D, float, bool]:
    """Compute one step of a hunter straight towards its prey, stopping at contact.

    Args:
        position: The hunter's (x, y), in BL.
        prey_position: The prey's (x, y), in BL.
        speed: The maximum length of the step, in BL.
        world: The world that the positions are in.

    Returns:
        The new position, the heading in radians, and whether the two bodies then touch.
    """
    x, y = position
    dx, dy = world.compute_offsets(position, prey_position).tolist()
    heading = math.atan2(dy, dx) % math.tau
    gap = max(math.hypot(dx, dy) - BODY_WIDTH, 0.0)
    step_length = min(speed, gap)
    new_position = (x + step_length * math.cos(heading), y + step_length * math.sin(heading))
    return world.wrap_point(new_position), heading, gap <= speed + LENGTH_TOLERANCE

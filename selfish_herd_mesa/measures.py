"""Measures of a herd, as functions of arrays.

``positions`` and ``velocities`` are (n, 2); a velocity is the last move, zero for a stuck animal.
A mean over no animals is NaN. For a herd on a torus, give its ``arena_size`` as ``period``.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, QhullError

from .geometry.kernel.columns import X, Y
from .geometry.kernel.jit import jit_entry_point
from .geometry.tolerances import LENGTH_TOLERANCE
from .geometry.world import World
from .parameters import ParameterError
from .parameters.arrays import (
    FloatArray,
    IntArray,
    convert_points_to_complex,
    make_read_only,
    validate_float_array,
    validate_position_array,
)

__all__ = [
    "entropy",
    "gini",
    "group_labels",
    "group_sizes",
    "hollowness",
    "largest_void",
    "mutual_neighbours",
    "order_parameters",
    "pair_count",
    "radial_motion",
    "unhappiness",
]

_ALL_ROWS = slice(None)
_ORDER_PARAMETER_NAMES = ("mean_speed", "rotational_order", "milling", "polarisation")


def compute_mean(values: np.ndarray) -> float:
    """Compute a mean, without a warning for an empty array.

    Args:
        values: (n,) numbers.

    Returns:
        Their mean, or NaN if there are none.
    """
    return float(np.add.reduce(values)) / len(values) if len(values) else math.nan


@jit_entry_point
def _compute_motion_means(
    positions: FloatArray, velocities: FloatArray, rows: IntArray
) -> tuple[float, ...]:
    """Return the values for _ORDER_PARAMETER_NAMES, followed by the mean radial velocity."""
    position_sum_x = 0.0
    position_sum_y = 0.0
    for i in range(len(positions)):
        position_sum_x += positions[i, X]
        position_sum_y += positions[i, Y]
    speed_sum = 0.0
    velocity_sum_x = 0.0
    velocity_sum_y = 0.0
    tangential_sum = 0.0
    absolute_tangential_sum = 0.0
    radial_sum = 0.0
    for i in rows:
        x = positions[i, X] - position_sum_x / len(positions)
        y = positions[i, Y] - position_sum_y / len(positions)
        vx = velocities[i, X]
        vy = velocities[i, Y]
        distance = math.sqrt(x * x + y * y)
        speed_sum += round(math.sqrt(vx * vx + vy * vy), 12)  # so a unit vector gives exactly 1
        velocity_sum_x += vx
        velocity_sum_y += vy
        if distance > LENGTH_TOLERANCE or math.isnan(distance):  # the centre has no direction
            tangential = (x * vy - y * vx) / distance
            absolute_tangential_sum += abs(tangential)
            tangential_sum += tangential
            radial_sum += (x * vx + y * vy) / distance
    count = len(rows)
    return (
        speed_sum / count,
        absolute_tangential_sum / count,
        tangential_sum / count,
        math.hypot(velocity_sum_x, velocity_sum_y) / count,
        radial_sum / count,
    )


def _validate_motion(
    positions: ArrayLike, velocities: ArrayLike, rows: IntArray | slice, period: float | None
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Convert a user's arguments to those of :func:`_compute_motion_means`."""
    points = validate_position_array(positions, allow_missing=True)
    vectors = validate_position_array(velocities, "velocities", allow_missing=True)
    if points.shape != vectors.shape:
        raise ParameterError(
            f"positions and velocities must both be (n, 2); got {points.shape} and {vectors.shape}"
        )
    points = World.from_period(period).unwrap_points(points)
    return (
        make_read_only(points),
        make_read_only(vectors),
        make_read_only(np.arange(len(points))[rows].copy()),
    )


def order_parameters(
    positions: ArrayLike,
    velocities: ArrayLike,
    rows: IntArray | slice = _ALL_ROWS,
    *,
    period: float | None = None,
) -> dict[str, float]:
    """Compute the order parameters of a herd's motion.

    Args:
        positions: (n, 2) In BL.
        velocities: (n, 2) In BL per step.
        rows: The animals to average over. Rotation is still about the centre of all animals.
        period: The side of a torus in BL, or None for the open plane.

    Returns:
        ``mean_speed``, ``rotational_order``, ``milling`` and ``polarisation``, by name.
    """
    return compute_order_parameters(*_validate_motion(positions, velocities, rows, period))


def compute_order_parameters(
    positions: FloatArray, velocities: FloatArray, rows: IntArray
) -> dict[str, float]:
    """Compute :func:`order_parameters` without validation, for a herd's own read-only arrays.

    Args:
        positions: (n, 2) In BL, unwrapped if on a torus.
        velocities: (n, 2) In BL per step.
        rows: (k,) The animals to average over.

    Returns:
        The four order parameters, by name.
    """
    means = _compute_motion_means(positions, velocities, rows)
    return dict(zip(_ORDER_PARAMETER_NAMES, means, strict=False))


def radial_motion(
    positions: ArrayLike, velocities: ArrayLike, *, period: float | None = None
) -> float:
    """Compute the mean velocity away from the herd's centre.

    Args:
        positions: (n, 2) In BL.
        velocities: (n, 2) In BL per step.
        period: The side of a torus in BL, or None for the open plane.

    Returns:
        1 if all move straight outwards at 1 BL per step, and -1 if all move straight inwards.
    """
    arguments = _validate_motion(positions, velocities, _ALL_ROWS, period)
    *_, radial_velocity = _compute_motion_means(*arguments)
    return radial_velocity


def compute_target_errors(areas: ArrayLike, low: ArrayLike, high: ArrayLike) -> FloatArray:
    """Compute the distance of each area from its target range.

    Args:
        areas: In BL². All three arguments broadcast together.
        low: The lower ends of the ranges.
        high: The upper ends, which equal ``low`` for a single target.

    Returns:
        The distances in BL², which are 0 inside a range.
    """
    return np.asarray(np.maximum(np.maximum(np.subtract(low, areas), np.subtract(areas, high)), 0))


def unhappiness(
    areas: FloatArray,
    low: FloatArray | float,
    high: FloatArray | float,
    largest: FloatArray | float,
) -> FloatArray:
    """Compute each area's distance from its target range, relative to the largest possible.

    Args:
        areas: (n,) In BL². The other arguments are (n,) or scalars.
        low: The lower end of the target range, in BL².
        high: The upper end, which equals ``low`` for a single target.
        largest: The largest possible area, which is that of the view's sector.

    Returns:
        (n,) values from 0 to 1.
    """
    errors = compute_target_errors(areas, low, high)
    return normalize_target_errors(errors, compute_max_target_errors(low, high, largest))


def compute_max_target_errors(
    low: FloatArray | float, high: FloatArray | float, max_areas: FloatArray | float
) -> FloatArray:
    """Compute the largest target error of any area from 0 to ``max_areas``.

    Args:
        low: The lower ends of the target ranges, in BL². All three arguments broadcast together.
        high: The upper ends.
        max_areas: The areas of the views' sectors.

    Returns:
        The errors in BL². They are at least 1e-9, even if a range holds every possible area.
    """
    return np.asarray(np.maximum(np.maximum(low, max_areas - high), 1e-9))


def normalize_target_errors(errors: FloatArray, max_errors: FloatArray) -> FloatArray:
    """Compute :func:`unhappiness` from target errors that are already known.

    Args:
        errors: (n,) The result of :func:`compute_target_errors`.
        max_errors: (n,) The result of :func:`compute_max_target_errors`.

    Returns:
        (n,) values from 0 to 1.
    """
    return np.asarray(errors / np.maximum(max_errors, errors))


def entropy(unhappiness: ArrayLike, bins: int = 200) -> float:
    """Compute the Shannon entropy of a histogram of unhappiness.

    Args:
        unhappiness: Values from 0 to 1.
        bins: The number of equal bins from 0 to 1.

    Returns:
        The entropy, in bits.
    """
    counts, _ = np.histogram(
        validate_float_array(unhappiness, "unhappiness", allow_missing=True), bins, (0, 1)
    )
    probabilities = counts[counts > 0] / max(int(counts.sum()), 1)
    return float((probabilities * np.log2(1 / probabilities)).sum())


def group_labels(positions: ArrayLike, link: float, *, period: float | None = None) -> IntArray:
    """Label the groups, which are the connected components of animals within ``link``.

    Args:
        positions: (n, 2) In BL.
        link: The largest distance at which two animals are connected, in BL.
        period: The side of a torus in BL, or None for the open plane.

    Returns:
        (n,) The index of each animal's group, from 0.
    """
    points = validate_position_array(positions)
    if not link > 0:
        raise ParameterError(f"link must be a distance above 0 BL; got {link!r}")
    world = World.from_period(period)
    tree = world.build_kd_tree(world.canonicalize_points(points))
    first_rows, second_rows = tree.query_pairs(link, output_type="ndarray").T
    adjacency = coo_array(
        (np.ones(len(first_rows)), (first_rows, second_rows)), shape=(len(points), len(points))
    )
    _, labels = connected_components(adjacency, directed=False)
    return np.asarray(labels, np.int64)


def group_sizes(positions: ArrayLike, link: float, *, period: float | None = None) -> IntArray:
    """Count the animals in each group of ``group_labels``.

    Args:
        positions: (n, 2) In BL.
        link: The largest distance at which two animals are connected, in BL.
        period: The side of a torus in BL, or None for the open plane.

    Returns:
        The size of each group, largest first.
    """
    return np.sort(np.bincount(group_labels(positions, link, period=period)))[::-1]


def pair_count(positions: ArrayLike, link: float, *, period: float | None = None) -> int:
    """Count the pairs among the groups of ``group_labels``.

    Args:
        positions: (n, 2) In BL.
        link: The largest distance at which two animals are connected, in BL.
        period: The side of a torus in BL, or None for the open plane.

    Returns:
        The number of groups of exactly two animals.
    """
    return int((group_sizes(positions, link, period=period) == 2).sum())


def largest_void(positions: ArrayLike, *, period: float | None = None) -> tuple[FloatArray, float]:
    """Find the largest empty circle that the herd surrounds.

    It passes through three animals and has its centre inside their triangle. Seen from there, no
    gap between animals is wider than 90°, which excludes concavities in the herd's edge. On a
    torus, the herd surrounds every empty circle.

    Args:
        positions: (n, 2) In BL.
        period: The side of a torus in BL, or None for the open plane.

    Returns:
        The circle's (2,) centre and its radius, in BL. The radius is 0 if there is no such circle.
    """
    points = validate_position_array(positions)
    world = World.from_period(period)
    origin = points.sum(axis=0) / max(len(points), 1)
    points = (world.tile_points(points) if world.period else points) - origin
    for relative_centre, radius in _iterate_empty_circles(points):
        centre = origin + np.array([relative_centre.real, relative_centre.imag])
        if world.period:
            is_valid = world.compute_max_overshoot(centre) <= LENGTH_TOLERANCE
        else:
            bearings = np.sort(np.angle(convert_points_to_complex(points) - relative_centre))
            max_gap = np.diff(bearings, append=bearings[0] + math.tau).max()
            is_valid = max_gap <= math.pi / 2 + 1e-9
        if is_valid:
            return world.wrap_points(centre), radius
    return origin, 0.0


def _iterate_empty_circles(points: FloatArray) -> Iterator[tuple[complex, float]]:
    """Yield the circumcentre and radius of each non-obtuse Delaunay triangle, largest first."""
    try:
        a, b, c = convert_points_to_complex(points)[Delaunay(points).simplices].T
    except QhullError, ValueError:  # fewer than three animals, or all collinear
        return
    squared_sides = np.abs([b - a, c - b, a - c]) ** 2
    squared_ab, _, squared_ca = squared_sides
    doubled_areas = ((b - a).conj() * (c - a)).imag
    is_non_obtuse = 2 * squared_sides.max(axis=0) <= squared_sides.sum(axis=0) * (1 + 1e-12)
    is_valid = is_non_obtuse & (doubled_areas != 0)
    numerators = 1j * (squared_ca * (b - a) - squared_ab * (c - a))
    offsets = numerators[is_valid] / (2 * doubled_areas[is_valid])
    centres = a[is_valid] + offsets
    for k in np.argsort(-np.abs(offsets)):
        yield centres[k], float(abs(offsets[k]))


def hollowness(positions: ArrayLike, *, period: float | None = None) -> float:
    """Compute 1 - √8·sd(r)/mean(r), where r is the distance from the herd's centre.

    Args:
        positions: (n, 2) In BL.
        period: The side of a torus in BL, or None for the open plane.

    Returns:
        1 for a thin ring, 0 for a uniform disc (whose sd/mean is 1/√8), and less for a herd with
        a dense core. It is NaN unless there are at least two distinct positions.
    """
    points = World.from_period(period).unwrap_points(validate_position_array(positions))
    if len(points) < 2:
        return math.nan
    distances = np.hypot(*(points - points.mean(axis=0)).T)
    if not distances.any():
        return math.nan
    return float(1 - math.sqrt(8) * distances.std() / distances.mean())


def mutual_neighbours(positions: ArrayLike, *, period: float | None = None) -> np.ndarray:
    """Test whether each animal is the nearest neighbour of its own nearest neighbour.

    Args:
        positions: (n, 2) In BL.
        period: The side of a torus in BL, or None for the open plane.

    Returns:
        (n,) booleans.
    """
    points = validate_position_array(positions)
    rows = np.arange(len(points))
    if len(points) < 2:
        return np.zeros(len(points), bool)
    first, second = World.from_period(period).find_nearest_rows(points, rows, 2).T
    nearest = np.where(second == rows, first, second)  # the order of coincident points varies
    return np.asarray(nearest[nearest] == rows)


def gini(shares: ArrayLike) -> float:
    """Compute the Gini coefficient.

    Args:
        shares: (n,) Non-negative values, such as risk shares.

    Returns:
        0 if all are equal, and (n - 1)/n if only one is above 0. It is NaN if none is.
    """
    sorted_shares = np.sort(validate_float_array(shares, "shares", allow_missing=True))
    n = len(sorted_shares)
    if not sorted_shares.any():
        return math.nan
    return float((2 * np.arange(1, n + 1) - n - 1) @ sorted_shares / (n * sorted_shares.sum()))

"""Queries about one point of a herd that has just changed, for which no tree exists.

They scan all n positions once, which is far cheaper than sorting the herd into a tree. The first
two columns of ``points`` are x and y. A row at REMOVED is out of range of every query.
"""

import math

import numpy as np

from .cell_measurement import MAX_STORED_VERTICES, build_viewer_table, measure_cell_batch
from .columns import RESULT_INFLUENCE_RADIUS, RESULT_VISIBLE_AREA, X, Y
from .jit import Array, jit_entry_point
from .neighbour_search import CircleTree, build_point_tree
from .simd import FIELD_COUNT, LANE_COUNT

REMOVED = 1e150


@jit_entry_point
def gather_nearby(
    points: Array, x: float, y: float, distance: float, period: float
) -> tuple[Array, Array]:
    """Find the points whose x and y are both within ``distance`` of (x, y).

    Args:
        points: (n, 2 or more) The herd, in BL.
        x, y: The query point.
        distance: Half of the side of the query square.
        period: The side of the torus, or 0 on the plane. Adjacent periodic images count as points.

    Returns:
        The (k,) rows of the points, and the (k, 2) positions of their images.
    """
    tile_range = 1 if period else 0
    rows = np.empty(len(points) * (2 * tile_range + 1) ** 2, np.int64)
    images = np.empty((len(rows), 2))
    count = 0
    for tile_x in range(-tile_range, tile_range + 1):
        for tile_y in range(-tile_range, tile_range + 1):
            for row in range(len(points)):
                image_x = points[row, X] + tile_x * period
                image_y = points[row, Y] + tile_y * period
                if abs(image_x - x) <= distance and abs(image_y - y) <= distance:
                    rows[count] = row
                    images[count, X] = image_x
                    images[count, Y] = image_y
                    count += 1
    return rows[:count], images[:count]


@jit_entry_point
def measure_single_cell(
    points: Array, row: int, heading: float, field_of_view: float, radius: float, period: float
) -> tuple[float, float]:
    """Measure the domain of one animal.

    Args:
        points: (n, 2 or more) The herd, in BL.
        row: The animal's row in ``points``.
        heading: Its heading, in radians.
        field_of_view: Its field of view, in degrees.
        radius: The vision radius, in BL.
        period: The side of the torus, or 0 on the plane.

    Returns:
        The area in view, in BL², and the distance beyond which no animal bounds the cell.
    """
    position = np.empty((1, 2))
    position[0, X] = points[row, X]
    position[0, Y] = points[row, Y]
    viewer = build_viewer_table(
        np.full(1, -1), position, np.full(1, heading), np.full(1, field_of_view)
    )
    results = np.empty((RESULT_VISIBLE_AREA + 1, 1))
    no_walls = np.empty((0, 3))
    vertices = np.empty((0, MAX_STORED_VERTICES, FIELD_COUNT, LANE_COUNT))  # none are kept
    order = np.zeros(1, np.int64)
    start = order[0]  # not literals, for which numba would compile the callee again
    stop = len(order)
    distance = radius / 4
    while True:
        _, nearby = gather_nearby(points, position[0, X], position[0, Y], distance, period)
        _, tree_fields = build_point_tree(nearby)
        tree = CircleTree(*tree_fields)
        measure_cell_batch(
            start,
            stop,
            order,
            tree,
            position,
            viewer,
            no_walls,
            radius,
            results,
            vertices,
        )
        influence_radius = results[RESULT_INFLUENCE_RADIUS, 0]
        if influence_radius <= distance or not math.isfinite(influence_radius):
            return results[RESULT_VISIBLE_AREA, 0], influence_radius
        distance = min(influence_radius, 3 * distance)

"""A bounding volume hierarchy of circles, which finds the animals near a point or a segment.

Each animal is a circle. Four that are consecutive along a Hilbert curve share a row of a table,
one circle of the next level bounds that row, and so on upwards. On a torus, the rows of animals
near the periodic boundary are repeated beyond it as images, with the same labels.
"""

import math
from typing import NamedTuple

import numpy as np

from ..tolerances import BODY_WIDTH
from .columns import X, Y
from .jit import (
    Array,
    int64,
    jit_allocating_helper,
    jit_entry_point,
    jit_helper,
    jit_inline_helper,
    uint64,
)
from .simd import (
    FIELD_COUNT,
    LANE_COUNT,
    Vector,
    VectorTable,
    load_row,
    maximum,
    store_row,
    to_bitmask,
)

# The fields of a circle, after X and Y.
CIRCLE_RADIUS = 2
CIRCLE_LABEL = 3  # in a leaf, the animal's row in the herd; above, the table row that it bounds

# The columns of the buffer in which find_leaves_near returns its results.
HIT_ROW = 0  # a row of the tree's table
HIT_MASK = 1  # a bit for each lane whose circle matches

_MAX_ROOT_COUNT = 32  # up to this many rows, a linear scan is faster than another level
_EMPTY_RADIUS = -1e100  # marks an unused lane


class CircleTree(NamedTuple):
    """All levels of the hierarchy in one table, from the leaves upwards."""

    circles: VectorTable
    leaf_count: int  # the rows before this index hold animals
    root_start: int  # the rows from this index on are the top level


TreeFields = tuple[VectorTable, int, int]
"""A CircleTree as an entry point returns it. Numba boxes a named tuple by calling Python code, and
a KeyboardInterrupt there crashes the interpreter."""


@jit_allocating_helper
def _get_fields(tree: CircleTree) -> TreeFields:
    return tree.circles, tree.leaf_count, tree.root_start


class LineSegment(NamedTuple):
    """A segment that starts at (x, y) and runs along the unit vector (ux, uy)."""

    x: float
    y: float
    ux: float
    uy: float
    length: float


@jit_allocating_helper
def _compute_hilbert_indices(positions: Array) -> Array:
    """Return the index along a Hilbert curve of each of (n, 2) positions."""
    min_x = math.inf
    min_y = math.inf
    extent = 1e-100
    for i in range(len(positions)):
        min_x = min(min_x, positions[i, X])
        min_y = min(min_y, positions[i, Y])
    for i in range(len(positions)):
        extent = max(extent, max(positions[i, X] - min_x, positions[i, Y] - min_y))
    level_count = 8 if len(positions) <= _MAX_ROOT_COUNT * LANE_COUNT else 26
    indices = np.empty(len(positions))
    scale = ((1 << level_count) - 1) / extent
    for i in range(len(positions)):
        x = int64((positions[i, X] - min_x) * scale)
        y = int64((positions[i, Y] - min_y) * scale)
        index = 0
        for level in range(level_count - 1, -1, -1):
            x_bit = x >> level & 1
            y_bit = y >> level & 1
            index = 4 * index + (3 * x_bit ^ y_bit)
            x, y = (x, y) if y_bit else (y ^ -x_bit, x ^ -x_bit)  # rotates the quadrant
        indices[i] = index
    return indices


@jit_entry_point
def build_point_tree(positions: Array) -> tuple[Array, TreeFields]:
    """Return the Hilbert order of (n, 2) positions, and their tree with circles of radius 0."""
    for i in range(len(positions)):
        if not math.isfinite(positions[i, X] + positions[i, Y]):
            raise ValueError("positions must all be finite numbers")
    order = np.argsort(_compute_hilbert_indices(positions), kind="mergesort")
    return order, _get_fields(_build_tree(positions, np.zeros(len(order)), order))


@jit_entry_point
def build_influence_tree(positions: Array, influence_radii: Array, order: Array) -> TreeFields:
    """Return the tree of the circles in which each animal can block a probe or bound its cell."""
    radii = np.empty(len(order))
    for i in range(len(order)):
        radii[i] = max(influence_radii[i] * (1 + 1e-9), BODY_WIDTH)
    return _get_fields(_build_tree(positions, radii, order))


@jit_entry_point
def add_periodic_images(tree: CircleTree, period: float, margin: float) -> tuple[TreeFields, Array]:
    """Return a tree with the images whose circles come within ``margin`` of a torus's square.

    Entire leaves are copied. The second result has the index in ``tree`` of each new leaf's source.
    """
    max_radius = 0.0
    for k in range(tree.leaf_count * LANE_COUNT):
        max_radius = max(max_radius, tree.circles[k // LANE_COUNT, CIRCLE_RADIUS, k % LANE_COUNT])
    max_shift = math.ceil((max_radius + margin) / period)  # in periods
    max_leaf_count = tree.leaf_count * (2 * max_shift + 1) ** 2
    circles = np.empty((2 * max_leaf_count, FIELD_COUNT, LANE_COUNT))
    source_leaves = np.empty(max_leaf_count, np.int64)
    leaf_count = 0
    for shift_x in range(-max_shift, max_shift + 1):
        for shift_y in range(-max_shift, max_shift + 1):
            for leaf in range(tree.leaf_count):
                x, y, radius, label = load_row(tree.circles, leaf)
                x += shift_x * period
                y += shift_y * period
                overshoot = maximum(abs(x - period / 2), abs(y - period / 2)) - period / 2
                if to_bitmask(overshoot < radius + margin):
                    store_row(circles, leaf_count, (x, y, radius, label))
                    source_leaves[leaf_count] = leaf
                    leaf_count += 1
    return _get_fields(_add_upper_levels(circles, leaf_count)), source_leaves[:leaf_count]


@jit_allocating_helper
def _build_tree(positions: Array, radii: Array, order: Array) -> CircleTree:
    """Return the tree whose leaves hold the animals in ``order``."""
    animal_count = len(order)
    leaf_count = (animal_count + LANE_COUNT - 1) // LANE_COUNT
    circles = np.empty((2 * leaf_count, FIELD_COUNT, LANE_COUNT))
    for k in range(leaf_count * LANE_COUNT):
        row = order[min(k, animal_count - 1)]
        circle = circles[k // LANE_COUNT, :, k % LANE_COUNT]
        circle[X] = positions[row, X]
        circle[Y] = positions[row, Y]
        circle[CIRCLE_LABEL] = row
        circle[CIRCLE_RADIUS] = radii[row] if k < animal_count else _EMPTY_RADIUS
    return _add_upper_levels(circles, leaf_count)


@jit_allocating_helper
def _add_upper_levels(circles: VectorTable, leaf_count: int) -> CircleTree:
    """Complete a table that starts with the leaves and has at least ``2 * leaf_count`` rows."""
    level_start = 0
    level_stop = leaf_count
    while level_stop - level_start > _MAX_ROOT_COUNT:
        child_count = level_stop - level_start
        parent_count = (child_count + LANE_COUNT - 1) // LANE_COUNT
        for k in range(parent_count * LANE_COUNT):
            child = level_start + min(k, child_count - 1)
            circle = circles[level_stop + k // LANE_COUNT, :, k % LANE_COUNT]
            x, y, radius = _compute_bounding_circle(circles[child])
            circle[X] = x
            circle[Y] = y
            circle[CIRCLE_LABEL] = child
            circle[CIRCLE_RADIUS] = radius if k < child_count else _EMPTY_RADIUS
        level_start = level_stop
        level_stop += parent_count
    return CircleTree(circles[:level_stop], leaf_count, level_start)


@jit_helper
def _compute_bounding_circle(row: Array) -> tuple[float, float, float]:
    """Return the x, y and radius of a circle that contains all circles of a table row."""
    min_x = 1e300
    min_y = 1e300
    max_x = -1e300
    max_y = -1e300
    for lane in range(LANE_COUNT):
        min_x = min(min_x, row[X, lane] - row[CIRCLE_RADIUS, lane])
        max_x = max(max_x, row[X, lane] + row[CIRCLE_RADIUS, lane])
        min_y = min(min_y, row[Y, lane] - row[CIRCLE_RADIUS, lane])
        max_y = max(max_y, row[Y, lane] + row[CIRCLE_RADIUS, lane])
    x = (min_x + max_x) / 2
    y = (min_y + max_y) / 2
    radius = 0.0
    for lane in range(LANE_COUNT):
        dx = row[X, lane] - x
        dy = row[Y, lane] - y
        radius = max(radius, math.sqrt(dx * dx + dy * dy) + row[CIRCLE_RADIUS, lane])
    return x, y, radius * (1 + 1e-9)


@jit_inline_helper
def project_onto_segment(
    segment: LineSegment, x: Vector, y: Vector
) -> tuple[Vector, Vector, Vector]:
    """Return points' coordinates along ``segment`` and to its left, and squared distances to it."""
    dx = x - segment.x
    dy = y - segment.y
    along = dx * segment.ux + dy * segment.uy
    across = dy * segment.ux - dx * segment.uy
    overshoot = maximum(maximum(-along, along - segment.length), 0)
    return along, across, overshoot * overshoot + across * across


@jit_helper
def find_leaves_near(
    tree: CircleTree, segment: LineSegment, margin: float, hits: Array
) -> tuple[int, int]:
    """Find the animals whose circles come within ``margin`` of ``segment``, breadth first.

    Returns ``start`` and ``stop``, such that ``hits[start:stop]`` has the HIT_ROW and HIT_MASK of
    each leaf with such an animal. ``hits`` needs ``2 * len(tree.circles) + 1`` rows.
    """
    circles = tree.circles
    start = 0
    stop = len(tree.circles) - tree.root_start
    for k in range(stop):
        hits[k, HIT_ROW] = tree.root_start + k
    while True:
        hit_stop = start
        for k in range(start, stop):
            row = hits[uint64(k), HIT_ROW]
            x, y, radius, _ = load_row(circles, row)
            radius = maximum(radius + margin, 0)
            _, _, squared_distance = project_onto_segment(segment, x, y)
            mask = to_bitmask(squared_distance < radius * radius)
            hits[uint64(hit_stop), HIT_ROW] = row
            hits[uint64(hit_stop), HIT_MASK] = mask
            hit_stop += mask != 0
        if hit_stop == start or hits[start, HIT_ROW] < tree.leaf_count:
            return start, hit_stop
        stop = hit_stop
        for k in range(start, hit_stop):
            for lane in range(LANE_COUNT):
                child = int64(circles[uint64(hits[k, HIT_ROW]), CIRCLE_LABEL, lane])
                hits[uint64(stop), HIT_ROW] = child
                stop += hits[k, HIT_MASK] >> lane & 1
        start = hit_stop

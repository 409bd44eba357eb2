"""Half-plane intersection for four query points at once, one in each SIMD lane.

Coordinates are relative to the query point. A *bisector* is the line halfway to another animal,
and the cell is the intersection of the half-planes on the near side of all bisectors. The first
BOUNDING_SIDE_COUNT bisectors form a triangle around the disc of vision, so every cell is a bounded
polygon. Its boundary is stored as a set of counter-clockwise edges.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import jit_allocating_helper, jit_helper, jit_inline_helper
from .simd import (
    FIELD_COUNT,
    LANE_COUNT,
    Vector,
    VectorTable,
    broadcast,
    load_row,
    maximum,
    store_row,
    to_bitmask,
    where,
)

BOUNDING_SIDE_COUNT = 3

# A bisector's label is the row of the other animal, or one of these values.
NO_NEIGHBOUR_LABEL = -1.0  # a side of the bounding triangle, or a bisector that needs no label
PADDING_LABEL = -2  # the zero-length edges that pad a lane whose cell has fewer sides

_ALL_LANES = 2**LANE_COUNT - 1
_BOUNDING_DISTANCE = 2.02  # in radii: the bisector to a point this far is just outside the disc
_BOUNDING_NORMALS = ((1.0, 0.0), (-0.5, math.sqrt(3) / 2), (-0.5, -math.sqrt(3) / 2))


class CellBuffers(NamedTuple):
    """The tables in which four cells are built."""

    bisectors: VectorTable  # the other animal's x and y, half its squared distance, and the label
    edges: VectorTable  # x and y of the start, and of the end
    vertices: VectorTable  # the end of each edge, with the VERTEX_* fields


@jit_allocating_helper
def allocate_cell_buffers(max_neighbours: int, max_clips: int, radius: float) -> CellBuffers:
    """Allocate buffers for ``max_neighbours`` bisectors and ``max_clips`` calls of clip_edges."""
    max_sides = BOUNDING_SIDE_COUNT + max_neighbours
    bisectors = np.empty((max_sides, FIELD_COUNT, LANE_COUNT))
    vertices = np.empty((max_sides, FIELD_COUNT, LANE_COUNT))
    for k in range(BOUNDING_SIDE_COUNT):
        nx, ny = _BOUNDING_NORMALS[k]
        x = broadcast(nx * _BOUNDING_DISTANCE * radius)
        y = broadcast(ny * _BOUNDING_DISTANCE * radius)
        store_bisector(bisectors, k, x, y, NO_NEIGHBOUR_LABEL)
    edges = np.empty((2 * max_sides + 8 * max_clips, FIELD_COUNT, LANE_COUNT))
    return CellBuffers(bisectors, edges, vertices)


@jit_inline_helper
def store_bisector(bisectors: VectorTable, index: int, x: Vector, y: Vector, label: float) -> None:
    """Write the bisector to an animal at (x, y). It has no effect in a lane where both are 0."""
    store_row(bisectors, index, (x, y, (x * x + y * y) * 0.5, broadcast(label)))


@jit_helper
def trace_cells(buffers: CellBuffers, bisector_count: int) -> int:
    """Intersect the first ``bisector_count`` half-planes, and return the largest edge count.

    The point halfway to the nearest animal is on the boundary. From there, follow the bisector to
    its first intersection with another, turn left along that one, and repeat for one revolution.
    Each vertex is computed from the previous one, so rounding cannot open a gap in the boundary.
    """
    bisectors, edges, vertices = buffers
    nx, ny, min_offset, label = load_row(bisectors, 0)
    for k in range(1, bisector_count):
        x, y, offset, other_label = load_row(bisectors, k)
        is_nearer = (offset < min_offset) & (offset > 0)
        nx = where(is_nearer, x, nx)
        ny = where(is_nearer, y, ny)
        min_offset = where(is_nearer, offset, min_offset)
        label = where(is_nearer, other_label, label)
    first_nx = nx
    first_ny = ny
    start_x = nx * 0.5
    start_y = ny * 0.5
    # The dot and cross products of the first normal with the current one detect a full revolution.
    dot = min_offset
    cross = broadcast(0)
    edge_count = 0
    has_reversed = broadcast(0)
    is_closed = broadcast(0)
    while edge_count < bisector_count and to_bitmask(is_closed) != _ALL_LANES:
        max_inverse_step = broadcast(0)
        next_nx = nx
        next_ny = ny
        next_label = label
        for k in range(bisector_count):
            x, y, offset, other_label = load_row(bisectors, k)
            inverse_step = (nx * y - ny * x) / maximum(offset - start_x * x - start_y * y, 1e-100)
            is_earlier = inverse_step > max_inverse_step
            max_inverse_step = maximum(inverse_step, max_inverse_step)
            next_nx = where(is_earlier, x, next_nx)
            next_ny = where(is_earlier, y, next_ny)
            next_label = where(is_earlier, other_label, next_label)
        step = where(is_closed, 0, 1 / max_inverse_step)
        end_x = start_x - ny * step
        end_y = start_y + nx * step
        store_row(edges, edge_count, (start_x, start_y, end_x, end_y))
        squared_distance = end_x * end_x + end_y * end_y
        vertex_label = where(is_closed, PADDING_LABEL, label)
        store_row(vertices, edge_count, (end_x, end_y, squared_distance, vertex_label))
        start_x = end_x
        start_y = end_y
        nx = next_nx
        ny = next_ny
        label = next_label
        edge_count += 1
        previous_dot = dot
        previous_cross = cross
        dot = first_nx * nx + first_ny * ny
        cross = first_nx * ny - first_ny * nx
        is_closed |= (
            has_reversed & (previous_cross < 0) & ~(cross < 0) & (maximum(previous_dot, dot) > 0)
        )
        has_reversed |= dot < 0
    _, _, end_x, end_y = load_row(edges, 0)
    store_row(edges, 0, (start_x, start_y, end_x, end_y))
    return edge_count


@jit_helper
def clip_edges(edges: VectorTable, edge_count: int, nx: Vector, ny: Vector, offset: Vector) -> int:
    """Keep the side ``nx*x + ny*y <= offset`` of a unit normal, and return the new edge count.

    A new edge runs along the line, from where the boundary exits the half-plane to where it enters
    it. Rounding can make a boundary that lies on the line exit twice; each exit gets its own edge.
    """
    foot_x = nx * offset  # the foot of the perpendicular from the origin
    foot_y = ny * offset
    exit_x = foot_x
    exit_y = foot_y
    entry_x = foot_x
    entry_y = foot_y
    new_count = edge_count
    has_exited = broadcast(0)
    has_entered = broadcast(0)
    for k in range(edge_count):
        ax, ay, bx, by = load_row(edges, k)
        a_distance = nx * ax + ny * ay - offset
        b_distance = nx * bx + ny * by - offset
        a_outside = a_distance > 0
        b_outside = b_distance > 0
        exits = b_outside & ~a_outside
        enters = a_outside & ~b_outside
        if to_bitmask((exits & has_exited) | (enters & has_entered)) and new_count + 1 < len(edges):
            store_row(edges, new_count, (exit_x, exit_y, entry_x, entry_y))
            exit_x = foot_x
            exit_y = foot_y
            entry_x = foot_x
            entry_y = foot_y
            new_count += 1
            has_exited = broadcast(0)
            has_entered = broadcast(0)
        fraction = where(a_outside ^ b_outside, a_distance / (a_distance - b_distance), 0)
        x = ax + fraction * (bx - ax)
        y = ay + fraction * (by - ay)
        start_x = where(a_outside, x, ax)
        start_y = where(a_outside, y, ay)
        store_row(edges, k, (start_x, start_y, where(b_outside, x, bx), where(b_outside, y, by)))
        exit_x = where(exits, x, exit_x)
        exit_y = where(exits, y, exit_y)
        entry_x = where(enters, x, entry_x)
        entry_y = where(enters, y, entry_y)
        has_exited |= exits
        has_entered |= enters
    if to_bitmask(has_exited | has_entered) and new_count < len(edges):
        store_row(edges, new_count, (exit_x, exit_y, entry_x, entry_y))
        new_count += 1
    return new_count

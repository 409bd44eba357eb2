"""Measures the domains at query points: the animals' positions, or those that a rule requests."""

import math

import numpy as np

from .area_integration import ViewWedge, compute_half_areas, compute_visible_half_areas
from .cell_tracing import (
    BOUNDING_SIDE_COUNT,
    PADDING_LABEL,
    CellBuffers,
    allocate_cell_buffers,
    clip_edges,
    store_bisector,
    trace_cells,
)
from .columns import (
    RESULT_FULL_AREA,
    RESULT_INFLUENCE_RADIUS,
    RESULT_VISIBLE_AREA,
    VERTEX_LABEL,
    VERTEX_SQUARED_DISTANCE,
    VIEWER_COLUMN_COUNT,
    VIEWER_FIELD_OF_VIEW,
    VIEWER_HALF_ANGLE_COS,
    VIEWER_HALF_ANGLE_SIN,
    VIEWER_HEADING_X,
    VIEWER_HEADING_Y,
    VIEWER_ORIGIN_X,
    VIEWER_ORIGIN_Y,
    VIEWER_ROW,
    WALL_NORMAL_X,
    WALL_NORMAL_Y,
    WALL_OFFSET,
    X,
    Y,
)
from .jit import Array, int64, jit_entry_point, jit_inline_helper, uint64
from .neighbour_search import HIT_MASK, HIT_ROW, CircleTree, LineSegment, find_leaves_near
from .simd import (
    FIELD_COUNT,
    LANE_COUNT,
    Vector,
    VectorTable,
    broadcast,
    get_lane,
    load_row,
    maximum,
    minimum,
    sqrt,
    to_bitmask,
    where,
)

MAX_STORED_VERTICES = 12
"""The number of vertices that can be stored for one cell."""

VERTEX_OVERFLOW = 1e300
"""Replaces the first VERTEX_SQUARED_DISTANCE of a cell with more than MAX_STORED_VERTICES."""

_COINCIDENT_SQUARED_DISTANCE = 1e-80

# The rows of the table for one group of query points. The viewer columns take two rows.
_GROUP_POINT_ROW = 0
_GROUP_VIEWER_ROW = 1
_GROUP_ROW_COUNT = 3


@jit_entry_point
def build_viewer_table(
    rows: Array, view_origins: Array, headings: Array, fields_of_view: Array
) -> Array:
    """Describe k viewers in the form that :func:`measure_cell_batch` takes.

    Args:
        rows: (k,) Their rows in the herd.
        view_origins: (k, 2) The apexes of their view wedges, in BL.
        headings: (k,) In radians.
        fields_of_view: (k,) In degrees.

    Returns:
        A (k, VIEWER_COLUMN_COUNT) array with the VIEWER_* columns.
    """
    table = np.empty((len(rows), VIEWER_COLUMN_COUNT))
    for k in range(len(rows)):
        origin_x = view_origins[k, X]
        origin_y = view_origins[k, Y]
        if not math.isfinite(origin_x + origin_y + headings[k] + fields_of_view[k]):
            raise ValueError("view_origins, headings and fields_of_view must all be finite numbers")
        viewer = table[k]
        half_angle = fields_of_view[k] * (math.pi / 360)
        heading = headings[k]
        viewer[VIEWER_ROW] = rows[k]
        viewer[VIEWER_ORIGIN_X] = origin_x
        viewer[VIEWER_ORIGIN_Y] = origin_y
        viewer[VIEWER_HEADING_X] = math.cos(heading)
        viewer[VIEWER_HEADING_Y] = math.sin(heading)
        viewer[VIEWER_FIELD_OF_VIEW] = fields_of_view[k]
        viewer[VIEWER_HALF_ANGLE_COS] = math.cos(half_angle)
        viewer[VIEWER_HALF_ANGLE_SIN] = math.sin(half_angle)
    return table


@jit_inline_helper
def _reduce_max(vector: Vector) -> float:
    """Return the largest value in any lane."""
    result = get_lane(vector, 0)
    for lane in range(1, LANE_COUNT):
        result = max(result, get_lane(vector, lane))
    return result


@jit_inline_helper
def _fill_group(
    order: Array, points: Array, viewers: Array, search_radius: float, group: VectorTable
) -> int:
    """Copy the leading points of ``order`` that lie close together to ``group``, and count them.

    Each lane gets a point and its viewer. Unused lanes repeat the last point.
    """
    group_size = 0
    index = order[0]
    first_index = order[0]
    points_per_viewer = len(points) // len(viewers)
    for lane in range(LANE_COUNT):
        if group_size < len(order):
            dx = points[order[group_size], X] - points[first_index, X]
            dy = points[order[group_size], Y] - points[first_index, Y]
            if lane == 0 or dx * dx + dy * dy < 4 * search_radius * search_radius:
                index = order[group_size]
                group_size += 1
        x = points[index, X]
        y = points[index, Y]
        viewer = viewers[index // points_per_viewer]
        group[_GROUP_POINT_ROW, X, lane] = x
        group[_GROUP_POINT_ROW, Y, lane] = y
        for column in range(VIEWER_COLUMN_COUNT):
            group_row = _GROUP_VIEWER_ROW + column // FIELD_COUNT
            group[group_row, column % FIELD_COUNT, lane] = viewer[column]
    return group_size


@jit_inline_helper
def _store_areas(half_areas: tuple[Vector, Vector], indices: Array, areas: Array) -> None:
    """Write the sum of the two half areas in each lane to ``areas[indices[lane]]``."""
    back, front = half_areas
    for lane in range(len(indices)):
        areas[indices[lane]] = get_lane(maximum(back + front, 0), lane)


@jit_inline_helper
def _trace_group(
    tree: CircleTree,
    x: Vector,
    y: Vector,
    viewer_row: Vector,
    search_radius: float,
    radius: float,
    buffers: CellBuffers,
    hits: Array,
) -> tuple[int, Vector]:
    """Trace four cells, and return the edge count and their influence radii.

    ``search_radius`` grows until it covers every influence radius, which makes the cells exact.
    """
    centre_x = (get_lane(x, 0) + get_lane(x, LANE_COUNT - 1)) / 2
    centre_y = (get_lane(y, 0) + get_lane(y, LANE_COUNT - 1)) / 2
    group_radius = _reduce_max(
        sqrt((x - centre_x) * (x - centre_x) + (y - centre_y) * (y - centre_y))
    )
    max_squared_distance = 4 * radius * radius * (1 - 2e-14)  # excludes tangents to the disc
    while True:
        centre = LineSegment(centre_x, centre_y, 1.0, 0.0, 0.0)
        start, stop = find_leaves_near(tree, centre, search_radius + group_radius, hits)
        bisector_count = int64(BOUNDING_SIDE_COUNT)
        for k in range(start, stop):
            leaf = hits[uint64(k), HIT_ROW]
            hit_mask = hits[uint64(k), HIT_MASK]
            other_x, other_y, _, labels = load_row(tree.circles, leaf)
            for lane in range(LANE_COUNT):
                dx = get_lane(other_x, lane) - x
                dy = get_lane(other_y, lane) - y
                label = get_lane(labels, lane)
                squared_distance = dx * dx + dy * dy
                is_candidate = (
                    (squared_distance > _COINCIDENT_SQUARED_DISTANCE)
                    & (squared_distance < max_squared_distance)
                    & (viewer_row != label)
                )
                dx = where(is_candidate, dx, 0)
                dy = where(is_candidate, dy, 0)
                store_bisector(buffers.bisectors, bisector_count, dx, dy, label)
                bisector_count += hit_mask >> lane & (to_bitmask(is_candidate) != 0)
        edge_count = trace_cells(buffers, bisector_count)
        squared_extent = broadcast(0)
        for k in range(edge_count):
            vertex = load_row(buffers.vertices, k)
            squared_extent = maximum(squared_extent, vertex[VERTEX_SQUARED_DISTANCE])
        influence_radius = 2 * minimum(sqrt(squared_extent), radius)
        if not to_bitmask(influence_radius > search_radius):
            return edge_count, influence_radius
        search_radius = min(_reduce_max(influence_radius), 3 * search_radius)


@jit_inline_helper
def _store_vertices(
    source: VectorTable, edge_count: int, source_lane: int, vertices: Array, order_index: int
) -> bool:
    """Copy one cell to its table and lane in ``vertices``, and return False if it overflows."""
    table = uint64(order_index // LANE_COUNT)
    lane = uint64(order_index % LANE_COUNT)
    for k in range(edge_count):
        if source[k, VERTEX_LABEL, source_lane] == PADDING_LABEL:
            break
        if k == MAX_STORED_VERTICES:
            vertices[table, 0, VERTEX_SQUARED_DISTANCE, lane] = VERTEX_OVERFLOW
            return False
        for field in range(FIELD_COUNT):
            vertices[table, k, field, lane] = source[k, field, source_lane]
    return True


@jit_entry_point
def measure_cell_batch(
    start: int,
    stop: int,
    order: Array,
    tree: CircleTree,
    points: Array,
    viewers: Array,
    walls: Array,
    radius: float,
    results: Array,
    vertices: Array,
) -> None:
    """Measure the domains at ``points[order[start:stop]]``, into ``results`` and ``vertices``.

    ``SpatialIndex.measure_cells`` prepares and describes the arguments. ``vertices`` may be empty.
    """
    buffers = allocate_cell_buffers(tree.leaf_count * LANE_COUNT + 1, len(walls) + 2, radius)
    hits = np.empty((2 * len(tree.circles) + 1, 2), np.int64)
    group = np.empty((_GROUP_ROW_COUNT, FIELD_COUNT, LANE_COUNT))
    search_radius = radius / 4
    while start < stop:
        group_size = _fill_group(order[start:stop], points, viewers, search_radius, group)
        indices = order[start : start + group_size]
        x, y, _, _ = load_row(group, _GROUP_POINT_ROW)
        viewer_row, origin_x, origin_y, heading_x = load_row(group, _GROUP_VIEWER_ROW)
        heading_y, field_of_view, half_cos, half_sin = load_row(group, _GROUP_VIEWER_ROW + 1)
        edge_count, influence_radius = _trace_group(
            tree, x, y, viewer_row, search_radius, radius, buffers, hits
        )
        for lane in range(group_size):
            is_complete = len(vertices) == 0 or _store_vertices(
                buffers.vertices, edge_count, lane, vertices, start + lane
            )
            results[RESULT_INFLUENCE_RADIUS, indices[lane]] = (
                get_lane(influence_radius, lane) if is_complete else 2 * radius
            )
        for k in range(len(walls)):
            nx = broadcast(walls[k, WALL_NORMAL_X])
            ny = broadcast(walls[k, WALL_NORMAL_Y])
            offset = walls[k, WALL_OFFSET] - nx * x - ny * y
            if to_bitmask(2 * offset < influence_radius):
                edge_count = clip_edges(buffers.edges, edge_count, nx, ny, offset)
        if len(results) > RESULT_FULL_AREA:
            full_halves = compute_half_areas(buffers.edges, edge_count, radius)
            _store_areas(full_halves, indices, results[RESULT_FULL_AREA])
        view = ViewWedge(
            origin_x - x, origin_y - y, heading_x, heading_y, field_of_view, half_cos, half_sin
        )
        visible_halves = compute_visible_half_areas(buffers.edges, edge_count, view, radius)
        _store_areas(visible_halves, indices, results[RESULT_VISIBLE_AREA])
        # The next group is nearby, so this group's cells estimate its search radius.
        min_influence_radius = -_reduce_max(-influence_radius)
        search_radius = min(max(2 * min_influence_radius, radius / 1000), 2 * radius)
        start += group_size

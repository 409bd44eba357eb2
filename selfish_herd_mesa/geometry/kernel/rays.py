"""Branch and bound along one ray: find its best probe while measuring few of them.

A point belongs to the probe's cell when the probe is nearer to it than the vision radius and than
any site. That bounds the areas of an entire *interval* of probes, between measured endpoints 1
and 2.

A point behind endpoint 1 is nearer to that endpoint than to any probe of the interval, and a point
ahead of endpoint 2 is nearer to that one. What lies between the two, in any of the interval's
cells, is inside the *ray region*: the points nearer to the ray than to any site. So every area of
the interval is between ``front1 + back2 - region`` and ``back1 + front2 + region``.

An interval that might hold the best probe is split: LANE_COUNT of its probes are measured, evenly
spaced.
"""

from typing import NamedTuple

import numpy as np

from .area_integration import ViewWedge, compute_visible_half_areas
from .cell_tracing import (
    BOUNDING_SIDE_COUNT,
    NO_NEIGHBOUR_LABEL,
    CellBuffers,
    store_bisector,
    trace_cells,
)
from .jit import Array, int64, jit_inline_helper, make_record_dtype, uint64
from .simd import LANE_COUNT, Vector, broadcast, get_lane, minimum, replace_lane, to_bitmask, where

NO_PROBE_SCORE = 1e300
"""The score of a ray with no allowed probe."""

IN_RANGE_SCORE = -1e6
"""A probe inside a target range has this score plus its distance."""

MAX_PENDING_INTERVALS = 64
"""The capacity of a ray's stack, which grows by LANE_COUNT for each level of splitting."""

OBJECTIVE_DTYPE = make_record_dtype(
    floats=[
        "min_area",
        "max_area",  # equal to min_area for a single target
        "max_target",  # the OBJECTIVE_MAX_TARGET, which is negative unless the target is a range
        "tolerance",  # areas that differ by no more than this are tied
        "radius",  # of vision
        "field_of_view",  # in degrees
        "half_angle_cos",
        "half_angle_sin",
    ]
)
"""One animal's target and view."""

ENDPOINT_DTYPE = make_record_dtype(
    floats=["distance", "back_area", "front_area"],
    integers=["index"],  # into RaySearch.probe_distances
)
"""A measured probe."""

INTERVAL_DTYPE = np.dtype(
    [
        ("near", ENDPOINT_DTYPE),
        ("far", ENDPOINT_DTYPE),
        ("lower_bound", "f8"),  # on the scores of the probes between the endpoints
        ("priority", "f8"),  # an estimate of the smallest target error; lower is searched first
    ]
)
"""The unmeasured probes between two endpoints."""

RAY_STATE_DTYPE = make_record_dtype(
    floats=[
        "ux",  # the ray's direction, relative to the heading
        "uy",
        "left_slope",  # the largest |y|/x in view, on each side of the ray
        "right_slope",
        "best_score",
        "best_distance",  # of the probe with best_score
    ],
    integers=["site_count", "pending_count"],
)
"""The scalar state of one ray's search."""


class RaySearch(NamedTuple):
    """The working arrays for one direction."""

    state: Array  # one RAY_STATE_DTYPE
    sites: Array
    probe_distances: Array  # of the allowed probes, from index 1
    intervals: Array  # a stack of pending intervals, with the next to search on top


@jit_inline_helper
def compute_min_error(min_area: float, max_area: float, objective: Array) -> float:
    """Return the smallest target error of any area from ``min_area`` to ``max_area``."""
    return max(max(objective.min_area - max_area, min_area - objective.max_area), 0.0)


@jit_inline_helper
def _compute_score(min_area: float, max_area: float, distance: float, objective: Array) -> float:
    """Score a probe; lower is better. Inside a target range, nearer probes score lower."""
    error = compute_min_error(min_area, max_area, objective)
    if objective.max_target >= 0 and error <= objective.tolerance:
        return IN_RANGE_SCORE + distance
    return error


@jit_inline_helper
def start_search(
    ray: RaySearch, site_count: int, probe_count: int, ux: float, uy: float, objective: Array
) -> None:
    """Initialize ``ray`` with one interval, whose endpoints lie just outside all allowed probes."""
    state = ray.state
    interval = ray.intervals[0]
    state.ux = ux
    state.uy = uy
    state.site_count = site_count
    state.pending_count = probe_count > 0
    state.best_score = NO_PROBE_SCORE
    state.best_distance = 0.0
    interval.near.index = 0
    interval.far.index = probe_count + 1
    interval.lower_bound = IN_RANGE_SCORE
    interval.priority = -1.0
    # The cosines of the angles from the ray to the two edges of the view.
    left_cos = objective.half_angle_cos * ux + objective.half_angle_sin * uy
    right_cos = objective.half_angle_cos * ux - objective.half_angle_sin * uy
    state.left_slope = 1e100
    state.right_slope = 1e100
    if objective.field_of_view <= 180 and left_cos > 1e-3:
        left_sin = objective.half_angle_sin * ux - objective.half_angle_cos * uy
        state.left_slope = max(left_sin / left_cos, 0.0)
    if objective.field_of_view <= 180 and right_cos > 1e-3:
        right_sin = objective.half_angle_sin * ux + objective.half_angle_cos * uy
        state.right_slope = max(right_sin / right_cos, 0.0)


@jit_inline_helper
def _measure_probes(
    ray: RaySearch, distances: Vector, buffers: CellBuffers, objective: Array
) -> tuple[Vector, Vector]:
    """Return the (back, front) areas of the probes at ``distances``."""
    state = ray.state
    bisector_count = int64(BOUNDING_SIDE_COUNT)
    for k in range(state.site_count):
        site = ray.sites[uint64(k)]
        dx = site.x - distances
        store_bisector(buffers.bisectors, bisector_count, dx, broadcast(site.y), NO_NEIGHBOUR_LABEL)
        can_bound = (distances > site.min_distance) & (distances < site.max_distance)
        bisector_count += to_bitmask(can_bound) != 0  # otherwise the next site overwrites it
    edge_count = trace_cells(buffers, bisector_count)
    view = ViewWedge(
        -distances,
        broadcast(0),
        broadcast(state.ux),
        broadcast(-state.uy),
        broadcast(objective.field_of_view),
        broadcast(objective.half_angle_cos),
        broadcast(objective.half_angle_sin),
    )
    return compute_visible_half_areas(buffers.edges, edge_count, view, objective.radius)


@jit_inline_helper
def _bound_region_areas(ray: RaySearch, near: Vector, far: Vector, radius: float) -> Vector:
    """Return an upper bound on the visible area of the ray region from ``near`` to ``far``.

    Each site bounds one side of the region by a parabola. The tightest on each side is used.
    """
    state = ray.state
    midpoint = (near + far) * 0.5
    variance = (far - near) * (far - near) * (1 / 12)
    left_width = minimum(state.left_slope * midpoint, radius)
    right_width = minimum(state.right_slope * midpoint, radius)
    for k in range(state.site_count):
        site = ray.sites[uint64(k)]
        dx = site.x - midpoint
        mean_width = (dx * dx + variance + site.y * site.y) * site.parabola_scale
        is_left = broadcast(site.y) > 0
        left_width = minimum(left_width, where(is_left, mean_width, left_width))
        right_width = minimum(right_width, where(is_left, right_width, mean_width))
    return (left_width + right_width) * (far - near)


@jit_inline_helper
def _insert_interval(
    ray: RaySearch, min_index: int, near: Array, far: Array, lower_bound: float, priority: float
) -> None:
    """Add an interval to the stack, which stays sorted by priority from ``min_index`` up."""
    index = ray.state.pending_count
    while index > min_index and ray.intervals[uint64(index - 1)].priority <= priority:
        ray.intervals[uint64(index)] = ray.intervals[uint64(index - 1)]
        index -= 1
    interval = ray.intervals[uint64(index)]
    interval.near = near
    interval.far = far
    interval.lower_bound = lower_bound
    interval.priority = priority
    ray.state.pending_count += 1


@jit_inline_helper
def _push_subintervals(
    ray: RaySearch, endpoints: Array, first_index: int, upper_bound: float, objective: Array
) -> None:
    """Push each interval of ``endpoints[first_index:]`` that might score up to ``upper_bound``."""
    min_index = ray.state.pending_count
    margin = 2 * objective.tolerance
    for start in range(first_index, LANE_COUNT + 1, LANE_COUNT):
        near_distances = broadcast(0)
        far_distances = broadcast(0)
        for lane in range(LANE_COUNT):
            index = min(start + lane, LANE_COUNT)
            near_distances = replace_lane(near_distances, lane, endpoints[uint64(index)].distance)
            far_distances = replace_lane(far_distances, lane, endpoints[uint64(index + 1)].distance)
        regions = _bound_region_areas(ray, near_distances, far_distances, objective.radius) + margin
        for lane in range(min(LANE_COUNT, LANE_COUNT + 1 - start)):
            near = endpoints[uint64(start + lane)]
            far = endpoints[uint64(start + lane + 1)]
            min_area = near.front_area + far.back_area - get_lane(regions, lane)
            max_area = near.back_area + far.front_area + get_lane(regions, lane)
            lower_bound = _compute_score(min_area, max_area, near.distance + 1, objective) - margin
            if (far.index - near.index > 1) & (lower_bound <= upper_bound):
                near_area = near.back_area + near.front_area
                far_area = far.back_area + far.front_area
                priority = compute_min_error(
                    min(near_area, far_area), max(near_area, far_area), objective
                )
                _insert_interval(ray, min_index, near, far, lower_bound, priority)


@jit_inline_helper
def split_next_interval(
    ray: RaySearch, upper_bound: float, buffers: CellBuffers, endpoints: Array, objective: Array
) -> None:
    """Pop an interval and split it, unless it cannot match the ray's best score or ``upper_bound``.

    ``endpoints`` is a buffer for the interval's two endpoints and the new ones between them.
    """
    state = ray.state
    state.pending_count -= 1
    interval = ray.intervals[uint64(state.pending_count)]
    if interval.lower_bound > min(state.best_score, upper_bound):
        return
    endpoints[0] = interval.near
    endpoints[LANE_COUNT + 1] = interval.far
    is_initial = interval.near.index == 0
    span = interval.far.index - interval.near.index
    distances = broadcast(0)
    for lane in range(LANE_COUNT):
        if is_initial:  # includes the first and last probes, so later endpoints are all measured
            offset = 1 + (lane * (span - 2) + 1) // (LANE_COUNT - 1)
        else:
            even_offset = ((lane + 1) * span + LANE_COUNT // 2) // (LANE_COUNT + 1)
            offset = min(max(even_offset, lane + 1), span - 1)
        index = interval.near.index + offset
        distance = ray.probe_distances[uint64(index)]
        endpoint = endpoints[lane + 1]
        endpoint.index = index
        endpoint.distance = distance
        distances = replace_lane(distances, lane, endpoint.distance)
    back, front = _measure_probes(ray, distances, buffers, objective)
    for lane in range(LANE_COUNT):
        endpoint = endpoints[lane + 1]
        area = get_lane(back + front, lane)
        score = _compute_score(area, area, endpoint.distance, objective)
        endpoint.back_area = get_lane(back, lane)
        endpoint.front_area = get_lane(front, lane)
        if score < state.best_score or (
            score == state.best_score and endpoint.distance < state.best_distance
        ):
            state.best_score = score
            state.best_distance = endpoint.distance
    if span > LANE_COUNT + 1:
        first_index = is_initial * 1  # the initial near endpoint is not a probe
        _push_subintervals(
            ray, endpoints, first_index, min(state.best_score, upper_bound), objective
        )

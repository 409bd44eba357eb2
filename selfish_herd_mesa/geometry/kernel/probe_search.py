"""Finds each animal's best direction, by a best-first search over all of its rays."""

from typing import NamedTuple

import numpy as np

from .cell_tracing import CellBuffers, allocate_cell_buffers
from .columns import (
    BEST_DISTANCE,
    BEST_SCORE,
    OBJECTIVE_MAX_TARGET,
    OBJECTIVE_TARGET,
    VIEWER_FIELD_OF_VIEW,
    VIEWER_HALF_ANGLE_COS,
    VIEWER_HALF_ANGLE_SIN,
    VIEWER_HEADING_X,
    VIEWER_HEADING_Y,
    VIEWER_ORIGIN_X,
    VIEWER_ORIGIN_Y,
    X,
    Y,
)
from .jit import (
    Array,
    int64,
    jit_entry_point,
    jit_helper,
    jit_inline_helper,
    make_record_dtype,
    uint64,
)
from .neighbour_search import CircleTree, LineSegment
from .ray_sites import RAY_BLOCKED, SITE_DTYPE, SiteIndex, collect_sites, list_allowed_probes
from .rays import (
    ENDPOINT_DTYPE,
    INTERVAL_DTYPE,
    MAX_PENDING_INTERVALS,
    NO_PROBE_SCORE,
    OBJECTIVE_DTYPE,
    RAY_STATE_DTYPE,
    RaySearch,
    compute_min_error,
    split_next_interval,
    start_search,
)
from .simd import LANE_COUNT

RAYS_PER_BATCH = 8
"""The maximum number of rays that are searched together. Each has a site buffer for all animals."""

_CACHE_ENTRY_DTYPE = make_record_dtype(
    floats=["field_of_view", "min_area", "max_target", "best_score", "best_distance"],
    integers=["length"],
)
"""The inputs and the result of the last search in one direction that had no sites."""


class ProbeSearchOptions(NamedTuple):
    """Which k animals to search for, along which d directions, and how."""

    rows: Array  # (k,) their rows in the herd
    lengths: Array  # (k, d)
    directions: Array  # (d, 2)
    max_length: int
    drop_if_first_blocked: bool
    exhaustive: bool
    tolerance: float


class HerdArrays(NamedTuple):
    """The inputs of the search that have a row for every animal."""

    viewers: Array  # with the VIEWER_* columns
    objectives: Array  # with the OBJECTIVE_* columns
    areas: Array  # of the current domains
    displacements: Array  # upper bounds on the distance from view origin to indexed position


class SearchWorkspace(NamedTuple):
    """The buffers that one thread reuses for all of its animals."""

    rays: RaySearch  # each array has a row for each ray of a batch
    cell_buffers: CellBuffers
    endpoints: Array
    empty_ray_cache: Array  # a _CACHE_ENTRY_DTYPE for each direction
    objectives: Array  # one OBJECTIVE_DTYPE


@jit_inline_helper
def _select_next_ray(
    rays: RaySearch, ray_count: int, upper_bound: float, exhaustive: bool, tolerance: float
) -> tuple[int, float]:
    """Return the ray to advance, or -1 once the best is certain, and the bound for its pruning.

    ``upper_bound`` is the best score of any option outside this batch. Unless ``exhaustive``, a ray
    that leads by more than ``2 * tolerance`` is not advanced.
    """
    best_score = upper_bound
    second_score = NO_PROBE_SCORE
    for k in range(ray_count):
        score = rays.state[k].best_score
        second_score = min(second_score, max(best_score, score))
        best_score = min(best_score, score)
    selected = -1
    min_priority = NO_PROBE_SCORE
    for k in range(ray_count):
        state = rays.state[k]
        if state.pending_count and state.site_count == 0:
            return k, NO_PROBE_SCORE  # a result that will be cached must not be pruned
        if state.pending_count and (exhaustive or state.best_score >= second_score - 2 * tolerance):
            priority = rays.intervals[k, uint64(state.pending_count - 1)].priority
            if priority < min_priority:
                selected = k
                min_priority = priority
    return selected, best_score


@jit_inline_helper
def _set_objective(objective: Array, viewer: Array, objective_row: Array) -> None:
    """Copy one animal's view and target to the ``objective`` record."""
    objective.field_of_view = viewer[VIEWER_FIELD_OF_VIEW]
    objective.half_angle_cos = viewer[VIEWER_HALF_ANGLE_COS]
    objective.half_angle_sin = viewer[VIEWER_HALF_ANGLE_SIN]
    target = objective_row[OBJECTIVE_TARGET]
    max_target = objective_row[OBJECTIVE_MAX_TARGET]
    objective.min_area = target
    objective.max_area = max(target, max_target)
    objective.max_target = max_target


@jit_inline_helper
def _make_segment(viewer: Array, ux: float, uy: float, length: int) -> LineSegment:
    """Return the segment of a ray whose direction (ux, uy) is relative to the viewer's heading."""
    cos = viewer[VIEWER_HEADING_X]
    sin = viewer[VIEWER_HEADING_Y]
    return LineSegment(
        viewer[VIEWER_ORIGIN_X],
        viewer[VIEWER_ORIGIN_Y],
        ux * cos - uy * sin,
        ux * sin + uy * cos,
        length * 1.0,
    )


@jit_inline_helper
def _load_cached_result(entry: Array, state: Array, length: int, objective: Array) -> None:
    """Complete the search of a ray with no sites, if the cache ``entry`` has the same inputs."""
    same_objective = (
        (entry.min_area == objective.min_area)
        & (entry.max_target == objective.max_target)
        & (entry.field_of_view == objective.field_of_view)
    )
    if same_objective & (entry.length == length) & (state.site_count == 0):
        state.best_score = entry.best_score
        state.best_distance = entry.best_distance
        state.pending_count = 0


@jit_inline_helper
def _store_cached_result(entry: Array, state: Array, length: int, objective: Array) -> None:
    """Overwrite the cache ``entry`` if the ray has no sites."""
    if state.site_count == 0:
        entry.field_of_view = objective.field_of_view
        entry.min_area = objective.min_area
        entry.max_target = objective.max_target
        entry.length = length
        entry.best_score = state.best_score
        entry.best_distance = state.best_distance


@jit_helper
def _score_directions(
    i: int,
    site_index: SiteIndex,
    herd: HerdArrays,
    options: ProbeSearchOptions,
    workspace: SearchWorkspace,
    results: Array,
) -> None:
    """Score the directions of the animal ``options.rows[i]``, RAYS_PER_BATCH at a time."""
    row = options.rows[i]
    lengths = options.lengths[i]
    objective = workspace.objectives[0]
    rays = workspace.rays
    viewer = herd.viewers[row]
    displacement = herd.displacements[row]
    direction_count = len(lengths)
    _set_objective(objective, viewer, herd.objectives[row])
    upper_bound = compute_min_error(herd.areas[row], herd.areas[row], objective)  # of not moving
    for start in range(0, direction_count, RAYS_PER_BATCH):
        stop = min(start + RAYS_PER_BATCH, direction_count)
        for d in range(start, stop):
            ux = options.directions[d, X]
            uy = options.directions[d, Y]
            j = uint64(d - start)
            ray = RaySearch(
                rays.state[j], rays.sites[j], rays.probe_distances[j], rays.intervals[j]
            )
            segment = _make_segment(viewer, ux, uy, lengths[d])
            site_count = int64(RAY_BLOCKED)
            probe_count = int64(0)
            if lengths[d] > 0:
                site_count = collect_sites(
                    site_index, segment, row, displacement, options.drop_if_first_blocked, ray.sites
                )
            if site_count != RAY_BLOCKED:
                probe_count = list_allowed_probes(
                    ray.sites, site_count, lengths[d], ray.probe_distances
                )
            start_search(ray, site_count, probe_count, ux, uy, objective)
            _load_cached_result(workspace.empty_ray_cache[d], ray.state, lengths[d], objective)
        exhaustive = options.exhaustive or stop < direction_count
        while True:
            k, best_score = _select_next_ray(
                rays, stop - start, upper_bound, exhaustive, objective.tolerance
            )
            if k < 0:
                break
            ray = RaySearch(
                rays.state[k], rays.sites[k], rays.probe_distances[k], rays.intervals[k]
            )
            split_next_interval(
                ray, best_score, workspace.cell_buffers, workspace.endpoints, objective
            )
        for d in range(start, stop):
            state = rays.state[d - start]
            upper_bound = min(upper_bound, state.best_score)
            results[BEST_SCORE, i, d] = state.best_score
            results[BEST_DISTANCE, i, d] = state.best_distance
            _store_cached_result(workspace.empty_ray_cache[d], state, lengths[d], objective)


@jit_entry_point
def search_probe_batch(
    start: int,
    stop: int,
    order: Array,
    site_data: tuple[CircleTree, Array, float],
    herd: HerdArrays,
    options: ProbeSearchOptions,
    results: Array,
) -> None:
    """Score the directions of the animals ``options.rows[order[start:stop]]``, into ``results``.

    ``scan_herd`` prepares the arguments. ``site_data`` has the first three fields of a
    :class:`SiteIndex`. ``results`` is (2, k, d), indexed first by BEST_SCORE or BEST_DISTANCE.
    """
    tree, vertices, radius = site_data
    direction_count = len(options.directions)
    max_sites = tree.leaf_count * LANE_COUNT + 1
    ray_count = min(direction_count, RAYS_PER_BATCH)
    rays = RaySearch(
        np.empty(ray_count, RAY_STATE_DTYPE),
        np.empty((ray_count, max_sites), SITE_DTYPE),
        np.empty((ray_count, options.max_length + 2), np.int64),
        np.empty((ray_count, MAX_PENDING_INTERVALS), INTERVAL_DTYPE),
    )
    cell_buffers = allocate_cell_buffers(max_sites, int64(2), radius)
    endpoints = np.empty(LANE_COUNT + 2, ENDPOINT_DTYPE)
    hits = np.empty((2 * len(tree.circles) + 1, 2), np.int64)
    site_index = SiteIndex(tree, vertices, radius, hits)
    empty_ray_cache = np.empty(direction_count, _CACHE_ENTRY_DTYPE)
    objectives = np.empty(1, OBJECTIVE_DTYPE)
    workspace = SearchWorkspace(rays, cell_buffers, endpoints, empty_ray_cache, objectives)
    objectives[0].tolerance = options.tolerance
    objectives[0].radius = radius
    for d in range(direction_count):
        empty_ray_cache[d].length = 0
    for k in range(start, stop):
        _score_directions(order[k], site_index, herd, options, workspace, results)

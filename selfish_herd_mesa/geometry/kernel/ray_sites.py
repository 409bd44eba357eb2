"""Selects the animals that can affect the probes of one ray. These are its Voronoi *sites*.

An animal bounds a probe's cell only if the probe is nearer than the animal to some point of the
animal's cell, and so to some vertex. The probe then lies in the circle around that vertex which
passes through the animal. The animal can therefore bound a cell only where the ray crosses those
circles. The exception is a neighbour of the viewer, whose cell grows when the viewer is removed.
"""

import math
from typing import NamedTuple

from ..tolerances import CONTACT_DISTANCE
from .cell_measurement import MAX_STORED_VERTICES
from .jit import Array, jit_inline_helper, make_record_dtype, uint64
from .neighbour_search import (
    HIT_MASK,
    HIT_ROW,
    CircleTree,
    LineSegment,
    find_leaves_near,
    project_onto_segment,
)
from .simd import (
    LANE_COUNT,
    Vector,
    broadcast,
    get_lane,
    load_row,
    maximum,
    minimum,
    sqrt,
    to_bitmask,
    where,
)

SITE_DTYPE = make_record_dtype(floats=["x", "y", "min_distance", "max_distance", "parabola_scale"])
"""Another animal, in coordinates in which the ray runs from the origin along x. It can bound only
the cells of probes from ``min_distance`` to ``max_distance``. ``parabola_scale`` is 1/|2y|."""

RAY_BLOCKED = -1
"""Replaces the site count of a ray that is excluded entirely."""


class SiteIndex(NamedTuple):
    """The herd with its measured cells, indexed for ray queries."""

    tree: CircleTree  # each animal's circle has its influence radius
    vertices: Array  # for each leaf of the tree, a table of its animals' vertices
    radius: float  # of vision
    hits: Array  # the buffer for find_leaves_near


@jit_inline_helper
def _compute_influence_range(
    index: SiteIndex, leaf: int, segment: LineSegment, viewer_row: int
) -> tuple[Vector, Vector]:
    """Return the range of distances along ``segment`` where a leaf's animals can bound a cell."""
    x, y, influence_radius, _ = load_row(index.tree.circles, leaf)
    x, y, _ = project_onto_segment(segment, x, y)
    min_distance = broadcast(1e300)
    max_distance = broadcast(-1e300)
    adjoins_viewer = broadcast(0)
    for k in range(MAX_STORED_VERTICES):
        dx, dy, squared_distance, label = load_row(index.vertices, leaf * MAX_STORED_VERTICES + k)
        if not to_bitmask(squared_distance > 0):
            break
        along = x + dx * segment.ux + dy * segment.uy
        across = y + dy * segment.ux - dx * segment.uy
        discriminant = squared_distance - across * across
        half_chord = where(discriminant > 0, sqrt(abs(discriminant)), -1e300)
        min_distance = minimum(min_distance, along - half_chord)
        max_distance = maximum(max_distance, along + half_chord)
        adjoins_viewer |= (squared_distance > 0) & ~(label != viewer_row)
    influence_radius = where(adjoins_viewer, 2 * index.radius, influence_radius)
    discriminant = influence_radius * influence_radius - y * y
    half_chord = where(discriminant > 0, sqrt(abs(discriminant)), -1e300)
    min_distance = where(adjoins_viewer, -1e300, min_distance)
    max_distance = where(adjoins_viewer, 1e300, max_distance)
    return maximum(min_distance, x - half_chord), minimum(max_distance, x + half_chord)


@jit_inline_helper
def collect_sites(
    index: SiteIndex,
    segment: LineSegment,
    viewer_row: int,
    displacement: float,
    drop_if_first_blocked: bool,
    sites: Array,
) -> int:
    """Fill ``sites`` with the animals that can block a probe or bound its cell, and count them.

    The viewer's position in ``index`` is at most ``displacement`` from the start of ``segment``.
    With ``drop_if_first_blocked``, the result is RAY_BLOCKED if an animal blocks the first probe.
    """
    hits = index.hits
    squared_contact = CONTACT_DISTANCE * CONTACT_DISTANCE
    start, stop = find_leaves_near(index.tree, segment, displacement, hits)
    for k in range(start, stop if drop_if_first_blocked else start):
        x, y, _, label = load_row(index.tree.circles, hits[uint64(k), HIT_ROW])
        x, y, _ = project_onto_segment(segment, x, y)
        if to_bitmask(((x - 1) * (x - 1) + y * y < squared_contact) & (label != viewer_row)):
            return RAY_BLOCKED
    site_count = 0
    for k in range(start, stop):
        leaf = hits[uint64(k), HIT_ROW]
        x, y, _, label = load_row(index.tree.circles, leaf)
        x, y, squared_distance = project_onto_segment(segment, x, y)
        min_distance, max_distance = _compute_influence_range(index, leaf, segment, viewer_row)
        can_bound = maximum(min_distance, 0.5) < minimum(max_distance, segment.length + 0.5)
        is_site = can_bound | (squared_distance < squared_contact)
        mask = to_bitmask(is_site & (label != viewer_row)) & hits[uint64(k), HIT_MASK]
        parabola_scale = 0.5 / maximum(abs(y), 1e-100)
        for lane in range(LANE_COUNT):
            site = sites[uint64(site_count)]
            site.x = get_lane(x, lane)
            site.y = get_lane(y, lane)
            site.parabola_scale = get_lane(parabola_scale, lane)
            site.min_distance = get_lane(min_distance, lane)
            site.max_distance = get_lane(max_distance, lane)
            site_count += mask >> lane & 1
    return site_count


@jit_inline_helper
def list_allowed_probes(sites: Array, site_count: int, length: int, distances: Array) -> int:
    """List the probes up to ``length`` that overlap no site from ``distances[1]``; count them."""
    squared_contact = CONTACT_DISTANCE * CONTACT_DISTANCE
    may_be_blocked = False
    for t in range(length + 1):
        distances[t] = t
    for k in range(site_count):
        x = sites[k].x
        y = sites[k].y
        if abs(y) < CONTACT_DISTANCE:
            for t in range(max(1, math.ceil(x - 2)), min(length, math.floor(x + 2)) + 1):
                distances[t] *= (x - t) * (x - t) + y * y >= squared_contact  # 0 if blocked
                may_be_blocked = True
    if not may_be_blocked:
        return length
    probe_count = 0
    for t in range(1, length + 1):
        distance = distances[uint64(t)]
        distances[uint64(probe_count + 1)] = distance
        probe_count += distance > 0
    return probe_count

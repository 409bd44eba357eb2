"""Slow, independent reference implementations, and the herds that they are compared on."""

import math
from typing import NamedTuple

import numpy as np
import shapely

DISC_CHORD_COUNT = 4096
"""The number of sides of the polygon that approximates the disc of vision."""

DISC_RELATIVE_ERROR = (2 * math.pi / DISC_CHORD_COUNT) ** 2 / 6
"""The fraction by which that polygon's area is below the disc's."""


def clip_cell_with_shapely(positions, index, heading, radius, field_of_view, probe=None):
    """Clip the disc by each half-plane and the view wedge, relative to the disc's centre."""
    positions = np.asarray(positions, float)
    centre = positions[index] if probe is None else np.asarray(probe, float)
    cell = shapely.Point(0, 0).buffer(radius, quad_segs=DISC_CHORD_COUNT // 4)
    extent = 10 * radius
    others = np.delete(positions, index, axis=0) - centre
    for other in others[np.argsort(np.hypot(*others.T))]:
        if 0 < np.hypot(*other) < 2 * radius:
            normal = other / np.hypot(*other)
            nx, ny = normal
            tangent = np.array([-ny, nx]) * extent
            start = other / 2 + tangent
            end = other / 2 - tangent
            cell &= shapely.Polygon([start, end, end - extent * normal, start - extent * normal])
    if field_of_view < 360:
        view_origin = positions[index] - centre
        angles = heading + math.radians(field_of_view) * np.linspace(-0.5, 0.5, 9)
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        arc_points = view_origin + (extent + 2 * np.hypot(*view_origin)) * directions
        cell &= shapely.Polygon([view_origin, *arc_points])
    return cell


def make_lattice(points_per_side, spacing=2.0, hexagonal=False):
    """Return the (points_per_side², 2) points of a square or hexagonal lattice."""
    rows, columns = np.divmod(np.arange(points_per_side * points_per_side), points_per_side)
    if hexagonal:
        return spacing * np.column_stack([columns + rows % 2 / 2, rows * math.sqrt(3) / 2])
    return spacing * np.column_stack([columns, rows]).astype(float)


def make_ring(count, radius):
    """Return (count, 2) evenly spaced points on a circle around the origin."""
    angles = np.arange(count) * math.tau / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


DEGENERATE_HERDS = {
    "one": [(0, 0)],
    "two": [(0, 0), (3, 4)],
    "three": [(0, 0), (3, 4), (-5, 1)],
    "collinear": [(3 * k, 0) for k in range(5)],
    "collinear and oblique": [(0.3 * k, 0.7 * k) for k in range(0, 25, 5)],
    "cocircular": make_ring(12, 6),
    "cocircular around one": [(0, 0), *make_ring(24, 8)],
    "coincident": [(0, 0), (0, 0), (4, 1), (4, 1), (-3, 5)],
    "almost coincident": [(0, 0), (1e-12, 0), (1e-9, 1e-9), (4, 1), (4, 1 + 1e-13)],
    "parallel bisectors": [(0, 0), (2, 0), (4, 0), (-6, 0), (0, 2), (0, 10)],
    "tangent bisectors": [(0, 0), (20, 0), (0, -20), (-12, 16)],
    "a vertex on the disc": [(0, 0), (12, 0), (0, 16)],
    "square lattice": make_lattice(4),
    "hexagonal lattice": make_lattice(4, hexagonal=True),
    "map coordinates": make_lattice(3, 4) + np.array([5_000_000.25, -7_000_000.5]),
}
"""Positions that cause the degenerate cases at a vision radius of 10."""


def make_random_herd(seed, count=14):
    """Return positions, from dense to sparse, and headings. An odd ``seed`` gives a lattice."""
    rng = np.random.default_rng(seed)
    positions = rng.uniform(0, rng.choice([10, 25, 70]), (count, 2))
    if seed % 2:
        return 2 * (positions / 2).round(), rng.integers(8, size=count) * math.pi / 4
    return positions, rng.uniform(0, math.tau, count)


class _MeasuredProbe(NamedTuple):
    error: float
    distance: int
    turn: int


def find_permitted_turns(model, row, compute_area):
    """Apply the target rule to every probe, and return the turns it permits, or {None} to stay.

    ``compute_area(probe)`` returns the animal's area at ``probe``, or at its position for None.
    """
    animal = list(model.agents)[row]
    tolerance = 1e-8 * model.vision_radius
    position = model.positions[row]
    others = np.delete(model.positions, row, axis=0)
    low = animal.target_area
    high = low if model.max_target_area is None else model.max_target_area
    max_turn = min(model.max_turn, model.n_directions // 2)
    probes = []
    for turn in range(-max_turn, max_turn + 1):
        angle = animal.heading + turn * math.tau / model.n_directions
        for distance in range(1, model.probe_range + 1):
            point = position + distance * np.array([math.cos(angle), math.sin(angle)])
            if model.arena_size and not all(-1e-8 <= v <= model.arena_size + 1e-8 for v in point):
                break
            if (np.hypot(*(others - point).T) < 2 - 1e-8).any():
                if distance == 1 and model.exclusion != "probe":
                    break
                continue
            area = compute_area(point)
            probes.append(_MeasuredProbe(max(low - area, area - high, 0), distance, turn))
    in_range = [probe for probe in probes if probe.error <= tolerance]
    if model.max_target_area is not None and in_range:
        min_distance = min(probe.distance for probe in in_range)
        tied_turns = [probe.turn for probe in in_range if probe.distance == min_distance]
    else:
        current_error = max(low - compute_area(None), compute_area(None) - high, 0)
        min_error = min((probe.error for probe in probes), default=math.inf)
        if current_error <= min_error + tolerance:
            return {None}
        tied_turns = [probe.turn for probe in probes if probe.error <= min_error + tolerance]
    return {turn for turn in tied_turns if abs(turn) == min(map(abs, tied_turns))}

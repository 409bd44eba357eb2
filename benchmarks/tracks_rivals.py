"""Rules that keep a distance or avoid the edge, without using areas, for ``tracks_stepwise.py``.

Each returns the new headings of the animals in ``rows``. Vectors are complex numbers.
"""

import numpy as np
from scipy.spatial import KDTree

COMPLEX_BASIS = np.array([1, 1j])


def _find_neighbour_offsets(herd, count):
    """Return the (n, count) offsets from each animal to its nearest neighbours."""
    positions = herd.positions @ COMPLEX_BASIS
    _, indices = KDTree(herd.positions).query(herd.positions, count + 1)
    return positions[indices[:, 1:]] - positions[:, None]


def keep_nearest_distance(distance, herd, rows, rng):
    """Approach the nearest neighbour if it is farther than ``distance``, and otherwise retreat."""
    offsets = _find_neighbour_offsets(herd, 1)[rows, 0]
    return np.angle(offsets * (np.abs(offsets) - distance)) + rng.normal(0, 0.3, len(rows))


def follow_springs(distance, herd, rows, rng):
    """Follow springs of rest length ``distance`` to six neighbours, with inertia."""
    offsets = _find_neighbour_offsets(herd, 6)[rows]
    forces = (offsets / distance - np.exp(1j * np.angle(offsets))).sum(axis=1)
    return np.angle(forces + 1.5 * np.exp(1j * herd.headings[rows])) + rng.normal(0, 0.3, len(rows))


def follow_zones(distance, herd, rows, rng):
    """Avoid animals within ``distance``, align with those just beyond, and approach the rest."""
    positions = herd.positions @ COMPLEX_BASIS
    headings = np.exp(1j * herd.headings)
    offsets = positions - positions[rows, None]
    relative_distances = np.abs(offsets) / distance
    directions = np.exp(1j * np.angle(offsets)) * (offsets != 0)
    repulsion = -(directions * (relative_distances < 1)).sum(axis=1)
    attraction = directions * (relative_distances < 8)
    social_force = np.where(relative_distances < 1.5, headings, attraction).sum(axis=1)
    turns = np.angle(np.where(repulsion != 0, repulsion, social_force) / headings[rows])
    return herd.headings[rows] + np.clip(turns, -0.6, 0.6) + rng.normal(0, 0.2, len(rows))


def avoid_the_edge(degrees, herd, rows, rng):
    """Turn by up to 45°: away from an empty sector wider than ``degrees``, or from neighbours."""
    offsets = _find_neighbour_offsets(herd, len(herd.positions) - 1)[rows]
    bearings = np.sort(np.angle(offsets), axis=1)
    gaps = np.diff(bearings, axis=1, append=bearings[:, :1] + 2 * np.pi)
    outward = np.exp(1j * (bearings + gaps / 2))[np.arange(len(rows)), gaps.argmax(axis=1)]
    crowding = (offsets / (np.abs(offsets) ** 3 + 1e-9)).sum(axis=1)
    steering = -np.where(gaps.max(axis=1) > np.radians(degrees), outward, crowding)
    turns = np.angle(steering / np.exp(1j * herd.headings[rows])) + rng.normal(0, 0.3, len(rows))
    return herd.headings[rows] + np.pi / 4 * np.clip(np.round(turns / (np.pi / 4)), -1, 1)


def probe_for_distance(neighbour_count, distance, herd, rows, rng):
    """Probe the paper's rays for a point whose mean neighbour distance is ``distance``."""
    headings = herd.headings[rows, None] + np.radians([0, -45, 45])
    probes = np.exp(1j * headings)[..., None] * np.arange(1, 101, 3)
    probes += (herd.positions[rows] @ COMPLEX_BASIS)[:, None, None]
    distances, indices = KDTree(herd.positions).query(
        np.stack([probes.real, probes.imag], -1), neighbour_count + 1
    )
    distances[indices == rows[:, None, None, None]] = np.inf
    errors = np.abs(np.sort(distances)[..., :neighbour_count].mean(axis=-1) - distance)
    return headings[np.arange(len(rows)), errors.min(axis=2).argmin(axis=1)]

"""The herd's size, outline and expansion."""

import math

import numpy as np
from scipy.spatial import ConvexHull

from ... import measures
from ...geometry.kernel.interface import compute_unit_vectors
from ...parameters.arrays import BoolArray, FloatArray, IntArray
from ..recorded_run import RecordedRun

FLOCK_LINK_DISTANCE = 6.0
"""The largest gap within a flock: three body widths."""
_SECTOR_COUNT = 12
_MAX_STATIONARY_DISPLACEMENT = 2


def compute_herd_radius(run: RecordedRun) -> FloatArray:
    """Return the (t,) mean distance of the animals from the herd's centre."""
    centres = run.positions.mean(axis=1, keepdims=True)
    return np.asarray(np.linalg.norm(run.positions - centres, axis=-1).mean(axis=1))


def compute_settled_radius(run: RecordedRun) -> float:
    """Return the mean radius of the herd after the burn-in."""
    return float(compute_herd_radius(run)[run.settled_frames].mean())


def count_flocks(run: RecordedRun, frame_index: int) -> int:
    """Count the connected components of one frame, linked at ``FLOCK_LINK_DISTANCE``."""
    return len(measures.group_sizes(run.positions[frame_index], FLOCK_LINK_DISTANCE))


def compute_hollowness(run: RecordedRun) -> FloatArray:
    """Return the (t,) values of ``measures.hollowness``."""
    return run.evaluate_frames(measures.hollowness)


def compute_raggedness(positions: FloatArray) -> float:
    """Return how far the outline of (n, 2) positions is from an ellipse, which gives 0.

    The positions are whitened, and divided into ``_SECTOR_COUNT`` equal sectors. The result is the
    coefficient of variation of the sectors' greatest distances from the centre.
    """
    whitened, _, _ = np.linalg.svd(positions - positions.mean(axis=0), full_matrices=False)
    x, y = whitened.T
    sectors = (np.arctan2(y, x) // (math.tau / _SECTOR_COUNT)).astype(int) % _SECTOR_COUNT
    max_distances = np.zeros(_SECTOR_COUNT)
    np.maximum.at(max_distances, sectors, np.hypot(x, y))
    return float(max_distances.std() / max_distances.mean())


def compute_settled_raggedness(run: RecordedRun) -> float:
    """Return the mean raggedness after the burn-in."""
    frames = run.positions[run.settled_frames]
    return float(np.mean([compute_raggedness(positions) for positions in frames]))


def find_first_step(run: RecordedRun, condition: BoolArray) -> float:
    """Return the first step at which a (t,) ``condition`` is true, or NaN if it never is."""
    return float(run.frame_steps[condition.argmax()]) if condition.any() else math.nan


def compute_outward_velocity(run: RecordedRun) -> FloatArray:
    """Return the (t,) mean velocity away from the centre, which is 1 for purely radial motion."""
    velocities = compute_unit_vectors(run.columns["heading"]) * run.columns["speed"][..., None]
    return np.array(list(map(measures.radial_motion, run.positions, velocities, strict=True)))


def compute_final_outward_velocity(run: RecordedRun) -> float:
    """Return the outward velocity in the last frame."""
    return float(compute_outward_velocity(run)[-1])


def find_outward_facing_animals(run: RecordedRun) -> IntArray:
    """Return the indices of the animals that start on the convex hull, facing outward."""
    positions = run.positions[0]
    hull_indices = ConvexHull(positions).vertices
    directions = compute_unit_vectors(run.columns["heading"][0])
    outward_components = ((positions - positions.mean(axis=0)) * directions).sum(axis=1)
    return np.asarray(hull_indices[outward_components[hull_indices] > 0])


def compute_stationary_mask(run: RecordedRun, frame_count: int | None = None) -> BoolArray:
    """Return whether each outward-facing animal stays near its start for ``frame_count`` frames."""
    paths = run.positions[:frame_count, find_outward_facing_animals(run)]
    max_displacements = np.linalg.norm(paths - paths[0], axis=-1).max(axis=0)
    return np.asarray(max_displacements < _MAX_STATIONARY_DISPLACEMENT)

"""The covariates of the smooth test: the causes of turning and speed other than area.

They are deliberately many and flexible. Against a weak null model, every herd has a false target.
"""

from typing import NamedTuple

import numpy as np

from ....parameters.arrays import FloatArray
from ...motion import find_widest_gap
from ...vectors import normalize_vectors
from ..splines import compute_linear_basis, compute_quantile_basis
from .neighbourhoods import Neighbourhoods
from .sample import StepSample

_LOG_DISTANCE_KNOTS = np.log([0.15, 0.25, 0.4, 0.63, 1, 1.6, 2.5, 4, 8])  # spacings
_WALL_DISTANCE_KNOTS = np.array([0, 0.15, 0.3, 0.6, 1.2, 2.5])  # spacings
_HULL_NORMALS = np.exp(2j * np.pi * np.arange(48) / 48)


class CovariateSet(NamedTuple):
    """(steps, k) columns, in the local coordinates of each animal."""

    vectors: np.ndarray
    """Complex vectors. Their lateral components predict turning, and the forward ones speed."""
    scalars: FloatArray
    """Predictors of speed, and of the variance of both responses."""


def _compute_log_basis(lengths: FloatArray, max_knot_count: int) -> FloatArray:
    """Return the quantile spline basis of the logarithms of (steps,) lengths."""
    return compute_quantile_basis(np.log(lengths + 1e-3), max_knot_count)


def _expand_by_length(vectors: np.ndarray, lengths: FloatArray, max_knot_count: int) -> np.ndarray:
    """Return the (steps, knots) interaction of ``vectors`` with a spline of ``lengths``."""
    return np.asarray(vectors[:, None] * _compute_log_basis(lengths, max_knot_count))


def build_history_covariates(sample: StepSample) -> CovariateSet:
    """Return covariates for the animal's past velocities, and for a bias to one side."""
    velocities = sample.concatenate_field("velocities")
    to_local = normalize_vectors(velocities).conj()
    past_velocities = sample.concatenate_field("past_velocities") * to_local[:, None]
    speeds = np.abs(velocities)
    vectors = [
        np.full(len(past_velocities), 1j),
        normalize_vectors(past_velocities),
        *(_expand_by_length(column, speeds, 4) for column in past_velocities.T),
    ]
    scalars = [
        compute_quantile_basis(speeds, 6),
        np.abs(past_velocities),
        np.abs(np.angle(past_velocities)),
    ]
    return CovariateSet(np.column_stack(vectors), np.column_stack(scalars))


def build_environment_covariates(
    sample: StepSample, neighbourhoods: Neighbourhoods
) -> CovariateSet:
    """Return covariates for alignment with others, the location in the arena, and any predator."""
    parts = [_build_alignment_covariates(neighbourhoods), _build_arena_covariates(sample)]
    if np.isfinite(sample.concatenate_field("predator_offsets")).any():
        parts.append(_build_predator_covariates(sample, neighbourhoods))
    return CovariateSet(
        np.hstack([part.vectors for part in parts]), np.hstack([part.scalars for part in parts])
    )


def _compute_band_weights(neighbourhoods: Neighbourhoods) -> FloatArray:
    """Return the (steps, neighbours, bands) weight of each neighbour in each distance band."""
    offsets = neighbourhoods.offsets
    distances = np.abs(np.nan_to_num(offsets))
    weights = compute_linear_basis(np.log(distances + 1e-3), _LOG_DISTANCE_KNOTS)
    return np.asarray(weights * np.isfinite(offsets)[..., None])


def _sum_by_band(vectors: np.ndarray, band_weights: FloatArray) -> np.ndarray:
    """Return the (steps, bands) weighted sums of (steps, neighbours) vectors."""
    sums = np.stack([vectors.real, vectors.imag], axis=1) @ band_weights
    real_sums, imaginary_sums = sums.swapaxes(0, 1)
    return np.asarray(real_sums + 1j * imaginary_sums)


def _build_alignment_covariates(neighbourhoods: Neighbourhoods) -> CovariateSet:
    """Return covariates for the velocities of the herd and of the neighbours."""
    band_weights = _compute_band_weights(neighbourhoods)
    velocities = neighbourhoods.neighbour_velocities
    heading_sums = _sum_by_band(normalize_vectors(velocities), band_weights)
    vectors = [neighbourhoods.mean_velocities, heading_sums / (0.5 + band_weights.sum(axis=1))]
    vectors += [velocities[:, :count].mean(axis=1) for count in (1, 3, 6)]
    mean_speeds = np.abs(velocities[:, :6]).mean(axis=1, keepdims=True)
    return CovariateSet(np.column_stack(vectors), mean_speeds)


def build_neighbour_covariates(neighbourhoods: Neighbourhoods) -> CovariateSet:
    """Return covariates for attraction and repulsion: by distance, rank and Voronoi adjacency."""
    directions = normalize_vectors(np.nan_to_num(neighbourhoods.offsets))
    nearest_offsets = neighbourhoods.get_nearest_offsets(6)
    nearest_distances = np.abs(nearest_offsets)
    band_weights = _compute_band_weights(neighbourhoods)
    band_counts = band_weights.sum(axis=1)
    direction_sums = _sum_by_band(directions, band_weights)
    forward_weighted_sums = _sum_by_band(directions * directions.real, band_weights)
    is_adjacent = neighbourhoods.is_voronoi_neighbour
    centre_directions = normalize_vectors(neighbourhoods.centre_offsets)
    centre_distances = np.abs(neighbourhoods.centre_offsets)
    vectors = [
        direction_sums / np.sqrt(1 + band_counts),
        direction_sums / (0.3 + band_counts),
        forward_weighted_sums / np.sqrt(1 + band_counts),
        _sum_by_band(directions * is_adjacent, band_weights)
        / is_adjacent.sum(axis=1, keepdims=True),
        _expand_by_length(centre_directions, centre_distances, 6),
        _expand_by_length(centre_directions**2, centre_distances, 3),
    ]
    scalars = [np.log1p(band_counts), _compute_log_basis(centre_distances, 5)]
    for rank in range(3):
        rank_directions = normalize_vectors(nearest_offsets[:, rank])
        vectors.append(_expand_by_length(rank_directions, nearest_distances[:, rank], 6))
    for count in (1, 3, 6):
        scalars.append(_compute_log_basis(nearest_distances[:, :count].mean(axis=1), 7))
    for count in (3, 6):
        mean_offsets = nearest_offsets[:, :count].mean(axis=1)
        mean_directions = normalize_vectors(nearest_offsets[:, :count]).mean(axis=1)
        mean_distances = nearest_distances[:, :count].mean(axis=1)
        vectors.append(_expand_by_length(normalize_vectors(mean_offsets), np.abs(mean_offsets), 3))
        vectors.append(_expand_by_length(mean_directions, mean_distances, 5))
    return CovariateSet(np.column_stack(vectors), np.column_stack(scalars))


def build_edge_covariates(neighbourhoods: Neighbourhoods) -> CovariateSet:
    """Return covariates for edge avoidance, and for its interaction with the neighbours.

    With only one measure of the edge, area would act as a proxy for the true one. The four are the
    widest empty angle among all neighbours and among the nearest six, the mean resultant length of
    their directions, and the depth within their convex hull.
    """
    offsets = neighbourhoods.get_nearest_offsets(neighbourhoods.offsets.shape[1])
    gap_angles, gap_directions = find_widest_gap(offsets)
    near_gap_angles, near_gap_directions = find_widest_gap(offsets[:, :6])
    resultants = normalize_vectors(offsets).mean(axis=1)
    offsets_by_rank = offsets.T.copy()  # numpy takes a maximum much faster across rows
    depths = np.column_stack(
        [(offsets_by_rank / normal).real.max(axis=0) for normal in _HULL_NORMALS]
    )
    measures = [
        (gap_directions, compute_quantile_basis(gap_angles, 10)),
        (near_gap_directions, compute_quantile_basis(near_gap_angles, 6)),
        (normalize_vectors(resultants), compute_quantile_basis(np.abs(resultants), 6)),
        (_HULL_NORMALS[depths.argmin(axis=1)], compute_quantile_basis(depths.min(axis=1), 6)),
    ]
    scalars = [basis for _, basis in measures]
    vectors = [directions[:, None] * basis for directions, basis in measures]
    gap_basis = compute_quantile_basis(gap_angles, 5)
    inverse_square_sums = (offsets / (np.abs(offsets) ** 3 + 1e-6)).sum(axis=1)
    for social_vectors in (neighbourhoods.centre_offsets, inverse_square_sums):
        vectors.append(normalize_vectors(social_vectors)[:, None] * gap_basis)
    nearest_distances = np.abs(offsets[:, 0])
    for column in _compute_log_basis(nearest_distances, 5).T:
        scalars.append(column[:, None] * gap_basis)
    return CovariateSet(np.hstack(vectors), np.hstack(scalars))


def _build_arena_covariates(sample: StepSample) -> CovariateSet:
    """Return covariates for each trial's mean position and its convex hull, a proxy for a wall."""
    positions = sample.concatenate_field("positions")
    to_local = normalize_vectors(sample.concatenate_field("velocities")).conj()
    trial_indices = sample.concatenate_field("trial_indices")
    projections = (positions[:, None] * _HULL_NORMALS.conj()).real
    centre_offsets = np.empty_like(positions)
    wall_distances = np.empty_like(projections)
    for trial_index in np.unique(trial_indices):
        in_trial = trial_indices == trial_index
        centre_offsets[in_trial] = positions[in_trial].mean() - positions[in_trial]
        wall_distances[in_trial] = projections[in_trial].max(axis=0) - projections[in_trial]
    wall_directions = _HULL_NORMALS[wall_distances.argmin(axis=1)] * to_local
    wall_basis = compute_linear_basis(wall_distances.min(axis=1), _WALL_DISTANCE_KNOTS)[:, :-1]
    centre_distances = np.abs(centre_offsets)
    centre_directions = normalize_vectors(centre_offsets) * to_local
    vectors = [wall_directions[:, None] ** power * wall_basis for power in (1, 2, 3)]
    vectors.append(_expand_by_length(centre_directions, centre_distances, 6))
    scalars = [wall_basis, _compute_log_basis(centre_distances, 5)]
    return CovariateSet(np.column_stack(vectors), np.column_stack(scalars))


def _build_predator_covariates(sample: StepSample, neighbourhoods: Neighbourhoods) -> CovariateSet:
    """Return covariates for fleeing a predator and for approaching others, by its distance."""
    offsets = sample.concatenate_field("predator_offsets")
    has_predator = np.isfinite(offsets)
    known_basis = _compute_log_basis(np.abs(offsets[has_predator]), 6)
    distance_basis = np.zeros((len(offsets), known_basis.shape[1]))
    distance_basis[has_predator] = known_basis
    predator_directions = normalize_vectors(
        np.nan_to_num(offsets) * sample.concatenate_field("velocities").conj()
    )
    direction_sets = (
        predator_directions,
        predator_directions**2,
        normalize_vectors(neighbourhoods.centre_offsets),
        normalize_vectors(neighbourhoods.get_nearest_offsets(3).mean(axis=1)),
    )
    vectors = [directions[:, None] * distance_basis for directions in direction_sets]
    return CovariateSet(np.hstack(vectors), distance_basis)

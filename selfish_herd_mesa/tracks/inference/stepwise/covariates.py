"""The covariates of the stepwise test. Each set is a (steps, directions, covariates) array."""

import numpy as np

from ....parameters.arrays import FloatArray
from ..splines import compute_linear_basis
from .choices import StepChoices

_TURN_KNOTS = np.radians([0, 11.25, 22.5, 45, 67.5, 90, 135, 180])
_RELATIVE_TOLERANCE = 0.02  # of the set point; a smaller deviation is hardly better


def build_turning_covariates(choices: StepChoices) -> FloatArray:
    """Return covariates for the turn's size, its sign, and its interaction with speed."""
    turns = np.angle(choices.directions / choices.previous_steps[:, None])
    log_speeds = np.log(np.abs(choices.previous_steps))
    speed_interaction = (log_speeds - log_speeds.mean())[:, None] * np.cos(turns)
    # The factor of 3 weakens the ridge penalty, since these effects may be large.
    turn_sizes = 3 * compute_linear_basis(np.abs(turns), _TURN_KNOTS)
    return np.dstack([turn_sizes, np.sin(turns), speed_interaction])


def build_social_covariates(choices: StepChoices) -> FloatArray:
    """Return covariates for attraction, repulsion, alignment, a predator and a blocked step."""
    log_distances = np.log(np.abs(choices.nearest_offsets) + 1e-9)
    knots = np.unique(np.quantile(log_distances, [0.02, 0.2, 0.4, 0.6, 0.8, 0.98]).round(2))
    nearest_directions = np.exp(1j * np.angle(choices.nearest_offsets))
    nearest_vectors = nearest_directions[:, None] * compute_linear_basis(log_distances, knots)
    vectors = np.hstack([nearest_vectors, choices.covariate_vectors])
    projections = (vectors[:, None] * choices.directions[..., None].conj()).real
    is_first_probe_blocked = ~choices.is_free[..., 0]
    return np.dstack([projections, 3.0 * is_first_probe_blocked])


class RayValues:
    """One quantity at the free probes of each direction, or at all its probes if none is free."""

    def __init__(self, values: FloatArray, choices: StepChoices) -> None:
        is_usable = choices.is_free | ~choices.is_free.any(axis=2, keepdims=True)
        usable_values = np.where(is_usable, values, np.inf)
        self.minima = usable_values.min(axis=2)
        self.maxima = np.where(is_usable, values, 0).max(axis=2)
        self._values_by_probe = np.ascontiguousarray(usable_values.transpose(2, 0, 1))

    def compute_log_deviations(self, set_point: float) -> FloatArray:
        """Return the (steps, directions) logarithm of the best probe's absolute deviation."""
        deviations = np.full(self.minima.shape, np.inf, np.float32)
        for values in self._values_by_probe:
            np.minimum(deviations, np.abs(values - np.float32(set_point)), out=deviations)
        return np.log(deviations.astype(float) + _RELATIVE_TOLERANCE * set_point)


def build_monotonic_covariates(choices: StepChoices, usable_areas: RayValues) -> FloatArray:
    """Return covariates for a monotonic response to area, which has no set point."""
    areas = choices.areas
    first_probe_areas = areas[..., 0]
    statistics = [first_probe_areas, areas.min(axis=2), areas.mean(axis=2), areas.max(axis=2)]
    log_statistics = np.log(
        np.dstack([*statistics, usable_areas.minima, usable_areas.maxima]) + 1.0
    )
    return np.dstack([log_statistics, 3 * (1 - choices.is_free.mean(axis=2))])

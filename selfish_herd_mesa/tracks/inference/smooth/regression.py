"""Weighted least squares on residuals, with blocked cross-validation and standard errors."""

from collections.abc import Sequence

import numpy as np

from ....parameters.arrays import FloatArray
from ..evidence import BLOCK_COUNT, assign_folds

_RIDGE_PENALTY = 0.01
_MIN_VARIANCE = 1e-4  # so that no model gains anything on a constant response


def split_into_blocks(columns: FloatArray) -> FloatArray:
    """Reshape (steps, k) columns to (blocks, steps per block, k)."""
    return columns.reshape(BLOCK_COUNT, len(columns) // BLOCK_COUNT, -1)


def _scale_columns(columns: FloatArray) -> FloatArray:
    """Scale each column to a root mean square of 1."""
    return columns / (np.sqrt(np.mean(columns**2, axis=0, dtype=float)) + 1e-9)


def compute_orthonormal_basis(columns: FloatArray) -> FloatArray:
    """Return a basis of the span of ``columns``. A ridge shrinks collinear columns towards 0."""
    scaled = _scale_columns(columns)
    lower = np.linalg.cholesky(scaled.T @ scaled + _RIDGE_PENALTY * np.eye(columns.shape[1]))
    return np.asarray(scaled @ np.linalg.inv(lower).T, np.float32)


def remove_projection(basis: FloatArray, columns: FloatArray) -> FloatArray:
    """Return the component of ``columns`` that is orthogonal to an orthonormal ``basis``."""
    projection = basis @ (basis.T @ columns)
    return np.asarray(np.subtract(columns, projection, out=projection))


class Residualizer:
    """Residualizes columns on the null model, as in the Frisch-Waugh-Lovell theorem.

    It also weights each step by its inverse variance, since the step of an animal that is slow or
    crowded is less informative about its set point.
    """

    def __init__(
        self, covariates: FloatArray, response: FloatArray, variance_predictors: FloatArray
    ) -> None:
        absolute_errors = np.abs(remove_projection(compute_orthonormal_basis(covariates), response))
        variance_basis = compute_orthonormal_basis(variance_predictors)
        expected_errors = absolute_errors - remove_projection(variance_basis, absolute_errors)
        relative_errors = expected_errors / max(absolute_errors.mean(), 1e-9)
        self.step_weights = 1 / np.clip(relative_errors, 0.5, 3, dtype=np.float32)
        self._basis = compute_orthonormal_basis(self.step_weights[:, None] * covariates)

    def __call__(self, columns: FloatArray) -> FloatArray:
        weighted = self.step_weights[:, None] * columns.astype(np.float32, copy=False)
        return remove_projection(self._basis, weighted)


def compute_held_out_residuals(problems: Sequence[tuple[FloatArray, FloatArray]]) -> FloatArray:
    """Fit each fold's (columns, response) on that fold, and return the residuals on the other."""
    _, first_response = problems[0]
    residuals = np.empty(len(first_response))
    for fold, (columns, response) in enumerate(problems):
        is_training = assign_folds(len(response)) == fold
        scaled = _scale_columns(columns)
        training = scaled[is_training]
        coefficients = np.linalg.solve(
            training.T @ training + np.eye(training.shape[1]), training.T @ response[is_training]
        )
        residuals[~is_training] = response[~is_training] - scaled[~is_training] @ coefficients
    return residuals


def compute_step_gains(baseline_residuals: FloatArray, model_residuals: FloatArray) -> FloatArray:
    """Return the (steps,) increase in Gaussian log-likelihood from the baseline to the model."""
    folds = assign_folds(len(baseline_residuals))

    def compute_losses(residuals: FloatArray) -> FloatArray:
        fold_variances = np.bincount(folds, residuals**2) / np.bincount(folds)
        variances = fold_variances[folds] + _MIN_VARIANCE
        return np.asarray((residuals**2 / variances + np.log(variances)) / 2)

    return compute_losses(baseline_residuals) - compute_losses(model_residuals)


def compute_shrunk_step_gains(
    baseline_residuals: FloatArray, model_residuals: FloatArray
) -> FloatArray:
    """Return the step gains, with the model's prediction optimally shrunk to the baseline's.

    A model with a hundred coefficients loses more by overfitting than one with three, and the
    shrinkage makes the two comparable.
    """
    difference = baseline_residuals - model_residuals
    weight = np.clip(baseline_residuals @ difference / (difference @ difference + 1e-12), 0, 1)
    return compute_step_gains(baseline_residuals, baseline_residuals - weight * difference)


def fit_robust_regression(
    columns: FloatArray, response: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return least-squares coefficients, and cluster-robust standard errors over the blocks."""
    columns = columns.astype(float)
    inverse_gram = np.linalg.pinv(columns.T @ columns)
    coefficients = inverse_gram @ (columns.T @ response)
    scores = columns * (response - columns @ coefficients)[:, None]
    influences = split_into_blocks(scores).sum(axis=1) @ inverse_gram
    return coefficients, np.sqrt((influences**2).sum(axis=0) * BLOCK_COUNT / (BLOCK_COUNT - 1))

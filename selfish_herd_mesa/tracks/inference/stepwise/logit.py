"""The conditional logit: each direction is chosen with odds exp(covariates · coefficients).

A ``design`` is a (steps, directions, covariates) array, in which direction 0 was taken.
"""

import numpy as np

from ....parameters.arrays import FloatArray

_RIDGE_PENALTY = 1.0
_TOLERANCE = 0.01  # nats, summed over all steps, that one more Newton step would gain
_MAX_ITERATIONS = 100


def compute_log_probabilities(design: FloatArray, coefficients: FloatArray) -> FloatArray:
    """Return the (steps, directions) log probabilities."""
    logits = (design.reshape(-1, len(coefficients)) @ coefficients).reshape(design.shape[:2])
    logits -= logits.max(axis=1, keepdims=True)
    return np.asarray(logits - np.log(np.exp(logits).sum(axis=1, keepdims=True)))


def fit_coefficients(
    design: FloatArray, initial_coefficients: FloatArray
) -> tuple[FloatArray, float]:
    """Maximize the score by damped Newton steps, and return the coefficients and the score.

    The score is the log-likelihood, less a ridge penalty that keeps every coefficient finite.
    """

    def evaluate_score(coefficients: FloatArray) -> tuple[FloatArray, float]:
        log_probabilities = compute_log_probabilities(design, coefficients)
        penalty = _RIDGE_PENALTY * coefficients @ coefficients / 2
        return log_probabilities, float(log_probabilities[:, 0].sum() - penalty)

    coefficients = initial_coefficients
    log_probabilities, score = evaluate_score(coefficients)
    observed_totals = design[:, 0].sum(axis=0)
    information = None  # the negative Hessian
    for _ in range(_MAX_ITERATIONS):
        probabilities = np.exp(log_probabilities)
        expected = (probabilities[:, None] @ design)[:, 0]
        gradient = observed_totals - expected.sum(axis=0) - _RIDGE_PENALTY * coefficients
        # The previous matrix suffices to test convergence, and a new one is most of the cost.
        if (
            information is not None
            and gradient @ np.linalg.solve(information, gradient) / 2 < _TOLERANCE
        ):
            break
        weighted = (design * np.sqrt(probabilities)[..., None]).reshape(-1, len(coefficients))
        ridge = _RIDGE_PENALTY * np.eye(len(coefficients))
        information = weighted.T @ weighted - expected.T @ expected + ridge
        update = np.linalg.solve(information, gradient)
        log_probabilities, new_score = evaluate_score(coefficients + update)
        while new_score < score and np.abs(update).max() > 1e-9:
            update /= 2
            log_probabilities, new_score = evaluate_score(coefficients + update)
        coefficients = coefficients + update
        score = new_score
    return coefficients, score

"""Numerical helpers that several packages share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit  # importing scipy.stats would slow each worker's start


def compute_t_critical(sample_count: ArrayLike) -> Any:
    """Return the half-width of Student's 95% interval for a mean, in standard errors.

    Args:
        sample_count: The number of samples, as a scalar or an array.

    Returns:
        A value of the same shape, which is NaN where ``sample_count`` is below 2.
    """
    return stdtrit(np.subtract(sample_count, 1), 0.975)


def subsample_indices(count: int, max_count: int) -> NDArray[np.int64]:
    """Return up to ``max_count`` evenly spaced indices from 0 to ``count - 1``, ascending."""
    return np.linspace(0, count - 1, min(count, max_count)).round().astype(np.int64)

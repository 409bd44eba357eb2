"""Linear spline bases, and the placement of their knots."""

import numpy as np

from ...parameters.arrays import FloatArray


def compute_linear_basis(values: FloatArray, knots: FloatArray) -> FloatArray:
    """Return (…, knots) weights that interpolate each value between its two nearest knots."""
    fractional_indices = np.interp(values, knots, np.arange(len(knots)))
    return np.maximum(1 - np.abs(fractional_indices[..., None] - np.arange(len(knots))), 0)


def compute_quantile_basis(values: FloatArray, max_knot_count: int) -> FloatArray:
    """Return the linear basis whose knots are evenly spaced quantiles, without duplicates."""
    knots = np.unique(np.quantile(values, np.linspace(0.02, 0.98, max_knot_count)))
    return compute_linear_basis(values, knots)


def compute_trimmed_grid(values: FloatArray, trim_fraction: float, point_count: int) -> FloatArray:
    """Return evenly spaced points that span ``values``, less ``trim_fraction`` at each end."""
    low, high = np.quantile(values, [trim_fraction, 1 - trim_fraction]).tolist()
    return np.linspace(low, high, point_count)

"""Aggregation and comparison of values across runs."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ..parameters.arrays import FloatArray
from .recorded_run import RecordedRun

_SIGNIFICANCE_STANDARD_ERRORS = 3


def evaluate_runs(
    runs: Iterable[RecordedRun], metric: Callable[[RecordedRun], float]
) -> FloatArray:
    """Return the value of ``metric`` for each run."""
    return np.array([metric(run) for run in runs], float)


def compute_settled_means(runs: Iterable[RecordedRun], measure: str) -> FloatArray:
    """Return each run's mean of the DataCollector's ``measure`` after the burn-in."""
    return evaluate_runs(runs, lambda run: run.compute_mean(measure))


def pool_samples(
    runs: Iterable[RecordedRun], get_samples: Callable[[RecordedRun], np.ndarray]
) -> np.ndarray:
    """Concatenate the one-dimensional result of ``get_samples`` for each run."""
    return np.concatenate([get_samples(run) for run in runs])


def group_runs(runs: list[RecordedRun], parameter: str) -> dict[float, list[RecordedRun]]:
    """Group runs by their value of ``parameter``, in ascending order."""
    values = sorted({run.parameters[parameter] for run in runs})
    return {value: [run for run in runs if run.parameters[parameter] == value] for value in values}


def compute_sample_std(values: FloatArray) -> float:
    """Return the sample standard deviation, or 0 for a single value."""
    return float(values.std(ddof=1)) if len(values) > 1 else 0.0


def is_significantly_greater(values: FloatArray, baseline: FloatArray) -> bool:
    """Return whether the mean exceeds the baseline's by over 3 standard errors of the difference.

    The report calls this *clearly* greater.
    """
    standard_error = math.hypot(
        *(compute_sample_std(sample) / math.sqrt(len(sample)) for sample in (values, baseline))
    )
    return bool(values.mean() - baseline.mean() > _SIGNIFICANCE_STANDARD_ERRORS * standard_error)

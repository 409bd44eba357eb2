"""A confidence interval for the mutants' relative risk that is valid when risk is highly skewed.

Student's interval derives its width from the mutants alone. If no mutant happens to be on the edge
of a frozen herd, their mean is low and the interval is too narrow. But the residents show how
unequal the risk is. If m of n animals are sampled at random, their share p of the risk has the
variance φ·p(1 − p), where the dispersion φ is the variance of all n relative risks divided by
n − 1. That is the variance of a binomial proportion with 1/φ trials, so Wilson's score interval
applies. The interval is widened if the runs vary more than that predicts.

Strike counts are treated in the same way, so repeated strikes on one animal do not count as
independent victims. Each run is then weighted by its number of strikes.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from ..numerics import compute_t_critical
from ..parameters.arrays import FloatArray

_RESAMPLE_COUNT = 2000
_COVERAGE_TOLERANCE = 1e-9  # if all risks are equal, an interval has zero width
_MIN_BINOMIAL_VARIANCE = 1e-12


def compute_risk_interval(
    mutant_means: FloatArray, animal_risks: Sequence[FloatArray], mutant_count: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Estimate the ratio of the mutants' mean risk to the herd's, with its 95% interval.

    Args:
        mutant_means: The mutants' mean risk in each run, with shape (..., runs).
        animal_risks: For each run, every animal's risk or strike count, with shape (n_agents,).
        mutant_count: The number of mutants in each run.

    Returns:
        The ratio, its lower bound and its upper bound, each with shape (...). All are NaN if every
        one of ``animal_risks`` is 0.
    """
    animal_count = len(animal_risks[0])
    run_count = len(animal_risks)
    mean_risk = float(np.mean(animal_risks)) or math.nan
    mutant_fraction = mutant_count / animal_count
    ratio, student_half_width = _compute_student_interval(mutant_means, animal_risks)
    risk_share = ratio * mutant_fraction
    binomial_variance = np.maximum(risk_share * (1 - risk_share), _MIN_BINOMIAL_VARIANCE)
    dispersion = np.var(animal_risks, axis=1).mean() / mean_risk**2 / (animal_count - 1)
    # Wilson's interval depends on z² / trials. Use the larger of two estimates of that term.
    sampling_term = dispersion / run_count * special.ndtri(0.975) ** 2
    between_run_term = (student_half_width * mutant_fraction) ** 2 / binomial_variance
    wilson_term = np.maximum(sampling_term, between_run_term)
    centre = (risk_share + wilson_term / 2) / (1 + wilson_term)
    half_width = np.sqrt(wilson_term * binomial_variance + wilson_term**2 / 4) / (1 + wilson_term)
    lower_bound = np.maximum(centre - half_width, 0) / mutant_fraction
    upper_bound = (centre + half_width) / mutant_fraction
    return ratio, lower_bound, upper_bound


def estimate_coverage(animal_risks: Sequence[FloatArray], mutant_count: int) -> tuple[float, float]:
    """Estimate how often the intervals contain 1 if the mutants are a random sample of the herd.

    Args:
        animal_risks: For each run, every animal's risk or strike count, with shape (n_agents,).
        mutant_count: The number of animals to sample from each run.

    Returns:
        The coverage of :func:`compute_risk_interval` and that of Student's interval, as fractions.
        Both are NaN if every one of ``animal_risks`` is 0.
    """
    if not np.any(animal_risks):
        return math.nan, math.nan
    rng = np.random.default_rng(0)
    mutant_means = np.array(
        [
            [rng.choice(risks, mutant_count, replace=False).mean() for risks in animal_risks]
            for _ in range(_RESAMPLE_COUNT)
        ]
    )
    _, lower_bound, upper_bound = compute_risk_interval(mutant_means, animal_risks, mutant_count)
    ratio, student_half_width = _compute_student_interval(mutant_means, animal_risks)
    tolerance = _COVERAGE_TOLERANCE
    wilson_covers = (lower_bound - tolerance <= 1) & (upper_bound + tolerance >= 1)
    student_covers = np.abs(ratio - 1) <= student_half_width + tolerance
    return float(wilson_covers.mean()), float(student_covers.mean())


def _compute_student_interval(
    mutant_means: FloatArray, animal_risks: Sequence[FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """Return the ratio of mean risks, and the half-width of Student's 95% interval for it."""
    run_count = len(animal_risks)
    herd_means = np.mean(animal_risks, axis=1)
    mean_risk = herd_means.mean() or math.nan
    ratio = mutant_means.mean(axis=-1) / mean_risk
    residuals = (mutant_means - ratio[..., None] * herd_means) / mean_risk
    return ratio, compute_t_critical(run_count) * residuals.std(axis=-1, ddof=1) / run_count**0.5

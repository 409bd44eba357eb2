"""Selection on the target area. An animal's 360° domain determines both its food and its risk."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..parameters.arrays import FloatArray, IntArray

MIN_TARGET_AREA = 1.0
"""The smallest target that mutation can produce, in BL²."""


def compute_food_intake(areas: FloatArray, appetite: float) -> FloatArray:
    """Compute the food that each animal gains in one step.

    Args:
        areas: (n,) The areas of the 360° domains, in BL².
        appetite: The half-saturation area in BL². With 0, every intake is 1.

    Returns:
        (n,) values from 0 to 1.
    """
    return areas / (areas + appetite) if appetite else np.ones(len(areas))


def compute_log_fitness(
    mean_intakes: FloatArray, mean_exposures: FloatArray, danger: float
) -> FloatArray:
    """Compute log(intake × exp(−danger × exposure)), which unlike the fitness cannot underflow.

    Args:
        mean_intakes: (n,) Food intakes, averaged over a generation.
        mean_exposures: (n,) Domain areas divided by that of a lone animal, πρ², averaged likewise.
        danger: The model's ``danger`` parameter.

    Returns:
        (n,) finite values.
    """
    return np.asarray(np.log(np.maximum(mean_intakes, 1e-300)) - danger * mean_exposures)


def sample_parents(log_fitnesses: FloatArray, rng: np.random.Generator) -> IntArray:
    """Sample a parent for each offspring, with replacement and in proportion to fitness.

    Args:
        log_fitnesses: (n,) The result of :func:`compute_log_fitness`.
        rng: The source of the samples.

    Returns:
        The (n,) rows of the parents.
    """
    weights = np.exp(log_fitnesses - log_fitnesses.max())
    return np.asarray(rng.choice(len(weights), len(weights), p=weights / weights.sum()))


def mutate_targets(
    targets: FloatArray, mutation: float, max_area: float, rng: np.random.Generator
) -> FloatArray:
    """Multiply each target by exp(N(0, mutation)).

    Args:
        targets: (n,) The inherited target areas, in BL².
        mutation: The standard deviation of the change in log area.
        max_area: The area of the disc of vision, in BL².
        rng: The source of the mutations.

    Returns:
        (n,) new targets, clipped to the range from MIN_TARGET_AREA to ``max_area``.
    """
    factors = np.exp(rng.normal(0, mutation, len(targets)))
    return np.clip(targets * factors, MIN_TARGET_AREA, max_area)


def compute_optimal_area(danger: ArrayLike, appetite: float, vision_radius: float) -> FloatArray:
    """Compute the 360° area that maximizes fitness, if an animal could have any area.

    Args:
        danger: The model's ``danger`` parameter, as a scalar or an array.
        appetite: The half-saturation area, in BL².
        vision_radius: In BL.

    Returns:
        Areas in BL², up to that of the disc of vision, with the shape of ``danger``.
    """
    disc_area = math.pi * vision_radius**2
    root = np.sqrt(appetite**2 + 4 * appetite * disc_area / np.maximum(danger, 1e-100))
    return np.asarray(np.minimum((root - appetite) / 2, disc_area))

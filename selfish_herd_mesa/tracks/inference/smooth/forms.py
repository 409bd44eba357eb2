"""The functional forms in which an animal might seek a set point of area or of distance.

The same forms are tried for areas and for distances, so neither has an advantage.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....geometry.kernel.jit import jit_entry_point
from ....parameters.arrays import FloatArray
from ...vectors import normalize_vectors
from .neighbourhoods import ORIGIN_PROBE, Neighbourhoods, ProbeLayout

_UNREACHABLE_LOG_SIZE = 30
MONOTONIC_SET_POINTS = np.array([-_UNREACHABLE_LOG_SIZE, _UNREACHABLE_LOG_SIZE], np.float32)
"""Set points that no animal reaches, so that it always shrinks or always enlarges its size."""
_STEERING_WEIGHT = 0.6  # where the current heading has weight 1
_RAY_WEIGHT_EXPONENT = 8.0  # a ray that is off the set point by a factor of f has weight 1 / f⁸
_MAX_LOG_DEVIATION = 1.5  # the speed response saturates here


class FunctionalForm(NamedTuple):
    """One way to seek a set point, under one measure of size."""

    measure: Any
    """The ``VisionSettings`` of an area, or the name of a measure of distance."""
    strategy: str
    """One of "slope", "neighbours", "looking" and "speed", as stored in ``fit.json``."""
    log_sizes: FloatArray
    """(steps,) The log size at the animal's position."""
    predict_responses: Callable[[FloatArray], FloatArray]
    """Maps (k,) set points to the (steps, k) responses of animals that seek them."""
    look_ahead_distance: float | None = None
    """In spacings."""


class CandidateForms(NamedTuple):
    """All the forms that are searched for one response."""

    areas: list[FunctionalForm]
    distances: list[FunctionalForm]
    hybrids: list[FunctionalForm]
    """Steering along the gradient of area, with a sign that depends on a distance."""


def build_speed_forms(neighbourhoods: Neighbourhoods) -> CandidateForms:
    """Return forms in which speed rises with the deviation from the set point, on either side."""

    def build_forms(log_sizes_by_measure: Mapping[Any, FloatArray]) -> list[FunctionalForm]:
        forms = []
        for measure, probe_log_sizes in log_sizes_by_measure.items():
            log_sizes = probe_log_sizes[:, ORIGIN_PROBE]
            predict = partial(_predict_speed, log_sizes[:, None])
            forms.append(FunctionalForm(measure, "speed", log_sizes, predict))
        return forms

    return CandidateForms(
        build_forms(neighbourhoods.log_areas), build_forms(neighbourhoods.distance_measures), []
    )


def build_turning_forms(neighbourhoods: Neighbourhoods) -> CandidateForms:
    """Return forms that steer in opposite directions on each side of a set point, or look ahead."""
    layout = neighbourhoods.probe_layout
    away_directions = [
        -normalize_vectors(neighbourhoods.get_nearest_offsets(1).mean(axis=1)),
        -normalize_vectors(neighbourhoods.get_nearest_offsets(3).mean(axis=1)),
        -normalize_vectors(neighbourhoods.centre_offsets),
    ]

    def build_steering_form(
        measure: Any, strategy: str, probe_log_sizes: FloatArray, directions: np.ndarray
    ) -> FunctionalForm:
        log_sizes = probe_log_sizes[:, ORIGIN_PROBE]
        predict = partial(_predict_steering, log_sizes, directions)
        return FunctionalForm(measure, strategy, log_sizes, predict)

    def generate_forms(log_sizes_by_measure: Mapping[Any, FloatArray]) -> Iterator[FunctionalForm]:
        for measure, probe_log_sizes in log_sizes_by_measure.items():
            for directions in away_directions:
                yield build_steering_form(measure, "neighbours", probe_log_sizes, directions)
            if probe_log_sizes.shape[1] == 1:  # measured at ORIGIN_PROBE only
                continue
            for directions in layout.compute_gradient_directions(probe_log_sizes):
                yield build_steering_form(measure, "slope", probe_log_sizes, directions)
            for last_index in layout.look_ahead_indices:
                yield FunctionalForm(
                    measure,
                    "looking",
                    probe_log_sizes[:, ORIGIN_PROBE],
                    partial(_predict_look_ahead, probe_log_sizes, layout, last_index),
                    float(layout.ray_distances[last_index]),
                )

    gradients = neighbourhoods.area_gradients[neighbourhoods.default_vision.radius]
    hybrids = [
        build_steering_form(name, "slope", probe_log_sizes, gradients)
        for name, probe_log_sizes in neighbourhoods.distance_measures.items()
    ]
    return CandidateForms(
        list(generate_forms(neighbourhoods.log_areas)),
        list(generate_forms(neighbourhoods.distance_measures)),
        hybrids,
    )


def _predict_speed(log_sizes: FloatArray, set_points: FloatArray) -> FloatArray:
    """Return the saturating deviations of (steps, 1) log sizes from (k,) set points."""
    # MONOTONIC_SET_POINTS must not saturate, or their predictions would be constant.
    is_monotonic = np.abs(set_points) >= _UNREACHABLE_LOG_SIZE
    deviations = np.minimum(np.abs(log_sizes - set_points), _MAX_LOG_DEVIATION)
    return np.where(is_monotonic, -np.sign(set_points) * log_sizes, deviations)


def _predict_steering(
    log_sizes: FloatArray, directions: np.ndarray, set_points: FloatArray
) -> FloatArray:
    """Return the sine of the turn towards ``directions`` below a set point, and away above it."""
    weights = _STEERING_WEIGHT * np.tanh(2 * (set_points - log_sizes[:, None]))
    forward = 1 + weights * directions.real.astype(np.float32)[:, None]
    lateral = weights * directions.imag.astype(np.float32)[:, None]
    return np.asarray(lateral / np.sqrt(forward * forward + lateral * lateral))


def _predict_look_ahead(
    probe_log_sizes: FloatArray, layout: ProbeLayout, last_index: int, set_points: FloatArray
) -> FloatArray:
    """Return the expected sine of the turn towards the rays that come nearest to a set point."""
    ray_values = layout.get_ray_values(probe_log_sizes, last_index)
    minima, maxima, powered_set_points = (
        np.exp(_RAY_WEIGHT_EXPONENT * values.astype(float))
        for values in (ray_values.min(0), ray_values.max(0), set_points)
    )
    return _average_ray_sines(minima, maxima, powered_set_points, np.sin(layout.ray_angles))


@jit_entry_point
def _average_ray_sines(
    minima: FloatArray, maxima: FloatArray, set_points: FloatArray, sines: FloatArray
) -> np.ndarray:
    """Return the (steps, set points) weighted means of the rays' ``sines``.

    A ray has weight 1 if its range, from ``minima`` to ``maxima``, contains the set point, and
    otherwise the ratio by which it falls short. All three are sizes to the _RAY_WEIGHT_EXPONENT.
    """
    means = np.empty((len(minima), len(set_points)), np.float32)
    inverse_set_points = 1 / set_points
    weighted_sums = np.empty(len(set_points))
    weight_totals = np.empty(len(set_points))
    for step in range(len(minima)):
        weighted_sums[:] = 0
        weight_totals[:] = 0
        for ray in range(len(sines)):
            inverse_minimum = 1 / minima[step, ray]
            maximum = maxima[step, ray]
            for k in range(len(set_points)):
                weight = min(set_points[k] * inverse_minimum, maximum * inverse_set_points[k], 1.0)
                weighted_sums[k] += weight * sines[ray]
                weight_totals[k] += weight
        for k in range(len(set_points)):
            means[step, k] = weighted_sums[k] / weight_totals[k]
    return means

"""Simulated herds that seek a target with smooth motion, rests and asynchronous decisions.

Positions and headings are complex numbers. The target area is 1, and so is the mean time between
two decisions of an animal.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...geometry.kernel.cell_measurement import build_viewer_table
from ...geometry.kernel.columns import RESULT_VISIBLE_AREA
from ...geometry.kernel.interface import SpatialIndex
from ...parameters.arrays import FloatArray, IntArray
from ..scale_estimation import compute_neighbour_distances
from ..vectors import convert_to_coordinates, normalize_vectors

STRATEGIES = ("slope", "looking", "speed")
"""Following the gradient of the area, probing ahead, or changing only speed. They are stored."""
TICKS_PER_DECISION = 3
"""The number of integration steps per unit of time."""
_CALIBRATION_ROUND_COUNT = 5  # each adjusts the base speed and the directional bias
_CALIBRATION_DECISIONS = 20  # per round
_HEADING_NOISE = np.radians(17)  # per decision
_RELAXATION_RATE = 0.4  # per tick, towards the desired heading and speed
_REST_PROBABILITY = 0.03  # per decision
_MEAN_REST_DURATION = 5
_REPULSION_DISTANCE = 0.4
_RETURN_RADIUS = 1.2  # in radii of a herd at its target; beyond it an animal turns back
_RAY_OFFSETS = np.exp(1j * np.radians([0, -35, 35, -70, 70]))[:, None] * np.linspace(0.2, 1, 5)
_GRADIENT_STENCIL = np.append(0, 0.05 * 1j ** np.arange(4))  # the animal, and four points around it


class SeekingBehaviour(NamedTuple):
    """How the animals of one herd seek their target."""

    strategy: str
    """One of STRATEGIES."""
    strength: float
    """The weight of the target, where the current heading has weight 1."""
    vision_radius: float
    field_of_view: float
    """In degrees."""
    probe_range: float


class HerdSimulator:
    """A herd that is calibrated to a requested speed and polarisation.

    The upper quartile of speed is ``relative_speed`` spacings per decision. Polarisation comes from
    a directional bias along x that all the animals share.
    """

    def __init__(
        self,
        animal_count: int,
        behaviour: SeekingBehaviour,
        relative_speed: float,
        polarisation: float,
        rng: np.random.Generator,
    ) -> None:
        self._behaviour = behaviour
        self._rng = rng
        self._base_speed = relative_speed
        self._directional_bias = polarisation**2
        self._herd_radius = np.sqrt(animal_count / np.pi)
        bearings, headings = np.exp(2j * np.pi * rng.random((2, animal_count)))
        self._positions = self._herd_radius * np.sqrt(rng.random(animal_count)) * bearings
        self._headings = headings
        self._desired_headings = headings.copy()
        self._speeds = np.zeros(animal_count)
        self._desired_speeds = np.zeros(animal_count)
        self._decision_delays = rng.random(animal_count)
        for _ in range(_CALIBRATION_ROUND_COUNT):
            self._calibrate_motion(relative_speed, polarisation)

    def _calibrate_motion(self, relative_speed: float, polarisation: float) -> None:
        """Run briefly, and scale the base speed and the bias towards the requested values."""
        trajectory = self.run_ticks(_CALIBRATION_DECISIONS * TICKS_PER_DECISION)
        trajectory = trajectory[TICKS_PER_DECISION * 5 :]  # discard the transient
        velocities = TICKS_PER_DECISION * np.diff(trajectory, axis=0)
        measured_speed = np.quantile(np.abs(velocities), 0.75)
        speed_ratio = relative_speed * measure_spacing(trajectory) / measured_speed
        self._base_speed *= np.clip(speed_ratio, 0.5, 2)
        odds_ratio = _compute_odds(polarisation) / _compute_odds(measure_polarisation(velocities))
        self._directional_bias *= np.clip(odds_ratio, 0.5, 2)

    def run_ticks(self, tick_count: int) -> np.ndarray:
        """Advance the herd, and return its (ticks, animals) positions."""
        trajectory = np.empty((tick_count, len(self._positions)), complex)
        for tick in range(tick_count):
            offsets = self._positions[:, None] - self._positions
            repulsion = (
                normalize_vectors(offsets)
                * np.maximum(1 - np.abs(offsets) / _REPULSION_DISTANCE, 0)
            ).sum(axis=1)
            self._decision_delays -= 1 / TICKS_PER_DECISION
            if len(indices := np.flatnonzero(self._decision_delays < 0)):
                self._make_decisions(indices, repulsion[indices])
            turns = np.angle(self._desired_headings / self._headings)
            self._headings *= np.exp(1j * _RELAXATION_RATE * turns)
            self._speeds += _RELAXATION_RATE * (self._desired_speeds - self._speeds)
            self._positions += (
                self._base_speed * (self._speeds * self._headings + repulsion) / TICKS_PER_DECISION
            )
            trajectory[tick] = self._positions
        return trajectory

    def _make_decisions(self, indices: IntArray, repulsion: np.ndarray) -> None:
        """Set the desired heading, desired speed and next decision of the animals at indices."""
        rng = self._rng
        count = len(indices)
        steering, speed_factors = self._compute_target_response(indices)
        centre_offsets = self._positions.mean() - self._positions[indices]
        return_weights = (np.abs(centre_offsets) / self._herd_radius - _RETURN_RADIUS).clip(0, 1)
        directions = self._headings[indices] + steering + repulsion + self._directional_bias
        directions += (
            (2 + self._directional_bias) * return_weights * normalize_vectors(centre_offsets)
        )
        angles = np.angle(directions) + rng.normal(0, _HEADING_NOISE, count)
        self._desired_headings[indices] = np.exp(1j * angles)
        is_resting = rng.random(count) < _REST_PROBABILITY
        self._desired_speeds[indices] = speed_factors * rng.lognormal(0, 0.25, count) * ~is_resting
        mean_delays = np.where(is_resting, _MEAN_REST_DURATION, 1)
        self._decision_delays[indices] += mean_delays * rng.uniform(0.3, 1.7, count)

    def _compute_target_response(self, indices: IntArray) -> tuple[np.ndarray, FloatArray]:
        """Return the steering vector and the speed factor that the target causes in each animal."""
        strength = self._behaviour.strength
        headings = self._headings[indices]
        unit_factors = np.ones(len(indices))
        if self._behaviour.strategy == "slope":
            log_areas = self._measure_log_areas(indices, _GRADIENT_STENCIL)
            current_log_areas = log_areas[:, 0]
            gradients = normalize_vectors(log_areas[:, 1:] @ _GRADIENT_STENCIL[1:]) * headings
            return -strength * (1.5 * current_log_areas).clip(-1, 1) * gradients, unit_factors
        if self._behaviour.strategy == "looking":
            offsets = (_RAY_OFFSETS * self._behaviour.probe_range).ravel()
            best_offsets = offsets[np.abs(self._measure_log_areas(indices, offsets)).argmin(axis=1)]
            return strength * normalize_vectors(best_offsets) * headings, unit_factors
        (current_log_areas,) = self._measure_log_areas(indices, np.zeros(1)).T
        deviations = np.minimum(np.abs(current_log_areas), 1.5)
        cohesion = 0.2 * normalize_vectors(self._positions.mean() - self._positions[indices])
        return cohesion, 0.5 + 0.7 * strength * deviations

    def _measure_log_areas(self, indices: IntArray, offsets: np.ndarray) -> FloatArray:
        """Return the (indices, offsets) log areas at offsets in each animal's local coordinates."""
        view_origins = self._positions[indices]
        headings = self._headings[indices]
        probes = view_origins[:, None] + offsets * headings[:, None]
        probe_positions = convert_to_coordinates(probes).reshape(-1, 2)
        viewers = build_viewer_table(
            indices,
            convert_to_coordinates(view_origins),
            np.angle(headings),
            np.full(len(indices), self._behaviour.field_of_view),
        )
        # This calls the kernel directly, because validating its inputs at each tick is slow.
        herd_positions = convert_to_coordinates(self._positions)
        half_planes = SpatialIndex(herd_positions, self._behaviour.vision_radius)
        areas, _ = half_planes.measure_cells(
            probe_positions, viewers, np.arange(len(probe_positions))
        )
        return np.log(areas[RESULT_VISIBLE_AREA].reshape(len(indices), -1) + 1e-6)


def _compute_odds(fraction: float) -> float:
    """Return the odds of ``fraction``, smoothed so that they are finite at 0 and 1."""
    return (fraction + 0.05) / (1.05 - fraction)


def measure_polarisation(velocities_by_frame: Iterable[np.ndarray]) -> float:
    """Return the alignment beyond chance, from 0 to 1, of each frame's (n,) velocities."""
    alignments = [
        (abs(normalize_vectors(velocities).sum()) ** 2 / len(velocities) - 1)
        / (len(velocities) - 1)
        for velocities in velocities_by_frame
    ]
    return float(np.sqrt(max(np.mean(alignments), 0)))


def measure_spacing(trajectory: np.ndarray) -> float:
    """Return the median mean distance to the three nearest, from (ticks, animals) positions."""
    herds = convert_to_coordinates(trajectory[:: len(trajectory) // 40 + 1])
    return float(np.median([compute_neighbour_distances(herd, 3).mean(axis=1) for herd in herds]))

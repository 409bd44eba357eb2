"""Steps, headings, and the directions to a predator and out of the herd. Vectors are complex."""

import numpy as np

from ..parameters.arrays import FloatArray
from .data import Trial
from .settings import AnalysisSettings
from .vectors import convert_to_complex


def compute_steps(trial: Trial, settings: AnalysisSettings) -> np.ndarray:
    """Return the (frames, animals) steps that end in each frame, in BL.

    A step is NaN unless the animal is present in every frame from its start to its end.
    """
    lag = settings.lag
    missing_counts = np.cumsum(~trial.present, axis=0, dtype=np.int32)
    is_complete = missing_counts[lag:] == missing_counts[:-lag]
    positions = convert_to_complex(trial.positions) / settings.unit
    steps = np.full(positions.shape, np.nan, complex)
    steps[lag:] = np.where(is_complete, positions[lag:] - positions[:-lag], np.nan)
    return steps


def compute_headings(trial: Trial, settings: AnalysisSettings) -> FloatArray:
    """Return the (frames, animals) angles of the latest step over ``min_step``, or NaN if none."""
    steps = compute_steps(trial, settings)
    moved = np.abs(steps) > settings.min_step
    frame_indices = np.arange(len(steps))[:, None]
    latest = np.maximum.accumulate(np.where(moved | ~trial.present, frame_indices, 0), axis=0)
    return np.take_along_axis(np.where(moved, np.angle(steps), np.nan), latest, axis=0)


def compute_predator_offsets(positions: np.ndarray, predator_positions: np.ndarray) -> np.ndarray:
    """Return the offsets from (…, animals) positions to the nearest of (…, k) predators, or NaN."""
    nearest = np.full(positions.shape, np.nan, complex)
    for predator_index in range(predator_positions.shape[-1]):
        offsets = predator_positions[..., predator_index, None] - positions
        is_nearer = np.isnan(nearest) | (np.abs(offsets) < np.abs(nearest))
        nearest = np.where(is_nearer, offsets, nearest)
    return nearest


def find_widest_gap(offsets: np.ndarray) -> tuple[FloatArray, np.ndarray]:
    """Return the (s,) widest empty angles among (s, k) offsets, and their unit bisectors."""
    bearings = np.sort(np.angle(offsets), axis=1)
    gaps = np.diff(bearings, axis=1, append=bearings[:, :1] + 2 * np.pi)
    widest = np.arange(len(offsets)), gaps.argmax(axis=1)
    return gaps[widest], np.exp(1j * (bearings + gaps / 2)[widest])

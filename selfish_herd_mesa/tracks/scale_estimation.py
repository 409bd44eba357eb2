"""Estimates of a herd's spacing, step length, lag and tracking error, in the file's units."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ..parameters.arrays import FloatArray
from .data import Trial
from .vectors import convert_to_complex

_MAX_SAMPLED_POSITIONS = 500_000
_MIN_STEP_COUNT = 100
CANDIDATE_LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)


def _compute_frame_stride(trials: Sequence[Trial]) -> int:
    """Return the stride that keeps a sample of frames within _MAX_SAMPLED_POSITIONS."""
    return sum(trial.positions.size for trial in trials) // (2 * _MAX_SAMPLED_POSITIONS) + 1


def _sample_step_sequences(trials: Sequence[Trial], lag: int, step_count: int = 2) -> np.ndarray:
    """Return evenly sampled sequences of successive steps, as (step_count, sequences) vectors."""
    sequences = []
    for trial in trials:
        end_frames = np.arange(step_count * lag, len(trial.times), _compute_frame_stride(trials))
        positions = np.array(
            [
                convert_to_complex(trial.positions[end_frames - steps_back * lag])
                for steps_back in range(step_count, -1, -1)
            ]
        )
        sequences.append(np.diff(positions[:, np.isfinite(positions).all(axis=0)], axis=0))
    return np.hstack(sequences)


def compute_neighbour_distances(positions: FloatArray, neighbour_count: int) -> FloatArray:
    """Return the (n, neighbour_count) distances to the nearest. A missing neighbour gives inf."""
    distances, _ = KDTree(positions).query(positions, neighbour_count + 1)
    return np.asarray(distances[:, 1:])


def sample_neighbour_distances(trials: Sequence[Trial], neighbour_count: int) -> FloatArray:
    """Return evenly sampled rows of distances, for animals with ``neighbour_count`` neighbours."""
    frame_count = sum(len(trial.times) for trial in trials)
    stride = max(frame_count // 300 + 1, _compute_frame_stride(trials))
    frames = [frame for trial in trials for frame in trial.positions[::stride]]
    herds = [frame[~np.isnan(frame[:, 0])] for frame in frames]
    distances = np.concatenate(
        [compute_neighbour_distances(positions, neighbour_count) for positions in herds]
    )
    return np.asarray(distances[np.isfinite(distances).all(axis=1)])


def estimate_close_spacing(trials: Sequence[Trial]) -> float | None:
    """Return the 10th percentile of the nearest-neighbour distance, or None with no neighbours."""
    distances = sample_neighbour_distances(trials, 1)
    distances = distances[distances > 1e-8]
    return float(np.quantile(distances, 0.1)) if len(distances) else None


def detect_constant_step_length(
    trials: Sequence[Trial], lag: int, spacing: float | None
) -> float | None:
    """Return the step length if animals either stand or move that far, and otherwise None."""
    _, steps = _sample_step_sequences(trials, lag)
    lengths = np.abs(steps)
    lengths = lengths[lengths > 1e-8]
    if len(lengths) < _MIN_STEP_COUNT:
        return None
    long_lengths = lengths[lengths > np.quantile(lengths, 0.99) / 2]
    low, median, high = np.quantile(long_lengths, [0.25, 0.5, 0.75])
    is_exact = np.mean(np.abs(lengths / median - 1) < 0.02) > 0.9
    # A step that is long relative to `spacing` is more likely several steps, in subsampled tracks.
    is_approximate = high - low < 0.22 * median and median < 0.75 * (spacing or math.inf)
    return float(f"{median:.4g}") if is_exact or is_approximate else None


def summarize_steps(trials: Sequence[Trial], lag: int, min_length: float) -> tuple[float, bool]:
    """Return the median step length, and whether turns are abrupt, as in the model.

    Turns are abrupt if over 10% exceed 25°, or if under 2% are between 0.1° and 3°. Only steps
    that are longer than ``min_length``, and follow such a step, are counted.
    """
    previous_steps, steps = _sample_step_sequences(trials, lag)
    moving = (np.abs(previous_steps) > min_length) & (np.abs(steps) > min_length)
    if not moving.any():
        return 0.0, False
    turns = np.abs(np.angle(steps[moving] / previous_steps[moving], deg=True))
    turns_abruptly = np.mean(turns > 25) > 0.1 or np.mean((turns > 0.1) & (turns < 3)) < 0.02
    return float(np.median(np.abs(steps[moving]))), bool(turns_abruptly)


def estimate_moving_jitter(trials: Sequence[Trial]) -> float:
    """Return the standard deviation, along one axis, of the uncorrelated tracking error.

    Smooth motion contributes little to the fourth differences of the positions, whose variance is
    70 times the error's. If a turn spans few frames, some real motion is counted as error.
    """
    fourth_differences = np.diff(_sample_step_sequences(trials, 1, 4), 3, axis=0)
    if not fourth_differences.size:
        return 0.0
    return float(np.median(np.abs(fourth_differences)) / math.sqrt(70 * math.log(4)))


def estimate_stationary_jitter(trials: Sequence[Trial]) -> float:
    """Return the standard deviation of the tracking error if most animals stand, and otherwise 0.

    An error adds to one step and subtracts from the next. For independent normal errors, the
    median dot product of successive steps is -3·ln(1.5) times their variance.
    """
    previous_steps, steps = _sample_step_sequences(trials, 1)
    if len(steps) < _MIN_STEP_COUNT:
        return 0.0
    median_dot_product = np.median((previous_steps * steps.conj()).real)
    return math.sqrt(max(-median_dot_product, 0) / (3 * math.log(1.5)))


def estimate_lag(trials: Sequence[Trial], unit: float, min_step: float) -> int:
    """Return the smallest lag at which steps are about 1 BL long, and 20% turn by over 20°."""
    best_lag = 1
    frame_count = sum(len(trial.times) for trial in trials)
    for lag in (lag for lag in CANDIDATE_LAGS if lag <= frame_count / 20):
        previous_steps, steps = _sample_step_sequences(trials, lag) / unit
        moving = (np.abs(previous_steps) > min_step) & (np.abs(steps) > min_step)
        if moving.sum() >= _MIN_STEP_COUNT:
            best_lag = lag
            median_length = np.median(np.abs(steps[moving]))
            turns = np.abs(np.angle(steps[moving] / previous_steps[moving]))
            turning_fraction = np.mean(turns > np.radians(20))
            if median_length > 8 or (median_length > 0.9 and turning_fraction > 0.2):
                break
    return best_lag

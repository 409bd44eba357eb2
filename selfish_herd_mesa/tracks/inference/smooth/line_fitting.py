"""Positions and velocities from linear fits over a window of frames, and the window's length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....numerics import subsample_indices
from ....parameters.arrays import IntArray
from ...data import Trial
from ...scale_estimation import CANDIDATE_LAGS
from ...vectors import convert_to_complex
from ..evidence import BLOCK_COUNT

_MIN_MEDIAN_TURN = np.radians(15)
_VELOCITY_SAMPLE_SIZE = 3000


def convert_to_frame_count(trial: Trial, duration: float) -> int:
    """Return the number of the trial's frames that is nearest to ``duration``, and at least 1."""
    return max(round(duration / trial.interval), 1)


class FittedLines(NamedTuple):
    """(frames, animals) complex vectors, in the file's units."""

    positions: np.ndarray
    velocities: np.ndarray


class LineFitter:
    """Fits lines to a trial's tracks by least squares, around each of ``frame_indices``."""

    def __init__(self, trial: Trial, frame_indices: IntArray) -> None:
        self._times = trial.times
        self._positions = trial.positions
        self._frame_indices = frame_indices
        self._frame_interval = trial.interval

    def fit_window(self, first_offset: int, last_offset: int) -> FittedLines:
        """Fit the frames from ``first_offset`` to ``last_offset``, and evaluate at offset 0.

        The result is NaN unless the animal is present in at least two frames, and in a third of
        the window. In the sums, k is the offset in frames and z is the position.
        """
        shape = len(self._frame_indices), self._positions.shape[1]
        count, sum_k, sum_kk = np.zeros((3, *shape))
        sum_z, sum_kz = np.zeros((2, *shape), complex)
        for k in range(first_offset, last_offset + 1):
            indices = np.clip(self._frame_indices + k, 0, len(self._times) - 1)
            # Exclude frames beyond an end of the trial, or across a pause that was removed.
            elapsed = self._times[indices] - self._times[self._frame_indices]
            is_contiguous = np.abs(elapsed / self._frame_interval - k) < 1 + abs(k) / 2
            is_valid_frame = (indices == self._frame_indices + k) & is_contiguous
            positions = convert_to_complex(self._positions[indices])
            is_valid = np.isfinite(positions) & is_valid_frame[:, None]
            positions[~is_valid] = 0
            count += is_valid
            sum_k += k * is_valid
            sum_kk += k * k * is_valid
            sum_z += positions
            sum_kz += k * positions
        count[count < max(2, (last_offset - first_offset + 1) / 3)] = np.nan
        with np.errstate(invalid="ignore"):
            slopes = (count * sum_kz - sum_k * sum_z) / (count * sum_kk - sum_k**2)
            return FittedLines((sum_z - slopes * sum_k) / count, slopes / self._frame_interval)


def estimate_window(trials: Sequence[Trial], frame_interval: float, spacing: float) -> float:
    """Return the duration over which to measure a heading.

    In short windows, tracking error inflates the turn between successive velocities. Beyond its
    minimum the median turn grows again, and the result is the first window in which it reaches
    _MIN_MEDIAN_TURN. It is never much longer than the time to travel one ``spacing``, nor longer
    than a cross-validation block.
    """
    sample_fraction = _VELOCITY_SAMPLE_SIZE / sum(trial.positions.size / 2 for trial in trials)
    median_turns: list[float] = []
    max_lag = sum(len(trial.times) for trial in trials) / BLOCK_COUNT
    for lag in (lag for lag in CANDIDATE_LAGS if lag <= max_lag):
        velocity_pairs = []
        for trial in trials:
            sample_size = int(sample_fraction * len(trial.times)) + 3
            fitter = LineFitter(trial, subsample_indices(len(trial.times), sample_size))
            frame_count = convert_to_frame_count(trial, lag * frame_interval)
            velocity_pairs.append(
                [
                    fitter.fit_window(-frame_count, 0).velocities.ravel(),
                    fitter.fit_window(0, frame_count).velocities.ravel(),
                ]
            )
        before, after = np.hstack(velocity_pairs)
        speeds = np.nan_to_num(np.minimum(np.abs(before), np.abs(after)))
        if not speeds.any():
            break
        is_fast = speeds >= np.median(speeds[speeds > 0])
        median_turns.append(float(np.median(np.abs(np.angle(after[is_fast] / before[is_fast])))))
        if np.median(speeds[is_fast]) * lag * frame_interval > spacing:
            break
    if not median_turns:
        return frame_interval
    suitable_indices = (
        index
        for index in range(np.argmin(median_turns), len(median_turns))
        if median_turns[index] >= _MIN_MEDIAN_TURN
    )
    return CANDIDATE_LAGS[next(suitable_indices, len(median_turns) - 1)] * frame_interval

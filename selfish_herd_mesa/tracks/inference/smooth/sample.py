"""A sample of steps: each animal's position, and its past and future velocities."""

from dataclasses import dataclass, replace

import numpy as np

from ....numerics import subsample_indices
from ....parameters.arrays import BoolArray, FloatArray, IntArray
from ...data import Tracks, Trial
from ...motion import compute_predator_offsets
from ...scale_estimation import sample_neighbour_distances
from ...settings import AnalysisSettings
from ...vectors import convert_to_complex
from ..evidence import BLOCK_COUNT, MIN_ANIMAL_COUNT
from .line_fitting import LineFitter, convert_to_frame_count, estimate_window

MIN_STEP_COUNT = 500
MIN_TRAVEL_DISTANCE = 2  # spacings, at the reference speed, over the whole recording
_REACTION_TIMES = np.array([0.5, 1, 2, 4, 8])  # windows
_PAST_INTERVALS = ((-4, -2), (-2, -1), (-0.5, 0), (-0.25, 0))  # windows
_MIN_FRAME_COUNT = 200  # sampled from a long recording, however large its herd
_MIN_RELATIVE_SPEED = 0.2  # of the reference speed; a slower animal counts as standing


@dataclass(frozen=True)
class SampledFrame:
    """The n animals in one frame, of which k have a sampled step.

    Vectors are complex numbers. Lengths are in spacings, and velocities in reference speeds.
    """

    herd_positions: np.ndarray
    """(n,)"""
    herd_velocities: np.ndarray
    """(n,) 0 where unknown."""
    animal_indices: IntArray
    """(k,) The sampled animals, as indices into the herd."""
    positions: np.ndarray
    """(k,)"""
    velocities: np.ndarray
    """(k,) Over the last window. They give the headings."""
    past_velocities: np.ndarray
    """(k, past intervals)"""
    future_velocities: np.ndarray
    """(k, reaction times)"""
    predator_offsets: np.ndarray
    """(k,) To the nearest predator, or NaN."""
    trial_indices: IntArray
    """(k,) The index of the frame's trial, repeated."""


class StepSample:
    """Steps of moving animals, sampled evenly through the recording.

    The predictors come from the frames up to a sampled frame, and the response from those after
    it. So the two share no tracking error, unless the window is only one frame long.
    """

    def __init__(self, tracks: Tracks, settings: AnalysisSettings) -> None:
        self._trials = tracks.trials
        self._settings = settings
        self.sampled_frames: list[SampledFrame] = []
        distances = sample_neighbour_distances(self._trials, MIN_ANIMAL_COUNT - 1).mean(axis=1)
        self.spacing = float(np.median(distances)) if len(distances) else 0.0
        """The median of the mean distance to the three nearest neighbours, in the file's units."""
        self.frame_interval = float(np.median([trial.interval for trial in self._trials]))
        self.window = estimate_window(self._trials, self.frame_interval, self.spacing)
        """The duration over which positions and velocities are fitted."""
        lags = np.maximum((_REACTION_TIMES * self.window / self.frame_interval).round(), 1)
        if "lag" in settings.provided_names:
            lags = np.array([settings.lag])
            self.window = min(self.window, settings.lag * self.frame_interval)
        self.reaction_times: FloatArray = np.unique(lags) * self.frame_interval
        """The candidate durations over which the response is measured."""
        self.reference_speed = 0.0
        """The upper quartile of speed, in the file's units."""
        self.step_count = 0
        self._is_long_enough = False
        """Whether a block outlasts a response, and the herd mixes. If not, the folds correlate."""
        if self.spacing:
            self._sample_steps()

    @property
    def is_sufficient(self) -> bool:
        """Whether the sample is long and large enough for the test."""
        min_step_count = min(MIN_STEP_COUNT, self._settings.sample - BLOCK_COUNT)
        return self._is_long_enough and self.step_count >= min_step_count

    def concatenate_field(self, field_name: str) -> np.ndarray:
        """Return one (k, …) field of every ``SampledFrame``, with a row for each step."""
        return np.concatenate([getattr(frame, field_name) for frame in self.sampled_frames])

    def build_time_shifted_frames(self) -> list[SampledFrame]:
        """Return the same steps, each among the herd of a frame half the sample away."""
        shifted_frames = []
        for index, frame in enumerate(self.sampled_frames):
            other = self.sampled_frames[index - len(self.sampled_frames) // 2]
            positions = other.herd_positions
            if self._settings.tank is None:  # align the two herds' centres
                positions = positions + frame.herd_positions.mean() - positions.mean()
            shifted_frames.append(
                replace(
                    frame,
                    herd_positions=positions,
                    herd_velocities=other.herd_velocities,
                    animal_indices=frame.animal_indices % len(positions),
                )
            )
        return shifted_frames

    def _sample_steps(self) -> None:
        """Find the steps of moving animals in a large enough herd, and measure a sample of them."""
        settings = self._settings
        separation = max(self.window / 2, self.frame_interval)
        candidate_frames = [
            np.arange(0, len(trial.times), convert_to_frame_count(trial, separation))
            for trial in self._trials
        ]
        stride = self._compute_stride(candidate_frames)
        candidate_frames = [frame_indices[::stride] for frame_indices in candidate_frames]
        speeds_by_trial = [
            self._compute_testable_speeds(trial, frame_indices)
            for trial, frame_indices in zip(self._trials, candidate_frames, strict=True)
        ]
        positive_speeds = np.concatenate([speeds[speeds > 0] for speeds in speeds_by_trial])
        if not len(positive_speeds):
            return
        self.reference_speed = float(np.quantile(positive_speeds, 0.75))
        min_speed = _MIN_RELATIVE_SPEED * self.reference_speed
        if "min_step" in settings.provided_names:
            min_speed = settings.min_step * settings.unit / (settings.lag * self.frame_interval)
        usable_masks = [speeds > min_speed for speeds in speeds_by_trial]
        moving_time = sum(mask.any(axis=1).sum() for mask in usable_masks) * separation * stride
        fits_in_block = self.reaction_times <= moving_time / BLOCK_COUNT
        self._is_long_enough = (
            bool(fits_in_block.any())
            and self.reference_speed * moving_time > MIN_TRAVEL_DISTANCE * self.spacing
        )
        self.reaction_times = self.reaction_times[: max(fits_in_block.sum(), 1)]
        selected_masks = _select_steps(usable_masks, settings.sample)
        for trial_index, is_selected in enumerate(selected_masks):
            has_steps = is_selected.any(axis=1)
            self.sampled_frames += self._measure_frames(
                trial_index, candidate_frames[trial_index][has_steps], is_selected[has_steps]
            )
        self.step_count = sum(len(frame.animal_indices) for frame in self.sampled_frames)

    def _compute_stride(self, candidate_frames: list[IntArray]) -> int:
        """Return a stride over the candidates that leaves a surplus of both steps and frames."""
        step_count = sum(
            len(trial.ids) * len(frame_indices)
            for trial, frame_indices in zip(self._trials, candidate_frames, strict=True)
        )
        frame_count = sum(map(len, candidate_frames))
        step_stride = step_count // (6 * self._settings.sample)
        return max(min(step_stride, frame_count // (2 * _MIN_FRAME_COUNT)), 1)

    def _compute_testable_speeds(self, trial: Trial, frame_indices: IntArray) -> FloatArray:
        """Return the (frames, animals) speeds, with 0 where a step cannot be tested."""
        fitter = LineFitter(trial, frame_indices)
        window_frames = convert_to_frame_count(trial, self.window)
        present = ~np.isnan(trial.positions[frame_indices, :, 0])
        has_herd = present.sum(axis=1, keepdims=True) >= MIN_ANIMAL_COUNT
        has_future = np.isfinite(self._fit_future_velocities(trial, fitter, self.reaction_times[0]))
        speeds = np.nan_to_num(np.abs(fitter.fit_window(-window_frames, 0).velocities))
        return np.asarray(speeds * (present & has_herd & has_future))

    def _fit_future_velocities(
        self, trial: Trial, fitter: LineFitter, duration: float
    ) -> np.ndarray:
        """Return the (frames, animals) velocities over the next ``duration``."""
        first_offset = 1 if convert_to_frame_count(trial, self.window) > 1 else 0
        last_offset = first_offset + convert_to_frame_count(trial, duration)
        return fitter.fit_window(first_offset, last_offset).velocities

    def _measure_frames(
        self, trial_index: int, frame_indices: IntArray, is_selected: BoolArray
    ) -> list[SampledFrame]:
        """Measure one trial's frames. ``is_selected`` is (frames, animals)."""
        trial = self._trials[trial_index]
        fitter = LineFitter(trial, frame_indices)
        window_frames = convert_to_frame_count(trial, self.window)
        positions, velocities = fitter.fit_window(-window_frames, 0)
        # A neighbour that is briefly missing still bounds the others' domains.
        raw_positions = convert_to_complex(trial.positions[frame_indices])
        for fallback in (raw_positions, fitter.fit_window(-3 * window_frames, 0).positions):
            positions = np.where(np.isfinite(positions), positions, fallback)
        past_windows = [
            (min(round(start * window_frames), -1), round(end * window_frames))
            for start, end in _PAST_INTERVALS
        ]
        past = np.dstack([fitter.fit_window(*window).velocities for window in past_windows])
        past = np.where(np.isfinite(past), past, velocities[..., None])
        future = np.dstack(
            [self._fit_future_velocities(trial, fitter, time) for time in self.reaction_times]
        )
        for k in range(1, len(self.reaction_times)):  # where a track ends, use a shorter time
            future[..., k] = np.where(np.isnan(future[..., k]), future[..., k - 1], future[..., k])
        predator_offsets = compute_predator_offsets(
            positions, convert_to_complex(trial.predators[frame_indices])
        )
        sampled_frames = []
        for row, selected in enumerate(is_selected):
            present = np.isfinite(positions[row])
            sampled_frames.append(
                SampledFrame(
                    herd_positions=positions[row, present] / self.spacing,
                    herd_velocities=np.nan_to_num(velocities[row, present]) / self.reference_speed,
                    animal_indices=np.flatnonzero(selected[present]),
                    positions=positions[row, selected] / self.spacing,
                    velocities=velocities[row, selected] / self.reference_speed,
                    past_velocities=past[row, selected] / self.reference_speed,
                    future_velocities=future[row, selected] / self.reference_speed,
                    predator_offsets=predator_offsets[row, selected] / self.spacing,
                    trial_indices=np.full(selected.sum(), trial_index),
                )
            )
        return sampled_frames


def _select_steps(usable_masks: list[BoolArray], max_step_count: int) -> list[BoolArray]:
    """Select a multiple of BLOCK_COUNT steps from each trial's (frames, animals) usable steps."""
    steps_per_frame = np.concatenate([mask.sum(axis=1) for mask in usable_masks])
    usable_frames = np.flatnonzero(steps_per_frame)
    frame_count = int(1.1 * max_step_count * len(usable_frames) / max(steps_per_frame.sum(), 1))
    frame_sample = subsample_indices(len(usable_frames), max(frame_count, _MIN_FRAME_COUNT))
    is_frame_selected = np.zeros(len(steps_per_frame), bool)
    is_frame_selected[usable_frames[frame_sample]] = True
    candidate_steps = np.flatnonzero(np.repeat(is_frame_selected, steps_per_frame))
    step_count = min(len(candidate_steps), max_step_count) // BLOCK_COUNT * BLOCK_COUNT
    selected_steps = np.random.default_rng(0).choice(candidate_steps, step_count, replace=False)
    is_step_selected = np.zeros(steps_per_frame.sum(), bool)  # for each usable step, in order
    is_step_selected[selected_steps] = True
    selected_masks = []
    start = 0
    for usable_mask in usable_masks:
        end = start + int(usable_mask.sum())
        selected_mask = np.zeros_like(usable_mask)
        selected_mask[usable_mask] = is_step_selected[start:end]
        selected_masks.append(selected_mask)
        start = end
    return selected_masks

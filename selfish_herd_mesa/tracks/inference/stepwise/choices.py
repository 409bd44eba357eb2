"""A sample of steps, each with the alternative directions that the animal could have taken."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ....geometry.kernel.interface import compute_unit_vectors
from ....geometry.tolerances import CONTACT_DISTANCE
from ....parameters.arrays import BoolArray, FloatArray, IntArray
from ....storage.progress import create_progress_bar
from ...data import Tracks
from ...motion import compute_predator_offsets, compute_steps, find_widest_gap
from ...settings import AnalysisSettings
from ...vectors import convert_to_complex
from ..evidence import BLOCK_COUNT, MIN_ANIMAL_COUNT
from ..splines import compute_linear_basis

_MIN_STEP_COUNT = 200
_RETAINED_TURN_QUANTILE = 0.98  # steps with a sharper turn are dropped
_ALIGNMENT_NEIGHBOUR_COUNT = 6
_DISTANCE_KNOTS = 2.0 ** np.arange(1, 8)  # BL; the other animals' directions are summed around each
_GAP_KNOTS = np.radians([60, 100, 140, 180, 260])  # of the widest empty angle


@dataclass(frozen=True)
class StepChoices:
    """Measurements at the probes along each direction, at the start of each step, in BL.

    Steps are in order of time. Direction 0 was taken, and the others differ from it by multiples
    of 360° / ``n_directions``. Vectors are complex numbers.
    """

    directions: np.ndarray
    """(steps, directions) Unit vectors."""
    previous_steps: np.ndarray
    """(steps,) The preceding step, which gives the heading."""
    nearest_offsets: np.ndarray
    """(steps,) The offset to the nearest neighbour."""
    covariate_vectors: np.ndarray
    """(steps, vectors) For each distance band, the edge, the centre, alignment and a predator."""
    areas: FloatArray
    """(steps, directions, probes) The area that the animal's domain would have."""
    clearances: FloatArray
    """(steps, directions, probes) The distance from the probe to the nearest other animal."""
    is_free: BoolArray
    """(steps, directions, probes) False where another animal or the wall blocks the probe."""


class _FrameIndex(NamedTuple):
    trial_index: int
    frame_index: int


class ChoiceSampler:
    """Selects the steps to test, and measures the alternatives at each."""

    def __init__(
        self, tracks: Tracks, settings: AnalysisSettings, rng: np.random.Generator
    ) -> None:
        self._trials = tracks.trials
        self._settings = settings
        self._vector_count = len(_DISTANCE_KNOTS) + len(_GAP_KNOTS) + 2
        if tracks.predator_ids:
            self._vector_count += len(_DISTANCE_KNOTS)
        self._steps_by_trial = [compute_steps(trial, settings) for trial in tracks.trials]
        lag = settings.lag
        step_keys = []
        step_pairs = []
        for trial_index, trial in enumerate(tracks.trials):
            steps = self._steps_by_trial[trial_index][::lag]  # so that no steps overlap
            moved = np.abs(steps) > settings.min_step
            has_herd = trial.present[::lag].sum(axis=1) >= MIN_ANIMAL_COUNT
            starts, animal_indices = np.nonzero(moved[:-1] & moved[1:] & has_herd[:-1, None])
            step_keys.append([np.full(len(starts), trial_index), starts * lag, animal_indices])
            step_pairs.append([steps[starts, animal_indices], steps[starts + 1, animal_indices]])
        usable_keys = np.hstack(step_keys)
        usable_count = usable_keys.shape[1]
        sample_size = min(settings.stepwise_sample_size, usable_count)
        selected = np.sort(rng.choice(usable_count, sample_size, replace=False))
        previous_steps, taken_steps = np.hstack(step_pairs)[:, selected]
        is_retained, self._directions = _build_alternatives(
            previous_steps, taken_steps, settings.n_directions
        )
        self._previous_steps = previous_steps[is_retained]
        trial_indices, frame_indices, self._animal_indices = usable_keys[:, selected[is_retained]]
        self._frames, self._first_step_indices = np.unique(
            np.column_stack([trial_indices, frame_indices]), axis=0, return_index=True
        )
        self.is_sufficient = len(self) >= _MIN_STEP_COUNT and len(self._frames) >= BLOCK_COUNT
        """Whether the sample has enough steps, in enough distinct frames."""

    def __len__(self) -> int:
        return len(self._animal_indices)

    def measure_choices(self, progress: bool, time_shifted: bool = False) -> StepChoices:
        """Measure every step. With ``time_shifted``, the neighbours come from another frame."""
        shape = *self._directions.shape, self._settings.probe_range
        choices = StepChoices(
            directions=self._directions,
            previous_steps=self._previous_steps,
            nearest_offsets=np.empty(len(self), complex),
            covariate_vectors=np.zeros((len(self), self._vector_count), complex),
            areas=np.empty(shape, np.float32),
            clearances=np.empty(shape, np.float32),
            is_free=np.empty(shape, bool),
        )
        shift = len(self._frames) // 2 if time_shifted else 0
        neighbour_frames = np.roll(self._frames, shift, axis=0)
        steps_by_frame = np.split(np.arange(len(self)), self._first_step_indices[1:])
        batches = zip(steps_by_frame, self._frames.tolist(), neighbour_frames.tolist(), strict=True)
        label = "Control" if time_shifted else "Probes"
        for steps, frame, neighbour_frame in create_progress_bar(
            batches, len(self._frames), "frame", progress, label
        ):
            self._measure_frame(choices, steps, _FrameIndex(*frame), _FrameIndex(*neighbour_frame))
        return choices

    def _measure_frame(
        self,
        choices: StepChoices,
        steps: IntArray,
        frame: _FrameIndex,
        neighbour_frame: _FrameIndex,
    ) -> None:
        """Fill the rows ``steps`` of ``choices``, all of which start in ``frame``."""
        settings = self._settings
        animal_indices = self._animal_indices[steps]
        trial = self._trials[frame.trial_index]
        frame_positions = trial.positions[frame.frame_index]
        neighbour_trial = self._trials[neighbour_frame.trial_index]
        neighbour_positions = neighbour_trial.positions[neighbour_frame.frame_index]
        present = np.flatnonzero(~np.isnan(neighbour_positions[:, 0]))
        # An animal that is missing in `neighbour_frame` replaces the next one that is present.
        herd_indices = np.searchsorted(present, animal_indices) % len(present)
        herd = neighbour_positions[present]
        if neighbour_frame != frame and settings.tank is None:  # align the two herds' centres
            herd = herd + np.nanmean(frame_positions, axis=0) - herd.mean(axis=0)
        herd = herd / settings.unit
        origins = frame_positions[animal_indices] / settings.unit

        rays = compute_unit_vectors(np.angle(choices.directions[steps]))[:, :, None]
        probes = origins[:, None, None] + rays * np.arange(1, settings.probe_range + 1)[:, None]
        flat_probes = probes.reshape(len(steps), -1, 2)
        shape = probes.shape[:3]
        headings = np.angle(choices.previous_steps[steps])
        choices.areas[steps] = settings.compute_areas(
            herd, herd_indices, flat_probes, origins, headings, settings.field_of_view
        ).reshape(shape)

        other_indices = np.arange(len(herd) - 1)
        other_indices = other_indices + (other_indices >= herd_indices[:, None])
        offsets = convert_to_complex(herd)[other_indices] - convert_to_complex(origins)[:, None]
        distances = np.abs(offsets)
        is_near = distances <= distances.min(axis=1, keepdims=True) + 2 * settings.probe_range
        for row, step in enumerate(steps):
            near_positions = herd[other_indices[row, is_near[row]]]
            clearances = cdist(near_positions, flat_probes[row]).min(axis=0).reshape(shape[1:])
            choices.clearances[step] = clearances
            choices.is_free[step] = clearances >= CONTACT_DISTANCE
        if settings.tank:
            wall_distances = settings.tank.compute_signed_distances(probes * settings.unit)
            choices.is_free[steps] &= wall_distances <= 0

        choices.nearest_offsets[steps] = offsets[np.arange(len(steps)), distances.argmin(axis=1)]
        trial_steps = self._steps_by_trial[neighbour_frame.trial_index]
        herd_steps = trial_steps[neighbour_frame.frame_index, present]
        vectors = _compute_herd_vectors(offsets, herd_steps[other_indices])
        if trial.predator_ids:
            predator_offsets = compute_predator_offsets(
                convert_to_complex(frame_positions[animal_indices]),
                convert_to_complex(trial.predators[frame.frame_index]),
            )
            predator_offsets = np.nan_to_num(predator_offsets[:, None] / settings.unit)
            vectors = np.hstack([vectors, _sum_directions_by_distance(predator_offsets)])
        choices.covariate_vectors[steps, : vectors.shape[1]] = vectors


def _build_alternatives(
    previous_steps: np.ndarray, taken_steps: np.ndarray, direction_count: int
) -> tuple[BoolArray, np.ndarray]:
    """Return which steps to retain, and for each its direction followed by the alternatives.

    Sharp turns that the animals rarely make carry no information, and are costly to measure. So
    only the directions nearest the heading are retained, with the steps that took one of them.
    That set must not depend on the direction taken, so a rotation of 0.01 breaks left-right ties.
    """
    rotations = np.exp(1j * math.tau * np.arange(direction_count) / direction_count)
    directions = (taken_steps / np.abs(taken_steps))[:, None] * rotations
    turn_sizes = np.abs(np.angle(directions / previous_steps[:, None] * np.exp(0.01j)))
    ranks = turn_sizes.argsort(axis=1).argsort(axis=1)
    taken_ranks = ranks[:, 0]
    common_count = int(np.quantile(taken_ranks, _RETAINED_TURN_QUANTILE)) + 1 if len(ranks) else 0
    retained_count = min(max(common_count, 3), direction_count)
    is_retained = taken_ranks < retained_count
    retained_directions = directions[is_retained][ranks[is_retained] < retained_count]
    return is_retained, retained_directions.reshape(-1, retained_count)


def _sum_directions_by_distance(offsets: np.ndarray) -> np.ndarray:
    """Return the (steps, knots) sums of the directions of (steps, others) offsets."""
    distances = np.maximum(np.abs(offsets), 1e-9)
    weights = compute_linear_basis(np.log(distances), np.log(_DISTANCE_KNOTS))
    sums = ((offsets / distances)[:, None] @ weights)[:, 0]
    return np.asarray(sums / np.sqrt(1 + weights.sum(axis=1)))


def _compute_herd_vectors(offsets: np.ndarray, other_steps: np.ndarray) -> np.ndarray:
    """Return ``covariate_vectors`` without the predator's, from (steps, others) arrays."""
    nearest_indices = np.abs(offsets).argsort(axis=1)[:, :_ALIGNMENT_NEIGHBOUR_COUNT]
    neighbour_steps = np.take_along_axis(other_steps, nearest_indices, axis=1)
    neighbour_steps[np.isnan(neighbour_steps)] = 0
    alignment = (neighbour_steps / np.maximum(np.abs(neighbour_steps), 0.5)).mean(axis=1)
    centre_directions = np.exp(1j * np.angle(offsets.sum(axis=1)))
    gap_angles, gap_directions = find_widest_gap(offsets)
    edge_vectors = gap_directions[:, None] * compute_linear_basis(gap_angles, _GAP_KNOTS)
    return np.column_stack(
        [_sum_directions_by_distance(offsets), edge_vectors, centre_directions, alignment]
    )

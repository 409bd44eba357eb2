"""Animals and pairs that are out of range of the rest of the herd."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist

from ... import measures
from ...model import SelfishHerd
from ...parameters.arrays import FloatArray, IntArray
from ..other_probes import Probing
from ..recorded_run import FRAME_INTERVAL, RecordedRun

INTERACTION_RANGE = 200.0
"""The greatest distance at which a neighbour's bisector can bound an animal's domain."""
FLIGHT_STEP_COUNT = 300
FLIGHT_FRAME_COUNT = FLIGHT_STEP_COUNT // FRAME_INTERVAL
MIN_FLIGHT_DISTANCE = 200
_NO_PARTNER = -1
_STRAIGHT_AHEAD = 1
"""The index of the unchanged heading among the three default probe directions."""


class LoneAnimalChoice(NamedTuple):
    """The best probe of an animal that has no neighbour."""

    goes_straight: bool
    area_error: float
    """The absolute difference between the probe's area and the target, in BL²."""


class PairFlight(NamedTuple):
    """Two animals that are isolated together for ``FLIGHT_STEP_COUNT`` steps."""

    animal_indices: tuple[int, int]
    start_frame: int
    displacement: float
    """The distance between their midpoint's first and last positions."""
    outward_displacement: float
    """The increase in their midpoint's distance from the herd's centre."""


def count_isolated_animals(run: RecordedRun) -> int:
    """Count the animals with no neighbour within ``INTERACTION_RANGE``, in the last frame."""
    return int((measures.group_sizes(run.positions[-1], INTERACTION_RANGE) == 1).sum())


def predict_lone_animal_choice(target_area: float, rule: Probing) -> LoneAnimalChoice:
    """Evaluate the probes of ``rule`` for a single animal."""
    model = SelfishHerd.from_state([[0, 0]], [0], target_area=target_area, random_seed=0)
    _, (area_errors,) = rule.evaluate_probes(model.herd, np.arange(1), model.rng)
    min_error = area_errors.min()
    return LoneAnimalChoice(bool(area_errors[_STRAIGHT_AHEAD].min() <= min_error), float(min_error))


def _find_partners(positions: FloatArray) -> IntArray:
    """Return the (n,) index of each animal's partner in an isolated pair, or ``_NO_PARTNER``."""
    in_range = cdist(positions, positions) <= INTERACTION_RANGE
    np.fill_diagonal(in_range, False)
    partners = in_range.argmax(axis=1)
    has_one_neighbour = in_range.sum(axis=1) == 1
    return np.where(has_one_neighbour & has_one_neighbour[partners], partners, _NO_PARTNER)


def find_pair_flights(run: RecordedRun, ignore_cutoff: bool = False) -> list[PairFlight]:
    """Return every window in which a pair is isolated, including overlapping windows."""
    positions = run.positions
    if not ignore_cutoff:
        positions = positions[run.frame_steps <= run.cutoff_step]
    if len(positions) <= FLIGHT_FRAME_COUNT:
        return []
    partners = np.array([_find_partners(frame) for frame in positions])
    windows = sliding_window_view(partners, FLIGHT_FRAME_COUNT + 1, axis=0)
    has_constant_partner = windows.min(axis=2) == windows.max(axis=2)
    is_first_of_pair = windows[..., 0] > np.arange(partners.shape[1])
    flights = []
    for start_frame, animal_index in np.argwhere(has_constant_partner & is_first_of_pair).tolist():
        pair = (animal_index, int(partners[start_frame, animal_index]))
        endpoint_frames = positions[[start_frame, start_frame + FLIGHT_FRAME_COUNT]]
        midpoints = endpoint_frames[:, pair].mean(axis=1)
        start_radius, end_radius = np.linalg.norm(midpoints - endpoint_frames.mean(axis=1), axis=-1)
        start_midpoint, end_midpoint = midpoints
        displacement = float(np.linalg.norm(end_midpoint - start_midpoint, axis=-1))
        flights.append(PairFlight(pair, start_frame, displacement, end_radius - start_radius))
    return flights


def count_flying_pairs(run: RecordedRun, ignore_cutoff: bool = False) -> int:
    """Count the pairs with a flight of over ``MIN_FLIGHT_DISTANCE`` away from the herd's centre."""
    return len(
        {
            flight.animal_indices
            for flight in find_pair_flights(run, ignore_cutoff)
            if flight.outward_displacement > MIN_FLIGHT_DISTANCE
        }
    )


def count_travelling_pairs(run: RecordedRun) -> int:
    """Count the pairs with a flight of over ``MIN_FLIGHT_DISTANCE`` in any direction."""
    return len(
        {
            flight.animal_indices
            for flight in find_pair_flights(run)
            if flight.displacement > MIN_FLIGHT_DISTANCE
        }
    )

"""The paper's rule with its probes at other distances, written with the public rule interface.

Stored runs refer to the rules below as ``module:name``, and a pickled model can refer to their
class, so none of these names may change.

In array shapes, k is the number of animals, d of directions and m of probes in each direction.
"""

from dataclasses import dataclass

import numpy as np

from ..geometry.kernel.interface import compute_unit_vectors
from ..geometry.tolerances import CONTACT_DISTANCE
from ..parameters.arrays import BoolArray, FloatArray, IntArray
from ..rules import Herd


@dataclass(frozen=True)
class Probing:
    """A rule for a single target area, with evenly spaced probes from 1 BL to ``probe_range``.

    Attributes:
        spacing: The distance between consecutive probes, in BL.
        shift: A constant that is added to every probe's distance, in BL.
        jitter: The width in BL of a uniform, zero-mean offset to the distances, which is drawn for
            each animal, direction and step.
    """

    spacing: float = 1
    shift: float = 0
    jitter: float = 0

    def __call__(self, herd: Herd, rows: IntArray, rng: np.random.Generator) -> FloatArray:
        """Return the (k,) headings of the probes nearest the target area, with NaN to stay."""
        current_errors = np.abs(herd.areas[rows] - _get_target_areas(herd, rows))
        _, probe_errors = self.evaluate_probes(herd, rows, rng)
        return herd.best_headings(rows, current_errors, probe_errors.min(axis=2), rng)

    def evaluate_probes(
        self, herd: Herd, rows: IntArray, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Return the probes' (k, d, m, 2) positions and (k, d, m) area errors, inf if excluded."""
        directions = compute_unit_vectors(herd.headings[rows, None] + herd.turns)
        animal_count, direction_count, _ = directions.shape
        shifts = np.full((animal_count, direction_count, 1), float(self.shift))
        if self.jitter:
            shifts += self.jitter * rng.uniform(-0.5, 0.5, shifts.shape)
        base_distances = np.arange(1, herd.parameters["probe_range"] + 1e-9, self.spacing)
        distances = shifts + base_distances
        positions = np.empty((*distances.shape, 2))
        for axis in (0, 1):
            origins = herd.positions[rows, axis, None, None]
            positions[..., axis] = origins + distances * directions[..., axis, None]
        flat_positions = positions.reshape(animal_count, direction_count * len(base_distances), 2)
        areas = herd.areas_at(rows, flat_positions).reshape(distances.shape)
        area_errors = np.abs(areas - _get_target_areas(herd, rows)[:, None, None])
        area_errors[_find_excluded_probes(herd, rows, directions, distances)] = np.inf
        return positions, area_errors


def _get_target_areas(herd: Herd, rows: IntArray) -> FloatArray:
    """Return the (k,) lower ends of the animals' target ranges."""
    min_targets, _ = herd.targets.T
    return np.asarray(min_targets[rows])


def _find_excluded_probes(
    herd: Herd, rows: IntArray, directions: FloatArray, distances: FloatArray
) -> BoolArray:
    """Return whether each probe, or the first step towards it, overlaps another animal."""
    offsets = herd.offsets(herd.positions[rows, None], herd.positions).transpose(0, 2, 1)
    longitudinal = directions @ offsets
    lateral = (directions[..., ::-1] * (-1, 1)) @ offsets
    lateral[np.arange(len(rows)), :, rows] = np.inf  # an animal does not exclude its own probes
    # An intersection is a ray and another animal whose exclusion disc that ray's line crosses.
    intersections = (np.abs(lateral) < CONTACT_DISTANCE).nonzero()
    animal_indices, direction_indices, _ = intersections
    chord_centres = longitudinal[intersections][:, None]
    half_chords = np.sqrt(CONTACT_DISTANCE**2 - lateral[intersections][:, None] ** 2)
    overlaps = np.abs(distances[animal_indices, direction_indices] - chord_centres) < half_chords
    blocks_first_step = np.abs(1 - chord_centres) < half_chords
    hits, probe_indices = (overlaps | blocks_first_step).nonzero()
    excluded = np.zeros(distances.shape, bool)
    excluded[animal_indices[hits], direction_indices[hits], probe_indices] = True
    return excluded


whole = Probing()
"""The paper's own probes, at integer distances."""
shifted = Probing(shift=0.5)
jittered = Probing(jitter=1)
finer = Probing(spacing=0.5)

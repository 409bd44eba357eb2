"""The paper's rule: head for the probe whose domain is nearest the target."""

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.kernel.interface import compute_unit_vectors
from ..geometry.tolerances import compute_area_tolerance
from ..herd import Herd
from ..herd.probes import score_probes
from ..measures import compute_target_errors
from ..parameters.arrays import FloatArray, IntArray, validate_row_indices


def target(
    herd: Herd,
    rows: IntArray,
    rng: np.random.Generator,
    others: ArrayLike | None = None,
    *,
    targets: ArrayLike | None = None,
) -> FloatArray:
    """Apply the paper's rule.

    Args:
        herd: The snapshot.
        rows: (k,) The animals that choose.
        rng: Breaks ties between left and right.
        others: (n, 2) Each animal evaluates its probes as if all the others were here.
        targets: Areas to aim for, in place of the animals' own: one for all, (k,) areas, or (k, 2)
            ranges as in ``herd.targets``. An animal whose entry is NaN keeps its own.

    Returns:
        (k,) The headings in radians, with NaN to stay.
    """
    return herd.choose_target_headings(validate_row_indices(rows, len(herd)), rng, others, targets)


def evaluate_every_probe(herd: Herd, rows: IntArray, rng: np.random.Generator) -> FloatArray:
    """The reference implementation, as the paper words it. It is far slower, and chooses alike."""
    stay_costs = np.empty(len(rows))
    move_costs = np.full((len(rows), len(herd.turns)), np.inf)
    distances = np.arange(1, herd.parameters["probe_range"] + 1)
    for index, row in enumerate(rows):
        stay_costs[index] = compute_target_errors(herd.domain(row).area, *herd.targets[row])
        for column, direction in enumerate(compute_unit_vectors(herd.headings[row] + herd.turns)):
            probes = herd.positions[row] + distances[:, None] * direction
            allowed = ~herd.excludes(row, probes)
            if allowed[0] or herd.parameters["exclusion"] == "probe":
                areas = [herd.domain(row, probe).area for probe in probes[allowed]]
                move_costs[index, column] = _find_min_score(herd, row, areas, distances[allowed])
    return herd.best_headings(rows, stay_costs, move_costs, rng)


def _find_min_score(herd: Herd, row: int, areas: list[float], distances: IntArray) -> float:
    tolerance = compute_area_tolerance(herd.parameters["vision_radius"])
    scores = score_probes(areas, distances, herd.traits.objectives[row], tolerance)
    return float(scores.min(initial=np.inf))

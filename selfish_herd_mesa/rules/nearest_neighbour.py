"""Hamilton's (1971) rule: head straight for the nearest animal, at any distance or bearing."""

import numpy as np

from ..herd import Herd
from ..parameters.arrays import FloatArray, IntArray, compute_vector_headings


def nearest_neighbour(herd: Herd, rows: IntArray, rng: np.random.Generator) -> FloatArray:
    """Head for the mean position of the nearest ``n_neighbours``, or of all if there are fewer."""
    positions = herd.positions
    count = min(herd.parameters["n_neighbours"] + 1, len(herd))
    # The nearest is the animal itself, or another at its position: either way its offset is zero.
    nearest = herd.world.find_nearest_rows(positions, rows, count)
    return compute_vector_headings(
        herd.offsets(positions[rows, None], positions[nearest]).sum(axis=1)
    )

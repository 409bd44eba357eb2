"""The crowded horizon of Viscido, Miller and Wethey (2002): head where the herd looks densest."""

import numpy as np

from ..herd import Herd
from ..parameters.arrays import FloatArray, IntArray, compute_vector_headings

WEIGHT_DECAY = 0.375
"""Per BL. The value comes from a public reimplementation, not from the 2002 paper."""


def crowded_horizon(herd: Herd, rows: IntArray, rng: np.random.Generator) -> FloatArray:
    """Head along the sum of unit vectors to all others, each weighted by 1/(1 + 0.375·d)."""
    positions = herd.positions
    attractions = np.empty((len(rows), 2))
    batch_size = max(1, 250_000 // len(positions))  # bounds the memory of the all-pairs table
    for start in range(0, len(rows), batch_size):
        batch = slice(start, start + batch_size)
        x, y = (herd.offsets(axis[rows[batch, None]], axis) for axis in positions.T)
        distances = np.sqrt(x * x + y * y)
        weights = 1 / np.maximum(distances * (1 + WEIGHT_DECAY * distances), 1e-300)
        attractions[batch] = np.column_stack([(x * weights).sum(1), (y * weights).sum(1)])
    return compute_vector_headings(attractions)

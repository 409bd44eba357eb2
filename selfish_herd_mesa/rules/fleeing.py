"""Run from the hunter, and otherwise follow the target rule."""

import numpy as np

from ..herd import Herd
from ..parameters.arrays import FloatArray, IntArray, compute_vector_headings
from .target import target


def fleeing(herd: Herd, rows: IntArray, rng: np.random.Generator) -> FloatArray:
    """Head straight away from the nearest hunter, while one is within the vision radius."""
    headings = compute_vector_headings(
        herd.offsets(herd.nearest_hunter[rows], herd.positions[rows])
    )
    calm = ~herd.alarmed[rows]
    headings[calm] = target(herd, rows[calm], rng)
    return headings

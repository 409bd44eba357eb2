"""Hide from the hunter among the others, and otherwise follow the target rule."""

import numpy as np

from ..herd import Herd
from ..parameters.arrays import FloatArray, IntArray
from .target import target


def huddling(herd: Herd, rows: IntArray, rng: np.random.Generator) -> FloatArray:
    """Aim for a domain of 0 while a hunter is within the vision radius."""
    return target(herd, rows, rng, targets=np.where(herd.alarmed[rows], 0.0, np.nan))

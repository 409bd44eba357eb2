"""The control: an animal that ignores the others."""

import numpy as np

from ..herd import Herd
from ..parameters.arrays import FloatArray, IntArray


def random_walk(herd: Herd, rows: IntArray, rng: np.random.Generator) -> FloatArray:
    """Draw a uniformly random heading at every step."""
    return rng.uniform(0, 2 * np.pi, len(rows))

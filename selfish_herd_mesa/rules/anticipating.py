"""The target rule, judged as if every other animal had already moved.

The idea is Minasandra and Baldoni's (pminasandra/selfish-herd-social-competence).
"""

import numpy as np

from ..herd import Herd
from ..parameters.arrays import FloatArray, IntArray
from .target import target


def anticipating(herd: Herd, rows: IntArray, rng: np.random.Generator) -> FloatArray:
    """At depth 1 expect the others to follow the plain rule, and at each further depth the last."""
    expected = None
    for _ in range(herd.parameters["anticipation"]):
        headings = target(herd, np.arange(len(herd)), rng, others=expected)
        moves = np.column_stack([np.cos(headings), np.sin(headings)])
        expected = herd.positions + np.nan_to_num(moves)
    return target(herd, rows, rng, others=expected)

"""The target areas of the paper's experiments, in BL²."""

from ..parameters import SQRT12
from .reference_data import FORWARD_VIEW_REFERENCE

REFERENCE_TARGETS = tuple(FORWARD_VIEW_REFERENCE.statistics.index)
"""The seven targets in the authors' main table."""

CRYSTAL_TARGET = 100 * SQRT12
"""The paper's transition from crystal to liquid lies between this and ``MAX_LIQUID_TARGET``."""
MIN_MELTING_TARGET = 700
MAX_MELTING_TARGET = 1400
MELTING_TARGETS = (MIN_MELTING_TARGET, 1000, MAX_MELTING_TARGET)

LIQUID_TARGET = 1000 * SQRT12
MAX_LIQUID_TARGET = 2000 * SQRT12
MIN_MILLING_TARGET = 1800
MEDIAN_MILLING_TARGET = 2900
MAX_MILLING_TARGET = 4000
MILLING_TARGETS = (MIN_MILLING_TARGET, MEDIAN_MILLING_TARGET, MAX_MILLING_TARGET)
CAVING_TARGET = 3000 * SQRT12
GAS_HISTOGRAM_TARGET = 4000 * SQRT12
"""The target of the paper's broad histogram of unhappiness, which it labels as a gas."""

PAIR_FLYING_TARGET = 18_000
MAX_PAIR_TARGET = 20_000
PAIR_TARGETS = (GAS_HISTOGRAM_TARGET, 16_000, PAIR_FLYING_TARGET, MAX_PAIR_TARGET)

GAS_TARGET = 22_000
ADJACENT_GAS_TARGETS = (26_000, 26_100)
"""A lone animal turns at the first of these targets, and goes straight at the second."""
MAX_TARGET = 29_000

LONG_RUN_TARGETS = (PAIR_FLYING_TARGET, GAS_TARGET, *ADJACENT_GAS_TARGETS, MAX_TARGET)
"""The targets whose runs continue to the paper's step 10,000."""
TARGET_GRID = sorted(
    {
        0,
        *REFERENCE_TARGETS,
        *MELTING_TARGETS,
        *MILLING_TARGETS,
        CAVING_TARGET,
        *PAIR_TARGETS,
        *LONG_RUN_TARGETS,
    }
)
"""Every target that is run with the other parameters at their defaults."""

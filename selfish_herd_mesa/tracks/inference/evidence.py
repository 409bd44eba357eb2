"""The statistics and the result type that the smooth and the stepwise test share.

Both use two-fold blocked cross-validation. Alternate blocks of time form the two folds, and
everything that is selected on one fold, the target included, is scored on the other.

Each check yields a *margin*, its statistic divided by its threshold, and passes if that exceeds 1.
So the minimum of several margins is their conjunction, and the maximum is their disjunction.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...parameters.arrays import FloatArray, IntArray

BLOCK_COUNT = 20
MIN_Z = 3.0
MIN_ANIMAL_COUNT = 4
BORDERLINE_FACTOR = 4 / 3
"""A verdict is borderline if multiplying or dividing the thresholds by this would change it."""


def assign_blocks(step_count: int) -> IntArray:
    """Return the (steps,) block index of each step. Steps are in order of time."""
    return np.arange(step_count) * BLOCK_COUNT // step_count


def assign_folds(step_count: int) -> IntArray:
    """Return the (steps,) cross-validation fold of each step, which is 0 or 1."""
    return assign_blocks(step_count) % 2


def compute_margin(value: float, threshold: float) -> float:
    """Return ``value / threshold``. A threshold of 0 or less counts as tiny and positive."""
    return float(value / max(threshold, 1e-12))


class Gain(NamedTuple):
    """How much better one model predicts the steps than another."""

    nats: float
    """The difference in held-out log-likelihood per step."""
    z: float
    """That difference, in standard errors over the blocks."""

    @classmethod
    def from_step_gains(cls, step_gains: FloatArray) -> Gain:
        """Summarize the (steps,) differences in log-likelihood."""
        block_sums = np.bincount(assign_blocks(len(step_gains)), step_gains)
        standard_error = block_sums.std(ddof=1) / math.sqrt(BLOCK_COUNT)
        return cls(float(step_gains.mean()), float(block_sums.mean() / max(standard_error, 1e-9)))

    def compute_significance_margin(self, min_nats: float) -> float:
        """Return the margin by which ``z`` exceeds MIN_Z and ``nats`` exceeds ``min_nats``.

        With enough steps, any small misspecification of the null model would pass on ``z`` alone.
        """
        return min(self.z / MIN_Z, self.nats / min_nats)


class LikelihoodProfile(NamedTuple):
    """How well each candidate set point explains the steps."""

    set_points: FloatArray
    gains: FloatArray
    """In log-likelihood per step, on the training steps."""
    best_by_fold: tuple[float, float]
    """The best set point of each fold."""

    def check_fold_agreement(self, max_ratio: float) -> dict[str, float]:
        """Return the margin by which the folds agree within ``max_ratio``, by failure message."""
        margin = max_ratio * min(self.best_by_fold) / max(self.best_by_fold)
        return {f"the two cross-validation folds differ by over a factor of {max_ratio:g}": margin}

    def convert_units(self, factor: float) -> LikelihoodProfile:
        """Return a copy with every set point multiplied by ``factor``."""
        first, second = self.best_by_fold
        best_by_fold = first * factor, second * factor
        return LikelihoodProfile(self.set_points * factor, self.gains, best_by_fold)


@dataclass(frozen=True)
class InferenceOutcome:
    """The result of a test on one response. Areas are in the file's units."""

    gains: dict[str, Gain]
    """What each set of covariates adds to those before it. The keys are stored in ``fit.json``."""
    min_gain: float
    """The gain, in nats per step, that a target must exceed."""
    profile: LikelihoodProfile
    specific_checks: dict[str, float]
    """The margins of the checks on a turning point that only this test has, by failure message."""
    target_checks: dict[str, float]
    """The same for the further checks that make a turning point a target."""
    minimiser_gain: Gain
    """What a preference for smaller areas adds to the first three sets of covariates."""
    minimiser_margin: float
    """The margin by which the animals qualify as minimisers."""

    @property
    def turning_point_checks(self) -> dict[str, float]:
        """The margins of all the checks that a turning point must pass, by failure message."""
        gain = self.gains["target"]
        return {
            f"its z is not above {MIN_Z:g}": gain.z / MIN_Z,
            f"its gain is not above {self.min_gain:g}": gain.nats / self.min_gain,
        } | self.specific_checks

    @property
    def failed_checks(self) -> list[str]:
        """The reasons why no turning point is declared. It is empty if one is."""
        return list_failed_checks(self.turning_point_checks)

    def compute_verdict(self, strictness: float = 1) -> str:
        """Return the verdict without the control, with each threshold times ``strictness``."""
        if list_failed_checks(self.turning_point_checks, strictness):
            return "minimiser" if self.minimiser_margin > strictness else "no evidence"
        if list_failed_checks(self.target_checks, strictness):
            return "target or threshold"
        return "target"


def list_failed_checks(margins: dict[str, float], strictness: float = 1) -> list[str]:
    """Return the failure messages whose margin is NaN or does not exceed ``strictness``."""
    return [message for message, margin in margins.items() if not margin > strictness]


def select_best_response(outcomes: dict[str, InferenceOutcome], strictness: float = 1) -> str:
    """Return the name of the response with the strongest evidence for a turning point."""

    def rank_response(name: str) -> tuple[bool, Gain]:
        outcome = outcomes[name]
        passes = not list_failed_checks(outcome.turning_point_checks, strictness)
        return passes, outcome.gains["target"]

    return max(outcomes, key=rank_response)

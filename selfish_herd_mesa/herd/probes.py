"""The positions that an animal evaluates, their costs, and the rule for ties."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.kernel.columns import OBJECTIVE_MAX_TARGET, OBJECTIVE_TARGET
from ..geometry.kernel.jit import jit_entry_point
from ..geometry.kernel.rays import IN_RANGE_SCORE, NO_PROBE_SCORE
from ..measures import compute_target_errors
from ..parameters import ParameterError
from ..parameters.arrays import BoolArray, FloatArray, IntArray, make_read_only

STAY = -1
"""The direction index of an animal that does not move."""
PROBE_CATEGORIES = ("worse", "better but blocked", "better", "chosen")
_BLOCKED, _BETTER, _CHOSEN = range(1, 4)


@dataclass(frozen=True)
class Probes:
    """The positions that one animal evaluates: m distances along each of d directions."""

    turns: FloatArray
    """(d,) Radians from the animal's heading, from right to left."""
    headings: FloatArray
    """(d,) The same directions, counter-clockwise from the x axis."""
    positions: FloatArray
    """(d, m, 2) The positions of the probes, in BL."""
    areas: FloatArray
    """(d, m) The area of the domain that the animal would have at each, in BL²."""
    allowed: BoolArray
    """(d, m) False where another animal or a wall excludes the probe."""
    better: BoolArray
    """(d, m) Whether the target rule prefers the probe to staying, allowed or not."""

    def categorize(self, chosen_position: FloatArray) -> IntArray:
        """Return (d, m) indices into PROBE_CATEGORIES. ``chosen_position`` is NaN for none."""
        is_chosen = np.linalg.norm(self.positions - chosen_position, axis=2) < 1e-3
        conditions = [is_chosen, self.better & self.allowed, self.better]
        return np.select(conditions, [_CHOSEN, _BETTER, _BLOCKED])


def compute_probe_turns(n_directions: int, max_turn: int) -> FloatArray:
    """Return the (d,) probed turns in radians, from right to left, up to a half circle each way."""
    turn_count = min(max_turn, n_directions // 2)
    return make_read_only(
        np.arange(-turn_count, turn_count + 1, dtype=float) * (2 * np.pi / n_directions)
    )


def score_probes(
    areas: ArrayLike, distances: ArrayLike, objective: FloatArray, tolerance: float
) -> FloatArray:
    """Score one animal's probes as the kernel does.

    Args:
        areas: The probes' areas, in BL².
        distances: Their distances from the animal, in BL.
        objective: (3,) The animal's row of ``Traits.objectives``.
        tolerance: The largest area difference that counts as a tie.

    Returns:
        The deviation from the target. Inside a target range, a lower score, by distance.
    """
    scores = compute_target_errors(
        areas,
        objective[OBJECTIVE_TARGET],
        max(objective[OBJECTIVE_TARGET], objective[OBJECTIVE_MAX_TARGET]),
    )
    in_range = (scores <= tolerance) & (objective[OBJECTIVE_MAX_TARGET] >= 0)
    return np.where(in_range, np.add(IN_RANGE_SCORE, distances), scores)


@jit_entry_point
def select_directions(
    stay_costs: FloatArray, move_costs: FloatArray, tie_breakers: FloatArray, tolerance: float
) -> IntArray:
    """Select each animal's cheapest option. Among ties, staying wins, and then the smaller turn.

    Args:
        stay_costs: (k,) The cost of staying.
        move_costs: (k, d) The cost of each direction, from right to left.
        tie_breakers: (k,) Uniform numbers from 0 to 1 that settle a tie between left and right.
        tolerance: The largest cost difference that counts as a tie.

    Returns:
        (k,) The selected column of ``move_costs``, or STAY.
    """
    columns = np.full(len(stay_costs), STAY, np.int64)
    straight = move_costs.shape[1] // 2
    for row in range(len(stay_costs)):
        threshold = NO_PROBE_SCORE / 2
        for cost in move_costs[row]:
            if math.isnan(cost) or math.isnan(stay_costs[row]):
                raise ParameterError("costs must hold no NaN; infinity rules a direction out")
            threshold = min(threshold, cost + tolerance)
        if stay_costs[row] <= threshold:
            continue
        side = 1 if tie_breakers[row] < 0.5 else -1
        for turn in range(straight, -1, -1):  # the last match has the highest priority
            for column in (straight - side * turn, straight + side * turn):
                columns[row] = column if move_costs[row, column] <= threshold else columns[row]
    return columns

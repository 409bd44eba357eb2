"""Exclusion, which holds under every rule: no move ends beyond a wall or on another animal."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..geometry.kernel.interface import compute_unit_vectors
from ..geometry.tolerances import CONTACT_DISTANCE
from ..geometry.world import World
from ..parameters.arrays import BoolArray, FloatArray, IntArray


def find_blocked_moves(
    positions: FloatArray,
    headings: FloatArray,
    probed: BoolArray,
    parameters: Mapping[str, Any],
    rng: np.random.Generator,
) -> BoolArray:
    """Find the 1 BL moves that a wall, another animal or a simultaneous move forbids.

    Args:
        positions: (n, 2) The positions before the move.
        headings: (n,) The chosen headings, with NaN to stay.
        probed: (n,) Which headings the target rule has already tested, unless noise altered them.
        parameters: The model's parameters.
        rng: Orders conflicting moves under strict exclusion.

    Returns:
        (n,) Which animals are stuck.
    """
    blocked = np.isnan(headings)
    exclusion = parameters["exclusion"]
    decided = blocked if parameters["heading_noise"] else blocked | probed
    if exclusion != "strict" and np.count_nonzero(decided) == len(decided):  # the fast path
        return blocked
    world = World.from_parameters(parameters)
    (rows,) = (~decided).nonzero()
    if len(rows):
        ends = positions[rows] + compute_unit_vectors(headings[rows])
        may_pass_through = probed[rows] & (exclusion == "probe")
        overlaps = detect_overlaps(positions, ends, rows, world) & ~may_pass_through
        blocked[rows] = overlaps | world.is_outside_walls(ends)
    if exclusion == "strict":
        ends = positions + compute_unit_vectors(headings)
        blocked[_resolve_conflicts(ends, np.flatnonzero(~blocked), world, rng)] = True
    return blocked


def find_overlapping_moves(
    starts: FloatArray, ends: FloatArray, world: World, rng: np.random.Generator
) -> IntArray:
    """Return the rows whose moves from (n, 2) ``starts`` to ``ends`` strict exclusion forbids."""
    (rows,) = (starts != ends).any(axis=1).nonzero()
    overlaps = detect_overlaps(starts, ends[rows], rows, world)
    rejected = _resolve_conflicts(ends, rows[~overlaps], world, rng)
    return np.array([*rows[overlaps], *rejected], np.int64)


def detect_overlaps(
    positions: FloatArray, ends: FloatArray, rows: IntArray, world: World
) -> BoolArray:
    """Return which of the (k, 2) ``ends`` of ``rows`` overlap another animal at ``positions``."""
    distances, nearest = world.build_kd_tree(positions).query(ends, 2)
    return np.asarray(((distances < CONTACT_DISTANCE) & (nearest != rows[:, None])).any(axis=1))


def _resolve_conflicts(
    ends: FloatArray, rows: IntArray, world: World, rng: np.random.Generator
) -> list[int]:
    """Accept moves in random order, and return the rows that overlap an accepted one."""
    rows = rng.permutation(rows)
    pairs = world.build_kd_tree(ends[rows]).query_pairs(CONTACT_DISTANCE)
    rejected: set[int] = set()
    for earlier, later in sorted(pairs):  # every conflict that could reject `earlier` comes first
        if earlier not in rejected:
            rejected.add(later)
    return [int(rows[index]) for index in sorted(rejected)]

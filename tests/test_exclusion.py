import itertools
import math

import numpy as np
import pytest

from selfish_herd_mesa.geometry.world import PLANE, World
from selfish_herd_mesa.herd.exclusion import _resolve_conflicts


@pytest.mark.parametrize("world", [PLANE, World(12.0, True)])
@pytest.mark.parametrize("seed", range(5))
def test_a_move_is_rejected_only_for_one_accepted_before_it(seed, world):
    ends = np.random.default_rng(seed).uniform(0, 12, (60, 2))
    rows = np.arange(5, 55)
    shifts = list(itertools.product([-12, 0, 12] if world.torus else [0], repeat=2))
    accepted = []
    for row in np.random.default_rng(seed).permutation(rows):
        if all(
            math.dist(ends[row] + shift, ends[other]) >= 2 for other in accepted for shift in shifts
        ):
            accepted.append(row)
    rejected = _resolve_conflicts(ends, rows, world, np.random.default_rng(seed))
    assert sorted(rejected) == sorted(set(rows) - set(accepted))
